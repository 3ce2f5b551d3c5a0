//! A model's summary in words. `page.rs` joins its parts.

mod answer;
mod differences;
mod lines;
mod page;
mod places;
mod ratios;
mod uncertainty;

pub(super) use answer::caption;
