//! Compares the groups' covariances by permutations: whether they are equal, are proportional and have
//! common axes, which groups differ, and along which directions. Start reading in `compare.rs`.
//! `docs/method.md` has the formulas.

mod blocks;
mod cells;
mod common_axes;
mod compare;
mod contrasts;
mod design;
mod directions;
mod distances;
mod family;
mod permuting;
mod totals;
mod views;

#[cfg(test)]
mod literal;

pub(crate) use compare::compare_groups;
