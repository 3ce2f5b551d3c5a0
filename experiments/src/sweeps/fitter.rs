//! Fits one method to the same samples at many ranks, doing the work that the ranks share only
//! once.

use baselines::{Cca, CcaStatistics};
use mcca::{Control, Method, Projection, Result, Settings, Source, Statistics, Update};
use mcca_core::Mcca;

use super::set::rer;
use crate::keys::Variant;

/// The stopping rules of the paper's figures.
const MCCA_TOLERANCE: f64 = 1e-5;
const CCA_TOLERANCE: f64 = 1e-6;
const MOST_SWEEPS: usize = 100;

/// The smallest lost share of the variance from which an RER is derived by subtraction. Below this
/// share, the result would have fewer correct digits than the tables print.
const LEAST_LOST: f64 = 1e-3;

/// A choice of update rule and stopping rules.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Protocol {
    /// The rules with which the paper's figures were made.
    Paper,
    /// The default rules of the libraries, and so of `mcca fit`.
    Defaults,
}

impl Protocol {
    /// The protocol of the like-for-like rows of `variant`. The rows are advice to users, so they
    /// run MCCA as users do: by the rule that maximises its objective, to convergence.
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

/// The settings with which the authors ran `method`.
pub fn paper_settings(method: Method) -> Settings {
    let settings = Settings::new(method);
    match method {
        Method::Mcca => {
            settings.update(Update::Published).tolerance(MCCA_TOLERANCE).max_iterations(MOST_SWEEPS)
        }
        Method::Cca => settings.tolerance(CCA_TOLERANCE).max_iterations(MOST_SWEEPS),
        _ => settings,
    }
}

/// One method, prepared on the samples of `source` so that it can be fitted at any rank.
pub struct Fitter<'a> {
    source: &'a Source<'a>,
    precomputed: Precomputed,
}

/// The part of a method's work that does not depend on the rank.
enum Precomputed {
    /// MCCA's means and mode-wise covariances.
    Mcca(Statistics),
    /// CCA's statistics, and the RER of reconstructing each sample as its group's mean.
    Cca(CcaStatistics, f64),
    /// PCA's fit at the highest rank, each component's share of the variance, and the RER of
    /// reconstructing each sample as its mean.
    Pca(Projection, Vec<f64>, f64),
    /// Any other method is fitted afresh at each rank.
    Refit(Settings),
}

pub struct Fitted {
    pub projection: Projection,
    pub iterations: usize,
    pub converged: bool,
    /// The RER on the fitted samples, if it is known without another pass over them.
    rer: Option<f64>,
}

impl<'a> Fitter<'a> {
    /// Prepares `variant` on `source`. `top` holds the highest ranks that will be asked for.
    pub fn new(source: &'a Source, variant: Variant, top: &[usize]) -> Result<Self> {
        let control = Control::default();
        let settings = Settings::new(variant.method).centring(variant.centring);
        // Only a fit shows whether the data exceeds a method's limits or lacks variance. So each
        // method whose preparation includes no fit is tried for one sweep at rank 1.
        let least = vec![1; top.len()];
        let precomputed = match variant.method {
            Method::Mcca => {
                let statistics = source.statistics(&control)?;
                Protocol::Paper
                    .mcca(&least)
                    .max_iterations(1)
                    .fit_statistics(statistics.moments())?;
                Precomputed::Mcca(statistics)
            }
            Method::Cca => {
                Cca::new(top[0]).check(source.shape(), source.counts())?;
                let statistics = CcaStatistics::from_samples(source.samples()?, &control)?;
                let first = Cca::new(1).max_iterations(1).fit_statistics(&statistics)?;
                Precomputed::Cca(statistics, rer_of_means(&first.projection, source)?)
            }
            Method::Pca => {
                let model = settings.ranks(top).fit(source)?;
                let shares = model.component_variance().unwrap_or_default().concat();
                let projection = model.projection();
                Precomputed::Pca(projection.clone(), shares, rer_of_means(projection, source)?)
            }
            _ => {
                settings.clone().ranks(least).max_iterations(1).fit(source)?;
                Precomputed::Refit(settings)
            }
        };
        Ok(Self { source, precomputed })
    }

    pub fn fit(&self, ranks: &[usize], protocol: Protocol) -> Result<Fitted> {
        let unscored = |projection, iterations, converged| Fitted {
            projection,
            iterations,
            converged,
            rer: None,
        };
        Ok(match &self.precomputed {
            Precomputed::Mcca(statistics) => {
                let fit = protocol.mcca(ranks).fit_statistics(statistics.moments())?;
                unscored(fit.projection, fit.iterations, fit.converged)
            }
            Precomputed::Cca(statistics, of_means) => {
                let fit = protocol.cca(ranks[0]).fit_statistics(statistics)?;
                let rer = rer_from_shares(&fit.component_variance[0], *of_means);
                Fitted { rer, ..unscored(fit.projection, fit.iterations, fit.converged) }
            }
            Precomputed::Pca(top, shares, of_mean) => {
                let projection = top.truncate(ranks)?;
                let rer = rer_from_shares(&shares[..ranks[0]], *of_mean);
                Fitted { rer, ..unscored(projection, 0, true) }
            }
            Precomputed::Refit(settings) => {
                let model = settings.clone().ranks(ranks).fit(self.source)?;
                Fitted {
                    rer: model.rer(),
                    ..unscored(model.projection().clone(), model.iterations(), model.converged())
                }
            }
        })
    }

    /// The RER of `fit`, which this fitter must have made, on the fitted samples.
    pub fn rer(&self, fit: &Fitted) -> Result<f64> {
        fit.rer.map_or_else(|| rer(&fit.projection, self.source), Ok)
    }

    /// The statistics, if the method is MCCA.
    pub fn statistics(&self) -> Option<&mcca_core::Statistics> {
        if let Precomputed::Mcca(statistics) = &self.precomputed {
            Some(statistics.moments())
        } else {
            None
        }
    }
}

/// The RER of reconstructing every sample as the mean that `projection` gives it.
fn rer_of_means(projection: &Projection, source: &Source) -> Result<f64> {
    let sums = projection.score(source.samples()?, &Control::default())?;
    Ok(sums.variance / sums.norm)
}

/// The RER of a method with a single basis, without a pass over the samples: the share of the
/// variance that the components' `shares` leave, times the RER `of_means` of the means alone.
/// Returns `None` unless the lost share exceeds [`LEAST_LOST`].
fn rer_from_shares(shares: &[f64], of_means: f64) -> Option<f64> {
    let lost = 1.0 - shares.iter().sum::<f64>();
    (lost > LEAST_LOST).then_some(lost * of_means)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rer_from_shares_is_that_of_a_pass() {
        let photos = mcca::bundled::photos().unwrap();
        let source = Source::from(&photos);
        for variant in Variant::ALL.into_iter().filter(|variant| !variant.method.keeps_modes()) {
            let fit =
                Fitter::new(&source, variant, &[9]).unwrap().fit(&[4], Protocol::Paper).unwrap();
            assert!(
                (fit.rer.unwrap() / rer(&fit.projection, &source).unwrap() - 1.0).abs() < 1e-11
            );
        }
    }
}
