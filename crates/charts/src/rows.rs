//! Named rows with bars and shaded cells beside them.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::labels::{number, shortened_apart};
use crate::page::{Area, Result, text};
use crate::style::{colours, diverging};

const ROW_HEIGHT: i32 = 34;
const HEADER_HEIGHT: i32 = 60;
const FOOTER_HEIGHT: i32 = 50;
const GAP: i32 = 40;
const LONGEST_NAME: usize = 30;
/// The approximate width of one character of a name.
const CHARACTER_WIDTH: i32 = 14;
/// The room that is left for the number beside a bar.
const NUMBER_WIDTH: i32 = 90;

/// A cell is darkest where a ratio is this many times above or below 1.
const DARKEST: f64 = 4.0;

/// A table with one row for each name, whose columns are drawn as bars or shaded cells.
pub struct Rows {
    pub names: Vec<String>,
    pub columns: Vec<Column>,
}

/// A column of [`Rows`], which holds one value or one line of cells for each row.
pub enum Column {
    /// Bars from zero, which may be negative, with their numbers. `faint` ones are only outlined. The
    /// scale goes at least to `reach`, so that columns can share one.
    Bars { title: String, values: Vec<Option<f64>>, faint: bool, reach: f64 },
    /// Cells over their `numbers`, shaded by their ratio to 1.
    Ratios { title: String, numbers: Vec<usize>, values: Vec<Vec<f64>> },
}

impl Rows {
    pub(crate) fn height(&self) -> u32 {
        let key = self.columns.iter().any(|column| matches!(column, Column::Ratios { .. }));
        (HEADER_HEIGHT
            + ROW_HEIGHT * self.names.len() as i32
            + FOOTER_HEIGHT * if key { 2 } else { 1 }) as u32
    }

    pub(crate) fn draw(&self, area: &Area) -> Result<()> {
        let names = shortened_apart(&self.names, LONGEST_NAME);
        let longest = names.iter().map(|name| name.len().min(LONGEST_NAME)).max().unwrap_or(0);
        let left = GAP + CHARACTER_WIDTH * longest.max(6) as i32;
        let right = area.dim_in_pixel().0 as i32 - GAP;
        for (name, row) in names.iter().zip(0..) {
            let top = HEADER_HEIGHT + ROW_HEIGHT * row;
            if row % 2 == 0 {
                area.draw(&Rectangle::new(
                    [(GAP / 2, top), (right, top + ROW_HEIGHT)],
                    RGBColor(244, 244, 244).filled(),
                ))?;
            }
            area.draw_text(name, &text(28, HPos::Right), (left, top + ROW_HEIGHT / 2))?;
        }
        let step = (right - left) / self.columns.len().max(2) as i32;
        for (column, at) in self.columns.iter().zip(0..) {
            let span = (left + step * at + GAP, left + step * (at + 1));
            let (Column::Bars { title, .. } | Column::Ratios { title, .. }) = column;
            area.draw_text(
                title,
                &text(30, HPos::Center),
                (span.0.midpoint(span.1), HEADER_HEIGHT / 2),
            )?;
            match column {
                Column::Bars { values, faint, reach, .. } => {
                    draw_bars(area, span, values, *faint, *reach)?
                }
                Column::Ratios { numbers, values, .. } => draw_ratios(area, span, numbers, values)?,
            }
        }
        if self.columns.iter().any(|column| matches!(column, Column::Ratios { .. })) {
            draw_key(area, right, self.height() as i32 - FOOTER_HEIGHT / 2)?;
        }
        Ok(())
    }
}

fn draw_bars(
    area: &Area,
    (left, right): (i32, i32),
    values: &[Option<f64>],
    faint: bool,
    reach: f64,
) -> Result<()> {
    let low = values.iter().flatten().copied().fold(0.0, f64::min);
    let high = values.iter().flatten().copied().fold(reach, f64::max);
    let width = f64::from(right - left - NUMBER_WIDTH);
    let to_pixel =
        |value: f64| left + (width * (value - low) / (high - low).max(f64::MIN_POSITIVE)) as i32;
    for (value, row) in values.iter().zip(0..).filter_map(|(&value, row)| Some((value?, row))) {
        let top = HEADER_HEIGHT + ROW_HEIGHT * row;

        area.draw(&Rectangle::new(
            [(to_pixel(0.0), top + 6), (to_pixel(value), top + ROW_HEIGHT - 6)],
            if faint { colours::BLUE.stroke_width(2) } else { colours::BLUE.filled() },
        ))?;
        let number = number(value, high.max(-low));
        area.draw_text(&number, &text(26, HPos::Right), (right, top + ROW_HEIGHT / 2))?;
    }
    let axis = [
        (to_pixel(0.0), HEADER_HEIGHT),
        (to_pixel(0.0), HEADER_HEIGHT + ROW_HEIGHT * values.len() as i32),
    ];
    area.draw(&PathElement::new(axis, BLACK.stroke_width(2)))
}

fn draw_ratios(
    area: &Area,
    (left, right): (i32, i32),
    numbers: &[usize],
    values: &[Vec<f64>],
) -> Result<()> {
    let count = values.first().map_or(0, Vec::len) as i32;
    let edge = |cell: i32| left + (right - left) * cell / count.max(1);
    for (ratios, row) in values.iter().zip(0..) {
        let top = HEADER_HEIGHT + ROW_HEIGHT * row;
        for (&ratio, cell) in ratios.iter().zip(0..) {
            area.draw(&Rectangle::new(
                [(edge(cell), top), (edge(cell + 1), top + ROW_HEIGHT)],
                shade(ratio).filled(),
            ))?;
        }
    }
    let bottom = HEADER_HEIGHT + ROW_HEIGHT * values.len() as i32;
    area.draw(&Rectangle::new([(left, HEADER_HEIGHT), (right, bottom)], RGBColor(150, 150, 150)))?;
    for cell in 0..count {
        let position = (edge(cell).midpoint(edge(cell + 1)), bottom + FOOTER_HEIGHT / 2);
        area.draw_text(&numbers[cell as usize].to_string(), &text(26, HPos::Center), position)?;
    }
    Ok(())
}

fn shade(ratio: f64) -> RGBColor {
    diverging(ratio.max(f64::MIN_POSITIVE).log(DARKEST))
}

/// Draws the key that gives the ratio of each shade, in a line that ends at `right`.
fn draw_key(area: &Area, right: i32, y: i32) -> Result<()> {
    let entries = [(0.25, "¼ or less"), (0.5, "½"), (1.0, "1"), (2.0, "2"), (4.0, "4 or more")];
    let mut x = right - 760;
    area.draw_text("times the groups' mean:", &text(28, HPos::Right), (x - 20, y))?;
    for (ratio, label) in entries {
        let corners = [(x, y - 14), (x + 40, y + 14)];
        area.draw(&Rectangle::new(corners, shade(ratio).filled()))?;
        area.draw(&Rectangle::new(corners, RGBColor(150, 150, 150)))?;
        area.draw_text(label, &text(28, HPos::Left), (x + 50, y))?;
        x += 90 + CHARACTER_WIDTH * label.chars().count() as i32;
    }
    Ok(())
}
