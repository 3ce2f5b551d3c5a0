//! A table that is one matrix. Its header and its first column may name its places.

use mcca_files::{At, Field, InputFile, RawValues, Result};

use super::columns;
use super::header::TableHeader;
use super::open::{open_rows, text_of};
use super::steps::Steps;
use super::top::{Row, find_delimiter, first_best};
use crate::grouping::Grouping;
use crate::input::options::{Mode, Options};
use crate::input::reader::{
    Chunk, Chunks, Layout, OpenContext, OpenedInput, Reader, identifiers_on,
};
use crate::missing::{Missing, MissingMarkers};
use crate::names::{number, place_name};
use crate::text::{Decimal, TextFile, is_index, is_number};
use crate::warning::Warning;

/// The fewest rows in which even steps suggest that the first column is an axis.
const FEWEST_ON_AN_AXIS: usize = 10;

/// The top row and the start of the first column of another matrix. Numbers can be names or values, and
/// those that rise or fall alike in two matrices are names.
#[derive(Default)]
pub(crate) struct Margins {
    top: Vec<String>,
    left: Vec<String>,
}

impl Margins {
    /// The margins of the matrix in `file`.
    pub(crate) fn of(file: &InputFile<'static>, context: &OpenContext) -> Result<Self> {
        let text = text_of(file, &mut OpenContext { warnings: Vec::new(), ..*context })?;
        let (_, rows) = find_delimiter(&text)?;
        let at = first_best(&rows, Row::width).expect("there are rows");
        Ok(Self { top: names(&rows[at].cells), left: names(rows.iter().map(|row| &row.cells[0])) })
    }

    /// The margins that a model's `modes` stand for.
    pub fn expected(modes: &[Mode]) -> Self {
        let places = |k: usize| {
            names(modes.get(k).into_iter().flat_map(|mode| mode.places.iter().flatten()))
        };
        Self { left: places(0), top: places(1) }
    }

    /// Opens `file` as one sample, which is judged beside these margins.
    pub(crate) fn open_matrix(
        &self,
        file: InputFile<'static>,
        context: &mut OpenContext,
    ) -> Result<OpenedInput> {
        // A matrix may have gaps, since a value that no sample has is none.
        let options = &Options {
            missing: Missing::Fill,
            keep_empty_rows: false,
            expected_columns: None,
            ..context.options.clone()
        };
        let path = file.path().to_owned();
        let text = text_of(&file, context)?;
        let mut of_rows = OpenContext { options, warnings: Vec::new(), ..*context };
        let header = self.header(&text, &mut of_rows)?;
        let corner = header.id.map(|at| header.names[at].clone());
        let is_name = |name: &String| {
            !is_index(name) && is_word(name, options) && !name.contains(['\\', '/'])
        };
        let name = corner.filter(is_name);
        let mut wanted = columns::wanted(&path, &header, options, &mut of_rows.warnings)?;
        // No column is taken for an identifier or an axis, or left out for its words.
        wanted.by_name = true;
        let rows = open_rows(file, text, header, wanted, &mut of_rows)?;
        context.warnings.append(&mut of_rows.warnings);

        let row_names = match &rows.layout {
            Layout::Identified(tape) => {
                Some(identifiers_on(tape).collect::<std::io::Result<Vec<_>>>().at(&path)?)
            }
            _ => None,
        };
        let modes = vec![
            Mode { name, places: row_names.as_ref().map(names) },
            Mode { name: None, places: rows.columns.as_ref().map(names) },
        ];
        let shape = vec![rows.count(), rows.shape[0]];
        let reader = Box::new(OneSample(rows.reader));
        let grouping = Grouping::one(None, 1);
        Ok(OpenedInput {
            shape,
            grouping,
            modes,
            columns: None,
            layout: Layout::Files,
            reader,
            ..rows
        })
    }

    /// The header of a matrix, with the column that names its rows as that of identifiers.
    fn header(&self, text: &TextFile, context: &mut OpenContext) -> Result<TableHeader> {
        let options = context.options;
        let path = text.path();
        let (delimiter, rows) = find_delimiter(text)?;
        let top = &rows[0].cells;
        let markers = MissingMarkers::new(&options.na_values);
        // What a table of samples warns of is settled here by the other matrix.
        let doubts = &mut Vec::new();
        let mut header = if are_known_numbers(&names(&top[1..]), &self.top) {
            TableHeader::new(path, delimiter, &rows, 0)?
        } else if let Some(header) = TableHeader::absent_above_gaps(text, &markers, doubts)? {
            header
        } else {
            TableHeader::without_group(text, &[], doubts)?
        };
        let first_cells = |header: &TableHeader| {
            names(rows.iter().filter(|row| row.line > header.line).map(|row| &row.cells[0]))
        };
        let has_words = first_cells(&header).iter().all(|cell| is_word(cell, options));
        let is_numbered = header.named && header.names[1..].iter().all(|name| is_number(name));
        let is_unlike_other =
            !self.top.is_empty() && !names(&top[1..]).iter().all(|name| self.top.contains(name));
        if is_numbered && has_words && is_unlike_other && !is_index(&header.names[0]) {
            // The first row is a name and values that happen to rise.
            header = TableHeader::absent(delimiter, 0, header.names.len());
        }
        header.second_header = None;

        let left = first_cells(&header);
        let corner = &header.names[0];
        let has_corner = header.named && (is_index(corner) || is_numbered && !is_number(corner));
        let is_left_out = !options.columns.is_empty() || options.drop_columns.contains(corner);
        if let Some(column) = &options.id_column {
            header.id = Some(header.require_column(column, Field::IdColumn, path)?);
        } else if has_corner || has_words || are_known_numbers(&left, &self.left) {
            header.id = (!options.drop_columns.contains(corner)).then_some(0);
        } else if header.named && !is_left_out && left.len() >= FEWEST_ON_AN_AXIS {
            let steps = Steps::of(left.iter().map(|cell| number(cell).unwrap_or(f64::NAN)));
            context
                .warnings
                .extend(steps.are_even().then(|| Warning::AxisOfMatrix(corner.clone())));
        }
        Ok(header)
    }
}

fn names<'a>(cells: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    cells.into_iter().map(|cell| place_name(cell, Decimal::Comma)).collect()
}

fn is_word(cell: &str, options: &Options) -> bool {
    !is_number(cell) && !MissingMarkers::new(&options.na_values).has_text(cell)
}

/// Whether `cells` are numbers that rise or fall, and follow each other in the margin of an `other` matrix too.
fn are_known_numbers(cells: &[String], other: &[String]) -> bool {
    let Some(numbers) = Option::<Vec<_>>::from_iter(cells.iter().map(|cell| number(cell))) else {
        return false;
    };
    let is_axis = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    cells.len() > 1 && is_axis && other.windows(cells.len()).any(|run| run == cells)
}

/// All rows of a table as one sample.
#[derive(Debug)]
struct OneSample(Box<dyn Reader>);

impl Reader for OneSample {
    fn chunks(&self, _: usize) -> Chunks<'_> {
        let load = || {
            let mut values = Vec::new();
            for chunk in self.0.chunks(usize::MAX) {
                values.extend((chunk?.load)()?.widened());
            }
            Ok(RawValues::narrowed(&values))
        };
        Box::new(std::iter::once(Ok(Chunk::new(1, load))))
    }

    fn scratch(&self) -> usize {
        self.0.scratch()
    }
}
