//! How well a projection reconstructs samples. Every RER, explained variance and residual comes from
//! here, with or without gaps.

use std::borrow::Cow;

use mcca_linalg::precision::CANCELLED;
use mcca_linalg::{flat, squared_norm};
use ndarray::{ArrayRef, Dimension};

use crate::checks::check_samples;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::groups::Groups;
use crate::mapper::Mapper;
use crate::means::Centring;
use crate::pass::{self, Batch, Run, Samples};
use crate::projection::Projection;
use crate::residual::Residual;

/// Something that gives missing values an estimate.
pub trait FillsGaps: Sync {
    /// Replaces each NaN in `samples` of `group`, which lie end to end. Under global `centring` the
    /// estimates start from the pooled mean, whatever the group.
    fn fill(&self, samples: &mut [f64], group: &str, centring: Centring) -> Result<()>;
}

type Visit<'a> = dyn FnMut(&[f64], &[f64], &[f64]) + 'a;

/// Compares samples with their reconstructions. With a filler, a sample's gaps are filled before it is
/// projected, and only its observed values count in the sums.
#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    projection: &'a Projection,
    filler: Option<&'a dyn FillsGaps>,
}

impl<'a> Scorer<'a> {
    /// Without a `filler`, a missing value is an error.
    pub fn new(projection: &'a Projection, filler: Option<&'a impl FillsGaps>) -> Self {
        Self { projection, filler: filler.map(|filler| filler as _) }
    }

    /// The samples of `run` with their gaps filled, and with 0 for each value that no fitted sample had.
    pub fn complete<'r>(&self, run: Run<'r>) -> Result<Cow<'r, [f64]>> {
        let mut samples = Cow::Borrowed(run.values);
        if !self.projection.always_missing().is_empty() {
            self.projection.set_always_missing(samples.to_mut(), 0.0);
        }
        if let Some(filler) = self.filler {
            filler.fill(samples.to_mut(), run.name, self.projection.means().centring())?;
        }
        Ok(samples)
    }

    /// The sums of each sample of `run`, given what [`complete`](Self::complete) made of it.
    pub fn each_sample(&self, run: Run, complete: &[f64]) -> Vec<Residual> {
        self.each_sample_and_core(run, complete, &mut Vec::new())
    }

    /// As [`each_sample`](Self::each_sample), and sets `cores` to the samples' cores.
    #[doc(hidden)]
    pub fn each_sample_and_core(
        &self,
        run: Run,
        complete: &[f64],
        cores: &mut Vec<f64>,
    ) -> Vec<Residual> {
        let projection = self.projection;
        let mut centred = Vec::new();
        let mut spare = Vec::new();
        let mapper = Mapper::<f64>::new(projection);
        mapper.centre(run.name, complete, &mut centred);
        let mut restored = centred.clone();
        mapper.project(&mut restored, &mut spare);
        cores.clone_from(&restored);
        mapper.expand(&mut restored, &mut spare);

        let width = projection.means().pooled().len();
        let scales = projection.scales().map(|scales| flat(scales.view()));
        let mut is_data = vec![true; width];
        projection.always_missing().iter().for_each(|&at| is_data[at] = false);
        let of_sample = |start: usize| {
            let mut sums = Residual::default();
            let is_gap = |at: usize| self.filler.is_some() && run.values[at].is_nan();
            for at in (start..start + width).filter(|&at| is_data[at - start] && !is_gap(at)) {
                let difference = restored[at] - centred[at];
                let scale = scales.map_or(1.0, |scales| scales[at - start]);
                sums.error += (difference * scale).powi(2);
                sums.norm += run.values[at].powi(2);
                sums.unexplained += difference.powi(2);
                sums.variance += centred[at].powi(2);
            }
            sums
        };
        (0..complete.len()).step_by(width).map(of_sample).collect()
    }

    /// The sums of all `samples`, in one pass.
    pub fn total<S>(
        &self,
        samples: &S,
        control: &Control,
    ) -> std::result::Result<Residual, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        self.check_shape(samples)?;
        let width = self.projection.means().pooled().len();
        let mut total = Residual::default();
        pass::run(
            samples,
            control,
            width,
            |batch| self.total_of_batch(batch, &mut |_, _, _| {}),
            |more| {
                total = total + more;
                Ok(())
            },
        )?;
        Ok(total)
    }

    /// Checks that there are `samples`, and that they have the projection's shape.
    #[doc(hidden)]
    pub fn check_shape<S: Samples + ?Sized>(&self, samples: &S) -> Result<()> {
        let first = samples.names().first().ok_or(Error::NoSamples)?;
        check_samples(first, &[&[0], samples.shape()].concat(), self.projection.shape())
    }

    /// The sums of one `batch`. `visit` gets each run's samples as they were given and as they were
    /// completed, and their cores.
    #[doc(hidden)]
    pub fn total_of_batch(&self, batch: &Batch, visit: &mut Visit) -> Result<Residual> {
        let mut total = Residual::default();
        let mut cores = Vec::new();
        let mut spare = Vec::new();
        batch.for_each_run(|run| {
            let mut complete = Cow::Borrowed(run.values);
            let sums = match self.by_pythagoras(run, &mut cores, &mut spare) {
                Some(sums) => sums,
                None => {
                    complete = self.complete(run)?;
                    self.each_sample_and_core(run, &complete, &mut cores).into_iter().sum()
                }
            };
            visit(run.values, &complete, &cores);
            total = total + sums;
            // With a filler NaN is no fault, and infinity has been refused in filling.
            if self.filler.is_some() { Ok(()) } else { run.check(&[sums.error, sums.norm]) }
        })?;
        Ok(total)
    }

    /// The sums of `run` without reconstructing it: its error is its squared norm less that of its
    /// cores. Returns None with scales or missing values, and where that difference would be mostly rounding.
    fn by_pythagoras(
        &self,
        run: Run,
        values: &mut Vec<f64>,
        spare: &mut Vec<f64>,
    ) -> Option<Residual> {
        if self.projection.scales().is_some() || !self.projection.always_missing().is_empty() {
            return None;
        }
        let norm = squared_norm(run.values);
        if norm.is_nan() {
            return None;
        }
        let mapper = Mapper::new(self.projection);
        values.clear();
        mapper.centre(run.name, run.values, values);
        let variance = squared_norm(values);
        mapper.project(values, spare);
        let error = variance - squared_norm(values);
        (error >= CANCELLED * variance).then_some(Residual {
            error,
            norm,
            unexplained: error,
            variance,
        })
    }
}

impl Projection {
    /// The sums of RER and of the explained variance for any samples, in one pass.
    pub fn score<S>(
        &self,
        samples: &S,
        control: &Control,
    ) -> std::result::Result<Residual, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        Scorer { projection: self, filler: None }.total(samples, control)
    }

    /// The sums of RER for samples `(n, P_1, ..., P_M)` of `group`.
    pub fn residual<D: Dimension>(
        &self,
        group: &str,
        samples: &ArrayRef<f64, D>,
    ) -> Result<Residual> {
        check_samples(group, samples.shape(), self.shape())?;
        if samples.is_empty() {
            return Ok(Residual::default());
        }
        self.score(&Groups::new([(group, samples.view())])?, &Control::default())
    }

    /// The reconstruction error rate of `groups` (equation 6.1), relative to the uncentred data.
    pub fn rer(&self, groups: &Groups) -> Result<f64> {
        self.score(groups, &Control::default())?.rer()
    }
}
