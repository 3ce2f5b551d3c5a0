//! Settings from the named arguments of a function, and back.

use std::str::FromStr;

use mcca_readers::Field;
use strum::VariantNames;

use crate::error::{Error, Result};
use crate::settings::{MISSING, Setting, Settings};
use crate::source::Source;
use crate::warning::Warning;

/// The names of the arguments, which are the command's flags.
const NAMES: &str = "method, ranks, variance, centring, standardise, standardise_mode, missing, weights, \
    rotate, resamples, permutations, folds, seed, init, update, precision, tol and max_iterations";

/// The value of an argument.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "each is a value of its type")]
pub enum Argument {
    Flag(bool),
    Whole(u64),
    Numbers(Vec<f64>),
    Text(String),
}

impl Argument {
    /// The argument as one of the names of `T`.
    pub fn choice<T: FromStr + VariantNames>(&self, setting: Setting) -> Result<T> {
        let parsed = if let Self::Text(text) = self { text.parse().ok() } else { None };
        parsed.ok_or_else(|| Error::setting(setting, format!("give one of {:?}", T::VARIANTS)))
    }

    /// The argument as whole numbers that are not negative.
    pub fn counts(&self, setting: Setting) -> Result<Vec<usize>> {
        let count = |&x: &f64| (x >= 0.0 && x.fract() == 0.0).then_some(x as usize);
        let counts = match self {
            Self::Whole(whole) => usize::try_from(*whole).ok().map(|count| vec![count]),
            Self::Numbers(numbers) => numbers.iter().map(count).collect(),
            _ => None,
        };
        counts.ok_or_else(|| Error::setting(setting, "give whole numbers that are not negative"))
    }

    /// The argument as one whole number that is not negative.
    pub fn count(&self, setting: Setting) -> Result<usize> {
        match self.counts(setting).as_deref() {
            Ok(&[count]) => Ok(count),
            _ => Err(Error::setting(setting, "give one whole number that is not negative")),
        }
    }

    /// The argument as one number.
    pub fn number(&self, setting: Setting) -> Result<f64> {
        match self {
            Self::Whole(whole) => Ok(*whole as f64),
            Self::Numbers(numbers) if numbers.len() == 1 => Ok(numbers[0]),
            _ => Err(Error::setting(setting, "give one number")),
        }
    }
}

impl Settings {
    /// Takes the argument of this `name`. A mode that is given by name is one of the `source`.
    #[doc(hidden)]
    pub fn with_argument(self, name: &str, value: &Argument, source: &Source) -> Result<Self> {
        use Argument::{Flag, Text, Whole};
        Ok(match (&*name.replace("standardize", "standardise"), value) {
            ("method", _) => Self { method: value.choice(Setting::Method)?, ..self },
            ("ranks" | "variance", _) if self.ranks != Default::default() => {
                return Err(Error::setting(Setting::Variance, "give either it or the ranks"));
            }
            ("ranks", Text(text)) if text == "auto" => self.auto_ranks(),
            ("ranks", _) => self.ranks(value.counts(Setting::Ranks)?),
            ("variance", _) => self.variance(value.number(Setting::Variance)?),
            ("centring" | "centering", _) => self.centring(Some(value.choice(Setting::Centring)?)),
            ("standardise", Flag(flag)) => self.standardise(*flag),
            ("standardise", _) => {
                return Err(Error::setting(Setting::Standardise, "it is true or false"));
            }
            ("standardise_mode", Text(mode)) => self.standardise_mode(source.mode_named(mode)?),
            ("standardise_mode", _) => {
                self.standardise_mode(value.count(Setting::StandardiseMode)?)
            }
            ("missing", _) => self.missing(value.choice(MISSING)?),
            ("weights", _) => self.weights(Some(value.choice(Setting::Weights)?)),
            ("rotate", _) => self.rotate(Some(value.choice(Setting::Rotate)?)),
            ("resamples", _) => self.resamples(value.count(Setting::Resamples)?),
            ("permutations", _) => self.permutations(value.count(Setting::Permutations)?),
            ("folds", _) => self.folds(value.count(Setting::Folds)?),
            ("seed", Whole(seed)) => self.seed(*seed),
            ("seed", _) => self.seed(value.count(Setting::Seed)? as u64),
            ("init", _) => self.init(Some(value.choice(Setting::Init)?)),
            ("update", _) => self.update(Some(value.choice(Setting::Update)?)),
            ("precision", _) => self.precision(value.choice(Setting::Precision)?),
            ("tol" | "tolerance", _) => self.tolerance(value.number(Setting::Tolerance)?),
            ("max_iterations", _) => self.max_iterations(value.count(Setting::MaxIterations)?),
            _ => {
                let reason = format!("there is no argument {name:?}; a fit takes {NAMES}");
                return Err(mcca_core::Error::Inconsistent(reason).into());
            }
        })
    }
}

/// Spells a `setting` as an argument. A front gives the `name` where it is not the command's, and `equals`
/// stands before any `value`.
pub fn as_argument(
    setting: Setting,
    name: Option<&str>,
    equals: &str,
    value: Option<&str>,
) -> String {
    let name = match (name, setting) {
        (Some(name), _) => name.into(),
        (_, Setting::Tolerance) => "tol".into(),
        (_, Setting::Input(Field::Labels | Field::GroupColumn)) => "groups".into(),
        _ => setting.to_string(),
    };
    match value {
        None => name,
        Some("pooled") if setting == Setting::Centring => "no groups".into(),
        Some(text) if text == "K" || text.parse::<usize>().is_ok() => {
            format!("{name}{equals}{text}")
        }
        Some(text) => format!("{name}{equals}{text:?}"),
    }
}

/// The `warnings` that the caller of a function is told. Samples without groups are an ordinary call.
pub fn told(warnings: &[Warning]) -> impl Iterator<Item = &Warning> {
    warnings.iter().filter(|warning| !matches!(warning, Warning::OneGroup | Warning::Unlabelled))
}
