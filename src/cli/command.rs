//! What a command says of itself, in its own file.

use super::files::Files;
use super::global::Global;
use super::idle_flags::Rule;
use sbtree::Result;

/// The parsed arguments of one command.
pub trait Command {
    /// The flags that it takes without effect. The first rule that fits a flag gives its notice.
    const IDLE_FLAGS: &[Rule] = &[];

    /// The user's files that it reads or writes, so that no report overwrites one.
    fn files(&self) -> Files {
        Files::default()
    }

    fn run(self, global: &Global) -> Result<()>;
}

/// Makes the enum `AnyCommand` of a list of commands, in the groups and the order of `--help`.
macro_rules! list_commands {
    ($($heading:literal { $($name:ident($args:ty),)* })*) => {
        // Setting up every command's flags would take as long as a query.
        #[derive(clap::Subcommand)]
        #[command(defer = true)]
        enum AnyCommand {
            $($($name($args),)*)*
        }

        impl AnyCommand {
            /// Each group's heading, and how many commands it has.
            const GROUPS: &[(&str, usize)] = &[$(($heading, [$(stringify!($name)),*].len())),*];
            #[cfg(test)]
            const IDLE_FLAGS: &[&[idle_flags::Rule]] = &[$($(<$args>::IDLE_FLAGS,)*)*];

            fn idle_flags(&self) -> &'static [idle_flags::Rule] {
                match self {
                    $($(Self::$name(_) => <$args>::IDLE_FLAGS,)*)*
                }
            }

            fn files(&self) -> files::Files {
                match self {
                    $($(Self::$name(args) => args.files(),)*)*
                }
            }

            fn run(self, global: &Global) -> Result<()> {
                match self {
                    $($(Self::$name(args) => args.run(global),)*)*
                }
            }
        }
    };
}
pub(super) use list_commands;
