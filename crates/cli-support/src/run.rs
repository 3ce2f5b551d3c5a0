//! A command from start to exit code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use crate::memory::tune_heaps;
use crate::output::clean_up_on_signals;
use crate::terminal::{Usage, flag, tell};

/// Runs a command, and exits with 0, 1 for bad data, or 2 for bad usage.
pub fn run(command: impl FnOnce() -> Result<()>) -> ExitCode {
    // The readers turn a decoder's panic into an error, so a panic is printed only if nothing caught it.
    static PANIC: Mutex<String> = Mutex::new(String::new());
    let last_panic = || PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    std::panic::set_hook(Box::new(move |panic| *last_panic() = panic.to_string()));
    tune_heaps();
    clean_up_on_signals();

    let error = match catch_unwind(AssertUnwindSafe(command)) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => error,
        Err(_) => {
            tell("error", format!("this is a fault of the program, which {}", last_panic()));
            return ExitCode::from(101);
        }
    };
    tell("error", message(&error));
    let misuse = error.is::<Usage>() || error.downcast_ref().is_some_and(mcca::Error::is_misuse);
    ExitCode::from(if misuse { 2 } else { 1 })
}

/// The contexts of `error` and its cause, joined by colons. The libraries' errors state their own
/// causes, so the chain ends with the first of them.
fn message(error: &anyhow::Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        let of_library = cause.downcast_ref::<mcca::Error>();
        parts.push(of_library.map_or(cause.to_string(), |error| error.words(flag)));
        if of_library.is_some() || cause.is::<mcca::InputError>() {
            break;
        }
    }
    parts.join(": ")
}
