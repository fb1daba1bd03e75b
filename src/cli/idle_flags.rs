//! The flags that parse but have no effect, by the command line alone.
//!
//! Scripts pass such flags, so they get a notice and no refusal. Where it depends on the index or the
//! files whether a flag acts, the library says so.

use clap::ArgMatches;
use clap::parser::ValueSource;

/// When the flags of a [`Rule`] are idle. Flags are named as the fields of a command's `Args` are.
enum When {
    Always,
    With(&'static str),
    Without(&'static str),
}

struct Rule {
    commands: &'static [&'static str],
    flags: &'static [&'static str],
    when: When,
    reason: &'static str,
}

const READS_PATTERNS: &[&str] = &[
    "count",
    "locate",
    "select",
    "next",
    "remove",
    "dict contains",
    "dict pred",
    "dict succ",
    "dict prefix",
    "dict add",
    "dict remove",
];
const PRINTS_NO_NAMES: &[&str] = &[
    "select",
    "next",
    "remove",
    "dict build",
    "dict contains",
    "dict pred",
    "dict succ",
    "dict prefix",
    "dict add",
    "dict remove",
];
const PRINTS_NO_ROWS: &[&str] = &[
    "add",
    "remove",
    "merge",
    "compact",
    "verify",
    "suffix-array",
    "unbwt",
    "dict build",
    "dict add",
    "dict remove",
];
const NO_ROWS: &str = "this command prints no rows (--stats - prints its figures as JSON)";

/// The first rule that fits a flag gives its notice.
#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule { commands: READS_PATTERNS, when: When::Without("file"),
        flags: &["pattern_format", "field", "id_field", "encoding", "on_error", "include", "exclude", "gitignore"],
        reason: "it says how the file of -f is read, and there is none" },
    Rule { commands: PRINTS_NO_NAMES, flags: &["id_field"], when: When::Always,
        reason: "this command takes each record's --field, and does not show its name" },
    Rule { commands: PRINTS_NO_ROWS, flags: &["json"], when: When::Always, reason: NO_ROWS },
    Rule { commands: &["build"], flags: &["json"], when: When::Without("dry_run"), reason: NO_ROWS },
    Rule { commands: &["build"], flags: &["force", "skip_if_built"], when: When::With("dry_run"),
        reason: "--dry-run does not look at what the output holds" },
    Rule { commands: &["extract"], flags: &["json"], when: When::Always,
        reason: "extract prints a document's bytes as they are" },
    Rule { commands: &["locate"], flags: &["color"], when: When::Without("context"),
        reason: "it highlights a match in its --context" },
    Rule { commands: &["locate"], flags: &["color"], when: When::With("json"),
        reason: "JSON has no colours" },
    Rule { commands: &["select"], flags: &["one_by_one"], when: When::Always,
        reason: "select asks one question of all its patterns" },
    Rule { commands: &["mums"], flags: &["forward_positions"], when: When::Without("both_strands"),
        reason: "it is about matches on the reverse strand, which need --both-strands" },
    Rule { commands: &["tree"], flags: &["json"], when: When::With("dot"),
        reason: "--dot is another format" },
    Rule { commands: &["experiment"], flags: &["json", "stats"], when: When::Always,
        reason: "an experiment writes its figures to results.csv" },
    Rule { commands: &["discard"], when: When::Always,
        flags: &["json", "stats", "block_size", "io", "tmp_dir", "max_disk"],
        reason: "discard only deletes files, and the build has recorded where they are" },
    Rule { commands: &["completions"], when: When::Always,
        flags: &["json", "stats", "block_size", "io", "tmp_dir", "max_disk"],
        reason: "completions only prints a script" },
];

pub fn notices(mut matches: &ArgMatches) -> impl Iterator<Item = String> {
    let mut words = Vec::new();
    while let Some((word, inner)) = matches.subcommand() {
        words.push(word);
        matches = inner;
    }
    let command = words.join(" ");
    let is_given = |flag| matches.value_source(flag) == Some(ValueSource::CommandLine);
    let applies = |rule: &&Rule| {
        rule.commands.contains(&command.as_str())
            && match rule.when {
                When::Always => true,
                When::With(other) => is_given(other),
                When::Without(other) => !is_given(other),
            }
    };
    let mut idle: Vec<(&str, &str)> = Vec::new();
    for rule in RULES.iter().filter(applies) {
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
    use clap::CommandFactory;

    #[test]
    fn every_rule_names_flags_that_its_commands_have() {
        let mut root = crate::cli::Cli::command();
        root.build();
        for rule in RULES {
            let condition = match rule.when {
                When::Always => None,
                When::With(flag) | When::Without(flag) => Some(flag),
            };
            for name in rule.commands {
                let command =
                    name.split(' ').fold(&root, |outer, word| outer.find_subcommand(word).unwrap());
                for &flag in rule.flags.iter().chain(&condition) {
                    let own = command.get_arguments().find(|own| own.get_id() == flag);
                    assert_eq!(
                        own.and_then(|own| own.get_long()),
                        Some(&*flag.replace('_', "-")),
                        "{name}"
                    );
                }
            }
        }
    }
}
