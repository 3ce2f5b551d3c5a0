//! A fitted model of any method.

use std::sync::Arc;

use mcca_core::pass::Precision;
use mcca_core::{Projection, Stopping, Weights};
use mcca_readers::{Missing, Options};
use ndarray::{Array2, ArrayD};

use super::contrast::Contrast;
use super::measures::{
    Dimension, FEWEST_SUBJECTS, HeldOut, Layout, MOST_PAIRED_GROUPS, Measure, Measures, pairs_of,
};
use super::method_details::{Details, MccaDetails};
use crate::axes::{Axis, DimensionNames};
use crate::method::Method;
use crate::preprocessing::Filler;
use crate::settings::Rotation;
use crate::warning::Warning;
use crate::words::{counted, describe, sentence, sizes};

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
    pub(crate) measures: Measures,
    pub(crate) dimension_names: DimensionNames,
    pub(crate) filler: Option<Arc<Filler>>,
    pub(crate) standardised_mode: Option<usize>,
    pub(crate) rotation: Option<Rotation>,
    pub(crate) precision: Precision,
    /// The seed of the resamples and the permutations, if there were any.
    pub(crate) resampling_seed: Option<u64>,
    /// Sentences on what the tests left out or could not answer.
    pub(crate) test_notes: Vec<String>,
    /// Where the shapes of some pairs of groups differ, the clearest pair first.
    pub(crate) contrasts: Vec<Contrast>,
    pub(crate) from_covariances: bool,
    /// For each basis, how many of its last directions are padding. A file does not keep this.
    pub(crate) padding: Vec<usize>,
    pub(crate) warnings: Vec<Warning>,
    /// The text of the fit's warnings, if the model came from a file.
    pub(crate) saved_warnings: Vec<String>,
}

impl Model {
    /// A model that has nothing yet beyond its bases and its method.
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
            measures: Measures::default(),
            dimension_names: DimensionNames::default(),
            filler: None,
            standardised_mode: None,
            rotation: None,
            precision: Precision::Double,
            resampling_seed: None,
            test_notes: Vec::new(),
            contrasts: Vec::new(),
            from_covariances: false,
            padding: Vec::new(),
            warnings: Vec::new(),
            saved_warnings: Vec::new(),
        }
    }

    /// The arrays of any measure, if the model has it: one for each basis, or a single one. A number
    /// is an array without axes.
    pub fn measure(&self, measure: Measure) -> Option<Vec<ArrayD<f64>>> {
        let shapes = self.shapes(measure.layout());
        let arrays = shapes.into_iter().zip(self.measures.get(measure)?);
        let shaped = arrays.map(|(shape, values)| ArrayD::from_shape_vec(shape, values.clone()));
        Some(shaped.map(|array| array.expect("a measure has the values of its layout")).collect())
    }

    /// The shape of each array of a measure with this `layout`.
    pub(crate) fn shapes(&self, layout: Layout) -> Vec<Vec<usize>> {
        let groups = self.projection.means().names().len();
        let bases = self.projection.bases();
        let shape = |basis: &Array2<f64>| {
            let lengths = layout.dimensions().iter().flat_map(|dimension| match dimension {
                Dimension::Group => vec![groups],
                Dimension::Comparison => vec![groups * (groups - 1) / 2],
                Dimension::Pair => vec![self.tested_pairs().len()],
                Dimension::Mode => vec![self.projection.shape().len()],
                Dimension::Place => vec![basis.nrows()],
                Dimension::Direction | Dimension::OtherDirection => vec![basis.ncols()],
                Dimension::Core => self.projection.ranks(),
            });
            lengths.collect()
        };
        bases[..if layout.is_by_basis() { bases.len() } else { 1 }].iter().map(shape).collect()
    }

    /// The groups that have enough subjects to be tested, if the model knows their numbers.
    pub(crate) fn tested_groups(&self) -> Vec<usize> {
        let sizes = self.measures.get(Measure::GroupSubjects).map_or(&[][..], |sizes| &sizes[0]);
        (0..sizes.len()).filter(|&g| sizes[g] >= FEWEST_SUBJECTS as f64).collect()
    }

    /// The pairs of the tested groups, in the order of their measures. Too many groups have none.
    pub(crate) fn tested_pairs(&self) -> Vec<[usize; 2]> {
        let groups = self.tested_groups();
        let count = if groups.len() <= MOST_PAIRED_GROUPS { groups.len() } else { 0 };
        pairs_of(count).into_iter().map(|(one, other)| [groups[one], groups[other]]).collect()
    }

    /// The entry of `measure` for basis `k` at this `index`, such as `[g, r]`, if there is one.
    pub(crate) fn value<const N: usize>(
        &self,
        measure: Measure,
        k: usize,
        index: [usize; N],
    ) -> Option<f64> {
        // In every layout, each axis after the first is one of directions.
        let rank = self.projection.bases()[k].ncols();
        let at = index.into_iter().fold(0, |before, at| before * rank + at);
        Some(self.measures.get(measure)?[k][at]).filter(|value| !value.is_nan())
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
        self.measures.number(Measure::Rer)
    }

    /// The share of the centred samples' squared norm that their cores keep. None for a fit from
    /// statistics, unless it has a single basis.
    pub fn explained_variance(&self) -> Option<f64> {
        self.measures.number(Measure::ExplainedVariance)
    }

    /// For each basis, each direction's share of the variance about the means in use.
    pub fn component_variance(&self) -> Option<&[Vec<f64>]> {
        self.measures.get(Measure::ComponentVariance)
    }

    /// The names of a sample's values, if it was a row of a table.
    pub fn columns(&self) -> Option<&[String]> {
        self.dimension_names.columns()
    }

    /// The names of the modes and their places, if any are known.
    pub fn axes(&self) -> Option<&[Axis]> {
        self.dimension_names.axes()
    }

    /// The names along each basis. PCA and CCA have one basis, whose places are a sample's values.
    pub(crate) fn axes_of_bases(&self) -> Vec<Axis> {
        self.dimension_names.of_bases(self.projection.shape(), self.projection.bases().len())
    }

    /// The names along a `mode` of a sample. Without a mode, the places are all of a sample's values in C order.
    pub(crate) fn axis_of(&self, mode: Option<usize>) -> Axis {
        let shape = self.projection.shape();
        let bases = mode.map_or(1, |_| shape.len());
        self.dimension_names.of_bases(shape, bases).swap_remove(mode.unwrap_or(0))
    }

    /// The share of the fitted values that were missing. None unless it was fitted with [`Missing::Fill`],
    /// and so takes samples with gaps.
    pub fn missing_share(&self) -> Option<f64> {
        self.measures.number(Measure::MissingShare)
    }

    /// The rotation, if one was asked for.
    pub fn rotation(&self) -> Option<Rotation> {
        self.rotation
    }

    /// The precision that was asked for.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The measures of the folds, if those were asked for.
    pub fn held_out(&self) -> Option<&HeldOut> {
        self.measures.held_out()
    }

    /// For each basis, each direction's standard error as an angle in degrees. It comes from the
    /// resamples, or else from the folds. A direction is stable under [`FIRM_DEGREES`](crate::FIRM_DEGREES).
    pub fn direction_angles(&self) -> Option<&[Vec<f64>]> {
        self.measures.get(Measure::DirectionAngle)
    }

    /// Sentences on what the tests of the [`permutations`](crate::Settings::permutations) left out, and on
    /// why any of them has no p-value.
    pub fn test_notes(&self) -> &[String] {
        &self.test_notes
    }

    /// Gives a `warning` about the tests, and keeps it as a sentence beside their p-values.
    pub(crate) fn note_of_tests(&mut self, warning: Warning) {
        self.test_notes.push(sentence(&warning.problem()));
        self.warnings.push(warning);
    }

    /// Whether every basis spans its whole mode, so that any such bases would fit equally well.
    pub fn is_full_rank(&self) -> bool {
        self.projection.bases().iter().all(|basis| basis.is_square())
    }

    /// The seed of MCCA's random start, the resamples or the permutations. None for a fit that had no use for one.
    pub(crate) fn seed(&self) -> Option<u64> {
        self.mcca().map(|mcca| mcca.seed).or(self.resampling_seed)
    }

    /// The mode whose places were given unit variance, counting from 1.
    pub fn standardised_mode(&self) -> Option<usize> {
        self.standardised_mode
    }

    /// The variance of a sample, summed over its values and in the units of the fit. Its divisor is the
    /// number of samples less that of the means. A direction's variance is its share of this.
    pub fn total_variance(&self) -> Option<f64> {
        self.measures.number(Measure::TotalVariance)
    }

    /// Whether it was fitted to covariances alone. Its means are then zero, and its counts one.
    pub fn is_from_covariances(&self) -> bool {
        self.from_covariances
    }

    /// Describes the data that the model was fitted to, such as "400 samples of 112x92 in 40 groups".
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

    /// Describes any scaling, such as "standardised by channel".
    #[doc(hidden)]
    pub fn describe_scaling(&self) -> Option<String> {
        let mode = self.standardised_mode?;
        Some(match self.axes().and_then(|axes| axes[mode - 1].name.as_ref()) {
            _ if self.projection.shape().len() == 1 => "standardised".into(),
            Some(name) => format!("standardised by {name}"),
            None => format!("standardised by mode {mode}"),
        })
    }

    /// MCCA's weights. Given covariances have no sizes, so under weights by samples they count alike.
    pub(crate) fn weights(&self) -> Option<Weights> {
        Some(match self.mcca()?.weights {
            Weights::Samples if self.from_covariances => Weights::Equal,
            weights => weights,
        })
    }

    /// Describes any rotation, such as "varimax rotation".
    pub(crate) fn describe_rotation(&self) -> Option<String> {
        self.rotation
            .filter(|&rotation| rotation != Rotation::None)
            .map(|kind| format!("{kind} rotation"))
    }

    /// Why the fit may not be trusted. A file keeps only their [text](Self::warning_texts).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The [problem](Warning::problem) of each of the fit's warnings, which a file keeps and the summary repeats.
    /// That the samples were one group is no doubt about the model, and is not among them.
    pub fn warning_texts(&self) -> Vec<String> {
        let doubts = self.warnings.iter().filter(|&warning| *warning != Warning::OneGroup);
        self.saved_warnings.iter().cloned().chain(doubts.map(Warning::problem)).collect()
    }

    /// Completes `options` for reading samples for this model: a table gives the model's columns alone, and
    /// an array of the model's shape is one sample. Missing values are let through if the model fills
    /// or ignores any.
    pub fn expecting(&self, mut options: Options) -> Options {
        options.expected_columns = self.columns().map(Into::into);
        options.expected_modes = self.dimension_names.modes();
        options.keep_empty_rows = self.filler.is_some();
        if self.filler.is_some() || !self.projection.always_missing().is_empty() {
            options.missing = Missing::Fill;
        }
        options.expected_shape = Some(self.projection.shape().into());
        options
    }
}
