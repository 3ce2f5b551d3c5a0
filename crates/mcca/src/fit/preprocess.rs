//! The first stage of a fit. It learns the filler and the scales, and takes the statistics that the
//! method starts from.

use std::borrow::Cow;
use std::sync::Arc;

use mcca_core::{Centring, Control, PooledScatter, Statistics};

use super::learning::learn_filler;
use crate::error::Result;
use crate::passes::{GapCounts, Impute, Observe, Pool, RemotePass, spool_filled};
use crate::plan::{Plan, Route};
use crate::preprocessing::{Filler, Preprocessing, Scaling};
use crate::source::Source;
use crate::stream::Stream;

/// A source with the preprocessing that was learnt from it.
pub(crate) struct Preprocessed<'a> {
    /// The source as the caller gave it.
    pub source: &'a Source<'a>,
    /// The source with its gaps filled from a temporary file, if their values were kept there.
    spooled: Option<Source<'a>>,
    /// What is still to be done to the samples. It has no filler if they have no gaps left.
    pub preprocessing: Preprocessing,
    /// The filler and the number of gaps, if filling was asked for.
    pub gaps: Option<(Arc<Filler>, GapCounts)>,
    control: &'a Control,
}

/// What a method needs to know of the preprocessed samples before its first sweep.
pub(crate) enum SufficientStatistics<'a> {
    /// Each group's covariances, for MCCA and CCA.
    ByGroup(Cow<'a, Statistics>),
    /// The pooled scatter, for MPCA and PCA.
    Pooled(PooledScatter),
}

impl SufficientStatistics<'_> {
    /// The pooled scatter about the means in use.
    pub fn pooled(&self) -> Result<Cow<'_, PooledScatter>> {
        Ok(match self {
            Self::ByGroup(statistics) => Cow::Owned(statistics.pooled_scatter(Centring::Group)?),
            Self::Pooled(pooled) => Cow::Borrowed(pooled),
        })
    }
}

/// Learns the preprocessing of `source`, and takes the statistics of what that leaves. If the plan's
/// route is through statistics, any that are `precomputed` are used in place of the source's.
pub(crate) fn preprocess<'a>(
    plan: &'a Plan,
    source: &'a Source<'a>,
    precomputed: Option<&'a Statistics>,
) -> Result<(Preprocessed<'a>, SufficientStatistics<'a>)> {
    let mut data = Preprocessed {
        source,
        spooled: None,
        preprocessing: Preprocessing::default(),
        gaps: None,
        control: plan.control(),
    };
    let statistics = match plan.route {
        Route::Samples | Route::Workers => of_samples(plan, &mut data)?,
        Route::Statistics => of_statistics(plan, &mut data, precomputed)?,
    };
    Ok((data, statistics))
}

fn of_samples(plan: &Plan, data: &mut Preprocessed) -> Result<SufficientStatistics<'static>> {
    let source = data.source;
    let centring = plan.centring;
    if plan.fills_gaps() {
        let observed = data.run(Observe { centring, allows_gaps: true })?;
        let filler = Arc::new(learn_filler(source, &observed, plan.control())?);
        if observed.gaps.total() > 0 {
            data.fill_with(&filler, !plan.reads_filled_samples_once())?;
        }
        data.gaps = Some((filler, observed.gaps));
    }
    if let Some(mode) = plan.standardised_mode {
        let filled = data.run(Observe { centring, allows_gaps: false })?;
        let means = filled.means(source.names(), source.counts(), source.shape())?;
        let scaling = Scaling::of_mode(mode - 1, means, &filled.squared_deviations())?;
        let scaling = Scaling { constant_groups: filled.constant_groups(), ..scaling };
        data.preprocessing.scaling = Some(scaling.into());
    }
    if plan.method().is_common() {
        let statistics = data.group_statistics(!plan.method().keeps_modes())?;
        return Ok(SufficientStatistics::ByGroup(Cow::Owned(statistics)));
    }
    let sums = data.run(Pool { shape: plan.method().sizes(source.shape()), centring })?;
    Ok(SufficientStatistics::Pooled(sums.finish(
        source.names(),
        source.counts(),
        source.shape(),
    )?))
}

/// Statistics have no gaps, and the plan lets them be scaled only if their samples have one mode.
fn of_statistics<'a>(
    plan: &Plan,
    data: &mut Preprocessed<'a>,
    precomputed: Option<&'a Statistics>,
) -> Result<SufficientStatistics<'a>> {
    let flattened = !plan.method().keeps_modes();
    let mut statistics = match precomputed {
        Some(statistics) => Cow::Borrowed(statistics),
        None => {
            data.source.group_statistics(&Preprocessing::default(), flattened, plan.control())?
        }
    };
    if plan.standardised_mode.is_some() {
        let squares = statistics.squared_deviations(plan.centring)?;
        let scaling = Scaling::of_mode(0, statistics.means()?.centred(plan.centring), &squares)?;
        statistics.to_mut().rescale(&scaling.factors);
        data.preprocessing.scaling = Some(scaling.into());
    }
    if plan.method().is_common() {
        return Ok(SufficientStatistics::ByGroup(statistics));
    }
    Ok(SufficientStatistics::Pooled(statistics.pooled_scatter(plan.centring)?))
}

impl<'a> Preprocessed<'a> {
    /// Runs `pass` on the preprocessed samples, wherever they lie.
    pub fn run<P: RemotePass>(&self, pass: P) -> Result<P::Output> {
        self.source_to_read().run(&self.preprocessing, pass, self.control)
    }

    /// Each group's statistics of the preprocessed samples, which may be `flattened`, in one pass.
    pub fn group_statistics(&self, flattened: bool) -> Result<Statistics> {
        let statistics =
            self.source_to_read().group_statistics(&self.preprocessing, flattened, self.control)?;
        Ok(statistics.into_owned())
    }

    /// The preprocessed samples. Fails unless they are on this machine.
    pub fn local_samples(&self) -> Result<Stream<'a>> {
        Ok(self.preprocessing.apply(self.source_to_read().local_samples()?))
    }

    /// The number of missing values that were filled.
    pub fn gap_count(&self) -> usize {
        self.gaps.as_ref().map_or(0, |(_, counts)| counts.total())
    }

    fn source_to_read(&self) -> &Source<'a> {
        self.spooled.as_ref().unwrap_or(self.source)
    }

    /// Has later passes read the samples as `filler` fills them. If those are `many_passes`, the gaps
    /// are solved once and their values kept.
    fn fill_with(&mut self, filler: &Arc<Filler>, many_passes: bool) -> Result<()> {
        let impute = Impute(filler.clone());
        match self.source.workers() {
            _ if !many_passes => {}
            Some(workers) => workers.keep(impute.after(&Preprocessing::default()))?,
            None => {
                let filled = spool_filled(self.source.local_samples()?, &impute, self.control)?;
                self.spooled = filled.map(|stream| self.source.with_stream(stream));
            }
        }
        if self.spooled.is_none() {
            self.preprocessing.filler = Some(filler.clone());
        }
        Ok(())
    }
}
