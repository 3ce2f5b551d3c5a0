//! The labels of an `.npy` file's samples. They are streamed too, so memory does not grow with them.

use std::io;
use std::path::{Path, PathBuf};

use super::{Options, extension};
use crate::error::{At, Result, invalid, malformed, refuse};
use crate::names::{Census, clean};
use crate::numpy::Array;
use crate::text::{DELIMITERS, TextFile, is_index, records};

#[derive(Debug)]
pub(super) enum Labels {
    Same(String),
    Array(PathBuf),
    /// `delimiter` is set if the first column is an unnamed index. `skip` counts the lines of the
    /// title and header.
    Text {
        file: TextFile,
        delimiter: Option<u8>,
        skip: usize,
    },
}

/// The most lines of title and header.
const PREAMBLE: usize = 5;

/// Words that head a column of labels.
const HEADERS: [&str; 8] =
    ["label", "labels", "class", "group", "target", "category", "subject", "name"];

impl Labels {
    /// Checks that `path` holds `samples` labels, and counts each group.
    pub fn survey(
        path: &Path,
        samples: usize,
        options: &Options,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Vec<(String, usize)>)> {
        let mut labels = match extension(path).as_str() {
            "npy" => Self::Array(path.into()),
            _ => {
                let file = TextFile::open(path, options.encoding.as_deref(), warnings)?;
                let delimiter = index_delimiter(&file)?;
                Self::Text { file, delimiter, skip: 0 }
            }
        };
        let (mut census, mut total) = (Census::default(), 0usize);
        for label in labels.iter()? {
            census.add(label?);
            total += 1;
        }
        // Surplus lines at the top are a title or header if they are words that never come again,
        // or the 0 that pandas writes above a series without a name.
        let top: Vec<_> = labels
            .iter()?
            .take(total.saturating_sub(samples).clamp(1, PREAMBLE))
            .collect::<Result<_>>()?;
        let heading = |line: &String| {
            census.count(line) == 1 && (line == "0" || line.parse::<f64>().is_err())
        };
        // A name may hold a comma, but then it comes again and the header has none.
        let split = |line: &String| line.contains([',', ';', '\t', '"']) && heading(line);
        let mostly_split =
            total > 2 && 2 * census.names().filter(|line| split(line)).count() > total;
        let split_header = total > samples && top.last().is_some_and(split);
        if matches!(labels, Labels::Text { .. }) && (mostly_split || split_header) {
            return malformed(
                path,
                "the file has several columns; keep only the labels, one a line",
            );
        }
        if let Labels::Text { skip, .. } = &mut labels
            && !top.is_empty()
            && top.iter().all(heading)
        {
            let numbers = census.names().filter(|name| name.parse::<f64>().is_ok()).count();
            let certain = HEADERS.contains(&top[0].to_lowercase().as_str())
                || top[0] != "0" && numbers > 0 && numbers + 1 == census.names().len();
            if total == samples + top.len() || certain && total == samples {
                warnings.push(format!(
                    "{}: {top:?} is read as a header, not as labels",
                    path.display()
                ));
                top.iter().for_each(|line| census.remove(line));
                (*skip, total) = (top.len(), total - top.len());
                if total < samples {
                    return malformed(
                        path,
                        format!(
                            "there are {total} labels below the header {:?} for {samples} samples",
                            top[0]
                        ),
                    );
                }
            }
        }
        if total != samples {
            return malformed(
                path,
                format!(
                    "there are {total} labels for {samples} samples; give one a sample, without a header"
                ),
            );
        }
        Ok((labels, census.finish(warnings)))
    }

    pub fn iter(&self) -> Result<Box<dyn Iterator<Item = Result<String>> + '_>> {
        Ok(match self {
            Self::Same(name) => Box::new(std::iter::repeat_with(|| Ok(name.clone()))),
            Self::Array(path) => {
                let mut array = Array::open(path).at(path)?;
                if array.shape.iter().filter(|&&size| size != 1).count() > 1 {
                    return malformed(
                        path,
                        format!(
                            "labels must have one axis, not shape {:?}; for one-hot labels, save y.argmax(1)",
                            array.shape
                        ),
                    );
                }
                Box::new((0..array.len()).map(move |at| {
                    array_label(&mut array)
                        .map_err(|e| invalid(format!("label {at} (counting from 0): {e}")))
                        .at(path)
                }))
            }
            Self::Text { file, delimiter, skip } => {
                // No text holds a NUL, so without a delimiter each line is one cell.
                let lines = records(file, delimiter.unwrap_or(0))?.skip(delimiter.is_some().into());
                let labels = lines.map(move |record| {
                    let (line, record) = record?;
                    text_label(&record, delimiter.is_some())
                        .map_err(|e| invalid(format!("line {line}: {e}")))
                        .at(&file.path)
                });
                Box::new(labels.filter_map(Result::transpose).skip(*skip))
            }
        })
    }
}

fn array_label(array: &mut Array<impl io::Read>) -> io::Result<String> {
    match array.text()? {
        text if array.is_float() && !text.parse().is_ok_and(f64::is_finite) => {
            refuse!("it is {text}")
        }
        text => clean(&text),
    }
}

/// The label of a line. None for a line of delimiters, which is a spreadsheet's empty row.
fn text_label(record: &csv::StringRecord, indexed: bool) -> io::Result<Option<String>> {
    let mut cells = record.iter().skip(indexed.into());
    let cell = cells.next().unwrap_or("").trim().trim_end_matches([',', ';', '\t']);
    if cells.any(|cell| !cell.trim().is_empty()) {
        refuse!("it has several columns or is not text; keep only the labels, one a line");
    }
    if cell.contains(['\n', '\r']) {
        refuse!("a quote is not closed");
    }
    if cell.is_empty() && !indexed { Ok(None) } else { clean(cell).map(Some) }
}

/// The delimiter after the unnamed index column that pandas and R write, if there is one.
fn index_delimiter(file: &TextFile) -> Result<Option<u8>> {
    for delimiter in DELIMITERS {
        let first = records(file, delimiter)?.next().transpose()?;
        if first.is_some_and(|(_, header)| header.len() == 2 && is_index(&header[0])) {
            return Ok(Some(delimiter));
        }
    }
    Ok(None)
}
