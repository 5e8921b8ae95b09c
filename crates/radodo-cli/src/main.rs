//! The `radodo` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    radodo_cli::main(std::env::args_os()).into()
}
