//! When a reduction to tridiagonal form has gone far enough for a few leading eigenpairs.
//!
//! The reduction finds the leading pairs first, as Lanczos's method does. Put in place of the block
//! that is still to be reduced a single diagonal entry, the *ceiling*, which is that block's norm.
//! No eigenvalue falls by this. So if the leading values of the short tridiagonal matrix lie above
//! the ceiling, and their vectors end in zero, they are the leading pairs of the whole matrix.
//!
//! [`Cutoff`] foresees the step at which that holds, and [`is_sound`] proves it afterwards.

use std::array::from_fn;

/// The shifts at which the leading minors are followed.
const SHIFTS: usize = 64;

/// Each shift over the one before. The last is about the least ceiling that [`ROUNDING`] allows.
const SHIFT_RATIO: f64 = 0.8;

/// The rounding of a difference of squared norms, as a share of the larger.
const ROUNDING: f64 = 1e-13;

/// Against a trace of 1, a residual of this size is below the reduction's own rounding.
const NEGLIGIBLE: f64 = 1e-16;

/// Follows the rows of the tridiagonal matrix as they are found.
pub(crate) struct Cutoff {
    rank: f64,
    /// No less than the squared norm of the block that is still to be reduced.
    rest: f64,
    /// The square of the entry that joins the last row to that block.
    joint: f64,
    shifts: [f64; SHIFTS],
    /// The last pivot of each shift less the matrix.
    pivots: [f64; SHIFTS],
    /// The number of negative pivots, which is that of the eigenvalues above the shift (Sturm).
    above: [f64; SHIFTS],
    /// How far the vectors of those eigenvalues have died away since the last one was found.
    decay: [f64; SHIFTS],
}

impl Cutoff {
    /// For `rank` pairs of a matrix of trace 1 and this squared norm.
    pub fn new(rank: usize, squared_norm: f64) -> Self {
        let mut shift = squared_norm.sqrt();
        let shifts = from_fn(|_| {
            shift *= SHIFT_RATIO;
            shift
        });
        Self {
            rank: rank as f64,
            rest: squared_norm * (1.0 + ROUNDING),
            joint: 0.0,
            shifts,
            pivots: [1.0; SHIFTS],
            above: [0.0; SHIFTS],
            decay: [1.0; SHIFTS],
        }
    }

    /// Takes the next `diagonal` entry and the one `beside` it that leads on. Returns the ceiling
    /// if the reduction can stop.
    #[inline(always)]
    pub fn after_row(&mut self, diagonal: f64, beside: f64) -> Option<f64> {
        let joint = std::mem::replace(&mut self.joint, beside * beside);
        self.rest -= diagonal * diagonal + 2.0 * self.joint;
        let ceiling = self.rest.sqrt();
        let mut enough = false;
        for i in 0..SHIFTS {
            let shift = self.shifts[i];
            let pivot = shift - diagonal - joint / self.pivots[i];
            let found = pivot < 0.0;
            let decay = beside.abs() / pivot * self.decay[i];
            self.pivots[i] = pivot;
            self.above[i] += if found { 1.0 } else { 0.0 };
            self.decay[i] = if !found && decay < 1.0 { decay } else { 1.0 };
            let settled = self.decay[i] * ceiling < NEGLIGIBLE;
            enough |= (self.above[i] >= self.rank) & (shift > ceiling) & settled;
        }
        enough.then_some(ceiling)
    }
}

/// Whether these leading pairs of a tridiagonal matrix that ends in `ceiling` are those of the
/// whole matrix. The `vectors` lie end to end.
pub(crate) fn is_sound(values: &[f64], vectors: &[f64], ceiling: f64) -> bool {
    let order = vectors.len() / values.len();
    let mut ends = vectors.chunks_exact(order).map(|vector| vector[order - 1].abs());
    values.iter().all(|&value| value > ceiling) && ends.all(|end| end * ceiling < NEGLIGIBLE)
}
