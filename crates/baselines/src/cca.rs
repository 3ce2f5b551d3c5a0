//! Common component analysis (Wang, Banerjee and Boley, 2011) of flattened samples.

use mcca_core::checks::{check_ranks, count_padding};
use mcca_core::{Control, Groups, Progress, Projection, Result, Stopping};
use mcca_linalg::canonical;
use mcca_linalg::precision::LEAST_ERROR;

use crate::fit::Fit;
use crate::span::{CcaStatistics, check_memory};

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
        self.fit_statistics(&CcaStatistics::from_samples(groups, &self.control)?)
    }

    /// Fits the basis `(P, R)` to statistics that were computed before, and may serve several
    /// ranks.
    pub fn fit_statistics(&self, data: &CcaStatistics) -> Result<Fit> {
        self.check(data.means.shape(), data.means.counts())?;
        let mut current = data.start(self.rank);
        let mut errors = vec![data.covariance_error(&current)];
        let mut converged = false;
        let error_floor = LEAST_ERROR / self.stopping.tolerance;
        while !converged && errors.len() <= self.stopping.max_iterations {
            self.control.report(Progress::Sweep(errors.len()))?;
            current = data.sweep(&current)?;
            errors.push(data.covariance_error(&current));
            converged = self.stopping.converged(&errors, |before| before.max(error_floor));
        }

        let mut shares = data.shares(&current);
        shares.resize(self.rank, 0.0);
        let basis = data.basis(current, self.rank);
        Ok(Fit {
            projection: Projection::new(data.means.clone(), vec![canonical(basis.view())])?,
            iterations: errors.len() - 1,
            converged,
            padding: vec![count_padding(&shares)],
            component_variance: vec![shares],
            squares: vec![data.squares.clone()],
        })
    }
}
