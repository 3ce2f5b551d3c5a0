//! The labels of an array's samples: another array, or text with one a line.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use super::survey::Opening;
use crate::census::{Census, Grouping};
use crate::error::{At, Result, invalid, malformed, refuse};
use crate::input_file::InputFile;
use crate::names::clean;
use crate::numpy::{Archive, Entry, Kind, integer, string};
use crate::raw::{Number, Raw};
use crate::text::{DELIMITERS, TextFile, is_index, records};
use crate::warning::{Warning, some};

/// The most lines of title and header.
const PREAMBLE: usize = 5;

/// Words that head a column of labels.
pub(super) const HEADERS: [&str; 8] =
    ["label", "labels", "class", "group", "target", "category", "subject", "name"];

/// The groups of an array of shape `samples`, by the labels in a file of any kind.
pub(super) fn from_file(
    place: InputFile<'static>,
    samples: &[usize],
    opening: &mut Opening,
) -> Result<Grouping> {
    match place.kind().as_str() {
        "npy" => from_array(&Entry::file(place), samples, opening),
        "npz" => from_array(&only_vector(&Archive::at(place)?, samples[0])?, samples, opening),
        _ => {
            let file =
                TextFile::open(place, opening.options.encoding.as_deref(), &mut opening.warnings)?;
            Lines { delimiter: index_delimiter(&file)?, file }.grouping(samples, opening)
        }
    }
}

/// The names in a text file, one a line.
pub fn read_names(
    path: &Path,
    encoding: Option<&str>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<String>> {
    let file = TextFile::open(InputFile::alone(path)?, encoding, warnings)?;
    Lines { delimiter: index_delimiter(&file)?, file }.labels()?.collect()
}

/// The groups by the labels in an array.
pub(super) fn from_array(
    entry: &Entry,
    samples: &[usize],
    opening: &mut Opening,
) -> Result<Grouping> {
    let mut read = || {
        let array = entry.open()?;
        if !array.header.is_vector() {
            refuse!("{}", not_a_vector(&array.header.shape, samples));
        }
        if array.header.len() != samples[0] {
            refuse!("{}", miscounted(array.header.len(), samples));
        }
        let kind = array.header.kind;
        let mut census = Census::new(opening.tape());
        let mut known = HashMap::<Vec<u8>, u32>::new();
        array.for_each(|bytes| {
            if let Some(&id) = known.get(bytes) {
                return census.push(id);
            }
            let label = array_label(kind, bytes);
            let label = label
                .map_err(|e| invalid(format!("label {} (counting from 0): {e}", census.total())))?;
            let id = census.id(label);
            known.insert(bytes.into(), id);
            census.push(id)
        })?;
        census.finish(&mut opening.warnings)
    };
    entry.named(read())
}

/// An archive's only array, or else its only one of `count` labels.
fn only_vector<'a>(archive: &Archive<'a>, count: usize) -> Result<Entry<'a>> {
    let fits = |entry: &&Entry| {
        entry.open().is_ok_and(|array| array.header.is_vector() && array.header.len() == count)
    };
    let vectors: Vec<_> = archive.entries().iter().filter(fits).collect();
    match (archive.entries(), &vectors[..]) {
        ([only], _) | (_, &[only]) => Ok(only.clone()),
        _ => {
            let names = some(&Vec::from_iter(archive.names()));
            malformed(
                archive.path(),
                format!("it is not clear which of {names} are the {count} labels; save them alone"),
            )
        }
    }
}

fn array_label(kind: Kind, bytes: &[u8]) -> io::Result<String> {
    let text = match (kind, integer(kind, bytes)) {
        (Kind::Number(Number::Bool), value) => {
            (if value == Some(0) { "False" } else { "True" }).into()
        }
        (_, Some(value)) => value.to_string(),
        (Kind::Number(number), None) => {
            match (Raw { number, bytes: bytes.into() }).widened()[0] + 0.0 {
                value if !value.is_finite() => refuse!("it is {value}"),
                // The shortest digits that give the stored value back: 0.1, not 0.10000000149.
                value if number == Number::F32 => (value as f32).to_string(),
                value => value.to_string(),
            }
        }
        _ => string(kind, bytes).expect("it is no number")?,
    };
    clean(&text)
}

/// What to do about labels of this `shape` for an array of shape `samples`.
fn not_a_vector(shape: &[usize], samples: &[usize]) -> String {
    let problem = format!("labels must have one axis, not shape {shape:?}");
    let axes = shape.len();
    if let Some(rest @ [_, ..]) = samples.strip_prefix(shape) {
        let rest = rest.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        format!(
            "{problem}. They match the first {axes} axes of the samples' {samples:?}; to make each \
             of those places a sample, save x.reshape(-1, {rest}) and y.ravel()"
        )
    } else if samples.len() > axes && samples.ends_with(shape) {
        format!(
            "{problem}. They match the last {axes} axes of the samples' {samples:?}; to make each \
             of those places a sample, save x.reshape(-1, y.size).T and y.ravel()"
        )
    } else {
        format!("{problem}; for one-hot labels, save y.argmax(1)")
    }
}

/// What to do about `count` labels for an array of shape `samples`.
fn miscounted(count: usize, samples: &[usize]) -> String {
    let problem = format!("there are {count} labels for {} samples", samples[0]);
    match samples.iter().rposition(|&size| size == count) {
        Some(axis) => format!(
            "{problem}. They match axis {axis}{} of the array's {samples:?}, but samples lie along \
             the first; save numpy.moveaxis(x, {axis}, 0)",
            if axis + 1 == samples.len() { ", the last," } else { "" }
        ),
        None => format!("{problem}; give one a sample, without a header"),
    }
}

/// Labels as text.
struct Lines {
    file: TextFile,
    /// Set if the first column is an unnamed index.
    delimiter: Option<u8>,
}

impl Lines {
    fn grouping(&self, samples: &[usize], opening: &mut Opening) -> Result<Grouping> {
        let path = self.file.path();
        let mut census = self.census(0, opening)?;
        let surplus = census.total().saturating_sub(samples[0]);
        let top: Vec<_> = self.labels()?.take(surplus.clamp(1, PREAMBLE)).collect::<Result<_>>()?;
        if has_several_columns(&census, &top, surplus) {
            return malformed(
                path,
                "the file has several columns; keep only the labels, one a line",
            );
        }
        if is_header(&census, &top, samples[0]) {
            census = self.census(top.len(), opening)?;
            if census.total() < samples[0] {
                let count = census.total();
                let header = &top[0];
                return malformed(
                    path,
                    format!(
                        "there are {count} labels below the header {header:?} for {} samples",
                        samples[0]
                    ),
                );
            }
            opening.warnings.push(Warning::Header(path.into(), top));
        }
        if census.total() != samples[0] {
            return malformed(path, miscounted(census.total(), samples));
        }
        census.finish(&mut opening.warnings).at(path)
    }

    fn census(&self, skipped: usize, opening: &Opening) -> Result<Census> {
        let mut census = Census::new(opening.tape());
        for label in self.labels()?.skip(skipped) {
            census.add(label?).at(self.file.path())?;
        }
        Ok(census)
    }

    fn labels(&self) -> Result<impl Iterator<Item = Result<String>>> {
        let indexed = self.delimiter.is_some();
        // No text holds a NUL, so without a delimiter each line is one cell.
        let lines = records(&self.file, self.delimiter.unwrap_or(0))?.skip(indexed.into());
        let labels = lines.map(move |record| {
            let (line, record) = record?;
            let label = text_label(&record, indexed);
            label.map_err(|e| invalid(format!("line {line}: {e}"))).at(self.file.path())
        });
        Ok(labels.filter_map(Result::transpose))
    }
}

/// Whether a line is a word that never comes again.
fn is_heading(census: &Census, line: &str) -> bool {
    census.count(line) == 1 && line.parse::<f64>().is_err()
}

/// A name may hold a comma, but then it comes again and the header has none.
fn has_several_columns(census: &Census, top: &[String], surplus: usize) -> bool {
    let split = |line: &String| line.contains([',', ';', '\t', '"']) && is_heading(census, line);
    let total = census.total();
    let mostly = total > 2 && 2 * census.names().filter(|line| split(line)).count() > total;
    mostly || surplus > 0 && top.last().is_some_and(split)
}

/// Surplus lines at the `top` are a title or header if they are headings, or the 0 that pandas
/// writes above a series without a name. Without a surplus, only an unmistakable one is.
fn is_header(census: &Census, top: &[String], samples: usize) -> bool {
    let Some(first) = top.first() else { return false };
    if census.total() == samples + top.len() {
        let titles = if top[top.len() - 1] == "0" { &top[..top.len() - 1] } else { top };
        return titles.iter().all(|line| is_heading(census, line));
    }
    let numbers = census.names().filter(|name| name.parse::<f64>().is_ok()).count();
    let above_numbers = numbers > 0 && numbers + 1 == census.names().len();
    let certain = HEADERS.contains(&first.to_lowercase().as_str()) || above_numbers;
    census.total() == samples && is_heading(census, first) && certain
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
