//! `mcca stats`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::flags::named;
use cli_support::output::{commit, stage_file};
use cli_support::terminal::{print, usage, watched};
use mcca::Missing;

use crate::input::Input;

#[derive(Args)]
pub struct Stats {
    /// Samples, or statistics files to merge
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The statistics file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Taken only to say why gaps cannot be filled here.
    #[arg(long, hide = true, value_parser = named::<Missing>(), default_value_t)]
    missing: Missing,
    #[command(flatten)]
    flags: Input,
}

impl Stats {
    pub fn run(self) -> Result<()> {
        if self.missing == Missing::Fill {
            return usage(
                "--missing fill does not serve `stats`: missing values are imputed from the covariances of all samples, which one shard does not know; give all shards to `fit --missing fill`, or write filled ones with `mcca fill`",
            );
        }
        let source = self.flags.open(&self.inputs, &self.flags.options())?;
        let staged = stage_file(&self.out, &self.flags.files(&source))?;
        let statistics = watched(|control| source.statistics_to_save(&control))?;
        statistics.write(staged.file()).map_err(|error| error.writing(&self.out))?;
        commit([staged])?;
        print(format!(
            "wrote the statistics of {} to {}",
            statistics.describe_data(),
            self.out.display()
        ))
    }
}
