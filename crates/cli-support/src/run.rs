//! A command from start to exit code.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use crate::memory::tune_heaps;
use crate::output::clean_up_on_signals;
use crate::terminal::{Usage, flag, tell};

/// The command line. On Windows, whose shells leave wildcards to the program, they are expanded here.
/// That includes quoted ones, since a path with a space must be quoted there.
pub fn arguments<T: clap::Parser>() -> T {
    T::parse_from(wild::args_os())
}

/// Runs a command, and exits with 0, 1 for bad data, or 2 for bad usage.
pub fn run(command: impl FnOnce() -> Result<()>) -> ExitCode {
    // The readers turn a decoder's panic into an error, so a panic is printed only if nothing caught it.
    static PANIC: Mutex<Option<(String, Backtrace)>> = Mutex::new(None);
    let last_panic = || PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    std::panic::set_hook(Box::new(move |panic| {
        *last_panic() = Some((panic.to_string(), Backtrace::capture()))
    }));
    tune_heaps();
    clean_up_on_signals();

    let error = match catch_unwind(AssertUnwindSafe(command)) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => error,
        Err(_) => {
            let (panic, backtrace) =
                last_panic().take().unwrap_or((String::new(), Backtrace::disabled()));
            tell("error", format!("this is a fault of the program, which {panic}"));
            match backtrace.status() {
                BacktraceStatus::Captured => drop(writeln!(io::stderr(), "{backtrace}")),
                _ => tell("note", "set RUST_BACKTRACE=1 to see the calls that led there"),
            }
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

#[test]
fn a_panic_shows_its_calls_if_the_environment_asks() {
    const AS_CHILD: &str = "MCCA_TEST_PANIC";
    if std::env::var_os(AS_CHILD).is_some() {
        assert_eq!(run(|| panic!("on purpose")), ExitCode::from(101));
        return;
    }
    for (setting, has_calls) in [("1", true), ("0", false)] {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        child.arg("a_panic_shows").env(AS_CHILD, "1").env("RUST_BACKTRACE", setting);
        let said = String::from_utf8(child.output().unwrap().stderr).unwrap();
        assert!(said.contains("on purpose") && said.contains("  0: ") == has_calls, "{said}");
    }
}
