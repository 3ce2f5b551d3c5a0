//! Whether a fit can be made, and on how many threads, before any sample is read.

use datasets::Missing;
use mcca_core::Size;

use crate::error::{Error, Result};
use crate::method::Method;
use crate::setting::{MISSING, Setting};
use crate::settings::Settings;
use crate::source::Source;

/// The square matrices that a thread holds while it decomposes or sums one.
const MATRICES_A_THREAD: f64 = 4.0;

/// Without half of so many samples, two are left, which can still vary.
const FEWEST_TO_FOLD: usize = 4;

impl Settings {
    pub(crate) fn check_source(&self, source: &Source) -> Result<()> {
        self.check_shape(source.shape())?;
        self.check_method(source)?;
        self.check_samples_needed(source)?;
        self.check_folds(source)?;

        self.check_limits(source).map_err(|error| source.blame(error.into()))
    }

    pub(super) fn check_method(&self, source: &Source) -> Result<()> {
        let reason = if source.is_covariances() && !self.method.is_common() {
            "covariances alone serve MCCA and CCA; the other methods need the samples"
        } else if source.statistics_have_modes() && !self.method.keeps_modes() {
            &format!(
                "statistics of several modes serve MCCA and MPCA; PCA and CCA need the samples, or \
                 statistics that were taken with the shape {}",
                source.shape().iter().product::<usize>()
            )
        } else {
            return Ok(());
        };
        Err(Error::setting(Setting::Method, reason))
    }

    /// Whether statistics of samples of this `shape` cannot serve these settings.
    #[doc(hidden)]
    pub fn needs_samples(&self, shape: &[usize]) -> bool {
        self.need_of_samples(shape).is_some()
    }

    /// The setting that statistics cannot serve for samples of this `shape`, and why.
    fn need_of_samples(&self, shape: &[usize]) -> Option<(Setting, &'static str)> {
        let scaled = self.scaled_mode().is_some() && shape.len() > 1;
        let needs = [
            (
                self.missing == Missing::Fill,
                MISSING,
                "gaps are filled from the covariances of all samples, in several passes over them",
            ),
            (
                scaled,
                Setting::StandardiseMode,
                "scaling one mode changes the covariances of the others",
            ),
            (
                self.auto && shape.len() > 1,
                Setting::Ranks,
                "what the ranks of several modes keep together takes a second pass",
            ),
            (self.folds.is_some(), Setting::Folds, "each fold of the samples is held out in turn"),
        ];
        needs.into_iter().find_map(|(needed, setting, why)| needed.then_some((setting, why)))
    }

    fn check_folds(&self, source: &Source) -> Result<()> {
        let Some(folds) = self.folds else { return Ok(()) };
        let largest = source.counts().iter().copied().max().unwrap_or(0);
        let reason = if source.stream().is_none() {
            "folds need the samples on this machine; fit them from memory or files, or leave out the folds".into()
        } else if largest < FEWEST_TO_FOLD {
            format!(
                "the largest group has {largest} samples, and folds need {FEWEST_TO_FOLD}; leave out the folds"
            )
        } else if folds > largest {
            format!(
                "{folds} folds are more than the {largest} samples of the largest group; give at most {largest}"
            )
        } else {
            return Ok(());
        };
        Err(Error::setting(Setting::Folds, reason))
    }

    fn check_samples_needed(&self, source: &Source) -> Result<()> {
        if self.auto && source.is_covariances() {
            let reason = "covariances do not tell their number of samples, on which the noise and CR depend; give ranks or a share of the variance";
            return Err(Error::setting(Setting::Ranks, reason));
        }
        match self.need_of_samples(source.shape()).filter(|_| !source.has_samples()) {
            Some((setting, why)) => Err(Error::setting(
                setting,
                format!("{why}, so statistics do not serve; fit the samples themselves"),
            )),
            None => Ok(()),
        }
    }

    /// Ranks that are not known yet count as 1.
    fn check_limits(&self, source: &Source) -> mcca_core::Result<()> {
        let shape = source.shape();
        let ranks = match &self.size {
            Some(Size::Ranks(ranks)) => ranks.clone(),
            None if !self.auto => self.full_ranks(source),
            _ => vec![1; self.method.sizes(shape).len()],
        };
        let counts = source.counts();
        match self.method {
            Method::Mcca => self.mcca(ranks).check(shape, counts),
            Method::Cca => self.cca(ranks[0]).check(shape, counts),
            Method::Mpca => self.mpca(&Size::Ranks(ranks)).check(shape, counts),
            Method::Pca => self.pca(&Size::Ranks(ranks)).check(shape, counts),
        }
    }

    /// Every direction. Flattened samples span no more directions than there are samples.
    pub(super) fn full_ranks(&self, source: &Source) -> Vec<usize> {
        let bounded = !self.method.keeps_modes() && !source.is_covariances();
        let most = if bounded { source.counts().iter().sum() } else { usize::MAX };
        self.method.sizes(source.shape()).into_iter().map(|size| size.min(most)).collect()
    }

    /// Runs `work` on as many threads as the memory limit has room for, and names the file at fault
    /// in its error.
    pub(crate) fn confined<T: Send>(
        &self,
        source: &Source,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let samples =
            if source.is_covariances() { usize::MAX } else { source.counts().iter().sum() };
        let values = samples as f64 * source.shape().iter().product::<usize>() as f64;
        let order = |size: usize| (size as f64).min(values / size as f64);
        let largest = self.method.sizes(source.shape()).into_iter().map(order).fold(0.0, f64::max);
        let outcome = self.control.memory().confine(MATRICES_A_THREAD * largest * largest, work);
        outcome.map_err(|error| source.blame(error))
    }
}
