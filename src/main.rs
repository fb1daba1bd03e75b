//! The `sbtree` command: a thin layer over the library's public API.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main(&Vec::from_iter(std::env::args_os())).into()
}
