//! Work on plain slices, with the processor's vector instructions.

use std::array::from_fn;
use std::ops::{Deref, DerefMut, Range};

use pulp::{Simd, WithSimd};

use crate::dispatch::{dispatch, vectorised};

/// Two vectors whose squared cosine is below this value are orthogonal within rounding, as most
/// eigenvectors are from the start.
const NEGLIGIBLE: f64 = 1e-30;

/// A vector that keeps this share of its squared length has lost at most one digit.
const ENOUGH_LEFT: f64 = 1e-2;

/// The dot product of two short slices of equal length.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    dot_in_registers::<S, 2>(simd, a, b)
}

/// The dot product, summed in `N` registers. More of them hide the time that each addition waits for the
/// one before, but take longer to add up at the end.
#[inline(always)]
fn dot_in_registers<S: Simd, const N: usize>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = S::as_simd_f64s(a);
    let (b, b_rest) = S::as_simd_f64s(b);
    let (a, a_odd) = a.as_chunks::<N>();
    let (b, b_odd) = b.as_chunks::<N>();
    let mut sums = [simd.splat_f64s(0.0); N];
    for (a, b) in a.iter().zip(b) {
        for i in 0..N {
            sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
        }
    }
    for (a, b) in a_odd.iter().zip(b_odd) {
        sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
    }
    for i in 1..N {
        sums[0] = simd.add_f64s(sums[0], sums[i]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    simd.reduce_sum_f64s(sums[0]) + rest
}

/// The sum of squares.
pub fn squared_norm(values: &[f64]) -> f64 {
    struct Work<'a>(&'a [f64]);
    impl WithSimd for Work<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            dot_in_registers::<S, 8>(simd, self.0, self.0)
        }
    }
    dispatch(Work(values))
}

/// The sum of `values`, taken in enough parts to fill several registers.
pub fn sum<T: Copy + Into<f64>>(values: &[T]) -> f64 {
    let (blocks, rest) = values.as_chunks::<32>();
    let mut parts = [0.0; 32];
    vectorised(
        #[inline(always)]
        || {
            for block in blocks {
                for (part, &value) in parts.iter_mut().zip(block) {
                    *part += value.into();
                }
            }
        },
    );
    parts.into_iter().chain(rest.iter().map(|&x| x.into())).sum()
}

/// One step of modified Gram-Schmidt: subtracts from `vector` its part along the orthonormal
/// vectors that lie end to end in `others`, and scales it to length 1. Returns whether enough of
/// the vector was left for the result to be accurate.
#[inline(always)]
pub(crate) fn orthonormalise<S: Simd>(simd: S, vector: &mut [f64], others: &[f64]) -> bool {
    let before = dot(simd, vector, vector);
    for other in others.chunks_exact(vector.len()) {
        let along = dot(simd, vector, other);
        if along * along > NEGLIGIBLE * before {
            vector.iter_mut().zip(other).for_each(|(x, other)| *x -= along * other);
        }
    }
    let square = dot(simd, vector, vector);
    let scale = square.sqrt().recip();
    vector.iter_mut().for_each(|x| *x *= scale);
    square > ENOUGH_LEFT * before
}

/// Swaps rows and columns of a square of `W` registers.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused))]
pub(crate) fn transposed<S: Simd, const W: usize>(
    simd: S,
    mut square: [[f64; W]; W],
) -> [[f64; W]; W] {
    // Ever smaller corners trade places. The compiler does not find these 24 shuffles itself.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
        #[inline(always)]
        fn swap_corners<const STEP: usize>(simd: pulp::x86::V4, rows: &mut [[f64; 8]]) {
            use pulp::bytemuck::cast;
            let upper: [usize; 8] =
                from_fn(|lane| if lane & STEP == 0 { lane } else { 8 + lane - STEP });
            let lower = upper.map(|lane| lane + STEP);
            for pair in 0..4 {
                let i = pair / STEP * 2 * STEP + pair % STEP;
                let a = cast(rows[i]);
                let b = cast(rows[i + STEP]);
                rows[i] = cast(simd.avx512f._mm512_permutex2var_pd(a, cast(upper), b));
                rows[i + STEP] = cast(simd.avx512f._mm512_permutex2var_pd(a, cast(lower), b));
            }
        }
        let rows = square.as_flattened_mut().as_chunks_mut().0;
        swap_corners::<4>(*simd, rows);
        swap_corners::<2>(*simd, rows);
        swap_corners::<1>(*simd, rows);
        return square;
    }
    from_fn(|i| from_fn(|j| square[j][i]))
}

/// Asks for the start of `values` to be brought into the cache while other work goes on.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused))]
pub fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V1::try_new() {
        for line in values.chunks(64usize.div_ceil(size_of::<T>().max(1))).take(128) {
            simd.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
}

/// A buffer of floats that starts on a cache line, so that no vector load straddles two. A clone
/// may lose the alignment, which costs only speed.
#[derive(Debug, Clone)]
pub struct Aligned(Vec<f64>, Range<usize>);

impl Aligned {
    /// A buffer of `length` zeros. They are written explicitly, since a fresh page that is read
    /// first faults twice, and then interrupts every other thread.
    pub fn zeros(length: usize) -> Self {
        let mut values = Vec::new();
        let zero = std::hint::black_box(0.0);
        vectorised(
            #[inline(always)]
            || values.extend(std::iter::repeat_n(zero, length + 7)),
        );
        let start = values.as_ptr().align_offset(64).min(7);
        Self(values, start..start + length)
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.0[self.1.clone()]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0[self.1.clone()]
    }
}
