//! What to fit, and how.

use datasets::Missing;
use mcca_core::checks::{check_ranks, check_share};
use mcca_core::{Centring, Control, Init, Size, Stopping, Update, Weights};

use crate::error::{Error, Result};
use crate::fit::Rotation;
use crate::method::Method;
use crate::setting::Setting;
use crate::words::sizes;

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
/// let model = settings.ranks(&*half.ranks).folds(5).fit(&source)?;
/// assert!(model.held_out().is_some_and(|held| held.angles[0][0] < 30.0));
/// # Ok::<(), mcca::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) size: Option<Size>,
    /// Without a size, whether the data chooses the ranks.
    pub(crate) auto: bool,
    pub(crate) folds: Option<usize>,
    pub(crate) rotation: Option<Rotation>,
    centring: Option<Centring>,
    pub(crate) init: Option<Init>,
    pub(crate) update: Option<Update>,
    pub(crate) weights: Option<Weights>,
    pub(crate) seed: u64,
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    standardise: bool,
    standardise_mode: Option<usize>,
    pub(crate) missing: Missing,
    pub(crate) control: Control,
}

impl Settings {
    /// The method with its defaults, which are the paper's.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// Sets one rank a mode, each from 1 to the mode's size; a single one for PCA and CCA.
    pub fn ranks(self, ranks: impl Into<Vec<usize>>) -> Self {
        Self { size: Some(Size::Ranks(ranks.into())), auto: false, ..self }
    }

    /// In place of ranks, keeps in each mode the fewest directions that hold `share` (above 0, at
    /// most 1) of the variance about the mean in use.
    pub fn variance(self, share: f64) -> Self {
        Self { size: Some(Size::Share(share)), auto: false, ..self }
    }

    /// In place of ranks, keeps the directions up to where the noise begins. On images that is more
    /// than most people want; [`rank_table`](Self::rank_table) shows the cheaper choices.
    pub fn auto_ranks(self) -> Self {
        Self { size: None, auto: true, ..self }
    }

    /// Also refits with each of so many folds held out, for the model's [`HeldOut`](crate::HeldOut).
    pub fn folds(self, folds: impl Into<Option<usize>>) -> Self {
        Self { folds: folds.into(), ..self }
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

    /// Sets the seed of [`Init::Random`]. The default is 0.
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

    /// Sets the memory limit, and the callback for progress and cancelling.
    pub fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    /// Checks what can be checked without data.
    pub fn check(&self) -> Result<()> {
        if let Some(Size::Share(share)) = self.size {
            check_share(share).map_err(|cause| Error::setting(Setting::Variance, cause))?;
        }
        let stopping = self.stopping();
        let tolerance = Stopping::new(stopping.tolerance).check();
        tolerance.map_err(|cause| Error::setting(Setting::Tolerance, cause))?;
        stopping.check().map_err(|cause| Error::setting(Setting::MaxIterations, cause))?;
        if self.method.is_common() && self.centring_in_use() != Centring::Group {
            let reason = "global centring is for PCA and MPCA; MCCA and CCA centre each group on its own mean";
            return Err(Error::setting(Setting::Centring, reason));
        }
        if self.folds.is_some_and(|folds| folds < 2) {
            return Err(Error::setting(Setting::Folds, "give 2 folds or more, such as 5"));
        }
        if self.rotation == Some(Rotation::Diagonal) && self.method != Method::Mcca {
            let reason = "diagonal turns the groups' latent covariances, which only MCCA has; varimax serves every method";
            return Err(Error::setting(Setting::Rotate, reason));
        }
        let of_mcca = [
            self.init.map(|_| Setting::Init),
            self.update.map(|_| Setting::Update),
            self.weights.map(|_| Setting::Weights),
        ];
        match of_mcca.into_iter().flatten().find(|_| self.method != Method::Mcca) {
            Some(setting) => Err(Error::setting(setting, "only MCCA has this setting")),
            None => Ok(()),
        }
    }

    /// Checks the settings against samples of this shape, before any is read.
    pub fn check_shape(&self, shape: &[usize]) -> Result<()> {
        self.check()?;
        self.control.memory().check_shape(shape)?;
        if let Some(Size::Ranks(ranks)) = &self.size {
            check_ranks(ranks, &self.method.sizes(shape))
                .map_err(|cause| Error::setting(Setting::Ranks, cause))?;
        }
        if let Some(mode) = self.standardise_mode.filter(|mode| !(1..=shape.len()).contains(mode)) {
            let reason = format!(
                "there is no mode {mode}; samples of {} have the modes 1 to {}",
                sizes(shape),
                shape.len()
            );
            return Err(Error::setting(Setting::StandardiseMode, reason));
        }
        if self.standardise && shape.len() > 1 {
            let reason =
                "only samples of one mode, such as the rows of a table, can be standardised";
            return Err(Error::setting(Setting::Standardise, reason));
        }
        Ok(())
    }

    /// Whether the method reads the filled samples once, for their statistics.
    pub(crate) fn needs_one_pass(&self) -> bool {
        self.method.is_common()
            && self.scaled_mode().is_none()
            && !self.auto
            && self.folds.is_none()
    }

    /// The method that prepares and centres alike, and holds only the pooled scatters.
    pub(crate) fn pooled(self) -> Self {
        Self {
            method: if self.method.keeps_modes() { Method::Mpca } else { Method::Pca },
            centring: Some(self.centring_in_use()),
            init: None,
            update: None,
            weights: None,
            rotation: None,
            ..self
        }
    }

    /// The mode to standardise, counting from 1.
    pub(crate) fn scaled_mode(&self) -> Option<usize> {
        self.standardise_mode.or(self.standardise.then_some(1))
    }

    pub(crate) fn centring_in_use(&self) -> Centring {
        self.centring.unwrap_or(self.method.default_centring())
    }

    pub(crate) fn stopping(&self) -> Stopping {
        let tolerance = self.tolerance.or(self.method.default_tolerance());
        let mut stopping = Stopping::new(tolerance.unwrap_or(0.0));
        stopping.max_iterations = self.max_iterations.unwrap_or(stopping.max_iterations);
        stopping
    }
}
