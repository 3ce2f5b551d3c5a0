//! Several tables as one input, in which each file is a sample or a group.

use std::io;
use std::mem::discriminant;
use std::path::{Path, PathBuf};

use mcca_files::{At, Cure, Field, InputFile, Result, Tape, bad_option, malformed};

use super::folders::{self, FileKind};
use super::labels::{self, about_subjects};
use super::options::{EachFile, Mode, Options};
use super::reader::{Chunks, END_OF_ID, Layout, OpenContext, OpenedInput, Reader, identifiers_on};
use super::table::{self, MatrixLayout};
use crate::grouping::{GroupCounter, UNLABELLED};
use crate::names::{locate, normalise_label};
use crate::warning::Warning;

const OF_EVERY_FILE: [Field; 9] = [
    Field::SkipRows,
    Field::EachFile,
    Field::PlaceColumns,
    Field::Columns,
    Field::DropColumns,
    Field::IdColumn,
    Field::Decimal,
    Field::Encoding,
    Field::NaValues,
];

/// The most warnings of one kind.
const MOST_ALIKE: usize = 3;

/// The bytes that an opened file is reckoned to keep, and those for each of its columns.
const BYTES_PER_FILE: usize = 2000;
const BYTES_PER_COLUMN: usize = 100;

/// The tables at `path`, which is one or a folder of them, each with the group that its own name gives.
pub fn tables_at(path: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<(PathBuf, String)>> {
    let (paths, _) = folders::files(path, FileKind::Tables, Some(String::new()), warnings)?;
    let with_group = |path: PathBuf| {
        let name = normalise_label(&path.file_stem().unwrap_or_default().to_string_lossy());
        name.at(&path).map(|name| (path, name))
    };
    paths.into_iter().map(with_group).collect()
}

/// Opens the tables that are `given`, or that lie in the given folders. Their places are matched by name.
pub(super) fn open(given: &[InputFile<'static>], context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = given[0].path();
    let are_samples = options.each_file == Some(EachFile::Sample);
    let are_matrices = are_samples && options.place_columns.is_empty();
    let (own, kind): (&[_], _) = match are_samples {
        _ if are_matrices => (
            &[Field::Labels, Field::Group, Field::Header, Field::RowNames],
            "files that are one sample each",
        ),
        true => (&[Field::Labels, Field::Group], "long tables that are one sample each"),
        false => (&[Field::SubjectColumn], "files that are one group each"),
    };
    options.allow_only(&[own, &OF_EVERY_FILE].concat(), path, kind)?;
    let (files, groups): (Vec<_>, Vec<_>) = list(given, context)?.into_iter().unzip();

    let mut joined = Joining::new(context);
    let mut of_file =
        Options { each_file: None, labels: None, subjects: Vec::new(), ..options.clone() };
    of_file.expected_modes = table::places_of_all(&files, &of_file)?;
    let layout = are_matrices.then(|| MatrixLayout::of(&files, context)).transpose()?;
    for (file, group) in files.iter().zip(&groups) {
        let mut own = OpenContext { options: &of_file, warnings: Vec::new(), ..*context };
        let part = match &layout {
            Some(layout) => layout.open(file.clone(), &mut own)?,
            None => table::open(file.clone(), &mut own)?,
        };
        if are_samples && part.count() > 1 {
            let reason = "its identifiers make several samples of it, and not one";
            return bad_option(file.path(), reason, Cure::Unset(Field::IdColumn));
        }
        joined.add(part, group.as_deref().unwrap_or(UNLABELLED), &mut own)?;
        // Of warnings of one kind, the first few stand for all files.
        for warning in own.warnings {
            let is_alike = |other: &&Warning| discriminant(*other) == discriminant(&warning);
            if !context.warnings.contains(&warning)
                && context.warnings.iter().filter(is_alike).count() < MOST_ALIKE
            {
                context.warnings.push(warning);
            }
        }
        if let [_] = joined.readers[..] {
            of_file.expected_columns = of_file.expected_columns.or(joined.columns.clone());
            if !are_matrices {
                of_file.expected_modes.clone_from(&joined.modes);
            }
        }
    }

    let mut opened = joined.finish(files, are_samples, context).at(path)?;
    opened.grouping.labelled = groups.iter().any(Option::is_some);
    if let Some(labels) = &options.labels {
        if opened.grouping.labelled {
            let reason = "the samples have groups already, from their folders or by name";
            return bad_option(path, reason, Cure::Unset(Field::Labels));
        }
        let labels = context.input_file(labels)?;
        opened.grouping = labels::from_file(labels.clone(), &[opened.count()], context)?;
        opened.files.push(labels);
    }
    Ok(opened)
}

/// Every table, with the name of its group if it has one.
fn list(
    given: &[InputFile<'static>],
    context: &mut OpenContext,
) -> Result<Vec<(InputFile<'static>, Option<String>)>> {
    let mut tables = Vec::new();
    for input in given {
        let path = input.path();
        if matches!(&*input.kind(), "npy" | "npz") {
            let reason = "this is an array, and only tables are read one file at a time";
            return bad_option(path, reason, Cure::Unset(Field::EachFile));
        }
        let mut found = Vec::new();
        if context.options.each_file == Some(EachFile::Group) {
            let named = tables_at(path, &mut context.warnings)?.into_iter();
            found.extend(named.map(|(path, name)| (path, Some(name))));
        } else {
            let one = context.options.one_group(path)?;
            let (paths, grouping) =
                folders::files(path, FileKind::Tables, one, &mut context.warnings)?;
            let groups =
                grouping.labels().at(path)?.map(|name| grouping.labelled.then(|| name.clone()));
            found.extend(paths.into_iter().zip(groups));
        }
        for (own_path, group) in found {
            let file =
                if own_path == path { input.clone() } else { context.input_file(&own_path)? };
            tables.push((file, group));
        }
    }
    Ok(tables)
}

/// The files that were opened so far. The first has given the shape and the names.
struct Joining {
    first: PathBuf,
    shape: Vec<usize>,
    modes: Vec<Mode>,
    columns: Option<Vec<String>>,
    columns_moved: bool,
    readers: Vec<Box<dyn Reader>>,
    groups: GroupCounter,
    subjects: GroupCounter,
    ids: Tape,
}

impl Joining {
    fn new(context: &OpenContext) -> Self {
        Self {
            first: PathBuf::new(),
            shape: Vec::new(),
            modes: Vec::new(),
            columns: None,
            columns_moved: false,
            readers: Vec::new(),
            groups: GroupCounter::new(context.tape()),
            subjects: GroupCounter::new(context.tape()),
            ids: context.tape(),
        }
    }

    /// Adds the samples of one file to this `group`.
    fn add(&mut self, mut part: OpenedInput, group: &str, context: &mut OpenContext) -> Result<()> {
        let path = part.files[0].path().to_owned();
        if self.readers.is_empty() {
            self.first.clone_from(&path);
            self.shape.clone_from(&part.shape);
            self.modes.clone_from(&part.modes);
            self.columns.clone_from(&part.columns);
            self.columns_moved = part.columns_moved;
        } else if !part.modes.is_empty() && part.modes.len() == self.modes.len() {
            part = self.matched(part, &path, &mut context.warnings)?;
        }
        if part.shape != self.shape {
            let reason = format!(
                "its samples have the shape {:?}, but those of {} have {:?}; give all files the same rows and columns",
                part.shape,
                self.first.display(),
                self.shape
            );
            return malformed(&path, reason);
        }
        self.add_labels(&part, group).at(&path)?;
        self.readers.push(part.reader);
        Ok(())
    }

    fn add_labels(&mut self, part: &OpenedInput, group: &str) -> io::Result<()> {
        let bytes = BYTES_PER_FILE + BYTES_PER_COLUMN * part.shape[part.shape.len() - 1];
        self.ids.hold("keeping the headers of the files", bytes)?;
        let group = self.groups.id(group.into());
        (0..part.count()).try_for_each(|_| self.groups.push(group))?;
        if let Some(subjects) = &part.subjects {
            subjects.labels()?.try_for_each(|subject| self.subjects.add(subject.clone()))?;
        }
        let ids: Box<dyn Iterator<Item = io::Result<String>>> = match &part.layout {
            Layout::Identified(tape) => Box::new(identifiers_on(tape)),
            _ => Box::new((0..part.count()).map(|row| Ok(row.to_string()))),
        };
        let mut text = Vec::new();
        for id in ids {
            text.extend(id?.bytes().chain([END_OF_ID]));
        }
        self.ids.push(&text)
    }

    /// Puts the places of `part` into the order of the first file's. A mode keeps its name if all agree on it.
    fn matched(
        &mut self,
        part: OpenedInput,
        path: &Path,
        warnings: &mut Vec<Warning>,
    ) -> Result<OpenedInput> {
        let mut modes = Vec::new();
        for (k, (first, own)) in self.modes.iter_mut().zip(&part.modes).enumerate() {
            first.name.take_if(|name| own.name.as_ref() != Some(name));
            let mut order = None;
            if let Some((expected, found)) = first.places.as_ref().zip(own.places.as_ref()) {
                order = locate(expected, found, "places", path, |warning| warnings.push(warning))?;
                warnings.extend(order.is_none().then(|| Warning::PlacesByPosition(path.into())));
            }
            modes.push((k, order.unwrap_or_else(|| (0..part.shape[k]).collect())));
        }
        Ok(part.rearranged(&modes))
    }

    fn finish(
        self,
        files: Vec<InputFile<'static>>,
        are_samples: bool,
        context: &mut OpenContext,
    ) -> io::Result<OpenedInput> {
        let mut of_subjects = Vec::new();
        let has_subjects = self.subjects.total() > 0;
        let subjects = has_subjects.then(|| self.subjects.finish(&mut of_subjects)).transpose()?;
        context.warnings.extend(about_subjects(of_subjects));
        Ok(OpenedInput {
            shape: self.shape,
            grouping: self.groups.finish(&mut context.warnings)?,
            subjects,
            columns: self.columns,
            columns_moved: self.columns_moved,
            modes: self.modes,
            files,
            layout: if are_samples { Layout::Files } else { Layout::Identified(self.ids) },
            reader: Box::new(InTurn(self.readers)),
        })
    }
}

/// The samples of several readers, one after the other.
#[derive(Debug)]
struct InTurn(Vec<Box<dyn Reader>>);

impl Reader for InTurn {
    fn chunks(&self, most: usize) -> Chunks<'_> {
        Box::new(self.0.iter().flat_map(move |reader| reader.chunks(most)))
    }

    fn scratch(&self) -> usize {
        self.0.iter().map(|reader| reader.scratch()).max().unwrap_or(0)
    }
}
