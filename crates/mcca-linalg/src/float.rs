//! The two types of float that samples are multiplied in.

use ndarray::{ArrayView2, ArrayViewMut2, CowArray, Ix2};

use crate::products::{product_into, single_product_into};

/// `f64` or `f32`.
pub trait Float: Copy + Default + Into<f64> + Send + Sync + 'static {
    /// The float nearest to `value`.
    fn nearest(value: f64) -> Self;

    /// `matrix` in this type, which is borrowed if it has that type already.
    fn matrix(matrix: ArrayView2<'_, f64>) -> CowArray<'_, Self, Ix2>;

    /// Sets `out`, which is in standard layout, to A B.
    fn product_into(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>);
}

impl Float for f64 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }

    fn matrix(matrix: ArrayView2<'_, f64>) -> CowArray<'_, Self, Ix2> {
        matrix.into()
    }

    fn product_into(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>) {
        product_into(out, a, b);
    }
}

impl Float for f32 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as f32
    }

    fn matrix(matrix: ArrayView2<'_, f64>) -> CowArray<'_, Self, Ix2> {
        matrix.mapv(Self::nearest).into()
    }

    fn product_into(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>) {
        single_product_into(out, a, b);
    }
}
