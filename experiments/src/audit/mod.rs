//! The verdict on the paper, computed from a run's rows alone.

mod cases;
pub mod claims;
mod compression;
pub mod published;
mod starts;
#[cfg(test)]
mod tests;
mod theorems;
