//! The legend below some panels.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::area::{Area, Result};
use crate::lettering::{cut_to, text, text_width};
use crate::panel::{Panel, Shape, draw_dot, draw_error_bar, draw_points};
use crate::style::Style;

const LINE_HEIGHT: u32 = 44;
const TEXT: u32 = 29;
const BETWEEN_ENTRIES: u32 = 35;

/// The legend of some panels, with one entry for each distinct labelled style and shape.
pub(crate) struct Legend<'a> {
    entries: Vec<(&'a Style, Shape)>,
    /// The width of an entry's symbol, with the room after it.
    symbol: u32,
    /// The distance from one entry to the next.
    step: u32,
    entries_per_line: usize,
}

impl<'a> Legend<'a> {
    /// The legend of `panels`, in lines of about equal length that fit into `width`.
    pub fn of(panels: &'a [Panel], width: u32) -> Self {
        let mut entries = Vec::new();
        for series in panels.iter().flat_map(|panel| &panel.series) {
            let entry = (&series.style, series.shape);
            if !series.style.label.is_empty() && !entries.contains(&entry) {
                entries.push(entry);
            }
        }
        let symbol = if entries.iter().all(|entry| entry.1 == Shape::Dots) { 32 } else { 85 };
        let widest = entries.iter().map(|entry| text_width(&entry.0.label, TEXT)).max();
        let step = (symbol + widest.unwrap_or(0) + BETWEEN_ENTRIES).min(width);
        let line_count = entries.len().div_ceil((width / step) as usize).max(1);
        let entries_per_line = entries.len().div_ceil(line_count).max(1);
        Self { entries, symbol, step, entries_per_line }
    }

    pub fn height(&self) -> u32 {
        LINE_HEIGHT * self.entries.chunks(self.entries_per_line).len() as u32 + 20
    }

    pub fn draw(&self, area: &Area) -> Result<()> {
        let length = self.step * self.entries_per_line as u32;
        let left = (area.dim_in_pixel().0 + BETWEEN_ENTRIES).saturating_sub(length) / 2;
        for (at, &(style, shape)) in self.entries.iter().enumerate() {
            let x = (left + self.step * (at % self.entries_per_line) as u32) as i32;
            let y = (LINE_HEIGHT * (at / self.entries_per_line) as u32) as i32 + 25;
            let middle = x + (self.symbol as i32 - 14) / 2;
            match shape {
                Shape::Bars(_) => area.draw(&Rectangle::new(
                    [(x + 25, y - 12), (x + 70, y + 12)],
                    style.colour.filled(),
                ))?,
                Shape::Dots => draw_dot(area, style, (middle, y), 10, 1.0)?,
                Shape::ErrorBars => {
                    draw_error_bar(area, style, (middle, y + 15), (middle, y - 15))?
                }
                _ => draw_points(area, style, shape, vec![(x, y), (middle, y), (x + 70, y)], 1..2)?,
            }
            let label = cut_to(&style.label, TEXT, self.step - self.symbol - BETWEEN_ENTRIES);
            area.draw_text(&label, &text(TEXT, HPos::Left), (x + self.symbol as i32, y))?;
        }
        Ok(())
    }
}
