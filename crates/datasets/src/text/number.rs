//! Numbers with either decimal mark, and with separators between thousands.

use std::io;

use crate::error::refuse;

/// The decimal mark of a table's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The value of `cell`, if it is a number under this mark.
pub(crate) fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    if (decimal == Decimal::Point || !cell.contains('.'))
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    let (sign, digits) = whole.split_at(usize::from(whole.starts_with(['+', '-'])));
    let runs: Vec<_> = digits.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let grouped = (1..=3).contains(&runs[0].len())
        && !runs[0].starts_with('0')
        && runs[1..].iter().all(|run| run.len() == 3)
        && runs.iter().all(|run| run.bytes().all(|byte| byte.is_ascii_digit()));
    let point = if cell.contains(mark) { "." } else { "" };
    (runs.len() == 1 || grouped)
        .then(|| format!("{sign}{}{point}{fraction}", runs.concat()).parse().ok())?
}

/// What a table's cells say of its decimal mark: the first cell of each kind, and its line.
#[derive(Default)]
pub(crate) struct Evidence {
    point: Option<(String, u64)>,
    comma: Option<(String, u64)>,
    /// Such as `1.234`, which is a number under both marks.
    either: Option<(String, u64)>,
}

impl Evidence {
    pub fn see(&mut self, cell: &str, line: u64) {
        let settled = self.point.is_some() && !cell.contains(',')
            || self.comma.is_some() && !cell.contains('.');
        if settled || !cell.contains(['.', ',']) {
            return;
        }
        let kind = match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (Some(_), None) => &mut self.point,
            (None, Some(_)) => &mut self.comma,
            (Some(_), Some(_)) => &mut self.either,
            (None, None) => return,
        };
        kind.get_or_insert_with(|| (cell.into(), line));
    }

    /// The mark. Where no cell settles it, only the usual one for the delimiter is taken.
    pub fn decide(self, delimiter: u8) -> io::Result<Decimal> {
        match (self.point, self.comma, self.either) {
            (Some((a, i)), Some((b, j)), _) => {
                refuse!("the decimal marks are mixed: line {i} has {a:?} and line {j} has {b:?}")
            }
            (_, Some(_), _) => Ok(Decimal::Comma),
            (Some(_), ..) | (.., None) => Ok(Decimal::Point),
            (.., Some((cell, line))) => match (delimiter == b';', cell.contains(',')) {
                (true, true) => Ok(Decimal::Comma),
                (false, false) => Ok(Decimal::Point),
                _ => refuse!(
                    "line {line}: {cell:?} may be a fraction or thousands; give --decimal point or --decimal comma"
                ),
            },
        }
    }
}
