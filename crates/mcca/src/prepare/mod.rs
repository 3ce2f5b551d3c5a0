//! The first stage of a fit. Each step wraps samples and gives samples, so no method knows of it.

mod scaling;
mod tally;

use std::borrow::Cow;
use std::sync::Arc;

use mcca_core::Statistics;

use self::scaling::Scaling;
use self::tally::Tally;
use crate::error::Result;
use crate::settings::Settings;
use crate::source::{Source, Stream};

/// What is done to the samples before a method sees them.
#[derive(Debug, Clone, Default)]
pub(crate) struct Steps {
    pub scaling: Option<Arc<Scaling>>,
}

impl Steps {
    fn wrap<'a>(&self, mut samples: Stream<'a>) -> Stream<'a> {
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
        if self.standardise {
            data.steps.scaling = Some(data.find_scaling()?.into());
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

    /// The statistics after the steps, with the modes that the method sees.
    pub fn take_statistics(&mut self) -> Result<Cow<'a, Statistics>> {
        let Settings { method, control, .. } = self.settings;
        match (self.samples_to_fit(), self.statistics.take()) {
            (_, Some(statistics)) => Ok(statistics),
            (Some(samples), _) if method.keeps_modes() => {
                Statistics::from_samples(&samples, control).map(Cow::Owned)
            }
            (Some(samples), _) => Statistics::from_flattened(&samples, control).map(Cow::Owned),
            (None, _) => self.source.merged(!method.keeps_modes(), control),
        }
    }

    fn find_scaling(&mut self) -> Result<Scaling> {
        let centring = self.settings.centring_in_use();
        if let Some(samples) = self.samples_to_fit() {
            let tally = Tally::of(&samples, centring, &self.settings.control)?;
            return Scaling::of_mode(0, &tally, self.source);
        }
        let mut statistics = self.take_statistics()?.into_owned();
        let scaling = Scaling::of_statistics(&mut statistics, centring)?;
        self.statistics = Some(Cow::Owned(statistics));
        Ok(scaling)
    }
}
