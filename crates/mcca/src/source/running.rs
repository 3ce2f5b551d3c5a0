//! Runs a pass on the samples of a source, wherever they lie, and gathers its statistics.

use std::borrow::Cow;
use std::collections::HashMap;

use mcca_core::Control;
use mcca_core::pass::Precision;

use super::content::{Content, Shard, Source};
use crate::always_missing::AlwaysMissing;
use crate::error::Result;
use crate::passes::{GroupStatistics, Pass, RemotePass, Sum, Task};
use crate::preprocessing::Preprocessing;
use crate::statistics::Statistics;
use crate::storage::statistics_file;
use crate::stream::Stream;

impl Source<'_> {
    /// Runs `pass` on the samples after applying `preprocessing`, here or on the workers.
    pub(crate) fn run<P: RemotePass>(
        &self,
        preprocessing: &Preprocessing,
        pass: P,
        control: &Control,
    ) -> Result<P::Output> {
        let Some(workers) = self.workers() else {
            return self.run_here(self.local_samples()?, preprocessing, pass, control);
        };
        let (output, always_missing) = pass.run_on(workers, preprocessing)?;
        if preprocessing.zeroes_always_missing {
            self.note_always_missing(&always_missing)?;
        }
        Ok(output)
    }

    fn run_here<P: Pass>(
        &self,
        samples: &Stream,
        preprocessing: &Preprocessing,
        pass: P,
        control: &Control,
    ) -> Result<P::Output> {
        pass.run(&self.preprocess(samples, preprocessing)?, control)
    }

    /// Applies `preprocessing` to `samples` of this source. Every reading for a fit goes through here, so that the
    /// values that no sample has are noted.
    pub(crate) fn preprocess<'s>(
        &self,
        samples: &Stream<'s>,
        preprocessing: &Preprocessing,
    ) -> Result<Stream<'s>> {
        if preprocessing.zeroes_always_missing {
            self.note_always_missing(&samples.missing_in_first_sample()?)?;
        }
        preprocessing.apply(samples)
    }

    /// The values that no sample has. They are known once the source has been read without filling gaps.
    pub(crate) fn always_missing(&self) -> AlwaysMissing {
        self.always_missing.get().cloned().unwrap_or_default()
    }

    /// Notes the values that one part of the source always lacks. Fails if another part lacked others.
    fn note_always_missing(&self, found: &AlwaysMissing) -> Result<()> {
        self.always_missing.get_or_init(|| found.clone()).require_same(found)
    }

    /// The statistics of everything that the source holds, in one pass.
    pub fn statistics(&self, control: &Control) -> Result<Statistics> {
        self.statistics_in(Precision::Double, control)
    }

    pub(crate) fn statistics_in(
        &self,
        precision: Precision,
        control: &Control,
    ) -> Result<Statistics> {
        let preprocessing = Preprocessing { precision, ..Preprocessing::without_gaps() };
        let moments = self.group_statistics(&preprocessing, false, control);
        let moments = moments.map_err(|error| self.locate_error(error))?.into_owned();
        let dimension_names = self.dimension_names.clone();
        Ok(Statistics { moments, dimension_names, always_missing: self.always_missing() })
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
                let of_samples = beside.as_ref().map(|stream| {
                    self.run_here(stream, preprocessing, pass, control).map(Cow::Owned)
                });
                let of_shards = shards.iter().map(|shard| self.load_shard(shard, control));
                let mut parts = of_samples.into_iter().chain(of_shards);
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

    fn load_shard<'s>(
        &self,
        shard: &'s Shard,
        control: &Control,
    ) -> Result<Cow<'s, mcca_core::Statistics>> {
        match shard {
            Shard::Memory(statistics) => {
                self.note_always_missing(&statistics.always_missing)?;
                Ok(Cow::Borrowed(&statistics.moments))
            }
            Shard::File(file, reordering) => {
                let mut statistics = statistics_file::load(file.clone(), control.memory())?;
                statistics.rearrange(reordering.as_ref(), file.path())?;
                self.note_always_missing(&statistics.always_missing)?;
                Ok(Cow::Owned(statistics.moments))
            }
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
