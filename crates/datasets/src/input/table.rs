//! `.csv` and `.tsv` files: one sample a row, and a column that names its group.

use std::io;
use std::path::Path;

use csv::StringRecord;
use unicode_normalization::UnicodeNormalization;

use super::{Batches, Options, Source, Survey};
use crate::error::{At, Result, invalid, malformed, misuse, refuse};
use crate::names::{Census, clean};
use crate::text::{DELIMITERS, Decimal, Evidence, TextFile, is_index, parse, records};

/// The header is sought among this many rows.
const TOP_ROWS: usize = 30;

/// What spreadsheets call a row that sums up the others.
const SUMMARIES: [&str; 4] = ["totals", "sum", "mean", "average"];

#[derive(Debug)]
struct Table {
    file: TextFile,
    delimiter: u8,
    /// The rows up to and with the header.
    skip: usize,
    header: Vec<String>,
    /// The places of the group's column, of the index columns, and of the values.
    group: usize,
    indices: Vec<usize>,
    values: Vec<usize>,
    decimal: Decimal,
}

pub(super) fn survey(path: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Survey> {
    options.only(&["group-column", "drop-columns", "decimal", "encoding"], path, "a table")?;
    let Some(column) = &options.group_column else {
        return misuse(path, "give --group-column NAME, the column that holds each row's group");
    };
    let mut table =
        Table::open(TextFile::open(path, options.encoding.as_deref(), warnings)?, column)?;
    for name in &options.drop_columns {
        let Some(at) = table.values.iter().position(|&at| key(&table.header[at]) == key(name))
        else {
            return misuse(
                path,
                format!("--drop-columns: there is no column of values named {name:?}"),
            );
        };
        table.values.remove(at);
    }

    let (mut census, mut evidence) = (Census::default(), Evidence::default());
    // The columns in which no cell so far starts as a number does.
    let mut words = table.values.clone();
    // The columns that count up by one, and the last number of each.
    let mut counters: Vec<_> = table.values.iter().map(|&at| (at, None)).collect();
    let mut rows = 0;
    table.for_each_row(|line, group, row| {
        counters.retain_mut(|(at, last)| {
            cell(row, *at)
                .parse::<i64>()
                .is_ok_and(|n| last.replace(n).is_none_or(|last| n.checked_sub(last) == Some(1)))
        });
        rows += 1;
        table.values.iter().for_each(|&at| evidence.see(cell(row, at), line));
        words.retain(|&at| {
            cell(row, at).chars().next().is_none_or(char::is_alphabetic)
                && cell(row, at).parse::<f64>().is_err()
        });
        census.add(group);
        Ok(())
    })?;
    let summary = |name: &&String| {
        census.count(name) == 1 && {
            let name = key(name.trim_end_matches(':'));
            name.ends_with("total") || SUMMARIES.contains(&&*name)
        }
    };
    if let Some(name) = census.names().filter(summary).min() {
        return malformed(
            path,
            format!(
                "the row {name:?} looks like a summary, not a sample; delete it, or rename its group"
            ),
        );
    }
    if census.names().len() > 0 && !words.is_empty() {
        table.values.retain(|at| words.binary_search(at).is_err());
        let names: Vec<_> = words.iter().take(5).map(|&at| &table.header[at]).collect();
        warnings.push(format!(
            "columns that hold no numbers are left out: {names:?} ({} in all)",
            words.len()
        ));
    }
    if table.values.is_empty() {
        return malformed(path, "no column holds numbers");
    }
    let counts = |at: usize| rows > 3 && counters.iter().any(|counter| counter.0 == at);
    if let Some(&at) = table.values.iter().find(|&&at| counts(at) || key(&table.header[at]) == "id")
    {
        let name = &table.header[at];
        warnings.push(format!(
            "the column {name:?} is read as values; if it is not, give --drop-columns {name}"
        ));
    }
    table.decimal =
        options.decimal.map_or_else(|| evidence.decide(table.delimiter).at(path), Ok)?;
    let (shape, groups) = (vec![table.values.len()], census.finish(warnings));
    Ok(Survey { shape, groups, files: vec![path.into()], source: Box::new(table) })
}

/// A column's name without what people vary: letter case, spaces, quotes and encoding of accents.
fn key(name: &str) -> String {
    name.nfc().filter(|c| !c.is_whitespace() && *c != '"').flat_map(char::to_lowercase).collect()
}

impl Table {
    /// The header is the widest of the top rows that holds `column`, under any delimiter.
    fn open(file: TextFile, column: &str) -> Result<Self> {
        let wanted = key(column);
        let (mut best, mut best_rank) = (None, (false, 0));
        for delimiter in DELIMITERS {
            for (at, record) in records(&file, delimiter)?.take(TOP_ROWS).enumerate() {
                let (_, row) = record?;
                let filled = row.iter().filter(|cell| !cell.trim().is_empty()).count();
                let rank = (
                    filled > 1 && row.iter().any(|cell| key(cell) == wanted),
                    filled + usize::from(is_index(&row[0])),
                );
                if rank > best_rank {
                    (best, best_rank) = (Some((delimiter, at + 1, row)), rank);
                }
            }
        }
        let Some((delimiter, skip, header)) = best else {
            return malformed(&file.path, "the file is empty");
        };
        let mut header: Vec<_> = header.iter().map(|cell| cell.trim().to_owned()).collect();
        if !best_rank.0 {
            let some = &header[..header.len().min(8)];
            return malformed(
                &file.path,
                format!(
                    "no header row has a column {column:?} (--group-column) beside values; the widest row starts with {some:?}"
                ),
            );
        }
        // R's write.table leaves out the header cell of its index.
        let one_more = |row: &Result<(u64, StringRecord)>| {
            row.as_ref().is_ok_and(|(_, row)| {
                row.len() == header.len() + 1 && !cell(row, header.len()).is_empty()
            })
        };
        if records(&file, delimiter)?.skip(skip).take(TOP_ROWS).all(|row| one_more(&row)) {
            header.insert(0, String::new());
        }
        let places = |found: &dyn Fn(&str) -> bool| {
            (0..header.len()).filter(|&at| found(&header[at])).collect::<Vec<_>>()
        };
        let ((&[group], _) | (_, &[group])) =
            (&places(&|name| name == column)[..], &places(&|name| key(name) == wanted)[..])
        else {
            return malformed(
                &file.path,
                format!("several columns are named {column:?} (--group-column)"),
            );
        };
        let indices: Vec<_> = (0..header.len())
            .take_while(|&at| is_index(&header[at]))
            .filter(|&at| at != group)
            .collect();
        let values =
            places(&|name| !is_index(name)).into_iter().filter(|&at| at != group).collect();
        Ok(Self { file, delimiter, skip, header, group, indices, values, decimal: Decimal::Point })
    }

    fn for_each_row(
        &self,
        mut visit: impl FnMut(u64, String, &StringRecord) -> Result<()>,
    ) -> Result<()> {
        for record in records(&self.file, self.delimiter)?.skip(self.skip) {
            let (line, row) = record?;
            let group = self.check_row(&row).map_err(|e| invalid(format!("line {line}: {e}")));
            visit(line, group.at(&self.file.path)?, &row)?;
        }
        Ok(())
    }

    /// The row's group, if every filled cell is accounted for.
    fn check_row(&self, row: &StringRecord) -> io::Result<String> {
        let needed = self.values.last().map_or(0, |&last| last).max(self.group) + 1;
        if row.len() < needed {
            refuse!("the row has {} cells, and the header {needed}", row.len());
        }
        let unnamed =
            |&at: &usize| at != self.group && self.header.get(at).is_none_or(|name| is_index(name));
        for (at, text) in (0..row.len()).filter(unnamed).map(|at| (at, cell(row, at))) {
            let fraction = [Decimal::Point, Decimal::Comma]
                .iter()
                .any(|&mark| parse(text, mark).is_some_and(|x| x.fract() != 0.0));
            if !text.is_empty() && (fraction || !self.indices.contains(&at)) {
                refuse!(
                    "column {} holds {text:?} but has no name in the header; name it or delete it",
                    at + 1
                );
            }
        }
        clean(cell(row, self.group))
    }
}

impl Source for Table {
    fn read(&self, batches: &mut Batches) -> Result<()> {
        let mut sample = Vec::new();
        self.for_each_row(|line, group, row| {
            sample.clear();
            for &at in &self.values {
                let text = cell(row, at);
                let Some(value) = parse(text, self.decimal) else {
                    let fault = if text.is_empty() {
                        "the cell is empty".into()
                    } else {
                        format!("{text:?} is not a number (--drop-columns leaves a column out)")
                    };
                    return malformed(
                        &self.file.path,
                        format!(
                            "line {line}, column {:?}, group {group:?}: {fault}",
                            self.header[at]
                        ),
                    );
                };
                sample.push(value);
            }
            batches.push(&group, &sample)
        })
    }
}

/// A cell without the spaces around it, or the quotes that a space before them hid from the parser.
fn cell(row: &StringRecord, at: usize) -> &str {
    let (raw, text) = (&row[at], row[at].trim());
    let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    quoted.filter(|_| raw.starts_with(' ')).unwrap_or(text)
}
