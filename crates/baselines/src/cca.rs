//! Common component analysis (Wang, Banerjee and Boley, 2011) of flattened samples.

use mcca_core::checks::{check_ranks, count_padding};
use mcca_core::{Control, Groups, Progress, Projection, Result, Statistics, Stopping};
use mcca_linalg::precision::LEAST_ERROR;
use mcca_linalg::{are_few, canonical};
use ndarray::{Array2, Axis};

use crate::fit::{Fit, check_one_mode};
use crate::span::{CcaStatistics, check_memory};

/// A sweep of MCCA decomposes a matrix with a row for each group and direction. Unless the span is this many
/// times larger, fifty of those cost more than decomposing the span once.
const SPAN_TO_SWEEP: usize = 4;

/// Gives for a basis `(P, R)` each group's share of the variance along each direction, `(G, R)`.
type GroupShares = Box<dyn Fn(&Array2<f64>) -> Result<Array2<f64>>>;

/// The settings of common component analysis, which finds the one basis that best describes every
/// group's covariance. Samples are flattened to P values and centred on their group's mean.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Cca {
    rank: usize,
    stopping: Stopping,
    control: Control,
}

impl Cca {
    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-6;

    /// Takes the rank R, from 1 to P.
    pub fn new(rank: usize) -> Self {
        Self { rank, stopping: Stopping::new(Self::TOLERANCE), control: Control::default() }
    }

    mcca_core::setters!(sweeps until "the covariance error by less than this share");

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        let width = self.control.memory().check_shape(shape)?;
        check_ranks(&[self.rank], &[width])?;
        self.stopping.check()?;
        check_memory(self.control.memory(), width, counts, self.rank)
    }

    /// Fits the basis `(P, R)` to data in memory.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.check(groups.shape(), &groups.counts())?;
        let statistics = Statistics::from_flattened(groups, &self.control)?;
        Ok(self.fit_flattened(statistics, groups.shape())?.0)
    }

    /// Fits the basis `(P, R)` to statistics that were computed before, and may serve several
    /// ranks.
    pub fn fit_statistics(&self, data: &CcaStatistics) -> Result<Fit> {
        self.check(data.means.shape(), data.means.counts())?;
        let mut current = data.start(self.rank);
        let mut errors = Vec::new();
        while self.goes_on(&mut errors, data.covariance_error(&current))? {
            current = data.sweep(&current)?;
        }
        let shares = data.shares(&current);
        let basis = canonical(data.basis(current, self.rank).view());
        let projection = Projection::new(data.means.clone(), vec![basis])?;
        Ok(self.finish(projection, &errors, shares, data.squares.clone()))
    }

    /// Fits the `statistics` of samples that had this `shape` before they were flattened. It also returns
    /// a function that gives each group's share of the variance along the directions of any basis.
    ///
    /// Coordinates in the span of the samples make a sweep cheap, but cost a whole decomposition. For few
    /// directions of a large span, the sweeps are those of MCCA instead.
    #[doc(hidden)]
    pub fn fit_flattened(
        &self,
        statistics: Statistics,
        shape: &[usize],
    ) -> Result<(Fit, GroupShares)> {
        let counts = statistics.counts();
        let order = counts.iter().sum::<usize>().min(statistics.shape()[0]);
        let has_cheap_sweeps = SPAN_TO_SWEEP * counts.len() * self.rank <= order;
        if !(are_few(self.rank, order) && has_cheap_sweeps) {
            let data = CcaStatistics::from_statistics(statistics, shape)?;
            let fit = self.fit_statistics(&data)?;
            return Ok((fit, Box::new(move |basis| Ok(data.group_shares(basis.view())))));
        }
        check_one_mode(&statistics)?;
        let mut errors = Vec::new();
        let basis =
            statistics.common_basis(self.rank, &mut |error| self.goes_on(&mut errors, error))?;
        let shares = statistics.group_shares(&basis)?.sum_axis(Axis(0));
        let shares = shares.iter().map(|share| share.clamp(0.0, 1.0)).collect();
        let projection = Projection::new(statistics.means()?.reshaped(shape)?, vec![basis])?;
        let fit = self.finish(projection, &errors, shares, statistics.squares_within_groups()?);
        Ok((fit, Box::new(move |basis| statistics.group_shares(basis))))
    }

    /// Adds the latest covariance `error` to the `errors`, and says whether another sweep is due.
    fn goes_on(&self, errors: &mut Vec<f64>, error: f64) -> Result<bool> {
        errors.push(error);
        let goes_on = !self.has_converged(errors) && errors.len() <= self.stopping.max_iterations;
        if goes_on {
            self.control.report(Progress::Sweep(errors.len()))?;
        }
        Ok(goes_on)
    }

    fn has_converged(&self, errors: &[f64]) -> bool {
        let error_floor = LEAST_ERROR / self.stopping.tolerance;
        self.stopping.converged(errors, |before| before.max(error_floor))
    }

    fn finish(
        &self,
        projection: Projection,
        errors: &[f64],
        mut shares: Vec<f64>,
        squares: Vec<f64>,
    ) -> Fit {
        shares.resize(self.rank, 0.0);
        Fit {
            projection,
            iterations: errors.len() - 1,
            converged: self.has_converged(errors),
            padding: vec![count_padding(&shares)],
            component_variance: vec![shares],
            squares: vec![squares],
        }
    }
}
