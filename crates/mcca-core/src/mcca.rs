//! The settings of MCCA, and the paper's Algorithm 1, which fits it.

use mcca_linalg::precision::AT_REST;
use ndarray::{Array1, Array2};
use strum::{Display, EnumString, VariantNames};

use crate::accelerated::Anderson;
use crate::checks::check_ranks;
use crate::control::{Control, Progress};
use crate::error::{Result, consistent};
use crate::groups::Groups;
use crate::limits::check_mode_sizes;
use crate::mcca_fit::{MccaFit, Sweeps};
use crate::mode::{Mode, ProjectedMode, Weights, objective};
use crate::projection::check_bases;
use crate::start::{Init, PooledStart, Start};
use crate::statistics::Statistics;
use crate::stopping::Stopping;

/// What weight w(g,-k) the other modes give a group while mode k is updated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Update {
    /// The rule in the paper's text: the weight is the product of ‖V'SV‖² over the other modes,
    /// refreshed after each mode. The objective never falls (Theorem 3).
    #[default]
    Sequential,
    /// The rule in the authors' code, which made the paper's figures: the weight is the product of
    /// ‖SV‖² over the other modes, refreshed once a sweep. The objective can fall.
    Published,
    /// `Sequential` with Anderson acceleration: an extrapolation between sweeps, which is accepted
    /// only if it raises the objective. It takes about a third of the sweeps, each of which costs
    /// more.
    Accelerated,
}

/// The settings of multilinear common component analysis.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Mcca {
    ranks: Vec<usize>,
    init: Init,
    seed: u64,
    update: Update,
    weights: Weights,
    stopping: Stopping,
    first_bases: Option<Vec<Array2<f64>>>,
    control: Control,
}

impl Mcca {
    /// Fits a model to statistics alone. This is the paper's Algorithm 1.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<MccaFit> {
        self.check(statistics.shape(), &statistics.counts())?;
        // Line 1: the mode covariances.
        let modes = statistics.modes(self.weights)?;

        // Lines 3 to 5: weights, first bases and latent covariances.
        let mut starts = Vec::new();
        let mut bases = Vec::new();
        for (k, mode) in modes.iter().enumerate() {
            self.control.report(Progress::Sweep(0))?;
            let (start, first) =
                Start::new(mode, k, self.ranks[k], self.init, self.seed, statistics.names())?;
            let given = self.first_bases.as_ref().map(|bases| bases[k].t().to_owned());
            starts.push(start);
            bases.push(given.map_or(first, |basis| ProjectedMode::new(mode, basis)));
        }

        // Lines 7 to 9, and once more if they end at a poor local maximum. The pooled start that tells
        // so is found meanwhile, by threads that would wait for the sweeps' eigenproblems.
        let will_check = self.may_restart() && self.stopping.tolerance > 0.0;
        let find_pooled = || will_check.then(|| PooledStart::new(&modes, &self.ranks));
        let (sweeps, pooled) = rayon::join(|| self.sweep(&modes, bases), find_pooled);
        let sweeps = self.restart_if_poor(&modes, sweeps?, pooled.transpose()?)?;

        // Line 10: the result.
        MccaFit::new(statistics, &modes, &starts, sweeps)
    }

    /// Lines 7 to 9 of Algorithm 1: updates each mode's basis in turn, and then its latent
    /// covariances, until the objective converges or the sweeps run out.
    fn sweep<'a>(
        &self,
        modes: &'a [Mode],
        mut bases: Vec<ProjectedMode<'a>>,
    ) -> Result<Sweeps<'a>> {
        let value =
            |bases: &[ProjectedMode]| objective(modes, bases.iter().map(|basis| &basis.kept));
        let mut anderson = (self.update == Update::Accelerated).then(Anderson::default);
        let mut history = vec![value(&bases)];
        let mut converged = false;
        while !converged && history.len() <= self.stopping.max_iterations {
            self.control.report(Progress::Sweep(history.len()))?;
            if let Some(anderson) = &mut anderson {
                anderson.extrapolate(modes, &mut bases)?;
            }
            let mut factors: Vec<_> =
                bases.iter().map(|basis| self.update.weight_factor(basis)).collect();
            for k in 0..bases.len() {
                bases[k].update(&group_weights(&factors, k))?;
                if self.update != Update::Published {
                    factors[k] = self.update.weight_factor(&bases[k]);
                }
            }
            history.push(value(&bases));
            converged = self.stopping.converged(&history, |before| before);
        }
        Ok(Sweeps { bases, history, converged, restarted: false })
    }

    /// There is no restart under [`Update::Published`] or from the caller's own bases.
    fn may_restart(&self) -> bool {
        self.update != Update::Published && self.first_bases.is_none()
    }

    /// Sweeps again from the `pooled` start if the `first` run ended below that start's objective.
    /// This step is not in the paper.
    ///
    /// A tolerance of zero asks for a fixed number of sweeps, so there is no pooled start yet. It is then
    /// tried only if the objective had stopped changing.
    fn restart_if_poor<'a>(
        &self,
        modes: &'a [Mode],
        first: Sweeps<'a>,
        pooled: Option<PooledStart>,
    ) -> Result<Sweeps<'a>> {
        let at_rest = Stopping::new(AT_REST).converged(&first.history, |before| before);
        let pooled = match pooled {
            Some(pooled) => pooled,
            None if self.may_restart() && at_rest => PooledStart::new(modes, &self.ranks)?,
            None => return Ok(first),
        };
        if !pooled.is_above(first.history[first.history.len() - 1]) {
            return Ok(first);
        }
        let at_start = first.history[0];
        drop(first);
        let bases =
            modes.iter().zip(pooled.bases).map(|(mode, basis)| ProjectedMode::new(mode, basis));
        let mut second = self.sweep(modes, bases.collect())?;
        second.history[0] = at_start;
        Ok(Sweeps { restarted: true, ..second })
    }

    /// Fits a model to data in memory.
    pub fn fit(&self, groups: &Groups) -> Result<MccaFit> {
        self.check(groups.shape(), &groups.counts())?;
        self.fit_statistics(&Statistics::from_samples(groups, &self.control)?)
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
        check_mode_sizes(shape)?;
        let basis_values: f64 =
            shape.iter().zip(&self.ranks).map(|(size, rank)| (size * rank) as f64).sum();
        self.control.memory().check_moments(shape, counts)?;
        self.control.memory().check("MCCA at these ranks", counts.len() as f64 * basis_values)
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
            weights: Weights::default(),
            stopping: Stopping::new(Self::TOLERANCE),
            first_bases: None,
            control: Control::default(),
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

    /// Sets how much each group counts. The default is [`Weights::Paper`].
    pub fn weights(self, weights: Weights) -> Self {
        Self { weights, ..self }
    }

    crate::setters!(sweeps until "the objective by less than this share");
}

impl Update {
    /// The factor that one mode contributes to each group's weight in the others.
    fn weight_factor(self, mode: &ProjectedMode) -> Array1<f64> {
        match self {
            Self::Sequential | Self::Accelerated => mode.latent_norms(),
            Self::Published => mode.cross_norms(),
        }
    }
}

/// Each group's weight w(g,-k) of equation 3.8: the product of its `factors` from every mode but
/// `k`.
fn group_weights(factors: &[Array1<f64>], k: usize) -> Array1<f64> {
    let others = factors.iter().enumerate().filter(|&(j, _)| j != k);
    others.fold(Array1::ones(factors[k].len()), |product, (_, factor)| product * factor)
}
