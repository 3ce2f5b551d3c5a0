//! The directions along which the groups are compared. They depend on no setting but the preprocessing.

use mcca_core::pass::{self, Batch};
use mcca_core::{Control, Means};
use mcca_linalg::precision::{LEAST_SHARE, LEFT_BY_ROUNDING, ROUNDED_TOTAL};
use mcca_linalg::{Eigen, ScatterMatrix, ScatterSum, centre, flat, squared_norm, vectorised};
use ndarray::{Axis, s};

use super::views::DEPTHS;
use crate::error::{Error, Result};
use crate::stream::Stream;

/// The most entries of a tested core.
const MOST_ENTRIES: usize = 512;

/// What one pass finds of the samples about their groups' means.
pub(super) struct Spread {
    /// For each mode, the scatter of the samples of the tested groups, each sample at unit norm. So neither
    /// an outlier nor the group that varies most chooses the directions.
    scatters: Vec<ScatterMatrix>,
    /// Each group's sum of squares.
    pub squares: Vec<f64>,
}

/// The directions of one mode.
pub(super) struct Directions {
    /// The eigenvectors as rows, with their eigenvalues as shares of the first.
    pub eigen: Eigen,
    /// How many more would have been tested if they held more than rounding.
    pub rounding: usize,
}

impl Spread {
    /// Reads the `samples`. Their sums of squares are taken as multiples of `unit`, a typical sample's.
    pub fn of(
        samples: &Stream,
        means: &Means,
        is_tested: &[bool],
        unit: f64,
        control: &Control,
    ) -> Result<Self> {
        let shape = &samples.shape;
        let values = means.samples() as f64 * samples.width() as f64;
        let in_scatters: f64 = shape.iter().map(|&size| (size as f64).powi(2).min(values)).sum();
        control.memory().check("the directions of the permutations", 2.0 * in_scatters)?;

        let sum_batch = |batch: &Batch| {
            let mut sums = Vec::from_iter(shape.iter().copied().map(ScatterSum::new));
            let mut squares = Vec::new();
            let mut centred = Vec::new();
            batch.for_each_run(|run| {
                if is_tested[run.group] {
                    centred.clear();
                    centre(run.values, flat(means.of(run.name)), &mut centred);
                    let each = centred.chunks_exact_mut(samples.width());
                    squares.push((run.group, each.map(|sample| normalise(sample, unit)).sum()));
                    for (k, sum) in sums.iter_mut().enumerate() {
                        sum.add_fibres(&centred, shape[k + 1..].iter().product());
                    }
                }
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok((Vec::from_iter(sums.into_iter().map(ScatterSum::finish)), squares))
        };
        let mut all = Self {
            scatters: shape.iter().copied().map(ScatterMatrix::zero).collect(),
            squares: vec![0.0; is_tested.len()],
        };
        let matrices = shape.iter().map(|size| size * size).filter(|&size| size as f64 <= values);
        pass::run(samples, control, matrices.sum(), sum_batch, |(scatters, squares)| {
            all.scatters.iter_mut().zip(scatters).for_each(|(sum, more)| sum.merge(more));
            squares.into_iter().for_each(|(g, more): (_, f64)| all.squares[g] += more);
            Ok::<_, Error>(())
        })?;
        all.scatters.iter_mut().for_each(ScatterMatrix::shrink);
        Ok(all)
    }

    /// The directions of each mode, for a design whose cells have these degrees of `freedom`.
    pub fn directions(&self, freedom: usize) -> Result<Vec<Directions>> {
        let real = self.scatters.iter().map(real_directions).collect::<Result<Vec<_>>>()?;
        let entries = |depth: usize| {
            real.iter().fold(1usize, |all, eigen| all.saturating_mul(depth.min(eigen.values.len())))
        };
        let deepest = DEPTHS.into_iter().rfind(|&depth| entries(depth) <= MOST_ENTRIES);
        let depth = deepest.unwrap_or(1).min(freedom / 2);
        let cut = |(mut eigen, scatter): (Eigen, &ScatterMatrix)| {
            eigen.values.truncate(depth);
            eigen.vectors = eigen.vectors.slice(s![..eigen.values.len(), ..]).to_owned();
            let rounding = depth.min(scatter.size()) - eigen.values.len();
            let first = eigen.values[0];
            Directions { eigen: eigen.scaled(first.recip()), rounding }
        };
        Ok(real.into_iter().zip(&self.scatters).map(cut).collect())
    }
}

/// Brings a `sample` to unit norm, and returns its sum of squares over `unit`. One that is its group's mean
/// but for rounding becomes zero.
fn normalise(sample: &mut [f64], unit: f64) -> f64 {
    let squares = squared_norm(sample);
    let varies = squares > LEFT_BY_ROUNDING * unit;
    let factor = if varies { squares.sqrt().recip() } else { 0.0 };
    vectorised(
        #[inline(always)]
        || sample.iter_mut().for_each(|x| *x *= factor),
    );
    if varies { squares / unit } else { 0.0 }
}

/// The leading eigenpairs of a `scatter` that hold more than rounding, as far as any depth can use them.
fn real_directions(scatter: &ScatterMatrix) -> Result<Eigen> {
    let most = DEPTHS[DEPTHS.len() - 1];
    let mut wanted = most.min(scatter.order());
    loop {
        let found = scatter.leading(wanted).map_err(mcca_core::Error::from)?;
        let if_independent = found.vectors.pow2().dot(&scatter.diagonal());
        let is_real = |&r: &usize| {
            found.values[r] > (ROUNDED_TOTAL * if_independent[r]).max(LEAST_SHARE * found.values[0])
        };
        let real = Vec::from_iter((0..found.values.len()).filter(is_real));
        if real.len() >= most || found.values.len() < wanted || wanted == scatter.order() {
            let values = real.iter().map(|&r| found.values[r]).collect();
            return Ok(Eigen { values, vectors: found.vectors.select(Axis(0), &real) });
        }
        wanted = scatter.order().min(2 * wanted);
    }
}
