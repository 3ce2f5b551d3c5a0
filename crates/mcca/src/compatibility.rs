//! What is kept only for earlier releases: functions that 0.2 promised and that no front calls any
//! more, and the migration of pickles of 0.3. Samples on other machines are now fitted through
//! [`Workers`](crate::Workers).

use mcca_core::{Centring, Control, Means, Projection};
use ndarray::Array2;

use crate::always_missing::AlwaysMissing;
use crate::error::{Error, Result};
use crate::fit::{Solution, choose_ranks, measure, preprocess, rotate};
use crate::method::Method;
use crate::model::{Details, Model};
use crate::passes::{ModeScatter, Pass};
use crate::plan::Plan;
use crate::settings::{Setting, Settings};
use crate::source::Source;
use crate::statistics::Statistics;

#[doc(hidden)]
impl Settings {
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
        let plan = Plan::new(self, statistics)?;
        let (data, sufficient) = preprocess(&plan, statistics, None)?;
        let (size, _) = choose_ranks(&plan, &data, &sufficient)?;
        let mpca = plan.mpca(size);
        let pooled = sufficient.pooled()?;
        // The caller's error has no place in ours, so it waits here while the sweeps are cancelled.
        let mut failure = None;
        let fit = mpca.fit_pooled_remotely(&pooled, |projection: &Projection, k| {
            let model_so_far = Model::new(projection.clone(), Details::Mpca, plan.stopping());
            scatter(&model_so_far, k).map_err(|error| {
                failure = Some(error);
                Error::Cancelled
            })
        });
        let fit = fit.map_err(|error| failure.unwrap_or_else(|| error.into()))?;
        let mut solution = Solution::of_baseline(Details::Mpca, fit);
        rotate(&plan, &mut solution, &pooled)?;
        Ok(measure(&plan, &data, solution)?)
    }
}

#[doc(hidden)]
impl Model {
    /// The scatter of mode `k`, `(P_k, P_k)`, of what the model keeps of some samples in its other
    /// modes. This is a worker's part in [`Settings::fit_remotely`].
    pub fn scatter(&self, k: usize, source: &Source, control: &Control) -> Result<Array2<f64>> {
        let pass = ModeScatter { projection: self.projection.clone(), mode: k };
        pass.run(&self.aligned(source)?, control).map_err(|error| source.locate_error(error))
    }

    /// Marks the values at these `indices` as always missing. Python of release 0.3 fitted such values as
    /// constants, and kept their mask beside the model.
    pub fn with_always_missing(self, indices: Vec<usize>) -> Result<Self> {
        Ok(Self { projection: self.projection.with_always_missing(indices)?, ..self })
    }

    /// Gives a model under global centring the groups of these `names` and `counts`. They have no
    /// part in its fit, so its statistics can be taken without labels, which makes them far smaller.
    pub fn with_groups(self, names: Vec<String>, counts: Vec<usize>) -> Result<Self> {
        let means = self.projection.means();
        if means.centring() != Centring::Global {
            return Err(Error::setting(Setting::Centring, "only a global mean serves any groups"));
        }
        let means = means.shared_by(names, counts)?;
        let measures = self.measures.without_groups();
        Ok(Self { projection: self.projection.with_means(means)?, measures, ..self })
    }
}

#[doc(hidden)]
impl Statistics {
    /// Marks the constant values at these `indices` as always missing, which moves their means to 0.
    pub fn with_always_missing(self, indices: Vec<usize>) -> Result<Self> {
        let means = self.moments.means()?;
        let width = means.pooled().len();
        mcca_core::checks::check_always_missing(&indices, width)?;
        let always_missing = AlwaysMissing(indices.into());
        let mut values = means.values().to_owned();
        for (at, value) in values.iter_mut().enumerate() {
            if always_missing.contains(at % width) {
                *value = 0.0;
            }
        }
        let means =
            Means::new(means.names().into(), means.counts().into(), values, Centring::Group)?;
        let blocks: Vec<Vec<_>> =
            (0..means.shape().len()).map(|k| self.moments.blocks(k).collect()).collect();
        let views: Vec<Vec<_>> =
            blocks.iter().map(|mode| mode.iter().map(|block| block.view()).collect()).collect();
        let moments = mcca_core::Statistics::from_blocks(&means, &views, Default::default())?;
        Ok(Self { moments: moments.with_varying(self.moments.varies()), always_missing, ..self })
    }
}
