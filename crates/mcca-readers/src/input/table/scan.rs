//! Parsing all rows of a table. Opening parses every block in parallel and keeps the numbers, so that passes
//! parse nothing. A table too large for the cache is parsed again in each.

use mcca_files::{At, CHANGED, CacheEntry, RawValues, Result, Spool, Tape, malformed};
use rayon::prelude::*;

use super::columns;
use super::header::TableHeader;
use super::parser::{CellStats, Parser};
use super::steps::cycles;
use crate::grouping::GroupCounter;
use crate::input::reader::{Chunk, Chunks, OpenContext, Reader, TableText, try_chunks};
use crate::missing::MissingMarkers;
use crate::text::{Block, Blocks, Decimal, TextFile};
use crate::warning::Warning;

/// The most columns of numbers that a long table has, if its places are words.
const MOST_NUMERIC_BESIDE_WORDS: usize = 3;

/// The blocks that each thread parses while the next ones are read.
const BLOCKS_PER_THREAD: usize = 8;

/// Reads a table's samples block by block, from the cache or by parsing the text again.
#[derive(Debug)]
pub(super) struct TableReader {
    text_file: TextFile,
    pub parser: Parser,
    /// The columns that make up a sample, in order, as indices into `parser.columns`.
    pub selected: Vec<usize>,
    cache: Spool,
    /// For each block, its number of rows, and where its numbers are in the cache if they fitted.
    blocks: Vec<(usize, Option<CacheEntry>)>,
    last_row_name: String,
}

/// What parsing all rows yields beside their numbers: their labels, statistics and identifiers.
pub(super) struct Scan {
    pub counter: GroupCounter,
    pub subjects: GroupCounter,
    /// For a long table, the labels of the identifiers and then of each column of places.
    pub keys: Vec<GroupCounter>,
    pub stats: CellStats,
    pub ids: Tape,
}

impl TableReader {
    pub fn new(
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
            last_row_name: String::new(),
        }
    }

    /// Parses and checks all rows, within the memory limit.
    pub fn scan_all(&mut self, context: &OpenContext) -> Result<Scan> {
        let scratch = (self.scratch() * BLOCKS_PER_THREAD) as f64;
        let memory = context.options.memory_limit;
        let scan = memory.confine(scratch, || self.scan_with_decimal_mark(context))?;
        self.check_rows(&scan.counter, &scan.stats)?;
        self.last_row_name.clone_from(&scan.stats.last_first_cell);
        Ok(scan)
    }

    /// Warns if a column cycles in the first block, while some of the `values` does not. Columns of words are
    /// looked at only beside few values.
    pub fn cycling_column(&self, values: &[usize]) -> Option<Warning> {
        let rows = self.parser.rows_as_text(&self.read_blocks().ok()?.next()?.ok()?).ok()?;
        let does_cycle = |&at: &usize| cycles(rows.iter().map(|row| &*row.cells[at]));
        let few_values = values.len() <= MOST_NUMERIC_BESIDE_WORDS;
        let candidates = if few_values { &self.parser.columns } else { values };
        let found = candidates.iter().copied().find(does_cycle)?;
        let name = self.parser.header.names[found].clone();
        (!values.iter().all(does_cycle)).then_some(Warning::CyclingColumn(name))
    }

    /// The names of the columns of values.
    pub fn value_names(&self) -> Vec<String> {
        let Parser { header, columns, .. } = &self.parser;
        self.selected.iter().map(|&at| header.names[columns[at]].clone()).collect()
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
        let new_counter = |_| GroupCounter::new(context.tape());
        let mut keys = Vec::from_iter((0..self.parser.key_count()).map(new_counter));
        let mut stats = CellStats::default();
        let mut ids = context.tape();
        let mut text = self.read_blocks()?;
        let mut read =
            || Vec::from_iter(text.by_ref().take(BLOCKS_PER_THREAD * rayon::current_num_threads()));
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
                for (labels, counter) in rows.keys.into_iter().zip(&mut keys) {
                    labels.count_in(counter).at(path)?;
                }
                ids.push(&rows.ids).at(path)?;
                self.blocks.push((rows.stats.rows, cached));
                stats.merge(rows.stats);
            }
        }
        Ok(Scan { counter, subjects, keys, stats, ids })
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
        let mut columns = self.selected.iter().map(|&at| &rows.stats.columns[at]);
        let sound = columns.all(|column| column.first_fault.is_none() || column.gaps == count);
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

    fn last_row_name(&self) -> Option<&str> {
        Some(&self.last_row_name)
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
    use mcca_files::InputFile;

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
