//! A triangle with one coloured cell for each pair of some names.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::area::{Area, Result};
use crate::labels::shortened_apart;
use crate::lettering::{SMALLEST_TEXT, cut_to, draw_within, text, text_width};

const ROW_HEIGHT: i32 = 32;
const MARGIN: i32 = 25;
const LONGEST_NAME: usize = 24;
const WIDEST_CELL: i32 = 260;

pub struct Triangle {
    pub title: String,
    pub names: Vec<String>,
    pub cells: Vec<PairCell>,
    /// What each colour means.
    pub key: Vec<(String, RGBColor)>,
}

pub struct PairCell {
    /// The indices of the two names, in any order.
    pub pair: [usize; 2],
    pub colour: RGBColor,
    /// Its text, which is left out where there is no room for it.
    pub text: String,
}

impl Triangle {
    /// The title, the names, the headings of the columns, and the key take a row each.
    pub(crate) fn height(&self) -> u32 {
        (ROW_HEIGHT * (self.names.len() + 2 + self.key.len()) as i32 + MARGIN) as u32
    }

    pub(crate) fn draw(&self, area: &Area) -> Result<()> {
        let width = area.dim_in_pixel().0 as i32;
        let count = self.names.len();
        let names = shortened_apart(&self.names, LONGEST_NAME);
        let width_of = |words: &str| text_width(words, SMALLEST_TEXT) as i32;
        let widest = names.iter().map(|name| width_of(name)).max().unwrap_or(0);
        let left = MARGIN + (widest + width_of(" (00)")).min(width / 3);
        let step = ((width - left - 2 * MARGIN) / (count as i32 - 1)).min(WIDEST_CELL);
        let corner = |column: usize, row: usize| {
            (left + 12 + step * column as i32, ROW_HEIGHT * (row as i32 + 1))
        };
        let middle = |(x, y): (i32, i32)| (x + step / 2, y + ROW_HEIGHT / 2);
        let centred = text(SMALLEST_TEXT, HPos::Center);
        draw_within(area, &self.title, 28, (corner(count / 2, 0).0, ROW_HEIGHT / 2 + 8), false)?;

        // Where a name is too wide for its column, the names are numbered and the columns get the numbers.
        let are_numbered = widest > step - 8;
        for (at, name) in names.iter().enumerate() {
            let number = if are_numbered { format!(" ({})", at + 1) } else { String::new() };
            let room = (left - MARGIN - width_of(&number)) as u32;
            if at > 0 || are_numbered {
                let place = (left, middle(corner(0, at)).1);
                let label = cut_to(name, SMALLEST_TEXT, room) + &number;
                area.draw_text(&label, &text(SMALLEST_TEXT, HPos::Right), place)?;
            }
            if at + 1 < count {
                let heading = if are_numbered { (at + 1).to_string() } else { name.clone() };
                area.draw_text(&heading, &centred, middle(corner(at, count)))?;
            }
        }
        let draw_cell = |(x, y): (i32, i32), width: i32, colour: RGBColor| {
            area.draw(&Rectangle::new(
                [(x + 1, y + 1), (x + width - 1, y + ROW_HEIGHT - 1)],
                colour.filled(),
            ))
        };
        for PairCell { pair: [one, other], colour, text } in &self.cells {
            let place = corner(*one.min(other), *one.max(other));
            draw_cell(place, step, *colour)?;
            if width_of(text) < step - 4 {
                area.draw_text(text, &centred, middle(place))?;
            }
        }
        for (row, (meaning, colour)) in (count + 1..).zip(&self.key) {
            let (_, y) = corner(0, row);
            let x = corner(0, row).0.min(width - MARGIN - 55 - width_of(meaning)).max(MARGIN);
            draw_cell((x, y + 6), 40, *colour)?;
            let meaning = cut_to(meaning, SMALLEST_TEXT, (width - x - 55) as u32);
            area.draw_text(
                &meaning,
                &text(SMALLEST_TEXT, HPos::Left),
                (x + 55, y + 6 + ROW_HEIGHT / 2),
            )?;
        }
        Ok(())
    }
}
