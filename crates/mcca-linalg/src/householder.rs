//! Householder's reduction of a symmetric matrix to a tridiagonal one.
//!
//! faer has such a reduction too. Ours makes a single aligned pass over one triangle for each step,
//! and is several times faster at the orders that sweeps have.

use std::array::from_fn;

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use crate::cutoff::Cutoff;
use crate::dispatch::dispatch;
use crate::tensor::flat;
use crate::tridiagonal::Tridiagonal;
use crate::vectors::{Aligned, dot};

/// The width of a strip, in vector registers. The upper triangle is held in strips of columns, each
/// from the top down to the end of its square on the diagonal. Zero rows and columns in front of
/// the matrix make the strips whole.
const STRIP: usize = 4;

/// A row whose squared length is below this value gets no reflection. Against a trace of 1 it is
/// far below rounding, and the reciprocal of a much shorter one could overflow.
const LEAST_SQUARE: f64 = 1e-100;

/// The orthogonal Q of A = Q T Q', as a product of reflections I - u u'.
pub(crate) struct Reflections {
    /// The vector u of each step, end to end. Each begins at the register that holds the step's
    /// column.
    rows: Aligned,
    /// Where each step's u begins in `rows`, and last the length of `rows`.
    starts: Vec<usize>,
    /// The order of T. It is below that of A if the reduction was cut off.
    order: usize,
}

/// Decomposes `matrix` times `scale` as Q T Q', and returns the tridiagonal T and the orthogonal Q.
/// If `cutoff` ends the reduction early, T is short and its last diagonal entry is the
/// [ceiling](crate::cutoff).
pub(crate) fn reduce(
    matrix: ArrayView2<f64>,
    scale: f64,
    cutoff: Option<Cutoff>,
) -> (Tridiagonal, Reflections) {
    let entries = matrix.as_standard_layout();
    dispatch(Reduction { matrix: flat(entries.view()), size: matrix.nrows(), scale, cutoff })
}

/// The arguments of [`reduce`], as work for [`dispatch`].
struct Reduction<'a> {
    matrix: &'a [f64],
    size: usize,
    scale: f64,
    cutoff: Option<Cutoff>,
}

impl WithSimd for Reduction<'_> {
    type Output = (Tridiagonal, Reflections);

    /// Each step defers its rank-two update A += v w' + w v' to the next step. One pass over the
    /// matrix then both applies that update and takes the product A u for the new reflection.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { matrix, size, scale, mut cutoff } = self;
        let padded = size.next_multiple_of(strip_width::<S>());
        let front = padded - size;
        let mut strips = pack_strips::<S>(matrix, size, scale);
        let mut vectors = Aligned::zeros(4 * padded);
        let mut sums = Aligned::zeros(S::F64_LANES * padded);
        let [u, v, w, product] = row_tails(&mut vectors, padded, padded);
        let mut work = Workspace::<S> {
            strips: S::as_mut_simd_f64s(&mut strips).0,
            sums: S::as_mut_simd_f64s(&mut sums).0,
            u,
            v,
            w,
            product,
        };
        let mut reflections = Reflections::zeros(size, padded, S::F64_LANES);
        let mut diagonal = vec![0.0; size];
        let mut off_diagonal = vec![0.0; size];

        for (step, k) in (front..padded).enumerate() {
            let from = k / S::F64_LANES * S::F64_LANES;
            diagonal[step] = work.take_row(simd, k, from);
            if k + 1 == padded {
                break;
            }
            work.u[from..=k].fill(0.0);
            off_diagonal[step + 1] = make_reflection(simd, &mut work.u[from..], k + 1 - from);
            // Steps go back and forth, so that each starts on the strips that are in the cache.
            work.update_and_multiply(simd, k + 1, step % 2 == 0);
            work.defer_update(simd, from, &mut reflections.rows[reflections.starts[step]..]);
            if let Some(cutoff) = &mut cutoff
                && let Some(ceiling) = cutoff.after_row(diagonal[step], off_diagonal[step + 1])
                && step + 2 < size
            {
                diagonal[step + 1] = ceiling;
                reflections.order = step + 2;
                break;
            }
        }
        diagonal.truncate(reflections.order);
        off_diagonal.truncate(reflections.order);
        (Tridiagonal { diagonal, off_diagonal }, reflections)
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
fn pack_strips<S: Simd>(matrix: &[f64], size: usize, scale: f64) -> Aligned {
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

/// The working memory of a reduction. Each vector is as long as the padded order.
struct Workspace<'a, S: Simd> {
    strips: &'a mut [S::f64s],
    /// For each row, the part of A u that lies right of its strip's square, not yet added across.
    sums: &'a mut [S::f64s],
    /// The vector of the current reflection I - u u'.
    u: &'a mut [f64],
    /// The vector v of the deferred update A += v w' + w v'.
    v: &'a mut [f64],
    /// The vector w of the deferred update A += v w' + w v'.
    w: &'a mut [f64],
    /// The product A u.
    product: &'a mut [f64],
}

impl<S: Simd> Workspace<'_, S> {
    /// Sets u, from column `from` on, to row `k` of A with the deferred update applied. Returns the
    /// row's diagonal entry.
    #[inline(always)]
    fn take_row(&mut self, simd: S, k: usize, from: usize) -> f64 {
        let width = strip_width::<S>();
        let vk = simd.splat_f64s(self.v[k]);
        let wk = simd.splat_f64s(self.w[k]);
        for j in (from..self.u.len()).step_by(S::F64_LANES) {
            let offset = strip_start::<S>(j / width * width) + k * width + j % width;
            let entry = self.strips[offset / S::F64_LANES];
            let half_updated = simd.mul_add_e_f64s(wk, register::<S>(self.v, j), entry);
            *register_mut::<S>(self.u, j) =
                simd.mul_add_e_f64s(vk, register::<S>(self.w, j), half_updated);
        }
        self.u[k]
    }

    /// Applies the deferred update from row and column `first` on, and sets the product A u there.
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
                1 => update_strip::<S, 1>(simd, strip, first, vectors, self.sums, self.product),
                2 => update_strip::<S, 2>(simd, strip, first, vectors, self.sums, self.product),
                3 => update_strip::<S, 3>(simd, strip, first, vectors, self.sums, self.product),
                _ => update_strip::<S, STRIP>(simd, strip, first, vectors, self.sums, self.product),
            }
        }
        for i in first..last {
            let sum = std::mem::replace(&mut self.sums[i], simd.splat_f64s(0.0));
            self.product[i] += simd.reduce_sum_f64s(sum);
        }
    }

    /// Sets the deferred update to that of the current reflection: with p = A u, it has v = u and w
    /// = (u'p / 2) u - p. Also copies u to `stored`. The finished columns of the product hold stale
    /// values, which nothing reads.
    #[inline(always)]
    fn defer_update(&mut self, simd: S, from: usize, stored: &mut [f64]) {
        let half = simd.splat_f64s(dot(simd, &self.u[from..], &self.product[from..]) / 2.0);
        for j in (from..self.u.len()).step_by(S::F64_LANES) {
            let uj = register::<S>(self.u, j);
            *register_mut::<S>(stored, j - from) = uj;
            *register_mut::<S>(self.v, j) = uj;
            *register_mut::<S>(self.w, j) =
                simd.sub_f64s(simd.mul_f64s(half, uj), register::<S>(self.product, j));
        }
    }
}

impl Reflections {
    /// Allocates the reflections of a matrix of order `size`, which is padded to order `padded`,
    /// for registers of `lanes` values.
    fn zeros(size: usize, padded: usize, lanes: usize) -> Self {
        let mut starts = vec![0; size + 1];
        for (step, k) in (padded - size..padded).enumerate() {
            starts[step + 1] = starts[step] + padded - k / lanes * lanes;
        }
        Self { rows: Aligned::zeros(starts[size]), starts, order: size }
    }

    /// Q times each of the vectors of T that lie end to end in `vectors`.
    pub fn apply(&self, vectors: &[f64]) -> Vec<f64> {
        dispatch(BackTransformation(self, vectors))
    }

    #[inline(always)]
    fn row(&self, step: usize) -> &[f64] {
        &self.rows[self.starts[step]..self.starts[step + 1]]
    }
}

/// The arguments of [`Reflections::apply`], as work for [`dispatch`]. It reflects four vectors at a
/// time.
struct BackTransformation<'a>(&'a Reflections, &'a [f64]);

impl WithSimd for BackTransformation<'_> {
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
            let slots = row_tails::<_, 4>(&mut four, padded, size);
            for (slot, vector) in slots.into_iter().zip(vectors.chunks(order)) {
                slot[..order].copy_from_slice(vector);
                slot[order..].fill(0.0);
            }
            // The last row has no reflection, so its u is zero.
            let mut along = [simd.splat_f64s(0.0); 4];
            for step in (0..order).rev() {
                let next = reflections.row(step.saturating_sub(1));
                along = reflect(simd, reflections.row(step), along, next, &mut four);
            }
            let slots = row_tails::<_, 4>(&mut four, padded, size);
            for slot in slots.into_iter().take(vectors.len() / order) {
                results.extend_from_slice(slot);
            }
        }
        results
    }
}

/// Replaces `x`, which is zero before index `head`, by its Householder vector u: the reflection I -
/// u u' maps x to a vector that is zero except at `head`. Returns that one entry.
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
fn update_strip<S: Simd, const N: usize>(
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
        uj[j] = register::<S>(u, column);
        vj[j] = register::<S>(v, column);
        wj[j] = register::<S>(w, column);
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

/// Subtracts `along[r]` times `u` from the tail of each padded vector r of `four`. In the same pass
/// it finds and returns their dot products with `next`, the u to be applied next, which is no
/// shorter.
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
    let long_tails = row_tails::<_, 4>(four, four.len() / 4, head.len() + u.len());
    for (sum, end) in sums.iter_mut().zip(long_tails) {
        for (next, x) in head.iter().zip(&*end) {
            *sum = simd.mul_add_e_f64s(*next, *x, *sum);
        }
    }
    let tails = row_tails::<_, 4>(four, four.len() / 4, u.len());
    let next = &next[..u.len()];
    for j in 0..u.len() {
        let u = u[j];
        let next = next[j];
        for r in 0..4 {
            tails[r][j] = simd.negate_mul_add_e_f64s(along[r], u, tails[r][j]);
            sums[r] = simd.mul_add_e_f64s(next, tails[r][j], sums[r]);
        }
    }
    for sum in &mut sums {
        *sum = simd.splat_f64s(simd.reduce_sum_f64s(*sum));
    }
    sums
}

/// The last `length` values of each of the first `N` rows of `width`.
#[inline(always)]
fn row_tails<T, const N: usize>(
    mut values: &mut [T],
    width: usize,
    length: usize,
) -> [&mut [T]; N] {
    let mut tails = from_fn(|_| Default::default());
    for tail in &mut tails {
        let row;
        (row, values) = values.split_at_mut(width);
        *tail = &mut row[width - length..][..length];
    }
    tails
}

/// The register of values that starts at `index`.
#[inline(always)]
fn register<S: Simd>(values: &[f64], index: usize) -> S::f64s {
    S::as_simd_f64s(&values[index..][..S::F64_LANES]).0[0]
}

#[inline(always)]
fn register_mut<S: Simd>(values: &mut [f64], index: usize) -> &mut S::f64s {
    &mut S::as_mut_simd_f64s(&mut values[index..][..S::F64_LANES]).0[0]
}
