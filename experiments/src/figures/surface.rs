//! The contraction ratios as surfaces over both ranks.

use anyhow::Result;
use charts::{Area, Axis, Page, text};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::figure::{Description, Figure};
use crate::rows::ContractionRow;
use crate::table::Row;

pub fn figure(rows: &[ContractionRow]) -> Result<Option<Figure>> {
    if rows.is_empty() {
        return Ok(None);
    }
    let about = Description {
        name: "fig2_alpha_surfaces".into(),
        title: "Figure 2. Contraction ratios over both ranks, ORL with 20 groups".into(),
        caption: "Each surface is one mode's contraction ratio over all pairs of ranks. It rises along \
                  that mode's own rank, and is flat along the other.",
        table: ContractionRow::FILE,
    };
    let svg = Page::draw(&about.title, (1700, 740), |page| {
        let (left, right) = page.area.split_horizontally(850);
        draw_panel(&left, "(a) α(1), width", "α(1)", rows, |row| row.alpha_1)?;
        draw_panel(&right, "(b) α(2), height", "α(2)", rows, |row| row.alpha_2)
    })?;
    Ok(Some(Figure { about, svg }))
}

fn draw_panel(
    area: &Area,
    title: &str,
    label: &str,
    rows: &[ContractionRow],
    alpha: fn(&ContractionRow) -> f64,
) -> charts::Result<()> {
    let top = rows.iter().map(|row| row.rank_1).max().unwrap_or(1);
    // The rows run through rank 2 for each rank 1.
    let value = |r1: usize, r2: usize| alpha(&rows[(r1 - 1) * top + r2 - 1]);
    let heights = Axis::around(rows.iter().flat_map(|row| [row.alpha_1, row.alpha_2]));
    let ranks = Axis::whole([1.0, top as f64].into_iter());
    let low = heights.range().start;
    let high = heights.range().end;

    // A parallel projection, with the lowest ranks nearest.
    // The frame lies on whole pixels, so cutting off the fraction would let rounding move it.
    let place = |r1: f64, r2: f64, height: f64| {
        let a = (r1 - 1.0) / (top - 1) as f64;
        let b = (r2 - 1.0) / (top - 1) as f64;
        (
            (460.0 + 320.0 * (a - b)).round() as i32,
            (660.0 - 115.0 * (a + b) - 360.0 * (height - low) / (high - low)).round() as i32,
        )
    };
    let far = top as f64;
    let grey = RGBColor(215, 215, 215).stroke_width(1);
    let black = BLACK.stroke_width(2);
    let write = |words: &str, size, anchor, (x, y): (i32, i32), (dx, dy)| {
        area.draw_text(words, &text(size, anchor), (x + dx, y + dy))
    };
    write(title, 32, HPos::Center, (460, 25), (0, 0))?;
    for tick in heights.ticks() {
        area.draw(&PathElement::new(
            [place(1.0, far, tick), place(far, far, tick), place(far, 1.0, tick)],
            grey,
        ))?;
        write(&format!("{tick:.2}"), 28, HPos::Right, place(1.0, far, tick), (-10, 0))?;
    }
    for tick in ranks.ticks() {
        area.draw(&PathElement::new(
            [place(tick, 1.0, low), place(tick, far, low), place(tick, far, high)],
            grey,
        ))?;
        area.draw(&PathElement::new(
            [place(1.0, tick, low), place(far, tick, low), place(far, tick, high)],
            grey,
        ))?;
        write(&tick.to_string(), 28, HPos::Center, place(tick, 1.0, low), (14, 22))?;
        write(&tick.to_string(), 28, HPos::Center, place(1.0, tick, low), (-14, 22))?;
    }
    area.draw(&PathElement::new(
        [place(1.0, far, high), place(1.0, far, low), place(1.0, 1.0, low), place(far, 1.0, low)],
        black,
    ))?;
    write("rank R1", 31, HPos::Left, place(far / 2.0, 1.0, low), (40, 70))?;
    write("rank R2", 31, HPos::Right, place(1.0, far / 2.0, low), (-40, 70))?;
    write(label, 31, HPos::Right, place(1.0, far, high), (0, -35))?;

    // Far cells first, so that near ones cover them.
    for (r1, r2) in (1..top).rev().flat_map(|r1| (1..top).rev().map(move |r2| (r1, r2))) {
        let corners = [(r1, r2), (r1 + 1, r2), (r1 + 1, r2 + 1), (r1, r2 + 1), (r1, r2)];
        let corners = corners.map(|(r1, r2)| place(r1 as f64, r2 as f64, value(r1, r2)));
        let share = (value(r1, r2) - low) / (high - low);
        let tint = |dark: f64, light: f64| (dark + share * (light - dark)) as u8;
        area.draw(&Polygon::new(
            corners,
            RGBColor(tint(213.0, 253.0), tint(94.0, 220.0), tint(0.0, 185.0)),
        ))?;
        area.draw(&PathElement::new(corners, RGBColor(120, 60, 10)))?;
    }
    Ok(())
}
