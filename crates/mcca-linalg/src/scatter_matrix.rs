//! Scatter matrices: sums of outer products, stored as a few rows for as long as that takes less
//! room than the whole matrix.

use ndarray::{Array1, Array2, ArrayView2, ArrayView3, Axis, CowArray, Ix2};
use serde::{Deserialize, Serialize};

use crate::basis::{complete, triangular_factor};
use crate::cholesky::root;
use crate::eigen::{eigenvalues, leading, leading_of_gram};
use crate::gram_kernel::{GramKernel, gram};
use crate::krylov::{are_few, leading_by_products};
use crate::pairs::{Eigen, Result};
use crate::precision::LEAST_TRACE;
use crate::products::{flat_product, product, product_into};
use crate::tensor::{flat, reduce, rows, rows_mut};
use crate::thin::{LARGE_MATRIX, times_gram, times_symmetric};
use crate::vectors::squared_norm;

/// The most rows that wait beside a dense matrix. That many outweigh the pass over the matrix that
/// adding them takes.
const MAX_PENDING_ROWS: usize = 128;

/// The largest order of a matrix that stays in the cache. A larger S comes from memory, and then
/// the product S V, which reads it row by row, is far quicker than V'S.
const CACHED_SIZE: usize = 160;

/// A scatter matrix, or any other symmetric positive semidefinite matrix, stored as S = D + Z'Z.
/// The dense part D may be absent, and the low-rank factor Z has fewer rows than columns.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ScatterMatrix {
    size: usize,
    /// D, in standard layout.
    dense: Option<Array2<f64>>,
    /// The rows of Z, end to end.
    rows: Vec<f64>,
}

impl ScatterMatrix {
    /// The zero matrix of order `size`.
    pub fn zero(size: usize) -> Self {
        Self { size, dense: None, rows: Vec::new() }
    }

    /// Stores a symmetric `matrix` as the dense part.
    pub fn of_matrix(matrix: Array2<f64>) -> Self {
        let size = matrix.nrows();
        let dense = if matrix.is_standard_layout() { matrix } else { matrix.reversed_axes() };
        Self { dense: Some(dense), ..Self::zero(size) }
    }

    /// The matrix B'B, where B is `factor`.
    pub fn of_rows(factor: Array2<f64>) -> Self {
        let mut sum = ScatterSum::new(factor.ncols());
        sum.add_rows(factor.view());
        sum.finish()
    }

    /// The number of rows, and of columns, of S.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The order of the eigenproblem that gives the eigenvalues of S: the number of rows of Z if
    /// there is no dense part, and otherwise the size of S.
    pub fn order(&self) -> usize {
        self.short().map_or(self.size, |z| z.nrows())
    }

    /// How many numbers are stored.
    pub fn values(&self) -> usize {
        self.dense.as_ref().map_or(0, Array2::len) + self.rows.len()
    }

    /// Adds `other` to S. Once Z has many rows, they are summed into the dense part.
    pub fn merge(&mut self, other: Self) {
        match (&mut self.dense, other.dense) {
            (Some(dense), Some(more)) => *dense += &more,
            (dense @ None, more) => *dense = more,
            (Some(_), None) => {}
        }
        self.rows.extend(other.rows);
        let most =
            if self.dense.is_some() { MAX_PENDING_ROWS.min(self.size / 4) } else { self.size };
        if self.low_rank_factor().nrows() >= most {
            self.make_dense();
        }
    }

    /// Frees the spare memory that merging took. If there is a dense part, Z is summed into it.
    pub fn shrink(&mut self) {
        if self.dense.is_some() {
            self.make_dense();
        }
        self.rows.shrink_to_fit();
    }

    /// Multiplies row and column j by `factors[j]`.
    pub fn rescale(&mut self, factors: &Array1<f64>) {
        if let Some(dense) = &mut self.dense {
            dense.indexed_iter_mut().for_each(|((i, j), x)| *x *= factors[i] * factors[j]);
        }
        rows_mut(&mut self.rows, self.size).zip_mut_with(factors, |x, factor| *x *= factor);
    }

    /// Puts the rows and columns in this `order`.
    pub fn permute(&mut self, order: &[usize]) {
        self.rows = self.low_rank_factor().select(Axis(1), order).iter().copied().collect();
        if let Some(dense) = &mut self.dense {
            *dense = Array2::from_shape_fn(dense.dim(), |(i, j)| dense[(order[i], order[j])]);
        }
    }

    /// The diagonal.
    pub fn diagonal(&self) -> Array1<f64> {
        let mut diagonal = match &self.dense {
            Some(dense) => dense.diag().to_owned(),
            None => Array1::zeros(self.size),
        };
        for row in self.low_rank_factor().outer_iter() {
            diagonal.zip_mut_with(&row, |sum, x| *sum += x * x);
        }
        diagonal
    }

    /// The sum of the diagonal.
    pub fn trace(&self) -> f64 {
        self.dense.as_ref().map_or(0.0, |dense| dense.diag().sum()) + squared_norm(&self.rows)
    }

    /// S as a whole matrix, which is borrowed if it is stored so.
    pub fn matrix(&self) -> CowArray<'_, f64, Ix2> {
        match &self.dense {
            Some(dense) if self.rows.is_empty() => dense.into(),
            Some(dense) => (gram(self.low_rank_factor()) + dense).into(),
            None => gram(self.low_rank_factor()).into(),
        }
    }

    /// The smaller of S and Z Z', which has the same eigenvalues but for zeros.
    pub fn smaller_matrix(&self) -> CowArray<'_, f64, Ix2> {
        self.short().map_or_else(|| self.matrix(), |z| gram(z.t()).into())
    }

    /// A matrix B with B'B = S, and no more rows than columns.
    pub fn factor(&self) -> CowArray<'_, f64, Ix2> {
        self.short().map_or_else(|| root(self.matrix().view()).into(), Into::into)
    }

    /// A matrix B with B'B = S S, times `scale`.
    pub fn factor_of_square(&self, scale: f64) -> Array2<f64> {
        match self.short() {
            Some(z) if z.is_empty() => z.to_owned(),
            Some(z) => product((triangular_factor(z.t()) * scale).view(), z),
            None => &self.matrix() * scale,
        }
    }

    /// At most `rank` leading eigenpairs.
    pub fn leading(&self, rank: usize) -> Result<Eigen> {
        if let Some(found) = self.leading_by_products(rank) {
            return Ok(found);
        }
        match self.short() {
            Some(z) if z.is_empty() => Ok(Eigen::empty(self.size)),
            Some(z) => leading_of_gram(z, rank),
            None => leading(self.matrix().view(), rank),
        }
    }

    /// The leading eigenpairs without a decomposition, if they are few and that finds them for certain.
    fn leading_by_products(&self, rank: usize) -> Option<Eigen> {
        let trace = are_few(rank, self.order()).then(|| self.trace());
        let trace = trace.filter(|&trace| trace > LEAST_TRACE)?;
        let mut times = |block: ArrayView2<f64>| Some(self.times(block, trace.recip()));
        Some(leading_by_products(self.size, self.order(), rank, &mut times)?.scaled(trace))
    }

    /// The first [`order`](Self::order) eigenvalues of S, in descending order. The others are zero.
    pub fn eigenvalues(&self) -> Result<Vec<f64>> {
        eigenvalues(self.smaller_matrix().view())
    }

    /// Lower bounds on the `count` leading eigenvalues over the trace, from two steps of subspace
    /// iteration. They are the Ritz values, the eigenvalues of S restricted to the subspace, which
    /// are lower bounds by Cauchy's interlacing theorem.
    pub fn lower_bounds(&self, count: usize) -> Result<Vec<f64>> {
        let matrix = self.smaller_matrix();
        let scale = self.trace().recip();
        let spaced: Vec<_> = (0..count).map(|i| i * matrix.nrows() / count).collect();
        let mut images = matrix.select(Axis(0), &spaced) * scale;
        let mut block = Array2::zeros((0, 0));
        for _ in 0..2 {
            block = complete(images.view(), count);
            images = product(block.view(), matrix.view()) * scale;
        }
        eigenvalues(product(images.view(), block.t()).view())
    }

    /// V'S times `scale`, for the rows `vectors` of V', in parallel if S is large.
    pub fn times(&self, vectors: ArrayView2<f64>, scale: f64) -> Array2<f64> {
        match self.short() {
            Some(_) => times_gram(vectors, &self.rows, scale),
            None => times_symmetric(vectors, flat(self.matrix().view()), scale),
        }
    }

    /// Sets `out` to V'S times `scale`. `basis` is V', `(R, P)`, and `columns` is V, `(P, R)`; both
    /// are in standard layout.
    pub fn halves(&self, basis: ArrayView2<f64>, columns: &[f64], scale: f64, out: &mut [f64]) {
        if self.values() > LARGE_MATRIX {
            return out.copy_from_slice(flat(self.times(basis, scale).view()));
        }
        let rank = basis.nrows();
        let times_columns = |matrix: &[f64]| {
            let mut result = vec![0.0; matrix.len() / self.size * rank];
            flat_product(matrix, columns, rank, scale, &mut result);
            result
        };
        match self.short() {
            Some(z) if z.is_empty() => out.fill(0.0),
            Some(z) => {
                let scores = times_columns(&self.rows);
                product_into(rows_mut(out, self.size), rows(&scores, rank).t(), z);
            }
            None if self.size > CACHED_SIZE => {
                let transposed = times_columns(flat(self.matrix().view()));
                rows_mut(out, self.size).assign(&rows(&transposed, rank).t());
            }
            None => flat_product(flat(basis), flat(self.matrix().view()), self.size, scale, out),
        }
    }

    /// The factor Z as a matrix, whether or not there is a dense part.
    fn low_rank_factor(&self) -> ArrayView2<'_, f64> {
        rows(&self.rows, self.size)
    }

    /// The share of the trace along each of the unit `directions`, which are rows.
    pub fn shares(&self, directions: ArrayView2<f64>) -> Vec<f64> {
        let shares = (self.times(directions, self.trace().recip()) * directions).sum_axis(Axis(1));
        shares.iter().map(|share| share.clamp(0.0, 1.0)).collect()
    }

    /// The factor Z with S = Z'Z, or `None` if S has a dense part.
    pub fn short(&self) -> Option<ArrayView2<'_, f64>> {
        self.dense.is_none().then(|| self.low_rank_factor())
    }

    /// Adds Z'Z to the dense part, and leaves Z empty.
    fn make_dense(&mut self) {
        if !self.rows.is_empty() {
            *self = Self::of_matrix(self.matrix().into_owned());
        }
    }
}

/// A [`ScatterMatrix`] that is being summed. Many fibres go through one packed kernel.
pub struct ScatterSum {
    scatter: ScatterMatrix,
    /// The kernel that takes all fibres, once there are as many as the matrix has rows. Until then
    /// the fibres are kept as the rows of the low-rank factor.
    kernel: Option<GramKernel>,
}

impl ScatterSum {
    /// An empty sum of order `size`.
    pub fn new(size: usize) -> Self {
        Self { scatter: ScatterMatrix::zero(size), kernel: None }
    }

    /// Calls `add(sum, i)` for each i in `0..count`, in parallel, and returns the total of order
    /// `size`.
    pub fn over(size: usize, count: usize, add: impl Fn(&mut Self, usize) + Sync) -> ScatterMatrix {
        // A part should touch about a million values, and its terms must outweigh its own result.
        let grain = count.div_ceil(16).max((1 << 20) / (size * size)).max(8);
        let part = |range: std::ops::Range<usize>| {
            let mut sum = Self::new(size);
            for at in range {
                add(&mut sum, at);
            }
            sum.finish()
        };
        reduce(0..count, grain, &part, &|mut left: ScatterMatrix, right| {
            left.merge(right);
            left
        })
    }

    /// Adds the fibres of a stack of samples, whose values lie `inner` apart along the mode.
    pub fn add_fibres(&mut self, samples: &[f64], inner: usize) {
        let ScatterMatrix { size, rows, .. } = &mut self.scatter;
        let size = *size;
        if self.kernel.is_none() && rows.len() + samples.len() < size * size {
            if inner == 1 {
                rows.extend_from_slice(samples);
            } else {
                let shape = (samples.len() / (size * inner), size, inner);
                let slabs = ArrayView3::from_shape(shape, samples).expect("whole samples");
                slabs.permuted_axes([0, 2, 1]).iter().for_each(|&x| rows.push(x));
            }
            return;
        }
        let kernel = self.kernel.get_or_insert_with(|| GramKernel::new(size, usize::MAX));
        if !rows.is_empty() {
            kernel.add(&std::mem::take(rows), 1);
        }
        kernel.add(samples, inner);
    }

    /// Adds B'B, where B is `factor`.
    pub fn add_rows(&mut self, factor: ArrayView2<f64>) {
        self.add_fibres(flat(factor.as_standard_layout().view()), 1);
    }

    /// Adds `weight`, which is not negative, times `other`.
    pub fn add(&mut self, other: &ScatterMatrix, weight: f64) {
        if let Some(more) = &other.dense {
            match &mut self.scatter.dense {
                Some(dense) => dense.scaled_add(weight, more),
                none => *none = Some(more * weight),
            }
        }
        if !other.rows.is_empty() {
            self.add_rows((&other.low_rank_factor() * weight.sqrt()).view());
        }
    }

    /// Adds `other` without copying it.
    pub fn absorb(&mut self, other: ScatterMatrix) {
        self.scatter.merge(other);
    }

    /// Returns the sum of everything that was added.
    pub fn finish(self) -> ScatterMatrix {
        let Self { mut scatter, kernel } = self;
        if let Some(kernel) = kernel {
            scatter.merge(ScatterMatrix::of_matrix(kernel.finish()));
        }
        scatter.shrink();
        scatter
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{aview1, s};
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn every_form_acts_as_the_plain_matrix(
            size in prop_oneof![3..40usize, Just(170)],
            counts in vec(prop_oneof![1..25usize, Just(90)], 1..5),
            seed: u64,
        ) {
            let mut scatter = ScatterMatrix::zero(size);
            let mut plain = Array2::zeros((size, size));
            for (count, at) in counts.into_iter().zip(0..) {
                let factor = random_matrix(seed ^ at, count, size);
                plain += &factor.t().dot(&factor);
                scatter.merge(ScatterMatrix::of_rows(factor));
            }
            let gram = |b: ArrayView2<f64>| b.t().dot(&b);
            prop_assert!(distance(&scatter.matrix(), &plain) < 1e-12);
            prop_assert!(distance(&scatter.diagonal(), &plain.diag()) < 1e-12);
            prop_assert!(distance(&gram(scatter.factor().view()), &plain) < 1e-11);
            let scaled_square = gram(scatter.factor_of_square(0.5).view());
            prop_assert!(distance(&scaled_square, &(plain.dot(&plain) / 4.0)) < 1e-10);
            let thrice = ScatterSum::over(size, 2, |sum, at| sum.add(&scatter, 1.0 + at as f64));
            prop_assert!(distance(&thrice.matrix(), &(&plain * 3.0)) < 1e-11);

            let basis = random_matrix(!seed, 3, size);
            let mut halves = vec![f64::NAN; 3 * size];
            scatter.halves(basis.view(), &basis.t().flatten().to_vec(), 2.0, &mut halves);
            prop_assert!(distance(&rows(&halves, size), &(basis.dot(&plain) * 2.0)) < 1e-11);

            let values = Array1::from(eigenvalues(plain.view())?);
            let leading_values = values.slice(s![..scatter.order()]);
            prop_assert!(distance(&aview1(&scatter.eigenvalues()?), &leading_values) < 1e-11);
            let bounds = scatter.lower_bounds(scatter.order().div_ceil(2))?;
            for (bound, value) in bounds.iter().zip(&values) {
                prop_assert!(bound * scatter.trace() <= value + 1e-11);
            }
            prop_assert!(bounds[0] * scatter.trace() > values[0] / 2.0);
        }

        #[test]
        fn few_fibres_of_an_inner_mode_become_rows(
            size in 8..20usize,
            inner in 2..6usize,
            slabs in 1..6usize,
            seed: u64,
        ) {
            let fibres = random_matrix(seed, slabs * inner, size);
            let mut sum = ScatterSum::new(size);
            for slab in fibres.axis_chunks_iter(Axis(0), inner) {
                sum.add_fibres(&slab.t().flatten().to_vec(), inner);
            }
            let scatter = sum.finish();
            prop_assert_eq!(scatter.order(), size.min(slabs * inner));
            prop_assert!(distance(&scatter.matrix(), &fibres.t().dot(&fibres)) < 1e-12);
        }
    }
}
