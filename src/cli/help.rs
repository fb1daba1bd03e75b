//! The list of commands in `sbtree --help`, by job.

use clap::Command;

/// Puts the subcommands, in their order, under `groups`: each a heading, and how many it has.
pub fn grouped(command: Command, groups: &[(&str, usize)]) -> Command {
    let mut described = command.clone();
    described.build();
    let mut subcommands = described.get_subcommands();
    let mut list = "Commands:\n".to_owned();
    for &(heading, count) in groups {
        list += &format!(" {heading}:\n");
        for own in subcommands.by_ref().take(count) {
            list += &format!("  {:14}{}\n", own.get_name(), own.get_about().unwrap_or_default());
        }
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}\nOptions:\n{{options}}{{after-help}}"
    ))
}
