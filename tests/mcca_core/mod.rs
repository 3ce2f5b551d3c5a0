//! The algorithm of the paper, in `mcca-core`.

mod interface;
mod paper;
mod weights;
