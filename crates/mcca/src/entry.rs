//! The public ways from settings and a source to a model. Start reading here.

use crate::error::Result;
use crate::fit::{self, RankTable};
use crate::model::Model;
use crate::plan::{Plan, refusals};
use crate::settings::Settings;
use crate::source::Source;
use crate::statistics::Statistics;
use crate::validation::fit_and_validate;

impl Settings {
    /// Fits a model. Samples are streamed, and a last pass over them scores it.
    ///
    /// A source of statistics holds only each group's mean and covariances. That is enough for MCCA, and
    /// for PCA and CCA of samples with one mode. Of MPCA it gives only the start.
    pub fn fit(&self, source: &Source) -> Result<Model> {
        let plan = Plan::new(self, source)?;
        fit_and_validate(&plan, source, None)
    }

    /// Fits by way of the source's statistics, which are returned too, so that those of later
    /// samples can be merged in. The method must be one that [`fit`](Self::fit) can fit to statistics.
    pub fn fit_with_statistics(&self, source: &Source) -> Result<(Model, Statistics)> {
        let plan = Plan::through_statistics(self, source)?;
        let statistics = source.statistics_in(plan.precision(), plan.control())?;
        let model = fit_and_validate(&plan, source, Some(&statistics.moments))?;
        Ok((model, statistics))
    }

    /// What each tuple of ranks would keep under these settings, in two passes. It needs no fit.
    pub fn rank_table(&self, source: &Source) -> Result<RankTable> {
        let plan = Plan::for_rank_table(self, source)?;
        plan.run_within_limit(source, || {
            let (data, statistics) = fit::preprocess(&plan, source, None)?;
            let mut table = fit::rank_table(&data, &statistics)?;
            table.warnings.extend(fit::diagnose_data(&plan, &data, &statistics)?);
            Ok(table)
        })
    }

    /// Checks what can be checked without data.
    pub fn check(&self) -> Result<()> {
        refusals::check(self)
    }

    /// Checks the settings against samples of this shape, before any is read.
    pub fn check_shape(&self, shape: &[usize]) -> Result<()> {
        refusals::check_shape(self, shape)
    }

    /// Whether statistics of samples of this `shape` cannot serve these settings.
    #[doc(hidden)]
    pub fn needs_samples(&self, shape: &[usize]) -> bool {
        refusals::need_of_samples(self, shape).is_some()
    }
}
