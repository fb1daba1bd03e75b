//! The list of commands in `sbtree --help`, by job.

use clap::Command;

const GROUPS: [(&str, &[&str]); 8] = [
    ("Build and change an index", &["build", "add", "remove", "merge", "compact", "discard"]),
    ("Search it", &["count", "locate", "select", "matches", "extract"]),
    ("Predict from it", &["next", "score"]),
    ("Clean a corpus", &["clean", "duplicates", "overlap"]),
    ("Find repeats and compare genomes", &["repeats", "common", "lce", "mums"]),
    ("Inspect an index", &["info", "verify", "tree"]),
    ("Other structures", &["dict", "suffix-array", "unbwt"]),
    ("Tools", &["experiment", "completions"]),
];

pub fn grouped(command: Command) -> Command {
    let mut described = command.clone();
    described.build();
    let mut list = "Commands:\n".to_owned();
    for (job, names) in GROUPS {
        list += &format!(" {job}:\n");
        for own in names.iter().filter_map(|name| described.find_subcommand(name)) {
            list += &format!("  {:14}{}\n", own.get_name(), own.get_about().unwrap_or_default());
        }
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}\nOptions:\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn every_command_is_in_one_group() {
        let command = crate::cli::Cli::command();
        let mut all = Vec::from_iter(command.get_subcommands().map(Command::get_name));
        let mut listed = Vec::from_iter(GROUPS.iter().flat_map(|(_, names)| names.iter().copied()));
        all.sort();
        listed.sort();
        assert_eq!(all, listed);
    }
}
