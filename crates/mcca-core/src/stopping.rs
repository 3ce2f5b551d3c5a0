//! When an iteration ends.

use crate::error::{Result, setting};

/// The stopping rule of every iterative method here.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Stopping {
    /// The relative change that counts as none.
    pub tolerance: f64,
    /// The most sweeps.
    pub max_iterations: usize,
}

impl Stopping {
    /// The default for the most sweeps.
    pub const MAX_ITERATIONS: usize = 1000;

    /// The rule with this tolerance and the default for the most sweeps.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, max_iterations: Self::MAX_ITERATIONS }
    }

    /// Checks that both are in range.
    pub fn check(&self) -> Result<()> {
        let tolerance = self.tolerance.is_finite() && self.tolerance >= 0.0;
        setting(tolerance, "the tolerance", "a finite number, 0 or more")?;
        setting(self.max_iterations > 0, "the most iterations", "1 or more")
    }

    /// Whether the last sweep, if it is the second or later, changed the watched value by less
    /// than the tolerance times `unit(the value before)`. `history[s]` is the value after sweep s.
    pub fn converged(&self, history: &[f64], unit: impl Fn(f64) -> f64) -> bool {
        matches!(history, [_, .., before, last] if (last - before).abs() < self.tolerance * unit(*before))
    }
}
