//! A table with one row for each sample's result.

use std::borrow::Cow;
use std::io::{self, Write};

use ndarray::Dimension;

use crate::error::Result;
use crate::mapping::{Mapping, Output};

impl Mapping<'_> {
    /// Streams the results as CSV, one row a sample in the order of the input: `group`, `sample` (its
    /// identifier, its file, or its row counting from 0), then the result's entries in C order, such as
    /// `core_1_2`, and perhaps `residual`.
    pub fn write_table(&mut self, out: impl Write + Send) -> Result<()> {
        let mut table = csv::Writer::from_writer(out);
        let stem = if self.output == Output::Cores { "core" } else { "value" };
        let entry = |index: ndarray::IxDyn| {
            index.slice().iter().fold(stem.to_owned(), |name, at| format!("{name}_{}", at + 1))
        };
        let entries = ndarray::indices(self.shape()).into_iter().map(entry);
        let entries = entries.chain(self.residuals.then(|| "residual".into()));
        table
            .write_record(["group".into(), "sample".into()].into_iter().chain(entries))
            .map_err(io::Error::from)?;

        let width = self.shape().iter().product::<usize>() + usize::from(self.residuals);
        let source = self.source;
        let groups: Vec<_> = source.names().iter().map(|name| spreadsheet_text(name)).collect();
        let mut origins = source.identifiers();
        self.run_with(self.residuals, |mapped| {
            for (&group, result) in mapped.groups.iter().zip(mapped.values.chunks_exact(width)) {
                let origin = origins.next().transpose()?.unwrap_or_default();
                table
                    .serialize((&groups[group], spreadsheet_text(&origin), result))
                    .map_err(io::Error::from)?;
            }
            Ok(())
        })?;
        Ok(table.flush()?)
    }
}

/// A name as a cell of CSV that stays text. One that a spreadsheet would run as a formula gets a `'`
/// in front; a plain number such as `-1` is none.
pub fn spreadsheet_text(name: &str) -> Cow<'_, str> {
    let formula =
        name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']);
    let number = name.parse().is_ok_and(f64::is_finite);
    if formula && !number { format!("'{name}").into() } else { name.into() }
}
