//! Step 1 of Algorithm 1: the first weights and bases (section 4.1), and their contraction ratios.

use mcca_linalg::precision::EQUAL_OBJECTIVES;
use ndarray::{Array1, Array2};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use strum::{Display, EnumString, VariantNames};

use crate::error::Result;
use crate::mode::{Mode, ProjectedMode, objective};
use crate::name_order::by_name;
use crate::qp::best_group;

/// How the groups are weighted for the first bases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Init {
    /// The solution of problem 4.1, which gives the largest contraction ratio (Theorem 2).
    #[default]
    Qp,
    /// Every weight is 1.
    Fix,
    /// Weights from U(0, 1), drawn for each mode from [`Mcca::seed`](crate::Mcca::seed).
    Random,
}

/// Theorem 1 for one mode under the start's weights: `lower <= max f_k <= upper`.
/// Every value is a share of tr M(I), so `upper` is the contraction ratio and `lower` its square.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The contraction ratio times the maximum of f'_k.
    pub lower: f64,
    /// The maximum of f'_k.
    pub upper: f64,
    /// f_k at the start's basis, which lies between the bounds.
    pub at_start: f64,
    /// f_k at the fitted basis, which cannot pass `upper`.
    pub at_end: f64,
}

/// What a fit reports of one mode's start: its group weights and the quantities of Theorem 1.
pub(crate) struct Start {
    /// The groups' weights w, scaled so that tr M(I) is 1.
    weights: Array1<f64>,
    /// The contraction ratio of Definition 1.
    pub alpha: f64,
    /// The mode's objective f_k at the first basis, as a share of tr M(I).
    at_start: f64,
}

impl Start {
    /// Returns the start of mode `k` and its first basis V_0, which holds the leading eigenvectors
    /// of M(I), the sum over the groups of w S S.
    pub fn new<'a>(
        mode: &'a Mode,
        k: usize,
        rank: usize,
        init: Init,
        seed: u64,
        names: &[String],
    ) -> Result<(Self, ProjectedMode<'a>)> {
        let groups = mode.norms.len();
        let mut of_chosen_group = None;
        let weights = match init {
            Init::Qp => {
                let (best, leading) = best_group(mode, rank)?;
                of_chosen_group = Some(leading);
                Array1::from_shape_fn(groups, |g| f64::from(g == best))
            }
            Init::Fix => Array1::ones(groups),
            Init::Random => {
                let mut random = ChaCha8Rng::seed_from_u64(seed);
                random.set_stream(k as u64);
                let mut weights = Array1::zeros(groups);
                by_name(names).into_iter().for_each(|g| weights[g] = 1.0 - random.random::<f64>());
                weights
            }
        };
        let found = match of_chosen_group {
            // S has the eigenvectors of S S, and holds the small ones more exactly.
            Some(leading) => leading,
            None => mode.leading_of_squares(&weights, rank)?,
        };
        let first = ProjectedMode::new(mode, mode.complete_basis(found, rank)?);
        let weights = &weights / weights.dot(&mode.norms);
        let alpha = weights.dot(&first.cross_norms()).min(1.0);
        let at_start = weights.dot(&first.latent_norms());
        Ok((Self { weights, alpha, at_start }, first))
    }

    /// The bounds of Theorem 1, with f_k at the start and at the `fitted` basis.
    pub fn bounds(&self, fitted: &ProjectedMode) -> Bounds {
        Bounds {
            lower: self.alpha * self.alpha,
            upper: self.alpha,
            at_start: self.at_start,
            at_end: self.weights.dot(&fitted.latent_norms()),
        }
    }
}

/// The start from the leading eigenvectors of the sum of the groups' covariances.
pub(crate) struct PooledStart {
    /// V' of each mode.
    pub bases: Vec<Array2<f64>>,
    objective: f64,
}

impl PooledStart {
    pub fn new(modes: &[Mode], ranks: &[usize]) -> Result<Self> {
        let mut bases = Vec::new();
        let mut kept = Vec::new();
        for (mode, &rank) in modes.iter().zip(ranks) {
            let basis = mode.complete_basis(mode.leading_of_sum(rank)?, rank)?;
            kept.push(mode.kept(basis.view()));
            bases.push(basis);
        }
        Ok(Self { bases, objective: objective(modes, &kept) })
    }

    /// Whether its objective exceeds the objective `reached` by more than rounding.
    pub fn is_above(&self, reached: f64) -> bool {
        self.objective > reached + EQUAL_OBJECTIVES
    }
}
