//! The pass that scores a model. It needs the samples with their gaps, since only observed values count.

use std::sync::Arc;

use mcca_core::internal::Scorer;
use mcca_core::pass::{self, Batch};
use mcca_core::{Control, Projection, Residual};
use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::error::{Error, Result};
use crate::preprocessing::{FilledSigns, Filler};
use crate::stream::Stream;

/// Takes the [`Scores`] of a projection.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Score {
    pub projection: Projection,
    pub filler: Option<Arc<Filler>>,
}

/// What a model makes of some samples.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Scores {
    /// The sums of RER and of the explained variance.
    pub sums: Residual,
    /// The signs of any filled values.
    pub signs: FilledSigns,
    /// Each core entry's sum of squares.
    pub core_squares: Vec<f64>,
}

impl Scores {
    pub fn merge(&mut self, more: Self) {
        self.sums = self.sums + more.sums;
        self.signs.merge(more.signs);
        self.core_squares.resize(self.core_squares.len().max(more.core_squares.len()), 0.0);
        self.core_squares.iter_mut().zip(more.core_squares).for_each(|(sum, more)| *sum += more);
    }
}

impl Pass for Score {
    type Output = Scores;

    fn run(&self, samples: &Stream, control: &Control) -> Result<Scores> {
        self.scorer().check_shape(samples)?;
        self.sum_batches(samples, control, &|batch| {
            let mut scores = Scores::default();
            let mut visit = |given: &[f64], filled: &[f64], cores: &[f64]| {
                self.note(&mut scores, given, filled, cores)
            };
            let sums = self.scorer().total_of_batch(batch, &mut visit)?;
            Ok(Scores { sums, ..scores })
        })
    }
}

impl Score {
    /// Takes the same scores without solving for the gaps. Each sample of `pairs` is a sample with its
    /// gaps, followed by the same one filled.
    pub fn run_on_pairs(&self, pairs: &Stream, control: &Control) -> Result<Scores> {
        let width = pairs.width() / 2;
        self.sum_batches(pairs, control, &|batch| {
            let mut scores = Scores::default();
            batch.for_each_run(|run| {
                let [given, filled] = [0, 1].map(|half| {
                    Vec::from_iter(run.values.chunks_exact(width).skip(half).step_by(2)).concat()
                });
                let mut with_gaps = run;
                with_gaps.values = &given;
                let mut cores = Vec::new();
                for sums in self.scorer().each_sample_and_core(with_gaps, &filled, &mut cores) {
                    scores.sums = scores.sums + sums;
                }
                self.note(&mut scores, &given, &filled, &cores);
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(scores)
        })
    }

    fn scorer(&self) -> Scorer<'_> {
        Scorer::new(&self.projection, self.filler.as_deref())
    }

    /// Adds to `scores` all but the sums of some samples, as they were `given`, as they were `filled`, and
    /// as `cores`.
    fn note(&self, scores: &mut Scores, given: &[f64], filled: &[f64], cores: &[f64]) {
        let entries = self.projection.bases().iter().map(|basis| basis.ncols()).product();
        scores.core_squares.resize(entries, 0.0);
        for core in cores.chunks_exact(entries) {
            scores.core_squares.iter_mut().zip(core).for_each(|(sum, x)| *sum += x * x);
        }
        if self.filler.is_some() {
            scores.signs.add(given, filled, self.projection.means().pooled().len());
        }
    }

    fn sum_batches(
        &self,
        samples: &Stream,
        control: &Control,
        score_batch: &(dyn Fn(&Batch) -> mcca_core::Result<Scores> + Sync),
    ) -> Result<Scores> {
        let mut total = Scores::default();
        pass::run(samples, control, samples.width(), score_batch, |more| {
            total.merge(more);
            Ok::<_, Error>(())
        })?;
        Ok(total)
    }
}
