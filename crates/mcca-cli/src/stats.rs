//! `mcca stats`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::output::{commit, stage_file};
use cli_support::terminal::{print, watched};

use crate::input::Input;

#[derive(Args)]
pub struct Stats {
    /// Samples, or statistics files to merge
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The statistics file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    flags: Input,
}

impl Stats {
    pub fn run(self) -> Result<()> {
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
