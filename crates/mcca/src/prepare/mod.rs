//! The first stage of a fit. Each step wraps samples and gives samples, so no method knows of it.

mod conditional;
mod filling;
mod scaling;
mod solved;
mod tally;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use datasets::Missing;
use mcca_core::{Means, Statistics};
use mcca_linalg::ScatterMatrix;
use serde::{Deserialize, Serialize};

pub(crate) use self::conditional::Spectrum;
pub(crate) use self::filling::Filler;
use self::filling::filling;
use self::scaling::Scaling;
pub(crate) use self::solved::Solved;
pub(crate) use self::tally::Tally;
use crate::error::Result;
use crate::settings::Settings;
use crate::source::{Chunk, Content, Source, Stream};
use crate::task::{Part, Task, Work, part};

/// What is done to the samples before a method sees them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Steps {
    pub filler: Option<Arc<Filler>>,
    pub scaling: Option<Arc<Scaling>>,
}

impl Steps {
    /// Takes the steps for some samples.
    pub fn apply(&self, chunk: &mut Chunk) -> mcca_core::Result<()> {
        self.filler.iter().try_for_each(|filler| filler.apply(chunk))?;
        self.scaling.iter().for_each(|scaling| scaling.apply(chunk));
        Ok(())
    }

    /// The `samples` after the steps. Those that are `filled` already spare the first.
    pub fn wrap<'a>(&self, samples: &Stream<'a>, filled: Option<Stream<'a>>) -> Stream<'a> {
        let samples = match &self.filler {
            Some(filler) => filled.unwrap_or_else(|| filling(samples, filler.clone())),
            None => samples.clone(),
        };
        let Some(scaling) = self.scaling.clone() else { return samples };
        samples.stepped(&samples.shape, move |chunk| {
            scaling.apply(chunk);
            Ok(())
        })
    }
}

/// A source, and the steps that were found for it.
pub(crate) struct Prepared<'a> {
    settings: &'a Settings,
    pub source: &'a Source<'a>,
    /// It has a filler only if there are gaps.
    pub steps: Steps,
    /// What filling has found, if it was asked for.
    pub gaps: Option<Gaps>,
    /// The samples with their gaps filled, if those were solved once and kept.
    filled: Option<Stream<'a>>,
    /// Some of the samples after the steps, which stand in for all.
    chosen: Option<Stream<'a>>,
    /// Those of the samples after the steps, if they were given or have been taken.
    statistics: Option<Cow<'a, Statistics>>,
}

pub(crate) struct Gaps {
    pub filler: Arc<Filler>,
    /// The missing values of each group that has any.
    pub by_group: BTreeMap<String, usize>,
    /// The samples without any value.
    pub blank: usize,
}

impl Gaps {
    /// The number of missing values.
    pub fn count(&self) -> usize {
        self.by_group.values().sum()
    }
}

impl Settings {
    /// Finds the steps. Statistics that are `known` take the place of the samples in the fit.
    pub(crate) fn prepare<'a>(
        &'a self,
        source: &'a Source<'a>,
        known: Option<&'a Statistics>,
    ) -> Result<Prepared<'a>> {
        let statistics = known.map(Cow::Borrowed);
        let mut data = Prepared {
            settings: self,
            source,
            steps: Steps::default(),
            gaps: None,
            filled: None,
            chosen: None,
            statistics,
        };
        if self.missing == Missing::Fill {
            data.fill()?;
        }
        if let Some(mode) = self.scaled_mode() {
            data.steps.scaling = Some(data.find_scaling(mode - 1)?.into());
        }
        Ok(data)
    }
}

impl<'a> Prepared<'a> {
    /// The samples after the steps, if they are here.
    pub fn samples(&self) -> Option<Stream<'a>> {
        let all =
            || self.source.stream().map(|samples| self.steps.wrap(samples, self.filled.clone()));
        self.chosen.clone().or_else(all)
    }

    /// The same data with only these of its [`samples`](Self::samples).
    pub fn restricted_to(&self, chosen: Stream<'a>) -> Self {
        Self {
            chosen: Some(chosen),
            steps: Steps::default(),
            gaps: None,
            filled: None,
            statistics: None,
            ..*self
        }
    }

    /// The [`samples`](Self::samples), unless statistics stand in for them.
    pub fn samples_to_fit(&self) -> Option<Stream<'a>> {
        self.samples().filter(|_| self.statistics.is_none())
    }

    /// One pass over the samples after the steps, wherever they lie.
    pub fn run(&self, work: Work) -> Result<Part> {
        match &self.chosen {
            Some(samples) => work.run(samples, &self.settings.control),
            None => self.run_after(self.steps.clone(), work),
        }
    }

    /// The same after other `steps`.
    pub fn run_after(&self, steps: Steps, work: Work) -> Result<Part> {
        let Content::Remote { workers, .. } = self.source.content else {
            return work.run(
                &steps.wrap(self.source.only_samples()?, self.filled.clone()),
                &self.settings.control,
            );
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

    /// The means in use, and each mode's scatter about them.
    pub fn scatters(&mut self) -> Result<(Means, Vec<ScatterMatrix>)> {
        let centring = self.settings.centring_in_use();
        let needed = self.settings.method.is_common() || self.samples_to_fit().is_none();
        let statistics = self.take_statistics()?;
        let modes = 0..statistics.shape().len();
        let scatters =
            modes.map(|k| statistics.pooled(k, centring)).collect::<mcca_core::Result<_>>()?;
        let means = statistics.means()?.centred(centring);
        self.statistics = needed.then_some(statistics);
        Ok((means, scatters))
    }

    /// What `look` finds in the statistics of each group. A method that needs those gets them next.
    pub fn by_group<T>(&mut self, look: impl FnOnce(&Statistics) -> Result<T>) -> Result<T> {
        let method = self.settings.method;
        let statistics =
            part!(Statistics, self.run(Work::Statistics { flattened: !method.keeps_modes() }));
        let found = look(&statistics)?;
        self.statistics = method.is_common().then_some(Cow::Owned(*statistics));
        Ok(found)
    }

    /// Learns the filler, and keeps what it gives the gaps if several passes will need that.
    fn fill(&mut self) -> Result<()> {
        let centring = self.settings.centring_in_use();
        let tally = part!(Tally, self.run(Work::Tally { centring, may_be_gaps: true }));
        let filler = Arc::new(Filler::learn(self, &tally)?);
        self.steps.filler = (!tally.gaps.is_empty()).then(|| filler.clone());
        if self.steps.filler.is_some() && !self.settings.needs_one_pass() {
            match self.source.content {
                Content::Remote { workers, .. } => workers
                    .keep(Task { steps: Steps::default(), work: Work::Solve(filler.clone()) })?,
                _ => {
                    self.filled = solved::spooled(
                        self.source.only_samples()?,
                        filler.clone(),
                        &self.settings.control,
                    )?
                }
            }
        }
        self.gaps = Some(Gaps { filler, by_group: tally.gaps, blank: tally.blank });
        Ok(())
    }

    fn find_scaling(&mut self, k: usize) -> Result<Scaling> {
        let centring = self.settings.centring_in_use();
        if self.source.has_samples() && self.statistics.is_none() {
            let tally = part!(Tally, self.run(Work::Tally { centring, may_be_gaps: false }));
            return Scaling::of_mode(k, &tally, self.source);
        }
        let mut statistics = self.take_statistics()?.into_owned();
        let scaling = Scaling::of_statistics(&mut statistics, centring)?;
        self.statistics = Some(Cow::Owned(statistics));
        Ok(scaling)
    }
}
