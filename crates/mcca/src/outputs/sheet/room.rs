//! How much a part may show, so that it fits on a journal's page.

use charts::{Section, height_in_millimetres};

use crate::error::Result;
use crate::ordering::argsort_descending;

/// A part that is drawn alone at 180 mm or wider is at most this high. A narrower one may have the same area.
const PAGE_HEIGHT: f64 = 240.0;
const PAGE_WIDTH: f64 = 180.0;

/// The most rows that a table of a part may have.
#[derive(Clone, Copy, PartialEq)]
pub struct Room(pub usize);

impl Room {
    /// The room on a screen.
    pub const AMPLE: Self = Self(48);

    /// The sections that `make` gives with the most room at which they fit on a page of this `width`.
    pub fn fit(
        width: f64,
        has_title: bool,
        mut make: impl FnMut(Self) -> Result<Vec<Section>>,
    ) -> Result<Vec<Section>> {
        let limit = PAGE_HEIGHT * (PAGE_WIDTH / width).max(1.0);
        let fits =
            |sections: &[Section]| height_in_millimetres(has_title, sections, width) <= limit;
        let mut sections = Vec::new();
        for rows in [Self::AMPLE.0, 36, 24, 18, 12, 8] {
            sections = make(Self(rows))?;
            if fits(&sections) {
                return Ok(sections);
            }
        }
        // Very many modes leave no choice but to drop the last of them.
        let note = "The page has no room for the rest, which the whole sheet shows.";
        sections.insert(0, Section::Note(note.into()));
        while !fits(&sections) || matches!(sections[..], [_, .., Section::Note(_)]) {
            if !sections.last_mut().is_some_and(Section::pop) {
                sections.pop();
            }
        }
        Ok(sections)
    }

    /// The indices of the largest `sizes`, as many as there is room for, in the order of the sizes' items.
    pub fn largest(self, sizes: impl IntoIterator<Item = f64>) -> Vec<usize> {
        // `max` turns NaN into the least size.
        let mut chosen =
            argsort_descending(&Vec::from_iter(sizes.into_iter().map(|x| x.max(f64::MIN))));
        chosen.truncate(self.0);
        chosen.sort_unstable();
        chosen
    }
}
