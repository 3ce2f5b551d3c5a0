//! What a pass is, and the passes that need few lines.

use std::sync::Arc;

use baselines::Mpca;
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Centring, Control, Means, PooledSums, Projection, Residual, Scorer, Statistics};
use mcca_linalg::{centre, flat, multiply_modes, rows, squared_norm};
use ndarray::{Array1, Array2, ArrayD};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::preprocessing::Filler;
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
        let squares_along = |k: usize, centred: &[f64]| {
            let mut maps = vec![None; bases.len()];
            maps[k] = Some(bases[k].t());
            let mut projected = centred.to_vec();
            multiply_modes(&mut projected, &mut sizes.clone(), &maps, &mut Vec::new());
            let mut sums = Array1::<f64>::zeros(bases[k].ncols());
            let stride = sizes[k + 1..].iter().product();
            for (r, values) in (0..sums.len()).cycle().zip(projected.chunks(stride)) {
                sums[r] += squared_norm(values);
            }
            sums
        };
        let sum_batch = |batch: &Batch| {
            let mut sums = Vec::new();
            let mut centred = Vec::new();
            batch.for_each_run(|run| {
                centred.clear();
                centre(run.values, flat(self.0.means().of(run.name)), &mut centred);
                sums.extend((0..bases.len()).map(|k| (k, run.group, squares_along(k, &centred))));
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

/// Takes the sums of RER and of the explained variance. It needs the samples with their gaps, since
/// only observed values count.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Score {
    pub projection: Projection,
    pub filler: Option<Arc<Filler>>,
}

impl Pass for Score {
    type Output = Residual;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Residual> {
        Scorer::new(&self.projection, self.filler.as_deref()).total(samples, control)
    }
}

impl Score {
    /// Takes the same sums without solving for the gaps. Each sample of `pairs` is a sample with its
    /// gaps, followed by the same one filled.
    pub fn run_on_pairs(&self, pairs: &Stream, control: &Control) -> Result<Residual> {
        let scorer = Scorer::new(&self.projection, self.filler.as_deref());
        let width = pairs.width() / 2;
        let sum_batch = |batch: &Batch| {
            let mut sums = Residual::default();
            batch.for_each_run(|run| {
                let [given, filled] = [0, 1].map(|half| {
                    Vec::from_iter(run.values.chunks_exact(width).skip(half).step_by(2)).concat()
                });
                let mut with_gaps = run;
                with_gaps.values = &given;
                sums = scorer.each_sample(with_gaps, &filled).into_iter().fold(sums, |a, b| a + b);
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(sums)
        };
        let mut total = Residual::default();
        pass::run(pairs, control, 0, sum_batch, |more| {
            total = total + more;
            Ok::<_, Error>(())
        })?;
        Ok(total)
    }
}
