//! The first stage of a fit. Each step wraps samples and gives samples, so no method knows of it.

mod scaling;
mod tally;

use std::borrow::Cow;
use std::sync::Arc;

use mcca_core::Statistics;
use serde::{Deserialize, Serialize};

use self::scaling::Scaling;
pub(crate) use self::tally::Tally;
use crate::error::Result;
use crate::settings::Settings;
use crate::source::{Content, Source, Stream};
use crate::task::{Part, Task, Work, part};

/// What is done to the samples before a method sees them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Steps {
    pub scaling: Option<Arc<Scaling>>,
}

impl Steps {
    pub fn wrap<'a>(&self, mut samples: Stream<'a>) -> Stream<'a> {
        if let Some(scaling) = self.scaling.clone() {
            samples = samples.stepped(&samples.shape, move |chunk| {
                scaling.apply(chunk);
                Ok(())
            });
        }
        samples
    }
}

/// A source, and the steps that were found for it.
pub(crate) struct Prepared<'a> {
    settings: &'a Settings,
    pub source: &'a Source<'a>,
    pub steps: Steps,
    /// Those of the samples after the steps, if they were given or have been taken.
    statistics: Option<Cow<'a, Statistics>>,
}

impl Settings {
    /// Finds the steps. Statistics that are `known` take the place of the samples in the fit.
    pub(crate) fn prepare<'a>(
        &'a self,
        source: &'a Source<'a>,
        known: Option<&'a Statistics>,
    ) -> Result<Prepared<'a>> {
        let statistics = known.map(Cow::Borrowed);
        let mut data = Prepared { settings: self, source, steps: Steps::default(), statistics };
        if let Some(mode) = self.scaled_mode() {
            data.steps.scaling = Some(data.find_scaling(mode - 1)?.into());
        }
        Ok(data)
    }
}

impl<'a> Prepared<'a> {
    /// The samples after the steps, if they are here.
    pub fn samples(&self) -> Option<Stream<'a>> {
        self.source.stream().map(|samples| self.steps.wrap(samples.clone()))
    }

    /// The same unless statistics stand in for them.
    pub fn samples_to_fit(&self) -> Option<Stream<'a>> {
        self.samples().filter(|_| self.statistics.is_none())
    }

    /// One pass over the samples after the steps, wherever they lie.
    pub fn run(&self, work: Work) -> Result<Part> {
        self.run_after(self.steps.clone(), work)
    }

    /// The same after other `steps`.
    pub fn run_after(&self, steps: Steps, work: Work) -> Result<Part> {
        let Content::Remote { workers, .. } = self.source.content else {
            return work
                .run(&steps.wrap(self.source.only_samples()?.clone()), &self.settings.control);
        };
        let mut part = workers.run(Task { steps, work })?.0;
        if let Part::Statistics(statistics) = &mut part {
            self.source.put_in_order(statistics);
        }
        Ok(part)
    }

    /// The statistics after the steps, with as much as the method needs.
    pub fn take_statistics(&mut self) -> Result<Cow<'a, Statistics>> {
        let flattened = !self.settings.method.keeps_modes();
        let work = match self.statistics.take() {
            Some(statistics) => return Ok(statistics),
            None if !self.source.has_samples() => {
                return self.source.merged(flattened, &self.settings.control);
            }
            None if self.settings.method.is_common() => Work::Statistics { flattened },
            None => Work::Summed { flattened, centring: self.settings.centring_in_use() },
        };
        Ok(Cow::Owned(*part!(Statistics, self.run(work))))
    }

    fn find_scaling(&mut self, k: usize) -> Result<Scaling> {
        let centring = self.settings.centring_in_use();
        if self.source.has_samples() && self.statistics.is_none() {
            let tally = part!(Tally, self.run(Work::Tally(centring)));
            return Scaling::of_mode(k, &tally, self.source);
        }
        let mut statistics = self.take_statistics()?.into_owned();
        let scaling = Scaling::of_statistics(&mut statistics, centring)?;
        self.statistics = Some(Cow::Owned(statistics));
        Ok(scaling)
    }
}
