//! Values on a grid of two numbered axes, drawn in proportion, with ticks and a colour bar.

use image::{Rgba, RgbaImage};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::area::{Area, Result};
use crate::axis::Axis;
use crate::lettering::{SMALLEST_TEXT, draw_within, text};
use crate::page::Page;
use crate::places::cells;
use crate::style::{colours, diverging, sequential};

/// The room around a map for its title, its ticks and labels, and its colour bar.
const ABOVE: u32 = 55;
const RIGHT: u32 = 35;
const BELOW: u32 = 165;

/// The least and the most that a map's height may be of its width.
const PROPORTIONS: std::ops::RangeInclusive<f64> = 0.1..=3.0;

/// The pixels along each side of a map's picture.
const PIXELS: u32 = 384;

/// One axis of a [`Map`]: its label, and the coordinate of each place in any order.
#[derive(Clone)]
pub struct MapAxis {
    pub label: String,
    pub coordinates: Vec<f64>,
}

/// Values on a grid. Larger coordinates lie further right and further up.
pub struct Map {
    pub title: String,
    pub x: MapAxis,
    pub y: MapAxis,
    /// The values, with x varying fastest. NaN is left blank.
    pub values: Vec<f64>,
    /// Whether the colours diverge from white at zero. Otherwise they span the values' range.
    pub signed: bool,
    /// How strong the signed colours are, from 0 to 1.
    pub contrast: f64,
}

impl MapAxis {
    /// The axis from the start of the first cell to the end of the last.
    fn axis(&self, ticks: u32) -> Axis {
        let cells = cells(&self.coordinates);
        Axis::exactly(cells[0].1.start, cells[cells.len() - 1].1.end, f64::from(ticks.max(3)))
    }

    /// Half of the axis's length, which cannot overflow.
    fn half_length(&self) -> f64 {
        let range = self.axis(3).range();
        range.end / 2.0 - range.start / 2.0
    }

    /// For each pixel from the low end to the high one, the place whose cell it lies in, if any.
    fn places_of_pixels(&self) -> Vec<Option<usize>> {
        let cells = cells(&self.coordinates);
        let range = self.axis(3).range();
        let place = |pixel: u32| {
            let share = (f64::from(pixel) + 0.5) / f64::from(PIXELS);
            let position = (1.0 - share) * range.start + share * range.end;
            let (place, cell) =
                &cells[cells.partition_point(|(_, cell)| cell.start <= position).checked_sub(1)?];
            (position <= cell.end).then_some(*place)
        };
        (0..PIXELS).map(place).collect()
    }
}

impl Map {
    /// The room on the left for the label and the ticks of y.
    fn left(&self) -> u32 {
        65 + self.y.axis(12).label_width(SMALLEST_TEXT)
    }

    /// The size of the map itself in a slot of this `width`. Axes whose lengths are far apart have
    /// different units, and no proportions to keep.
    fn size(&self, width: u32) -> (u32, u32) {
        let proportion = self.y.half_length() / self.x.half_length();
        let proportion =
            Some(proportion).filter(|ratio| PROPORTIONS.contains(ratio)).unwrap_or(0.6);
        let longer_side = f64::from(width - self.left() - RIGHT);
        let across = longer_side / proportion.max(1.0);
        (across as u32, (across * proportion) as u32)
    }

    pub(crate) fn height(&self, width: u32) -> u32 {
        ABOVE + self.size(width).1 + BELOW
    }

    /// Draws the map in `area`, whose top left corner lies at `corner` of the `page`.
    pub(crate) fn draw(&self, page: &Page, area: &Area, corner: (u32, u32)) -> Result<()> {
        let slot = area.dim_in_pixel().0;
        let (width, height) = self.size(slot);
        let [left, right, top, bottom] =
            [self.left(), self.left() + width, ABOVE, ABOVE + height].map(|at| at as i32);
        draw_within(area, &self.title, 30, (left.midpoint(right), top / 2), false)?;
        area.draw(&Rectangle::new([(left, top), (right, bottom)], colours::PALE.filled()))?;
        let frame = [(left - 1, top - 1), (right + 1, bottom + 1)];
        area.draw(&Rectangle::new(frame, BLACK.stroke_width(2)))?;

        draw_ticks_below(area, self.x.axis(width / 60), (left, right), bottom)?;
        let y_axis = self.y.axis((height / 40).min(12)).spaced(height, SMALLEST_TEXT);
        for (tick, label) in y_axis.labels() {
            let y = y_axis.map(&tick, (bottom, top));
            area.draw(&PathElement::new([(left - 8, y), (left, y)], BLACK.stroke_width(2)))?;
            area.draw_text(&label, &text(SMALLEST_TEXT, HPos::Right), (left - 12, y))?;
        }
        draw_within(area, &self.x.label, 28, (left.midpoint(right), bottom + 58), false)?;
        draw_within(area, &self.y.label, 28, (28, top.midpoint(bottom)), true)?;

        let scale = self.colour_scale();
        let colour = |share: f64| {
            let RGBColor(red, green, blue) = if self.signed {
                diverging(self.contrast * (2.0 * share - 1.0))
            } else {
                sequential(share)
            };
            Rgba([red, green, blue, 255])
        };
        let columns = self.x.places_of_pixels();
        let rows = self.y.places_of_pixels();
        let picture = RgbaImage::from_fn(PIXELS, PIXELS, |x, y| {
            let cell = rows[(PIXELS - 1 - y) as usize].zip(columns[x as usize]);
            match cell.map(|(row, column)| self.values[row * self.x.coordinates.len() + column]) {
                Some(value) if !value.is_nan() => {
                    colour(f64::from(scale.map(&value, (0, 510))) / 510.0)
                }
                _ => Rgba([0; 4]),
            }
        });
        page.picture(&picture.into(), (corner.0 + self.left(), corner.1 + ABOVE), (width, height))?;

        let bar = RgbaImage::from_fn(64, 1, |x, _| colour(f64::from(x) / 63.0));
        let bar_width = slot - self.left() - RIGHT;
        let bar_corner = (corner.0 + self.left(), corner.1 + ABOVE + height + 85);
        page.picture(&bar.into(), bar_corner, (bar_width, 20))?;
        draw_ticks_below(area, scale, (left, left + bar_width as i32), bottom + 105)
    }

    /// The axis of the colour bar.
    fn colour_scale(&self) -> Axis {
        let known = || self.values.iter().copied().filter(|value| !value.is_nan());
        let low = known().fold(f64::MAX, f64::min);
        let high = known().fold(f64::MIN, f64::max);
        let size = high.max(-low);
        match self.signed {
            _ if size <= 0.0 => Axis::exactly(-1.0, 1.0, 2.0),
            true => Axis::exactly(-size, size, 5.0),
            false if low == high => Axis::around(known()),
            false => Axis::exactly(low, high, 5.0),
        }
    }
}

/// Draws the ticks of an `axis` that runs from `left` to `right` at the height `y`.
fn draw_ticks_below(area: &Area, axis: Axis, (left, right): (i32, i32), y: i32) -> Result<()> {
    let axis = axis.across((right - left) as u32, SMALLEST_TEXT);
    for (tick, label) in axis.labels() {
        let x = axis.map(&tick, (left, right));
        area.draw(&PathElement::new([(x, y), (x, y + 8)], BLACK.stroke_width(2)))?;
        draw_within(area, &label, SMALLEST_TEXT, (x, y + 26), false)?;
    }
    Ok(())
}
