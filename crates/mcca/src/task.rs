//! The passes of a fit, as tasks that run here or on the workers that hold the samples.

use std::sync::Arc;

use baselines::Mpca;
use mcca_core::pass::Samples;
use mcca_core::{Centring, Control, Means, Projection, Residual, Statistics};
use ndarray::{Array2, ArrayD};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::fit::squares;
use crate::prepare::{Filler, Solved, Steps, Tally};
use crate::source::{Source, Stream};

/// The machines that hold the samples of a [`Source::remote`].
pub trait Workers: Sync {
    /// Calls [`Task::run`] on every part of the samples, and merges the sums in their order.
    fn run(&self, task: Task) -> Result<Sum>;

    /// Runs it likewise, but keeps each part's sum beside that part, to be given to later tasks.
    fn keep(&self, task: Task) -> Result<()>;
}

/// One pass over samples. Its serialised form is read by the same release alone.
#[derive(Debug, Serialize, Deserialize)]
pub struct Task {
    pub(crate) steps: Steps,
    pub(crate) work: Work,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Work {
    /// The statistics of each group.
    Statistics {
        flattened: bool,
    },
    /// The means in use, and the sum of the scatters about them.
    Summed {
        flattened: bool,
        centring: Centring,
    },
    Tally {
        centring: Centring,
        may_be_gaps: bool,
    },
    /// The values that this gives the gaps.
    Solve(Arc<Filler>),
    /// The sum of each core entry's square, about these means and along these directions.
    Squares(Means, Vec<Array2<f64>>),
    /// MPCA's scatter of this mode.
    Scatter(Projection, usize),
    /// With a filler, the sums are over the observed values.
    Score(Projection, Option<Arc<Filler>>),
}

/// What a task gives for some samples.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sum(pub(crate) Part);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Part {
    Statistics(Box<Statistics>),
    Tally(Tally),
    Solved(Solved),
    Array(ArrayD<f64>),
    Residual(Residual),
}

impl Task {
    /// The sum of one part of the samples, given any that was `kept` for it.
    pub fn run(&self, part: &Source, kept: Option<&Sum>, control: &Control) -> Result<Sum> {
        let samples = part.only_samples()?;
        let filled = if let Some(Sum(Part::Solved(solved))) = kept {
            Some(solved.filling(samples))
        } else {
            None
        };
        let samples = self.steps.wrap(samples, filled);
        self.work.run(&samples, control).map(Sum).map_err(|error| part.blame(error))
    }

    /// About the bytes of the sum for all samples of `source`. No part's is larger.
    pub fn bytes(&self, source: &Source) -> f64 {
        let shape = source.shape();
        let width = shape.iter().product::<usize>() as f64;
        let all = [source.counts().iter().sum()];
        let groups = |centring| if centring == Centring::Group { source.counts() } else { &all };
        match self.work {
            Work::Statistics { flattened } => {
                Statistics::bytes_for(&read_as(shape, flattened), source.counts(), false)
            }
            Work::Summed { flattened, centring } => {
                Statistics::bytes_for(&read_as(shape, flattened), groups(centring), true)
            }
            Work::Tally { centring, .. } => 32.0 * groups(centring).len() as f64 * width,
            Work::Scatter(_, k) => 8.0 * (shape[k] as f64).powi(2),
            Work::Squares(..) => 8.0 * width,
            Work::Solve(_) | Work::Score(..) => 0.0,
        }
    }
}

fn read_as(shape: &[usize], flattened: bool) -> Vec<usize> {
    if flattened { vec![shape.iter().product()] } else { shape.into() }
}

impl Work {
    pub fn run(&self, samples: &Stream, control: &Control) -> Result<Part> {
        let boxed = |statistics| Part::Statistics(Box::new(statistics));
        match self {
            Self::Statistics { flattened: true } => {
                Statistics::from_flattened(samples, control).map(boxed)
            }
            Self::Statistics { flattened: false } => {
                Statistics::from_samples(samples, control).map(boxed)
            }
            Self::Summed { flattened, centring } => {
                let samples =
                    if *centring == Centring::Group { samples } else { &samples.ungrouped() };
                Statistics::summed(samples, &read_as(samples.shape(), *flattened), control)
                    .map(boxed)
            }
            Self::Tally { centring, may_be_gaps } => {
                Tally::of(samples, *centring, *may_be_gaps, control).map(Part::Tally)
            }
            Self::Solve(filler) => Solved::of(samples, filler.clone(), control).map(Part::Solved),
            Self::Squares(means, directions) => {
                squares(samples, means, directions, control).map(Part::Array)
            }
            Self::Scatter(model, k) => {
                Mpca::scatter(model, *k, samples, control).map(|sum| Part::Array(sum.into_dyn()))
            }
            Self::Score(model, Some(filler)) => {
                filler.score(model, samples, control).map(Part::Residual)
            }
            Self::Score(model, None) => model.score(samples, control).map(Part::Residual),
        }
    }
}

impl Sum {
    /// Adds that of the next part of the samples.
    pub fn merge(&mut self, next: Self) -> Result<()> {
        match (&mut self.0, next.0) {
            (Part::Statistics(all), Part::Statistics(more)) => all.absorb(*more)?,
            (Part::Tally(all), Part::Tally(more)) => all.merge(more),
            (Part::Array(all), Part::Array(more)) if all.shape() == more.shape() => *all += &more,
            (Part::Residual(all), Part::Residual(more)) => *all = *all + more,
            _ => return Err(other_task()),
        }
        Ok(())
    }

    /// The bytes that it holds.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Part::Statistics(statistics) => statistics.bytes(),
            Part::Tally(tally) => tally.cells.values().map(|cells| size_of_val(&**cells)).sum(),
            Part::Solved(solved) => 8 * (solved.ends.len() + solved.values.len()),
            Part::Array(array) => 8 * array.len(),
            Part::Residual(sums) => size_of_val(sums),
        }
    }
}

pub(crate) fn other_task() -> Error {
    mcca_core::Error::Inconsistent("the workers gave the sum of another task".into()).into()
}

/// What `$sum`, a `Result<Part>`, holds as the variant that its work gives.
macro_rules! part {
    ($variant:ident, $sum:expr) => {
        match $sum? {
            $crate::task::Part::$variant(value) => value,
            _ => return Err($crate::task::other_task()),
        }
    };
}
pub(crate) use part;
