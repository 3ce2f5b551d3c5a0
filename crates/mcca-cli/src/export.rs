//! `mcca export`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::output::{commit, prepare_folder, stage_file};
use cli_support::terminal::{print, warn};
use mcca::{Model, Table};

#[derive(Args)]
pub struct Export {
    /// A file that `fit` wrote
    model: PathBuf,
    #[arg(long, value_name = "DIR", help = folder_help())]
    out: PathBuf,
}

fn file_names() -> Vec<String> {
    Table::names().map(|name| format!("{name}.csv")).collect()
}

fn folder_help() -> String {
    format!("The folder for the tables whose values the model has: {}", file_names().join(", "))
}

impl Export {
    pub fn run(self) -> Result<()> {
        let model = Model::load(&self.model)?;
        prepare_folder(&self.out)?;
        let mut names = Vec::new();
        let mut staged_files = Vec::new();
        for table in model.tables() {
            let name = format!("{}.csv", table.name);
            let path = self.out.join(&name);
            let staged = stage_file(&path, std::slice::from_ref(&self.model))?;
            table.write(staged.file()).map_err(|error| error.writing(&path))?;
            names.push(name);
            staged_files.push(staged);
        }
        commit(staged_files)?;
        for optional in file_names() {
            let earlier = self.out.join(&optional);
            if !names.contains(&optional) && earlier.exists() {
                warn(format!("{} is not of this model, and was left as it is", earlier.display()));
            }
        }
        print(format!("wrote {} to {}", names.join(", "), self.out.display()))
    }
}
