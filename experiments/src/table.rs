//! Writes the rows of a table as CSV.

use anyhow::{Result, bail};
use serde::Serialize;
use serde_json::Value;

/// A row of the table that is written to `FILE`.
pub trait Row: Serialize {
    const FILE: &str;
}

/// The name and content of the CSV file of `rows`, or `None` if there are no rows.
pub fn csv<R: Row>(rows: &[R]) -> Result<Option<(String, Vec<u8>)>> {
    let mut out = csv::Writer::from_writer(Vec::new());
    for (at, row) in rows.iter().enumerate() {
        let Value::Object(cells) = serde_json::to_value(row)? else {
            bail!("a row must be a struct")
        };
        if at == 0 {
            out.write_record(cells.keys())?;
        }
        out.write_record(cells.values().map(cell))?;
    }
    Ok((!rows.is_empty()).then_some((R::FILE.into(), out.into_inner()?)))
}

/// Formats one CSV cell. Fractions get ten significant digits, and text is escaped so that a
/// spreadsheet does not run it as a formula.
fn cell(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Null, _) => String::new(),
        (Value::String(text), _) => mcca::spreadsheet_text(text).into(),
        (_, Some(x)) if x.fract() == 0.0 => x.to_string(),
        (_, Some(x)) => significant(x, 10),
        _ => value.to_string(),
    }
}

/// Formats `x` to `digits` significant digits, in scientific notation below 1e-5.
pub fn significant(x: f64, digits: usize) -> String {
    match x.abs() {
        0.0 => "0".into(),
        ..1e-5 => format!("{x:.*e}", digits - 1),
        size => format!("{x:.*}", (digits as f64 - 1.0 - size.log10().floor()) as usize),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn cells_carry_ten_digits_and_no_formula() {
        let cells = [
            json!(0.0125),
            json!(21.0),
            json!(1.5e-30),
            json!(null),
            json!(true),
            json!("=1+1"),
            json!("a=b"),
        ];
        assert_eq!(
            cells.map(|value| cell(&value)),
            ["0.01250000000", "21", "1.500000000e-30", "", "true", "'=1+1", "a=b"]
        );
    }
}
