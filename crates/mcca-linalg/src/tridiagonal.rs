//! A few leading eigenpairs of a tridiagonal matrix: bisection for the values, inverse iteration
//! for the vectors.

use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;
use crate::vectors::{dot, orthonormalise};

/// Stands in for a square of zero beside the diagonal, so that two minors in a row are never both
/// zero. Its root is far below rounding, and six rows of it do not underflow.
const LEAST_SQUARE: f64 = 1e-36;

/// The squared residual of a vector that is as exact as a dense solver's: about (14 epsilon)².
const SETTLED: f64 = 1e-29;

/// How far a shift lies beside its value, so that it favours no vector of a repeated one.
const BESIDE: f64 = 1e-15;

/// Stands in for a pivot that vanishes, as rounding could have made it.
const LEAST_PIVOT: f64 = 1e-17;

/// Widens the interval that is bisected, since rounding can put a value just outside 0 to 1.
const MARGIN: f64 = 1e-9;

/// A symmetric tridiagonal matrix whose eigenvalues lie between 0 and 1.
pub(crate) struct Tridiagonal {
    pub diagonal: Vec<f64>,
    /// Entry i joins rows i - 1 and i. The first is zero.
    pub beside: Vec<f64>,
}

/// Bisects `N` registers of eigenvalues at once.
struct Bisection<'a, const N: usize>(&'a Tridiagonal, usize);

impl<const N: usize> WithSimd for Bisection<'_, N> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(Tridiagonal { diagonal, beside }, rank) = self;
        let rows: Vec<_> =
            diagonal.iter().zip(beside).map(|(&d, b)| (d, (b * b).max(LEAST_SQUARE))).collect();
        let zero = simd.splat_f64s(0.0);
        let half = simd.splat_f64s(0.5);
        let one = simd.splat_f64s(1.0);
        let sign = simd.splat_f64s(-0.0);
        let exponent = simd.splat_f64s(f64::INFINITY);
        let mut values: Vec<_> = (0..rank.next_multiple_of(N * S::F64_LANES))
            .map(|at| (rows.len() - at.min(rank - 1)) as f64)
            .collect();
        for places in S::as_mut_simd_f64s(&mut values).0.as_chunks_mut::<N>().0 {
            // Each holds its value's place from the bottom until it gets the value.
            let (mut middles, mut step) = ([half; N], 0.25 + MARGIN);
            while step > f64::EPSILON / 2.0 {
                // Sturm: the leading minors change sign once for each eigenvalue below the shift.
                // The count starts at half the rows, and each row adds or takes a half.
                let (mut minors, mut below) =
                    ([[zero, one]; N], [simd.splat_f64s(rows.len() as f64 / 2.0); N]);
                for rows in rows.chunks(6) {
                    for &(diagonal, square) in rows {
                        for i in 0..N {
                            let [before, last] = minors[i];
                            let shifted = simd.sub_f64s(simd.splat_f64s(diagonal), middles[i]);
                            let next = simd.mul_add_e_f64s(
                                shifted,
                                last,
                                simd.mul_f64s(simd.splat_f64s(-square), before),
                            );
                            let changed = simd.and_f64s(simd.xor_f64s(next, last), sign);
                            below[i] = simd.sub_f64s(below[i], simd.or_f64s(changed, half));
                            minors[i] = [last, next];
                        }
                    }
                    // A power of two brings the minors back to about 1 before they can underflow.
                    for [before, last] in &mut minors {
                        let size = simd.add_f64s(simd.abs_f64s(*before), simd.abs_f64s(*last));
                        let scale = simd.xor_f64s(simd.and_f64s(size, exponent), exponent);
                        (*before, *last) =
                            (simd.mul_f64s(*before, scale), simd.mul_f64s(*last, scale));
                    }
                }
                for i in 0..N {
                    let lower = simd.less_than_or_equal_f64s(places[i], below[i]);
                    let moved =
                        simd.select_f64s(lower, simd.splat_f64s(-step), simd.splat_f64s(step));
                    middles[i] = simd.add_f64s(middles[i], moved);
                }
                step /= 2.0;
            }
            *places = middles;
        }
        values.truncate(rank);
        values
    }
}

impl Tridiagonal {
    /// The `count` leading values.
    pub fn values(&self, count: usize) -> Vec<f64> {
        match count {
            ..=8 => dispatch(Bisection::<1>(self, count)),
            9..=24 => dispatch(Bisection::<2>(self, count)),
            _ => dispatch(Bisection::<4>(self, count)),
        }
    }

    /// The `rank` leading values, and their orthonormal vectors end to end. None if one fails its
    /// residual check.
    pub fn leading(&self, rank: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut values = self.values(rank);
        let vectors = dispatch(InverseIteration(self, &mut values))?;
        Some((values, vectors))
    }

    /// The value x'Tx of a unit vector, and the squared norm of T x - value x.
    #[inline(always)]
    fn rayleigh<S: Simd>(&self, simd: S, x: &[f64], spare: &mut Vec<f64>) -> (f64, f64) {
        spare.clear();
        spare.extend(self.diagonal.iter().zip(x).map(|(diagonal, x)| diagonal * x));
        for (to, from) in [(0, 1), (1, 0)] {
            spare[to..]
                .iter_mut()
                .zip(&self.beside[1..])
                .zip(&x[from..])
                .for_each(|((sum, beside), x)| *sum += beside * x);
        }
        let value = dot(simd, spare, x);
        spare.iter_mut().zip(x).for_each(|(sum, x)| *sum -= value * x);
        (value, dot(simd, spare, spare))
    }
}

/// Iterates a register of eigenvectors at once, each in a lane of its own.
struct InverseIteration<'a>(&'a Tridiagonal, &'a mut [f64]);

impl WithSimd for InverseIteration<'_> {
    type Output = Option<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(matrix, values) = self;
        let size = matrix.diagonal.len();
        let lanes = S::F64_LANES;
        let mut vectors = vec![0.0; values.len() * size];
        let (mut steps, mut interleaved, mut spare) =
            (Vec::with_capacity(size), vec![0.0; size * lanes], Vec::new());
        for (values, first) in values.chunks_mut(lanes).zip((0..).step_by(lanes)) {
            let shifts = simd.add_f64s(simd.partial_load_f64s(values), simd.splat_f64s(BESIDE));
            factorise(simd, matrix, shifts, &mut steps);
            // Any start serves that is not orthogonal to the answer, and differs from the others.
            for (x, at) in interleaved.iter_mut().zip((first * size) as u32 + 1..) {
                let hash = at.wrapping_mul(0x9E37_79B9);
                *x = f64::from((hash ^ hash >> 15).wrapping_mul(0x85EB_CA6B) as i32) / 4e9;
            }
            solve(simd, &steps, S::as_mut_simd_f64s(&mut interleaved).0);
            // Distinct values are settled by the second solve. Close ones give nearly the same
            // vector, so what is left after the others are taken out needs more.
            for round in 1.. {
                solve(simd, &steps, S::as_mut_simd_f64s(&mut interleaved).0);
                let mut settled = true;
                for (lane, value) in values.iter_mut().enumerate() {
                    let (found, rest) = vectors.split_at_mut((first + lane) * size);
                    let vector = &mut rest[..size];
                    vector
                        .iter_mut()
                        .zip(interleaved.chunks_exact(lanes))
                        .for_each(|(x, all)| *x = all[lane]);
                    let exact = orthonormalise(simd, vector, found);
                    let (refined, residual) = matrix.rayleigh(simd, vector, &mut spare);
                    (*value, settled) = (refined, settled && exact && residual < SETTLED);
                }
                match (settled, round) {
                    (true, _) => break,
                    (_, 4) => return None,
                    _ => {}
                }
                for (lane, vector) in vectors[first * size..].chunks(size).take(lanes).enumerate() {
                    interleaved
                        .chunks_exact_mut(lanes)
                        .zip(vector)
                        .for_each(|(all, x)| all[lane] = *x);
                }
            }
        }
        Some(vectors)
    }
}

/// One row of an elimination.
struct Step<S: Simd> {
    exchanged: S::m64s,
    /// Of this row, taken from the next.
    multiple: S::f64s,
    /// Of the pivot.
    inverse: S::f64s,
    /// The two entries after the pivot, over the pivot.
    right: [S::f64s; 2],
}

/// Gaussian elimination of T - shift I, with row exchanges.
#[inline(always)]
fn factorise<S: Simd>(simd: S, matrix: &Tridiagonal, shift: S::f64s, steps: &mut Vec<Step<S>>) {
    let entry = |values: &[f64], i: usize| values.get(i).copied().unwrap_or(0.0);
    let zero = simd.splat_f64s(0.0);
    let one = simd.splat_f64s(1.0);
    let least = simd.splat_f64s(LEAST_PIVOT);
    let mut row = [
        simd.sub_f64s(simd.splat_f64s(matrix.diagonal[0]), shift),
        simd.splat_f64s(entry(&matrix.beside, 1)),
        zero,
    ];
    steps.clear();
    for i in 1..=matrix.diagonal.len() {
        let mut next = [
            simd.splat_f64s(entry(&matrix.beside, i)),
            simd.sub_f64s(simd.splat_f64s(entry(&matrix.diagonal, i)), shift),
            simd.splat_f64s(entry(&matrix.beside, i + 1)),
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
        steps.push(Step { exchanged, multiple, inverse, right });
        row = [
            simd.negate_mul_add_e_f64s(multiple, row[1], next[1]),
            simd.negate_mul_add_e_f64s(multiple, row[2], next[2]),
            zero,
        ];
    }
}

#[inline(always)]
fn solve<S: Simd>(simd: S, steps: &[Step<S>], x: &mut [S::f64s]) {
    let zero = simd.splat_f64s(0.0);
    let mut carried = x[0];
    for (i, step) in steps.iter().enumerate() {
        let next = x.get(i + 1).copied().unwrap_or(zero);
        let row = simd.select_f64s(step.exchanged, next, carried);
        let next = simd.select_f64s(step.exchanged, carried, next);
        (x[i], carried) = (
            simd.mul_f64s(row, step.inverse),
            simd.negate_mul_add_e_f64s(step.multiple, row, next),
        );
    }
    let mut after = [zero; 2];
    for (x, step) in x.iter_mut().zip(steps).rev() {
        *x = simd.negate_mul_add_e_f64s(
            step.right[0],
            after[0],
            simd.negate_mul_add_e_f64s(step.right[1], after[1], *x),
        );
        after = [*x, after[0]];
    }
}
