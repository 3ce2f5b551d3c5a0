//! Numbers with either decimal mark, and with separators between thousands.

use std::path::Path;

use mcca_files::{Cure, Field, Result, malformed, malformed_with_cure};

/// The decimal mark of a table's numbers.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The value of `cell`, if it is a number with the given `decimal` mark. Separators between
/// thousands are allowed.
pub(crate) fn parse_number(cell: &str, decimal: Decimal) -> Option<f64> {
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
    if runs.len() != 1 && !grouped {
        return None;
    }
    format!("{sign}{}{point}{fraction}", runs.concat()).parse().ok()
}

/// Whether `cell` is a number under either mark.
pub(crate) fn is_number(cell: &str) -> bool {
    parse_number(cell, Decimal::Point).or_else(|| parse_number(cell, Decimal::Comma)).is_some()
}

/// Whether the `numbers` rise strictly or fall strictly, as wavelengths or times do.
pub(crate) fn rise_or_fall(numbers: &[f64]) -> bool {
    numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b)
}

/// What a table's cells say of its decimal mark: the first cell of each kind, and its line.
#[derive(Default)]
pub(crate) struct DecimalEvidence {
    /// The first cell that is a number only with a decimal point.
    point: Option<(String, u64)>,
    /// The first cell that is a number only with a decimal comma.
    comma: Option<(String, u64)>,
    /// The first cell that is a number under both marks, such as `1.234`.
    either: Option<(String, u64)>,
}

impl DecimalEvidence {
    /// Records what `cell`, on the given `line`, says of the decimal mark.
    pub fn see(&mut self, cell: &str, line: u64) {
        let settled = self.point.is_some() && !cell.contains(',')
            || self.comma.is_some() && !cell.contains('.');
        if settled || !cell.contains(['.', ',']) {
            return;
        }
        let kind = match (parse_number(cell, Decimal::Point), parse_number(cell, Decimal::Comma)) {
            (Some(_), None) => &mut self.point,
            (None, Some(_)) => &mut self.comma,
            (Some(_), Some(_)) => &mut self.either,
            (None, None) => return,
        };
        kind.get_or_insert_with(|| (cell.into(), line));
    }

    /// Whether a cell has shown that the mark is a point.
    pub fn has_point(&self) -> bool {
        self.point.is_some()
    }

    /// Adds what later cells say.
    pub fn merge(&mut self, later: Self) {
        self.point = self.point.take().or(later.point);
        self.comma = self.comma.take().or(later.comma);
        self.either = self.either.take().or(later.either);
    }

    /// The table's decimal mark. If the only evidence is ambiguous, the mark must be the usual one
    /// for the `delimiter`: a comma for semicolons, and otherwise a point. Mixed marks are an
    /// error.
    pub fn decide(&self, delimiter: u8, path: &Path) -> Result<Decimal> {
        match (&self.point, &self.comma, &self.either) {
            (Some((a, i)), Some((b, j)), _) => malformed(
                path,
                format!("the decimal marks are mixed: line {i} has {a:?} and line {j} has {b:?}"),
            ),
            (_, Some(_), _) => Ok(Decimal::Comma),
            (Some(_), ..) | (.., None) => Ok(Decimal::Point),
            (.., Some((cell, line))) => match (delimiter == b';', cell.contains(',')) {
                (true, true) => Ok(Decimal::Comma),
                (false, false) => Ok(Decimal::Point),
                _ => {
                    let reason = format!(
                        "line {line}: {cell:?} may be a fraction or thousands, as the decimal mark is a point or a comma"
                    );
                    malformed_with_cure(path, reason, Cure::Set(Field::Decimal))
                }
            },
        }
    }
}
