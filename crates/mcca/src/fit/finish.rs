//! The last stage: the model of the prepared samples becomes that of the source, with its measures.

use mcca_core::{Centring, Residual};
use mcca_linalg::precision::CANCELLED;
use mcca_linalg::squared_norm;

use crate::diagnosis;
use crate::error::Result;
use crate::model::Model;
use crate::prepare::{Prepared, Steps};
use crate::settings::Settings;
use crate::source::Content;
use crate::task::{Work, part};
use crate::warning::Warning;

impl Settings {
    pub(super) fn finish(&self, model: Model, data: &Prepared) -> Result<Model> {
        let held_out = self.folds.map(|folds| self.hold_out(&model, data, folds)).transpose()?;
        let mut model = Model { held_out, ..in_the_sources_terms(model, data)? };
        model.standardised_mode = self.scaled_mode();
        self.score(&mut model, data)?;
        self.diagnose(&mut model, data)?;
        Ok(model)
    }

    /// Without a pass, only a single basis tells its explained variance, and only if no value is missing.
    fn score(&self, model: &mut Model, data: &Prepared) -> Result<()> {
        let filler = data.steps.filler.clone();
        let scored = matches!(
            data.source.content,
            Content::Samples { .. } | Content::Remote { scored: true, .. }
        );
        if scored || filler.is_some() {
            let sums = match implied_sums(model).filter(|_| filler.is_none()) {
                Some(sums) => sums,
                None => part!(
                    Residual,
                    data.run_after(Steps::default(), Work::Score(model.projection.clone(), filler))
                ),
            };
            model.rer = Some(sums.rer()?);
            model.explained_variance = Some(sums.explained_variance()?);
        } else if let Some([shares]) = model.component_variance() {
            model.explained_variance = Some(shares.iter().sum::<f64>().min(1.0));
        }
        Ok(())
    }

    fn diagnose(&self, model: &mut Model, data: &Prepared) -> Result<()> {
        let source = data.source;
        let one_group = self.method.is_common() && !source.is_labelled();
        let mut warnings = diagnosis::padding(model);
        warnings.append(&mut model.warnings);
        warnings.extend(one_group.then_some(Warning::OneGroup));
        warnings.extend(data.gaps.iter().flat_map(|gaps| diagnosis::of_gaps(gaps, model)));
        warnings.extend(diagnosis::of(model));
        if source.stream().is_some() {
            warnings.extend(diagnosis::like_covariances(source, self.method, &self.control)?);
        }
        model.warnings = warnings;
        Ok(())
    }
}

/// What a pass would give, if the model has one basis and no scales, and loses more than rounding.
fn implied_sums(model: &Model) -> Option<Residual> {
    let [shares] = model.component_variance()? else { return None };
    let lost = 1.0 - shares.iter().sum::<f64>();
    let variance: f64 = model.squares[0].iter().sum();
    let means = model.projection.means();
    let of_means =
        means.each().zip(means.counts()).map(|(mean, &count)| count as f64 * squared_norm(mean));
    let mut sums = Residual::default();
    sums.error = lost * variance;
    sums.norm = variance + of_means.sum::<f64>();
    sums.unexplained = sums.error;
    sums.variance = variance;
    (lost >= CANCELLED && model.projection.scales().is_none()).then_some(sums)
}

/// Gives the model the source's shape, groups, units and names.
fn in_the_sources_terms(mut model: Model, data: &Prepared) -> Result<Model> {
    let source = data.source;
    let mut means = model.projection.means().clone();
    if let Some(scaling) = &data.steps.scaling {
        means = scaling.means.clone();
        model.projection = model.projection.with_scales(scaling.scales.clone())?;
        for (padding, shares) in
            model.padding.iter_mut().zip(model.component_variance.iter().flatten())
        {
            *padding = scaling.count_rounding(shares).max(*padding);
        }
    }
    if means.centring() == Centring::Global {
        means = means.shared_by(source.names().into(), source.counts().into())?;
    }
    model.projection = model.projection.with_means(means.reshaped(source.shape())?)?;
    model.naming = source.naming.clone();
    if let Some(gaps) = &data.gaps {
        let means = model.projection.means();
        let values = means.samples() as f64 * means.pooled().len() as f64;
        model.missing_share = Some(gaps.count() as f64 / values);
        model.filler = Some(gaps.filler.clone());
    }
    model.from_covariances = source.is_covariances();
    let means = model.projection.means();
    let divisor = if model.from_covariances { means.samples() } else { means.freedom().max(1) };
    model.total_variance = Some(model.squares[0].iter().sum::<f64>() / divisor as f64)
        .filter(|total| total.is_finite());
    Ok(model)
}
