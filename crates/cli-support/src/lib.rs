//! What the `mcca` and `experiments` commands share: input flags, safe output and the terminal.
//! It serves those two alone, and may change in any release.

pub mod flags;
mod memory;
pub mod output;
pub mod run;
pub mod terminal;
