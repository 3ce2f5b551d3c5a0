//! The library `mcca`, through its public interface.

mod combinations;
mod designs;
mod differences;
mod errors;
mod floors;
mod front_door;
mod gaps;
mod invariance;
mod large_modes;
mod shortcuts;
mod single_precision;
mod sums;
mod trust;
mod verdicts;
mod warnings;
mod workers;
