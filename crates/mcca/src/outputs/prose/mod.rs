//! A model's summary in words. `page.rs` joins its parts.

mod answer;
mod differences;
mod lines;
mod page;
mod places;
mod ratios;
mod uncertainty;

pub(super) use answer::caption;
pub(super) use differences::{times, told_ends};
pub(super) use lines::name_of_mode;
pub(super) use page::loses_nothing;
pub(super) use places::{carriers, place_name};
