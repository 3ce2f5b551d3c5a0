//! Results to standard output; progress, warnings and errors to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;

use anyhow::{Context, Result};
pub use indicatif::ProgressBar;
use indicatif::{ProgressFinish, ProgressStyle};
use mcca::{Control, Progress, Setting, Warning};

const BAR: &str = "{prefix}{msg} {wide_bar} {pos}/{len}, {eta} left";
const SPINNER: &str = "{prefix}{msg} {spinner} {elapsed}";

/// A fault in the command line rather than in the data.
#[derive(Debug)]
pub(crate) struct Usage(String);

impl Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Usage {}

/// Fails with an error whose exit code says that the command line is at fault.
pub fn usage<T>(message: impl Into<String>) -> Result<T> {
    Err(Usage(message.into()).into())
}

/// A setting of the library as the flag that sets it, with its value as a shell takes it.
pub fn flag(setting: Setting, value: Option<&str>) -> String {
    let name = match setting {
        Setting::Tolerance => "tol".into(),
        other => other.to_string().replace('_', "-"),
    };
    match value {
        None => format!("--{name}"),
        Some(value) if value.chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) => {
            format!("--{name} {value}")
        }
        // cmd.exe takes single quotes as part of a word, and PowerShell knows double ones too.
        Some(value) if cfg!(windows) => format!("\"--{name}={}\"", value.replace('"', "\"\"")),
        Some(value) => format!("--{name}='{}'", value.replace('\'', r"'\''")),
    }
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

/// Prints warnings of the library, in terms of flags.
pub fn warn_of(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| warn(warning.words(flag)));
}

/// Prints a remark that is neither a result nor a fault.
pub fn note(message: impl Display) {
    tell("note", message);
}

pub(crate) fn tell(kind: &str, message: impl Display) {
    // Messages quote file names, whose control characters must not reach the terminal.
    let message = message.to_string().replace(char::is_control, " ");
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// A bar of `steps` that shows on a terminal only, and goes when it is dropped.
pub fn progress(label: &'static str, steps: usize) -> ProgressBar {
    styled(ProgressBar::new(steps as u64), label, BAR)
}

/// A spinner for work of unknown length, which shows on a terminal only.
pub fn spinner(label: &'static str) -> ProgressBar {
    let spinner = styled(ProgressBar::new_spinner(), label, SPINNER);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    }
    spinner
}

/// Runs `work` with a control that shows the library's progress.
pub fn watched<T>(work: impl FnOnce(Control) -> T) -> T {
    let bar = spinner("working");
    let shown = bar.clone();
    let result = work(Control::default().watch(move |progress| {
        let start = |work: &'static str, total: usize| {
            shown.set_style(style(BAR));
            shown.set_length(total as u64);
            shown.set_message(work);
            shown.reset();
        };
        match progress {
            Progress::Reading { done: 0, total } => start("reading", total),
            Progress::Reading { done, .. } => shown.set_position(done as u64),
            Progress::Sweep(sweep) if !shown.is_hidden() => {
                shown.set_style(style(SPINNER));
                shown.set_message(format!("fitting, sweep {sweep}"));
            }
            Progress::Fold { number, total } => {
                shown.set_prefix(format!("fold {number} of {total}: "))
            }
            Progress::Resample { number, total } => {
                shown.set_prefix(format!("resample {number} of {total}: "));
            }
            Progress::Permutation { number: 1, total } => start("permuting", total),
            Progress::Permutation { number, .. } => shown.set_position(number as u64),
            _ => {}
        }
        ControlFlow::Continue(())
    }));
    bar.finish_and_clear();
    result
}

fn styled(bar: ProgressBar, label: &'static str, template: &str) -> ProgressBar {
    bar.with_style(style(template)).with_message(label).with_finish(ProgressFinish::AndClear)
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}
