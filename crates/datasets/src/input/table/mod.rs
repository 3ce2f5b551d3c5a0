//! `.csv` and `.tsv` files: one sample a row, and perhaps a column that names its group.
//!
//! Opening parses every block in parallel and keeps the numbers, so that passes parse nothing. A
//! table too large for the cache is parsed again in each.

mod columns;
mod header;
mod parser;

use rayon::prelude::*;

use self::header::Header;
use self::parser::{Findings, Parser, Rows};

use super::survey::{Layout, Opening, Part, Parts, Reader, Survey, parts};
use crate::census::{Census, Grouping};
use crate::cure::{Cure, Field};
use crate::error::{At, Result, malformed, misuse};
use crate::gaps::{Marks, Missing};
use crate::input_file::{CHANGED, InputFile};
use crate::raw::Raw;
use crate::spool::{Kept, Spool, Tape};
use crate::text::{Block, Blocks, Decimal, TextFile};

/// The blocks that each thread parses while the next ones are read.
const BLOCKS_A_THREAD: usize = 8;

#[derive(Debug)]
struct Table {
    file: TextFile,
    parser: Parser,
    /// The values of a sample, as places among the parser's columns.
    selected: Vec<usize>,
    cache: Spool,
    /// For each block, its number of rows and its numbers in the cache.
    blocks: Vec<(usize, Option<Kept>)>,
}

/// What a reading of all rows gives beside their numbers.
struct Scan {
    census: Census,
    findings: Findings,
    ids: Tape,
}

pub(super) fn survey(place: InputFile<'static>, opening: &mut Opening) -> Result<Survey> {
    let options = opening.options;
    let path = place.path();
    let used = [
        Field::Group,
        Field::GroupColumn,
        Field::DropColumns,
        Field::IdColumn,
        Field::Decimal,
        Field::Encoding,
        Field::NaValues,
    ];
    options.only(&used, path, "a table")?;
    let one = options.one_group(path)?;
    let warnings = &mut opening.warnings;
    let file = TextFile::open(place.clone(), options.encoding.as_deref(), warnings)?;
    let id = options.id_column.as_slice();
    let marks = Marks::new(&options.na_values);
    let gappy = options.missing == Missing::Fill && options.group_column.is_none();
    let headerless = gappy.then(|| Header::absent_above_gaps(&file, &marks)).transpose()?.flatten();
    let mut header = match &options.group_column {
        Some(_) if one.is_some() => {
            return misuse(
                path,
                "a column names the groups, so the rows are not one group",
                Cure::Unset(Field::Group),
            );
        }
        Some(column) => Header::with_group(&file, column)?,
        None if let Some(header) = headerless => header,
        None => Header::without_group(
            &file,
            if id.is_empty() {
                options.expected_columns.as_deref().unwrap_or_default()
            } else {
                id
            },
            warnings,
        )?,
    };
    id.iter().try_for_each(|column| header.identify(column, path))?;
    let wanted = columns::wanted(path, &header, options, warnings)?;

    let mut table = Table::new(file, header, &wanted.places, opening);
    let scratch = table.scratch() * BLOCKS_A_THREAD;
    let Scan { census, findings, ids } =
        options.memory_limit.confine(scratch as f64, || table.scan_under_its_mark(opening))?;
    let warnings = &mut opening.warnings;
    table.check_rows(&census, &findings)?;
    let Parser { header, columns: parsed, .. } = &table.parser;
    let values = columns::numeric(path, &table.parser, &findings, wanted, warnings)?;
    table.selected =
        values.iter().map(|at| parsed.binary_search(at).expect("it was parsed")).collect();
    let grouping = match header.group {
        Some(_) => census.finish(warnings).at(path)?,
        None => Grouping::one(one, findings.rows),
    };
    Ok(Survey {
        shape: vec![values.len()],
        grouping,
        columns: header.named.then(|| columns::names(header, &values)),
        files: vec![place],
        layout: if header.id.is_some() { Layout::Identified(ids) } else { Layout::Rows },
        reader: Box::new(table),
    })
}

impl Table {
    fn new(file: TextFile, header: Header, wanted: &[usize], opening: &Opening) -> Self {
        let mut columns = wanted.to_vec();
        columns.sort_unstable();
        let parser = Parser {
            header,
            columns,
            decimal: Decimal::Point,
            marks: Marks::new(&opening.options.na_values),
            missing: opening.options.missing,
        };
        Self {
            file,
            parser,
            selected: Vec::new(),
            cache: opening.spool.clone(),
            blocks: Vec::new(),
        }
    }

    fn text(&self) -> Result<Blocks> {
        Blocks::open(&self.file, self.parser.header.delimiter, self.parser.header.names.len())
    }

    /// Scans under the given decimal mark, or under that of the first block, and once more if the
    /// whole table has the other.
    fn scan_under_its_mark(&mut self, opening: &Opening) -> Result<Scan> {
        if let Some(mark) = opening.options.decimal {
            return self.scan(mark, opening);
        }
        let delimiter = self.parser.header.delimiter;
        let first = self.text()?.next().and_then(|block| self.parser.parse(&block.ok()?).ok());
        let guess =
            first.and_then(|rows| rows.findings.evidence.decide(delimiter, self.file.path()).ok());
        let scan = self.scan(guess.unwrap_or(Decimal::Point), opening)?;
        match scan.findings.evidence.decide(delimiter, self.file.path())? {
            mark if mark == self.parser.decimal => Ok(scan),
            mark => self.scan(mark, opening),
        }
    }

    /// Parses every block and fills the cache.
    fn scan(&mut self, decimal: Decimal, opening: &Opening) -> Result<Scan> {
        self.parser.decimal = decimal;

        self.blocks.clear();
        let path = self.file.path();
        let mut census = Census::new(opening.tape());
        let mut findings = Findings::default();
        let mut ids = opening.tape();
        let mut text = self.text()?;
        let mut read =
            || Vec::from_iter(text.by_ref().take(BLOCKS_A_THREAD * rayon::current_num_threads()));
        let parse = |block: std::io::Result<Block>| {
            let mut rows = self.parser.parse(&block?)?;
            let kept = self.cache.keep(&Raw::narrowed(&std::mem::take(&mut rows.values)));
            Ok((rows, kept))
        };
        let mut blocks = read();
        while !blocks.is_empty() {
            let parsed: Vec<std::io::Result<_>>;
            (blocks, parsed) =
                rayon::join(&mut read, || blocks.into_par_iter().map(parse).collect());
            for block in parsed {
                let (Rows { labels, groups, ids: more_ids, findings: more, .. }, kept) =
                    block.at(path)?;
                let numbers: Vec<_> = labels.into_iter().map(|label| census.id(label)).collect();
                groups.into_iter().try_for_each(|group| census.push(numbers[group])).at(path)?;
                ids.push(&more_ids).at(path)?;
                self.blocks.push((more.rows, kept));
                findings.merge(more);
            }
        }
        Ok(Scan { census, findings, ids })
    }

    /// Fails unless there are rows, and they alone are the samples.
    fn check_rows(&self, census: &Census, findings: &Findings) -> Result<()> {
        let path = self.file.path();
        let header = &self.parser.header;
        if findings.rows == 0 {
            return Err(mcca_core::Error::NoSamples).at(path);
        }
        let label = header.group.and_then(|at| crate::names::clean(&header.names[at]).ok());
        if header.is_a_sample(label.is_some_and(|label| census.count(&label) > 0)) {
            let line = header.line;
            return malformed(
                path,
                format!(
                    "the first row, line {line}, looks like data and not like a header; put a row with the columns' names above it"
                ),
            );
        }
        columns::check_summaries(path, census, findings)
    }

    fn select(&self, raw: Raw) -> Raw {
        raw.select(&self.selected, self.parser.columns.len())
    }

    fn parse_again(&self, block: &Block, count: usize) -> Result<Raw> {
        let rows = self.parser.parse(block).at(self.file.path())?;
        let sound = self.selected.iter().all(|&at| rows.findings.columns[at].fault.is_none());
        if rows.findings.rows != count || !sound {
            return malformed(self.file.path(), CHANGED);
        }
        Ok(self.select(Raw::narrowed(&rows.values)))
    }
}

impl Reader for Table {
    /// A block's text and numbers, and what it says of each column.
    fn scratch(&self) -> usize {
        (1 << 17) + 16 * self.parser.columns.len()
    }

    fn parts(&self, _: usize) -> Parts<'_> {
        let path = self.file.path();
        parts(|| {
            let cached = self.blocks.iter().all(|(_, kept)| kept.is_some());
            let mut text = if cached { None } else { Some(self.text()?) };
            let part = move |&(count, kept): &(usize, Option<Kept>)| {
                let block = text.as_mut().and_then(Blocks::next).transpose().at(path)?;
                Ok(Part::new(count, move || match (kept, block) {
                    (Some(kept), _) => Ok(self.select(self.cache.fetch(kept).at(path)?)),
                    (None, Some(block)) => self.parse_again(&block, count),
                    (None, None) => malformed(path, CHANGED),
                }))
            };
            Ok(self
                .blocks
                .iter()
                .map(part)
                .filter(|part: &Result<Part>| !matches!(part, Ok(Part { count: 0, .. }))))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_are_not_in_the_cache_are_parsed_again_to_the_same_numbers() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let rows = (0..60_000).map(|n| format!("{n}.5,\"a\nnote\",{}\n", n % 7));
        std::fs::write(&file, format!("x,note,y\n{}", String::from_iter(rows))).unwrap();
        let text =
            TextFile::open(InputFile::alone(file.path()).unwrap(), None, &mut Vec::new()).unwrap();
        let header = Header::without_group(&text, &[], &mut Vec::new()).unwrap();
        let opening = Opening {
            options: &Default::default(),
            spool: &Spool::default(),
            warnings: Vec::new(),
        };
        let mut table =
            Table { selected: vec![2, 0], ..Table::new(text, header, &[0, 1, 2], &opening) };
        table.scan_under_its_mark(&opening).unwrap();
        assert!(table.blocks.len() > 3);
        table.blocks.iter_mut().step_by(2).for_each(|block| block.1 = None);
        let values = table.parts(1).flat_map(|part| (part.unwrap().load)().unwrap().widened());
        assert!(values.eq((0..60_000).flat_map(|n| [f64::from(n % 7), f64::from(n) + 0.5])));
    }
}
