//! Named rows with bars, or with points and their intervals, beside them.

use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::labels::{number, shortened_apart, significant};
use crate::page::{Area, Result, text};
use crate::style::colours;

const ROW_HEIGHT: i32 = 34;
const HEADER_HEIGHT: i32 = 60;
const FOOTER_HEIGHT: i32 = 50;
const GAP: i32 = 40;
const LONGEST_NAME: usize = 30;
/// The approximate width of one character of a name.
const CHARACTER_WIDTH: i32 = 14;
/// The room that is left for the number before a bar or a point.
const NUMBER_WIDTH: i32 = 95;
/// The least distance between two labelled ticks.
const TICK_ROOM: i32 = 80;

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
pub struct Column {
    pub title: String,
    pub estimates: Vec<Option<Estimate>>,
    /// Whether the estimates are points on a logarithmic axis. Otherwise they are bars from zero.
    pub logarithmic: bool,
    /// Whether the bars or points are only outlined.
    pub faint: bool,
}

impl Estimate {
    /// The least and the greatest number that is drawn.
    fn ends(&self) -> [f64; 2] {
        self.interval.unwrap_or([self.value; 2])
    }
}

impl Rows {
    pub(crate) fn height(&self) -> u32 {
        (HEADER_HEIGHT + ROW_HEIGHT * self.names.len() as i32 + FOOTER_HEIGHT) as u32
    }

    pub(crate) fn draw(&self, area: &Area) -> Result<()> {
        let names = shortened_apart(&self.names, LONGEST_NAME);
        let longest = names.iter().map(|name| name.len().min(LONGEST_NAME)).max().unwrap_or(0);
        let left = GAP + CHARACTER_WIDTH * longest.max(6) as i32;
        let step = (area.dim_in_pixel().0 as i32 - GAP - left) / self.columns.len().max(2) as i32;
        for (name, row) in names.iter().zip(0..) {
            area.draw_text(name, &text(28, HPos::Right), (left, middle_of(row)))?;
        }
        for (column, at) in self.columns.iter().zip(0..) {
            let span = (left + step * at + GAP, left + step * (at + 1));
            let above = (span.0.midpoint(span.1), HEADER_HEIGHT / 2);
            area.draw_text(&column.title, &text(28, HPos::Center), above)?;
            for y in (0..names.len() as i32).step_by(2).map(middle_of) {
                let stripe = [(span.0, y - ROW_HEIGHT / 2), (span.1, y + ROW_HEIGHT / 2)];
                area.draw(&Rectangle::new(stripe, RGBColor(242, 242, 242).filled()))?;
            }
            if column.logarithmic {
                column.draw_points(area, span)?
            } else {
                column.draw_bars(area, span)?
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

    fn style(&self) -> ShapeStyle {
        if self.faint { colours::BLUE.stroke_width(2) } else { colours::BLUE.filled() }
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
            let style = if self.faint { self.style() } else { colours::SKY.filled() };
            area.draw(&Rectangle::new(bar, style))?;
            if let Some([from, to]) = estimate.interval {
                draw_interval(area, to_pixel(from), to_pixel(to), y)?;
            }
            area.draw_text(
                &number(value, high.max(-low)),
                &text(26, HPos::Right),
                (left + NUMBER_WIDTH, y),
            )?;
        }
        let zero = [(to_pixel(0.0), HEADER_HEIGHT), (to_pixel(0.0), self.bottom())];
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
        let to_pixel =
            move |value: f64| axis.map(&value.clamp(axis.range().start, axis.range().end), pixels);
        let mut last_label = i32::MIN / 2;
        for tick in axis.ticks() {
            let x = to_pixel(tick);
            let line = [(x, HEADER_HEIGHT), (x, self.bottom() + 6)];
            area.draw(&PathElement::new(line, colours::PALE.stroke_width(2)))?;
            if x - last_label >= TICK_ROOM {
                area.draw_text(
                    &axis.format_ext(&tick),
                    &text(26, HPos::Center),
                    (x, self.bottom() + 24),
                )?;
                last_label = x;
            }
        }
        Ok(to_pixel)
    }

    fn draw_points(&self, area: &Area, (left, right): (i32, i32)) -> Result<()> {
        let largest = self.rows().map(|(estimate, _)| estimate.value).fold(0.0, f64::max);
        let is_drawn = |value: &f64| *value > ROUNDING * largest && *value < largest / ROUNDING;
        let ends = self
            .rows()
            .flat_map(|(estimate, _)| [estimate.value].into_iter().chain(estimate.ends()));
        let axis = Axis::always_logarithmic(ends.filter(is_drawn));
        let to_pixel = self.draw_axis(area, &axis, (left, right))?;
        for (estimate, y) in self.rows() {
            let value = if is_drawn(&estimate.value) { estimate.value } else { 0.0 };
            area.draw_text(
                &significant(value, 3),
                &text(26, HPos::Right),
                (left + NUMBER_WIDTH, y),
            )?;
            if value > 0.0 {
                if let Some([from, to]) = estimate.interval {
                    draw_interval(area, to_pixel(from), to_pixel(to), y)?;
                }
                area.draw(&Circle::new((to_pixel(value), y), 8, self.style()))?;
            }
        }
        Ok(())
    }

    fn bottom(&self) -> i32 {
        HEADER_HEIGHT + ROW_HEIGHT * self.estimates.len() as i32
    }
}

fn middle_of(row: i32) -> i32 {
    HEADER_HEIGHT + ROW_HEIGHT * row + ROW_HEIGHT / 2
}

/// A horizontal line at the height `y`, with a cap on each end.
fn draw_interval(area: &Area, from: i32, to: i32, y: i32) -> Result<()> {
    let cap = |x: i32| [(x, y - 6), (x, y + 6)];
    for line in [[(from, y), (to, y)], cap(from), cap(to)] {
        area.draw(&PathElement::new(line, BLACK.stroke_width(2)))?;
    }
    Ok(())
}
