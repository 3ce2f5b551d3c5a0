//! Products of a few rows with a matrix that is used many times.
//!
//! faer reads such a matrix with long strides in every product, and has a cost for each call that
//! small products feel. Here it is laid out once in the order that the kernel reads it.

use ndarray::{Array2, ArrayView2};
use pulp::{Simd, WithSimd};

use super::dispatch;
use super::vectors::Aligned;
use crate::tensor::flat;

/// The columns in a panel. Four registers of every width divide it.
const PANEL: usize = 32;

/// A matrix B, ready to be the right factor of products.
#[derive(Debug, Clone)]
pub struct Packed {
    dim: (usize, usize),
    /// As (panel, row, place in the panel).
    panels: Aligned,
}

impl Packed {
    /// Copies a matrix that is not empty.
    pub fn new(b: ArrayView2<f64>) -> Self {
        let (dim, b) = (b.dim(), b.as_standard_layout());
        let mut panels = Aligned::zeros(dim.0 * dim.1.next_multiple_of(PANEL));
        for (panel, from) in panels.chunks_exact_mut(dim.0 * PANEL).zip((0..).step_by(PANEL)) {
            for (out, row) in panel.chunks_exact_mut(PANEL).zip(flat(b.view()).chunks_exact(dim.1))
            {
                let width = PANEL.min(dim.1 - from);
                out[..width].copy_from_slice(&row[from..][..width]);
            }
        }
        Self { dim, panels }
    }

    /// A B.
    pub fn after(&self, a: ArrayView2<f64>) -> Array2<f64> {
        let mut out = vec![0.0; a.nrows() * self.dim.1];
        self.after_into(flat(a.as_standard_layout().view()), &mut out);
        Array2::from_shape_vec((a.nrows(), self.dim.1), out).expect("whole rows")
    }

    /// Sets `out` to A B, where both are rows end to end.
    pub fn after_into(&self, a: &[f64], out: &mut [f64]) {
        dispatch(Product(self, a, out));
    }
}

struct Product<'a>(&'a Packed, &'a [f64], &'a mut [f64]);

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(Packed { dim: (depth, width), panels }, a, out) = self;
        let (rows, step) = (a.len() / depth, 4 * S::F64_LANES);
        // As many rows at a time as the registers hold, in even shares.
        let share =
            rows.div_ceil(rows.div_ceil(if S::REGISTER_COUNT < 32 { 2 } else { 6 }).max(1)).max(1);
        for from in (0..*width).step_by(step) {
            let panel = panels[from / PANEL * PANEL * depth..][..PANEL * depth].as_chunks().0;
            for (a, out) in a.chunks(share * depth).zip(out.chunks_mut(share * width)) {
                match a.len() / depth {
                    1 => tile::<S, 1>(simd, a, panel, from, out),
                    2 => tile::<S, 2>(simd, a, panel, from, out),
                    3 => tile::<S, 3>(simd, a, panel, from, out),
                    4 => tile::<S, 4>(simd, a, panel, from, out),
                    5 => tile::<S, 5>(simd, a, panel, from, out),
                    _ => tile::<S, 6>(simd, a, panel, from, out),
                }
            }
        }
    }
}

/// Sets four registers of `ROWS` rows of `out`, from column `from` on.
#[inline(always)]
fn tile<S: Simd, const ROWS: usize>(
    simd: S,
    a: &[f64],
    panel: &[[f64; PANEL]],
    from: usize,
    out: &mut [f64],
) {
    let (depth, step) = (panel.len(), 4 * S::F64_LANES);
    let mut rows = [&a[..depth]; ROWS];
    for i in 0..ROWS {
        rows[i] = &a[i * depth..][..depth];
    }
    let mut sums = [[simd.splat_f64s(0.0); 4]; ROWS];
    for k in 0..depth {
        let b = S::as_simd_f64s(&panel[k][from % PANEL / step * step..][..step]).0;
        for i in 0..ROWS {
            let a = simd.splat_f64s(rows[i][k]);
            for j in 0..4 {
                sums[i][j] = simd.mul_add_e_f64s(a, b[j], sums[i][j]);
            }
        }
    }
    let width = out.len() / ROWS;
    for i in 0..ROWS {
        let (out, sums) = (&mut out[i * width..][from..width], sums[i]);
        let sums: &[f64] = pulp::bytemuck::cast_slice(&sums);
        match out.len() {
            length if length >= step => out[..step].copy_from_slice(sums),
            length => out.copy_from_slice(&sums[..length]),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::dispatch::on_every_set;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_kernel_gives_the_plain_product(rows in 1..20usize, depth in 1..40usize, width in 1..100usize, seed: u64) {
            let (a, b) = (random_matrix(seed, rows, depth), random_matrix(!seed, width, depth));
            on_every_set(|| assert!(distance(&Packed::new(b.t()).after(a.view()), &a.dot(&b.t())) < 1e-13));
        }
    }
}
