//! A page of sections, one above the other.

use image::DynamicImage;
use plotters::style::FontStyle;
use plotters::style::text_anchor::HPos;

use crate::chart::{Legend, Panel, axes_around, draw_panel};
use crate::page::{Area, Page, Result, text};
use crate::rows::Rows;

const WIDTH: u32 = 2200;
const MARGIN: u32 = 40;
const PANEL_HEIGHT: u32 = 480;
const PICTURES_IN_A_ROW: u32 = 9;
const CAPTION: u32 = 50;

/// One part of a sheet, which takes the whole width of the page.
pub enum Section {
    Heading(String),
    /// One line of text.
    Note(String),
    /// Panels in rows, over the legend of their labelled series.
    Panels(Vec<Panel>),
    /// One row of pictures of one size, each with its caption.
    Pictures(Vec<(String, DynamicImage)>),
    Rows(Rows),
}

/// The SVG of `sections` under a title.
pub fn sheet(title: &str, sections: &[Section]) -> Result<String> {
    let height = sections.iter().map(Section::height).sum::<u32>() + MARGIN;
    Page::draw(title, (WIDTH, height), |page| {
        let mut top = 0;
        for section in sections {
            let area = page.area.clone().shrink((0, top), (WIDTH, section.height()));
            section.draw(page, &area, top)?;
            top += section.height();
        }
        Ok(())
    })
}

impl Section {
    fn height(&self) -> u32 {
        match self {
            Self::Heading(_) => 90,
            Self::Note(_) => 44,
            Self::Panels(panels) => {
                PANEL_HEIGHT * layout(panels).0 as u32 + Legend::of(panels).height()
            }
            Self::Pictures(pictures) => picture_size(pictures).1 + CAPTION + MARGIN,
            Self::Rows(rows) => rows.height(),
        }
    }

    /// Draws the section in `area`, which is the part of `page` from `top` down.
    fn draw(&self, page: &Page, area: &Area, top: u32) -> Result<()> {
        match self {
            Self::Heading(words) => {
                let mut style = text(36, HPos::Left);
                style.font = style.font.style(FontStyle::Bold);
                area.draw_text(words, &style, (MARGIN as i32, 58))
            }
            Self::Note(words) => area.draw_text(words, &text(30, HPos::Left), (MARGIN as i32, 20)),
            Self::Panels(panels) => {
                let (rows, columns) = layout(panels);
                let (grid, below) = area.split_vertically(PANEL_HEIGHT * rows as u32);
                for (area, panel) in grid.split_evenly((rows, columns)).iter().zip(panels) {
                    let own_axes = axes_around(std::slice::from_ref(panel));
                    draw_panel(area, &panel.title, panel, own_axes)?;
                }
                Legend::of(panels).draw(&below)
            }
            Self::Pictures(pictures) => {
                let (width, height) = picture_size(pictures);
                let step = (WIDTH - 2 * MARGIN) / PICTURES_IN_A_ROW;
                for ((caption, picture), at) in pictures.iter().zip(0..PICTURES_IN_A_ROW) {
                    let middle = MARGIN + step * at + step / 2;
                    page.picture(picture, (middle - width / 2, top + MARGIN / 2), (width, height))?;
                    let below = (middle as i32, (height + (MARGIN + CAPTION) / 2) as i32);
                    area.draw_text(caption, &text(28, HPos::Center), below)?;
                }
                Ok(())
            }
            Self::Rows(rows) => rows.draw(area),
        }
    }
}

/// The rows and columns of a grid of panels.
fn layout(panels: &[Panel]) -> (usize, usize) {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    (panels.len().div_ceil(columns), columns)
}

/// The width and height at which `pictures` are drawn. They fill the width of their slot and keep
/// their aspect ratio, unless that would make them very flat or very tall.
fn picture_size(pictures: &[(String, DynamicImage)]) -> (u32, u32) {
    let width = (WIDTH - 2 * MARGIN) / PICTURES_IN_A_ROW - 20;
    let aspect_ratio = pictures
        .first()
        .map_or(1.0, |(_, picture)| f64::from(picture.height()) / f64::from(picture.width()));
    (width, (f64::from(width) * aspect_ratio.clamp(0.4, 1.8)) as u32)
}
