//! Householder's reduction of a symmetric matrix to a tridiagonal one.
//!
//! faer exposes one too. This one makes a single aligned pass over one triangle for each step,
//! and is several times faster at the orders that sweeps have.

use std::array::from_fn;

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use crate::cutoff::Cutoff;
use crate::dispatch::dispatch;
use crate::tensor::flat;
use crate::tridiagonal::Tridiagonal;
use crate::vectors::{Aligned, dot};

/// The upper triangle is held in strips of columns that are this many registers wide, each from
/// the top down to the end of its square on the diagonal. Zero rows and columns in front of the
/// matrix make the strips whole.
const STRIP: usize = 4;

/// Against a trace of 1, a row of this squared length is far below rounding, and the reciprocal of
/// a much shorter one could overflow.
const LEAST_SQUARE: f64 = 1e-100;

/// The orthogonal Q of A = Q T Q', as a product of reflections I - u u'.
pub(crate) struct Reflections {
    /// Each step's u, from the register that holds the step's column.
    rows: Aligned,
    starts: Vec<usize>,
    /// The order of T. It is below that of A if the reduction was cut off.
    order: usize,
}

/// T and Q of `matrix` times `scale`. If `cutoff` ends the reduction early, T is short and its last
/// diagonal entry is the [ceiling](crate::cutoff).
pub(crate) fn reduce(
    matrix: ArrayView2<f64>,
    scale: f64,
    cutoff: Option<Cutoff>,
) -> (Tridiagonal, Reflections) {
    dispatch(Reduction(flat(matrix.as_standard_layout().view()), matrix.nrows(), scale, cutoff))
}

/// A matrix, its order, its scale, and when to stop.
struct Reduction<'a>(&'a [f64], usize, f64, Option<Cutoff>);

impl WithSimd for Reduction<'_> {
    type Output = (Tridiagonal, Reflections);

    /// Step k owes the rest of the matrix an update A += v w' + w v' from the step before. One
    /// pass both pays it and takes the product A u for the next.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(matrix, size, scale, mut cutoff) = self;
        let padded = size.next_multiple_of(strip_width::<S>());
        let front = padded - size;
        let mut strips = strips::<S>(matrix, size, scale);
        let mut vectors = Aligned::zeros(4 * padded);
        let mut sums = Aligned::zeros(S::F64_LANES * padded);
        let [u, v, w, product] = ends(&mut vectors, padded, padded);
        let mut work = Steps::<S> {
            strips: S::as_mut_simd_f64s(&mut strips).0,
            sums: S::as_mut_simd_f64s(&mut sums).0,
            u,
            v,
            w,
            product,
        };
        let mut reflections = Reflections::zeros(size, padded, S::F64_LANES);
        let mut diagonal = vec![0.0; size];
        let mut beside = vec![0.0; size];

        for (step, k) in (front..padded).enumerate() {
            let from = k / S::F64_LANES * S::F64_LANES;
            diagonal[step] = work.take_row(simd, k, from);
            if k + 1 == padded {
                break;
            }
            work.u[from..=k].fill(0.0);
            beside[step + 1] = make_reflection(simd, &mut work.u[from..], k + 1 - from);
            // Steps go back and forth, so that each starts on the strips that are in the cache.
            work.update_and_multiply(simd, k + 1, step % 2 == 0);
            work.owe(simd, from, &mut reflections.rows[reflections.starts[step]..]);
            if let Some(cutoff) = &mut cutoff
                && let Some(ceiling) = cutoff.after_row(diagonal[step], beside[step + 1])
                && step + 2 < size
            {
                diagonal[step + 1] = ceiling;
                reflections.order = step + 2;
                break;
            }
        }
        diagonal.truncate(reflections.order);
        beside.truncate(reflections.order);
        (Tridiagonal { diagonal, beside }, reflections)
    }
}

#[inline(always)]
fn strip_width<S: Simd>() -> usize {
    STRIP * S::F64_LANES
}

/// Where the strip that begins with `column` starts, in values.
#[inline(always)]
fn strip_start<S: Simd>(column: usize) -> usize {
    column * (column + strip_width::<S>()) / 2
}

/// The upper triangle of `matrix` times `scale`, in strips.
#[inline(always)]
fn strips<S: Simd>(matrix: &[f64], size: usize, scale: f64) -> Aligned {
    let width = strip_width::<S>();
    let padded = size.next_multiple_of(width);
    let front = padded - size;
    let mut strips = Aligned::zeros(strip_start::<S>(padded));
    for column in (0..padded).step_by(width) {
        let first = column.max(front);
        let strip = &mut strips[strip_start::<S>(column)..strip_start::<S>(column + width)];
        for (out, row) in strip.chunks_exact_mut(width).skip(front).zip(matrix.chunks_exact(size)) {
            let pairs = out[first - column..].iter_mut().zip(&row[first - front..]);
            pairs.for_each(|(out, x)| *out = scale * x);
        }
    }
    strips
}

/// What the steps work on. Each vector is as long as the padded order.
struct Steps<'a, S: Simd> {
    strips: &'a mut [S::f64s],
    /// For each row, the part of A u that lies right of its strip's square, not yet added across.
    sums: &'a mut [S::f64s],
    /// This step's reflection.
    u: &'a mut [f64],
    /// The update that is owed.
    v: &'a mut [f64],
    w: &'a mut [f64],
    /// A u.
    product: &'a mut [f64],
}

impl<S: Simd> Steps<'_, S> {
    /// Sets u, from column `from` on, to row `k` with its update paid. Returns its diagonal entry.
    #[inline(always)]
    fn take_row(&mut self, simd: S, k: usize, from: usize) -> f64 {
        let width = strip_width::<S>();
        let vk = simd.splat_f64s(self.v[k]);
        let wk = simd.splat_f64s(self.w[k]);
        for j in (from..self.u.len()).step_by(S::F64_LANES) {
            let place = strip_start::<S>(j / width * width) + k * width + j % width;
            let entry = self.strips[place / S::F64_LANES];
            let half_paid = simd.mul_add_e_f64s(wk, at::<S>(self.v, j), entry);
            *at_mut::<S>(self.u, j) = simd.mul_add_e_f64s(vk, at::<S>(self.w, j), half_paid);
        }
        self.u[k]
    }

    /// Pays the update from row and column `first` on, and sets the product there.
    #[inline(always)]
    fn update_and_multiply(&mut self, simd: S, first: usize, rightwards: bool) {
        let width = strip_width::<S>();
        let last = self.u.len() - width;
        let leftmost = first / width * width;
        for column in (leftmost..=last).step_by(width) {
            let column = if rightwards { column } else { last - (column - leftmost) };
            let end = column + width;
            let [start, stop] = [strip_start::<S>(column), strip_start::<S>(end)];
            let strip = self.strips[start / S::F64_LANES..stop / S::F64_LANES].as_chunks_mut().0;
            let vectors = [&self.u[..end], &self.v[..end], &self.w[..end]];
            match (end - column.max(first)).div_ceil(S::F64_LANES) {
                1 => pass::<S, 1>(simd, strip, first, vectors, self.sums, self.product),
                2 => pass::<S, 2>(simd, strip, first, vectors, self.sums, self.product),
                3 => pass::<S, 3>(simd, strip, first, vectors, self.sums, self.product),
                _ => pass::<S, STRIP>(simd, strip, first, vectors, self.sums, self.product),
            }
        }
        for i in first..last {
            let sum = std::mem::replace(&mut self.sums[i], simd.splat_f64s(0.0));
            self.product[i] += simd.reduce_sum_f64s(sum);
        }
    }

    /// With p = A u, the reflection asks for v = u and w = (u'p / 2) u - p. Copies u to `kept` too.
    /// Finished columns of the product hold what is left over, which nothing reads.
    #[inline(always)]
    fn owe(&mut self, simd: S, from: usize, kept: &mut [f64]) {
        let half = simd.splat_f64s(dot(simd, &self.u[from..], &self.product[from..]) / 2.0);
        for j in (from..self.u.len()).step_by(S::F64_LANES) {
            let uj = at::<S>(self.u, j);
            *at_mut::<S>(kept, j - from) = uj;
            *at_mut::<S>(self.v, j) = uj;
            *at_mut::<S>(self.w, j) =
                simd.sub_f64s(simd.mul_f64s(half, uj), at::<S>(self.product, j));
        }
    }
}

impl Reflections {
    /// Room for the steps on a matrix of order `size`, with registers of `lanes`.
    fn zeros(size: usize, padded: usize, lanes: usize) -> Self {
        let mut starts = vec![0; size + 1];
        for (step, k) in (padded - size..padded).enumerate() {
            starts[step + 1] = starts[step] + padded - k / lanes * lanes;
        }
        Self { rows: Aligned::zeros(starts[size]), starts, order: size }
    }

    /// Q times each of the vectors of T that lie end to end in `vectors`.
    pub fn apply(&self, vectors: &[f64]) -> Vec<f64> {
        dispatch(Application(self, vectors))
    }

    #[inline(always)]
    fn row(&self, step: usize) -> &[f64] {
        &self.rows[self.starts[step]..self.starts[step + 1]]
    }
}

/// Reflects four vectors at a time.
struct Application<'a>(&'a Reflections, &'a [f64]);

impl WithSimd for Application<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(reflections, vectors) = self;
        let order = reflections.order;
        let size = reflections.starts.len() - 1;
        let padded = reflections.starts[1];
        let mut results = Vec::with_capacity(vectors.len() / order * size);
        let mut four = Aligned::zeros(4 * padded);
        for vectors in vectors.chunks(4 * order) {
            let places = ends::<_, 4>(&mut four, padded, size);
            for (place, vector) in places.into_iter().zip(vectors.chunks(order)) {
                place[..order].copy_from_slice(vector);
                place[order..].fill(0.0);
            }
            // The last row has no reflection, so its u is zero.
            let mut along = [simd.splat_f64s(0.0); 4];
            for step in (0..order).rev() {
                let next = reflections.row(step.saturating_sub(1));
                along = reflect(simd, reflections.row(step), along, next, &mut four);
            }
            let places = ends::<_, 4>(&mut four, padded, size);
            for place in places.into_iter().take(vectors.len() / order) {
                results.extend_from_slice(place);
            }
        }
        results
    }
}

/// Turns `x`, which is zero before `head`, into the u whose reflection leaves only that entry of
/// it, and returns what the entry becomes.
#[inline(always)]
fn make_reflection<S: Simd>(simd: S, x: &mut [f64], head: usize) -> f64 {
    let square = dot(simd, x, x);
    if square < LEAST_SQUARE {
        x.fill(0.0);
        return 0.0;
    }
    let length = square.sqrt().copysign(x[head]);
    let scale = (square + length * x[head]).sqrt().recip();
    x[head] += length;
    x.iter_mut().for_each(|x| *x *= scale);
    -length
}

/// Updates the last `N` registers of a strip from row `first` down, and sets their columns of
/// `product`. Above the strip's square an entry also stands for its mirror image, whose part of
/// the product is added to its row in `sums`.
#[inline(always)]
fn pass<S: Simd, const N: usize>(
    simd: S,
    strip: &mut [[S::f64s; STRIP]],
    first: usize,
    [u, v, w]: [&[f64]; 3],
    sums: &mut [S::f64s],
    product: &mut [f64],
) {
    let end = strip.len();
    let zero = simd.splat_f64s(0.0);
    let u = &u[..end];
    let v = &v[..end];
    let w = &w[..end];
    let sums = &mut sums[..end];
    let square = end - STRIP * S::F64_LANES;
    let start = end - N * S::F64_LANES;
    let [mut uj, mut vj, mut wj, mut columns] = [[zero; N]; 4];
    for j in 0..N {
        let column = start + j * S::F64_LANES;
        (uj[j], vj[j], wj[j]) = (at::<S>(u, column), at::<S>(v, column), at::<S>(w, column));
    }
    for i in first..end {
        let ui = simd.splat_f64s(u[i]);
        let vi = simd.splat_f64s(v[i]);
        let wi = simd.splat_f64s(w[i]);
        let entries = &mut strip[i][STRIP - N..];
        for j in 0..N {
            entries[j] = simd.mul_add_e_f64s(vi, wj[j], simd.mul_add_e_f64s(wi, vj[j], entries[j]));
            columns[j] = simd.mul_add_e_f64s(entries[j], ui, columns[j]);
        }
        if i < square {
            let mut sum = sums[i];
            for j in 0..N {
                sum = simd.mul_add_e_f64s(entries[j], uj[j], sum);
            }
            sums[i] = sum;
        }
    }
    S::as_mut_simd_f64s(&mut product[start..end]).0.copy_from_slice(&columns);
}

/// Takes `along` times `u` from the ends of four padded vectors, and in the same pass finds their
/// products with the `next` u, which is no shorter.
#[inline(always)]
fn reflect<S: Simd>(
    simd: S,
    u: &[f64],
    along: [S::f64s; 4],
    next: &[f64],
    four: &mut [f64],
) -> [S::f64s; 4] {
    let u = S::as_simd_f64s(u).0;
    let next = S::as_simd_f64s(next).0;
    let four = S::as_mut_simd_f64s(four).0;
    let (head, next) = next.split_at(next.len() - u.len());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (sum, end) in sums.iter_mut().zip(ends::<_, 4>(four, four.len() / 4, head.len() + u.len()))
    {
        for (next, x) in head.iter().zip(&*end) {
            *sum = simd.mul_add_e_f64s(*next, *x, *sum);
        }
    }
    let (ends, next) = (ends::<_, 4>(four, four.len() / 4, u.len()), &next[..u.len()]);
    for j in 0..u.len() {
        let u = u[j];
        let next = next[j];
        for r in 0..4 {
            ends[r][j] = simd.negate_mul_add_e_f64s(along[r], u, ends[r][j]);
            sums[r] = simd.mul_add_e_f64s(next, ends[r][j], sums[r]);
        }
    }
    for sum in &mut sums {
        *sum = simd.splat_f64s(simd.reduce_sum_f64s(*sum));
    }
    sums
}

/// The last `length` values of each of the first `N` rows of `width`.
#[inline(always)]
fn ends<T, const N: usize>(mut values: &mut [T], width: usize, length: usize) -> [&mut [T]; N] {
    let mut ends = from_fn(|_| Default::default());
    for end in &mut ends {
        let row;
        (row, values) = values.split_at_mut(width);
        *end = &mut row[width - length..][..length];
    }
    ends
}

/// The register of values that starts at `index`.
#[inline(always)]
fn at<S: Simd>(values: &[f64], index: usize) -> S::f64s {
    S::as_simd_f64s(&values[index..][..S::F64_LANES]).0[0]
}

#[inline(always)]
fn at_mut<S: Simd>(values: &mut [f64], index: usize) -> &mut S::f64s {
    &mut S::as_mut_simd_f64s(&mut values[index..][..S::F64_LANES]).0[0]
}
