//! A fitted model of any method.

use std::sync::Arc;

use baselines::Mpca;
use datasets::{Missing, Options};
use mcca_core::{Centring, Control, Init, Projection, Residual, Stopping, Update, Weights};
use ndarray::{Array2, Array3};

use crate::axes::{Axis, Naming};
use crate::error::{Error, Result};
use crate::fit::Rotation;
use crate::method::Method;
use crate::prepare::Filler;
use crate::setting::Setting;
use crate::source::{Source, Stream};
use crate::task::{Work, part};
use crate::warning::Warning;
use crate::words::{counted, describe, sizes};

/// Means and bases, how they were found, and how well they fit. What a file of an earlier release
/// does not hold is None.
///
/// ```
/// use mcca::{Centre, Method, Settings, Source};
///
/// let faces = mcca::bundled::orl()?;
/// let source = Source::from(&faces);
/// let model = Settings::new(Method::Mpca).ranks([8, 8]).fit(&source)?;
/// assert_eq!(model.residuals(&source, Centre::Model)?.collect()?.len(), 400);
/// for table in model.tables() {
///     table.write(std::io::sink())?;
/// }
/// # Ok::<(), mcca::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) projection: Projection,
    pub(crate) details: Details,
    pub(crate) stopping: Option<Stopping>,
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
    pub(crate) rer: Option<f64>,
    pub(crate) explained_variance: Option<f64>,
    pub(crate) component_variance: Option<Vec<Vec<f64>>>,
    pub(crate) total_variance: Option<f64>,
    pub(crate) naming: Naming,
    pub(crate) filler: Option<Arc<Filler>>,
    pub(crate) missing_share: Option<f64>,
    pub(crate) standardised_mode: Option<usize>,
    pub(crate) rotation: Option<Rotation>,
    pub(crate) held_out: Option<HeldOut>,
    pub(crate) from_covariances: bool,
    /// For each basis, how many of its last directions are padding, and each place's sum of
    /// squares. A file keeps neither.
    pub(crate) padding: Vec<usize>,
    pub(crate) squares: Vec<Vec<f64>>,
    pub(crate) warnings: Vec<Warning>,
}

/// A model's method, with what only that method has.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the method of its name")]
pub enum Details {
    Mcca(MccaDetails),
    Mpca,
    Cca,
    Pca,
}

/// What only MCCA has.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MccaDetails {
    /// The start that was asked for.
    pub init: Init,
    /// The update rule.
    pub update: Update,
    /// How much each group counted.
    pub weights: Weights,
    /// The seed of the random start.
    pub seed: u64,
    /// For each mode, the start's contraction ratio.
    pub alphas: Vec<f64>,
    /// The objective under the weights in use, as a share of its value at full rank: at the start,
    /// and after each sweep.
    pub objective: Vec<f64>,
    /// The share of all groups' squared covariances that the bases miss. The loudest groups own it.
    pub covariance_error: f64,
    /// For each mode, the groups' latent covariances V'SV, `(G, R_k, R_k)`.
    pub latent: Vec<Array3<f64>>,
    /// How each group fares.
    pub groups: Option<GroupFits>,
}

/// How well MCCA's bases describe each group, and how much each one counted. Both are 0 for a group
/// without variance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GroupFits {
    /// Each group's own covariance error, from 0 to 1.
    pub errors: Vec<f64>,
    /// Each group's share of the objective at full rank, under the weights in use.
    pub shares: Vec<f64>,
}

/// What refits with each fold held out have found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of folds, K.
    pub folds: usize,
    /// What the cores keep of the held-out samples about the fitted means.
    pub explained_variance: f64,
    /// The same for each group. None for one of a single sample, or without variance.
    pub groups: Vec<Option<f64>>,
    /// The same in each group's own bases, under group centring.
    pub own: Option<Vec<Option<f64>>>,
    /// For each basis, each direction's uncertainty in degrees, by the jackknife. It is at most 90.
    pub angles: Vec<Vec<f64>>,
}

impl GroupFits {
    /// The effective number of groups: one over the sum of the squared shares.
    pub fn effective(&self) -> f64 {
        self.shares.iter().map(|share| share * share).sum::<f64>().recip()
    }

    /// The mean error of the groups that have variance.
    pub fn mean_error(&self) -> f64 {
        self.errors.iter().sum::<f64>() / self.varying().count() as f64
    }

    /// The place of the group with the largest error; of several, the first.
    pub fn worst(&self) -> usize {
        self.varying().rev().max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b])).unwrap_or(0)
    }

    pub(crate) fn varying(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.errors.len()).filter(|&g| self.shares[g] > 0.0 || self.errors[g] > 0.0)
    }
}

impl Model {
    pub(crate) fn new(
        projection: Projection,
        details: Details,
        stopping: Option<Stopping>,
    ) -> Self {
        Self {
            projection,
            details,
            stopping,
            iterations: 0,
            converged: false,
            rer: None,
            explained_variance: None,
            component_variance: None,
            total_variance: None,
            naming: Naming::default(),
            filler: None,
            missing_share: None,
            standardised_mode: None,
            rotation: None,
            held_out: None,
            from_covariances: false,
            padding: Vec::new(),
            squares: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The method.
    pub fn method(&self) -> Method {
        match self.details {
            Details::Mcca(_) => Method::Mcca,
            Details::Mpca => Method::Mpca,
            Details::Cca => Method::Cca,
            Details::Pca => Method::Pca,
        }
    }

    /// The method, with what only it has.
    pub fn details(&self) -> &Details {
        &self.details
    }

    /// The details, if the method is MCCA.
    pub fn mcca(&self) -> Option<&MccaDetails> {
        if let Details::Mcca(details) = &self.details { Some(details) } else { None }
    }

    /// The means, the bases and any scales. It also transforms arrays in memory, and gives CR.
    pub fn projection(&self) -> &Projection {
        &self.projection
    }

    /// The stopping rule. None for PCA, which is exact.
    pub fn stopping(&self) -> Option<Stopping> {
        self.stopping
    }

    /// The number of sweeps.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the tolerance was met within the most iterations.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The reconstruction error rate of the fitted samples. None for a fit from statistics.
    pub fn rer(&self) -> Option<f64> {
        self.rer
    }

    /// The share of the centred samples' squared norm that their cores keep. None for a fit from
    /// statistics, unless it has a single basis.
    pub fn explained_variance(&self) -> Option<f64> {
        self.explained_variance
    }

    /// For each basis, each direction's share of the variance about the means in use.
    pub fn component_variance(&self) -> Option<&[Vec<f64>]> {
        self.component_variance.as_deref()
    }

    /// The names of a sample's values, if it was a row of a table.
    pub fn columns(&self) -> Option<&[String]> {
        self.naming.columns()
    }

    /// The names of the modes and their places, if any are known.
    pub fn axes(&self) -> Option<&[Axis]> {
        self.naming.axes()
    }

    pub(crate) fn axes_of_bases(&self) -> Vec<Axis> {
        self.naming.of_bases(self.projection.shape(), self.projection.bases().len())
    }

    /// The share of the fitted values that were missing. None unless it was fitted with [`Missing::Fill`],
    /// and so takes samples with gaps.
    pub fn missing_share(&self) -> Option<f64> {
        self.missing_share
    }

    /// The rotation, if one was asked for.
    pub fn rotation(&self) -> Option<Rotation> {
        self.rotation
    }

    /// The measures of the folds, if those were asked for.
    pub fn held_out(&self) -> Option<&HeldOut> {
        self.held_out.as_ref()
    }

    /// The mode whose places were given unit variance, counting from 1.
    pub fn standardised_mode(&self) -> Option<usize> {
        self.standardised_mode
    }

    /// The variance of a sample, summed over its values and in the units of the fit. Its divisor is the
    /// number of samples less that of the means. A direction's variance is its share of this.
    pub fn total_variance(&self) -> Option<f64> {
        self.total_variance
    }

    /// Whether it was fitted to covariances alone. Its means are then zero, and its counts one.
    pub fn is_from_covariances(&self) -> bool {
        self.from_covariances
    }

    /// What it was fitted to, such as "400 samples of 112x92 in 40 groups".
    #[doc(hidden)]
    pub fn describe_data(&self) -> String {
        let means = self.projection.means();
        match self.from_covariances {
            true => format!(
                "{} of {}",
                counted(means.names().len(), "covariance"),
                sizes(&[means.shape()[0]; 2])
            ),
            false => describe(means.counts(), means.shape()),
        }
    }

    /// Such as "standardised by channel", if it is.
    #[doc(hidden)]
    pub fn describe_scaling(&self) -> Option<String> {
        let mode = self.standardised_mode?;
        Some(match self.axes().and_then(|axes| axes[mode - 1].name.as_ref()) {
            _ if self.projection.shape().len() == 1 => "standardised".into(),
            Some(name) => format!("standardised by {name}"),
            None => format!("standardised by mode {mode}"),
        })
    }

    /// Such as "varimax rotation", if there was one.
    #[doc(hidden)]
    pub fn describe_rotation(&self) -> Option<String> {
        self.rotation
            .filter(|&rotation| rotation != Rotation::None)
            .map(|kind| format!("{kind} rotation"))
    }

    /// Why the fit may not be trusted. A file does not keep these.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// `options` for reading samples for this model: a table gives the model's columns alone, and
    /// an array of the model's shape is one sample. Gaps are let through if the model fills them.
    pub fn expecting(&self, mut options: Options) -> Options {
        options.expected_columns = self.columns().map(Into::into);
        if self.filler.is_some() {
            options.missing = Missing::Fill;
        }
        options.expected_shape = Some(self.projection.shape().into());
        options
    }

    /// The samples with their modes and places in the model's order.
    pub(crate) fn conformed<'a>(
        &self,
        source: &Source<'a>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Stream<'a>> {
        Ok(source.conformed(self.projection.shape(), &self.naming, false, warnings)?.0)
    }

    /// The samples with their gaps filled and their values divided by the model's scales. They keep
    /// their means, so that methods with different centrings can be compared on the same values.
    #[doc(hidden)]
    pub fn preprocessed<'a>(&'a self, source: &Source<'a>) -> Result<Source<'a>> {
        if self.filler.is_none() && self.projection.scales().is_none() {
            return Ok(source.clone());
        }
        let samples = self.conformed(source, &mut Vec::new())?;
        let samples = samples.stepped(&samples.shape, |chunk| {
            if let Some(filler) = &self.filler {
                filler.apply(chunk)?;
            }
            let scales = self.projection.scales().into_iter().flatten().cycle();
            for (value, scale) in chunk.values.iter_mut().zip(scales) {
                *value /= scale;
            }
            Ok(())
        });
        let mut source = source.clone();
        source.content =
            crate::source::Content::Samples { stream: samples, labelled: source.is_labelled() };
        Ok(source)
    }

    /// The sums of RER and of the explained variance for any samples, in one pass. Those without a
    /// group of the model's are centred on the pooled mean. Only observed values count.
    pub fn score(&self, source: &Source, control: &Control) -> Result<Residual> {
        let samples = self.conformed(source, &mut Vec::new())?;
        let projection =
            if source.is_labelled() { self.projection.clone() } else { self.projection.pooled() };
        let sums = Work::Score(projection, self.filler.clone()).run(&samples, control);
        Ok(part!(Residual, sums.map_err(|error| source.blame(error))))
    }

    /// Gives a model under global centring the groups of these `names` and `counts`. They have no
    /// part in its fit, so its statistics can be taken without labels, which makes them far smaller.
    #[doc(hidden)]
    pub fn with_groups(self, names: Vec<String>, counts: Vec<usize>) -> Result<Self> {
        let means = self.projection.means();
        if means.centring() != Centring::Global {
            return Err(Error::setting(Setting::Centring, "only a global mean serves any groups"));
        }
        let means = means.shared_by(names, counts)?;
        Ok(Self { projection: self.projection.with_means(means)?, ..self })
    }

    /// The scatter of mode `k`, `(P_k, P_k)`, of what the model keeps of some samples in its other
    /// modes. This is a worker's part in [`Settings::fit_remotely`](crate::Settings::fit_remotely).
    #[doc(hidden)]
    pub fn scatter(&self, k: usize, source: &Source, control: &Control) -> Result<Array2<f64>> {
        let samples = self.conformed(source, &mut Vec::new())?;
        Mpca::scatter(&self.projection, k, &samples, control).map_err(|error| source.blame(error))
    }
}
