//! `experiments verify`: are the stored tables what the code gives today?

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use cli_support::output::write_files;
use cli_support::terminal::{note, print};

use crate::reproduce::Plan;
use crate::rows::{AccelerationRow, GroupRow};
use crate::table::Row;

/// The tables that release 0.1 did not write.
const NEWER_TABLES: [&str; 2] = [GroupRow::FILE, AccelerationRow::FILE];

/// The column of sentences that release 0.1 worded otherwise.
const REWORDED: &str = "evidence";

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
        let is_newer = |name: &str| NEWER_TABLES.contains(&name);
        let is_old = tables.iter().any(|(name, _)| is_newer(name))
            && NEWER_TABLES.iter().all(|name| !self.stored.join(name).exists());
        if is_old {
            tables.retain(|(name, _)| !is_newer(name));
            note(format!(
                "{} lacks {}, as a folder of release 0.1 does; those and the wording of the claims' {REWORDED} are not compared",
                self.stored.display(),
                NEWER_TABLES.join(" and ")
            ));
        }
        let scratch = tempfile::tempdir().context("cannot make a scratch folder")?;
        write_files(scratch.path(), &tables, &[])?;
        for (name, _) in &tables {
            let stored = self.stored.join(name);
            compare(&stored, &scratch.path().join(name), is_old.then_some(REWORDED))
                .with_context(|| stored.display().to_string())?;
        }
        print(format!(
            "{} tables in {} agree with a fresh run",
            tables.len(),
            self.stored.display()
        ))
    }
}

fn compare(stored: &Path, fresh: &Path, skipped_column: Option<&str>) -> Result<()> {
    let read = |path| {
        csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(path)?
            .into_records()
            .collect::<Result<Vec<_>, _>>()
    };
    let stored = read(stored)?;
    let fresh = read(fresh)?;
    ensure!(
        stored.len() == fresh.len(),
        "it has {} lines, and a fresh run {}",
        stored.len(),
        fresh.len()
    );
    ensure!(stored[0] == fresh[0], "its columns are not those of a fresh run");
    let columns = (0..fresh[0].len()).filter(|&at| Some(&fresh[0][at]) != skipped_column);
    for (line, (old, new)) in (1..).zip(stored.iter().zip(&fresh)) {
        if let Some(at) = columns.clone().find(|&at| !same(&old[at], &new[at])) {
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
