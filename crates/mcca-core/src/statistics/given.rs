//! Statistics from covariances that were computed elsewhere, and so must be checked.

use mcca_linalg::precision::{LEAST_VARIANCE, SINGLE_PRECISION};
use mcca_linalg::{ScatterMatrix, flat, is_positive_definite, root};
use ndarray::{Array1, Array2, Array3, ArrayD, ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;

use super::Statistics;

use crate::error::{Error, Result, consistent};
use crate::limits::{MemoryLimit, check_mode_sizes};
use crate::means::{Centring, Means};
use crate::moments::Moments;

/// A printed matrix has at least this many digits in its largest entry, as `1.00` does. Shorter
/// numbers, such as 1 and 2, are taken to be exact to that many.
const LEAST_DIGITS: i32 = 3;

/// A matrix that was printed with more digits than this is as exact as one of `float32`.
const MOST_DIGITS: i32 = 6;

/// The cure for a matrix whose diagonal holds no variances.
const TRIANGLE: &str = "it is only a triangle, so write both halves";
const DIAGONAL: &str =
    "put the variances on the diagonal, or for correlations ones, with numpy.fill_diagonal(x, 1)";

impl Statistics {
    /// Rebuilds statistics from their [`means`](Self::means) and [`covariances`](Self::covariances).
    pub fn from_parts(means: &Means, covariances: &[Array3<f64>]) -> Result<Self> {
        Self::from_parts_within(means, covariances, MemoryLimit::default())
    }

    /// Rebuilds statistics as [`from_parts`](Self::from_parts) does, under the given memory limit.
    pub fn from_parts_within(
        means: &Means,
        covariances: &[Array3<f64>],
        memory: MemoryLimit,
    ) -> Result<Self> {
        let groups = means.names().len();
        memory.check_covariances(means.shape(), groups)?;
        let shapes = means.shape().iter().map(|&size| (groups, size, size));
        consistent(
            covariances.iter().map(Array3::dim).eq(shapes),
            "the covariances of each mode must have the shape (groups, size, size)",
        )?;
        let blocks: Vec<_> = covariances.iter().map(|stack| stack.outer_iter().collect()).collect();
        Self::from_blocks(means, &blocks, memory)
    }

    /// Rebuilds statistics from their means and what [`blocks`](Self::blocks) gave for each mode.
    #[doc(hidden)]
    pub fn from_blocks(
        means: &Means,
        blocks: &[Vec<ArrayView2<f64>>],
        memory: MemoryLimit,
    ) -> Result<Self> {
        consistent(means.centring() == Centring::Group, "statistics need each group's own mean")?;
        let suits = |(blocks, &size): (&Vec<ArrayView2<f64>>, &usize)| {
            blocks.len() == means.names().len()
                && blocks.iter().all(|block| block.ncols() == size && block.nrows() <= size)
        };
        let suit =
            blocks.len() == means.shape().len() && blocks.iter().zip(means.shape()).all(suits);
        consistent(suit, "each group needs a covariance or its factor for each mode")?;
        Self::of_groups(means, memory, |g, mean| {
            let scatter = |blocks: &Vec<ArrayView2<f64>>| {
                let block = blocks[g];
                let fibres = means.counts()[g] as f64 * (mean.len() / block.ncols()) as f64;
                if !block.is_square() {
                    return Ok(ScatterMatrix::of_rows(&block * fibres.sqrt()));
                }
                let scatter = checked(block, Rounding::default())? * fibres;
                let short = 2.0 * fibres < block.nrows() as f64;
                Ok(if short {
                    ScatterMatrix::of_rows(root(scatter.view()))
                } else {
                    ScatterMatrix::of_matrix(scatter)
                })
            };
            blocks.iter().map(scatter).collect()
        })
    }

    /// Takes G names, and one covariance or correlation matrix a group, `(G, P, P)`. Each group
    /// counts as one sample with a mean of zero.
    ///
    /// Fails on a matrix that is not symmetric or not positive semidefinite, beyond the rounding of
    /// `float32` or of the digits that it was printed with.
    pub fn from_covariances(
        names: Vec<String>,
        covariances: ArrayView3<f64>,
        memory: MemoryLimit,
    ) -> Result<Self> {
        let (groups, size, columns) = covariances.dim();
        consistent(size == columns, "the covariances must have the shape (groups, size, size)")?;
        check_mode_sizes(&[size])?;
        memory.check_covariances(&[size], groups)?;
        let zeros = ArrayD::zeros(&[groups, size][..]);
        let means = Means::new(names, vec![1; groups], zeros, Centring::Group)?;
        Self::of_groups(&means, memory, |g, _| {
            let covariance = covariances.index_axis(Axis(0), g);
            Ok(vec![ScatterMatrix::of_matrix(checked(covariance, Rounding::of(covariance))?)])
        })
    }

    /// Builds the statistics of the groups of `means`. `scatters` gets a group's index and mean, and
    /// gives its scatters or says what is wrong with them.
    fn of_groups(
        means: &Means,
        memory: MemoryLimit,
        scatters: impl Fn(usize, &[f64]) -> std::result::Result<Vec<ScatterMatrix>, String> + Sync,
    ) -> Result<Self> {
        let moments = |(g, name): (usize, &String)| {
            let mean = flat(means.of(name)).to_vec();
            let scatters = scatters(g, &mean).map_err(|fault| {
                Error::Inconsistent(format!(
                    "the matrix of group {name:?} is not a covariance: {fault}"
                ))
            })?;
            Ok(Moments::given(means.counts()[g], mean, scatters))
        };
        let moments: Vec<_> = means.names().par_iter().enumerate().map(moments).collect();
        let moments = moments.into_iter().collect::<Result<_>>()?;
        Ok(Self::assemble(means.shape().into(), means.names().into(), moments, memory))
    }
}

/// How far an entry may be from its true value because it was printed.
#[derive(Clone, Copy, Default)]
struct Rounding {
    /// The largest error, if all entries have the same number of decimals.
    absolute: f64,
    /// The largest relative error, if all entries have the same number of significant digits.
    relative: f64,
}

impl Rounding {
    /// Infers the rounding from the fewest digits that write every entry of `matrix` exactly.
    fn of(matrix: ArrayView2<f64>) -> Self {
        let power = |x: f64| 10f64.powf(x.abs().log10().floor());
        let top = power(matrix.diag().fold(0.0, |top, x| x.max(top)));
        // The digits may have been stored as `float32` since.
        let whole = |x: f64| (x - x.round()).abs() <= 1e-7 * x.abs();
        for digits in LEAST_DIGITS..=MOST_DIGITS {
            let step = 10f64.powi(1 - digits);
            if matrix.iter().all(|&x| whole(x / (top * step))) {
                return Self { absolute: top * step / 2.0, relative: 0.0 };
            }
            if matrix.iter().all(|&x| x == 0.0 || whole(x / (power(x) * step))) {
                return Self { absolute: 0.0, relative: step / 2.0 };
            }
        }
        // Large variances with a fixed number of decimals have more digits than small ones.
        let mut steps = (MOST_DIGITS..14).map(|digits| top * 0.1f64.powi(digits));
        let exact = |x: f64| (x - x.round()).abs() <= 1e-15 * x.abs().max(1e6);
        let step = steps.find(|step| matrix.iter().all(|&x| exact(x / step)));
        Self { absolute: step.unwrap_or(0.0) / 2.0, relative: 0.0 }
    }
}

/// The matrix made exactly symmetric, or why it is no covariance.
fn checked(
    matrix: ArrayView2<f64>,
    rounding: Rounding,
) -> std::result::Result<Array2<f64>, String> {
    let is_empty = |half: fn(&usize, &usize) -> bool| {
        matrix.indexed_iter().all(|((i, j), x)| !half(&i, &j) || *x == 0.0 || x.is_nan())
    };
    let is_triangle = is_empty(usize::lt) != is_empty(usize::gt);
    if let Some(((i, j), _)) = matrix.indexed_iter().find(|(_, x)| !x.is_finite()) {
        if is_triangle {
            return Err(format!("it holds NaN or infinity at [{i}, {j}]; {TRIANGLE}"));
        }
        let cure = if i == j { DIAGONAL } else { "compute it from complete rows" };
        return Err(format!("it holds NaN or infinity at [{i}, {j}]; {cure}"));
    }
    // Entry (i, j) may be off by the product of the slacks of i and j.
    let relative = rounding.relative.max(SINGLE_PRECISION);
    let slack =
        |&variance: &f64| (relative * variance.abs() + rounding.absolute + LEAST_VARIANCE).sqrt();
    let slacks: Array1<f64> = matrix.diag().iter().map(slack).collect();
    let is_asymmetric = |&((i, j), x): &((usize, usize), &f64)| {
        (x - matrix[(j, i)]).abs() > 2.001 * slacks[i] * slacks[j]
    };
    if let Some(((i, j), x)) = matrix.indexed_iter().find(is_asymmetric) {
        let mirror = matrix[(j, i)];
        let fault =
            format!("it is not symmetric, with {x} at [{i}, {j}] and {mirror} at [{j}, {i}]");
        let fault = if is_triangle { format!("{fault}; {TRIANGLE}") } else { fault };
        return Err(wrong_diagonal(matrix, &slacks).unwrap_or(fault));
    }
    let symmetric =
        Array2::from_shape_fn(matrix.dim(), |(i, j)| matrix[(i, j)].midpoint(matrix[(j, i)]));
    // Independent errors of at most 1 move an eigenvalue by about 1.2 times the root of the order.
    let mut shifted = &symmetric / &slacks / slacks.view().insert_axis(Axis(1));
    shifted.diag_mut().map_inplace(|x| *x += 2.0 * (slacks.len() as f64).sqrt());
    let negative = matrix.diag().iter().any(|&x| x < 0.0);
    if !negative && is_positive_definite(shifted.view()) {
        return Ok(symmetric);
    }
    Err(wrong_diagonal(matrix, &slacks).unwrap_or_else(|| {
        "it is not positive semidefinite, so some direction would have a negative variance; \
         compute it from complete rows, or set its negative eigenvalues to zero"
            .into()
    }))
}

/// The fault of a matrix whose diagonal was cleared or is no variance, as in many connectivity matrices.
fn wrong_diagonal(matrix: ArrayView2<f64>, slacks: &Array1<f64>) -> Option<String> {
    let covaries = |i: usize| {
        matrix.row(i).indexed_iter().any(|(j, x)| j != i && x.abs() > 2.0 * slacks[i] * slacks[j])
    };
    let i = (0..matrix.nrows()).find(|&i| matrix[(i, i)] <= 0.0 && covaries(i))?;
    Some(format!(
        "its diagonal has {} at [{i}, {i}], where a variance belongs; {DIAGONAL}",
        matrix[(i, i)]
    ))
}
