//! One method, made ready on some samples, to be fitted at any rank.

use baselines::{Cca, CcaStatistics};
use mcca::{Control, Method, Projection, Result, Settings, Source, Statistics, Update};
use mcca_core::Mcca;

use super::set::rer;
use crate::keys::Variant;

/// The stopping rules of the paper's figures.
const MCCA_TOLERANCE: f64 = 1e-5;
const CCA_TOLERANCE: f64 = 1e-6;
const MOST_SWEEPS: usize = 100;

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
        let mcca = Mcca::new(ranks);
        match self {
            Self::Paper => {
                mcca.update(Update::Published).tolerance(MCCA_TOLERANCE).max_iterations(MOST_SWEEPS)
            }
            Self::Defaults => mcca,
        }
    }

    fn cca(self, rank: usize) -> Cca {
        match self {
            Self::Paper => Cca::new(rank).tolerance(CCA_TOLERANCE).max_iterations(MOST_SWEEPS),
            Self::Defaults => Cca::new(rank),
        }
    }
}

pub struct Fitter<'a> {
    source: &'a Source<'a>,
    shared: Shared,
}

/// What a method derives from the data whatever the rank.
enum Shared {
    Mcca(Statistics),
    Cca(CcaStatistics),
    /// The fit of the highest rank.
    Pca(Projection),
    /// Any other method is fitted afresh at each rank.
    Nothing(Settings),
}

pub struct Fitted {
    pub projection: Projection,
    pub iterations: usize,
    pub converged: bool,
    /// If the fit has scored itself.
    rer: Option<f64>,
}

impl<'a> Fitter<'a> {
    /// `top` holds the highest ranks that will be asked for.
    pub fn new(source: &'a Source, variant: Variant, top: &[usize]) -> Result<Self> {
        let control = Control::default();
        let settings = Settings::new(variant.method).centring(variant.centring);
        // A method's limits and its need for variance show only in a fit, so one that is not made
        // here anyway is tried with one sweep at the least ranks.
        let least = vec![1; top.len()];
        let shared = match variant.method {
            Method::Mcca => {
                let statistics = source.statistics(&control)?;
                Protocol::Paper
                    .mcca(&least)
                    .max_iterations(1)
                    .fit_statistics(statistics.moments())?;
                Shared::Mcca(statistics)
            }
            Method::Cca => {
                Cca::new(top[0]).check(source.shape(), source.counts())?;
                Shared::Cca(CcaStatistics::from_samples(source.samples()?, &control)?)
            }
            Method::Pca => Shared::Pca(settings.ranks(top).fit(source)?.projection().clone()),
            _ => {
                settings.clone().ranks(least).max_iterations(1).fit(source)?;
                Shared::Nothing(settings)
            }
        };
        Ok(Self { source, shared })
    }

    pub fn fit(&self, ranks: &[usize], protocol: Protocol) -> Result<Fitted> {
        let unscored = |projection, iterations, converged| Fitted {
            projection,
            iterations,
            converged,
            rer: None,
        };
        Ok(match &self.shared {
            Shared::Mcca(statistics) => {
                let fit = protocol.mcca(ranks).fit_statistics(statistics.moments())?;
                unscored(fit.projection, fit.iterations, fit.converged)
            }
            Shared::Cca(statistics) => {
                let fit = protocol.cca(ranks[0]).fit_statistics(statistics)?;
                unscored(fit.projection, fit.iterations, fit.converged)
            }
            Shared::Pca(top) => unscored(top.truncate(ranks)?, 0, true),
            Shared::Nothing(settings) => {
                let model = settings.clone().ranks(ranks).fit(self.source)?;
                Fitted {
                    rer: model.rer(),
                    ..unscored(model.projection().clone(), model.iterations(), model.converged())
                }
            }
        })
    }

    /// The RER of one of its fits on its own samples.
    pub fn rer(&self, fit: &Fitted) -> Result<f64> {
        fit.rer.map_or_else(|| rer(&fit.projection, self.source), Ok)
    }

    /// The statistics, if the method is MCCA.
    pub fn statistics(&self) -> Option<&mcca_core::Statistics> {
        if let Shared::Mcca(statistics) = &self.shared { Some(statistics.moments()) } else { None }
    }
}
