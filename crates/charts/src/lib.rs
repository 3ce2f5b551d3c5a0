//! The panels of the experiments' figures and of a model's sheet, drawn as SVG with plotters. It
//! serves this workspace, and may change in any release.

#![allow(missing_docs, reason = "the fields of a panel say what they are")]

mod area;
mod axis;
mod chart;
mod labels;
mod legend;
mod lettering;
mod maps;
mod marks;
mod page;
mod panel;
mod places;
mod rows;
mod sheet;
mod style;
mod triangle;

pub use area::{Area, Result};
pub use axis::Axis;
pub use chart::grid;
pub use labels::{number, shortened, shortened_apart, significant};
pub use lettering::text;
pub use maps::{Map, MapAxis};
pub use marks::{Drawn, Form, Mark};
pub use page::{Page, Width};
pub use panel::{BAR, Panel, Scale, Series, Shape};
pub use places::stretches;
pub use rows::{Column, Estimate, Rows};
pub use sheet::{FULL_WIDTH, Section, height_in_millimetres, sheet};
pub use style::{Marker, Style, colours, diverging};
pub use triangle::{PairCell, Triangle};
