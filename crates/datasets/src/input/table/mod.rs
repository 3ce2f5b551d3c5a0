//! `.csv` and `.tsv` files: one sample a row, and perhaps a column that names its group.
//!
//! Opening parses every block in parallel and keeps the numbers, so that passes parse nothing. A
//! table too large for the cache is parsed again in each.

mod columns;
mod header;
mod parser;
mod steps;

use rayon::prelude::*;

use self::header::TableHeader;
use self::parser::{CellStats, Parser};

use super::labels::about_subjects;
use super::reader::{
    Chunk, Chunks, Layout, OpenContext, OpenedInput, Reader, TableText, try_chunks,
};
use crate::cure::{Cure, Field};
use crate::error::{At, Result, bad_option, malformed};
use crate::grouping::{GroupCounter, Grouping};
use crate::input_file::{CHANGED, InputFile};
use crate::missing::{Missing, MissingMarkers};
use crate::raw::RawValues;
use crate::spool::{CacheEntry, Spool, Tape};
use crate::text::{Block, Blocks, Decimal, TextFile};
use crate::warning::Warning;

/// The blocks that each thread parses while the next ones are read.
const BLOCKS_A_THREAD: usize = 8;

/// Reads a table's samples block by block, from the cache or by parsing the text again.
#[derive(Debug)]
struct TableReader {
    text_file: TextFile,
    parser: Parser,
    /// The columns that make up a sample, in order, as indices into `parser.columns`.
    selected: Vec<usize>,
    cache: Spool,
    /// For each block, its number of rows, and where its numbers are in the cache if they fitted.
    blocks: Vec<(usize, Option<CacheEntry>)>,
}

/// What parsing all rows yields beside their numbers: their labels, statistics and identifiers.
struct Scan {
    counter: GroupCounter,
    subjects: GroupCounter,
    stats: CellStats,
    ids: Tape,
}

/// Opens a table: finds its header, parses every row, and chooses the columns of values.
pub(super) fn open(file: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    let used = [
        Field::Group,
        Field::GroupColumn,
        Field::Columns,
        Field::DropColumns,
        Field::IdColumn,
        Field::SubjectColumn,
        Field::Decimal,
        Field::Encoding,
        Field::NaValues,
    ];
    if options.labels.is_some() {
        let problem = "a table's samples are its rows, and one of its columns names their groups. If the \
            samples stand in columns, transpose it first, as pandas.read_table(path, sep=None, index_col=0).T does";
        return bad_option(
            path,
            format!("{problem}. Put the labels into a column"),
            Cure::Set(Field::GroupColumn),
        );
    }
    options.allow_only(&used, path, "a table")?;
    let one = options.one_group(path)?;
    let warnings = &mut context.warnings;
    let text_file = TextFile::open(file.clone(), options.encoding.as_deref(), warnings)?;
    let labels = options.id_column.iter().chain(&options.subject_column);
    let named: Vec<_> = labels.chain(&options.columns).cloned().collect();
    let markers = MissingMarkers::new(&options.na_values);
    let gappy = options.missing == Missing::Fill && options.group_column.is_none();
    let headerless =
        if gappy { TableHeader::absent_above_gaps(&text_file, &markers)? } else { None };
    let expected = options.expected_columns.as_deref().unwrap_or_default();
    let known_names = if named.is_empty() { expected } else { &named };
    let mut header = match &options.group_column {
        Some(_) if one.is_some() => {
            return bad_option(
                path,
                "a column names the groups, so the rows are not one group",
                Cure::Unset(Field::Group),
            );
        }
        Some(column) => TableHeader::with_group(&text_file, column)?,
        None if let Some(header) = headerless => header,
        None => TableHeader::without_group(&text_file, known_names, warnings)?,
    };
    if let Some(column) = &options.id_column {
        header.id = Some(header.require_column(column, Field::IdColumn, path)?);
    }
    if let Some(column) = &options.subject_column {
        header.subject = Some(header.require_column(column, Field::SubjectColumn, path)?);
    }
    let wanted = columns::wanted(path, &header, options, warnings)?;
    let columns_moved = wanted.moved;

    let mut table = TableReader::new(text_file, header, &wanted.positions, context);
    let scratch = table.scratch() * BLOCKS_A_THREAD;
    let Scan { counter, subjects, stats, ids } =
        options.memory_limit.confine(scratch as f64, || table.scan_with_decimal_mark(context))?;
    let warnings = &mut context.warnings;
    table.check_rows(&counter, &stats)?;
    let Parser { header, columns: parsed, .. } = &table.parser;
    let values = columns::numeric(path, &table.parser, &stats, wanted, warnings)?;
    warnings.extend(header.second_header.map(|line| Warning::SecondHeader(path.into(), line)));
    if table.parser.decimal == Decimal::Comma {
        warnings.extend(split_marker(&options.na_values));
    }
    table.selected =
        values.iter().map(|at| parsed.binary_search(at).expect("it was parsed")).collect();
    let grouping = match header.group {
        Some(_) => counter.finish(warnings).at(path)?,
        None => Grouping::one(one, stats.rows),
    };
    let mut of_subjects = Vec::new();
    let subjects =
        header.subject.map(|_| subjects.finish(&mut of_subjects)).transpose().at(path)?;
    warnings.extend(about_subjects(of_subjects));
    Ok(OpenedInput {
        shape: vec![values.len()],
        grouping,
        subjects,
        columns: header.named.then(|| columns::names(header, &values)),
        columns_moved,
        files: vec![file],
        layout: if header.id.is_some() { Layout::Identified(ids) } else { Layout::Rows },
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

impl TableReader {
    fn new(
        text_file: TextFile,
        header: TableHeader,
        wanted: &[usize],
        context: &OpenContext,
    ) -> Self {
        let mut columns = wanted.to_vec();
        columns.sort_unstable();
        let needs_labels = header.group.or(header.subject).is_some();
        let parser = Parser {
            keeps_empty_rows: context.options.keep_empty_rows && !needs_labels,
            header,
            columns,
            decimal: Decimal::Point,
            markers: MissingMarkers::new(&context.options.na_values),
            missing: context.options.missing,
        };
        Self {
            text_file,
            parser,
            selected: Vec::new(),
            cache: context.spool.clone(),
            blocks: Vec::new(),
        }
    }

    fn read_blocks(&self) -> Result<Blocks> {
        Blocks::open(&self.text_file, self.parser.header.delimiter, self.parser.header.names.len())
    }

    /// Scans the table with the decimal mark of the options. Without one, it guesses the mark from
    /// the first block, and scans again if the whole table shows the other mark.
    fn scan_with_decimal_mark(&mut self, context: &OpenContext) -> Result<Scan> {
        if let Some(mark) = context.options.decimal {
            return self.scan(mark, context);
        }
        let delimiter = self.parser.header.delimiter;
        let first =
            self.read_blocks()?.next().and_then(|block| self.parser.parse(&block.ok()?).ok());
        let guess = first
            .and_then(|rows| rows.stats.evidence.decide(delimiter, self.text_file.path()).ok());
        let scan = self.scan(guess.unwrap_or(Decimal::Point), context)?;
        match scan.stats.evidence.decide(delimiter, self.text_file.path())? {
            mark if mark == self.parser.decimal => Ok(scan),
            mark => self.scan(mark, context),
        }
    }

    /// Parses every block and fills the cache.
    fn scan(&mut self, decimal: Decimal, context: &OpenContext) -> Result<Scan> {
        self.parser.decimal = decimal;

        self.blocks.clear();
        let path = self.text_file.path();
        let mut counter = GroupCounter::new(context.tape());
        let mut subjects = GroupCounter::new(context.tape());
        let mut stats = CellStats::default();
        let mut ids = context.tape();
        let mut text = self.read_blocks()?;
        let mut read =
            || Vec::from_iter(text.by_ref().take(BLOCKS_A_THREAD * rayon::current_num_threads()));
        let parse = |block: std::io::Result<Block>| {
            let mut rows = self.parser.parse(&block?)?;
            let kept = self.cache.keep(&RawValues::narrowed(&std::mem::take(&mut rows.values)));
            Ok((rows, kept))
        };
        let mut blocks = read();
        while !blocks.is_empty() {
            let parsed: Vec<std::io::Result<_>>;
            (blocks, parsed) =
                rayon::join(&mut read, || blocks.into_par_iter().map(parse).collect());
            for block in parsed {
                let (rows, cached) = block.at(path)?;
                rows.groups.count_in(&mut counter).at(path)?;
                rows.subjects.count_in(&mut subjects).at(path)?;
                ids.push(&rows.ids).at(path)?;
                self.blocks.push((rows.stats.rows, cached));
                stats.merge(rows.stats);
            }
        }
        Ok(Scan { counter, subjects, stats, ids })
    }

    /// Fails if there are no rows, if the header is really a sample, or if a row is a summary.
    fn check_rows(&self, counter: &GroupCounter, stats: &CellStats) -> Result<()> {
        let path = self.text_file.path();
        let header = &self.parser.header;
        if stats.rows == 0 {
            return Err(mcca_core::Error::NoSamples).at(path);
        }
        let label =
            header.group.and_then(|at| crate::names::normalise_label(&header.names[at]).ok());
        if header.is_a_sample(label.is_some_and(|label| counter.count(&label) > 0)) {
            let line = header.line;
            return malformed(
                path,
                format!(
                    "the first row, line {line}, looks like data and not like a header; put a row with the columns' names above it"
                ),
            );
        }
        columns::check_summaries(path, counter, stats)
    }

    fn select(&self, raw: RawValues) -> RawValues {
        raw.select(&self.selected, self.parser.columns.len())
    }

    /// Parses a block that is not in the cache. It had `count` valid rows when the table was
    /// opened, so anything else means that the file has changed.
    fn parse_again(&self, block: &Block, count: usize) -> Result<RawValues> {
        let rows = self.parser.parse(block).at(self.text_file.path())?;
        let sound = self.selected.iter().all(|&at| rows.stats.columns[at].first_fault.is_none());
        if rows.stats.rows != count || !sound {
            return malformed(self.text_file.path(), CHANGED);
        }
        Ok(self.select(RawValues::narrowed(&rows.values)))
    }
}

impl Reader for TableReader {
    /// The memory for a block's text and numbers, and for the statistics of each column.
    fn scratch(&self) -> usize {
        (1 << 17) + 16 * self.parser.columns.len()
    }

    fn table_text(&self) -> Result<Option<TableText<'_>>> {
        let Parser { header, columns, .. } = &self.parser;
        let name =
            |name: &String| if header.named { name.clone() } else { format!("value_{name}") };
        let rows = self.read_blocks()?.flat_map(|block| {
            match block.and_then(|block| self.parser.rows_as_text(&block)).at(self.text_file.path())
            {
                Ok(rows) => rows.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        });
        Ok(Some(TableText {
            header: header.names.iter().map(name).collect(),
            value_columns: self.selected.iter().map(|&at| columns[at]).collect(),
            rows: Box::new(rows),
        }))
    }

    fn chunks(&self, _: usize) -> Chunks<'_> {
        let path = self.text_file.path();
        try_chunks(|| {
            let cached = self.blocks.iter().all(|(_, kept)| kept.is_some());
            let mut text = if cached { None } else { Some(self.read_blocks()?) };
            let chunk = move |&(count, kept): &(usize, Option<CacheEntry>)| {
                let block = text.as_mut().and_then(Blocks::next).transpose().at(path)?;
                Ok(Chunk::new(count, move || match (kept, block) {
                    (Some(kept), _) => Ok(self.select(self.cache.fetch(kept).at(path)?)),
                    (None, Some(block)) => self.parse_again(&block, count),
                    (None, None) => malformed(path, CHANGED),
                }))
            };
            let is_empty = |chunk: &Result<Chunk>| matches!(chunk, Ok(Chunk { count: 0, .. }));
            Ok(self.blocks.iter().map(chunk).filter(move |chunk| !is_empty(chunk)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_are_not_in_the_cache_are_parsed_again_to_the_same_numbers() {
        let text_file = tempfile::NamedTempFile::new().unwrap();
        let rows = (0..60_000).map(|n| format!("{n}.5,\"a\nnote\",{}\n", n % 7));
        std::fs::write(&text_file, format!("x,note,y\n{}", String::from_iter(rows))).unwrap();
        let text =
            TextFile::open(InputFile::alone(text_file.path()).unwrap(), None, &mut Vec::new())
                .unwrap();
        let header = TableHeader::without_group(&text, &[], &mut Vec::new()).unwrap();
        let context = OpenContext {
            options: &Default::default(),
            spool: &Spool::default(),
            warnings: Vec::new(),
        };
        let mut table = TableReader {
            selected: vec![2, 0],
            ..TableReader::new(text, header, &[0, 1, 2], &context)
        };
        table.scan_with_decimal_mark(&context).unwrap();
        assert!(table.blocks.len() > 3);
        for (_, cached) in table.blocks.iter_mut().step_by(2) {
            *cached = None;
        }
        let values = table.chunks(1).flat_map(|chunk| (chunk.unwrap().load)().unwrap().widened());
        assert!(values.eq((0..60_000).flat_map(|n| [f64::from(n % 7), f64::from(n) + 0.5])));
    }
}
