//! Step 1 of Algorithm 1: the first weights and bases (section 4.1), and their contraction ratios.

use ndarray::Array1;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::Result;
use crate::linalg::{fill, leading};
use crate::mode::{Mode, Projected};

/// How the groups are weighted for the first bases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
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

impl std::fmt::Display for Init {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(match self {
            Self::Qp => "qp",
            Self::Fix => "fix",
            Self::Random => "random",
        })
    }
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

/// One mode's start.
pub(crate) struct Start {
    /// w, scaled so that tr M(I) is 1.
    weights: Array1<f64>,
    /// The contraction ratio of Definition 1.
    pub alpha: f64,
    at_start: f64,
}

impl Start {
    /// The start of mode `k`: V_0 holds the leading eigenvectors of M(I), the sum of w S S.
    pub fn new(
        mode: &Mode,
        k: usize,
        rank: usize,
        init: Init,
        seed: u64,
    ) -> Result<(Self, Projected<'_>)> {
        let groups = mode.norms.len();
        let mut only = None;
        let weights = match init {
            Init::Qp => {
                let best = *only.insert(best_group(mode.spectra()?, rank));
                Array1::from_shape_fn(groups, |g| f64::from(g == best))
            }
            Init::Fix => Array1::ones(groups),
            Init::Random => {
                let mut random = ChaCha8Rng::seed_from_u64(seed);
                random.set_stream(k as u64);
                (0..groups).map(|_| 1.0 - random.random::<f64>()).collect()
            }
        };
        let found = match only {
            // S has the eigenvectors of S S, and holds the small ones more exactly.
            Some(g) => leading(mode.covariance(g), rank)?,
            None => leading(mode.weighted_squares(&weights).view(), rank)?,
        };
        let basis = fill(found.vectors, mode.stacked(), rank)?;
        let first = Projected::new(mode, basis);
        let weights = &weights / weights.dot(&mode.norms);
        let alpha = weights.dot(&first.half_norms()).min(1.0);
        let at_start = weights.dot(&first.latent_norms);
        Ok((Self { weights, alpha, at_start }, first))
    }

    pub fn bounds(&self, fitted: &Projected) -> Bounds {
        Bounds {
            lower: self.alpha * self.alpha,
            upper: self.alpha,
            at_start: self.at_start,
            at_end: self.weights.dot(&fitted.latent_norms),
        }
    }
}

/// Problem 4.1 minimises a ratio of two linear forms over w >= 0, so all weight goes to the group
/// with the least λ_0 / λ_1. Groups without variance are skipped, and the first of a tie wins.
fn best_group(spectra: &[Vec<f64>], rank: usize) -> usize {
    let squares = |values: &[f64]| values.iter().map(|x| x * x).sum::<f64>();
    let (mut best, mut least) = (0, f64::INFINITY);
    for (g, spectrum) in spectra.iter().enumerate() {
        let (lost, total) = (squares(&spectrum[rank..]), squares(spectrum));
        if total > 1e-280 && lost / total < least * (1.0 - 1e-10) {
            (best, least) = (g, lost / total);
        }
    }
    best
}
