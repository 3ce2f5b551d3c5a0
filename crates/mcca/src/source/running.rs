//! Runs a pass on the samples of a source, wherever they lie, and gathers its statistics.

use std::borrow::Cow;
use std::collections::HashMap;

use mcca_core::Control;

use super::content::{Content, Shard, Source};
use crate::error::Result;
use crate::passes::{GroupStatistics, Pass, RemotePass, Sum, Task};
use crate::preprocessing::Preprocessing;
use crate::statistics::{Statistics, rearrange};
use crate::storage::statistics_file;

impl Source<'_> {
    /// Runs `pass` on the samples after applying `preprocessing`, here or on the workers.
    pub(crate) fn run<P: RemotePass>(
        &self,
        preprocessing: &Preprocessing,
        pass: P,
        control: &Control,
    ) -> Result<P::Output> {
        match self.workers() {
            Some(workers) => pass.run_on(workers, preprocessing),
            None => pass.run(&preprocessing.apply(self.local_samples()?), control),
        }
    }

    /// The statistics of everything that the source holds, in one pass.
    pub fn statistics(&self, control: &Control) -> Result<Statistics> {
        let moments = self.group_statistics(&Preprocessing::default(), false, control);
        let moments = moments.map_err(|error| self.locate_error(error))?.into_owned();
        Ok(Statistics { moments, dimension_names: self.dimension_names.clone() })
    }

    /// Takes the statistics for a file, which holds whole covariances where memory may hold short
    /// factors. Fails before the pass if those are beyond the limits.
    #[doc(hidden)]
    pub fn statistics_to_save(&self, control: &Control) -> Result<Statistics> {
        let within_limits = control.memory().check_covariances(&self.shape, self.names.len());
        within_limits.map_err(|error| self.locate_error(error.into()))?;
        self.statistics(control)
    }

    /// Each group's statistics, in the source's order of the groups. Samples are read after
    /// `preprocessing`, and perhaps `flattened`. Statistics are taken as they are.
    pub(crate) fn group_statistics(
        &self,
        preprocessing: &Preprocessing,
        flattened: bool,
        control: &Control,
    ) -> Result<Cow<'_, mcca_core::Statistics>> {
        let pass = GroupStatistics { flattened };
        let mut all = match &self.content {
            Content::Samples { .. } | Content::Remote { .. } => {
                Cow::Owned(self.run(preprocessing, pass, control)?)
            }
            Content::Covariances(statistics) => Cow::Borrowed(&**statistics),
            Content::Statistics { shards, beside } => {
                let of_samples =
                    beside.iter().map(|stream| pass.run(stream, control).map(Cow::Owned));
                let mut parts = of_samples.chain(shards.iter().map(|shard| load(shard, control)));
                let mut all = parts.next().ok_or(mcca_core::Error::NoSamples)??;
                for more in parts {
                    all.to_mut().absorb(more?.into_owned())?;
                }
                all
            }
        };
        if !flattened && all.shape() != self.shape {
            let reason = "statistics of flattened samples serve only PCA and CCA";
            return Err(mcca_core::Error::Inconsistent(reason.into()).into());
        }
        if all.names() != self.names {
            let indices: HashMap<_, _> = self.names.iter().map(String::as_str).zip(0..).collect();
            all.to_mut().sort_by_key(|name| indices.get(name).copied());
        }
        Ok(all)
    }
}

fn load<'s>(shard: &'s Shard, control: &Control) -> Result<Cow<'s, mcca_core::Statistics>> {
    match shard {
        Shard::Memory(statistics) => Ok(Cow::Borrowed(statistics)),
        Shard::File(file, reordering) => {
            let mut statistics = statistics_file::load(file.clone(), control.memory())?.moments;
            rearrange(&mut statistics, reordering.as_ref(), file.path())?;
            Ok(Cow::Owned(statistics))
        }
    }
}

impl Task {
    /// The sum of one `part` of the samples, given any sum that an earlier task has `kept` for it.
    pub fn run(&self, part: &Source, kept: Option<&Sum>, control: &Control) -> Result<Sum> {
        let sum = self.run_on_stream(part.local_samples()?, kept, control);
        sum.map_err(|error| part.locate_error(error))
    }

    /// About the bytes of the sum for all samples of `source`. No part's sum is larger.
    pub fn bytes(&self, source: &Source) -> f64 {
        self.bytes_for(source.shape(), source.counts())
    }
}
