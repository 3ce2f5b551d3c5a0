//! `experiments verify`: are the stored tables what the code gives today?

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use cli_support::terminal::{note, print};
use csv::StringRecord;

use crate::Files;
use crate::reproduce::{Digits, Plan};
use crate::rows::{AccelerationRow, AuthorsCodeRow, ClaimRow, GroupRow, PublishedRerRow};
use crate::table::Row;

/// The tables that release 0.2 added, and those that release 0.4 added.
const ADDED_IN_0_2: [&str; 2] = [GroupRow::FILE, AccelerationRow::FILE];
const ADDED_IN_0_4: [&str; 2] = [PublishedRerRow::FILE, AuthorsCodeRow::FILE];

/// The number of rows that the table of claims had up to release 0.3.
const CLAIMS_BEFORE_0_4: usize = 11;

/// The column of sentences, which each release words in its own way.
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
        let folder = &self.stored;
        ensure!(folder.is_dir(), "{} is not a folder", folder.display());
        let digits = if lacks(folder, ADDED_IN_0_4) { Digits::First } else { Digits::OfThePaper };
        let fresh = self.plan.files(&self.plan.load(digits)?)?;
        let count = compare_folder(folder, fresh, note)?;
        print(format!("{count} tables in {} agree with a fresh run", folder.display()))
    }
}

/// Whether `folder` has neither of these tables.
fn lacks(folder: &Path, names: [&str; 2]) -> bool {
    names.iter().all(|name| !folder.join(name).exists())
}

/// Compares the tables in `folder` with those among the `fresh` files, and returns their number. If the
/// folder is of an earlier release, `tell` is told what is left out.
fn compare_folder(folder: &Path, fresh: Files, mut tell: impl FnMut(String)) -> Result<usize> {
    let mut tables = fresh;
    tables.retain(|(name, _)| name.ends_with(".csv"));

    let mut is_older = false;
    for (added, release) in [(ADDED_IN_0_2, "0.1"), (ADDED_IN_0_4, "0.3 or earlier")] {
        let count = tables.len();
        tables.retain(|(name, _)| !(lacks(folder, added) && added.contains(&name.as_str())));
        if tables.len() < count {
            is_older = true;
            tell(format!(
                "{} lacks {}, as a folder of release {release} does, so it is compared with what that release computed, apart from the wording of the claims' {REWORDED}",
                folder.display(),
                added.join(" and ")
            ));
        }
    }
    let is_before_0_4 = lacks(folder, ADDED_IN_0_4);
    for (name, fresh) in &tables {
        let path = folder.join(name);
        let compare_table = || {
            let stored = records(&std::fs::read(&path)?)?;
            let mut fresh = records(fresh)?;
            if is_before_0_4 {
                // Later releases add columns after the earlier ones.
                let columns = stored.first().map_or(0, StringRecord::len);
                fresh.iter_mut().for_each(|row| row.truncate(columns));
            }
            if is_before_0_4 && name == ClaimRow::FILE {
                // Later releases judge more claims, and list those last.
                fresh.truncate(1 + CLAIMS_BEFORE_0_4);
            }
            compare(&stored, &fresh, is_older.then_some(REWORDED))
        };
        compare_table().with_context(|| path.display().to_string())?;
    }
    Ok(tables.len())
}

/// The lines of a table, with its header first.
fn records(table: &[u8]) -> csv::Result<Vec<StringRecord>> {
    csv::ReaderBuilder::new().has_headers(false).from_reader(table).into_records().collect()
}

/// Fails at the first cell that differs between two tables.
fn compare(
    stored: &[StringRecord],
    fresh: &[StringRecord],
    skipped_column: Option<&str>,
) -> Result<()> {
    ensure!(
        stored.len() == fresh.len(),
        "it has {} lines, and a fresh run {}",
        stored.len(),
        fresh.len()
    );
    let header = &stored[0];
    ensure!(*header == fresh[0], "its columns are not those of a fresh run");
    for (line, (old_row, new_row)) in (1..).zip(stored.iter().zip(fresh)) {
        for (column, (old, new)) in header.iter().zip(old_row.iter().zip(new_row)) {
            if Some(column) != skipped_column && !same(old, new) {
                bail!("line {line}, column {column}: it has {old:?}, and a fresh run {new:?}");
            }
        }
    }
    Ok(())
}

/// Whether two cells are equal, within what processors and back ends differ by in rounding.
fn same(old: &str, new: &str) -> bool {
    match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) if old.is_finite() && new.is_finite() => {
            (old - new).abs() <= 1e-7 * new.abs() + 1e-12
        }
        _ => old == new,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn infinity_equals_no_number() {
        assert!(same("1.0", "1.00000001") && same("inf", "inf"));
        assert!(
            !same("1.0", "inf") && !same("inf", "1.0") && !same("-inf", "inf") && !same("1", "NaN")
        );
    }

    #[test]
    fn a_folder_of_the_first_release_may_lack_tables_and_word_its_claims_otherwise() {
        let results = Path::new(env!("CARGO_MANIFEST_DIR")).join("../results");
        let folder = tempfile::tempdir().unwrap();
        let mut fresh = Files::new();
        for entry in results.read_dir().unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.ends_with(".csv") {
                let text = std::fs::read_to_string(results.join(&name)).unwrap();
                let reworded = text.replace("The objective falls in", "It falls in");
                std::fs::write(folder.path().join(&name), reworded).unwrap();
                fresh.push((name, text.into()));
            }
        }
        let error = compare_folder(folder.path(), fresh.clone(), drop).unwrap_err();
        assert!(format!("{error:#}").contains("column evidence"));

        for name in ["group_error.csv", "acceleration.csv"] {
            std::fs::remove_file(folder.path().join(name)).unwrap();
        }
        let mut notes = String::new();
        let count = compare_folder(folder.path(), fresh.clone(), |note| notes += &note).unwrap();
        assert!(count == fresh.len() - 2 && notes.contains("release 0.1"));
    }
}
