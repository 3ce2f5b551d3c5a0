//! Common component analysis (Wang, Banerjee and Boley, 2011) of flattened samples.

use mcca_core::internal::{Stopping, canonical, check_ranks};
use mcca_core::limits::{check_memory, check_shape};
use mcca_core::{Groups, Projection, Result};

use crate::{CcaStatistics, Fit};

/// The settings of common component analysis, which finds the one basis that best describes every
/// group's covariance. Samples are flattened to P values and centred on their group's mean.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Cca {
    rank: usize,
    stopping: Stopping,
}

impl Cca {
    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-6;

    /// Takes the rank R, from 1 to P.
    pub fn new(rank: usize) -> Self {
        Self { rank, stopping: Stopping::new(Self::TOLERANCE) }
    }

    /// Stops at the first sweep, from the second on, that changes the covariance error by less
    /// than this share.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.stopping.tolerance = tolerance;
        self
    }

    /// Sets the most sweeps. The default is 1,000.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.stopping.max_iterations = max_iterations;
        self
    }

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        let width = check_shape(shape)?;
        check_ranks(&[self.rank], &[width])?;
        self.stopping.check()?;
        let (n, p) = (counts.iter().sum::<usize>() as f64, width as f64);
        let rows = counts.iter().map(|&count| count.min(width)).sum::<usize>() as f64;
        check_memory("CCA", (n + 4.0 * rows + 4.0 * self.rank as f64) * p + 8.0 * n.min(p).powi(2))
    }

    /// Fits the basis `(P, R)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.check(groups.shape(), &groups.counts())?;
        self.fit_statistics(&CcaStatistics::from_groups(groups)?)
    }

    /// Fits the basis `(P, R)` to what was derived from the data before.
    pub fn fit_statistics(&self, data: &CcaStatistics) -> Result<Fit> {
        self.check(data.means.shape(), data.means.counts())?;
        let mut current = data.start(self.rank);
        let (mut errors, mut converged) = (vec![data.error(&current)], false);
        while !converged && errors.len() <= self.stopping.max_iterations {
            current = data.sweep(&current)?;
            errors.push(data.error(&current));
            // An exact fit leaves only rounding, whose relative change never settles.
            converged = self
                .stopping
                .converged(&errors, |before| before.max(1e-14 / self.stopping.tolerance));
        }

        let basis = data.basis(current, self.rank);
        let projection = Projection::new(data.means.clone(), vec![canonical(basis.view())])?;
        Ok(Fit { projection, iterations: errors.len() - 1, converged })
    }
}
