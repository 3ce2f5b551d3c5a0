//! Panels in a grid, over one legend.

use crate::area::Result;
use crate::legend::Legend;
use crate::page::Page;
use crate::panel::{Panel, axes_around, draw_panel};

const PANEL: (u32, u32) = (800, 620);

/// The SVG of lettered panels under a title. All panels have the same two axes, so that they can be
/// compared by eye. None if there is nothing to draw.
pub fn grid(title: &str, mut panels: Vec<Panel>) -> Result<Option<String>> {
    for panel in &mut panels {
        panel.series.retain(|series| !series.points.is_empty());
    }
    panels.retain(|panel| !panel.series.is_empty());
    let (rows, columns) = match panels.len() {
        0 => return Ok(None),
        4 => (2, 2),
        count @ 5.. => (count.div_ceil(3), 3),
        count => (1, count),
    };
    let width = (PANEL.0 * columns as u32).max(1300);
    let legend = Legend::of(&panels, width);
    let height = PANEL.1 * rows as u32;
    let figure = Page::draw(title, (width, height + legend.height()), |page| {
        let (grid, below) = page.area.split_vertically(height);
        for ((area, panel), letter) in
            grid.split_evenly((rows, columns)).iter().zip(&panels).zip('a'..)
        {
            let title = if panels.len() > 1 {
                format!("({letter}) {}", panel.title)
            } else {
                panel.title.clone()
            };
            draw_panel(area, &title, panel, axes_around(&panels))?;
        }
        legend.draw(&below)
    });
    figure.map(Some)
}
