//! The labels or subjects of an input's samples: an array, or text with one a line.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use mcca_files::{
    At, Cure, Field, InputFile, NumberType, RawValues, Result, bad_option, invalid, malformed,
    refuse,
};
use mcca_npz::Archive;
use mcca_npz::internal::{Entry, Kind, integer, string};

use super::reader::{OpenContext, OpenedInput};
use crate::grouping::{GroupCounter, Grouping};
use crate::names::normalise_label;
use crate::text::{DELIMITERS, TextFile, is_index, records};
use crate::warning::{Warning, abbreviated};

/// The most lines of title and header that may precede the labels.
const MOST_HEADER_LINES: usize = 5;

/// Words that head a column of labels.
pub(super) const LABEL_HEADINGS: [&str; 8] =
    ["label", "labels", "class", "group", "target", "category", "subject", "name"];

/// Groups the samples of an array of shape `samples` by the labels in a NumPy or text file.
pub(super) fn from_file(
    file: InputFile<'static>,
    samples: &[usize],
    context: &mut OpenContext,
) -> Result<Grouping> {
    match file.kind().as_str() {
        "npy" => from_array(&Entry::file(file), samples, context),
        "npz" => from_array(&only_vector(&Archive::at(file)?, samples[0])?, samples, context),
        _ => {
            let text =
                TextFile::open(file, context.options.encoding.as_deref(), &mut context.warnings)?;
            LabelFile { delimiter: index_delimiter(&text)?, text }.grouping(samples, context)
        }
    }
}

/// Gives the input at `path` the subjects in the file that the options name, if they name one.
pub(super) fn add_subjects(
    opened: &mut OpenedInput,
    path: &Path,
    context: &mut OpenContext,
) -> Result<()> {
    let file = match &context.options.subjects[..] {
        [] => return Ok(()),
        [_] if opened.subjects.is_some() => {
            let problem = "a column names the subjects, so they need no file";
            return bad_option(path, problem, Cure::Unset(Field::Subjects));
        }
        [file] => context.input_file(file)?,
        _ => {
            return bad_option(
                path,
                "one input has one file of subjects",
                Cure::Set(Field::Subjects),
            );
        }
    };
    let samples = opened.count();
    let mut of_file = OpenContext { warnings: Vec::new(), ..*context };
    opened.subjects = Some(from_file(file.clone(), &[samples], &mut of_file)?);
    opened.files.push(file);
    context.warnings.extend(about_subjects(of_file.warnings));
    Ok(())
}

/// Turns warnings about labels into warnings about subjects. A subject may well have only one sample.
pub(super) fn about_subjects(warnings: Vec<Warning>) -> impl Iterator<Item = Warning> {
    warnings.into_iter().filter_map(|warning| match warning {
        Warning::NoLabelTwice(_) | Warning::LoneLabel(_) => None,
        Warning::LetterCase(one, other) => Some(Warning::SubjectLetterCase(one, other)),
        Warning::MissingLabel(name) => Some(Warning::MissingSubject(name)),
        other => Some(other),
    })
}

/// The names in a text file, one a line.
pub fn read_names(
    path: &Path,
    encoding: Option<&str>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<String>> {
    let text = TextFile::open(InputFile::alone(path)?, encoding, warnings)?;
    LabelFile { delimiter: index_delimiter(&text)?, text }.labels()?.collect()
}

/// Groups the samples of an array of shape `samples` by the labels in the array `entry`.
pub(super) fn from_array(
    entry: &Entry,
    samples: &[usize],
    context: &mut OpenContext,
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
        let mut counter = GroupCounter::new(context.tape());
        let mut known = HashMap::<Vec<u8>, u32>::new();
        array.for_each(|bytes| {
            if let Some(&id) = known.get(bytes) {
                return counter.push(id);
            }
            let label = array_label(kind, bytes);
            let label = label.map_err(|e| {
                invalid(format!("label {} (counting from 0): {e}", counter.total()))
            })?;
            let id = counter.id(label);
            known.insert(bytes.into(), id);
            counter.push(id)
        })?;
        counter.finish(&mut context.warnings)
    };
    entry.name_error(read())
}

/// The archive's only array, or else its only vector of `count` labels.
fn only_vector<'a>(archive: &Archive<'a>, count: usize) -> Result<Entry<'a>> {
    let fits = |entry: &&Entry| {
        entry.open().is_ok_and(|array| array.header.is_vector() && array.header.len() == count)
    };
    let vectors: Vec<_> = archive.entries().iter().filter(fits).collect();
    match (archive.entries(), &vectors[..]) {
        ([only], _) | (_, &[only]) => Ok(only.clone()),
        _ => {
            let names = abbreviated(&Vec::from_iter(archive.names()));
            malformed(
                archive.path(),
                format!("it is not clear which of {names} are the {count} labels; save them alone"),
            )
        }
    }
}

/// The normalised label for the `bytes` of one array element.
fn array_label(kind: Kind, bytes: &[u8]) -> io::Result<String> {
    let text = match (kind, integer(kind, bytes)) {
        (Kind::Number(NumberType::Bool), value) => {
            (if value == Some(0) { "False" } else { "True" }).into()
        }
        (_, Some(value)) => value.to_string(),
        (Kind::Number(number), None) => {
            let stored = RawValues { number, bytes: bytes.into() };
            // Adding zero turns -0 into 0, so that both are one group.
            match stored.widened()[0] + 0.0 {
                value if !value.is_finite() => refuse!("it is {value}"),
                // The shortest digits that give the stored value back: 0.1, not 0.10000000149.
                value if number == NumberType::F32 => (value as f32).to_string(),
                value => value.to_string(),
            }
        }
        _ => string(kind, bytes).expect("it is no number")?,
    };
    normalise_label(&text)
}

/// The message for labels whose `shape` is not a vector, given the shape of the `samples` array.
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

/// The message for a wrong `count` of labels, given the shape of the `samples` array.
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

/// A text file with one label a line.
struct LabelFile {
    text: TextFile,
    /// The delimiter after the first column, if that column is an unnamed index.
    delimiter: Option<u8>,
}

impl LabelFile {
    /// Groups the samples of an array of shape `samples`, skipping any title and header.
    fn grouping(&self, samples: &[usize], context: &mut OpenContext) -> Result<Grouping> {
        let path = self.text.path();
        let mut counter = self.count_labels(0, context)?;
        let surplus = counter.total().saturating_sub(samples[0]);
        let top: Vec<_> =
            self.labels()?.take(surplus.clamp(1, MOST_HEADER_LINES)).collect::<Result<_>>()?;
        if has_several_columns(&counter, &top, surplus) {
            return malformed(
                path,
                "the file has several columns; keep only the labels, one a line",
            );
        }
        if is_header(&counter, &top, samples[0]) {
            counter = self.count_labels(top.len(), context)?;
            if counter.total() < samples[0] {
                let count = counter.total();
                let header = &top[0];
                return malformed(
                    path,
                    format!(
                        "there are {count} labels below the header {header:?} for {} samples",
                        samples[0]
                    ),
                );
            }
            context.warnings.push(Warning::Header(path.into(), top));
        }
        if counter.total() != samples[0] {
            return malformed(path, miscounted(counter.total(), samples));
        }
        counter.finish(&mut context.warnings).at(path)
    }

    /// Counts the labels that follow the first `skipped` ones.
    fn count_labels(&self, skipped: usize, context: &OpenContext) -> Result<GroupCounter> {
        let mut counter = GroupCounter::new(context.tape());
        for label in self.labels()?.skip(skipped) {
            counter.add(label?).at(self.text.path())?;
        }
        Ok(counter)
    }

    /// The normalised labels in order, without empty lines and without the header of an index.
    fn labels(&self) -> Result<impl Iterator<Item = Result<String>>> {
        let indexed = self.delimiter.is_some();
        // No text holds a NUL, so without a delimiter each line is one cell.
        let lines = records(&self.text, self.delimiter.unwrap_or(0))?.skip(indexed.into());
        let labels = lines.map(move |record| {
            let (line, record) = record?;
            let label = text_label(&record, indexed);
            label.map_err(|e| invalid(format!("line {line}: {e}"))).at(self.text.path())
        });
        Ok(labels.filter_map(Result::transpose))
    }
}

/// Whether `line` could be a heading: it occurs only once and is not a number.
fn is_heading(counter: &GroupCounter, line: &str) -> bool {
    counter.count(line) == 1 && line.parse::<f64>().is_err()
}

/// Whether the lines are rows of a table and not single labels. A label may hold a comma too, but
/// then it recurs, and the header has none. `surplus` is the number of lines beyond one a sample.
fn has_several_columns(counter: &GroupCounter, top: &[String], surplus: usize) -> bool {
    let split = |line: &String| line.contains([',', ';', '\t', '"']) && is_heading(counter, line);
    let total = counter.total();
    let mostly = total > 2 && 2 * counter.names().filter(|line| split(line)).count() > total;
    mostly || surplus > 0 && top.last().is_some_and(split)
}

/// Whether the `top` lines are a title or header. Lines beyond one a sample are if each is a
/// heading, or is the 0 that pandas writes above a series without a name. With no lines to spare,
/// the first is a header only if it is a usual heading or the only word above numbers.
fn is_header(counter: &GroupCounter, top: &[String], samples: usize) -> bool {
    let Some(first) = top.first() else { return false };
    if counter.total() == samples + top.len() {
        let titles = if top[top.len() - 1] == "0" { &top[..top.len() - 1] } else { top };
        return titles.iter().all(|line| is_heading(counter, line));
    }
    let numbers = counter.names().filter(|name| name.parse::<f64>().is_ok()).count();
    let above_numbers = numbers > 0 && numbers + 1 == counter.names().len();
    let certain = LABEL_HEADINGS.contains(&first.to_lowercase().as_str()) || above_numbers;
    counter.total() == samples && is_heading(counter, first) && certain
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
    if cell.is_empty() && !indexed { Ok(None) } else { normalise_label(cell).map(Some) }
}

/// The delimiter after the unnamed index column that pandas and R write, if there is one.
fn index_delimiter(text: &TextFile) -> Result<Option<u8>> {
    for delimiter in DELIMITERS {
        let first = records(text, delimiter)?.next().transpose()?;
        if first.is_some_and(|(_, header)| header.len() == 2 && is_index(&header[0])) {
            return Ok(Some(delimiter));
        }
    }
    Ok(None)
}
