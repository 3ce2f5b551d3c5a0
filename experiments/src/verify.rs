//! `experiments verify`: are the stored tables what the code gives today?

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use cli_support::output::write_files;
use cli_support::terminal::print;

use crate::reproduce::Plan;

#[derive(Args)]
pub struct Verify {
    /// The folder that `reproduce` wrote
    #[arg(value_name = "DIR", default_value = "results")]
    stored: PathBuf,
    #[command(flatten)]
    plan: Plan,
}

impl Verify {
    pub fn run(self) -> Result<()> {
        ensure!(self.stored.is_dir(), "{} is not a folder", self.stored.display());
        let mut tables = self.plan.files(&self.plan.load()?)?;
        tables.retain(|(name, _)| name.ends_with(".csv"));
        let scratch = tempfile::tempdir().context("cannot make a scratch folder")?;
        write_files(scratch.path(), &tables, &[])?;
        for (name, _) in &tables {
            let stored = self.stored.join(name);
            compare(&stored, &scratch.path().join(name))
                .with_context(|| stored.display().to_string())?;
        }
        print(format!(
            "{} tables in {} agree with a fresh run",
            tables.len(),
            self.stored.display()
        ))
    }
}

fn compare(stored: &Path, fresh: &Path) -> Result<()> {
    let read = |path| {
        csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(path)?
            .into_records()
            .collect::<Result<Vec<_>, _>>()
    };
    let (stored, fresh) = (read(stored)?, read(fresh)?);
    ensure!(
        stored.len() == fresh.len(),
        "it has {} lines, and a fresh run {}",
        stored.len(),
        fresh.len()
    );
    ensure!(stored[0] == fresh[0], "its columns are not those of a fresh run");
    for (line, (old, new)) in (1..).zip(stored.iter().zip(&fresh)) {
        if let Some(at) = (0..new.len()).find(|&at| !same(&old[at], &new[at])) {
            bail!(
                "line {line}, column {}: it has {:?}, and a fresh run {:?}",
                &fresh[0][at],
                &old[at],
                &new[at]
            );
        }
    }
    Ok(())
}

/// Processors and back ends round differently.
fn same(old: &str, new: &str) -> bool {
    match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) => (old - new).abs() <= 1e-7 * new.abs() + 1e-12,
        _ => old == new,
    }
}
