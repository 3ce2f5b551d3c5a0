//! A fit in four stages: prepare, size, fit and finish.

mod checks;
mod finish;
mod methods;

use mcca_core::Size;
use ndarray::Array2;

use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::Model;
use crate::prepare::Prepared;
use crate::settings::Settings;
use crate::source::Source;
use crate::statistics::Statistics;

impl Settings {
    /// Fits a model. Samples are streamed, and a last pass over them scores it.
    ///
    /// Statistics serve MCCA, give MPCA's start, and serve PCA and CCA if the samples have one mode.
    pub fn fit(&self, source: &Source) -> Result<Model> {
        self.check_source(source)?;
        self.confined(source, || self.stages(source, None))
    }

    fn stages(&self, source: &Source, known: Option<&mcca_core::Statistics>) -> Result<Model> {
        let mut data = self.prepare(source, known)?;
        let size = self.size(&mut data)?;
        let model = self.fit_method(&mut data, &size)?;
        self.finish(model, &data)
    }

    fn size(&self, data: &mut Prepared) -> Result<Size> {
        Ok(self.size.clone().unwrap_or_else(|| Size::Ranks(self.full_ranks(data.source))))
    }

    /// Fits by way of the source's statistics, which are returned too, so that those of later
    /// samples can be merged in. It serves the methods that statistics serve.
    pub fn fit_with_statistics(&self, source: &Source) -> Result<(Model, Statistics)> {
        self.check_source(source)?;
        let statistics = source.statistics(&self.control)?;
        self.check_method(&Source::from(&statistics))?;
        let known = (!self.needs_samples(source.shape())).then_some(&statistics.moments);
        let model = self.confined(source, || self.stages(source, known))?;
        Ok((model, statistics))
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
        let mut data = self.prepare(statistics, Some(&merged))?;
        let mut failure = None;
        let fit = self.mpca(&self.size(&mut data)?).fit_remotely(&merged, |projection, k| {
            let so_far =
                Model::new(projection.clone(), crate::Details::Mpca, Some(self.stopping()));
            scatter(&so_far, k).map_err(|error| {
                failure = Some(error);
                Error::Cancelled
            })
        });
        let fit = fit.map_err(|error| failure.unwrap_or_else(|| error.into()))?;
        Ok(self.finish(self.baseline(crate::Details::Mpca, fit), &data)?)
    }
}
