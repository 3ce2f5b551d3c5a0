//! Seeded data and plain reference calculations for the tests in the folder above. Unlike those tests,
//! this crate is optimised, so heavy arithmetic belongs here.

mod labelled;
pub mod literal;
#[path = "../../crates/mcca-core/src/testing.rs"]
mod seeded;
mod studies;

pub use labelled::*;
pub use seeded::*;
pub use studies::*;
