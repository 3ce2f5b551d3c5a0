//! Passes and their outputs in the one form that is sent to other machines and back.

use mcca_core::internal::PooledSums;
use mcca_core::{Centring, Control, Statistics};
use ndarray::{Array2, ArrayD};
use serde::{Deserialize, Serialize};

use super::imputed::{Impute, ImputedValues};
use super::observed::{Observe, ObservedMoments};
use super::pass::{CoreSquares, GroupStatistics, ModeScatter, Pass, Pool};
use super::score::{Score, Scores};
use crate::always_missing::AlwaysMissing;
use crate::error::{Error, Result};
use crate::preprocessing::Preprocessing;
use crate::stream::Stream;

/// The machines that hold the samples of a [`Source::remote`](crate::Source::remote), each some parts.
pub trait Workers: Sync {
    /// Calls [`Task::run`] on every part of the samples, and merges the sums in their order.
    fn run(&self, task: Task) -> Result<Sum>;

    /// Calls [`Task::run`] on every part, and keeps each sum beside its part for later tasks.
    fn keep(&self, task: Task) -> Result<()>;
}

/// One pass, and the preprocessing before it. Only the same release reads its serialised form.
#[derive(Debug, Serialize, Deserialize)]
pub struct Task {
    preprocessing: Preprocessing,
    pass: AnyPass,
}

/// What a [`Task`] gives for some of the samples.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sum {
    output: AnyOutput,
    /// The values that none of these samples has, if the preprocessing looked for those.
    always_missing: AlwaysMissing,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum AnyPass {
    GroupStatistics(GroupStatistics),
    Pool(Pool),
    Observe(Observe),
    Impute(Impute),
    CoreSquares(CoreSquares),
    ModeScatter(ModeScatter),
    Score(Score),
}

#[derive(Debug, Clone, Serialize, Deserialize, strum::EnumTryAs)]
#[allow(clippy::large_enum_variant, reason = "there is one for each part of the samples")]
pub(crate) enum AnyOutput {
    Statistics(Statistics),
    Pooled(PooledSums),
    Observed(ObservedMoments),
    Imputed(ImputedValues),
    Squares(ArrayD<f64>),
    Scatter(Array2<f64>),
    Scores(Scores),
}

/// A pass that can be sent to workers.
pub(crate) trait RemotePass: Pass + Sized {
    const WRAP: fn(Self) -> AnyPass;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output>;

    /// The task that runs this pass after `preprocessing`.
    fn after(self, preprocessing: &Preprocessing) -> Task {
        Task { preprocessing: preprocessing.clone(), pass: Self::WRAP(self) }
    }

    /// Runs the pass on `workers`, after `preprocessing`. Also returns any values that the
    /// preprocessing has found to be always missing.
    fn run_on(
        self,
        workers: &dyn Workers,
        preprocessing: &Preprocessing,
    ) -> Result<(Self::Output, AlwaysMissing)> {
        let sum = workers.run(self.after(preprocessing))?;
        Ok((Self::UNWRAP(sum.output).ok_or_else(sum_of_another_task)?, sum.always_missing))
    }
}

impl RemotePass for GroupStatistics {
    const WRAP: fn(Self) -> AnyPass = AnyPass::GroupStatistics;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_statistics;
}

impl RemotePass for Pool {
    const WRAP: fn(Self) -> AnyPass = AnyPass::Pool;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_pooled;
}

impl RemotePass for Observe {
    const WRAP: fn(Self) -> AnyPass = AnyPass::Observe;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_observed;
}

impl RemotePass for Impute {
    const WRAP: fn(Self) -> AnyPass = AnyPass::Impute;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_imputed;
}

impl RemotePass for CoreSquares {
    const WRAP: fn(Self) -> AnyPass = AnyPass::CoreSquares;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_squares;
}

impl RemotePass for ModeScatter {
    const WRAP: fn(Self) -> AnyPass = AnyPass::ModeScatter;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_scatter;
}

impl RemotePass for Score {
    const WRAP: fn(Self) -> AnyPass = AnyPass::Score;
    const UNWRAP: fn(AnyOutput) -> Option<Self::Output> = AnyOutput::try_as_scores;
}

impl Task {
    /// Runs the task on `samples`. If the values of their gaps were `kept`, the filler finds no gaps.
    pub(crate) fn run_on_stream(
        &self,
        samples: &Stream,
        kept: Option<&Sum>,
        control: &Control,
    ) -> Result<Sum> {
        let mut always_missing = AlwaysMissing::default();
        if self.preprocessing.zeroes_always_missing {
            always_missing = samples.missing_in_first_sample()?;
        }
        let samples = match kept.map(|sum| &sum.output) {
            Some(AnyOutput::Imputed(values)) if self.preprocessing.filler.is_some() => {
                values.fill(samples)
            }
            _ => samples.clone(),
        };
        let samples = &self.preprocessing.apply(&samples)?;
        let output = match &self.pass {
            AnyPass::GroupStatistics(pass) => AnyOutput::Statistics(pass.run(samples, control)?),
            AnyPass::Pool(pass) => AnyOutput::Pooled(pass.run(samples, control)?),
            AnyPass::Observe(pass) => AnyOutput::Observed(pass.run(samples, control)?),
            AnyPass::Impute(pass) => AnyOutput::Imputed(pass.run(samples, control)?),
            AnyPass::CoreSquares(pass) => AnyOutput::Squares(pass.run(samples, control)?),
            AnyPass::ModeScatter(pass) => AnyOutput::Scatter(pass.run(samples, control)?),
            AnyPass::Score(pass) => AnyOutput::Scores(pass.run(samples, control)?),
        };
        Ok(Sum { output, always_missing })
    }

    /// About the bytes of the sum for groups of `counts` samples of this `shape`.
    pub(crate) fn bytes_for(&self, shape: &[usize], counts: &[usize]) -> f64 {
        let width: usize = shape.iter().product();
        match &self.pass {
            AnyPass::GroupStatistics(pass) if pass.flattened => {
                Statistics::bytes_for(&[width], counts)
            }
            AnyPass::GroupStatistics(_) => Statistics::bytes_for(shape, counts),
            AnyPass::Pool(pass) => {
                let means = if pass.centring == Centring::Group { counts.len() } else { 1 };
                PooledSums::bytes_for(&pass.shape, counts.iter().sum(), means)
            }
            AnyPass::Observe(pass) => pass.bytes(counts.len(), width),
            AnyPass::ModeScatter(pass) => 8.0 * (shape[pass.mode] as f64).powi(2),
            AnyPass::CoreSquares(_) => 8.0 * width as f64,
            AnyPass::Score(_) => 16.0 * width as f64,
            AnyPass::Impute(_) => 0.0,
        }
    }
}

impl Sum {
    /// Adds the sum of the same task for the next part of the samples.
    pub fn merge(&mut self, next: Self) -> Result<()> {
        use AnyOutput::{Observed, Pooled, Scatter, Scores, Squares, Statistics};
        self.always_missing.require_same(&next.always_missing)?;
        match (&mut self.output, next.output) {
            (Statistics(all), Statistics(more)) => all.absorb(more)?,
            (Pooled(all), Pooled(more)) => all.merge(more),
            (Observed(all), Observed(more)) => all.merge(more),
            (Squares(all), Squares(more)) if all.shape() == more.shape() => *all += &more,
            (Scatter(all), Scatter(more)) if all.shape() == more.shape() => *all += &more,
            (Scores(all), Scores(more)) => all.merge(more),
            _ => return Err(sum_of_another_task()),
        }
        Ok(())
    }

    /// The bytes that the sum holds.
    pub fn bytes(&self) -> usize {
        match &self.output {
            AnyOutput::Statistics(statistics) => statistics.bytes(),
            AnyOutput::Pooled(sums) => sums.bytes(),
            AnyOutput::Observed(moments) => moments.bytes(),
            AnyOutput::Imputed(values) => values.bytes(),
            AnyOutput::Squares(array) => 8 * array.len(),
            AnyOutput::Scatter(array) => 8 * array.len(),
            AnyOutput::Scores(scores) => size_of_val(scores) + scores.signs.bytes(),
        }
    }
}

fn sum_of_another_task() -> Error {
    mcca_core::Error::Inconsistent("the workers gave the sum of another task".into()).into()
}
