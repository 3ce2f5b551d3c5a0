//! One method, made ready on one part of a set, to be fitted at any rank.

use anyhow::Result;
use baselines::{Cca, CcaStatistics, Mpca, Pca};
use mcca_core::{Centring, Groups, Mcca, Projection, Statistics, Update};

use super::set::{Part, Set};
use crate::rows::{Method, Variant};

/// The update and stopping rules.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Protocol {
    /// Those of the paper's figures.
    Paper,
    /// Those of the libraries, and so of `mcca fit`.
    Defaults,
}

impl Protocol {
    /// The like-for-like rows are advice to users, so they run MCCA as users do: by the rule that
    /// maximises its objective, to convergence.
    pub fn like_for_like(self, variant: Variant) -> Self {
        if variant == Variant::MCCA { Self::Defaults } else { self }
    }

    pub fn mcca(self, ranks: &[usize]) -> Mcca {
        match self {
            Self::Paper => {
                Mcca::new(ranks).update(Update::Published).tolerance(1e-5).max_iterations(100)
            }
            Self::Defaults => Mcca::new(ranks),
        }
    }

    fn cca(self, rank: usize) -> Cca {
        match self {
            Self::Paper => Cca::new(rank).tolerance(1e-6).max_iterations(100),
            Self::Defaults => Cca::new(rank),
        }
    }
}

/// What a method derives from the data whatever the rank.
pub enum Fitter<'a> {
    Mcca(Statistics),
    Mpca(Groups<'a>, Centring),
    Cca(CcaStatistics),
    /// The fit of the highest rank.
    Pca(Projection),
}

pub struct Fitted {
    pub projection: Projection,
    pub iterations: usize,
    pub converged: bool,
}

impl<'a> Fitter<'a> {
    /// `top` holds the highest ranks that will be asked for.
    pub fn new(set: &'a Set, part: Part, variant: Variant, top: &[usize]) -> Result<Self> {
        // The tensor methods' limits and their need for variance show only in a fit, so each
        // makes one sweep at the least ranks.
        let least = vec![1; top.len()];
        Ok(match variant.method {
            Method::Mcca => {
                let statistics = set.statistics(part)?;
                Mcca::new(least).max_iterations(1).fit_statistics(&statistics)?;
                Self::Mcca(statistics)
            }
            Method::Mpca => {
                let groups = set.groups(part)?;
                Mpca::new(least).centring(variant.centring).max_iterations(1).fit(&groups)?;
                Self::Mpca(groups, variant.centring)
            }
            Method::Cca => {
                Cca::new(top[0]).check(&set.shape, &set.counts)?;
                Self::Cca(CcaStatistics::from_groups(&set.groups(part)?)?)
            }
            Method::Pca => Self::Pca(
                Pca::new(top[0]).centring(variant.centring).fit(&set.groups(part)?)?.projection,
            ),
        })
    }

    pub fn fit(&self, ranks: &[usize], protocol: Protocol) -> Result<Fitted> {
        let baseline = |fit: baselines::Fit| (fit.projection, fit.iterations, fit.converged);
        let (projection, iterations, converged) = match self {
            Self::Mcca(statistics) => {
                let fit = protocol.mcca(ranks).fit_statistics(statistics)?;
                (fit.projection, fit.iterations, fit.converged)
            }
            Self::Mpca(groups, centring) => {
                baseline(Mpca::new(ranks).centring(*centring).fit(groups)?)
            }
            Self::Cca(statistics) => baseline(protocol.cca(ranks[0]).fit_statistics(statistics)?),
            Self::Pca(top) => (top.truncate(ranks)?, 0, true),
        };
        Ok(Fitted { projection, iterations, converged })
    }
}
