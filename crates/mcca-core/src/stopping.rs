//! When an iteration ends.

use crate::error::{Result, setting};

/// The stopping rule of every iterative method here.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Stopping {
    /// The relative change in one sweep below which the iteration has converged.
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

    /// Checks that the tolerance is finite and not negative, and that at least one sweep is
    /// allowed.
    pub fn check(&self) -> Result<()> {
        let tolerance = self.tolerance.is_finite() && self.tolerance >= 0.0;
        setting(tolerance, "the tolerance", "a finite number, 0 or more")?;
        setting(self.max_iterations > 0, "the most iterations", "1 or more")
    }

    /// Whether the last sweep changed the watched value by less than the tolerance times
    /// `unit(the value before)`. `history[s]` is the value after sweep s. As in the authors' code, the
    /// first sweep does not count, unless it is the only one that is allowed.
    pub fn converged(&self, history: &[f64], unit: impl Fn(f64) -> f64) -> bool {
        let [ref earlier @ .., before, last] = *history else { return false };
        if earlier.is_empty() && self.max_iterations > 1 {
            return false;
        }
        (last - before).abs() < self.tolerance * unit(before)
    }
}

/// Defines the shared setters of a method's builder, which must have the field `control`. The form
/// `sweeps until "..."` adds the setters of the field `stopping`.
#[doc(hidden)]
#[macro_export]
macro_rules! setters {
    () => {
        /// Sets the memory limit, and the callback for progress and cancelling.
        pub fn control(self, control: $crate::Control) -> Self {
            Self { control, ..self }
        }
    };
    (sweeps until $change:literal) => {
        $crate::setters!();

        #[doc = concat!("Stops at the first sweep, from the second on, that changes ", $change, ".")]
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.stopping.tolerance = tolerance;
            self
        }

        /// Sets the most sweeps. The default is 1,000.
        pub fn max_iterations(mut self, max_iterations: usize) -> Self {
            self.stopping.max_iterations = max_iterations;
            self
        }

        #[doc(hidden)]
        pub fn under(self, stopping: $crate::Stopping, control: &$crate::Control) -> Self {
            Self { stopping, control: control.clone(), ..self }
        }
    };
}
