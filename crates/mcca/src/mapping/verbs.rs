//! What a model does with samples and cores: which mean it takes, and what it warns of.

use datasets::numpy::Archive;
use mcca_core::{Centring, Control};

use super::{Centre, MARK, Mapping, Output, POOLED};
use crate::axes::Naming;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::setting::MISSING;
use crate::source::{Source, Stream};
use crate::warning::Warning;

impl Model {
    /// Maps samples `(P_1, ..., P_M)` to cores `(R_1, ..., R_M)`. Modes and places are matched by name.
    pub fn transform<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        self.of_samples(samples, centre, Output::Cores)
    }

    /// Maps each sample to the squared error of its reconstruction, in the data's units.
    pub fn residuals<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        self.of_samples(samples, centre, Output::Residuals)
    }

    /// Maps each sample to itself with its gaps filled, in its own shape and order. Observed values
    /// stay as they are. Only a model that was fitted with [`Missing::Fill`](crate::Missing) can.
    pub fn fill<'a>(&'a self, samples: &'a Source<'a>, centre: Centre) -> Result<Mapping<'a>> {
        let Some(filler) = &self.filler else {
            let reason = "it was not \"fill\" when the model was fitted, so the model has no filler; fit it again so";
            return Err(Error::setting(MISSING, reason));
        };
        let mut mapping = self.of_samples(samples, centre, Output::Filled)?;
        if samples.shape().iter().product::<usize>() != mapping.samples.width() {
            let reason =
                "the samples have places that the model lacks and cannot fill; leave those out";
            return Err(samples.blame(mcca_core::Error::Inconsistent(reason.into()).into()));
        }
        mapping
            .warnings
            .extend(Some(filler.unknown()).filter(|&count| count > 0).map(Warning::NeverObserved));
        Ok(mapping)
    }

    fn of_samples<'a>(
        &'a self,
        samples: &'a Source<'a>,
        centre: Centre,
        output: Output,
    ) -> Result<Mapping<'a>> {
        let mut warnings = Vec::from_iter(self.from_covariances.then_some(Warning::NoMeans));
        let (stream, order) =
            samples.conformed(self.projection.shape(), &self.naming, false, &mut warnings)?;
        if centre == Centre::Model {
            warnings.extend(self.other_centring(samples, output));
        }
        let centre = if samples.is_labelled() { centre } else { Centre::Pooled };
        Ok(Mapping { warnings, order, ..self.mapping(samples, stream, centre, output) })
    }

    /// Maps cores back to samples. Without a `centre`, it is the one that a file of cores was
    /// written with, and otherwise the model's.
    pub fn reconstruct<'a>(
        &'a self,
        cores: &'a Source<'a>,
        centre: Option<Centre>,
    ) -> Result<Mapping<'a>> {
        let (stream, _) =
            cores.conformed(&self.projection.ranks(), &Naming::default(), true, &mut Vec::new())?;
        let archive =
            cores.inputs().first().and_then(|input| Archive::at(input.place().clone()).ok());
        let mark = archive
            .map_or(String::new(), |archive| String::from_utf8_lossy(archive.comment()).into());
        let marked = mark.starts_with(MARK);
        let pooled = marked && mark.ends_with(POOLED) || !cores.is_labelled();
        let assumed = centre.is_none() && !marked && !pooled && self.has_several_means();
        let centre = centre.unwrap_or(if pooled { Centre::Pooled } else { Centre::Model });
        let mut mapping =
            Mapping { assumed, ..self.mapping(cores, stream, centre, Output::Restored) };
        if let Some(own) = marked.then(|| mapping.mark()).filter(|own| *own != mark) {
            let same_model = mark.trim_end_matches(POOLED) == own.trim_end_matches(POOLED);
            mapping.warnings.push(if same_model {
                Warning::OtherCentring
            } else {
                Warning::OtherModel
            });
        }
        if centre == Centre::Model {
            mapping.warnings.extend(self.other_centring(cores, Output::Restored));
        }
        Ok(mapping)
    }

    fn mapping<'a>(
        &'a self,
        source: &'a Source<'a>,
        samples: Stream<'a>,
        centre: Centre,
        output: Output,
    ) -> Mapping<'a> {
        let projection = &self.projection;
        let pooled = centre == Centre::Pooled && self.has_several_means();
        Mapping {
            model: self,
            projection: if pooled { projection.pooled() } else { projection.clone() },
            source,
            samples,
            shape: match output {
                Output::Cores => projection.ranks(),
                Output::Restored => projection.shape().into(),
                Output::Residuals => Vec::new(),
                Output::Filled => source.shape().into(),
            },
            output,
            order: None,
            residuals: false,
            pooled,
            assumed: false,
            control: Control::default(),
            warnings: Vec::new(),
        }
    }

    fn has_several_means(&self) -> bool {
        let means = self.projection.means();
        means.centring() == Centring::Group && means.names().len() > 1 && !self.from_covariances
    }

    /// The warning for samples that get the pooled mean where others get their group's.
    fn other_centring(&self, source: &Source, output: Output) -> Option<Warning> {
        let unknown = source.names().iter().filter(|name| !self.projection.means().contains(name));
        let unknown: Vec<_> = unknown.cloned().collect();
        match (source.is_labelled(), output) {
            _ if !self.has_several_means() => None,
            (true, _) if unknown.is_empty() => None,
            (true, Output::Filled) => Some(Warning::FilledAsPooled(unknown)),
            (true, _) => Some(Warning::UnknownGroups(unknown)),
            (false, Output::Filled) => None,
            (false, _) => Some(Warning::Unlabelled),
        }
    }
}
