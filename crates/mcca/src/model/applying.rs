//! What a model does with samples and cores: which mean it takes, and what it warns of.

use mcca_core::{Centring, Control, Residual};
use mcca_npz::Archive;

use super::fitted::Model;
use super::mapped_batch::Operation;
use super::mapping::{Centre, MARK, Mapping, POOLED};
use crate::axes::DimensionNames;
use crate::error::{Error, Result};
use crate::passes::{Pass, Score};
use crate::settings::MISSING;
use crate::source::{Holding, Source};
use crate::stream::Stream;
use crate::warning::Warning;

impl Model {
    /// Maps samples `(P_1, ..., P_M)` to cores `(R_1, ..., R_M)`. Modes and places are matched by name.
    pub fn transform<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        self.of_samples(samples, centre, Operation::Cores)
    }

    /// Maps each sample to the squared error of its reconstruction, in the data's units.
    pub fn residuals<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        self.of_samples(samples, centre, Operation::Residuals)
    }

    /// Maps each sample to itself with its gaps filled, in its own shape and order. Observed values
    /// stay as they are. Only a model that was fitted with [`Missing::Fill`](crate::Missing) can.
    pub fn fill<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        if self.filler.is_none() {
            let reason = "the model has no filler, which imputes missing values, since this setting was not \"fill\" when it was fitted; fit it again with \"fill\"";
            return Err(Error::setting(MISSING, reason));
        }
        let mut mapping = self.of_samples(samples, centre, Operation::Filled)?;
        if samples.shape().iter().product::<usize>() != mapping.samples.width() {
            let reason =
                "the samples have places that the model lacks and cannot fill; leave those out";
            return Err(samples.locate_error(mcca_core::Error::Inconsistent(reason.into()).into()));
        }
        if let count @ 1.. = self.projection.always_missing().len() {
            mapping.warnings.push(Warning::NeverObserved(count));
        }
        Ok(mapping)
    }

    /// The sums of RER and of the explained variance for any samples, in one pass. Samples without a
    /// group of the model's are centred on the pooled mean. Only observed values count.
    pub fn score(&self, source: &Source, control: &Control) -> Result<Residual> {
        let projection =
            if source.is_labelled() { self.projection.clone() } else { self.projection.pooled() };
        let score = Score { projection, filler: self.filler.clone() };
        let scores = score.run(&self.aligned(source)?, control);
        Ok(scores.map_err(|error| source.locate_error(error))?.sums)
    }

    /// The samples with their gaps filled and their values divided by the model's scales. They keep
    /// their means, so that methods with different centrings can be compared on the same values.
    #[doc(hidden)]
    pub fn preprocessed<'a>(&'a self, source: &Source<'a>) -> Result<Source<'a>> {
        let always_missing = self.projection.always_missing();
        if self.filler.is_none() && self.projection.scales().is_none() && always_missing.is_empty()
        {
            return Ok(source.clone());
        }
        let samples = self.aligned(source)?;
        let samples = samples.mapped(&samples.shape, move |chunk| {
            self.projection.set_always_missing(&mut chunk.values, 0.0);
            if let Some(filler) = &self.filler {
                filler.fill_chunk(chunk)?;
            }
            let scales = self.projection.scales().into_iter().flatten().cycle();
            for (value, scale) in chunk.values.iter_mut().zip(scales) {
                *value /= scale;
            }
            Ok(())
        });
        Ok(source.with_stream(samples))
    }

    /// The samples of `source` with their modes and places in the model's order.
    pub(crate) fn aligned<'a>(&self, source: &Source<'a>) -> Result<Stream<'a>> {
        let (samples, _) = source.aligned_with(
            self.projection.shape(),
            &self.dimension_names,
            Holding::Samples,
            &mut Vec::new(),
        )?;
        Ok(samples)
    }

    fn of_samples<'a>(
        &'a self,
        samples: &'a Source<'a>,
        centre: Centre,
        operation: Operation,
    ) -> Result<Mapping<'a>> {
        let mut warnings = Vec::from_iter(self.from_covariances.then_some(Warning::NoMeans));
        let (stream, order) = samples.aligned_with(
            self.projection.shape(),
            &self.dimension_names,
            Holding::Samples,
            &mut warnings,
        )?;
        if centre == Centre::Model {
            warnings.extend(self.other_centring(samples, operation));
        }
        let centre = if samples.is_labelled() { centre } else { Centre::Pooled };
        Ok(Mapping { warnings, order, ..self.mapping(samples, stream, centre, operation) })
    }

    /// Maps cores back to samples. Without a `centre`, it is the one that a file of cores was
    /// written with, and otherwise the model's.
    pub fn reconstruct<'a>(
        &'a self,
        cores: &'a Source<'a>,
        centre: Option<Centre>,
    ) -> Result<Mapping<'a>> {
        let (stream, _) = cores.aligned_with(
            &self.projection.ranks(),
            &DimensionNames::default(),
            Holding::Cores,
            &mut Vec::new(),
        )?;
        let archive =
            cores.inputs().first().and_then(|input| Archive::at(input.place().clone()).ok());
        let comment = archive.as_ref().map_or(&[][..], Archive::comment);
        let mark = String::from_utf8_lossy(comment);
        let marked = mark.starts_with(MARK);
        let pooled = marked && mark.ends_with(POOLED) || !cores.is_labelled();
        let assumes_group_means =
            centre.is_none() && !marked && !pooled && self.has_several_means();
        let centre = centre.unwrap_or(if pooled { Centre::Pooled } else { Centre::Model });
        let mut mapping = Mapping {
            assumes_group_means,
            ..self.mapping(cores, stream, centre, Operation::Restored)
        };
        let own_mark = if marked { mapping.mark() } else { String::new() };
        if marked && own_mark != mark {
            let same_model = mark.trim_end_matches(POOLED) == own_mark.trim_end_matches(POOLED);
            mapping.warnings.push(if same_model {
                Warning::OtherCentring
            } else {
                Warning::OtherModel
            });
        }
        if centre == Centre::Model {
            mapping.warnings.extend(self.other_centring(cores, Operation::Restored));
        }
        Ok(mapping)
    }

    fn mapping<'a>(
        &'a self,
        source: &'a Source<'a>,
        samples: Stream<'a>,
        centre: Centre,
        operation: Operation,
    ) -> Mapping<'a> {
        let projection = &self.projection;
        let pooled = centre == Centre::Pooled && self.has_several_means();
        Mapping {
            model: self,
            projection: if pooled { projection.pooled() } else { projection.clone() },
            source,
            samples,
            shape: match operation {
                Operation::Cores => projection.ranks(),
                Operation::Restored => projection.shape().into(),
                Operation::Residuals => Vec::new(),
                Operation::Filled => source.shape().into(),
            },
            operation,
            order: None,
            residuals: false,
            pooled,
            assumes_group_means: false,
            control: Control::default(),
            warnings: Vec::new(),
        }
    }

    /// Whether a sample's core depends on which group it is said to be in.
    fn has_several_means(&self) -> bool {
        let means = self.projection.means();
        means.centring() == Centring::Group && means.names().len() > 1 && !self.from_covariances
    }

    /// The warning for samples that get the pooled mean where others get their group's.
    fn other_centring(&self, source: &Source, operation: Operation) -> Option<Warning> {
        let unknown = source.names().iter().filter(|name| !self.projection.means().contains(name));
        let unknown: Vec<_> = unknown.cloned().collect();
        match (source.is_labelled(), operation) {
            _ if !self.has_several_means() => None,
            (true, _) if unknown.is_empty() => None,
            (true, Operation::Filled) => Some(Warning::FilledAsPooled(unknown)),
            (true, _) => Some(Warning::UnknownGroups(unknown)),
            (false, Operation::Filled) => None,
            (false, _) => Some(Warning::Unlabelled),
        }
    }
}
