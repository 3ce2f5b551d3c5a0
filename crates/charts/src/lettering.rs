//! How wide text is, and how it is made to fit. The viewer chooses the font, so the widths are about those
//! of DejaVu Sans, which is the widest of the usual ones.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::UnicodeWidthChar;

use crate::area::{Area, Result};
use crate::labels::shortened;
use crate::marks::EM;

/// No text is smaller than this.
pub(crate) const SMALLEST_TEXT: u32 = 26;

/// Black text, centred in height on its position.
pub fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center))
}

/// The width of `words` in letters of this `size`.
pub(crate) fn text_width(words: &str, size: u32) -> u32 {
    let ems = |letter: char| match letter {
        'i' | 'j' | 'l' | 'I' | 'J' | ' ' | '.' | ',' | ':' | ';' | '\'' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '-' | '/' => 0.41,
        'm' | 'M' | 'W' | '%' | '@' | '…' => 1.0,
        'w' | '+' | '=' | '<' | '>' | '&' | '#' => 0.84,
        _ if letter.is_uppercase() => 0.76,
        _ if letter.is_ascii() => 0.64,
        _ => [0.0, 0.68, 1.05][letter.width().unwrap_or(0).min(2)],
    };
    (words.chars().map(ems).sum::<f64>() * EM * f64::from(size)).ceil() as u32
}

/// `words` without as much of their middle as keeps them from fitting this `width`.
pub(crate) fn cut_to(words: &str, size: u32, width: u32) -> String {
    let mut shorter = (1..words.chars().count()).rev().map(|limit| shortened(words, limit));
    if text_width(words, size) <= width {
        return words.into();
    }
    shorter.find(|cut| text_width(cut, size) <= width).unwrap_or_default()
}

/// Breaks `words` at spaces into lines of at most this `width`.
pub(crate) fn lines(words: &str, size: u32, width: u32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    // The number of a direction or a mode stays with its word.
    let words = Vec::from_iter(words.split(' '));
    let is_numbered = |word: &&str, next: &&str| {
        ["direction", "mode"].contains(word) && next.starts_with(|c: char| c.is_ascii_digit())
    };
    for word in words.chunk_by(is_numbered).map(|joined| joined.join(" ")) {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}"), size) <= width => {
                *line += &format!(" {word}");
            }
            _ => lines.push(cut_to(&word, size, width)),
        }
    }
    lines
}

/// Draws one line of `words` as near to `middle` as keeps it within `area`. It is made smaller, and then
/// shorter, if it does not fit. An `upright` line is read from below.
pub(crate) fn draw_within(
    area: &Area,
    words: &str,
    size: u32,
    middle: (i32, i32),
    upright: bool,
) -> Result<()> {
    if words.is_empty() {
        return Ok(());
    }
    let room = if upright { area.dim_in_pixel().1 } else { area.dim_in_pixel().0 };
    let fits = |&size: &u32| text_width(words, size) <= room;
    let size = (SMALLEST_TEXT..=size).rev().find(fits).unwrap_or(SMALLEST_TEXT);
    let words = cut_to(words, size, room);
    let half = (text_width(&words, size) / 2) as i32;
    let within = |at: i32| at.clamp(half, room as i32 - half);
    let style = text(size, HPos::Center);
    match upright {
        true => area.draw_text(
            &words,
            &style.transform(FontTransform::Rotate270),
            (middle.0, within(middle.1)),
        ),
        false => area.draw_text(&words, &style, (within(middle.0), middle.1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_measured_by_its_letters_and_not_by_its_bytes() {
        let width = |words| text_width(words, 30);
        assert!(width("группа") < width("groups") * 5 / 4);
        assert_eq!(width("e\u{301}"), width("e"));
        assert!(width("群群") > width("abc") && width("WWW") > 2 * width("iii"));
        assert!(lines(&"群".repeat(50), 30, 400).iter().all(|line| width(line) <= 400));
    }
}
