//! The sheet of faces.

use anyhow::Result;
use charts::{Page, text};
use image::{GrayImage, Luma};
use plotters::style::text_anchor::HPos;

use super::figure::{Description, Figure};
use crate::rows::FacesRow;
use crate::sweeps::faces::Faces;
use crate::table::{Row, significant};

/// Units of the figure for each pixel of a face.
const ZOOM: u32 = 3;
const LABELS: u32 = 520;
const GAP: u32 = 12;

/// `pictures` holds the originals, then the faces of each row.
pub fn sheet(rows: &[FacesRow], pictures: &[Faces]) -> Result<Figure> {
    let strips: Vec<_> = pictures.iter().map(strip).collect();
    let width = ZOOM * strips[0].width();
    let height = ZOOM * strips[0].height();
    let captions = rows.iter().map(|row| {
        vec![
            row.variant.to_string(),
            format!("ranks {}, RER {}", row.ranks, significant(row.rer, 3)),
            format!("CR {:.3}, with the means {:.3}", row.cr, row.cr_with_means),
        ]
    });
    let title = format!("Reconstructions at about the same CR: {}", rows[0].set);
    let size = (LABELS + width + 2 * GAP, (height + GAP) * strips.len() as u32 + GAP);
    let svg = Page::draw(&title, size, |page| {
        for (lines, row) in [vec!["originals".into()]].into_iter().chain(captions).zip(0..) {
            for (line, at) in lines.iter().zip(0..) {
                let y = row * (height + GAP) + 44 + 40 * at;
                page.area.draw_text(
                    line,
                    &text(if at == 0 { 36 } else { 29 }, HPos::Left),
                    (30, y as i32),
                )?;
            }
        }
        let mut placed = strips.into_iter().zip(0..);
        placed.try_for_each(|(strip, row)| {
            page.picture(&strip.into(), (LABELS, row * (height + GAP)), (width, height))
        })
    })?;
    let caption = "The top row holds the first image of each of eight people. Each row below it holds \
                   one method's reconstructions of those images.";
    let about = Description { name: "faces".into(), title, caption, table: FacesRow::FILE };
    Ok(Figure { about, svg })
}

/// The faces side by side, with a white line between them.
fn strip(faces: &Faces) -> GrayImage {
    let width = faces[0].shape()[0] + 2;
    let height = faces[0].shape()[1];
    GrayImage::from_fn((width * faces.len()) as u32, height as u32, |x, y| {
        let value = faces[x as usize / width].get([x as usize % width, y as usize]);
        Luma([value.map_or(255, |value| (value * 255.0).round() as u8)])
    })
}
