//! Results go to standard output; warnings, errors and progress to standard error. A host gets them instead.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::hosted;

/// Prints `text` and a line end. A closed pipe is no error, so the exit status still tells how the work went.
pub(crate) fn print(text: impl Display) -> anyhow::Result<()> {
    if hosted::keep(|kept| kept.output += &format!("{text}\n")).is_some() {
        return Ok(());
    }
    match writeln!(io::stdout(), "{}", printable(text)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub(crate) fn error(message: impl Display) {
    note(format_args!("error: {message}"));
}

pub(crate) fn note(message: impl Display) {
    let message = printable(message);
    if hosted::keep(|kept| kept.notes.push(message.clone())).is_none() {
        // There is nowhere left to report a failure of standard error.
        let _ = writeln!(io::stderr(), "{message}");
    }
}

/// An error and its causes in one message, leaving out each cause that is already quoted.
pub(crate) fn explain(error: &anyhow::Error) -> String {
    error.chain().skip(1).map(ToString::to_string).fold(error.to_string(), |message, cause| {
        if message.contains(&cause) { message } else { format!("{message}: {cause}") }
    })
}

/// A bar of `steps` steps that shows only on a terminal, and vanishes when dropped.
pub(crate) fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %, {eta} left");
    ProgressBar::new(steps)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// Shows the share of the work that is done, until it is dropped.
pub(crate) fn progress() -> impl Fn(f64) {
    const STEPS: u64 = 1000;
    let bar = hosted::keep(|_| ProgressBar::hidden()).unwrap_or_else(|| progress_bar(STEPS));
    move |share| {
        bar.set_position((share * STEPS as f64) as u64);
        hosted::tell_progress();
    }
}

/// Names come from users' files, and must not steer the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}
