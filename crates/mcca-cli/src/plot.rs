//! `mcca plot`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::output::check_inputs;
use cli_support::terminal::{print, usage};
use mcca::Model;

#[derive(Args)]
pub struct Plot {
    /// A file that `fit` wrote
    model: PathBuf,
    /// The .svg file to write
    #[arg(long, value_name = "FILE", default_value = "model.svg")]
    out: PathBuf,
}

impl Plot {
    pub fn run(self) -> Result<()> {
        if !self.out.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("svg")) {
            return usage(
                "--out must be an .svg file; rsvg-convert or Inkscape turns that into PDF or PNG",
            );
        }
        check_inputs(&self.out, std::slice::from_ref(&self.model))?;
        Model::load(&self.model)?.save_plot(&self.out)?;
        print(format!("wrote the sheet of {} to {}", self.model.display(), self.out.display()))
    }
}
