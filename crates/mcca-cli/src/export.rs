//! `mcca export`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::output::write_files;
use cli_support::terminal::{print, warn};
use mcca::{Model, Table};

#[derive(Args)]
pub struct Export {
    /// A file that `fit` wrote
    model: PathBuf,
    /// The folder for loadings.csv, directions.csv, groups.csv and, if the model has their
    /// values, latent.csv and variances.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let model = Model::load(&self.model)?;
        let file = |table: Table| {
            let name = format!("{}.csv", table.name);
            let mut bytes = Vec::new();
            table.write(&mut bytes).map(|()| (name, bytes))
        };
        let files = model.tables().into_iter().map(file).collect::<mcca::Result<Vec<_>>>()?;
        write_files(&self.out, &files, &[self.model])?;
        let names: Vec<_> = files.iter().map(|(name, _)| name.as_str()).collect();
        for optional in ["latent.csv", "variances.csv"] {
            let earlier = self.out.join(optional);
            if !names.contains(&optional) && earlier.exists() {
                warn(format!("{} is not of this model, and was left as it is", earlier.display()));
            }
        }
        print(format!("wrote {} to {}", names.join(", "), self.out.display()))
    }
}
