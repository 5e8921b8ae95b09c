//! The maintainers' commands: `cargo xtask --help`.

mod bench;
mod experiments;
mod fixtures;
mod install_c;
mod recordings;
mod regress;
mod replay;
mod stress;
mod table;
#[cfg(test)]
mod tidy;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

/// Exit status: 0 done, 1 a regression, 2 anything else that went wrong.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Replay the fixtures, and compare with the snapshots and the error bounds
    Regress(regress::Options),
    /// Draw drives with faults at random, and count those in which a wrong pose passes for good
    Stress(stress::Options),
    /// Time the estimator, the program and the baselines, and write the book's tables
    Bench(bench::Options),
    /// Write the fixtures anew from the simulator
    Fixtures,
    /// Build the libraries for C and C++, and install them with their headers
    InstallC(install_c::Options),
    #[command(flatten)]
    Experiment(experiments::Experiment),
}

fn main() -> ExitCode {
    let passed = match Task::parse() {
        Task::Regress(options) => regress::run(&options),
        Task::Stress(options) => stress::run(&options),
        Task::Bench(options) => bench::run(&options).map(|()| true),
        Task::Fixtures => fixtures::write().map(|()| true),
        Task::InstallC(options) => install_c::run(&options).map(|()| true),
        Task::Experiment(experiment) => experiment.run().map(|()| true),
    };
    match passed {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// A path in the checkout.
fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}
