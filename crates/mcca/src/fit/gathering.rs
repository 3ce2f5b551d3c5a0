//! The first stage of a fit. It learns the filler and the scales, and takes the statistics that the
//! method starts from.

use std::borrow::Cow;
use std::sync::Arc;

use mcca_core::internal::PooledScatter;
use mcca_core::pass::Precision;
use mcca_core::{Centring, Control, Means, Statistics};
use ndarray::{Array1, Array2};

use super::filler_rounds::{Learnt, learn_filler};
use crate::always_missing::AlwaysMissing;
use crate::error::Result;
use crate::passes::{GapCounts, Impute, Observe, Pool, RemotePass, SpooledValues};
use crate::plan::{Plan, Route};
use crate::preprocessing::{Filler, Preprocessing, Scaling};
use crate::source::Source;
use crate::stream::Stream;

/// A source with the preprocessing that was learnt from it.
pub(crate) struct Preprocessed<'a> {
    /// The source as the caller gave it.
    pub source: &'a Source<'a>,
    /// The values of the gaps, if they were kept in a temporary file.
    pub spooled: Option<SpooledValues>,
    /// What is done to the samples. It has no filler if they lack no value.
    pub preprocessing: Preprocessing,
    /// What was learnt of the missing values, if filling was asked for.
    pub gaps: Option<Gaps>,
    control: &'a Control,
}

/// The missing values of a source, and the filler that was learnt from it.
pub(crate) struct Gaps {
    pub filler: Arc<Filler>,
    pub counts: GapCounts,
    pub always_missing: AlwaysMissing,
    /// Whether the filler had settled when its rounds ended.
    pub is_settled: bool,
    /// Each group's share of gaps at each value, `(G, P)`, if there are gaps and the fit is validated.
    pub shares: Option<Array2<f64>>,
}

/// What a method needs to know of the preprocessed samples before its first sweep. Only MPCA, and PCA
/// of very steep variances, read the samples again after that.
pub(crate) enum SufficientStatistics<'a> {
    /// Each group's covariances, for MCCA and CCA.
    ByGroup(Cow<'a, Statistics>),
    /// The pooled scatter, for MPCA and PCA.
    Pooled(PooledScatter),
    /// The few components of a large table, which PCA finds by passes in place of its scatter.
    Components(baselines::Fit),
}

impl SufficientStatistics<'_> {
    /// The means in use.
    pub fn means(&self) -> Result<Means> {
        Ok(match self {
            Self::ByGroup(statistics) => statistics.means()?,
            Self::Pooled(pooled) => pooled.means.clone(),
            Self::Components(fit) => fit.projection.means().clone(),
        })
    }

    /// The pooled scatter about the means in use.
    pub fn pooled(&self) -> Result<Cow<'_, PooledScatter>> {
        Ok(match self {
            Self::ByGroup(statistics) => Cow::Owned(statistics.pooled_scatter(Centring::Group)?),
            Self::Pooled(pooled) => Cow::Borrowed(pooled),
            Self::Components(_) => unreachable!("the plan takes the scatter if a stage needs it"),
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
        preprocessing: Preprocessing {
            zeroes_always_missing: !plan.fills_gaps(),
            ..Default::default()
        },
        gaps: None,
        control: plan.control(),
    };
    let statistics = match plan.route {
        Route::Samples | Route::Workers => of_samples(plan, &mut data)?,
        Route::Statistics => of_statistics(plan, &mut data, precomputed)?,
    };
    // Later passes, such as those of the tests, are exact.
    data.preprocessing.precision = Precision::Double;
    Ok((data, statistics))
}

fn of_samples(plan: &Plan, data: &mut Preprocessed) -> Result<SufficientStatistics<'static>> {
    let source = data.source;
    let centring = plan.centring;
    // Each value's squared deviations and number of samples, without any filled values.
    let mut of_observed = None;
    if plan.fills_gaps() {
        let observed = data.run(Observe { centring, allows_gaps: true })?;
        let counts = observed.gaps(source.names(), source.counts());
        let always_missing = observed.always_missing();
        of_observed = Some((observed.squared_deviations(), observed.counts()));
        let shares = (plan.validates() && counts.total() > 0)
            .then(|| observed.gap_shares(source.names(), source.counts()));
        let Learnt { filler, is_settled } = learn_filler(source, observed, plan.control())?;
        let filler = Arc::new(filler);
        if counts.total() + always_missing.count() > 0 {
            data.preprocessing.filler = Some(filler.clone());
        }
        if plan.keeps_imputed_values(counts.total(), source) {
            data.keep_imputed_values(&filler)?;
        }
        data.gaps = Some(Gaps { filler, counts, always_missing, is_settled, shares });
    }
    if let Some(mode) = plan.standardised_mode {
        let filled = data.run(Observe { centring, allows_gaps: false })?;
        let means = filled.means(source.names(), source.counts(), source.shape())?;
        let (squares, counts) =
            of_observed.unwrap_or_else(|| (filled.squared_deviations(), data.complete_counts()));
        let scaling = Scaling::of_mode(mode - 1, means, &squares, &counts)?;
        let mut scaling = Scaling { constant_groups: filled.constant_groups(), ..scaling };
        if let Some(scales) = &plan.scales_of_whole_fit {
            scaling.set_scales_of_constants(scales);
        }
        data.preprocessing.scaling = Some(scaling.into());
    }
    data.preprocessing.precision = plan.precision();
    if plan.method().is_common() {
        let statistics = data.group_statistics(!plan.method().keeps_modes())?;
        return Ok(SufficientStatistics::ByGroup(Cow::Owned(statistics)));
    }
    if let Some(pca) = plan.pca_without_scatter() {
        if let Some(fit) = pca.fit_by_passes(&data.local_samples()?)? {
            return Ok(SufficientStatistics::Components(fit));
        }
        pca.check(source.shape(), source.counts())?;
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
        None => data.source.group_statistics(
            &Preprocessing::without_gaps(),
            flattened,
            plan.control(),
        )?,
    };
    if plan.standardised_mode.is_some() {
        let squares = statistics.squared_deviations(plan.centring)?;
        let means = statistics.means()?.centred(plan.centring);
        let scaling = Scaling::of_mode(0, means, &squares, &data.complete_counts())?;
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
        self.source_to_read()?.run(&self.preprocessing, pass, self.control)
    }

    /// Each group's statistics of the preprocessed samples, which may be `flattened`, in one pass.
    pub fn group_statistics(&self, flattened: bool) -> Result<Statistics> {
        let source = self.source_to_read()?;
        Ok(source.group_statistics(&self.preprocessing, flattened, self.control)?.into_owned())
    }

    /// The preprocessed samples. Fails unless they are on this machine.
    pub fn local_samples(&self) -> Result<Stream<'a>> {
        self.source.preprocess(self.source_to_read()?.local_samples()?, &self.preprocessing)
    }

    /// The number of gaps that were filled.
    pub fn gap_count(&self) -> usize {
        self.gaps.as_ref().map_or(0, |gaps| gaps.counts.total())
    }

    /// The values that no sample has.
    pub fn always_missing(&self) -> AlwaysMissing {
        self.gaps
            .as_ref()
            .map_or_else(|| self.source.always_missing(), |gaps| gaps.always_missing.clone())
    }

    /// For each value, the number of samples that have it, if there are no gaps.
    fn complete_counts(&self) -> Array1<f64> {
        let samples: usize = self.source.counts().iter().sum();
        let width: usize = self.source.shape().iter().product();
        let mut counts = Array1::from_elem(width, samples as f64);
        self.always_missing().0.iter().for_each(|&at| counts[at] = 0.0);
        counts
    }

    /// The source, with any values that were kept put into its gaps. The filler then finds no gaps.
    fn source_to_read(&self) -> Result<Cow<'_, Source<'a>>> {
        let Some(spooled) = &self.spooled else { return Ok(Cow::Borrowed(self.source)) };
        Ok(Cow::Owned(self.source.with_stream(spooled.fill(self.source.local_samples()?))))
    }

    /// Solves the gaps once and keeps their values, so that later passes need not solve them again.
    fn keep_imputed_values(&mut self, filler: &Arc<Filler>) -> Result<()> {
        let impute = Impute(filler.clone());
        match self.source.workers() {
            Some(workers) => workers.keep(impute.after(&Preprocessing::default()))?,
            None => {
                self.spooled =
                    SpooledValues::new(self.source.local_samples()?, &impute, self.control)?
            }
        }
        Ok(())
    }
}
