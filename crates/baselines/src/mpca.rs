//! Multilinear principal component analysis (Lu, Plataniotis and Venetsanopoulos, 2008).

use mcca_core::internal::{Stopping, canonical, check_ranks, fill, leading};
use mcca_core::limits::{check_covariances, check_memory};
use mcca_core::{Centring, Groups, Projection, Result};

use crate::Fit;
use crate::centred::{Centred, total};

/// The settings of multilinear principal component analysis, which finds the one basis a mode
/// that keeps the most variance.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Mpca {
    ranks: Vec<usize>,
    centring: Centring,
    stopping: Stopping,
}

impl Mpca {
    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-6;

    /// Takes the ranks `(R_1, ..., R_M)`, each from 1 to its mode's size.
    pub fn new(ranks: impl Into<Vec<usize>>) -> Self {
        let stopping = Stopping::new(Self::TOLERANCE);
        Self { ranks: ranks.into(), centring: Centring::Global, stopping }
    }

    /// Sets the centring. The default is [`Centring::Global`].
    pub fn centring(self, centring: Centring) -> Self {
        Self { centring, ..self }
    }

    /// Stops at the first sweep, from the second on, that changes the residual's norm by less than
    /// this share of the centred data's norm.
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
        check_ranks(&self.ranks, shape)?;
        self.stopping.check()?;
        check_covariances(shape, 1)?;
        let stacked = counts.iter().sum::<usize>() + 2 * counts.len();
        check_memory("MPCA", stacked as f64 * shape.iter().product::<usize>() as f64)
    }

    /// Fits the bases `(P_k, R_k)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        let (shape, ranks) = (groups.shape(), &self.ranks);
        self.check(shape, &groups.counts())?;
        let data = Centred::new(groups, self.centring)?;

        // Start from the leading eigenvectors of each mode's scatter.
        let mut scatters: Vec<_> = (0..shape.len()).map(|k| data.scatter(shape, k, &[])).collect();
        let total = total(&scatters[0])?;
        let mut bases = Vec::new();
        for (scatter, &rank) in scatters.iter_mut().zip(ranks) {
            *scatter /= total;
            bases.push(fill(leading(scatter.view(), rank)?.vectors, scatter.view(), rank)?);
        }

        // Each mode in turn takes the leading eigenvectors of what the others keep.
        let (mut residuals, mut converged) = (vec![1.0], false);
        while !converged && residuals.len() <= self.stopping.max_iterations {
            let mut kept = 0.0;
            for k in 0..shape.len() {
                let others: Vec<_> =
                    (0..shape.len()).map(|j| (j != k).then(|| bases[j].view())).collect();
                let found = leading(data.scatter(shape, k, &others).view(), ranks[k])?;
                kept = found.values.iter().sum::<f64>() / total;
                bases[k] = fill(found.vectors, scatters[k].view(), ranks[k])?;
            }
            // The root would turn rounding in an exact fit into a change that never settles.
            residuals.push((1.0 - kept).max(1e-13).sqrt());
            converged = self.stopping.converged(&residuals, |_| 1.0);
        }

        let bases = bases.iter().map(|basis| canonical(basis.view())).collect();
        let projection = Projection::new(data.means, bases)?;
        Ok(Fit { projection, iterations: residuals.len() - 1, converged })
    }
}
