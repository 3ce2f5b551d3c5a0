//! Named rows with bars, or with points and their intervals, beside them.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::area::{Area, Result};
use crate::axis::Axis;
use crate::labels::{number, shortened, shortened_apart, significant};
use crate::lettering::{SMALLEST_TEXT, cut_to, draw_within, lines, text, text_width};
use crate::style::colours;

const ROW_HEIGHT: i32 = 34;
const TITLE_LINE: u32 = 32;
const FOOTER_HEIGHT: u32 = 50;
const MARGIN: u32 = 25;
const GAP: i32 = 25;
const NAME_TEXT: u32 = 28;
/// The characters that a name keeps, if there is room and if there is not.
const LONGEST_NAME: usize = 30;
const SHORTEST_NAME: usize = 14;
const NARROWEST_COLUMN: u32 = 300;
const WIDEST_COLUMN: u32 = 1000;
/// The room that is left for the number before a bar or a point.
const NUMBER_WIDTH: i32 = 95;

/// A bar is a loading or a share, so one below this size is rounding, and is drawn as zero.
const ROUNDING: f64 = 1e-12;

/// A table with one row for each name.
pub struct Rows {
    pub names: Vec<String>,
    pub columns: Vec<Column>,
}

/// A value, and the two ends of its interval if it has one.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

/// A column of [`Rows`], which may hold an estimate for each row.
#[derive(Default)]
pub struct Column {
    pub title: String,
    pub estimates: Vec<Option<Estimate>>,
    /// Whether the estimates are points on a logarithmic axis. Otherwise they are bars from zero.
    pub logarithmic: bool,
    /// For each row, whether its bar or point is only outlined. If there are none, all are filled.
    pub faint: Vec<bool>,
    /// For points that are ratios: the axis spans at least these two, and has a line at 1.
    pub ratios: Option<[f64; 2]>,
}

impl Estimate {
    /// The least and the greatest number that is drawn.
    fn ends(&self) -> [f64; 2] {
        self.interval.unwrap_or([self.value; 2])
    }
}

/// How a table lies on a page. Columns that do not fit beside each other go on in further blocks below.
struct Arrangement {
    names: Vec<String>,
    /// Where the names end.
    left: i32,
    /// The distance from one column to the next.
    step: i32,
    columns_per_block: usize,
    /// The lines of each column's title.
    titles: Vec<Vec<String>>,
    title_height: u32,
    block_height: u32,
}

impl Rows {
    /// The least width at which the names and one column look well.
    pub(crate) fn least_width(&self) -> u32 {
        self.arranged(u32::MAX / 4).left as u32 + NARROWEST_COLUMN + GAP as u32
    }

    fn arranged(&self, width: u32) -> Arrangement {
        let room = width.saturating_sub(NARROWEST_COLUMN + 2 * MARGIN);
        let widest = |names: &[String]| names.iter().map(|name| text_width(name, NAME_TEXT)).max();
        let mut shorter =
            (SHORTEST_NAME..=LONGEST_NAME).rev().map(|limit| shortened_apart(&self.names, limit));
        let names = shorter.find(|names| widest(names) <= Some(room));
        let names = names.unwrap_or_else(|| {
            self.names
                .iter()
                .map(|name| cut_to(&shortened(name, LONGEST_NAME), NAME_TEXT, room))
                .collect()
        });
        let left = MARGIN + widest(&names).unwrap_or(0);

        let rest = width - MARGIN - left;
        let blocks = self.columns.len().div_ceil((rest / NARROWEST_COLUMN).max(1) as usize);
        let columns_per_block = self.columns.len().div_ceil(blocks.max(1)).max(1);
        let step = (rest / columns_per_block as u32).min(WIDEST_COLUMN);
        let title = |column: &Column| lines(&column.title, NAME_TEXT, step - GAP as u32);
        let titles = Vec::from_iter(self.columns.iter().map(title));
        let title_height = TITLE_LINE * titles.iter().map(Vec::len).max().unwrap_or(0) as u32 + 20;
        let block_height = title_height + ROW_HEIGHT as u32 * names.len() as u32 + FOOTER_HEIGHT;
        Arrangement {
            names,
            left: left as i32,
            step: step as i32,
            columns_per_block,
            titles,
            title_height,
            block_height,
        }
    }

    pub(crate) fn height(&self, width: u32) -> u32 {
        let arranged = self.arranged(width);
        arranged.block_height * self.columns.len().div_ceil(arranged.columns_per_block) as u32
    }

    pub(crate) fn draw(&self, area: &Area) -> Result<()> {
        let arranged = self.arranged(area.dim_in_pixel().0);
        for (at, (column, title)) in self.columns.iter().zip(&arranged.titles).enumerate() {
            let top = arranged.block_height * (at / arranged.columns_per_block) as u32;
            let body = area.margin(top + arranged.title_height, 0, 0, 0);
            let before = (at % arranged.columns_per_block) as i32;
            for (name, row) in arranged.names.iter().zip(0..).filter(|_| before == 0) {
                body.draw_text(
                    name,
                    &text(NAME_TEXT, HPos::Right),
                    (arranged.left, middle_of(row)),
                )?;
            }
            let start = arranged.left + arranged.step * before;
            let span = (start + GAP, start + arranged.step);
            for (line, below) in title.iter().rev().zip(0..) {
                let place = (span.0.midpoint(span.1), -22 - below * TITLE_LINE as i32);
                body.draw_text(line, &text(NAME_TEXT, HPos::Center), place)?;
            }
            for y in (0..self.names.len() as i32).step_by(2).map(middle_of) {
                let stripe = [(span.0, y - ROW_HEIGHT / 2), (span.1, y + ROW_HEIGHT / 2)];
                body.draw(&Rectangle::new(stripe, RGBColor(242, 242, 242).filled()))?;
            }
            if column.logarithmic {
                column.draw_points(&body, span)?
            } else {
                column.draw_bars(&body, span)?
            }
        }
        Ok(())
    }
}

impl Column {
    /// The estimates that there are, each with the height of its row.
    fn rows(&self) -> impl Iterator<Item = (Estimate, i32)> + Clone {
        self.estimates
            .iter()
            .zip(0..)
            .filter_map(|(&estimate, row)| Some((estimate?, middle_of(row))))
    }

    /// The style of the row at the height `y`, which is `colour` unless the row is faint.
    fn style(&self, y: i32, colour: RGBColor) -> ShapeStyle {
        let is_faint = self.faint.get((y / ROW_HEIGHT) as usize) == Some(&true);
        if is_faint { colours::BLUE.stroke_width(2) } else { colour.filled() }
    }

    fn draw_bars(&self, area: &Area, (left, right): (i32, i32)) -> Result<()> {
        let ends = self.rows().flat_map(|(estimate, _)| estimate.ends());
        let low = ends.clone().fold(0.0, f64::min);
        let high = ends.fold(0.0, f64::max);
        let axis = Axis::exactly(low, if high - low > ROUNDING { high } else { low + 1.0 }, 4.0);
        let to_pixel = self.draw_axis(area, &axis, (left, right))?;
        for (estimate, y) in self.rows() {
            let value = if estimate.value.abs() > ROUNDING { estimate.value } else { 0.0 };
            let bar = [(to_pixel(0.0), y - 11), (to_pixel(value), y + 11)];
            area.draw(&Rectangle::new(bar, self.style(y, colours::SKY)))?;
            if let Some([from, to]) = estimate.interval {
                draw_interval(area, to_pixel(from), to_pixel(to), y)?;
            }
            area.draw_text(
                &number(value, high.max(-low)),
                &text(SMALLEST_TEXT, HPos::Right),
                (left + NUMBER_WIDTH, y),
            )?;
        }
        let zero = [(to_pixel(0.0), 0), (to_pixel(0.0), self.bottom())];
        area.draw(&PathElement::new(zero, BLACK.stroke_width(2)))
    }

    /// Draws the ticks of `axis` between `left` and `right`, after the room for the numbers. Returns the
    /// function that gives a value's position.
    fn draw_axis<'a>(
        &self,
        area: &Area,
        axis: &'a Axis,
        (left, right): (i32, i32),
    ) -> Result<impl Fn(f64) -> i32 + 'a> {
        let pixels = (left + NUMBER_WIDTH + 15, right - 10);
        let to_pixel = move |value: f64| axis.map(&value, pixels);
        for x in axis.ticks().into_iter().map(to_pixel) {
            let line = [(x, 0), (x, self.bottom() + 6)];
            area.draw(&PathElement::new(line, colours::PALE.stroke_width(2)))?;
        }
        for (tick, label) in
            axis.clone().across((pixels.1 - pixels.0) as u32, SMALLEST_TEXT).labels()
        {
            draw_within(area, &label, SMALLEST_TEXT, (to_pixel(tick), self.bottom() + 24), false)?;
        }
        Ok(to_pixel)
    }

    fn draw_points(&self, area: &Area, (left, right): (i32, i32)) -> Result<()> {
        let largest = self.rows().map(|(estimate, _)| estimate.value).fold(0.0, f64::max);
        let is_drawn = |value: &f64| *value > ROUNDING * largest && *value * ROUNDING < largest;
        let ends = self
            .rows()
            .flat_map(|(estimate, _)| [estimate.value].into_iter().chain(estimate.ends()));
        let spanned = self.ratios.into_iter().flat_map(|[low, high]| [low, high, 1.0]);
        let axis = Axis::always_logarithmic(ends.chain(spanned).filter(is_drawn));
        let to_pixel = self.draw_axis(area, &axis, (left, right))?;
        if self.ratios.is_some() {
            let one = [(to_pixel(1.0), 0), (to_pixel(1.0), self.bottom())];
            area.draw(&PathElement::new(one, BLACK.stroke_width(2)))?;
        }
        for (estimate, y) in self.rows() {
            let value = if is_drawn(&estimate.value) { estimate.value } else { 0.0 };
            area.draw_text(
                &significant(value, 3),
                &text(SMALLEST_TEXT, HPos::Right),
                (left + NUMBER_WIDTH, y),
            )?;
            if value > 0.0 {
                if let Some([from, to]) = estimate.interval {
                    draw_interval(area, to_pixel(from), to_pixel(to), y)?;
                }
                area.draw(&Circle::new((to_pixel(value), y), 8, self.style(y, colours::BLUE)))?;
            }
        }
        Ok(())
    }

    fn bottom(&self) -> i32 {
        ROW_HEIGHT * self.estimates.len() as i32
    }
}

fn middle_of(row: i32) -> i32 {
    ROW_HEIGHT * row + ROW_HEIGHT / 2
}

/// A horizontal line at the height `y`, with a cap on each end.
fn draw_interval(area: &Area, from: i32, to: i32, y: i32) -> Result<()> {
    let cap = |x: i32| [(x, y - 6), (x, y + 6)];
    for line in [[(from, y), (to, y)], cap(from), cap(to)] {
        area.draw(&PathElement::new(line, BLACK.stroke_width(2)))?;
    }
    Ok(())
}
