//! Tests of Flury's hierarchy: whether the groups' covariances are equal, are proportional, and have
//! common axes. They permute sums over the subjects, and need no refit. Start reading in `verdicts.rs`.

mod axes;
mod cells;
mod design;
mod differences;
mod verdicts;

pub(super) use verdicts::Tests;
