//! A table that is one matrix. Its header and its first column may name its places.

use mcca_files::{At, Cure, Field, InputFile, RawValues, Result, malformed_with_cure};

use super::columns;
use super::header::TableHeader;
use super::layout::{MatrixLayout, Start, without_empty_end};
use super::open::{open_rows, text_of};
use super::outline::Outline;
use super::steps::Steps;
use super::top::{Row, check_no_sample_above};
use crate::grouping::Grouping;
use crate::input::options::{Mode, Options};
use crate::input::reader::{
    Chunk, Chunks, Layout, OpenContext, OpenedInput, Reader, identifiers_on,
};
use crate::missing::{Missing, MissingMarkers};
use crate::names::{number, place_name};
use crate::text::{Decimal, is_index, is_number};
use crate::warning::Warning;

/// The most files that the layout of all is decided from. They are spread over the list.
const FILES_TO_JUDGE: usize = 8;

/// The fewest rows in which even steps suggest that the first column is an axis.
const FEWEST_ON_AN_AXIS: usize = 10;

impl MatrixLayout {
    /// The layout of the matrices in these `files`.
    pub(crate) fn of(files: &[InputFile<'static>], context: &mut OpenContext) -> Result<Self> {
        let outline = |file| {
            Outline::whole(&text_of(file, &mut OpenContext { warnings: Vec::new(), ..*context })?)
        };
        let judged = files.iter().step_by(files.len().div_ceil(FILES_TO_JUDGE));
        let outlines = judged.map(outline).collect::<Result<Vec<_>>>()?;
        Self::decide(&outlines, context.options, &mut context.warnings)
    }

    /// Opens `file` as one sample.
    pub(crate) fn open(
        &self,
        file: InputFile<'static>,
        context: &mut OpenContext,
    ) -> Result<OpenedInput> {
        let path = file.path();
        let text = text_of(&file, context)?;
        let outline = Outline::of_top(&text)?;
        let start = self.start(&outline, context.options);
        let header = self.header(&outline, &start, context)?;
        let open = |keep_empty_rows| {
            // A matrix may have gaps, since a value that no sample has is none.
            let options = &Options {
                missing: Missing::Fill,
                keep_empty_rows,
                expected_columns: None,
                ..context.options.clone()
            };
            let mut own = OpenContext { options, warnings: Vec::new(), ..*context };
            let mut wanted = columns::wanted(path, &header, options, &mut own.warnings)?;
            // No column is taken for an identifier or an axis, or left out for its words.
            wanted.by_name = true;
            open_rows(file.clone(), text.clone(), header.clone(), wanted, &mut own)
                .map(|rows| (rows, own.warnings))
        };
        let (mut rows, warnings) = open(false)?;
        let mut count = rows.count();
        if count < self.rows && !start.has_row_names {
            let filled_rows = start.filled_rows(&Outline::whole(&text)?);
            if (without_empty_end(&filled_rows).len()..=filled_rows.len()).contains(&self.rows) {
                (rows, _) = open(true)?;
                count = self.rows.min(rows.count());
            }
        }
        context.warnings.extend(warnings);

        let row_names = match &rows.layout {
            Layout::Identified(tape) => {
                Some(identifiers_on(tape).collect::<std::io::Result<Vec<_>>>().at(path)?)
            }
            _ => None,
        };
        let is_name = |name: &String| {
            !is_index(name) && is_word(name, context.options) && !name.contains(['\\', '/'])
        };
        let corner = header.id.map(|at| header.names[at].clone());
        let modes = vec![
            Mode { name: corner.filter(is_name), places: row_names.as_deref().map(names) },
            Mode { name: None, places: rows.columns.as_deref().map(names) },
        ];
        let shape = vec![count, rows.shape[0]];
        let reader = Box::new(OneSample { rows: rows.reader, width: count * shape[1] });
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
    fn header(
        &self,
        outline: &Outline,
        start: &Start,
        context: &mut OpenContext,
    ) -> Result<TableHeader> {
        let options = context.options;
        let Outline { path, delimiter, top, .. } = outline;
        let mut header = if start.has_header {
            check_one_header(outline, options)?;
            TableHeader::new(path, *delimiter, top, start.row)?
        } else {
            check_no_sample_above(path, top, start.row)?;
            let width = self.columns.min(top[start.row].cells.len()).max(outline.width);
            TableHeader::absent(*delimiter, start.line(outline), width)
        };
        header.second_header = None;

        let corner = header.names[0].clone();
        let is_dropped = options.drop_columns.contains(&corner);
        if let Some(column) = &options.id_column {
            header.id = Some(header.require_column(column, Field::IdColumn, path)?);
        } else if start.has_row_names {
            header.id = (!is_dropped).then_some(0);
        } else if is_index(&corner) {
            header.names[0] = "first".into();
            header.index_columns.clear();
        } else if header.named
            && options.row_names.is_none()
            && options.columns.is_empty()
            && !is_dropped
        {
            let first_cells = Vec::from_iter(outline.below(header.line).flatten().cloned());
            let steps =
                Steps::of(names(&first_cells).iter().map(|cell| number(cell).unwrap_or(f64::NAN)));
            let is_like_axis = first_cells.len() >= FEWEST_ON_AN_AXIS && steps.are_even();
            context.warnings.extend(is_like_axis.then_some(Warning::AxisOfMatrix(corner)));
        }
        Ok(header)
    }
}

/// Fails if the row below the header has words where the next one has none. The header is then a title, or has two rows.
fn check_one_header(outline: &Outline, options: &Options) -> Result<()> {
    let has_word = |row: &Row| row.cells[1..].iter().any(|cell| is_word(cell, options));
    match &outline.top[outline.widest..] {
        [header, second, third, ..]
            if has_word(second) && !has_word(third) && second.numbers().is_empty() =>
        {
            let reason = format!(
                "line {} has words too, below the header. If it is the true header, leave out the lines above it",
                second.line
            );
            malformed_with_cure(
                &outline.path,
                reason,
                Cure::SetTo(Field::SkipRows, header.line.to_string()),
            )
        }
        _ => Ok(()),
    }
}

fn names(cells: &[String]) -> Vec<String> {
    cells.iter().map(|cell| place_name(cell, Decimal::Comma)).collect()
}

fn is_word(cell: &str, options: &Options) -> bool {
    !is_number(cell) && !MissingMarkers::new(&options.na_values).has_text(cell)
}

/// The first `width` values in the `rows` of a table, as one sample.
#[derive(Debug)]
struct OneSample {
    rows: Box<dyn Reader>,
    width: usize,
}

impl Reader for OneSample {
    fn chunks(&self, _: usize) -> Chunks<'_> {
        let load = || {
            let mut values = Vec::new();
            for chunk in self.rows.chunks(usize::MAX) {
                values.extend((chunk?.load)()?.widened());
            }
            Ok(RawValues::narrowed(&values[..self.width]))
        };
        Box::new(std::iter::once(Ok(Chunk::new(1, load))))
    }

    fn scratch(&self) -> usize {
        self.rows.scratch()
    }
}
