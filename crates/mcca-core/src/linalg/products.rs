//! Matrix products. Each runs on one thread, so its rounding does not depend on the pool.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

/// Runs `work` compiled for the best vector instructions of this processor. Mark the closure
/// `#[inline(always)]`, or it is compiled for none.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The sum of squares.
pub fn squared_norm(values: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let (blocks, rest) = values.as_chunks::<16>();
            let mut sums = [0.0; 16];
            for block in blocks {
                sums.iter_mut().zip(block).for_each(|(sum, x)| *sum += x * x);
            }
            sums.iter().sum::<f64>() + rest.iter().map(|x| x * x).sum::<f64>()
        },
    )
}

/// Lends `matrix` to faer, with a copy only if it is not contiguous.
pub(super) fn lend<T>(matrix: ArrayView2<f64>, work: impl FnOnce(MatRef<f64>) -> T) -> T {
    let (height, width) = matrix.dim();
    match (matrix.as_slice(), matrix.t().as_slice()) {
        (Some(rows), _) => work(MatRef::from_row_major_slice(rows, height, width)),
        (_, Some(columns)) => work(MatRef::from_column_major_slice(columns, height, width)),
        _ => lend(matrix.as_standard_layout().view(), work),
    }
}

pub(super) fn to_array(matrix: MatRef<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |index| matrix[index])
}

/// The transpose of `matrix`, which is in standard layout. faer is fastest on columns.
fn transposed(matrix: ArrayViewMut2<'_, f64>) -> MatMut<'_, f64> {
    let (height, width) = matrix.dim();
    MatMut::from_column_major_slice_mut(
        matrix.into_slice().expect("standard layout"),
        width,
        height,
    )
}

/// Sets `out`, which is in standard layout, to A B.
pub fn product_into(out: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    lend(b.t(), |b| {
        lend(a.t(), |a| {
            faer::linalg::matmul::matmul(transposed(out), Accum::Replace, b, a, 1.0, Par::Seq)
        });
    });
}

/// A B.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    product_into(out.view_mut(), a, b);
    out
}

/// Adds A'A to the upper triangle of `sum`.
pub(super) fn add_gram(sum: &mut Array2<f64>, a: ArrayView2<f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let sum = transposed(sum.view_mut());
    lend(a, |a| {
        triangular::matmul(sum, lower, Accum::Add, a.transpose(), whole, a, whole, 1.0, Par::Seq)
    });
}

/// Copies the upper triangle to the lower.
pub(super) fn mirror(mut matrix: Array2<f64>) -> Array2<f64> {
    let size = matrix.nrows();
    let values = matrix.as_slice_mut().expect("standard layout");
    for i in 1..size {
        let (above, row) = values.split_at_mut(i * size);
        row.iter_mut().zip(above.chunks_exact(size)).for_each(|(x, other)| *x = other[i]);
    }
    matrix
}

/// A'A.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    let mut sum = Array2::zeros((a.ncols(), a.ncols()));
    add_gram(&mut sum, a);
    mirror(sum)
}
