//! A model's summary in words. `page.rs` joins its parts.

mod answer;
mod lines;
mod page;
mod uncertainty;

pub(super) use answer::verdicts;
