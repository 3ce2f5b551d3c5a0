//! What folds and halves share: a plain fit of a selection of the subjects, run many times.

use std::sync::Arc;

use mcca_core::Progress;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::plan::{Assignment, Plan, RefitMemory, Strata};
use crate::settings::Setting;
use crate::source::Source;

/// One fit of up to this many values cannot keep every core busy, so several refits run at once.
const SMALL_DATA: f64 = (1 << 22) as f64;

/// The number of refits that each thread gets before their results are collected.
const REFITS_PER_THREAD: usize = 4;

/// A refit of small data is reckoned to hold this many copies of the data.
const COPIES: f64 = 4.0;

/// The samples to refit, and how.
#[derive(Clone)]
pub(super) struct Refits<'a> {
    /// The plan of the whole fit, at its ranks. Each refit learns its own filler, scales and rotation.
    pub plan: Plan,
    pub source: &'a Source<'a>,
    pub strata: Arc<Strata>,
    pub memory: RefitMemory,
    /// How many numbers a refit starts from: the values of the samples, or their statistics.
    pub values: f64,
}

impl<'a> Refits<'a> {
    /// The samples of the subjects whose fold or half in the `assignment` passes `keep`.
    pub fn select(
        &self,
        assignment: &Arc<Assignment>,
        keep: impl Fn(Option<u32>) -> bool + Send + Sync + 'static,
    ) -> Result<Source<'a>> {
        let strata = self.strata.clone();
        let assignment = assignment.clone();
        self.source.select_where(move |g, index| {
            keep(assignment[strata.subjects_by_group[g][index] as usize])
        })
    }

    /// Calls `refit` with each number below `total`, and `collect` with the results in that order. So the
    /// outcome does not depend on the threads. `setting` says whether these are folds or resamples.
    pub fn run<T: Send>(
        &self,
        setting: Setting,
        total: usize,
        refit: impl Fn(usize) -> Result<T> + Sync,
        mut collect: impl FnMut(T) + Send,
    ) -> Result<()> {
        let control = self.plan.control();
        let reported = |index: usize| {
            let number = index + 1;
            control.report(match setting {
                Setting::Folds => Progress::Fold { number, total },
                _ => Progress::Resample { number, total },
            })?;
            refit(index).map_err(|error| blame(setting, number, error))
        };
        if self.values > SMALL_DATA {
            return (0..total).try_for_each(|index| reported(index).map(&mut collect));
        }
        control.memory().confine(COPIES * self.values + self.memory.each_thread, || {
            let at_once = REFITS_PER_THREAD * rayon::current_num_threads();
            for first in (0..total).step_by(at_once) {
                let indices = (first..total.min(first + at_once)).into_par_iter();
                for result in indices.with_max_len(1).map(reported).collect::<Vec<_>>() {
                    collect(result?);
                }
            }
            Ok(())
        })
    }
}

/// Words the `error` of a refit. All the samples did vary, so a lack of variance is the selection's fault.
fn blame(setting: Setting, number: usize, error: Error) -> Error {
    let Error::Data { cause: mcca_core::Error::NoVariance, .. } = error else { return error };
    let selection = match setting {
        Setting::Folds => format!("without fold {number}"),
        _ => format!("in the random half {number}"),
    };
    Error::setting(
        setting,
        format!("{selection}, the samples do not vary; leave out the {setting}"),
    )
}
