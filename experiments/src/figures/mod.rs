//! The figures, each drawn from the rows of one table.

mod axis;
mod chart;
pub mod comparison;
pub mod faces;
pub mod paper;
mod style;
mod surface;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub struct Figure {
    /// The file's name, without folder or extension.
    pub name: String,
    pub title: String,
    /// The table that holds its rows.
    pub table: &'static str,
    svg: String,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The height of the title, above the area that a figure draws on.
const TITLE: u32 = 80;

impl Figure {
    /// Draws a title, and below it `draw` on a white area of `size`. plotters rounds to whole
    /// units, so these are half a pixel.
    fn draw(
        name: &str,
        title: &str,
        table: &'static str,
        size: (u32, u32),
        draw: impl FnOnce(&Area) -> Result<()>,
    ) -> Result<Self> {
        let (width, height) = (size.0, size.1 + TITLE);
        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(title, &text(40, HPos::Center), (width as i32 / 2, TITLE as i32 / 2))?;
        draw(&page.split_vertically(TITLE).1)?;
        page.present()?;
        drop(page);
        let size = |scale| format!(r#"<svg width="{}" height="{}""#, width / scale, height / scale);
        Ok(Self {
            name: name.into(),
            title: title.into(),
            table,
            svg: svg.replacen(&size(1), &size(2), 1),
        })
    }

    pub fn path(&self) -> String {
        format!("figures/{}.svg", self.name)
    }

    pub fn into_file(self) -> (String, Vec<u8>) {
        (self.path(), self.svg.into())
    }
}

/// Black text, centred in height on its position.
fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center))
}

/// At most `limit` characters of a user's name, so that it stays within its panel.
fn shortened(name: &str, limit: usize) -> String {
    match name.char_indices().nth(limit) {
        Some((at, _)) => format!("{}…", &name[..at]),
        None => name.into(),
    }
}
