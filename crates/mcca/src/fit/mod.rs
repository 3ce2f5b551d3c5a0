//! A fit in four stages: prepare, size, fit and finish.

mod checks;
mod finish;
mod folds;
mod methods;
mod ranks;
mod rotation;

use mcca_core::Size;
use mcca_linalg::ScatterMatrix;
use ndarray::Array2;

pub(crate) use self::ranks::squares;
pub use self::ranks::{RankChoice, RankTable};
pub use self::rotation::Rotation;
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
        let model = self.fit_rotated(&mut data, &size)?;
        self.finish(model, &data)
    }

    fn fit_rotated(&self, data: &mut Prepared, size: &Size) -> Result<Model> {
        let scatters = self.scatters_for_rotation(data)?;
        self.rotate_model(self.fit_method(data, size)?, &scatters)
    }

    /// They are taken first, since a method uses up the statistics. Without a rotation there are none.
    fn scatters_for_rotation(&self, data: &mut Prepared) -> Result<Vec<ScatterMatrix>> {
        match self.rotation.unwrap_or_default() {
            Rotation::None => Ok(Vec::new()),
            _ => Ok(data.scatters()?.1),
        }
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
    #[doc(hidden)]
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
        let scatters = self.scatters_for_rotation(&mut data)?;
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
        let model = self.rotate_model(self.baseline(crate::Details::Mpca, fit), &scatters)?;
        Ok(self.finish(model, &data)?)
    }
}
