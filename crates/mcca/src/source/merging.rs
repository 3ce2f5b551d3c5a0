//! The statistics of all that a source holds.

use std::borrow::Cow;
use std::collections::HashMap;

use mcca_core::{Control, Statistics};

use super::{Content, Shard, Source, Stream};
use crate::error::Result;
use crate::files;
use crate::prepare::Steps;
use crate::statistics::rearrange;
use crate::task::{Task, Work, part};

impl Source<'_> {
    /// The statistics of every part, perhaps of `flattened` samples, with the groups in order.
    pub(crate) fn merged(&self, flattened: bool, control: &Control) -> Result<Cow<'_, Statistics>> {
        let work = || Work::Statistics { flattened };
        let measure =
            |stream: &Stream| Ok(Cow::Owned(*part!(Statistics, work().run(stream, control))));
        let mut all = match &self.content {
            Content::Samples { stream, .. } => measure(stream)?,
            Content::Remote { workers, .. } => {
                let task = Task { steps: Steps::default(), work: work() };
                Cow::Owned(*part!(Statistics, workers.run(task).map(|sum| sum.0)))
            }
            Content::Covariances(statistics) => Cow::Borrowed(&**statistics),
            Content::Statistics { shards, beside } => {
                let measured = beside.iter().map(measure);
                let mut parts =
                    measured.chain(shards.iter().map(|shard| self.load_shard(shard, control)));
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
            self.put_in_order(all.to_mut());
        }
        Ok(all)
    }

    pub(crate) fn put_in_order(&self, statistics: &mut Statistics) {
        let places: HashMap<_, _> = self.names.iter().map(String::as_str).zip(0..).collect();
        statistics.sort_by_key(|name| places.get(name).copied());
    }

    fn load_shard<'s>(&self, shard: &'s Shard, control: &Control) -> Result<Cow<'s, Statistics>> {
        match shard {
            Shard::Memory(statistics) => Ok(Cow::Borrowed(statistics)),
            Shard::File(place, arrangement) => {
                let mut statistics =
                    files::statistics::load(place.clone(), control.memory())?.moments;
                rearrange(&mut statistics, arrangement.as_ref(), place.path())?;
                Ok(Cow::Owned(statistics))
            }
        }
    }
}
