//! A few leading eigenpairs of a tridiagonal matrix: bisection for the values, inverse iteration
//! for the vectors.

use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;
use crate::vectors::{dot, orthonormalise};

/// Replaces the square of a zero off-diagonal entry, so that two consecutive minors are never both
/// zero. Its root is far below rounding, and six rows of it do not underflow.
const LEAST_SQUARE: f64 = 1e-36;

/// The squared residual of a vector that is as exact as a dense solver's: about (14 epsilon)².
const CONVERGED_RESIDUAL: f64 = 1e-29;

/// How far the shift of inverse iteration lies from its eigenvalue, so that it favours no one
/// vector of a repeated eigenvalue.
const SHIFT_OFFSET: f64 = 1e-15;

/// Stands in for a pivot that vanishes, as rounding could have made it.
const LEAST_PIVOT: f64 = 1e-17;

/// Widens the interval that is bisected, since rounding can put a value just outside 0 to 1.
const MARGIN: f64 = 1e-9;

/// A symmetric tridiagonal matrix whose eigenvalues lie between 0 and 1.
pub(crate) struct Tridiagonal {
    pub diagonal: Vec<f64>,
    /// Entry i joins rows i - 1 and i. The first is zero.
    pub off_diagonal: Vec<f64>,
}

/// Finds the given number of leading eigenvalues by bisection on Sturm counts, `N` registers of
/// them at once.
struct Bisection<'a, const N: usize>(&'a Tridiagonal, usize);

impl<const N: usize> WithSimd for Bisection<'_, N> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(Tridiagonal { diagonal, off_diagonal }, rank) = self;
        let entries = diagonal.iter().zip(off_diagonal);
        let rows: Vec<_> = entries.map(|(&d, b)| (d, (b * b).max(LEAST_SQUARE))).collect();
        let zero = simd.splat_f64s(0.0);
        let half = simd.splat_f64s(0.5);
        let one = simd.splat_f64s(1.0);
        let sign = simd.splat_f64s(-0.0);
        let exponent = simd.splat_f64s(f64::INFINITY);
        let mut values: Vec<_> = (0..rank.next_multiple_of(N * S::F64_LANES))
            .map(|at| (rows.len() - at.min(rank - 1)) as f64)
            .collect();
        for slots in S::as_mut_simd_f64s(&mut values).0.as_chunks_mut::<N>().0 {
            // A slot holds its eigenvalue's position in ascending order, counted from 1, until the
            // eigenvalue itself replaces that.
            let mut middles = [half; N];
            let mut step = 0.25 + MARGIN;
            while step > f64::EPSILON / 2.0 {
                // Sturm: the leading minors change sign once for each eigenvalue below the shift.
                // The count starts at half the rows, and each row adds or takes a half.
                let mut minors = [[zero, one]; N];
                let mut below = [simd.splat_f64s(rows.len() as f64 / 2.0); N];
                for rows in rows.chunks(6) {
                    for &(diagonal, square) in rows {
                        for i in 0..N {
                            let [before, last] = minors[i];
                            let shifted = simd.sub_f64s(simd.splat_f64s(diagonal), middles[i]);
                            let coupled = simd.mul_f64s(simd.splat_f64s(-square), before);
                            let next = simd.mul_add_e_f64s(shifted, last, coupled);
                            let changed = simd.and_f64s(simd.xor_f64s(next, last), sign);
                            below[i] = simd.sub_f64s(below[i], simd.or_f64s(changed, half));
                            minors[i] = [last, next];
                        }
                    }
                    // A power of two brings the minors back to about 1 before they can underflow.
                    for [before, last] in &mut minors {
                        let size = simd.add_f64s(simd.abs_f64s(*before), simd.abs_f64s(*last));
                        let scale = simd.xor_f64s(simd.and_f64s(size, exponent), exponent);
                        *before = simd.mul_f64s(*before, scale);
                        *last = simd.mul_f64s(*last, scale);
                    }
                }
                for i in 0..N {
                    let lower = simd.less_than_or_equal_f64s(slots[i], below[i]);
                    let moved =
                        simd.select_f64s(lower, simd.splat_f64s(-step), simd.splat_f64s(step));
                    middles[i] = simd.add_f64s(middles[i], moved);
                }
                step /= 2.0;
            }
            *slots = middles;
        }
        values.truncate(rank);
        values
    }
}

impl Tridiagonal {
    /// The `count` largest eigenvalues, in descending order.
    pub fn values(&self, count: usize) -> Vec<f64> {
        match count {
            ..=4 => dispatch(Bisection::<1>(self, count)),
            5..=24 => dispatch(Bisection::<2>(self, count)),
            _ => dispatch(Bisection::<4>(self, count)),
        }
    }

    /// The `rank` largest eigenvalues, and their orthonormal vectors end to end. Returns `None` if
    /// a vector fails its residual check.
    pub fn leading(&self, rank: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut values = self.values(rank);
        let vectors = dispatch(InverseIteration(self, &mut values))?;
        Some((values, vectors))
    }

    /// The Rayleigh quotient λ = x'Tx of the unit vector `x`, and the squared norm of its residual
    /// T x - λ x. `spare` is scratch space.
    #[inline(always)]
    fn rayleigh<S: Simd>(&self, simd: S, x: &[f64], spare: &mut Vec<f64>) -> (f64, f64) {
        spare.clear();
        spare.extend(self.diagonal.iter().zip(x).map(|(diagonal, x)| diagonal * x));
        for (to, from) in [(0, 1), (1, 0)] {
            let entries = spare[to..].iter_mut().zip(&self.off_diagonal[1..]);
            entries.zip(&x[from..]).for_each(|((sum, entry), x)| *sum += entry * x);
        }
        let value = dot(simd, spare, x);
        spare.iter_mut().zip(x).for_each(|(sum, x)| *sum -= value * x);
        (value, dot(simd, spare, spare))
    }
}

/// Finds the eigenvectors of the given eigenvalues by inverse iteration, one in each lane of a
/// register, and refines each eigenvalue to its Rayleigh quotient.
struct InverseIteration<'a>(&'a Tridiagonal, &'a mut [f64]);

impl WithSimd for InverseIteration<'_> {
    type Output = Option<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(matrix, values) = self;
        let size = matrix.diagonal.len();
        let lanes = S::F64_LANES;
        let mut vectors = vec![0.0; values.len() * size];
        let mut steps = Vec::with_capacity(size);
        let mut interleaved = vec![0.0; size * lanes];
        let mut spare = Vec::new();
        for (values, first) in values.chunks_mut(lanes).zip((0..).step_by(lanes)) {
            let shifts =
                simd.add_f64s(simd.partial_load_f64s(values), simd.splat_f64s(SHIFT_OFFSET));
            factorise(simd, matrix, shifts, &mut steps);
            // Any start serves that is not orthogonal to the answer, and differs from the others.
            for (x, at) in interleaved.iter_mut().zip((first * size) as u32 + 1..) {
                let hash = at.wrapping_mul(0x9E37_79B9);
                *x = f64::from((hash ^ hash >> 15).wrapping_mul(0x85EB_CA6B) as i32) / 4e9;
            }
            solve(simd, &steps, S::as_mut_simd_f64s(&mut interleaved).0);
            // The vectors of distinct values converge by the second solve. Close values give nearly
            // the same vector, so what is left of one after orthogonalising needs more solves.
            for round in 1.. {
                solve(simd, &steps, S::as_mut_simd_f64s(&mut interleaved).0);
                let mut converged = true;
                for (lane, value) in values.iter_mut().enumerate() {
                    let (found, rest) = vectors.split_at_mut((first + lane) * size);
                    let vector = &mut rest[..size];
                    let registers = interleaved.chunks_exact(lanes);
                    vector.iter_mut().zip(registers).for_each(|(x, all)| *x = all[lane]);
                    let exact = orthonormalise(simd, vector, found);
                    let (refined, residual) = matrix.rayleigh(simd, vector, &mut spare);
                    *value = refined;
                    converged = converged && exact && residual < CONVERGED_RESIDUAL;
                }
                if converged {
                    break;
                }
                if round == 4 {
                    return None;
                }
                for (lane, vector) in vectors[first * size..].chunks(size).take(lanes).enumerate() {
                    let registers = interleaved.chunks_exact_mut(lanes);
                    registers.zip(vector).for_each(|(all, x)| all[lane] = *x);
                }
            }
        }
        Some(vectors)
    }
}

/// One row of the LU decomposition of T - shift I, with one shift in each lane.
struct EliminationStep<S: Simd> {
    /// Whether the row was exchanged with the next, to get the larger pivot.
    exchanged: S::m64s,
    /// The multiple of the pivot's row that is subtracted from the next row.
    multiple: S::f64s,
    /// The reciprocal of the pivot.
    inverse: S::f64s,
    /// The two entries after the pivot, over the pivot.
    right: [S::f64s; 2],
}

/// Gaussian elimination of T - shift I, with row exchanges.
#[inline(always)]
fn factorise<S: Simd>(
    simd: S,
    matrix: &Tridiagonal,
    shift: S::f64s,
    steps: &mut Vec<EliminationStep<S>>,
) {
    let entry = |values: &[f64], i: usize| values.get(i).copied().unwrap_or(0.0);
    let zero = simd.splat_f64s(0.0);
    let one = simd.splat_f64s(1.0);
    let least = simd.splat_f64s(LEAST_PIVOT);
    let mut row = [
        simd.sub_f64s(simd.splat_f64s(matrix.diagonal[0]), shift),
        simd.splat_f64s(entry(&matrix.off_diagonal, 1)),
        zero,
    ];
    steps.clear();
    for i in 1..=matrix.diagonal.len() {
        let mut next = [
            simd.splat_f64s(entry(&matrix.off_diagonal, i)),
            simd.sub_f64s(simd.splat_f64s(entry(&matrix.diagonal, i)), shift),
            simd.splat_f64s(entry(&matrix.off_diagonal, i + 1)),
        ];
        // The shift is an eigenvalue, so a pivot may vanish.
        row[0] = simd.select_f64s(simd.less_than_f64s(simd.abs_f64s(row[0]), least), least, row[0]);
        let exchanged = simd.less_than_f64s(simd.abs_f64s(row[0]), simd.abs_f64s(next[0]));
        for (a, b) in row.iter_mut().zip(&mut next) {
            (*a, *b) = (simd.select_f64s(exchanged, *b, *a), simd.select_f64s(exchanged, *a, *b));
        }
        let inverse = simd.div_f64s(one, row[0]);
        let multiple = simd.mul_f64s(next[0], inverse);
        let right = [simd.mul_f64s(row[1], inverse), simd.mul_f64s(row[2], inverse)];
        steps.push(EliminationStep { exchanged, multiple, inverse, right });
        row = [
            simd.negate_mul_add_e_f64s(multiple, row[1], next[1]),
            simd.negate_mul_add_e_f64s(multiple, row[2], next[2]),
            zero,
        ];
    }
}

/// Replaces `x` by the solution y of (T - shift I) y = x, given the `steps` from [`factorise`].
#[inline(always)]
fn solve<S: Simd>(simd: S, steps: &[EliminationStep<S>], x: &mut [S::f64s]) {
    let zero = simd.splat_f64s(0.0);
    let mut carried = x[0];
    for (i, step) in steps.iter().enumerate() {
        let next = x.get(i + 1).copied().unwrap_or(zero);
        let row = simd.select_f64s(step.exchanged, next, carried);
        let next = simd.select_f64s(step.exchanged, carried, next);
        x[i] = simd.mul_f64s(row, step.inverse);
        carried = simd.negate_mul_add_e_f64s(step.multiple, row, next);
    }
    let mut after = [zero; 2];
    for (x, step) in x.iter_mut().zip(steps).rev() {
        let partial = simd.negate_mul_add_e_f64s(step.right[1], after[1], *x);
        *x = simd.negate_mul_add_e_f64s(step.right[0], after[0], partial);
        after = [*x, after[0]];
    }
}
