#![doc = include_str!("../README.md")]

mod batch;
mod check;
mod convert;
mod eval;
#[doc(hidden)]
pub mod hosted;
mod merge;
mod occupied;
mod options;
mod resume;
mod run;
mod simulate;
mod terminal;

use std::ffi::OsString;

use clap::Parser;

/// Radar-inertial odometry for parking and low-speed driving.
#[derive(Parser)]
#[command(name = "radodo", version)]
#[command(
    after_help = "Exit status: 0 done; 2 bad input or usage; 3 the estimate was lost and not regained."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Estimates a recording, and writes its trajectory, map, calibration and report
    Run(run::Args),
    /// Says what a recording holds and what is wrong with it
    Check(check::Args),
    /// Writes a recording as a folder, or as a packed .rdo
    Convert(convert::Args),
    /// Scores a trajectory against a reference
    Eval(eval::Args),
    /// Runs many recordings in parallel, and tabulates their errors
    Batch(batch::Args),
    /// Joins the tables of a batch that ran in shards
    Merge(merge::Args),
    /// Writes a simulated recording with ground truth
    Simulate(simulate::Args),
}

/// How a command ended. A command that returns an error ends as `BadInput`.
#[derive(Clone, Copy)]
enum Status {
    Done = 0,
    BadInput = 2,
    Lost = 3,
}

/// Runs the command on the terminal, and returns its exit status. The first of the `arguments` is the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let status = match Cli::try_parse_from(arguments) {
        Ok(cli) => execute(&cli.command).unwrap_or_else(|error| {
            terminal::error(terminal::explain(&error));
            Status::BadInput
        }),
        // The help and the version come this way too.
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() { Status::BadInput } else { Status::Done }
        }
    };
    status as u8
}

fn execute(command: &Command) -> anyhow::Result<Status> {
    match command {
        Command::Run(args) => run::execute(args),
        Command::Check(args) => check::execute(args),
        Command::Convert(args) => convert::execute(args),
        Command::Eval(args) => eval::execute(args),
        Command::Batch(args) => batch::execute(args),
        Command::Merge(args) => merge::execute(args),
        Command::Simulate(args) => simulate::execute(args),
    }
}
