//! The type [`Plan`], which every stage of a fit reads its settings from.

use std::sync::Arc;

use baselines::{Cca, Mpca, Pca};
use mcca_core::internal::Size;
use mcca_core::pass::Precision;
use mcca_core::{Centring, Control, Mcca, Projection, Stopping};
use mcca_readers::Missing;
use ndarray::Array1;

use super::defaults::{centring, full_ranks, standardised_mode, stopping};
use super::refit_memory::RefitMemory;
use super::refusals;
use super::strata::Strata;
use crate::error::Result;
use crate::method::Method;
use crate::settings::{RankRule, Rotation, Settings};
use crate::source::Source;

/// The number of square matrices that a thread holds while it decomposes or sums one.
const MATRICES_PER_THREAD: f64 = 4.0;

/// Gaps are very few if there are more than this many samples for each.
const SAMPLES_PER_GAP: usize = 50;

/// The number of copies of the means that a fit holds at once while it learns a filler.
const MEANS_FOR_FILLING: f64 = 7.0;

/// What a fit reads.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Route {
    /// Samples on this machine.
    Samples,
    /// Samples on workers, to which each pass is sent.
    Workers,
    /// Statistics alone. Any samples are read only to score the model.
    Statistics,
}

/// How one fit will go. Settings that need no resolving are read from `settings`.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub settings: Settings,
    pub route: Route,
    pub centring: Centring,
    /// The ranks, or the share of the variance that they are to keep. None if the data is to choose the ranks.
    pub size: Option<Size>,
    /// The mode to standardise, counting from 1.
    pub standardised_mode: Option<usize>,
    /// The subjects by group, if folds, resamples or permutations were asked for.
    pub strata: Option<Arc<Strata>>,
    /// Whether this is a fit of some of the samples for validation, which needs no score or warnings.
    pub is_refit: bool,
    /// For a refit, the scales of the whole fit, if that was standardised.
    pub scales_of_whole_fit: Option<Array1<f64>>,
}

impl Plan {
    pub fn new(settings: &Settings, source: &Source) -> Result<Self> {
        refusals::check_source(settings, source)?;
        mcca_core::internal::measure_container();
        let mut plan = Self {
            settings: settings.clone(),
            route: match (source.stream(), source.workers()) {
                (Some(_), _) => Route::Samples,
                (_, Some(_)) => Route::Workers,
                _ => Route::Statistics,
            },
            centring: centring(settings),
            size: match &settings.ranks {
                RankRule::Full => Some(Size::Ranks(full_ranks(settings.method, source))),
                RankRule::Given(size) => Some(size.clone()),
                RankRule::Auto => None,
            },
            standardised_mode: standardised_mode(settings),
            strata: None,
            is_refit: false,
            scales_of_whole_fit: None,
        };
        plan.check_limits(source).map_err(|error| source.locate_error(error.into()))?;
        if plan.validates() {
            let strata = Strata::new(source, plan.centring)?;
            refusals::check_strata(settings, source, &strata)?;
            plan.strata = Some(Arc::new(strata));
        }
        Ok(plan)
    }

    /// The plan of a fit that takes the statistics of `source` first, and then reads those alone
    /// unless a setting needs the samples.
    pub fn through_statistics(settings: &Settings, source: &Source) -> Result<Self> {
        let plan = Self::new(settings, source)?;
        if source.shape().len() > 1 && !settings.method.keeps_modes() {
            return Err(refusals::statistics_cannot_be_flattened(source));
        }
        let needs_samples = refusals::need_of_samples(settings, source.shape()).is_some();
        Ok(if needs_samples { plan } else { Self { route: Route::Statistics, ..plan } })
    }

    /// The plan of a table of ranks. That needs only the pooled scatter, so it is the plan of the PCA
    /// or MPCA that preprocesses and centres as `settings` do.
    pub fn for_rank_table(settings: &Settings, source: &Source) -> Result<Self> {
        let asked = settings.clone().folds(None).resamples(None).permutations(None).auto_ranks();
        refusals::check(&asked)?;
        refusals::check_method(asked.method, source)?;
        let method = if asked.method.keeps_modes() { Method::Mpca } else { Method::Pca };
        let pooled = Settings { method, ..asked }.centring(centring(settings));
        Self::new(&pooled.init(None).update(None).weights(None).rotate(None), source)
    }

    /// The plan of the same fit on some of the samples, at the ranks of the `whole` fit.
    pub fn for_refit(&self, whole: &Projection) -> Self {
        Self {
            size: Some(Size::Ranks(whole.ranks())),
            is_refit: true,
            scales_of_whole_fit: whole.scales().cloned(),
            ..self.clone()
        }
    }

    /// Whether the fit is followed by folds, resamples or permutations. A refit is not.
    pub fn validates(&self) -> bool {
        !self.is_refit && refusals::validations(&self.settings).next().is_some()
    }

    pub fn method(&self) -> Method {
        self.settings.method
    }

    pub fn control(&self) -> &Control {
        &self.settings.control
    }

    /// The precision of the statistics. Telling noise from an exact dependence, as automatic ranks do, takes double.
    pub fn precision(&self) -> Precision {
        if self.size.is_some() { self.settings.precision } else { Precision::Double }
    }

    pub fn rotates(&self) -> bool {
        self.settings.rotation.is_some_and(|rotation| rotation != Rotation::None)
    }

    /// The PCA to fit, if that may read the samples as often as it likes and nothing else needs their scatter.
    pub fn pca_without_scatter(&self) -> Option<Pca> {
        let is_local_pca = self.method() == Method::Pca && self.route == Route::Samples;
        let size = self.size.clone().filter(|_| is_local_pca && !self.rotates());
        size.map(|size| self.pca(size))
    }

    pub fn fills_gaps(&self) -> bool {
        self.settings.missing == Missing::Fill
    }

    /// Whether it pays to solve this number of `gaps` of `source` once and keep their values. That costs a pass
    /// of its own, and so does not pay for very few gaps, or if the filled samples are read only once.
    pub fn keeps_imputed_values(&self, gaps: usize, source: &Source) -> bool {
        let are_few = gaps.saturating_mul(SAMPLES_PER_GAP) < source.counts().iter().sum();
        let fits_in_one_pass =
            self.method().is_common() && self.standardised_mode.is_none() && self.size.is_some();
        let scores_from_kept = self.route == Route::Samples && !self.is_refit;
        !are_few && (scores_from_kept || !fits_in_one_pass)
    }

    /// The stopping rule. None for a method that does not iterate.
    pub fn stopping(&self) -> Option<Stopping> {
        self.method().default_tolerance().map(|_| stopping(&self.settings))
    }

    pub fn mcca(&self, ranks: Vec<usize>) -> Mcca {
        Mcca::new(ranks)
            .init(self.settings.init.unwrap_or_default())
            .seed(self.settings.seed)
            .update(self.settings.update.unwrap_or_default())
            .weights(self.settings.weights.unwrap_or_default())
            .under(stopping(&self.settings), self.control())
    }

    pub fn mpca(&self, size: Size) -> Mpca {
        Mpca::of_size(size).centring(self.centring).under(stopping(&self.settings), self.control())
    }

    pub fn cca(&self, rank: usize) -> Cca {
        Cca::new(rank).under(stopping(&self.settings), self.control())
    }

    pub fn pca(&self, size: Size) -> Pca {
        Pca::of_size(size).centring(self.centring).control(self.control().clone())
    }

    /// Runs `work` on as many threads as the memory limit has room for, and names the file at fault
    /// in its error.
    pub fn run_within_limit<T: Send>(
        &self,
        source: &Source,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let samples =
            if source.is_covariances() { usize::MAX } else { source.counts().iter().sum() };
        let values = samples as f64 * source.shape().iter().product::<usize>() as f64;
        // A mode's eigenproblem has the order of its size or of its number of fibres, whichever is less.
        let order = |size: usize| (size as f64).min(values / size as f64);
        let largest =
            self.method().sizes(source.shape()).into_iter().map(order).fold(0.0, f64::max);
        let outcome =
            self.control().memory().confine(MATRICES_PER_THREAD * largest * largest, work);
        outcome.map_err(|error| source.locate_error(error))
    }

    /// Checks the method's limits on size and memory. Ranks that are not known yet count as 1.
    fn check_limits(&self, source: &Source) -> mcca_core::Result<()> {
        let shape = source.shape();
        let counts = source.counts();
        let ranks = match &self.size {
            Some(Size::Ranks(ranks)) => ranks.clone(),
            _ => vec![1; self.method().sizes(shape).len()],
        };
        if self.fills_gaps() {
            let means = if self.centring == Centring::Group { counts.len() } else { 1 };
            let width = shape.iter().product::<usize>() as f64;
            self.control()
                .memory()
                .check("imputing missing values", MEANS_FOR_FILLING * means as f64 * width)?;
        }
        // A group's own bases, which the folds compare with the common ones, need its covariances.
        if let Some(folds) = self.settings.folds.filter(|_| self.centring == Centring::Group) {
            let in_refit: Vec<_> = counts.iter().map(|count| count - count / folds).collect();
            self.control().memory().check_moments(&self.method().sizes(shape), &in_refit)?;
        }
        if self.validates() {
            RefitMemory::new(self.method(), source, &ranks).check(self.control().memory())?;
        }
        match self.method() {
            Method::Mcca => self.mcca(ranks).check(shape, counts),
            Method::Cca => self.cca(ranks[0]).check(shape, counts),
            Method::Mpca => self.mpca(Size::Ranks(ranks)).check(shape, counts),
            // Whether passes will do is known only once they have run, and the scatter is checked then.
            Method::Pca
                if self
                    .pca_without_scatter()
                    .is_some_and(|pca| pca.rank_by_passes(shape, counts, false).is_some()) =>
            {
                Ok(())
            }
            Method::Pca => self.pca(Size::Ranks(ranks)).check(shape, counts),
        }
    }
}
