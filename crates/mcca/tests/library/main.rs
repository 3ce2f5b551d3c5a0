//! The library's tests. They are one program, which builds in half the time of one for each file.

mod combinations;
mod common;
mod errors;
mod floors;
mod front_door;
mod gaps;
mod invariance;
mod shortcuts;
mod trust;
mod warnings;
mod workers;
