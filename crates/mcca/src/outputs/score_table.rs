//! A CSV table with one row for each sample's result.

use std::borrow::Cow;
use std::io::{self, Write};

use mcca_readers::{Field, Options, TableText};
use ndarray::Dimension;

use crate::error::{Error, Result};
use crate::model::{Mapping, Operation};
use crate::settings::Setting;

impl Mapping<'_> {
    /// Streams the results as CSV, one row a sample in the order of the input: `group`, `sample` (its
    /// identifier, its file, or its row counting from 0), then the result's entries in C order, such as
    /// `core_1_2`, and perhaps `residual`.
    pub fn write_table(&mut self, mut out: impl Write + Send) -> Result<()> {
        let stem = if self.operation == Operation::Cores { "core" } else { "value" };
        let mut entries: Vec<_> = numbered_columns(stem, self.shape()).collect();
        if self.residuals {
            entries.push("residual".into());
        }
        self.write_rows([Some("group"), Some("sample")], entries, &mut out)
            .map_err(Error::in_writing)
    }

    /// Streams filled samples as CSV that can be read with the same `options` as the input. A table comes
    /// back with all its rows and columns. Other samples get a row each, after any column of groups.
    pub fn write_samples(&mut self, options: &Options, mut out: impl Write + Send) -> Result<()> {
        let source = self.source;
        if let Some(field) = options
            .particular()
            .find(|field| [Field::PlaceColumns, Field::EachFile].contains(field))
        {
            let reason =
                "such samples cannot be written back as a table; write them to an .npz file";
            return Err(Error::setting(Setting::Input(field), reason));
        }
        if let [input] = source.inputs()[..]
            && source.stream().is_some_and(|samples| !samples.is_selection())
            && let Some(text) = input.table_text()?
        {
            return self.write_into_table(text, &mut out).map_err(Error::in_writing);
        }
        let needs_groups = source.is_labelled() && options.group.is_none();
        let group = options.group_column.as_deref().or(needs_groups.then_some("group"));
        let id = options.id_column.as_deref().filter(|&id| Some(id) != group);
        let names = match source.columns() {
            Some(columns) => Vec::from(columns),
            None => numbered_columns("value", self.shape()).collect(),
        };
        self.write_rows([group, id], names, &mut out).map_err(Error::in_writing)
    }

    /// Writes the table that the samples came from, with the results in place of their values.
    fn write_into_table(&mut self, text: TableText, out: &mut (dyn Write + Send)) -> Result<()> {
        let TableText { header, value_columns, mut rows, .. } = text;
        let mut table = csv::Writer::from_writer(out);
        let escaped = |cells: &[String]| {
            Vec::from_iter(cells.iter().map(|cell| spreadsheet_text(cell).into_owned()))
        };
        let mut write = |cells: Vec<String>| table.write_record(cells).map_err(io::Error::from);
        write(escaped(&header))?;
        self.run(|mapped| {
            for result in mapped.values.chunks_exact(value_columns.len()) {
                for row in rows.by_ref() {
                    let row = row?;
                    let mut cells = escaped(&row.cells);
                    if row.is_sample {
                        value_columns
                            .iter()
                            .zip(result)
                            .for_each(|(&at, x)| cells[at] = format!("{x:?}"));
                        write(cells)?;
                        break;
                    }
                    write(cells)?;
                }
            }
            Ok(())
        })?;
        for row in rows {
            write(escaped(&row?.cells))?;
        }
        Ok(table.flush()?)
    }

    /// Writes the header and one row a sample. `leading` names the column of groups and the column
    /// of identifiers, each `None` to leave it out. `entries` names the columns of the result.
    fn write_rows(
        &mut self,
        leading: [Option<&str>; 2],
        entries: Vec<String>,
        out: &mut (dyn Write + Send),
    ) -> Result<()> {
        let mut table = csv::Writer::from_writer(out);
        let header = leading.into_iter().flatten().chain(entries.iter().map(String::as_str));
        let header = header.map(|name| spreadsheet_text(name).into_owned());
        table.write_record(header).map_err(io::Error::from)?;
        let source = self.source;
        let mut ids = source.identifiers();
        self.run_with(self.residuals, |mapped| {
            let results = mapped.values.chunks_exact(entries.len());
            for (&group, result) in mapped.groups.iter().zip(results) {
                let id = ids.next().transpose()?.unwrap_or_default();
                let texts = [&source.names()[group], &id].into_iter().zip(leading);
                let texts: Vec<_> = texts
                    .filter_map(|(text, column)| column.map(|_| spreadsheet_text(text)))
                    .collect();
                table.serialize((texts, result)).map_err(io::Error::from)?;
            }
            Ok(())
        })?;
        Ok(table.flush()?)
    }
}

/// A column name such as `core_1_2` for each entry of an array of `shape`, in C order.
fn numbered_columns(stem: &str, shape: &[usize]) -> impl Iterator<Item = String> {
    let name = |index: ndarray::IxDyn| {
        index.slice().iter().fold(stem.to_owned(), |name, at| format!("{name}_{}", at + 1))
    };
    ndarray::indices(shape).into_iter().map(name)
}

/// Escapes a name for a CSV cell, so that a spreadsheet shows it as text. A name that would run as
/// a formula gets a `'` in front. A plain number such as `-1` is left alone. The readers take
/// that mark off again.
pub fn spreadsheet_text(name: &str) -> Cow<'_, str> {
    if mcca_readers::internal::is_formula(name) { format!("'{name}").into() } else { name.into() }
}
