//! Algorithm 1.

use ndarray::{Array1, Array2, Array3};

use crate::error::{Result, check_ranks, consistent};
use crate::limits::check_covariances;
use crate::linalg::canonical;
use crate::mode::{Projected, objective};
use crate::projection::check_bases;
use crate::start::Start;
use crate::stopping::Stopping;
use crate::{Bounds, Groups, Init, Means, Projection, Statistics};

/// What weight w(g,-k) the other modes give a group while mode k is updated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Update {
    /// The paper's text: the product of ‖V'SV‖², refreshed after each mode. The objective never
    /// falls (Theorem 3).
    #[default]
    Sequential,
    /// The authors' code, which made the paper's figures: the product of ‖SV‖², refreshed once a
    /// sweep. The objective can fall.
    Published,
}

/// The settings of multilinear common component analysis.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Mcca {
    ranks: Vec<usize>,
    init: Init,
    seed: u64,
    update: Update,
    stopping: Stopping,
    first_bases: Option<Vec<Array2<f64>>>,
}

/// A fitted MCCA model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MccaFit {
    /// The group means and the bases V(k), `(P_k, R_k)`.
    pub projection: Projection,
    /// The number of sweeps over the modes.
    pub iterations: usize,
    /// Whether the tolerance was met within the most iterations.
    pub converged: bool,
    /// For each mode, the latent covariances Λ(g,k) = V'SV, `(G, R_k, R_k)`.
    pub latent: Vec<Array3<f64>>,
    /// For each mode, the start's contraction ratio α(k) of Definition 1.
    pub alphas: Vec<f64>,
    /// For each mode, the bounds of Theorem 1.
    pub bounds: Vec<Bounds>,
    /// The objective F of Lemma 1 at the start and after each sweep: `iterations + 1` values. Each
    /// is a share of F at full rank, since F itself overflows on large data.
    pub objective: Vec<f64>,
    /// One less the last objective: the share of the squared covariances that the bases miss.
    pub covariance_error: f64,
}

impl Mcca {
    /// Fits a model to statistics alone. This is the paper's Algorithm 1.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<MccaFit> {
        self.check(statistics.shape(), &[])?;
        // Line 1: the mode covariances.
        let (means, covariances) = statistics.derived()?;

        // Lines 3 to 5: weights, first bases and latent covariances.
        let (mut starts, mut modes) = (Vec::new(), Vec::new());
        for (k, mode) in covariances.iter().enumerate() {
            let (start, first) = Start::new(mode, k, self.ranks[k], self.init, self.seed)?;
            let given = self.first_bases.as_ref().map(|bases| bases[k].t().to_owned());
            starts.push(start);
            modes.push(given.map_or(first, |basis| Projected::new(mode, basis)));
        }

        // Lines 7 to 9: each mode's basis in turn, then its latent covariances.
        let (mut history, mut converged) = (vec![objective(&modes)], false);
        while !converged && history.len() <= self.stopping.max_iterations {
            let mut shares: Vec<_> = modes.iter().map(|mode| self.update.share(mode)).collect();
            for k in 0..modes.len() {
                modes[k].update(&weights(&shares, k))?;
                if self.update == Update::Sequential {
                    shares[k] = self.update.share(&modes[k]);
                }
            }
            history.push(objective(&modes));
            converged = self.stopping.converged(&history, |before| before);
        }

        // Line 10.
        MccaFit::new(means, &starts, &modes, history, converged)
    }

    /// Fits a model to data in memory.
    pub fn fit(&self, groups: &Groups) -> Result<MccaFit> {
        self.check(groups.shape(), &groups.counts())?;
        self.fit_statistics(&Statistics::from_groups(groups)?)
    }

    /// Checks the settings and the [limits](crate::limits) before any data is read, for groups of
    /// `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        check_ranks(&self.ranks, shape)?;
        self.stopping.check()?;
        if let Some(bases) = &self.first_bases {
            let ranks = check_bases(bases, shape)?;
            consistent(ranks == self.ranks, "the first bases must have the model's ranks")?;
        }
        check_covariances(shape, counts.len())
    }

    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-8;

    /// Takes the ranks `(R_1, ..., R_M)`, each from 1 to its mode's size.
    pub fn new(ranks: impl Into<Vec<usize>>) -> Self {
        Self {
            ranks: ranks.into(),
            init: Init::default(),
            seed: 0,
            update: Update::default(),
            stopping: Stopping::new(Self::TOLERANCE),
            first_bases: None,
        }
    }

    /// Sets the start. The default is [`Init::Qp`].
    pub fn init(self, init: Init) -> Self {
        Self { init, ..self }
    }

    /// Sets the seed of [`Init::Random`]. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sweeps from these orthonormal bases `(P_k, R_k)`, such as those of an earlier fit. The
    /// fit's alphas and bounds are still those of [`init`](Self::init).
    pub fn start_from(self, bases: impl Into<Vec<Array2<f64>>>) -> Self {
        Self { first_bases: Some(bases.into()), ..self }
    }

    /// Sets the update rule. The default is [`Update::Sequential`].
    pub fn update(self, update: Update) -> Self {
        Self { update, ..self }
    }

    /// Stops at the first sweep, from the second on, that changes the objective by less than this
    /// share.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.stopping.tolerance = tolerance;
        self
    }

    /// Sets the most sweeps. The default is 1,000.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.stopping.max_iterations = max_iterations;
        self
    }
}

impl std::fmt::Display for Update {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(match self {
            Self::Sequential => "sequential",
            Self::Published => "published",
        })
    }
}

impl Update {
    /// The factor that one mode contributes to each group's weight in the others.
    fn share(self, mode: &Projected) -> Array1<f64> {
        match self {
            Self::Sequential => mode.latent_norms.clone(),
            Self::Published => mode.half_norms(),
        }
    }
}

/// w(g,-k) of equation 3.8: the product of the shares of every mode but `k`.
fn weights(shares: &[Array1<f64>], k: usize) -> Array1<f64> {
    let others = shares.iter().enumerate().filter(|&(j, _)| j != k);
    others.fold(Array1::ones(shares[k].len()), |product, (_, share)| product * share)
}

impl MccaFit {
    fn new(
        means: &Means,
        starts: &[Start],
        modes: &[Projected],
        objective: Vec<f64>,
        converged: bool,
    ) -> Result<Self> {
        let signed = |mode: &Projected<'_>| canonical(mode.basis.view());
        let bases: Vec<_> = modes.iter().map(signed).collect();
        let latent = modes.iter().zip(&bases).map(|(mode, basis)| mode.latent(basis));
        let iterations = objective.len() - 1;
        Ok(Self {
            latent: latent.collect(),
            projection: Projection::new(means.clone(), bases)?,
            alphas: starts.iter().map(|start| start.alpha).collect(),
            bounds: starts.iter().zip(modes).map(|(start, mode)| start.bounds(mode)).collect(),
            covariance_error: 1.0 - objective[iterations],
            iterations,
            converged,
            objective,
        })
    }
}
