//! The figures, each drawn from the rows of one table.

pub mod comparison;
pub mod faces;
pub mod paper;
mod style;
mod surface;

use anyhow::Result;
use charts::Panel;

pub struct Figure {
    /// The file's name, without folder or extension.
    name: String,
    pub title: String,
    /// The table that holds its rows.
    pub table: &'static str,
    svg: String,
}

impl Figure {
    /// A grid of `panels`. None if there is nothing to draw.
    fn of_panels(
        name: &str,
        title: &str,
        table: &'static str,
        panels: Vec<Panel>,
    ) -> Result<Option<Self>> {
        Ok(charts::grid(title, panels)?.map(|svg| Self {
            name: name.into(),
            title: title.into(),
            table,
            svg,
        }))
    }

    /// Whether it redraws a figure of the paper or its supplement.
    pub fn is_the_papers(&self) -> bool {
        self.name.starts_with("fig")
    }

    pub fn path(&self) -> String {
        format!("figures/{}.svg", self.name)
    }

    pub fn into_file(self) -> (String, Vec<u8>) {
        (self.path(), self.svg.into())
    }
}
