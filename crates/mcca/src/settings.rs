//! What to fit, and how.

use mcca_core::internal::Size;
use mcca_core::pass::Precision;
use mcca_core::{Centring, Control, Init, Update, Weights};
use mcca_readers::{Field, Missing};
use strum::{Display, EnumString, VariantNames};

use crate::method::Method;

/// Something that the caller chooses. It prints as its name in this library.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the setting of its name")]
pub enum Setting {
    Method,
    Ranks,
    Variance,
    Centring,
    Init,
    Update,
    Weights,
    Tolerance,
    MaxIterations,
    Standardise,
    StandardiseMode,
    Folds,
    Resamples,
    Rotate,
    /// The names of the modes and their places.
    Axis,
    /// The input is one covariance matrix a group.
    Covariances,
    /// The part of a sheet to draw alone.
    Part,
    /// The value that is white in a picture.
    White,
    /// A field of [`Options`](crate::Options).
    #[strum(transparent)]
    Input(Field),
    Permutations,
    /// The core entries to draw.
    Cores,
    /// The width of a figure.
    Width,
    Seed,
    Precision,
}

/// The setting for missing values, which the readers and the fit share.
pub(crate) const MISSING: Setting = Setting::Input(Field::Missing);

/// How the directions are chosen within each basis's span. It changes no error and no total.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Rotation {
    /// The directions stay as the method leaves them.
    #[default]
    None,
    /// Each direction loads on few places (Kaiser, 1958), without row normalisation.
    Varimax,
    /// For MCCA: the groups' latent covariances, each over its norm, are as nearly diagonal as they
    /// can be (Cardoso and Souloumiac, 1996).
    Diagonal,
    /// For MCCA: common principal components by maximum likelihood (Flury, 1984). It counts the groups'
    /// sizes, and needs latent covariances that are not singular.
    Flury,
}

/// How the ranks are found.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) enum RankRule {
    /// Every direction is kept.
    #[default]
    Full,
    /// The caller gave the ranks, or a share of the variance.
    Given(Size),
    /// Generalised cross-validation finds where the noise begins.
    Auto,
}

/// A method and its settings. Without ranks or a share of the variance, it keeps every direction,
/// and PCA and CCA at most as many as there are samples.
/// [`fit`](Self::fit) refuses a setting that the method does not have. A setter that takes an
/// `Option` also takes the bare value, and `None` means the default.
///
/// ```
/// use mcca::{Method, Settings, Source, Weights};
///
/// let faces = mcca::bundled::orl()?;
/// let source = Source::from(&faces);
/// let settings = Settings::new(Method::Mcca).weights(Weights::Equal);
/// let table = settings.rank_table(&source)?;
/// let half = table.cheapest(0.5).expect("full rank keeps all");
/// let model = settings.ranks(&*half.ranks).resamples(10).fit(&source)?;
/// let angles = model.direction_angles().expect("resamples give them");
/// assert!(angles[0][0] < mcca::FIRM_DEGREES);
/// # Ok::<(), mcca::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) ranks: RankRule,
    pub(crate) folds: Option<usize>,
    pub(crate) resamples: Option<usize>,
    pub(crate) permutations: Option<usize>,
    pub(crate) rotation: Option<Rotation>,
    pub(crate) centring: Option<Centring>,
    pub(crate) init: Option<Init>,
    pub(crate) update: Option<Update>,
    pub(crate) weights: Option<Weights>,
    pub(crate) seed: u64,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) standardise: bool,
    pub(crate) standardise_mode: Option<usize>,
    pub(crate) missing: Missing,
    pub(crate) precision: Precision,
    pub(crate) control: Control,
}

impl Settings {
    /// The method with its defaults, which are the paper's.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// Sets one rank a mode, each from 1 to the mode's size; a single one for PCA and CCA.
    pub fn ranks(self, ranks: impl Into<Vec<usize>>) -> Self {
        Self { ranks: RankRule::Given(Size::Ranks(ranks.into())), ..self }
    }

    /// In place of ranks, keeps in each mode the fewest directions that hold `share` (above 0, at
    /// most 1) of the variance about the mean in use.
    pub fn variance(self, share: f64) -> Self {
        Self { ranks: RankRule::Given(Size::Share(share)), ..self }
    }

    /// In place of ranks, keeps the directions up to where the noise begins. On images that is more
    /// than most people want; [`rank_table`](Self::rank_table) shows the cheaper choices.
    pub fn auto_ranks(self) -> Self {
        Self { ranks: RankRule::Auto, ..self }
    }

    /// Also divides the subjects into this number of folds and refits with each held out, for the model's [`HeldOut`](crate::HeldOut).
    pub fn folds(self, folds: impl Into<Option<usize>>) -> Self {
        Self { folds: folds.into(), ..self }
    }

    /// Also refits on this number of random halves of the subjects, for the standard errors among the model's
    /// [`Measure`](crate::Measure)s. 100 halves give errors that are good to about a tenth.
    pub fn resamples(self, resamples: impl Into<Option<usize>>) -> Self {
        Self { resamples: resamples.into(), ..self }
    }

    /// Also tests with this number of permutations, such as 999, whether the groups' covariances are equal, are
    /// proportional, and have common axes. The p-values are among the model's [`Measure`](crate::Measure)s.
    pub fn permutations(self, permutations: impl Into<Option<usize>>) -> Self {
        Self { permutations: permutations.into(), ..self }
    }

    /// Sets how the directions are turned within their span. By default they are not.
    pub fn rotate(self, rotation: impl Into<Option<Rotation>>) -> Self {
        Self { rotation: rotation.into(), ..self }
    }

    /// Sets the mean that PCA and MPCA subtract. The default is the global one.
    pub fn centring(self, centring: impl Into<Option<Centring>>) -> Self {
        Self { centring: centring.into(), ..self }
    }

    /// Sets MCCA's start. The default is [`Init::Qp`].
    pub fn init(self, init: impl Into<Option<Init>>) -> Self {
        Self { init: init.into(), ..self }
    }

    /// Sets the seed of [`Init::Random`], the [`resamples`](Self::resamples) and the
    /// [`permutations`](Self::permutations). The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets MCCA's update rule. The default is [`Update::Sequential`].
    pub fn update(self, update: impl Into<Option<Update>>) -> Self {
        Self { update: update.into(), ..self }
    }

    /// Sets how much each group counts in MCCA. The default is [`Weights::Paper`].
    pub fn weights(self, weights: impl Into<Option<Weights>>) -> Self {
        Self { weights: weights.into(), ..self }
    }

    /// Sets the relative change at which sweeps stop. The default is the
    /// [method's](Method::default_tolerance).
    pub fn tolerance(self, tolerance: impl Into<Option<f64>>) -> Self {
        Self { tolerance: tolerance.into(), ..self }
    }

    /// Sets the most sweeps. The default is 1,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Gives each value of one-mode samples unit variance about the mean in use.
    pub fn standardise(self, standardise: bool) -> Self {
        Self { standardise, ..self }
    }

    /// Gives each place of this mode, counting from 1, unit variance about the mean in use, over all
    /// samples and the other modes.
    pub fn standardise_mode(self, mode: impl Into<Option<usize>>) -> Self {
        Self { standardise_mode: mode.into(), ..self }
    }

    /// Sets what becomes of NaN. The default is [`Missing::Refuse`]. A table must be opened with the
    /// same [`Options::missing`](crate::Options::missing).
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Sets the floats in which the covariances' products are taken. The default is [`Precision::Double`].
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Sets the memory limit, and the callback for progress and cancelling.
    pub fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }
}
