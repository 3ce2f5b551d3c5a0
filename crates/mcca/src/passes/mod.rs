//! The passes that a fit makes over the samples. Each is a type with its own output, and runs here or
//! on the workers that hold the samples.

mod imputed;
mod observed;
mod pass;
mod score;
mod survey;
mod task;

pub(crate) use imputed::{Impute, SpooledValues};
pub(crate) use observed::{GapCounts, Observe, ObservedMoments};
pub(crate) use pass::{
    CoreSquares, GroupSquares, GroupStatistics, ModeScatter, Pass, Pool, squares_along,
};
pub(crate) use score::{Score, Scores};
pub(crate) use survey::survey;
pub(crate) use task::RemotePass;
pub use task::{Sum, Task, Workers};
