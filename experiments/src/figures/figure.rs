//! A drawn figure, with what the report says about it.

use anyhow::Result;
use charts::Panel;

/// What is known of a figure before it is drawn.
pub struct Description {
    /// The file's name, without folder or extension.
    pub name: String,
    pub title: String,
    /// The sentences under the figure in the report, which say what it shows.
    pub caption: &'static str,
    /// The file of the table that holds its rows.
    pub table: &'static str,
}

pub struct Figure {
    pub about: Description,
    pub svg: String,
}

impl Figure {
    /// Draws a grid of `panels`. Returns None if they have no points.
    pub fn of_panels(about: Description, panels: Vec<Panel>) -> Result<Option<Self>> {
        let svg = charts::grid(&about.title, panels)?;
        Ok(svg.map(|svg| Self { about, svg }))
    }

    /// Whether it redraws a figure of the paper or its supplement.
    pub fn is_the_papers(&self) -> bool {
        self.about.name.starts_with("fig")
    }

    pub fn path(&self) -> String {
        format!("figures/{}.svg", self.about.name)
    }

    pub fn into_file(self) -> (String, Vec<u8>) {
        (self.path(), self.svg.into())
    }
}
