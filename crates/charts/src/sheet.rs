//! A page of sections, one above the other.

use image::DynamicImage;
use plotters::element::Rectangle;
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, FontStyle};

use crate::chart::{Legend, Panel, axes_around, draw_panel};
use crate::maps::Map;
use crate::page::{Area, Page, Result, text};
use crate::rows::Rows;
use crate::style::colours;

/// The width of a whole sheet.
pub const FULL_WIDTH: u32 = 2200;
const MARGIN: u32 = 40;
const PANEL_HEIGHT: u32 = 440;
const SCATTER_HEIGHT: u32 = 900;
const LINE_HEIGHT: u32 = 44;
/// The approximate width of one character of a note.
const CHARACTER_WIDTH: u32 = 14;
const PICTURES_IN_A_ROW: u32 = 9;
const MAPS_IN_A_ROW: u32 = 4;
const CAPTION: u32 = 50;

/// One part of a sheet, which takes the whole width of the page.
pub enum Section {
    Heading(String),
    /// Text, which is broken into lines.
    Note(String),
    /// Panels in rows, each over the legend of its labelled series.
    Panels(Vec<Panel>),
    /// One tall panel over its legend.
    Scatter(Panel),
    /// One row of pictures of one size, each with its caption.
    Pictures(Vec<(String, DynamicImage)>),
    /// Maps on one grid, in rows.
    Maps(Vec<Map>),
    Rows(Rows),
}

/// The SVG of `sections` under a title, on a page of this `width`.
pub fn sheet(title: &str, sections: &[Section], width: u32) -> Result<String> {
    let height = sections.iter().map(|section| section.height(width)).sum::<u32>() + MARGIN;
    Page::draw(title, (width, height), |page| {
        let mut top = 0;
        for section in sections {
            let area = page.area.clone().shrink((0, top), (width, section.height(width)));
            section.draw(page, &area, top)?;
            top += section.height(width);
        }
        Ok(())
    })
}

impl Section {
    fn height(&self, width: u32) -> u32 {
        match self {
            Self::Heading(_) => 90,
            Self::Note(words) => LINE_HEIGHT * lines(words, width).len() as u32,
            Self::Panels(panels) => {
                let (rows, columns) = layout(panels);
                let legends =
                    panels.iter().map(|panel| legend(panel, width / columns as u32).height());
                (PANEL_HEIGHT + legends.max().unwrap_or(0)) * rows as u32
            }
            Self::Scatter(panel) => SCATTER_HEIGHT + legend(panel, width).height(),
            Self::Pictures(pictures) => picture_size(pictures, width).1 + CAPTION + MARGIN,
            Self::Maps(maps) => {
                maps[0].height(width / maps_in_a_row(maps))
                    * (maps.len() as u32).div_ceil(maps_in_a_row(maps))
            }
            Self::Rows(rows) => rows.height(),
        }
    }

    /// Draws the section in `area`, which is the part of `page` from `top` down.
    fn draw(&self, page: &Page, area: &Area, top: u32) -> Result<()> {
        let width = area.dim_in_pixel().0;
        match self {
            Self::Heading(words) => {
                let mut style = text(36, HPos::Left);
                style.font = style.font.style(FontStyle::Bold);
                area.draw_text(words, &style, (MARGIN as i32, 58))
            }
            Self::Note(words) => lines(words, width).iter().zip(0..).try_for_each(|(line, at)| {
                area.draw_text(
                    line,
                    &text(30, HPos::Left),
                    (MARGIN as i32, 20 + at * LINE_HEIGHT as i32),
                )
            }),
            Self::Panels(panels) => {
                let cells = area.split_evenly(layout(panels));
                cells
                    .iter()
                    .zip(panels)
                    .try_for_each(|(cell, panel)| draw_over_legend(cell, panel, PANEL_HEIGHT))
            }
            Self::Scatter(panel) => {
                let own_width = width.min(SCATTER_HEIGHT * 5 / 3);
                let middle =
                    area.clone().shrink(((width - own_width) / 2, 0), (own_width, SCATTER_HEIGHT));
                draw_panel(&middle, &panel.title, panel, axes_around(std::slice::from_ref(panel)))?;
                legend(panel, width).draw(&area.split_vertically(SCATTER_HEIGHT).1)
            }
            Self::Pictures(pictures) => {
                let size = picture_size(pictures, width);
                let step = (width - 2 * MARGIN) / PICTURES_IN_A_ROW;
                for ((caption, picture), at) in pictures.iter().zip(0..PICTURES_IN_A_ROW) {
                    let middle = MARGIN + step * at + step / 2;
                    page.picture(picture, (middle - size.0 / 2, top + MARGIN / 2), size)?;
                    let left = (middle - size.0 / 2) as i32 - 1;
                    let above = MARGIN as i32 / 2 - 1;
                    let frame =
                        [(left, above), (left + size.0 as i32 + 2, above + size.1 as i32 + 2)];
                    area.draw(&Rectangle::new(frame, colours::GREY.stroke_width(2)))?;
                    let below = (middle as i32, (size.1 + (MARGIN + CAPTION) / 2) as i32);
                    area.draw_text(caption, &text(28, HPos::Center), below)?;
                }
                Ok(())
            }
            Self::Maps(maps) => maps.iter().zip(0..).try_for_each(|(map, at)| {
                let columns = maps_in_a_row(maps);
                let slot = (width / columns, map.height(width / columns));
                let (x, y) = (slot.0 * (at % columns), slot.1 * (at / columns));
                map.draw(page, &area.clone().shrink((x, y), slot), (x, top + y))
            }),
            Self::Rows(rows) => rows.draw(area),
        }
    }
}

fn legend(panel: &Panel, width: u32) -> Legend<'_> {
    Legend::of(std::slice::from_ref(panel), width)
}

/// Draws `panel` at this `height`, and its legend in the rest of `area`.
fn draw_over_legend(area: &Area, panel: &Panel, height: u32) -> Result<()> {
    let (above, below) = area.split_vertically(height);
    draw_panel(&above, &panel.title, panel, axes_around(std::slice::from_ref(panel)))?;
    legend(panel, area.dim_in_pixel().0).draw(&below)
}

/// Breaks `words` at spaces into lines that fit a page of this `width`.
fn lines(words: &str, width: u32) -> Vec<String> {
    let most = ((width - 2 * MARGIN) / CHARACTER_WIDTH) as usize;
    let mut lines: Vec<String> = Vec::new();
    for word in words.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < most => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// The rows and columns of a grid of panels.
fn layout(panels: &[Panel]) -> (usize, usize) {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    (panels.len().div_ceil(columns), columns)
}

/// Maps stand three in a row, unless four fill their rows better.
fn maps_in_a_row(maps: &[Map]) -> u32 {
    if (maps.len() as u32).is_multiple_of(MAPS_IN_A_ROW) {
        MAPS_IN_A_ROW
    } else {
        MAPS_IN_A_ROW - 1
    }
}

/// The width and height at which `pictures` are drawn on a page of `page_width`. They fill the width of
/// their slot and keep their aspect ratio, unless that would make them very flat or very tall.
fn picture_size(pictures: &[(String, DynamicImage)], page_width: u32) -> (u32, u32) {
    let width = (page_width - 2 * MARGIN) / PICTURES_IN_A_ROW - 20;
    let aspect_ratio = pictures
        .first()
        .map_or(1.0, |(_, picture)| f64::from(picture.height()) / f64::from(picture.width()));
    (width, (f64::from(width) * aspect_ratio.clamp(0.4, 1.8)) as u32)
}
