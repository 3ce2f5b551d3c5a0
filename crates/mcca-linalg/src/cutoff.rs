//! Ends a reduction to tridiagonal form early, once it holds the few leading eigenpairs asked for.
//!
//! The reduction finds the leading pairs first, as Lanczos's method does. Replace the block that is
//! still to be reduced by a single diagonal entry, the *ceiling*, which is that block's norm. This
//! lowers no eigenvalue. So if the leading values of the short tridiagonal matrix lie above the
//! ceiling, and their vectors end in zero, they are the leading pairs of the whole matrix.
//!
//! [`Cutoff`] predicts the step at which that condition holds, and [`are_leading_pairs`] verifies
//! it afterwards.

use std::array::from_fn;

/// The number of shifts s for which the pivots of s I - T are tracked, T being the tridiagonal
/// matrix.
const SHIFTS: usize = 64;

/// The ratio of each shift to the one before. The last shift is about the smallest ceiling that
/// [`ROUNDING`] allows.
const SHIFT_RATIO: f64 = 0.8;

/// The rounding of a difference of squared norms, as a share of the larger.
const ROUNDING: f64 = 1e-13;

/// Against a trace of 1, a residual of this size is below the reduction's own rounding.
const NEGLIGIBLE: f64 = 1e-16;

/// Predicts when a reduction can stop, from the rows of the tridiagonal matrix T as they are found.
pub(crate) struct Cutoff {
    /// The number of leading pairs that are wanted.
    rank: f64,
    /// An upper bound on the squared norm of the block that is still to be reduced.
    remaining_square: f64,
    /// The square of the entry that joins the last row of T to the unreduced block.
    coupling_square: f64,
    shifts: [f64; SHIFTS],
    /// For each shift s, the latest pivot in the elimination of s I - T.
    pivots: [f64; SHIFTS],
    /// For each shift, the number of negative pivots. By Sturm's theorem, that is the number of
    /// eigenvalues of T above the shift.
    count_above: [f64; SHIFTS],
    /// For each shift, the factor by which the entries of the eigenvectors above it have shrunk
    /// since the last such eigenvalue was found.
    decay: [f64; SHIFTS],
}

impl Cutoff {
    /// Starts the prediction for `rank` pairs of a matrix with trace 1 and the given
    /// `squared_norm`.
    pub fn new(rank: usize, squared_norm: f64) -> Self {
        let mut shift = squared_norm.sqrt();
        let shifts = from_fn(|_| {
            shift *= SHIFT_RATIO;
            shift
        });
        Self {
            rank: rank as f64,
            remaining_square: squared_norm * (1.0 + ROUNDING),
            coupling_square: 0.0,
            shifts,
            pivots: [1.0; SHIFTS],
            count_above: [0.0; SHIFTS],
            decay: [1.0; SHIFTS],
        }
    }

    /// Takes the next row of T: its `diagonal` entry, and the `off_diagonal` one that joins it to
    /// the following row. Returns the ceiling if the reduction can stop.
    #[inline(always)]
    pub fn after_row(&mut self, diagonal: f64, off_diagonal: f64) -> Option<f64> {
        let coupling_square =
            std::mem::replace(&mut self.coupling_square, off_diagonal * off_diagonal);
        self.remaining_square -= diagonal * diagonal + 2.0 * self.coupling_square;
        let ceiling = self.remaining_square.sqrt();
        let mut enough = false;
        for i in 0..SHIFTS {
            let shift = self.shifts[i];
            let pivot = shift - diagonal - coupling_square / self.pivots[i];
            let found = pivot < 0.0;
            let decay = off_diagonal.abs() / pivot * self.decay[i];
            self.pivots[i] = pivot;
            self.count_above[i] += if found { 1.0 } else { 0.0 };
            self.decay[i] = if !found && decay < 1.0 { decay } else { 1.0 };
            let settled = self.decay[i] * ceiling < NEGLIGIBLE;
            enough |= (self.count_above[i] >= self.rank) & (shift > ceiling) & settled;
        }
        enough.then_some(ceiling)
    }
}

/// Whether the leading pairs of a short tridiagonal matrix, whose last diagonal entry is `ceiling`,
/// are also the leading pairs of the whole matrix. The `vectors` lie end to end.
pub(crate) fn are_leading_pairs(values: &[f64], vectors: &[f64], ceiling: f64) -> bool {
    let order = vectors.len() / values.len();
    let mut ends = vectors.chunks_exact(order).map(|vector| vector[order - 1].abs());
    values.iter().all(|&value| value > ceiling) && ends.all(|end| end * ceiling < NEGLIGIBLE)
}
