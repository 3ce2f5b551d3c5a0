//! The one place where a method meets a source.

use std::borrow::Cow;

use baselines::{Cca, CcaStatistics, Mpca, Pca};
use mcca_core::{Mcca, MccaFit, Projection};
use ndarray::Array2;

use crate::diagnosis;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::{Details, GroupFits, MccaDetails, Model};
use crate::setting::Setting;
use crate::settings::{Settings, Size};
use crate::source::Source;
use crate::statistics::Statistics;
use crate::warning::Warning;

impl Settings {
    /// Fits a model. Samples are streamed, and a last pass over them scores it.
    ///
    /// Statistics serve MCCA, give MPCA's start, and serve PCA and CCA if the samples have one mode.
    pub fn fit(&self, source: &Source) -> Result<Model> {
        self.check_source(source)?;
        let size = self.size_for(source);
        let fit = || {
            let model = match source.samples().ok() {
                Some(samples) if !self.standardise && self.method == Method::Mpca => {
                    self.baseline(Details::Mpca, self.mpca(&size).fit_samples(samples)?)
                }
                Some(samples) if !self.standardise && self.method == Method::Pca => {
                    self.baseline(Details::Pca, self.pca(&size).fit_samples(samples)?)
                }
                _ => self.fit_through_statistics(source, &size)?,
            };
            self.with_samples(described(model, source), source)
        };
        fit().map_err(|error| source.blame(error))
    }

    /// The same by way of the source's statistics, which are returned too, so that those of later
    /// samples can be merged in. It serves the methods that statistics serve.
    pub fn fit_with_statistics(&self, source: &Source) -> Result<(Model, Statistics)> {
        self.check_source(source)?;
        let statistics = source.statistics(&self.control)?;
        let model = self.fit(&Source::from(&statistics))?;
        Ok((self.with_samples(model, source)?, statistics))
    }

    /// Fits samples that lie on other machines, whose merged `statistics` are here. Only MPCA needs
    /// more: for each update, `scatter` gets the model so far and a mode, and returns the sum of
    /// [`Model::scatter`] over all parts of the samples.
    pub fn fit_remotely<E: From<Error>>(
        &self,
        statistics: &Source,
        mut scatter: impl FnMut(&Model, usize) -> std::result::Result<Array2<f64>, E>,
    ) -> std::result::Result<Model, E> {
        if self.method != Method::Mpca || statistics.shape().len() == 1 {
            return Ok(self.fit(statistics)?);
        }
        self.check_source(statistics)?;
        let merged = statistics.merged(false, &self.control)?;
        let mut failure = None;
        let mpca = self.mpca(&self.size_for(statistics));
        let fit = mpca.fit_remotely(&merged, |projection, k| {
            let so_far = Model::new(projection.clone(), Details::Mpca, Some(self.stopping()));
            scatter(&so_far, k).map_err(|error| {
                failure = Some(error);
                Error::Cancelled
            })
        });
        let fit = fit.map_err(|error| failure.unwrap_or_else(|| error.into()))?;
        Ok(described(self.baseline(Details::Mpca, fit), statistics))
    }

    /// Adds what only samples can tell, if the source has them.
    fn with_samples(&self, mut model: Model, source: &Source) -> Result<Model> {
        if source.samples().is_err() {
            return Ok(model);
        }
        if self.method.is_common() {
            model.warnings.extend(diagnosis::like_covariances(source, &self.control));
        }
        model.scored(source, &self.control)
    }

    /// The size that was set, or every direction. Flattened samples span no more directions than
    /// there are samples.
    fn size_for(&self, source: &Source) -> Size {
        let bounded = !self.method.keeps_modes() && !source.is_covariances();
        let most = if bounded { source.counts().iter().sum() } else { usize::MAX };
        let full = self.method.sizes(source.shape()).into_iter().map(|size| size.min(most));
        self.size.clone().unwrap_or_else(|| Size::Ranks(full.collect()))
    }

    fn check_source(&self, source: &Source) -> Result<()> {
        self.check_shape(source.shape())?;
        let reason = if source.is_covariances() && !self.method.is_common() {
            "covariances alone serve MCCA and CCA; the other methods need the samples"
        } else if source.statistics_have_modes() && !self.method.keeps_modes() {
            &format!(
                "statistics of several modes serve MCCA and MPCA; PCA and CCA need the samples, or \
                 statistics that were taken with the shape {}",
                source.shape().iter().product::<usize>()
            )
        } else {
            return Ok(());
        };
        Err(Error::setting(Setting::Method, reason))
    }

    fn fit_through_statistics(&self, source: &Source, size: &Size) -> Result<Model> {
        let shape = source.shape();
        let flattened =
            !self.method.keeps_modes() || self.standardise && self.method != Method::Mcca;
        if self.method == Method::Cca {
            self.cca(1).check(shape, source.counts())?;
        }
        let mut statistics = source.merged(flattened, &self.control)?;
        if !self.standardise {
            return self.fit_statistics(statistics, shape, size);
        }
        let means = statistics.means()?.centred(self.centring_in_use());
        let scales = statistics.to_mut().standardise(self.centring_in_use())?;
        let model = self.fit_statistics(statistics, shape, size)?;
        let projection = Projection::new(means, model.projection.bases().into())?;
        Ok(Model { projection: projection.with_scales(scales)?, ..model })
    }

    fn fit_statistics(
        &self,
        statistics: Cow<mcca_core::Statistics>,
        shape: &[usize],
        size: &Size,
    ) -> Result<Model> {
        // MCCA and CCA centre on the groups' means, as `ranks_for_variance` does.
        let ranks = || match size {
            Size::Ranks(ranks) => Ok(ranks.clone()),
            Size::Variance(share) => statistics.ranks_for_variance(*share),
        };
        Ok(match self.method {
            Method::Mcca => self.common(self.mcca(ranks()?).fit_statistics(&statistics)?),
            Method::Mpca => {
                self.baseline(Details::Mpca, self.mpca(size).fit_statistics(&statistics)?)
            }
            Method::Cca => {
                let cca = self.cca(ranks()?[0]);
                let data = CcaStatistics::from_statistics(statistics.into_owned(), shape)?;
                self.baseline(Details::Cca, cca.fit_statistics(&data)?)
            }
            Method::Pca => {
                let mut fit = self.pca(size).fit_statistics(&statistics)?;
                let means = fit.projection.means().clone().reshaped(shape)?;
                fit.projection = Projection::new(means, fit.projection.bases().into())?;
                self.baseline(Details::Pca, fit)
            }
        })
    }

    fn mcca(&self, ranks: Vec<usize>) -> Mcca {
        Mcca::new(ranks)
            .init(self.init.unwrap_or_default())
            .seed(self.seed)
            .update(self.update.unwrap_or_default())
            .weights(self.weights.unwrap_or_default())
            .tolerance(self.stopping().tolerance)
            .max_iterations(self.stopping().max_iterations)
            .control(self.control.clone())
    }

    fn mpca(&self, size: &Size) -> Mpca {
        let mpca = match size {
            Size::Ranks(ranks) => Mpca::new(&**ranks),
            Size::Variance(share) => Mpca::for_variance(*share),
        };
        mpca.centring(self.centring_in_use())
            .tolerance(self.stopping().tolerance)
            .max_iterations(self.stopping().max_iterations)
            .control(self.control.clone())
    }

    fn cca(&self, rank: usize) -> Cca {
        Cca::new(rank)
            .tolerance(self.stopping().tolerance)
            .max_iterations(self.stopping().max_iterations)
            .control(self.control.clone())
    }

    fn pca(&self, size: &Size) -> Pca {
        let pca = match size {
            Size::Ranks(ranks) => Pca::new(ranks[0]),
            Size::Variance(share) => Pca::for_variance(*share),
        };
        pca.centring(self.centring_in_use()).control(self.control.clone())
    }

    fn baseline(&self, details: Details, fit: baselines::Fit) -> Model {
        let stopping = self.method.default_tolerance().map(|_| self.stopping());
        Model {
            iterations: fit.iterations,
            converged: fit.converged,
            warnings: diagnosis::padding(&fit.padding, &fit.projection.ranks()),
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
        let mut warnings = diagnosis::padding(&fit.padding, &fit.projection.ranks());
        warnings.extend(fit.restarted.then_some(Warning::Restarted));
        Model {
            iterations: fit.iterations,
            converged: fit.converged,
            warnings,
            component_variance: Some(fit.component_variance),
            ..Model::new(fit.projection, Details::Mcca(details), Some(self.stopping()))
        }
    }
}

/// Adds what the source knows, and the warnings that the whole model gives.
fn described(mut model: Model, source: &Source) -> Model {
    model.columns = source.columns().map(Into::into);
    model.from_covariances = source.is_covariances();
    if let (None, Some([shares])) = (model.explained_variance, model.component_variance()) {
        model.explained_variance = Some(shares.iter().sum::<f64>().min(1.0));
    }
    let one_group = model.method().is_common() && !source.is_labelled();
    model.warnings.extend(one_group.then_some(Warning::OneGroup));
    model.warnings.extend(diagnosis::of(&model));
    model
}
