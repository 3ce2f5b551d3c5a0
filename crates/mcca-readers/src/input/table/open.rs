//! Opening a table, which is CSV or any other delimited text. `header.rs` finds its header, `text/cells.rs` splits its
//! rows, `parser.rs` reads their cells, and `columns.rs` chooses the columns of values.

use mcca_files::{At, Cure, Field, InputFile, Result, Spool, bad_option, malformed_with_cure};

use super::columns::{self, WantedColumns};
use super::header::TableHeader;
use super::long;
use super::places::absent;
use super::scan::{Scan, TableReader};
use crate::grouping::Grouping;
use crate::input::labels::about_subjects;
use crate::input::options::{Mode, Options};
use crate::input::reader::{Layout, OpenContext, OpenedInput};
use crate::missing::{Missing, MissingMarkers};
use crate::text::{Decimal, TextFile};
use crate::warning::Warning;

const OPTIONS_OF_A_TABLE: [Field; 11] = [
    Field::SkipRows,
    Field::Group,
    Field::GroupColumn,
    Field::Columns,
    Field::DropColumns,
    Field::IdColumn,
    Field::SubjectColumn,
    Field::PlaceColumns,
    Field::Decimal,
    Field::Encoding,
    Field::NaValues,
];

/// Opens a table with one sample in each row, or with one value if the options name columns of places.
pub(crate) fn open(file: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    if options.labels.is_some() {
        let problem = "a table's samples are its rows, and one of its columns names their groups. If the \
            samples stand in columns, transpose it first, as pandas.read_table(path, sep=None, index_col=0).T does";
        return bad_option(
            path,
            format!("{problem}. Put the labels into a column"),
            Cure::Set(Field::GroupColumn),
        );
    }
    options.allow_only(&OPTIONS_OF_A_TABLE, path, "a table")?;
    let text = text_of(&file, context)?;
    let header = find_header(&text, options, &mut context.warnings)?;
    if let Some((line, cell)) = &header.fraction_in_corner_column
        && header.label_columns().all(|label| label > 0)
    {
        let reason = format!(
            "line {line}: column 1 holds {cell:?} but has no name in the header; name it or delete it. If the table is one matrix, say so"
        );
        return malformed_with_cure(path, reason, Cure::SetTo(Field::EachFile, "sample".into()));
    }
    if header.places.is_empty() {
        let wanted = columns::wanted(path, &header, options, &mut context.warnings)?;
        return open_rows(file, text, header, wanted, context);
    }
    // The rows may have gaps, since a value that no sample has is none. Any expected columns are places.
    let of_rows =
        Options { missing: Missing::Fill, expected_columns: None, shape: None, ..options.clone() };
    let mut row_context = OpenContext { options: &of_rows, warnings: Vec::new(), ..*context };
    let wanted = columns::wanted(path, &header, &of_rows, &mut context.warnings)?;
    let (table, scan) = scan_values(text, header, wanted, &mut row_context)?;
    context.warnings.append(&mut row_context.warnings);
    long::gather(file, &table, scan, context)
}

/// The modes to expect of each of these `files`. If they are long tables with missing values, that is every place that
/// any of them has.
pub(crate) fn places_of_all(files: &[InputFile<'static>], options: &Options) -> Result<Vec<Mode>> {
    let may_differ = !options.place_columns.is_empty() && options.missing == Missing::Fill;
    let mut all = options.expected_modes.clone();
    if !may_differ || !all.is_empty() || files.len() < 2 {
        return Ok(all);
    }
    for file in files {
        let mut context = OpenContext { options, spool: &Spool::default(), warnings: Vec::new() };
        let mut modes = open(file.clone(), &mut context)?.modes;
        modes.truncate(options.place_columns.len());
        if all.is_empty() {
            all.clone_from(&modes);
        }
        for (known, own) in all.iter_mut().filter_map(|mode| mode.places.as_mut()).zip(modes) {
            known.extend(absent(&own.places.unwrap_or_default(), known, options));
        }
    }
    Ok(all)
}

pub(super) fn text_of(file: &InputFile<'static>, context: &mut OpenContext) -> Result<TextFile> {
    let encoding = context.options.encoding.as_deref();
    TextFile::open(file.clone(), encoding, &mut context.warnings)?
        .into_table(context.options.skip_rows)
}

/// Finds the header, and in it the columns that the options name.
fn find_header(
    text: &TextFile,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<TableHeader> {
    let path = text.path();
    let labels = options.id_column.iter().chain(&options.subject_column);
    let named =
        Vec::from_iter(labels.chain(&options.place_columns).chain(&options.columns).cloned());
    let expected = options.expected_columns.as_deref().unwrap_or_default();
    let known_names = if named.is_empty() { expected } else { &named };
    let markers = MissingMarkers::new(&options.na_values);
    let mut header = match &options.group_column {
        Some(_) if options.group.is_some() => {
            let reason = "a column names the groups, so the rows are not one group";
            return bad_option(path, reason, Cure::Unset(Field::Group));
        }
        Some(column) => TableHeader::with_group(text, column)?,
        None if options.missing == Missing::Fill
            && let Some(header) = TableHeader::absent_above_gaps(text, &markers, warnings)? =>
        {
            header
        }
        None => TableHeader::without_group(text, known_names, warnings)?,
    };
    if let Some(column) = &options.id_column {
        header.id = Some(header.require_column(column, Field::IdColumn, path)?);
    }
    if let Some(column) = &options.subject_column {
        header.subject = Some(header.require_column(column, Field::SubjectColumn, path)?);
    }
    for column in &options.place_columns {
        let at = header.require_column(column, Field::PlaceColumns, path)?;
        if header.label_columns().any(|label| label == at) {
            let reason =
                format!("the column {column:?} is listed twice, or tells the samples apart");
            return bad_option(path, reason, Cure::Set(Field::PlaceColumns));
        }
        header.places.push(at);
    }
    Ok(header)
}

/// Parses all rows, and makes the reader give those of the `wanted` columns that hold numbers.
fn scan_values(
    text: TextFile,
    header: TableHeader,
    wanted: WantedColumns,
    context: &mut OpenContext,
) -> Result<(TableReader, Scan)> {
    let options = context.options;
    let path = text.path().to_owned();
    let by_name = wanted.by_name;
    let mut table = TableReader::new(text, header, &wanted.positions, context);
    let scan = table.scan_all(context)?;
    let warnings = &mut context.warnings;
    let parser = &table.parser;
    let values = columns::numeric(&path, parser, &scan.stats, wanted, options, warnings)?;
    warnings.extend(parser.header.second_header.map(|line| Warning::SecondHeader(path, line)));
    if parser.decimal == Decimal::Comma {
        warnings.extend(split_marker(&options.na_values));
    }
    if !by_name && parser.header.places.is_empty() {
        warnings.extend(table.cycling_column(&values));
    }
    let among_parsed = |at| parser.columns.binary_search(at).expect("it was parsed");
    table.selected = values.iter().map(among_parsed).collect();
    Ok((table, scan))
}

/// Opens the rows below a `header` as samples.
pub(super) fn open_rows(
    file: InputFile<'static>,
    text: TextFile,
    header: TableHeader,
    wanted: WantedColumns,
    context: &mut OpenContext,
) -> Result<OpenedInput> {
    let path = file.path();
    let columns_moved = wanted.moved;
    let (table, Scan { counter, subjects, stats, ids, .. }) =
        scan_values(text, header, wanted, context)?;
    let header = &table.parser.header;
    let grouping = match header.group {
        Some(_) => counter.finish(&mut context.warnings).at(path)?,
        None => Grouping::one(context.options.one_group(path)?, stats.rows),
    };
    let mut of_subjects = Vec::new();
    let subjects =
        header.subject.map(|_| subjects.finish(&mut of_subjects)).transpose().at(path)?;
    context.warnings.extend(about_subjects(of_subjects));
    Ok(OpenedInput {
        shape: vec![table.selected.len()],
        grouping,
        subjects,
        columns: header.named.then(|| table.value_names()),
        columns_moved,
        modes: Vec::new(),
        layout: if header.id.is_some() { Layout::Identified(ids) } else { Layout::Rows },
        files: vec![file],
        reader: Box::new(table),
    })
}

/// Warns if two markers of missing values may be one number that a list has split at its decimal comma.
fn split_marker(markers: &[String]) -> Option<Warning> {
    let is_whole = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_split =
        |pair: &&[String]| is_whole(pair[0].trim_start_matches('-')) && is_whole(&pair[1]);
    let pair = markers.windows(2).find(is_split)?;
    Some(Warning::SplitMarker(pair[0].clone(), pair[1].clone()))
}
