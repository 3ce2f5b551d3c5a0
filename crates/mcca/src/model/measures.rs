//! The one list of a model's measures. The model file, the JSON summary and Python all follow it, so a
//! new measure needs its line here and the code that computes it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use mcca_core::Projection;

const SHARE: RangeInclusive<f64> = 0.0..=1.0;
const NOT_NEGATIVE: RangeInclusive<f64> = 0.0..=f64::MAX;
const DEGREES: RangeInclusive<f64> = 0.0..=90.0;

/// Declares [`Measure`] from lines of the form `Name: Layout, range;`.
macro_rules! measures {
    ($($(#[$doc:meta])* $name:ident: $layout:ident, $range:expr;)*) => {
        /// Something that a fit measures. It prints as its name in model files and in JSON.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, strum::Display, strum::EnumString)]
        #[strum(serialize_all = "snake_case")]
        #[non_exhaustive]
        pub enum Measure {
            $($(#[$doc])* $name,)*
        }

        impl Measure {
            pub(crate) const ALL: &[Self] = &[$(Self::$name,)*];

            /// What the measure has a value for.
            #[doc(hidden)]
            pub fn layout(self) -> Layout {
                match self { $(Self::$name => Layout::$layout,)* }
            }

            /// The values that the measure can take. A file with any other is damaged.
            pub(crate) fn range(self) -> RangeInclusive<f64> {
                match self { $(Self::$name => $range,)* }
            }
        }
    };
}

measures! {
    /// The share of the fitted values that were missing.
    MissingShare: Number, SHARE;
    /// The number of folds.
    Folds: Count, NOT_NEGATIVE;
    /// The share of the held-out samples' variance that their cores keep.
    HeldOutExplainedVariance: Number, SHARE;
    /// For each group, the share of its held-out variance that the common bases keep.
    GroupHeldOut: ByGroup, SHARE;
    /// For each group, the share of its held-out variance that its own bases keep.
    GroupHeldOutOwn: ByGroup, SHARE;
    /// Each direction's standard error, as an angle in degrees.
    DirectionAngle: ByDirection, DEGREES;
    /// The reconstruction error rate of the fitted samples.
    Rer: Number, NOT_NEGATIVE;
    /// The share of the centred samples' squared norm that their cores keep.
    ExplainedVariance: Number, SHARE;
    /// Each direction's share of the variance about the means in use.
    ComponentVariance: ByDirection, SHARE;
    /// The variance of a sample, summed over its values.
    TotalVariance: Number, NOT_NEGATIVE;
}

/// What a measure has a value for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// One number for the model.
    Number,
    /// One whole number for the model.
    Count,
    /// One array `(G)`. A group that has no value has NaN.
    ByGroup,
    /// An array `(R_k)` for each basis.
    ByDirection,
}

impl Layout {
    /// Whether there is one array for each basis, and not a single one.
    pub fn is_by_basis(self) -> bool {
        !matches!(self, Self::Number | Self::Count | Self::ByGroup)
    }

    /// Whether an entry may be NaN, for a group that has no value.
    pub(crate) fn may_lack_values(self) -> bool {
        self == Self::ByGroup
    }

    /// The shape of each of a measure's arrays, for a model with this `projection`.
    pub(crate) fn shapes(self, projection: &Projection) -> Vec<Vec<usize>> {
        let groups = projection.means().names().len();
        let bases = projection.bases().iter();
        match self {
            Self::Number | Self::Count => vec![Vec::new()],
            Self::ByGroup => vec![vec![groups]],
            Self::ByDirection => bases.map(|basis| vec![basis.ncols()]).collect(),
        }
    }
}

/// What refits with each fold held out have found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of folds, K.
    pub folds: usize,
    /// The share of the held-out samples' variance about the fitted means that their cores keep.
    pub explained_variance: f64,
    /// That share for each group. It is None for a group of a single sample, or without variance.
    pub groups: Vec<Option<f64>>,
    /// The share that each group's own bases keep, under group centring.
    pub own: Option<Vec<Option<f64>>>,
    /// For each basis, each direction's uncertainty in degrees, by the jackknife. It is at most 90.
    pub angles: Vec<Vec<f64>>,
}

/// The values of the measures that a model has. Each has the arrays of its [`Layout`], in C order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Measures {
    values: BTreeMap<Measure, Vec<Vec<f64>>>,
    /// The measures of the folds as one public struct, which is made when it is first asked for.
    held_out: OnceLock<Option<HeldOut>>,
}

impl Measures {
    pub fn set(&mut self, measure: Measure, arrays: Vec<Vec<f64>>) {
        self.values.insert(measure, arrays);
        self.held_out.take();
    }

    pub fn set_number(&mut self, measure: Measure, value: f64) {
        self.set(measure, vec![vec![value]]);
    }

    pub fn get(&self, measure: Measure) -> Option<&[Vec<f64>]> {
        self.values.get(&measure).map(Vec::as_slice)
    }

    pub fn number(&self, measure: Measure) -> Option<f64> {
        Some(self.get(measure)?[0][0])
    }

    /// Drops every measure that has a value for each group.
    pub fn without_groups(mut self) -> Self {
        self.values.retain(|measure, _| measure.layout() != Layout::ByGroup);
        Self { values: self.values, held_out: OnceLock::new() }
    }

    pub fn held_out(&self) -> Option<&HeldOut> {
        let by_group = |measure| {
            let values = &self.get(measure)?[0];
            Some(values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect())
        };
        let held_out = self.held_out.get_or_init(|| {
            Some(HeldOut {
                folds: self.number(Measure::Folds)? as usize,
                explained_variance: self.number(Measure::HeldOutExplainedVariance)?,
                groups: by_group(Measure::GroupHeldOut)?,
                own: by_group(Measure::GroupHeldOutOwn),
                angles: self.get(Measure::DirectionAngle)?.into(),
            })
        });
        held_out.as_ref()
    }
}
