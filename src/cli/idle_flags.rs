//! The flags that parse but have no effect, by the command line alone.
//!
//! Scripts pass such flags, so they get a notice and no refusal. Where it depends on the index or the
//! files whether a flag acts, the library says so.

use clap::ArgMatches;
use clap::parser::ValueSource;

/// Flags that are idle, and why. They are named as the fields of a command's `Args` are.
pub struct Rule {
    flags: &'static [&'static str],
    reason: &'static str,
    /// Another flag, and whether it is given when these are idle.
    condition: Option<(&'static str, bool)>,
    /// The subcommands that the rule holds for, if not all.
    actions: Option<&'static [&'static str]>,
}

impl Rule {
    pub const fn new(flags: &'static [&'static str], reason: &'static str) -> Rule {
        Rule { flags, reason, condition: None, actions: None }
    }

    pub const fn with(self, other_flag: &'static str) -> Rule {
        Rule { condition: Some((other_flag, true)), ..self }
    }

    pub const fn without(self, other_flag: &'static str) -> Rule {
        Rule { condition: Some((other_flag, false)), ..self }
    }

    pub const fn only_for(self, actions: &'static [&'static str]) -> Rule {
        Rule { actions: Some(actions), ..self }
    }
}

pub const NO_PATTERN_FILE: Rule = Rule::new(
    &[
        "pattern_format",
        "field",
        "id_field",
        "encoding",
        "on_error",
        "include",
        "exclude",
        "gitignore",
    ],
    "it says how the file of -f is read, and there is none",
)
.without("file");
pub const NO_NAMES: Rule = Rule::new(
    &["id_field"],
    "this command takes each record's --field, and does not show its name",
);
pub const NO_ROWS: Rule =
    Rule::new(&["json"], "this command prints no rows (--stats - prints its figures as JSON)");
/// The flags that are idle in a command that opens no store and prints no rows.
pub const STORE_AND_ROWS: &[&str] = &["json", "stats", "block_size", "io", "tmp_dir", "max_disk"];

pub fn notices(rules: &[Rule], mut matches: &ArgMatches) -> impl Iterator<Item = String> {
    let mut action = "";
    while let Some(inner) = matches.subcommand() {
        (action, matches) = inner;
    }
    let is_given = |flag| matches.value_source(flag) == Some(ValueSource::CommandLine);
    let applies = |rule: &&Rule| {
        rule.actions.is_none_or(|actions| actions.contains(&action))
            && rule.condition.is_none_or(|(other, given)| is_given(other) == given)
    };
    let mut idle: Vec<(&str, &str)> = Vec::new();
    for rule in rules.iter().filter(applies) {
        for &flag in rule.flags.iter().filter(|flag| is_given(flag)) {
            if idle.iter().all(|&(told, _)| told != flag) {
                idle.push((flag, rule.reason));
            }
        }
    }
    idle.into_iter().map(|(flag, reason)| notice(flag, reason))
}

pub fn notice(flag: &str, reason: &str) -> String {
    format!("--{} has no effect: {reason}", flag.replace('_', "-"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::{AnyCommand, Cli};
    use clap::{Command, CommandFactory};

    fn check(rule: &Rule, command: &Command) {
        let name = command.get_name();
        let find = |flag: &str| command.get_arguments().find(|own| own.get_id() == flag);
        for flag in rule.flags {
            let long = find(flag).and_then(|own| own.get_long());
            assert_eq!(long, Some(&*flag.replace('_', "-")), "{name}");
        }
        assert!(rule.condition.is_none_or(|(other, _)| find(other).is_some()), "{name}");
    }

    #[test]
    fn every_rule_names_flags_that_its_command_has() {
        let mut root = Cli::command();
        root.build();
        for (command, rules) in root.get_subcommands().zip(AnyCommand::IDLE_FLAGS) {
            for rule in *rules {
                match rule.actions {
                    Some(names) => names
                        .iter()
                        .for_each(|name| check(rule, command.find_subcommand(name).unwrap())),
                    None if command.has_subcommands() => command
                        .get_subcommands()
                        .filter(|action| action.get_name() != "help")
                        .for_each(|action| check(rule, action)),
                    None => check(rule, command),
                }
            }
        }
    }
}
