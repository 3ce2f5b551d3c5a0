//! The `experiments` command: sweeps give typed rows, and rows give tables, figures and a report.
//!
//! It is a library only so that Cargo can compile it beside `mcca`. A program would have to wait.

mod audit;
mod compare;
mod curve;
mod figures;
mod keys;
mod report;
mod reproduce;
mod rows;
mod sweeps;
mod table;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use cli_support::flags::Threads;
use cli_support::run::run;

/// Reproduces the MCCA paper, and makes the same comparison on any data.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Subcommand)]
enum Command {
    /// Write the paper's tables and figures, and a report on what holds
    #[command(after_help = "Example:\n  experiments reproduce --out results")]
    Reproduce(reproduce::Reproduce),
    /// Compare the four methods on your own data
    #[command(
        after_help = "Example:\n  experiments compare faces/ --resize 46x56 --out comparison"
    )]
    Compare(Box<compare::Compare>),
    /// Compute the tables afresh, and compare them with stored ones within rounding
    #[command(after_help = "Example:\n  experiments verify results")]
    Verify(verify::Verify),
}

/// Output files: each one's path within the output folder, and its content.
type Files = Vec<(String, Vec<u8>)>;

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    let cli = cli_support::run::arguments::<Cli>();
    run(|| {
        cli.threads.start()?;
        match cli.command {
            Command::Reproduce(reproduce) => reproduce.run(),
            Command::Compare(compare) => compare.run(),
            Command::Verify(verify) => verify.run(),
        }
    })
}
