//! What a pass is, and the passes that need few lines.

use baselines::Mpca;
use mcca_core::internal::PooledSums;
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Centring, Control, Means, Projection, Statistics};
use mcca_linalg::{centre, flat, multiply_modes, rows};
use ndarray::{Array1, Array2, ArrayD, ArrayView2, Axis};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::stream::Stream;

/// One reading of all samples, and what it computes from them.
pub(crate) trait Pass {
    type Output;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Self::Output>;
}

/// Takes each group's size, mean and mode covariances.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct GroupStatistics {
    /// Whether each sample is read as one mode, as CCA does.
    pub flattened: bool,
}

impl Pass for GroupStatistics {
    type Output = Statistics;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Statistics> {
        if self.flattened {
            Statistics::from_flattened(samples, control)
        } else {
            Statistics::from_samples(samples, control)
        }
    }
}

/// Takes the means in use, and the scatter of all samples about them.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pool {
    /// The shape that each sample is read as. PCA reads it as one mode.
    pub shape: Vec<usize>,
    pub centring: Centring,
}

impl Pass for Pool {
    type Output = PooledSums;

    fn run(&self, samples: &Stream, control: &Control) -> Result<PooledSums> {
        PooledSums::from_samples(samples, &self.shape, self.centring, control)
    }
}

/// Takes the sum of squares of each core entry, over all samples.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CoreSquares {
    pub means: Means,
    /// For each mode, its directions as rows.
    pub directions: Vec<Array2<f64>>,
}

impl Pass for CoreSquares {
    type Output = ArrayD<f64>;

    fn run(&self, samples: &Stream, control: &Control) -> Result<ArrayD<f64>> {
        let ranks: Vec<_> = self.directions.iter().map(Array2::nrows).collect();
        let maps: Vec<_> = self.directions.iter().map(|rows| Some(rows.view())).collect();
        let entries = ranks.iter().product();
        let sum_batch = |batch: &Batch| {
            let mut sums = Array1::<f64>::zeros(entries);
            batch.for_each_run(|run| {
                let mut cores = Vec::new();
                centre(run.values, flat(self.means.of(run.name)), &mut cores);
                multiply_modes(&mut cores, &mut samples.shape.clone(), &maps, &mut Vec::new());
                for core in rows(&cores, entries).rows() {
                    sums.zip_mut_with(&core, |sum, x| *sum += x * x);
                }
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(sums)
        };
        let mut total = Array1::<f64>::zeros(entries);
        pass::run(samples, control, entries, sum_batch, |sums| {
            total += &sums;
            Ok::<_, Error>(())
        })?;
        Ok(total.into_shape_with_order(ranks).expect("one sum an entry"))
    }
}

/// Takes each group's sum of squares along each direction of a projection, `(G, R_k)` for each basis.
/// The other modes are left whole.
pub(crate) struct GroupSquares<'a>(pub &'a Projection);

impl Pass for GroupSquares<'_> {
    type Output = Vec<Array2<f64>>;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Self::Output> {
        let bases = self.0.bases();
        let sizes: Vec<_> = bases.iter().map(Array2::nrows).collect();
        let sum_along = |k: usize, centred: &[f64]| {
            squares_along(centred, &sizes, k, bases[k].t()).sum_axis(Axis(0))
        };
        let sum_batch = |batch: &Batch| {
            let mut sums = Vec::new();
            let mut centred = Vec::new();
            batch.for_each_run(|run| {
                centred.clear();
                centre(run.values, flat(self.0.means().of(run.name)), &mut centred);
                sums.extend((0..bases.len()).map(|k| (k, run.group, sum_along(k, &centred))));
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(sums)
        };
        let groups = samples.names().len();
        let mut totals: Vec<_> =
            bases.iter().map(|basis| Array2::zeros((groups, basis.ncols()))).collect();
        pass::run(samples, control, 0, sum_batch, |sums| {
            for (k, g, more) in sums {
                totals[k].row_mut(g).scaled_add(1.0, &more);
            }
            Ok::<_, Error>(())
        })?;
        Ok(totals)
    }
}

/// Each sample's sum of squares along each of the `directions` of mode `k`, which are rows, `(n, R)`. The
/// `centred` samples lie end to end, and have modes of these `sizes`.
pub(crate) fn squares_along(
    centred: &[f64],
    sizes: &[usize],
    k: usize,
    directions: ArrayView2<f64>,
) -> Array2<f64> {
    let mut maps = vec![None; sizes.len()];
    maps[k] = Some(directions);
    let mut projected = centred.to_vec();
    multiply_modes(&mut projected, &mut sizes.to_vec(), &maps, &mut Vec::new());
    let samples = centred.len() / sizes.iter().product::<usize>();
    let stride = sizes[k + 1..].iter().product();
    let mut sums = Array2::zeros((samples, directions.nrows()));
    for (mut sums, sample) in sums.outer_iter_mut().zip(projected.chunks(projected.len() / samples))
    {
        for (r, values) in (0..sums.len()).cycle().zip(sample.chunks(stride)) {
            sums[r] += values.iter().map(|x| x * x).sum::<f64>();
        }
    }
    sums
}

/// Takes the scatter of one mode after the other modes were projected, for an update of MPCA.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ModeScatter {
    pub projection: Projection,
    /// The mode, counting from 0.
    pub mode: usize,
}

impl Pass for ModeScatter {
    type Output = Array2<f64>;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Array2<f64>> {
        Mpca::scatter(&self.projection, self.mode, samples, control)
    }
}
