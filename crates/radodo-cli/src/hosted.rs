//! The commands within another program, which takes the terminal's place. It serves the Python package, and is not stable.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Parser;
use radodo::RunError;
use radodo::odometry::{Calibration, Estimator, ScanEstimate, Settings, State};

use crate::options::Options;
use crate::{Cli, terminal};

/// What a command has given.
#[derive(Default)]
pub struct Kept {
    /// Its standard output.
    pub output: String,
    /// Its warnings.
    pub notes: Vec<String>,
    /// The rows of a run's `states.csv`, before they are rounded.
    pub states: Vec<State>,
    /// What a run has learnt.
    pub calibration: Option<Calibration>,
}

/// Why a command gave nothing.
pub struct Failure {
    /// As the terminal would show it.
    pub message: String,
    /// The cause, where the operating system refused.
    pub refusal: Option<io::ErrorKind>,
}

struct Host {
    kept: Kept,
    on_progress: fn(),
}

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

thread_local! {
    static HOST: RefCell<Option<Host>> = const { RefCell::new(None) };
}

/// Puts the thread's former host back, also when the command unwinds.
struct Former(Option<Host>);

impl Drop for Former {
    fn drop(&mut self) {
        HOST.set(self.0.take());
    }
}

/// As [`crate::main`], where this code is not in the process's executable but in the file `program`.
pub fn main(arguments: Vec<OsString>, program: PathBuf) -> u8 {
    PROGRAM.get_or_init(|| program);
    crate::main(arguments)
}

/// The file that changes when radodo does.
pub(crate) fn program() -> Option<PathBuf> {
    PROGRAM.get().cloned().or_else(|| std::env::current_exe().ok())
}

/// Runs a command that works on this thread alone. It calls `on_progress` often, which may end it by unwinding.
pub fn call(arguments: Vec<OsString>, on_progress: fn()) -> Result<Kept, Failure> {
    let cli = Cli::try_parse_from(arguments).map_err(bad_usage)?;
    let _former = Former(HOST.replace(Some(Host { kept: Kept::default(), on_progress })));
    crate::execute(&cli.command)?;
    Ok(keep(std::mem::take).unwrap_or_default())
}

/// The settings that these options of `run` give.
pub fn settings(options: Vec<OsString>) -> Result<Settings, Failure> {
    #[derive(Parser)]
    #[command(no_binary_name = true)]
    struct Alone {
        #[command(flatten)]
        options: Options,
    }
    Ok(Alone::try_parse_from(options).map_err(bad_usage)?.options.settings()?)
}

/// Adds to what the host keeps. `None` without a host.
pub(crate) fn keep<T>(add: impl FnOnce(&mut Kept) -> T) -> Option<T> {
    HOST.with_borrow_mut(|host| host.as_mut().map(|host| add(&mut host.kept)))
}

pub(crate) fn keep_scans(scans: &[ScanEstimate], estimator: &Estimator) {
    keep(|kept| {
        for ScanEstimate { state, .. } in scans {
            kept.states.pop_if(|last| last.stamp == state.stamp);
            kept.states.push(*state);
        }
        kept.calibration = Some(estimator.calibration());
    });
}

pub(crate) fn tell_progress() {
    if let Some(on_progress) = HOST.with_borrow(|host| host.as_ref().map(|host| host.on_progress)) {
        on_progress();
    }
}

/// Its first paragraph: the rest is advice for a shell.
fn bad_usage(error: clap::Error) -> Failure {
    let text = error.to_string();
    let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    Failure { message: message.to_owned(), refusal: None }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error = error.into();
        let refusal = error.chain().find_map(|cause| {
            let of_file = match cause.downcast_ref() {
                Some(RunError::Recording(error)) => Some(error),
                _ => cause.downcast_ref::<radodo::io::Error>(),
            };
            match of_file.map(radodo::io::Error::kind) {
                Some(radodo::io::ErrorKind::Io(kind)) => Some(kind),
                _ => cause.downcast_ref().map(io::Error::kind),
            }
        });
        Self { message: terminal::explain(&error), refusal }
    }
}
