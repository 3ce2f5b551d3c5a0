//! The one place where a method meets the data.

use baselines::{Cca, CcaStatistics, Mpca, Pca};
use mcca_core::{Mcca, MccaFit, Projection, Size};

use crate::error::Result;
use crate::method::Method;
use crate::model::{Details, GroupFits, MccaDetails, Model};
use crate::prepare::Prepared;
use crate::settings::Settings;
use crate::source::Content;
use crate::task::{Work, other_task, part};
use crate::warning::Warning;

impl Settings {
    /// The model of the samples as they were prepared. It uses up any statistics that `data` holds.
    pub(super) fn fit_method(&self, data: &mut Prepared, size: &Size) -> Result<Model> {
        let shape = data.source.shape();
        let samples = data.samples_to_fit();
        let remote = matches!(data.source.content, Content::Remote { .. });
        // MCCA and CCA centre on the groups' means, as `ranks_for_variance` does.
        let ranks = |statistics: &mcca_core::Statistics| match size {
            Size::Ranks(ranks) => Ok(ranks.clone()),
            Size::Share(share) => statistics.ranks_for_variance(*share),
        };
        Ok(match (self.method, samples) {
            (Method::Mcca, _) => {
                let statistics = data.take_statistics()?;
                self.common(self.mcca(ranks(&statistics)?).fit_statistics(&statistics)?)
            }
            (Method::Cca, _) => {
                let statistics = data.take_statistics()?;
                let cca = self.cca(ranks(&statistics)?[0]);
                let spanned = CcaStatistics::from_statistics(statistics.into_owned(), shape)?;
                self.baseline(Details::Cca, cca.fit_statistics(&spanned)?)
            }
            (Method::Mpca, Some(samples)) => {
                self.baseline(Details::Mpca, self.mpca(size).fit_samples(&samples)?)
            }
            (Method::Mpca, None) if remote && shape.len() > 1 => {
                let statistics = data.take_statistics()?;
                let scatter = |model: &Projection, k: usize| {
                    let sum = part!(Array, data.run(Work::Scatter(model.clone(), k)));
                    sum.into_dimensionality().map_err(|_| other_task())
                };
                self.baseline(Details::Mpca, self.mpca(size).fit_remotely(&statistics, scatter)?)
            }
            (Method::Mpca, None) => self.baseline(
                Details::Mpca,
                self.mpca(size).fit_statistics(&*data.take_statistics()?)?,
            ),
            (Method::Pca, Some(samples)) => {
                self.baseline(Details::Pca, self.pca(size).fit_samples(&samples)?)
            }
            (Method::Pca, None) => self
                .baseline(Details::Pca, self.pca(size).fit_statistics(&*data.take_statistics()?)?),
        })
    }

    pub(super) fn mcca(&self, ranks: Vec<usize>) -> Mcca {
        Mcca::new(ranks)
            .init(self.init.unwrap_or_default())
            .seed(self.seed)
            .update(self.update.unwrap_or_default())
            .weights(self.weights.unwrap_or_default())
            .under(self.stopping(), &self.control)
    }

    pub(super) fn mpca(&self, size: &Size) -> Mpca {
        Mpca::of_size(size.clone())
            .centring(self.centring_in_use())
            .under(self.stopping(), &self.control)
    }

    pub(super) fn cca(&self, rank: usize) -> Cca {
        Cca::new(rank).under(self.stopping(), &self.control)
    }

    pub(super) fn pca(&self, size: &Size) -> Pca {
        Pca::of_size(size.clone()).centring(self.centring_in_use()).control(self.control.clone())
    }

    pub(super) fn baseline(&self, details: Details, fit: baselines::Fit) -> Model {
        let stopping = self.method.default_tolerance().map(|_| self.stopping());
        Model {
            iterations: fit.iterations,
            converged: fit.converged,
            squares: fit.squares,
            padding: fit.padding,
            component_variance: Some(fit.component_variance),
            ..Model::new(fit.projection, details, stopping)
        }
    }

    fn common(&self, fit: MccaFit) -> Model {
        let errors = fit.group_covariance_errors.iter().map(|error| error.unwrap_or(0.0));
        let details = MccaDetails {
            init: self.init.unwrap_or_default(),
            update: self.update.unwrap_or_default(),
            weights: self.weights.unwrap_or_default(),
            seed: self.seed,
            alphas: fit.alphas,
            objective: fit.objective,
            covariance_error: fit.covariance_error,
            latent: fit.latent,
            groups: Some(GroupFits { errors: errors.collect(), shares: fit.group_shares }),
        };

        Model {
            iterations: fit.iterations,
            converged: fit.converged,
            squares: fit.squares,
            padding: fit.padding,
            warnings: Vec::from_iter(fit.restarted.then_some(Warning::Restarted)),
            component_variance: Some(fit.component_variance),
            ..Model::new(fit.projection, Details::Mcca(details), Some(self.stopping()))
        }
    }
}
