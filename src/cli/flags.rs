//! The flags that come from the library's table of settings.

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use sbtree::settings::{Group, Kind, Setting, Value};
use std::path::PathBuf;

/// A flag for each row of a group, to be flattened into a command's arguments.
pub struct Flags<G, const FOR_EVERY_COMMAND: bool = false>(G);

impl<G, const EVERY: bool> std::ops::Deref for Flags<G, EVERY> {
    type Target = G;

    fn deref(&self) -> &G {
        &self.0
    }
}

fn flag(setting: &'static Setting) -> Arg {
    // The parser keeps only static names, and is made once or twice.
    let flag = Arg::new(setting.name)
        .long(&*setting.name.replace('_', "-").leak())
        .short(setting.short)
        .help(setting.help)
        .value_name(setting.shown)
        .default_value(setting.default)
        .conflicts_with_all(setting.excludes);
    let flag = setting.needs.into_iter().fold(flag, Arg::requires);
    let checked =
        move |text: &str| (setting.check)(Value::Text(text.into())).map(|()| text.to_owned());
    match setting.kind {
        Kind::Flag => flag.action(ArgAction::SetTrue),
        Kind::Path => flag.value_parser(value_parser!(PathBuf)),
        Kind::List => flag.action(ArgAction::Append),
        _ => flag.value_parser(checked),
    }
}

fn given(matches: &ArgMatches, &Setting { name, kind, .. }: &Setting) -> Option<Value> {
    match kind {
        Kind::Flag => matches.get_flag(name).then_some(Value::Flag(true)),
        Kind::Path => matches.get_one(name).cloned().map(Value::Path),
        Kind::List => matches.get_many(name).map(|items| Value::List(items.cloned().collect())),
        _ => matches.get_one(name).cloned().map(Value::Text),
    }
}

impl<G: Group, const EVERY: bool> clap::Args for Flags<G, EVERY> {
    fn augment_args(command: Command) -> Command {
        command.args(G::SETTINGS.iter().map(|setting| flag(setting).global(EVERY)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<G: Group, const EVERY: bool> clap::FromArgMatches for Flags<G, EVERY> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        G::gather(|setting| given(matches, setting))
            .map(Flags)
            .map_err(|cause| clap::Error::raw(clap::error::ErrorKind::ValueValidation, cause))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
