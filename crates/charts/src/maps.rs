//! Values on a grid of two numbered axes, drawn in proportion, with ticks and a colour bar.

use image::{Rgba, RgbaImage};
use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::labels::significant;
use crate::page::{Area, Page, Result, text};
use crate::style::{colours, diverging, sequential};

/// The room around a map for its title, its ticks and labels, and its colour bar.
const ABOVE: u32 = 55;
const LEFT: u32 = 125;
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
    /// The range of the coordinates, with half a cell more at each end.
    fn ends(&self) -> (f64, f64) {
        let low = self.coordinates.iter().copied().fold(f64::INFINITY, f64::min);
        let high = self.coordinates.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let half_cell = (high - low) / (self.coordinates.len() - 1) as f64 / 2.0;
        (low - half_cell, high + half_cell)
    }

    /// For each pixel from the low end to the high one, the place that is nearest to it.
    fn places_of_pixels(&self) -> Vec<usize> {
        let (low, high) = self.ends();
        let nearest = |pixel: u32| {
            let position = low + (high - low) * (f64::from(pixel) + 0.5) / f64::from(PIXELS);
            let distance = |at: &usize| (self.coordinates[*at] - position).abs();
            (0..self.coordinates.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        (0..PIXELS).filter_map(nearest).collect()
    }
}

impl Map {
    /// The size of the map itself in a slot of this `width`. Axes whose lengths are far apart have
    /// different units, and no proportions to keep.
    fn size(&self, width: u32) -> (u32, u32) {
        let [across, up] = [&self.x, &self.y].map(|axis| axis.ends().1 - axis.ends().0);
        let proportion =
            Some(up / across).filter(|ratio| PROPORTIONS.contains(ratio)).unwrap_or(0.6);
        let longer_side = f64::from(width - LEFT - RIGHT);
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
            [LEFT, LEFT + width, ABOVE, ABOVE + height].map(|at| at as i32);
        area.draw_text(&self.title, &text(30, HPos::Left), (left, top / 2))?;
        area.draw(&Rectangle::new([(left, top), (right, bottom)], colours::PALE.filled()))?;
        let frame = [(left - 1, top - 1), (right + 1, bottom + 1)];
        area.draw(&Rectangle::new(frame, BLACK.stroke_width(2)))?;

        let ticks = |axis: &MapAxis, length: u32, room: f64| {
            Axis::exactly(axis.ends().0, axis.ends().1, (f64::from(length) / room).max(2.0))
        };
        let x_axis = ticks(&self.x, width, 80.0);
        for tick in x_axis.ticks() {
            let x = x_axis.map(&tick, (left, right));
            area.draw(&PathElement::new([(x, bottom), (x, bottom + 8)], BLACK.stroke_width(2)))?;
            area.draw_text(&x_axis.format_ext(&tick), &text(26, HPos::Center), (x, bottom + 26))?;
        }
        let y_axis = ticks(&self.y, height, 40.0);
        for tick in y_axis.ticks() {
            let y = y_axis.map(&tick, (bottom, top));
            area.draw(&PathElement::new([(left - 8, y), (left, y)], BLACK.stroke_width(2)))?;
            area.draw_text(&y_axis.format_ext(&tick), &text(26, HPos::Right), (left - 12, y))?;
        }
        area.draw_text(
            &self.x.label,
            &text(28, HPos::Center),
            (left.midpoint(right), bottom + 58),
        )?;
        let upright = text(28, HPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&self.y.label, &upright, (left - 90, top.midpoint(bottom)))?;

        let known = || self.values.iter().copied().filter(|value| !value.is_nan());
        let (mut low, mut high) =
            (known().fold(f64::MAX, f64::min), known().fold(f64::MIN, f64::max));
        if self.signed {
            high = high.max(-low);
            low = -high;
        }
        let colour = |share: f64| {
            let RGBColor(red, green, blue) = if self.signed {
                diverging(self.contrast * (2.0 * share - 1.0))
            } else {
                sequential(share)
            };
            Rgba([red, green, blue, if share.is_nan() { 0 } else { 255 }])
        };
        let columns = self.x.places_of_pixels();
        let rows = self.y.places_of_pixels();
        let picture = RgbaImage::from_fn(PIXELS, PIXELS, |x, y| {
            let row = rows[(PIXELS - 1 - y) as usize];
            let value = self.values[row * self.x.coordinates.len() + columns[x as usize]];
            colour((value - low) / (high - low).max(f64::MIN_POSITIVE))
        });
        page.picture(&picture.into(), (corner.0 + LEFT, corner.1 + ABOVE), (width, height))?;

        let bar = RgbaImage::from_fn(64, 1, |x, _| colour(f64::from(x) / 63.0));
        let bar_width = slot - LEFT - RIGHT;
        page.picture(
            &bar.into(),
            (corner.0 + LEFT, corner.1 + ABOVE + height + 85),
            (bar_width, 20),
        )?;
        for (share, anchor) in [(0.0, HPos::Left), (0.5, HPos::Center), (1.0, HPos::Right)] {
            let position = (left + (share * f64::from(bar_width)) as i32, bottom + 125);
            area.draw_text(
                &significant(low + share * (high - low), 3),
                &text(26, anchor),
                position,
            )?;
        }
        Ok(())
    }
}
