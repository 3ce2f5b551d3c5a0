//! Householder's reduction of a symmetric matrix to a tridiagonal one.
//!
//! faer exposes one too. This one makes a single aligned pass over one triangle for each step,
//! and is several times faster at the orders that sweeps have.

use std::array::from_fn;

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use super::dispatch;
use super::tridiagonal::Tridiagonal;
use super::vectors::{Aligned, dot};
use crate::tensor::flat;

/// The upper triangle is held in strips of columns that are this many registers wide, each from
/// the top down to the end of its square on the diagonal. Zero rows and columns in front of the
/// matrix make the strips whole.
const STRIP: usize = 4;

/// The orthogonal Q of A = Q T Q', as a product of reflections I - u u'.
pub(super) struct Reflections {
    /// Each step's u, from the register that holds the step's column.
    rows: Aligned,
    starts: Vec<usize>,
}

/// T and Q of `matrix` times `scale`.
pub(super) fn reduce(matrix: ArrayView2<f64>, scale: f64) -> (Tridiagonal, Reflections) {
    dispatch(Reduction(flat(matrix.as_standard_layout().view()), matrix.nrows(), scale))
}

/// A matrix, its order, and its scale.
struct Reduction<'a>(&'a [f64], usize, f64);

impl WithSimd for Reduction<'_> {
    type Output = (Tridiagonal, Reflections);

    /// Step k owes the rest of the matrix an update A += v w' + w v' from the step before. One
    /// pass both pays it and takes the product A u for the next.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (Self(matrix, size, scale), lanes, width) = (self, S::F64_LANES, STRIP * S::F64_LANES);
        let padded = size.next_multiple_of(width);
        let (front, strip_start) = (padded - size, |column: usize| column * (column + width) / 2);
        let mut strips = Aligned::zeros(strip_start(padded));
        for column in (0..padded).step_by(width) {
            let (first, strip) =
                (column.max(front), &mut strips[strip_start(column)..strip_start(column + width)]);
            for (out, row) in
                strip.chunks_exact_mut(width).skip(front).zip(matrix.chunks_exact(size))
            {
                out[first - column..]
                    .iter_mut()
                    .zip(&row[first - front..])
                    .for_each(|(out, x)| *out = scale * x);
            }
        }
        let mut starts = vec![0; size + 1];
        (0..size).for_each(|step| {
            starts[step + 1] = starts[step] + padded - (front + step) / lanes * lanes
        });
        let (mut rows, mut diagonal, mut beside) =
            (Aligned::zeros(starts[size]), vec![0.0; size], vec![0.0; size]);
        let (mut vectors, mut sums) = (Aligned::zeros(4 * padded), Aligned::zeros(lanes * padded));
        let ([u, v, w, product], sums) =
            (ends(&mut vectors, padded, padded), S::as_mut_simd_f64s(&mut sums).0);
        let (strips, zero) = (S::as_mut_simd_f64s(&mut strips).0, simd.splat_f64s(0.0));

        for (step, k) in (front..padded).enumerate() {
            let (from, vk, wk) = (k / lanes * lanes, simd.splat_f64s(v[k]), simd.splat_f64s(w[k]));
            for j in (from..padded).step_by(lanes) {
                let entry =
                    strips[(strip_start(j / width * width) + k * width + j % width) / lanes];
                *at_mut::<S>(u, j) = simd.mul_add_e_f64s(
                    vk,
                    at::<S>(w, j),
                    simd.mul_add_e_f64s(wk, at::<S>(v, j), entry),
                );
            }
            diagonal[step] = u[k];
            if k + 1 == padded {
                break;
            }
            u[from..=k].fill(0.0);
            beside[step + 1] = make_reflection(simd, &mut u[from..], k + 1 - from);

            let leftmost = (k + 1) / width * width;
            for column in (leftmost..padded).step_by(width) {
                // Steps go back and forth, so that each starts on the strips that are in the cache.
                let column =
                    if step % 2 == 0 { column } else { padded - width - (column - leftmost) };
                let strip = strips
                    [strip_start(column) / lanes..strip_start(column + width) / lanes]
                    .as_chunks_mut()
                    .0;
                let vectors = [&u[..column + width], &v[..column + width], &w[..column + width]];
                match (column + width - column.max(k + 1)).div_ceil(lanes) {
                    1 => pass::<S, 1>(simd, strip, k + 1, vectors, sums, product),
                    2 => pass::<S, 2>(simd, strip, k + 1, vectors, sums, product),
                    3 => pass::<S, 3>(simd, strip, k + 1, vectors, sums, product),
                    _ => pass::<S, STRIP>(simd, strip, k + 1, vectors, sums, product),
                }
            }
            for i in k + 1..padded - width {
                product[i] += simd.reduce_sum_f64s(std::mem::replace(&mut sums[i], zero));
            }

            // With p = A u, the reflection asks for v = u and w = (u'p / 2) u - p. Finished
            // columns of the product hold what is left over, which nothing reads.
            let half = simd.splat_f64s(dot(simd, &u[from..], &product[from..]) / 2.0);
            for j in (from..padded).step_by(lanes) {
                let uj = at::<S>(u, j);
                (*at_mut::<S>(v, j), *at_mut::<S>(&mut rows, starts[step] + j - from)) = (uj, uj);
                *at_mut::<S>(w, j) = simd.sub_f64s(simd.mul_f64s(half, uj), at::<S>(product, j));
            }
        }
        (Tridiagonal { diagonal, beside }, Reflections { rows, starts })
    }
}

impl Reflections {
    /// Multiplies by Q each of the vectors that lie end to end in `vectors`.
    pub fn apply(&self, vectors: &mut [f64]) {
        struct Work<'a>(&'a Reflections, &'a mut [f64]);
        impl WithSimd for Work<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(Reflections { rows, starts }, vectors) = self;
                let (size, padded) = (starts.len() - 1, starts[1]);
                let mut four = Aligned::zeros(4 * padded);
                for vectors in vectors.chunks_mut(4 * size) {
                    for (end, vector) in
                        ends::<_, 4>(&mut four, padded, size).into_iter().zip(vectors.chunks(size))
                    {
                        end.copy_from_slice(vector);
                    }
                    // The last row has no reflection, so its u is zero.
                    let mut along = [simd.splat_f64s(0.0); 4];
                    for k in (0..size).rev() {
                        let next = k.saturating_sub(1);
                        along = reflect(
                            simd,
                            &rows[starts[k]..starts[k + 1]],
                            along,
                            &rows[starts[next]..starts[next + 1]],
                            &mut four,
                        );
                    }
                    for (end, vector) in ends::<_, 4>(&mut four, padded, size)
                        .into_iter()
                        .zip(vectors.chunks_mut(size))
                    {
                        vector.copy_from_slice(end);
                    }
                }
            }
        }
        dispatch(Work(self, vectors));
    }
}

/// Turns `x`, which is zero before `head`, into the u whose reflection leaves only that entry of
/// it, and returns what the entry becomes.
#[inline(always)]
fn make_reflection<S: Simd>(simd: S, x: &mut [f64], head: usize) -> f64 {
    let square = dot(simd, x, x);
    // Against a trace of 1 this is far below rounding, and its reciprocal could overflow.
    if square < 1e-100 {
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
    let (end, zero) = (strip.len(), simd.splat_f64s(0.0));
    let (u, v, w, sums) = (&u[..end], &v[..end], &w[..end], &mut sums[..end]);
    let (square, start) = (end - STRIP * S::F64_LANES, end - N * S::F64_LANES);
    let [mut uj, mut vj, mut wj, mut columns] = [[zero; N]; 4];
    for j in 0..N {
        let column = start + j * S::F64_LANES;
        (uj[j], vj[j], wj[j]) = (at::<S>(u, column), at::<S>(v, column), at::<S>(w, column));
    }
    for i in first..end {
        let (ui, vi, wi) = (simd.splat_f64s(u[i]), simd.splat_f64s(v[i]), simd.splat_f64s(w[i]));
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
    let (u, next, four) =
        (S::as_simd_f64s(u).0, S::as_simd_f64s(next).0, S::as_mut_simd_f64s(four).0);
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
        let (u, next) = (u[j], next[j]);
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
