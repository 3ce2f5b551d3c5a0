//! The `mcca` command: fit and apply a model on one's own data.

mod apply;
mod data;
mod export;
mod fit;
mod input;
mod plot;
mod ranks;
mod stats;
mod summary;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};
use cli_support::flags::Threads;
use cli_support::run::{arguments, run};

/// Multilinear common component analysis (MCCA), and MPCA, CCA and PCA, on your own data.
///
/// An INPUT is an .npz file with one array a group, an .npy file with --labels, a folder of image
/// folders, a folder of MNIST's IDX files, or a .csv or .tsv file with --group-column. Long tables
/// need --place-columns, and one table for each sample or group --each-file. Samples without labels are one group.
#[derive(Parser)]
#[command(name = "mcca", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    threads: Threads,
}

const EXAMPLES: &str = "Examples:
  mcca fit faces/ --ranks 10,10 --out model.npz
  mcca transform model.npz faces/ --out cores.npz
  mcca reconstruct model.npz cores.npz --out restored/
  mcca plot model.npz --out model.svg
  mcca inspect model.npz
  mcca stats shard1.npz --out part1.npz";

#[derive(Subcommand)]
enum Command {
    /// Fit a model to samples, or to the statistics of shards
    #[command(after_help = "Examples:
  mcca fit faces/ --ranks 10,10 --out model.npz
  mcca fit x.npy --labels y.npy --variance 0.95 --method mpca --json
  mcca fit digits.csv --group-column label --shape 28,28 --ranks 8,8
  mcca fit table.csv --group-column site --ranks 2 --weights samples --permutations 999 --resamples 200
  mcca fit long.csv --group-column group --id-column trial --place-columns channel,time --ranks 3,5
  mcca fit spectra/ --each-file sample --ranks 3,3
  mcca fit matrices.npz --covariances --ranks 5
  mcca fit part1.npz part2.npz --ranks 10,10")]
    Fit(fit::Fit),
    /// Show what ranks cost and how much of the variance they keep, without a fit
    #[command(after_help = "Example:\n  mcca ranks faces/ --out ranks.csv")]
    Ranks(ranks::Ranks),
    /// Compress samples to cores
    #[command(after_help = "Examples:
  mcca transform model.npz faces/ --out cores.npz
  mcca transform model.npz new.csv --centring pooled --out scores.csv")]
    Transform(apply::Transform),
    /// Impute the missing values of samples, and leave their other values as they are
    #[command(
        after_help = "Example:\n  mcca fill model.npz table.csv --group-column site --out filled.csv"
    )]
    Fill(apply::Fill),
    /// Restore samples from cores, as arrays or PNGs
    #[command(after_help = "Examples:
  mcca reconstruct model.npz cores.npz --out restored.npz
  mcca reconstruct model.npz cores.npz --out restored/")]
    Reconstruct(apply::Reconstruct),
    /// Draw a model's variances, components and groups on one sheet
    #[command(after_help = "Examples:
  mcca plot model.npz --out model.svg
  mcca plot model.npz faces/ --part scores --cores 1,1 --cores 2,2 --bare --width 85")]
    Plot(plot::Plot),
    /// Write a model's loadings, directions and groups as tables
    #[command(after_help = "Example:\n  mcca export model.npz --out tables/")]
    Export(export::Export),
    /// Describe a model or statistics file
    #[command(after_help = "Example:\n  mcca inspect model.npz --json")]
    Inspect {
        /// A file that `fit` or `stats` wrote
        model: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Reduce a shard of samples to its groups' means and covariances; `fit` merges such files
    #[command(after_help = "Example:\n  mcca stats shard1.npy --labels shard1.txt --out part1.npz")]
    Stats(stats::Stats),
}

fn main() -> ExitCode {
    let cli = arguments::<Cli>();
    run(|| -> Result<()> {
        cli.threads.start()?;
        match cli.command {
            Command::Fit(fit) => fit.run(),
            Command::Ranks(ranks) => ranks.run(),
            Command::Transform(transform) => transform.run(),
            Command::Fill(fill) => fill.run(),
            Command::Reconstruct(reconstruct) => reconstruct.run(),
            Command::Plot(plot) => plot.run(),
            Command::Export(export) => export.run(),
            Command::Inspect { model, json } => summary::inspect(&model, json),
            Command::Stats(stats) => stats.run(),
        }
    })
}
