//! Results to standard output; progress, warnings and errors to standard error; exit codes.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
pub use indicatif::ProgressBar;
use indicatif::{ProgressFinish, ProgressStyle};

/// A fault in the command line rather than in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Fails with a [`Usage`] error.
pub fn usage<T>(message: impl Into<String>) -> Result<T> {
    Err(Usage(message.into()).into())
}

/// Runs a command, and exits with 0, 1 for bad data, or 2 for bad usage.
pub fn run(command: impl FnOnce() -> Result<()>) -> ExitCode {
    crate::output::clean_up_on_signals();
    let Err(error) = command() else { return ExitCode::SUCCESS };
    tell("error", format!("{error:#}"));
    let misuse = error.is::<Usage>()
        || matches!(error.downcast_ref(), Some(datasets::Error::Options { .. }))
        || matches!(
            error.downcast_ref(),
            Some(mcca_core::Error::Ranks { .. } | mcca_core::Error::Setting { .. })
        );
    ExitCode::from(if misuse { 2 } else { 1 })
}

/// Prints a result. A reader that has gone, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("standard output")
        }
        _ => Ok(()),
    }
}

/// Prints a warning.
pub fn warn(message: impl Display) {
    tell("warning", message);
}

/// Prints a remark that is neither a result nor a fault.
pub fn note(message: impl Display) {
    tell("note", message);
}

fn tell(kind: &str, message: impl Display) {
    // Messages quote file names, whose control characters must not reach the terminal.
    let message = message.to_string().replace(char::is_control, " ");
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// A bar of `steps` that shows on a terminal only, and goes when it is dropped.
pub fn progress(label: &'static str, steps: usize) -> ProgressBar {
    styled(ProgressBar::new(steps as u64), label, "{msg} {wide_bar} {pos}/{len}, {eta} left")
}

/// The same for work of unknown length.
pub fn spinner(label: &'static str) -> ProgressBar {
    let spinner = styled(ProgressBar::new_spinner(), label, "{msg} {spinner} {elapsed}");
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    }
    spinner
}

fn styled(bar: ProgressBar, label: &'static str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.with_style(style).with_message(label).with_finish(ProgressFinish::AndClear)
}

/// Sizes as `10x10x2`.
pub fn sizes(sizes: &[usize]) -> String {
    sizes.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}
