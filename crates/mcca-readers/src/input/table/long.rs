//! A long table, which has one row for each value. Its rows are gathered into samples in memory.

use std::collections::{HashMap, HashSet};
use std::io;
use std::ops::Range;
use std::path::Path;

use mcca_files::{
    At, Cure, Error, Field, InputFile, RawValues, Result, malformed, malformed_with_cure,
};

use super::places::Places;
use super::scan::{Scan, TableReader};
use crate::grouping::{GroupCounter, Grouping};
use crate::input::labels::about_subjects;
use crate::input::options::{Mode, Options};
use crate::input::reader::{
    Chunk, Chunks, END_OF_ID, Layout, OpenContext, OpenedInput, Reader, chunk_bounds,
};
use crate::missing::MissingMarkers;
use crate::warning::Warning;

/// The bits of a value that no row has given. They are a NaN that no cell is read as.
const ABSENT: u64 = 0x7ff8_0000_0000_0001;

/// The number of rows whose labels are fetched at a time.
const ROWS_AT_ONCE: usize = 1 << 16;

/// The bytes that it takes to number a sample.
const BYTES_PER_SAMPLE: usize = 100;

/// One thing for each of the columns that tell the samples apart. As indices among the names in each column, it is
/// the key of a row, and the rows of one key are one sample.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct SampleKey<T = usize> {
    group: T,
    subject: T,
    id: T,
}

/// The labels of every row.
struct Rows {
    count: usize,
    /// The groups, subjects and identifiers, as far as the table has a column of them.
    keys: SampleKey<Option<Grouping>>,
    places: Vec<Grouping>,
}

/// Gathers the rows of a scanned `table` into samples, in the order of their first rows.
pub(super) fn gather(
    file: InputFile<'static>,
    table: &TableReader,
    scan: Scan,
    context: &mut OpenContext,
) -> Result<OpenedInput> {
    let path = file.path();
    let rows = Rows::new(table, scan).at(path)?;
    let numbers = rows.number_samples(context).at(path)?;
    // Times with many digits can be equal as `float32`, and yet be two places of one sample.
    let (modes, held) = match hold(table, &rows, &numbers, true, path, context) {
        Err(Error::Format { .. }) => hold(table, &rows, &numbers, false, path, context),
        merged => merged,
    }?;
    context.warnings.extend(held.column_of_constants(table.value_names()));
    context.warnings.extend(modes.iter().zip(&rows.places).find_map(lone_place));

    let mut keys = Vec::from_iter(numbers.keys().copied());
    keys.sort_by_cached_key(|key| numbers[key]);
    let grouping =
        match regroup(&rows.keys.group, keys.iter().map(|key| key.group), context).at(path)? {
            Some((grouping, warnings)) => {
                context.warnings.extend(warnings);
                grouping
            }
            None => Grouping::one(context.options.one_group(path)?, keys.len()),
        };
    let (subjects, warnings) =
        regroup(&rows.keys.subject, keys.iter().map(|key| key.subject), context).at(path)?.unzip();
    context.warnings.extend(about_subjects(warnings.unwrap_or_default()));
    Ok(OpenedInput {
        shape: shape_of(&modes),
        grouping,
        subjects,
        columns: None,
        columns_moved: false,
        modes,
        layout: rows.layout(&keys, context).at(path)?,
        files: vec![file],
        reader: Box::new(held),
    })
}

/// Puts the values of all `rows` into the samples of these `numbers`. `merges` is as for [`Places::new`].
fn hold(
    table: &TableReader,
    rows: &Rows,
    numbers: &HashMap<SampleKey, usize>,
    merges: bool,
    path: &Path,
    context: &OpenContext,
) -> Result<(Vec<Mode>, Held)> {
    let (modes, places) = modes(table, rows, merges, context.options, path)?;
    let shape = shape_of(&modes);
    let width = context.options.memory_limit.check_shape(&shape).at(path)?;
    let size = numbers.len().saturating_mul(width);
    context.tape().hold("holding the long table", size.saturating_mul(8)).at(path)?;
    let mut held = Held { values: vec![f64::from_bits(ABSENT); size], width };
    let cells_of = |range| rows.cells(range, numbers, &places, &shape).at(path);
    let mut first_row = 0;
    for chunk in table.chunks(ROWS_AT_ONCE) {
        let Chunk { count, load } = chunk?;
        let values = load()?.widened();
        let cells = cells_of(first_row..first_row + count)?;
        for (cell, row) in cells.into_iter().zip(values.chunks_exact(table.selected.len())) {
            if held.values[cell].to_bits() != ABSENT {
                return repeated_row(table, path, cell, rows.count, cells_of);
            }
            held.values[cell..][..row.len()].copy_from_slice(row);
        }
        first_row += count;
    }
    Ok((modes, held))
}

/// Warns of a place that one row alone has, as a slip of the pen gives. The `labels` are the cells of the `mode`'s column.
fn lone_place((mode, labels): (&Mode, &Grouping)) -> Option<Warning> {
    let places = mode.places.as_ref()?;
    let lone = labels.names.iter().zip(&labels.counts).filter(|&(_, &count)| count == 1);
    let lone = Vec::from_iter(lone.map(|(label, _)| label));
    // Two spellings of one number may have become one place.
    let is_doubtful = 2 * lone.len() < places.len() && places.len() == labels.names.len();
    let place = lone.first().filter(|_| is_doubtful)?;
    Some(Warning::LonePlace((*place).clone(), mode.name.clone()?))
}

fn shape_of(modes: &[Mode]) -> Vec<usize> {
    modes.iter().flat_map(|mode| &mode.places).map(Vec::len).collect()
}

impl Rows {
    fn new(table: &TableReader, scan: Scan) -> io::Result<Self> {
        let header = &table.parser.header;
        let mut counters = scan.keys.into_iter();
        let ids = counters.next().expect("a long table has keys");
        let finish = |column: Option<usize>, counter: GroupCounter| {
            column.map(|_| counter.finish_as_places()).transpose()
        };
        Ok(Self {
            count: scan.stats.rows,
            keys: SampleKey {
                group: finish(header.group, scan.counter)?,
                subject: finish(header.subject, scan.subjects)?,
                id: finish(header.id, ids)?,
            },
            places: counters.map(GroupCounter::finish_as_places).collect::<io::Result<_>>()?,
        })
    }

    fn keys_of(&self, rows: Range<usize>) -> io::Result<Vec<SampleKey>> {
        let labels_in = |column: &Option<Grouping>| match column {
            Some(labels) => labels.groups_of(rows.clone()),
            None => Ok(vec![0; rows.len()]),
        };
        let [groups, subjects, ids] =
            [&self.keys.group, &self.keys.subject, &self.keys.id].map(labels_in);
        let labels = groups?.into_iter().zip(subjects?).zip(ids?);
        Ok(labels.map(|((group, subject), id)| SampleKey { group, subject, id }).collect())
    }

    /// The number of each sample, by its key.
    fn number_samples(&self, context: &OpenContext) -> io::Result<HashMap<SampleKey, usize>> {
        let mut numbers = HashMap::new();
        for (first, count) in chunk_bounds(self.count, ROWS_AT_ONCE) {
            let before = numbers.len();
            let mut keys = self.keys_of(first..first + count)?;
            keys.dedup();
            for key in keys {
                let next = numbers.len();
                numbers.entry(key).or_insert(next);
            }
            let bytes = BYTES_PER_SAMPLE * (numbers.len() - before);
            context.tape().hold("numbering the samples of the long table", bytes)?;
        }
        Ok(numbers)
    }

    /// For each of these `rows`, the index of its first value among those of all samples of this `shape`.
    fn cells(
        &self,
        rows: Range<usize>,
        numbers: &HashMap<SampleKey, usize>,
        place_of_label: &[Vec<usize>],
        shape: &[usize],
    ) -> io::Result<Vec<usize>> {
        let mut cells = Vec::with_capacity(rows.len());
        for run in self.keys_of(rows.clone())?.chunk_by(SampleKey::eq) {
            cells.extend(std::iter::repeat_n(numbers[&run[0]], run.len()));
        }
        for (k, size) in shape.iter().enumerate() {
            let places = match self.places.get(k) {
                Some(labels) => labels
                    .groups_of(rows.clone())?
                    .iter()
                    .map(|&label| place_of_label[k][label])
                    .collect(),
                None => vec![0; rows.len()],
            };
            cells.iter_mut().zip(places).for_each(|(cell, place)| *cell = *cell * size + place);
        }
        Ok(cells)
    }

    /// Names each sample by its identifier. Its subject comes before that if two of a group share an identifier.
    fn layout(&self, keys: &[SampleKey], context: &OpenContext) -> io::Result<Layout> {
        let SampleKey { subject: subjects, id: ids, .. } = &self.keys;
        if subjects.is_none() && ids.is_none() {
            return Ok(Layout::Rows);
        }
        let distinct: HashSet<_> = keys.iter().map(|key| (key.group, key.id)).collect();
        let subjects = subjects.as_ref().filter(|_| ids.is_none() || distinct.len() < keys.len());
        let mut text = Vec::new();
        for key in keys {
            let subject = subjects.map(|labels| labels.names[key.subject].as_str());
            let id = ids.as_ref().map(|labels| labels.names[key.id].as_str());
            text.extend(Vec::from_iter(subject.into_iter().chain(id)).join(" / ").bytes());
            text.push(END_OF_ID);
        }
        let mut tape = context.tape();
        tape.push(&text)?;
        Ok(Layout::Identified(tape))
    }
}

/// Groups the samples by a `column` of the rows, if there is one, given each sample's label in that. Also returns the
/// warnings about those labels.
fn regroup(
    column: &Option<Grouping>,
    mut labels: impl Iterator<Item = usize>,
    context: &OpenContext,
) -> io::Result<Option<(Grouping, Vec<Warning>)>> {
    let Some(Grouping { names, .. }) = column else { return Ok(None) };
    let mut counter = GroupCounter::new(context.tape());
    labels.try_for_each(|label| counter.add(names[label].clone()))?;
    let mut warnings = Vec::new();
    Ok(Some((counter.finish(&mut warnings)?, warnings)))
}

/// One mode for each column of places, and a last one if there are several columns of values. Also returns
/// the place of each label in each of those columns.
fn modes(
    table: &TableReader,
    rows: &Rows,
    merges: bool,
    options: &Options,
    path: &Path,
) -> Result<(Vec<Mode>, Vec<Vec<usize>>)> {
    let header = &table.parser.header;
    let markers = MissingMarkers::default();
    let (mut modes, mut place_of_label) = (Vec::new(), Vec::new());
    for (&at, labels) in header.places.iter().zip(&rows.places) {
        let name = header.names[at].clone();
        let places = &labels.names;
        let words =
            Vec::from_iter(places.iter().filter(|place| !place.parse().is_ok_and(f64::is_finite)));
        if let [word] = words[..]
            && places.len() > 1
            && markers.has_text(word)
        {
            let reason = format!(
                "the column {name:?} has {word:?} among its numbers; give those rows a place, or delete them"
            );
            return malformed(path, reason);
        }
        let Places { names, of_label } = Places::new(&name, places, merges, options);
        modes.push(Mode { name: Some(name), places: Some(names) });
        place_of_label.push(of_label);
    }
    if table.selected.len() > 1 {
        let name = Some("variable".into()).filter(|name| !header.names.contains(name));
        modes.push(Mode { name, places: Some(table.value_names()) });
    }
    Ok((modes, place_of_label))
}

/// The error for two rows that give the same `cell`, in a table with this number of `rows`. It names both lines.
fn repeated_row<T>(
    table: &TableReader,
    path: &Path,
    cell: usize,
    rows: usize,
    cells_of: impl Fn(Range<usize>) -> Result<Vec<usize>>,
) -> Result<T> {
    let text = table.table_text()?.expect("it is a table").rows;
    let mut lines = text.filter_map(Result::ok).filter(|row| row.is_sample).map(|row| row.line);
    let mut found = Vec::new();
    for (first, count) in chunk_bounds(rows, ROWS_AT_ONCE) {
        let rows = cells_of(first..first + count)?.into_iter().zip(lines.by_ref());
        found.extend(rows.filter(|&(own, _)| own == cell).map(|(_, line)| line.to_string()));
        if found.len() > 1 {
            break;
        }
    }
    found.truncate(2);
    let reason = format!(
        "lines {} give a value to the same place of the same sample. Delete one, or name the column that tells them apart",
        found.join(" and ")
    );
    let needs_id = table.parser.header.id.is_none();
    let field = if needs_id { Field::IdColumn } else { Field::PlaceColumns };
    malformed_with_cure(path, reason, Cure::Set(field))
}

/// Samples of `width` values in memory.
#[derive(Debug)]
struct Held {
    values: Vec<f64>,
    width: usize,
}

impl Held {
    /// Warns of one of several `columns` of values that has one value in each sample, as an age or a label has.
    fn column_of_constants(&self, columns: Vec<String>) -> Option<Warning> {
        let step = columns.len();
        let is_constant = |&(at, _): &(usize, String)| {
            self.values.chunks_exact(self.width).all(|sample| {
                let mut given = sample[at..].iter().step_by(step).filter(|x| !x.is_nan());
                given.next().is_none_or(|first| given.all(|x| x == first))
            })
        };
        let (_, name) = columns.into_iter().enumerate().find(is_constant)?;
        (1 < step && step < self.width).then_some(Warning::IdColumn(name))
    }
}

impl Reader for Held {
    fn chunks(&self, most: usize) -> Chunks<'_> {
        Box::new(self.values.chunks(most.saturating_mul(self.width)).map(move |values| {
            Ok(Chunk::new(values.len() / self.width, move || Ok(RawValues::narrowed(values))))
        }))
    }
}
