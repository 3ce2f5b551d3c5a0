//! The type [`Source`]: how one is made from arrays, and what it tells of its samples.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use mcca_core::limits::MemoryLimit;
use mcca_core::pass::Samples;
use mcca_core::{Control, Groups};
use mcca_files::InputFile;
use mcca_readers::{Input, UNLABELLED};
use ndarray::{ArrayView, ArrayView3, Dimension};

use super::faults::find_bad_value;
use super::subjects::Subjects;
use crate::always_missing::AlwaysMissing;
use crate::axes::{Axis, DimensionNames, Reordering};
use crate::error::{Error, Result};
use crate::passes::Workers;
use crate::settings::Setting;
use crate::statistics::Statistics;
use crate::stream::{Element, LabelledArray, Store, Stream};
use crate::warning::Warning;

/// Samples of one shape in named groups, or statistics in their place. Files are read batch by
/// batch in every pass, and arrays are borrowed.
///
/// ```
/// use mcca::{Source, ndarray::Array3};
///
/// let trials = Array3::from_shape_fn((6, 3, 50), |(n, channel, t)| ((n + channel * t) as f64).sin());
/// let names = vec!["rest".to_string(), "task".to_string()];
/// let source = Source::from_array(trials.view().into_dyn(), names, vec![0, 0, 0, 1, 1, 1])?;
/// assert_eq!(source.shape(), [3, 50]);
/// assert_eq!(source.counts(), [3, 3]);
/// # Ok::<(), mcca::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Source<'a> {
    pub(super) content: Content<'a>,
    pub(super) paths: Vec<PathBuf>,
    pub(super) shape: Vec<usize>,
    pub(super) names: Vec<String>,
    pub(super) counts: Vec<usize>,
    pub(crate) dimension_names: DimensionNames,
    pub(crate) subjects: Option<Arc<Subjects>>,
    /// The values that no sample has, once a pass that allows no gaps has found them.
    pub(super) always_missing: OnceLock<AlwaysMissing>,
    pub(super) warnings: Vec<Warning>,
}

/// What a source holds.
#[derive(Clone)]
pub(super) enum Content<'a> {
    /// Samples, which are one group if they are not `labelled`.
    Samples { stream: Stream<'a>, labelled: bool },
    /// The statistics of shards, and perhaps samples that were given beside them.
    Statistics { shards: Vec<Shard<'a>>, beside: Option<Stream<'a>> },
    /// Samples on other machines. A last pass to score a model is made only if they are `scored`.
    Remote { workers: &'a dyn Workers, labelled: bool, scored: bool },
    /// One matrix a group, without a mean or a count.
    Covariances(Arc<mcca_core::Statistics>),
}

/// The statistics of some of the samples.
#[derive(Clone)]
pub(super) enum Shard<'a> {
    /// A statistics file, and what puts its modes and places into the order of the source.
    File(InputFile<'static>, Option<Reordering>),
    Memory(&'a Statistics),
}

impl Default for Content<'_> {
    fn default() -> Self {
        Self::Statistics { shards: Vec::new(), beside: None }
    }
}

impl<'a> Source<'a> {
    /// Borrows samples `(N, P_1, ..., P_M)` of any type and strides. `labels` holds each one's group,
    /// as its index among the `names`.
    pub fn from_array<T: Element, D: Dimension>(
        samples: ArrayView<'a, T, D>,
        names: Vec<String>,
        labels: Vec<usize>,
    ) -> Result<Self> {
        Ok(Self::of_samples(LabelledArray::new(samples.into_dyn(), names, labels)?, true))
    }

    /// Borrows samples `(N, P_1, ..., P_M)` that have no labels, and so are one group.
    pub fn unlabelled<T: Element, D: Dimension>(samples: ArrayView<'a, T, D>) -> Result<Self> {
        let labels = vec![0; samples.shape().first().copied().unwrap_or(0)];
        Ok(Self::of_samples(
            LabelledArray::new(samples.into_dyn(), vec![UNLABELLED.into()], labels)?,
            false,
        ))
    }

    /// Takes samples of any kind that can be read piece by piece, such as those of a database or a simulation.
    /// Every pass must get the same ones. Unless they are `labelled`, they must be one group.
    ///
    /// ```
    /// use mcca::pass::{Piece, Pieces, Samples};
    /// use mcca::{Method, Settings, Source};
    ///
    /// /// A thousand waves in each group, which are computed when they are needed.
    /// struct Waves(Vec<String>);
    ///
    /// impl Samples for Waves {
    ///     type Error = mcca::Error;
    ///
    ///     fn shape(&self) -> &[usize] {
    ///         &[30]
    ///     }
    ///
    ///     fn names(&self) -> &[String] {
    ///         &self.0
    ///     }
    ///
    ///     fn counts(&self) -> Vec<usize> {
    ///         vec![1000; self.0.len()]
    ///     }
    ///
    ///     fn pieces(&self, _most: usize) -> Pieces<'_, mcca::Error> {
    ///         Box::new((0..1000 * self.0.len()).map(|n| {
    ///             let wave = move || Ok(Vec::from_iter((0..30).map(|t| ((n + t) as f64).sin())));
    ///             Ok(Piece::new(vec![n / 1000], wave))
    ///         }))
    ///     }
    /// }
    ///
    /// let source = Source::of_samples(Waves(vec!["early".into(), "late".into()]), true);
    /// let model = Settings::new(Method::Mcca).ranks([2]).fit(&source)?;
    /// assert!(model.explained_variance().unwrap() > 0.999);
    /// # Ok::<(), mcca::Error>(())
    /// ```
    pub fn of_samples(
        samples: impl Samples<Error: Into<Error>> + Send + 'a,
        labelled: bool,
    ) -> Self {
        let shape = samples.shape().to_vec();
        let names = samples.names().to_vec();
        let counts = samples.counts();
        let stream = Stream::new(vec![Store::of(samples)], &shape, &names);
        Self {
            content: Content::Samples { stream, labelled },
            shape,
            names,
            counts,
            ..Self::default()
        }
    }

    /// Takes samples of `shape` that `workers` hold, in groups of these `counts` and perhaps `names`. They
    /// are read once more for a model's RER only if they are `scored`.
    #[doc(hidden)]
    pub fn remote(
        workers: &'a dyn Workers,
        shape: Vec<usize>,
        names: Option<Vec<String>>,
        counts: Vec<usize>,
        scored: bool,
    ) -> Self {
        let content = Content::Remote { workers, labelled: names.is_some(), scored };
        let names = names.unwrap_or_else(|| vec![UNLABELLED.into()]);
        Self { content, shape, names, counts, ..Self::default() }
    }

    /// Takes one covariance or correlation matrix a group, `(G, P, P)`, for MCCA and CCA. Fails on
    /// one that is not symmetric or not positive semidefinite, beyond its rounding.
    pub fn from_covariances(
        names: Vec<String>,
        covariances: ArrayView3<f64>,
        memory: MemoryLimit,
    ) -> Result<Self> {
        let moments = mcca_core::Statistics::from_covariances(names, covariances, memory)?;
        let moments = Arc::new(moments);
        Ok(Self::of_moments(&moments, Content::Covariances(moments.clone())))
    }

    /// Names the P values of a sample.
    pub fn with_columns(self, columns: Vec<String>) -> Result<Self> {
        check_width(
            columns.len(),
            &self.shape,
            "there must be one name for each value of a sample",
        )?;
        let mut dimension_names = DimensionNames::of_columns(Some(columns), &self.shape);
        dimension_names.adopt(&self.dimension_names);
        Ok(Self { dimension_names, ..self })
    }

    /// Names the modes, in order, and their places. What an axis leaves out stays as it was.
    pub fn with_axes(self, axes: impl Into<Vec<Axis>>) -> Result<Self> {
        let mut axes = axes.into();
        // The header has put the columns into the expected order already, and these places are in the
        // order of the file. Matching them too would move the columns a second time.
        if self.inputs().first().is_some_and(|input| input.columns_moved()) {
            axes.iter_mut().for_each(|axis| axis.places = None);
        }
        if !self.paths.is_empty() || matches!(self.content, Content::Statistics { .. }) {
            self.dimension_names.refuse_moved_names(&axes)?;
        }
        Ok(Self { dimension_names: self.dimension_names.with_axes(axes, &self.shape)?, ..self })
    }

    /// Reads each sample with this shape, in C order. Statistics cannot change their modes, so
    /// those of flattened samples then serve PCA and CCA alone.
    pub fn with_shape(mut self, shape: impl Into<Vec<usize>>) -> Result<Self> {
        let shape = shape.into();
        let width = shape.iter().fold(1usize, |width, &size| width.saturating_mul(size));
        check_width(width, &self.shape, "the shape does not fit the samples")?;
        if let Content::Samples { stream, .. } | Content::Statistics { beside: Some(stream), .. } =
            &mut self.content
        {
            stream.shape.clone_from(&shape);
        }
        if shape != self.shape {
            self.dimension_names =
                DimensionNames::of_columns(self.columns().map(Into::into), &shape);
        }
        Ok(Self { shape, ..self })
    }

    /// The samples for which `keep` is true. It gets a sample's group and its index within that group.
    pub(crate) fn select_where(
        &self,
        keep: impl Fn(usize, usize) -> bool + Send + Sync + 'static,
    ) -> Result<Self> {
        let stream = self.local_samples()?.select(keep);
        if stream.names().is_empty() {
            return Err(self.locate_error(mcca_core::Error::NoSamples.into()));
        }
        Ok(self.with_stream(stream))
    }

    /// A source of the samples of `stream`, which was made from those of this one. It has no subjects.
    pub(crate) fn with_stream(&self, stream: Stream<'a>) -> Self {
        Self {
            paths: self.paths.clone(),
            shape: stream.shape.clone(),
            names: stream.names().into(),
            counts: stream.counts(),
            content: Content::Samples { stream, labelled: self.is_labelled() },
            dimension_names: self.dimension_names.clone(),
            subjects: None,
            always_missing: OnceLock::new(),
            warnings: self.warnings.clone(),
        }
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The G group names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// The names of a sample's values, if it is a row of a table.
    pub fn columns(&self) -> Option<&[String]> {
        self.dimension_names.columns()
    }

    /// The names of the modes and their places, if any are known.
    pub fn axes(&self) -> Option<&[Axis]> {
        self.dimension_names.axes()
    }

    /// The number of the mode of this name, counting from 1.
    #[doc(hidden)]
    pub fn mode_named(&self, name: &str) -> Result<usize> {
        let names = self.axes().unwrap_or_default().iter().map(|axis| axis.name.as_deref());
        let found = names.zip(1..).find_map(|(own, mode)| (own == Some(name)).then_some(mode));
        found.ok_or_else(|| {
            Error::setting(
                Setting::StandardiseMode,
                format!("no mode is named {name:?}; give its number"),
            )
        })
    }

    /// False if the samples are one group only because they have no labels.
    pub fn is_labelled(&self) -> bool {
        !matches!(
            self.content,
            Content::Samples { labelled: false, .. } | Content::Remote { labelled: false, .. }
        )
    }

    /// Every file that is read.
    pub fn files(&self) -> Vec<PathBuf> {
        let inputs = self.inputs().into_iter().flat_map(Input::files);
        inputs.chain(self.paths.iter().filter(|path| path.is_file())).cloned().collect()
    }

    /// Warnings about what was skipped or assumed when the source was opened.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The samples, for a [pass](mcca_core::pass) of one's own. Fails if statistics stand in for any.
    pub fn samples(&self) -> Result<&(impl Samples<Error = Error> + use<'a>)> {
        self.local_samples()
    }

    /// Reads all samples into memory, as G arrays `(N_g, P_1, ..., P_M)`.
    pub fn load(&self, control: &Control) -> Result<Groups<'static>> {
        Groups::from_samples(self.local_samples()?, control)
            .map_err(|error| self.locate_error(error))
    }

    fn of_moments(moments: &mcca_core::Statistics, content: Content<'a>) -> Self {
        Self {
            shape: moments.shape().into(),
            names: moments.names().into(),
            counts: moments.counts(),
            content,
            ..Self::default()
        }
    }

    /// The samples, if they are all on this machine.
    pub(crate) fn stream(&self) -> Option<&Stream<'a>> {
        if let Content::Samples { stream, .. } = &self.content { Some(stream) } else { None }
    }

    /// The samples. Fails unless they are all on this machine.
    pub(crate) fn local_samples(&self) -> Result<&Stream<'a>> {
        let reason = "these are statistics, and hold no samples";
        self.stream()
            .ok_or_else(|| self.locate_error(mcca_core::Error::Inconsistent(reason.into()).into()))
    }

    /// The workers that hold the samples, if those are on other machines.
    pub(crate) fn workers(&self) -> Option<&'a dyn Workers> {
        if let Content::Remote { workers, .. } = self.content { Some(workers) } else { None }
    }

    /// Whether the samples may be read once more to score a fitted model.
    pub(crate) fn is_scored(&self) -> bool {
        matches!(self.content, Content::Samples { .. } | Content::Remote { scored: true, .. })
    }

    /// Adds the file at fault, and any value at fault, to an error about the data.
    pub(crate) fn locate_error(&self, error: Error) -> Error {
        let Error::Data { path: None, value: None, cause, .. } = error else { return error };
        let located = find_bad_value(&cause, self.stream(), &self.inputs(), self.path());
        let path = self.path().map(Into::into);
        located.unwrap_or(Error::Data { path, others: self.paths.len() > 1, cause, value: None })
    }

    /// The files of samples.
    pub(crate) fn inputs(&self) -> Vec<&Input> {
        match &self.content {
            Content::Samples { stream, .. } | Content::Statistics { beside: Some(stream), .. } => {
                stream.inputs()
            }
            _ => Vec::new(),
        }
    }

    /// Whether there are samples to make a pass over, here or elsewhere.
    pub(crate) fn has_samples(&self) -> bool {
        matches!(self.content, Content::Samples { .. } | Content::Remote { .. })
    }

    pub(crate) fn is_covariances(&self) -> bool {
        matches!(self.content, Content::Covariances(_))
    }

    /// Whether the source holds statistics of several modes, which cannot be flattened.
    pub(crate) fn statistics_have_modes(&self) -> bool {
        let has_modes = |shard: &Shard| match shard {
            Shard::File(..) => self.shape.len() > 1,
            Shard::Memory(statistics) => statistics.moments.shape().len() > 1,
        };
        matches!(&self.content, Content::Statistics { shards, .. } if shards.iter().any(has_modes))
    }

    /// The first file or folder that was opened, if any was.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.paths.first().map(PathBuf::as_path)
    }

    /// Each sample's identifier, file or row, in the order of a pass.
    pub(crate) fn identifiers(
        &self,
    ) -> Box<dyn Iterator<Item = mcca_readers::Result<String>> + Send + '_> {
        match self.stream() {
            Some(stream) if self.path().is_some() && !stream.is_selection() => {
                Box::new(stream.inputs().into_iter().flat_map(Input::identifiers))
            }
            _ => Box::new((0usize..).map(|row| Ok(row.to_string()))),
        }
    }
}

fn check_width(width: usize, shape: &[usize], reason: &str) -> Result<()> {
    let fits = width == shape.iter().product::<usize>();
    fits.then_some(()).ok_or_else(|| mcca_core::Error::Inconsistent(reason.into()).into())
}

impl<'a> From<&'a Groups<'_>> for Source<'a> {
    fn from(groups: &'a Groups) -> Self {
        Self::of_samples(groups.select(|_, count| 0..count).expect("they are groups already"), true)
    }
}

impl<'a> From<Groups<'a>> for Source<'a> {
    fn from(groups: Groups<'a>) -> Self {
        Self::of_samples(groups, true)
    }
}

impl<'a> From<&'a Statistics> for Source<'a> {
    fn from(statistics: &'a Statistics) -> Self {
        Self {
            dimension_names: statistics.dimension_names.clone(),
            ..Self::of_moments(
                &statistics.moments,
                Content::Statistics { shards: vec![Shard::Memory(statistics)], beside: None },
            )
        }
    }
}

impl std::fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = f.debug_struct("Source");
        fields.field("paths", &self.paths).field("shape", &self.shape).field("names", &self.names);
        fields.finish_non_exhaustive()
    }
}
