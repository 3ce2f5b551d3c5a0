//! A page of sections, one above the other. Each lays itself out for the page's width.

use image::DynamicImage;
use plotters::element::Rectangle;
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, FontStyle};

use crate::area::{Area, Result};
use crate::legend::Legend;
use crate::lettering::{SMALLEST_TEXT, lines, text};
use crate::maps::Map;
use crate::marks::Drawn;
use crate::page::{Page, TITLE, Width};
use crate::panel::{Panel, axes_around, draw_panel};
use crate::rows::Rows;
use crate::style::colours;
use crate::triangle::Triangle;

/// The width of a whole sheet on a screen.
pub const FULL_WIDTH: u32 = 2200;
const MARGIN: u32 = 30;
const NOTE_TEXT: u32 = 30;
const LINE_HEIGHT: u32 = 44;
const CAPTION_LINE: u32 = 32;
const PANEL_HEIGHT: u32 = 440;
const SCATTER_HEIGHTS: (u32, u32) = (680, 900);
const WIDEST_SCATTER: u32 = 1500;

/// For each kind of item, the least width of its slot, and the most in a row.
const PANELS: (u32, usize) = (700, 3);
const MAPS: (u32, usize) = (480, 4);
const PICTURES: (u32, usize) = (160, 9);

/// One part of a sheet, which takes the whole width of the page.
pub enum Section {
    Heading(String),
    /// Text, which is broken into lines.
    Note(String),
    /// Panels in rows, each over the legend of its labelled series.
    Panels(Vec<Panel>),
    /// One tall panel over its legend.
    Scatter(Panel),
    /// Pictures of one size in rows, each with the lines of its caption.
    Pictures(Vec<(Vec<String>, DynamicImage)>),
    /// Maps on one grid, in rows.
    Maps(Vec<Map>),
    /// Tables in rows.
    Rows(Vec<Rows>),
    Triangle(Triangle),
}

/// The slots of a section's items, which are all of one size.
struct Grid {
    columns: usize,
    rows: usize,
    slot: (u32, u32),
}

impl Grid {
    /// The fewest rows for this number of `items` on a page of this `width`, filled evenly. `height` gives that of a
    /// slot from its width.
    fn new(
        items: usize,
        (least, most): (u32, usize),
        width: u32,
        height: impl Fn(u32) -> u32,
    ) -> Self {
        let rows = items.div_ceil(((width / least) as usize).clamp(1, most));
        let columns = items.div_ceil(rows.max(1)).max(1);
        let slot_width = width / columns as u32;
        Self { columns, rows, slot: (slot_width, height(slot_width)) }
    }
}

/// Draws `sections` under any `title`, on a page of this `width`.
pub fn sheet(title: Option<&str>, sections: &[Section], width: Width) -> Result<Drawn> {
    let grids = Vec::from_iter(sections.iter().map(|section| section.grid(width.units())));
    Page::draw_at(title, width, height(&grids), |page| {
        let mut top = 0;
        for (section, Grid { columns, rows, slot }) in sections.iter().zip(grids) {
            for at in 0..section.items() {
                let corner = (slot.0 * (at % columns) as u32, top + slot.1 * (at / columns) as u32);
                section.draw(at, page, &page.area.clone().shrink(corner, slot), corner)?;
            }
            top += rows as u32 * slot.1;
        }
        Ok(())
    })
}

/// How high a [`sheet`] would be on paper of this `width` in millimetres.
pub fn height_in_millimetres(has_title: bool, sections: &[Section], width: f64) -> f64 {
    let units = Width::Millimetres(width).units();
    let grids = Vec::from_iter(sections.iter().map(|section| section.grid(units)));
    width * f64::from(height(&grids) + if has_title { TITLE } else { 0 }) / f64::from(units)
}

fn height(grids: &[Grid]) -> u32 {
    grids.iter().map(|grid| grid.rows as u32 * grid.slot.1).sum::<u32>() + MARGIN / 2
}

impl Section {
    /// Takes the last item away. Returns false if that would leave none.
    pub fn pop(&mut self) -> bool {
        self.items() > 1
            && match self {
                Self::Panels(panels) => panels.pop().is_some(),
                Self::Pictures(pictures) => pictures.pop().is_some(),
                Self::Maps(maps) => maps.pop().is_some(),
                Self::Rows(tables) => tables.pop().is_some(),
                Self::Heading(_) | Self::Note(_) | Self::Scatter(_) | Self::Triangle(_) => false,
            }
    }

    fn items(&self) -> usize {
        match self {
            Self::Heading(_) | Self::Note(_) | Self::Scatter(_) | Self::Triangle(_) => 1,
            Self::Panels(panels) => panels.len(),
            Self::Pictures(pictures) => pictures.len(),
            Self::Maps(maps) => maps.len(),
            Self::Rows(tables) => tables.len(),
        }
    }

    fn grid(&self, width: u32) -> Grid {
        let whole = |height| Grid { columns: 1, rows: 1, slot: (width, height) };
        let items = self.items();
        match self {
            Self::Heading(_) => whole(90),
            Self::Triangle(triangle) => whole(triangle.height()),
            Self::Note(words) => whole(LINE_HEIGHT * note_lines(words, width).len() as u32),
            Self::Scatter(panel) => whole(scatter_height(width) + legend(panel, width).height()),
            Self::Panels(panels) => Grid::new(items, PANELS, width, |slot| {
                let legends = panels.iter().map(|panel| legend(panel, slot).height());
                PANEL_HEIGHT + legends.max().unwrap_or(0)
            }),
            Self::Pictures(pictures) => Grid::new(items, PICTURES, width, |slot| {
                let captions =
                    pictures.iter().map(|(caption, _)| caption_lines(caption, slot).len());
                let caption = CAPTION_LINE * captions.max().unwrap_or(0) as u32;
                picture_size(&pictures[0].1, slot).1 + caption + 2 * MARGIN
            }),
            Self::Maps(maps) => Grid::new(items, MAPS, width, |slot| maps[0].height(slot)),
            Self::Rows(tables) => {
                let least = tables.iter().map(Rows::least_width).max().unwrap_or(1);
                let tallest = |slot| tables.iter().map(|table| table.height(slot)).max();
                Grid::new(items, (least, items), width, |slot| tallest(slot).unwrap_or(0))
            }
        }
    }

    /// Draws item `at` in `area`, whose top left corner lies at `corner` of the `page`.
    fn draw(&self, at: usize, page: &Page, area: &Area, corner: (u32, u32)) -> Result<()> {
        let width = area.dim_in_pixel().0;
        match self {
            Self::Heading(words) => {
                let mut style = text(36, HPos::Left);
                style.font = style.font.style(FontStyle::Bold);
                area.draw_text(words, &style, (MARGIN as i32, 58))
            }
            Self::Note(words) => {
                note_lines(words, width).iter().zip(0..).try_for_each(|(line, at)| {
                    let place = (MARGIN as i32, 20 + at * LINE_HEIGHT as i32);
                    area.draw_text(line, &text(NOTE_TEXT, HPos::Left), place)
                })
            }
            Self::Panels(panels) => draw_over_legend(area, &panels[at], (width, PANEL_HEIGHT)),
            Self::Scatter(panel) => {
                draw_over_legend(area, panel, (width.min(WIDEST_SCATTER), scatter_height(width)))
            }
            Self::Pictures(pictures) => {
                let (caption, picture) = &pictures[at];
                let size = picture_size(picture, width);
                let left = (width - size.0) / 2;
                page.picture(picture, (corner.0 + left, corner.1 + MARGIN), size)?;
                let frame = [(left - 1, MARGIN - 1), (left + size.0 + 1, MARGIN + size.1 + 1)];
                let frame = frame.map(|(x, y)| (x as i32, y as i32));
                area.draw(&Rectangle::new(frame, colours::GREY.stroke_width(2)))?;
                caption_lines(caption, width).iter().zip(1..).try_for_each(|(line, below)| {
                    let place = (width as i32 / 2, frame[1].1 + below * CAPTION_LINE as i32 - 8);
                    area.draw_text(line, &text(SMALLEST_TEXT, HPos::Center), place)
                })
            }
            Self::Maps(maps) => maps[at].draw(page, area, corner),
            Self::Rows(tables) => tables[at].draw(area),
            Self::Triangle(triangle) => triangle.draw(area),
        }
    }
}

fn legend(panel: &Panel, width: u32) -> Legend<'_> {
    Legend::of(std::slice::from_ref(panel), width)
}

/// Draws `panel` at this `size` in the middle of the top of `area`, and its legend below.
fn draw_over_legend(area: &Area, panel: &Panel, size: (u32, u32)) -> Result<()> {
    let width = area.dim_in_pixel().0;
    let above = area.clone().shrink(((width - size.0) / 2, 0), size);
    draw_panel(&above, &panel.title, panel, axes_around(std::slice::from_ref(panel)))?;
    legend(panel, width).draw(&area.split_vertically(size.1).1)
}

fn scatter_height(width: u32) -> u32 {
    (width * 2 / 3).clamp(SCATTER_HEIGHTS.0, SCATTER_HEIGHTS.1)
}

fn note_lines(words: &str, width: u32) -> Vec<String> {
    lines(words, NOTE_TEXT, width - 2 * MARGIN)
}

fn caption_lines(caption: &[String], slot: u32) -> Vec<String> {
    caption.iter().flat_map(|line| lines(line, SMALLEST_TEXT, slot)).collect()
}

/// The size at which a `picture` is drawn in a slot of this width. It keeps its aspect ratio, unless that
/// would make it very flat or very tall.
fn picture_size(picture: &DynamicImage, slot: u32) -> (u32, u32) {
    let width = (slot - 20).min(2 * PICTURES.0);
    let aspect_ratio = f64::from(picture.height()) / f64::from(picture.width());
    (width, (f64::from(width) * aspect_ratio.clamp(0.4, 1.8)) as u32)
}
