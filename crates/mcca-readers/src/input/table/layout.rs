//! Where the values of a folder's matrices begin, and how many rows they have. It is decided once for all files.

use std::collections::HashSet;

use mcca_files::{Cure, Field, Result, malformed_with_cure};

use super::margins::{Margin, are_names, distinct};
use super::outline::Outline;
use super::top::Row;
use crate::input::options::Options;
use crate::missing::MissingMarkers;
use crate::text::{is_index, is_number};
use crate::warning::{Warning, abbreviated};

/// How the matrices are laid out. Words in a file's first row or column are names whatever the others have.
#[derive(Default)]
pub(crate) struct MatrixLayout {
    /// Whether numbers in the first row are names, and whether those in the first column are.
    numbers_name_columns: bool,
    numbers_name_rows: bool,
    /// The names that some rows have. They tell a first row with missing values from a title.
    row_names: HashSet<String>,
    /// The size of a matrix without names, whose empty cells may be missing values or only space.
    pub(super) rows: usize,
    pub(super) columns: usize,
}

/// Where the values of one file begin.
#[derive(Debug, PartialEq)]
pub(super) struct Start {
    /// The first of the outline's top rows that is no title.
    pub row: usize,
    pub has_header: bool,
    pub has_row_names: bool,
}

/// What a file's first row or column shows by itself.
enum Sign {
    Names,
    Values,
    Numbers(Margin),
}

impl MatrixLayout {
    /// Decides from the `outlines` of some of the files. Fails if only an option can tell.
    pub(super) fn decide(
        outlines: &[Outline],
        options: &Options,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let files = Vec::from_iter(
            outlines.iter().map(|outline| File::new(outline, options, outlines.len() == 1)),
        );
        let expected = |k: usize| options.expected_modes.get(k)?.places.as_deref();
        let mut layout = Self::default();
        let of_first_rows = files.iter().map(File::first_row);
        layout.numbers_name_columns =
            settle(of_first_rows, expected(1), &outlines[0], Field::Header)?;
        let of_first_columns = files.iter().map(|file| file.first_column(layout.has_header(file)));
        layout.numbers_name_rows =
            settle(of_first_columns, expected(0), &outlines[0], Field::RowNames)?;

        let in_files =
            outlines.iter().flat_map(|own| own.below(own.top[own.widest].line - 1).flatten());
        layout.row_names = in_files.chain(expected(0).unwrap_or_default()).cloned().collect();
        layout.columns = outlines.iter().map(|outline| outline.width).max().unwrap_or(0);
        layout.rows = layout.count_rows(outlines, options, warnings);
        Ok(layout)
    }

    pub(super) fn start(&self, outline: &Outline, options: &Options) -> Start {
        let file = File::new(outline, options, false);
        let has_header = self.has_header(&file);
        let has_row_names = file.first_column(has_header).are_names(self.numbers_name_rows);
        let is_name = |row: &Row| {
            let is_known = self.row_names.contains(&row.cells[0]);
            has_row_names && (is_known || row.is_like_sample(&outline.top[outline.widest]))
        };
        let row = if has_header { outline.widest } else { file.first_row_of_values(is_name) };
        Start { row, has_header, has_row_names }
    }

    fn has_header(&self, file: &File) -> bool {
        file.first_row().are_names(self.numbers_name_columns)
    }

    /// The number of rows. An empty one counts unless it is space in every file, or some file has too few with it.
    fn count_rows(
        &self,
        outlines: &[Outline],
        options: &Options,
        warnings: &mut Vec<Warning>,
    ) -> usize {
        if let Some(&[rows, _]) = options.expected_shape.as_deref() {
            return rows;
        }
        let starts = outlines.iter().map(|outline| self.start(outline, options));
        let bodies =
            Vec::from_iter(starts.zip(outlines).map(|(start, outline)| start.filled_rows(outline)));
        let filled =
            bodies.iter().map(|body| body.iter().filter(|&&is| is).count()).max().unwrap_or(0);
        let available = bodies.iter().map(Vec::len).min().unwrap_or(0);
        let reach = bodies.iter().map(|body| without_empty_end(body).len()).max().unwrap_or(0);
        let first = without_empty_end(&bodies[0]);
        if bodies.iter().any(|body| without_empty_end(body) != first) {
            return reach.min(available).max(filled);
        }
        let start = self.start(&outlines[0], options);
        if let Some(at) =
            first.iter().position(|&is_filled| !is_filled).filter(|_| !start.has_row_names)
        {
            let lines = &outlines[0].first_cells;
            warnings.push(Warning::EmptyRowOfMatrices(lines[lines.len() - bodies[0].len() + at].0));
        }
        filled
    }
}

impl Start {
    /// The last line above the values.
    pub fn line(&self, outline: &Outline) -> u64 {
        outline.top[..self.row + usize::from(self.has_header)].last().map_or(0, |row| row.line)
    }

    /// For each row of values, whether it has a filled cell.
    pub fn filled_rows(&self, outline: &Outline) -> Vec<bool> {
        outline.below(self.line(outline)).map(Option::is_some).collect()
    }
}

pub(super) fn without_empty_end(filled_rows: &[bool]) -> &[bool] {
    &filled_rows[..filled_rows.iter().rposition(|&is| is).map_or(0, |last| last + 1)]
}

impl Sign {
    fn of(is_names: bool) -> Self {
        if is_names { Self::Names } else { Self::Values }
    }

    fn are_names(&self, numbers_are: bool) -> bool {
        matches!(self, Self::Names) || numbers_are && matches!(self, Self::Numbers(_))
    }
}

/// Whether the numbers among these `signs` are names. If that is not clear, the error points to the option `field`.
fn settle(
    signs: impl Iterator<Item = Sign>,
    expected: Option<&[String]>,
    first: &Outline,
    field: Field,
) -> Result<bool> {
    let mut margins = Vec::new();
    for sign in signs {
        match sign {
            Sign::Names => {}
            Sign::Values => return Ok(false),
            Sign::Numbers(margin) => margins.push(margin),
        }
    }
    if let Some(are_names) = are_names(&margins, expected) {
        return Ok(are_names);
    }
    let (side, named) =
        if field == Field::Header { ("row", "columns") } else { ("column", "rows") };
    let reason = format!(
        "the first {side} of the matrices, with {}, may name their {named} or hold values. Say with yes or no whether it names them",
        abbreviated(&margins[0].cells)
    );
    malformed_with_cure(&first.path, reason, Cure::Set(field))
}

/// One file, as it is judged.
struct File<'a> {
    outline: &'a Outline,
    options: &'a Options,
    markers: MissingMarkers,
    /// Whether there is no other file to compare it with.
    is_alone: bool,
}

impl<'a> File<'a> {
    fn new(outline: &'a Outline, options: &'a Options, is_alone: bool) -> Self {
        Self { outline, options, markers: MissingMarkers::new(&options.na_values), is_alone }
    }

    fn is_word(&self, cell: &str) -> bool {
        !is_number(cell) && !self.markers.has_text(cell)
    }

    fn first_row(&self) -> Sign {
        let Outline { top, widest, width, lacks_corner, .. } = self.outline;
        let row = &top[*widest];
        let [corner, cells @ ..] = &row.cells[..row.cells.len().min(*width)] else {
            return Sign::Values;
        };
        let below = Vec::from_iter(self.outline.below(row.line).flatten());
        let has_words_below = below.iter().any(|cell| self.is_word(cell));
        let heads_numbers =
            self.is_word(corner) && !has_words_below && below.iter().any(|cell| is_number(cell));
        let is_reordered_below = top.get(widest + 1).is_some_and(|next| {
            distinct(&row.cells).is_some_and(|own| Some(own) == distinct(&next.cells))
        });
        if let Some(is_header) = self.options.header {
            return Sign::of(is_header);
        } else if *lacks_corner
            || cells.iter().any(|cell| self.is_word(cell))
            || is_index(corner) && has_words_below
            || heads_numbers && row.numbers().is_empty()
            || self.options.square_matrices
                && (below.len() == *width || is_index(corner) && row.filled() + 1 == *width)
        {
            return Sign::Names;
        } else if cells.iter().any(String::is_empty) || is_reordered_below {
            return Sign::Values;
        }

        let mut margin = Margin {
            corner: Some(corner.clone()).filter(|cell| is_number(cell)),
            cells: cells.into(),
            is_names: None,
        };
        let is_numbering = row.is_counter() || row.is_axis();
        margin.is_names = match corner {
            _ if top[..*widest].iter().any(|above| above.is_like_sample(row)) => Some(false),
            _ if (is_index(corner) || heads_numbers) && is_numbering => Some(true),
            _ if heads_numbers || is_index(corner) && self.is_alone && margin.is_in_order() => None,
            _ if self.markers.has_text(corner) => Some(row.has_one_step()),
            _ => Some(self.is_alone && (row.is_counter() || self.is_word(corner) && row.is_axis())),
        };
        Sign::Numbers(margin)
    }

    fn first_column(&self, has_header: bool) -> Sign {
        let Outline { top, widest, width, lacks_corner, .. } = self.outline;
        let [corner, names @ ..] = &top[*widest].cells[..] else { return Sign::Values };
        let row = if has_header { *widest } else { self.first_row_of_values(|_| false) };
        let line = Start { row, has_header, has_row_names: false }.line(self.outline);
        let cells = Vec::from_iter(self.outline.below(line).flatten().cloned());
        let has_words = cells.iter().any(|cell| self.is_word(cell));
        if let Some(are_names) = self.options.row_names {
            return Sign::of(are_names);
        } else if self.options.id_column.is_some()
            || has_header && (*lacks_corner || is_index(corner))
            || has_words && !cells.iter().any(|cell| is_number(cell))
            || self.options.square_matrices && cells.len() + 1 == *width
        {
            return Sign::Names;
        }

        let mut margin = Margin { corner: None, cells, is_names: Some(false) };
        let is_numbered = names.iter().all(|name| is_number(name) || name.is_empty());
        if has_header && is_numbered && !is_number(corner) {
            margin.is_names = (self.is_alone || margin.is_in_order()).then_some(true);
        } else if has_words {
            margin.is_names = None;
        }
        Sign::Numbers(margin)
    }

    /// The first of the top rows that holds values, if there is no header. Rows with missing values are not among the
    /// widest. One that starts with a word counts if `is_name` says so.
    fn first_row_of_values(&self, is_name: impl Fn(&Row) -> bool) -> usize {
        let Outline { top, widest, width, .. } = self.outline;
        let is_title = |row: &Row| {
            let has_word = row.cells[1..].iter().any(|cell| self.is_word(cell));
            row.cells.len() < *width || has_word || self.is_word(&row.cells[0]) && !is_name(row)
        };
        let widest = widest + usize::from(self.outline.lacks_corner);
        top[..widest].iter().rposition(is_title).map_or(0, |title| title + 1)
    }
}

#[cfg(test)]
mod tests {
    use mcca_files::InputFile;

    use super::*;
    use crate::text::TextFile;

    /// The layout of the first of these `files`, in which `/` ends a line, or the option that an error asks for.
    fn layout_of(files: &str) -> String {
        let outline = |text: &str| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, text.replace('/', "\n")).unwrap();
            Outline::whole(
                &TextFile::open(InputFile::alone(file.path()).unwrap(), None, &mut Vec::new())
                    .unwrap(),
            )
        };
        let options = Options::default();
        let decided =
            Result::<Vec<_>>::from_iter(files.split(" & ").map(outline)).and_then(|outlines| {
                let layout = MatrixLayout::decide(&outlines, &options, &mut Vec::new())?;
                Ok((layout.start(&outlines[0], &options), layout.rows))
            });
        match decided {
            Ok((Start { row, has_header, has_row_names }, rows)) => {
                let names =
                    [("title ", row > 0), ("header ", has_header), ("names ", has_row_names)];
                format!(
                    "{}{rows}",
                    String::from_iter(names.iter().filter(|(_, is)| *is).map(|(name, _)| *name))
                )
            }
            Err(error) => format!("{:?}", error.cure()),
        }
    }

    #[test]
    fn each_layout_is_told_or_asked_for() {
        for (files, expected) in [
            ("5,1,8/2,9,4 & 7,3,3/1,6,2", "2"),
            ("a,b,c/5,1,8/2,9,4", "header 2"),
            (",a,b/3,1,8/1,9,4", "header names 2"),
            ("a,b/x,1,8/y,9,4", "header names 2"),
            ("ion,a,b/K,1,8/Na,9,4", "header names 2"),
            ("K,Na/1,8/9,4", "header 2"),
            (
                "Scan,,,/nm,400,410,420/x,5,1,8/y,2,9,4 & Scan,,,/nm,400,410,420/x,7,3,3/y,1,6,2",
                "title header names 2",
            ),
            ("Scan, of a, pond, in May/5,1/2,9/4,4", "title 3"),
            ("400,410,420/5,1,8/2,9,4 & 420,410,400/7,3,3/1,6,2", "header 2"),
            ("nm,a/400,1/410,9/420,2 & nm,a/420,3/410,6/400,5", "header names 3"),
            ("3,1,2/5,1,4 & 5,1,2/1,1,2 & 2,2,4/3,5,1 & 4,4,4/4,2,2", "2"),
            ("1,2,3/3,1,2/2,1,3 & 1,2,3/2,3,1/2,1,3", "3"),
            ("x,,3/y,9,4/z,1,1 & x,5,3/y,2,2/z,7,1", "names 3"),
            ("Run,,/x,5,3/y,9,4 & Run,,/x,2,3/y,2,2", "title names 2"),
            ("a,b/,/5,1/2,9 & a,b/7,3/1,6/, & a,b/4,4/,/3,8", "header 3"),
            ("a,b/5,1/2,9/,/, & a,b/7,3/,/1,6 & a,b/4,4/3,8", "header 2"),
            (
                "7,3,9,5/.1,.2,.4,.1/.5,.3,.1,.1 & 7,3,9,5/.3,.1,.4,.2/.2,.2,.6,.3",
                "Some(Set(Header))",
            ),
            ("a,b/7,.1/3,.5/5,.2 & a,b/7,.4/3,.3/5,.6", "Some(Set(RowNames))"),
            ("a,b/1.5,1/2.x,9/.7,2 & a,b/3,1/.1,9/8,2 & a,b/2,1/2,9/6,2", "header 3"),
            ("a,b/1.5,1/2.x,9/.7,2", "Some(Set(RowNames))"),
        ] {
            assert_eq!(layout_of(files), expected, "{files}");
        }
    }
}
