//! The one list of a model's measures. The model file, the JSON summary and Python all follow it, so a
//! new measure needs its line here and the code that computes it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use mcca_core::Projection;
use ndarray::{Array, Dimension};

const SHARE: RangeInclusive<f64> = 0.0..=1.0;
const NOT_NEGATIVE: RangeInclusive<f64> = 0.0..=f64::MAX;
const TWO_OR_MORE: RangeInclusive<f64> = 2.0..=f64::MAX;
const DEGREES: RangeInclusive<f64> = 0.0..=90.0;
const SIGNED_SHARE: RangeInclusive<f64> = -1.0..=1.0;

/// A direction is firm if its angle is under this many degrees. An angle is a standard error, so a firm
/// direction is within about 30 degrees of the true one, and shares three quarters of its variance.
pub const FIRM_DEGREES: f64 = 15.0;

/// The tests look at no more than this many directions of each basis.
pub(crate) const MOST_TESTED_DIRECTIONS: usize = 12;

/// The three hypotheses from the strictest on: each one's name in a table, and the measure of its p-value.
pub(crate) const HYPOTHESES: [(&str, Measure); 3] = [
    ("equal", Measure::PEqual),
    ("proportional", Measure::PProportional),
    ("common_axes", Measure::PCommonAxes),
];

/// The pairs of so many `groups`, in the order of the rows of [`Measure::Ratio`].
pub(crate) fn pairs_of(groups: usize) -> Vec<(usize, usize)> {
    (0..groups).flat_map(|one| (one + 1..groups).map(move |other| (one, other))).collect()
}

/// Declares [`Measure`] from lines of the form `Name: Layout, range;`.
macro_rules! measures {
    ($($(#[$doc:meta])* $name:ident: $layout:ident, $range:expr;)*) => {
        /// Something that a fit measures, which [`Model::measure`](crate::Model::measure) gives. It
        /// prints as its name in model files. A group that has no value has NaN.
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
    /// The number of a sample's values that no fitted sample had.
    AlwaysMissing: Count, NOT_NEGATIVE;
    /// The share of the other values that were missing.
    MissingShare: Number, SHARE;
    /// The number of subjects, if the source named them.
    Subjects: Count, NOT_NEGATIVE;
    /// The number of random halves that were refitted.
    Resamples: Count, TWO_OR_MORE;
    /// The number of folds.
    Folds: Count, TWO_OR_MORE;
    /// The share of the held-out samples' variance that their cores keep.
    HeldOutExplainedVariance: Number, SHARE;
    /// For each group, the share of its held-out variance that the common bases keep.
    GroupHeldOut: ByGroup, SHARE;
    /// For each group, the share of its held-out variance that its own bases keep.
    GroupHeldOutOwn: ByGroup, SHARE;
    /// For each group, what its own bases keep of its held-out variance beyond the common ones, `(G)`.
    GroupSharingCost: ByGroup, SIGNED_SHARE;
    /// The standard error of each group's sharing cost, `(G)`.
    GroupSharingCostSe: ByGroup, NOT_NEGATIVE;
    /// Each direction's standard error as an angle in degrees, `(R_k)` for each basis. It comes from the
    /// resamples, or else from the folds.
    DirectionAngle: ByDirection, DEGREES;
    /// The standard error of each loading, `(P_k, R_k)` for each basis.
    LoadingSe: ByLoading, NOT_NEGATIVE;
    /// The standard error of each direction's share of the variance, `(R_k)` for each basis.
    VarianceShareSe: ByDirection, SHARE;
    /// Each group's variance along each direction, `(G, R_k)` for each basis.
    GroupVariance: ByGroupAndDirection, NOT_NEGATIVE;
    /// The lower end of the 95% interval of each group's variance, `(G, R_k)` for each basis.
    GroupVarianceLow: ByGroupAndDirection, NOT_NEGATIVE;
    /// The upper end of the 95% interval of each group's variance, `(G, R_k)` for each basis.
    GroupVarianceHigh: ByGroupAndDirection, NOT_NEGATIVE;
    /// MCCA's latent covariances as correlations, `(G, R_k, R_k)` for each basis.
    LatentCorrelation: ByGroupAndPair, SIGNED_SHARE;
    /// The standard error of each latent correlation, `(G, R_k, R_k)` for each basis.
    LatentCorrelationSe: ByGroupAndPair, NOT_NEGATIVE;
    /// The reconstruction error rate of the fitted samples.
    Rer: Number, NOT_NEGATIVE;
    /// The share of the centred samples' squared norm that their cores keep.
    ExplainedVariance: Number, SHARE;
    /// Each direction's share of the variance about the means in use.
    ComponentVariance: ByDirection, SHARE;
    /// The variance of a sample, summed over its values.
    TotalVariance: Number, NOT_NEGATIVE;
    /// Each group's number of subjects, `(G)`, which a model with standard errors or tests has.
    GroupSubjects: ByGroup, NOT_NEGATIVE;
    /// The number of permutations of the tests.
    Permutations: Count, 1.0..=f64::MAX;
    /// The p-value of the hypothesis that the groups' covariances are equal.
    PEqual: Number, SHARE;
    /// The p-value of the hypothesis that the groups' covariances are proportional.
    PProportional: Number, SHARE;
    /// The p-value of the hypothesis that the groups' covariances have common axes.
    PCommonAxes: Number, SHARE;
    /// For each pair of groups and each direction, the earlier group's variance over the later one's,
    /// `(G (G - 1) / 2, R_k)` for each basis. The pairs are in the order (1, 2), (1, 3), ..., (2, 3), ...
    Ratio: ByComparison, NOT_NEGATIVE;
    /// The lower end of the 95% interval of each ratio.
    RatioLow: ByComparison, NOT_NEGATIVE;
    /// The upper end of the 95% interval of each ratio.
    RatioHigh: ByComparison, NOT_NEGATIVE;
    /// The p-value of the hypothesis that a ratio is 1.
    RatioPValue: ByComparison, SHARE;
    /// Each ratio's p-value, adjusted for all ratios by Holm's method.
    RatioPAdjusted: ByComparison, SHARE;
    /// Each core entry's share of the variance about the means in use, `(R_1, ..., R_M)`. A model has it if
    /// it has several bases and a RER.
    CoreVariance: ByCore, SHARE;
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
    /// An array `(P_k, R_k)` for each basis.
    ByLoading,
    /// An array `(G, R_k)` for each basis.
    ByGroupAndDirection,
    /// An array `(G, R_k, R_k)` for each basis.
    ByGroupAndPair,
    /// An array with a row for each pair of groups and a column for each direction, for each basis.
    ByComparison,
    /// One array `(R_1, ..., R_M)`.
    ByCore,
}

impl Layout {
    /// Whether there is one array for each basis, and not a single one.
    pub fn is_by_basis(self) -> bool {
        !matches!(self, Self::Number | Self::Count | Self::ByGroup | Self::ByCore)
    }

    /// Whether the first axis is that of the groups or their pairs. A group that has no value then has NaN.
    pub(crate) fn is_by_group(self) -> bool {
        matches!(
            self,
            Self::ByGroup | Self::ByGroupAndDirection | Self::ByGroupAndPair | Self::ByComparison
        )
    }

    /// The shape of each of a measure's arrays, for a model with this `projection`.
    pub(crate) fn shapes(self, projection: &Projection) -> Vec<Vec<usize>> {
        let groups = projection.means().names().len();
        let bases = projection.bases().iter();
        match self {
            Self::Number | Self::Count => vec![Vec::new()],
            Self::ByGroup => vec![vec![groups]],
            Self::ByCore => vec![projection.ranks()],
            Self::ByDirection => bases.map(|basis| vec![basis.ncols()]).collect(),
            Self::ByLoading => bases.map(|basis| basis.shape().into()).collect(),
            Self::ByGroupAndDirection => bases.map(|basis| vec![groups, basis.ncols()]).collect(),
            Self::ByGroupAndPair => {
                bases.map(|basis| vec![groups, basis.ncols(), basis.ncols()]).collect()
            }
            Self::ByComparison => {
                bases.map(|basis| vec![groups * (groups - 1) / 2, basis.ncols()]).collect()
            }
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
    /// For each basis, each direction's standard error in degrees, at most 90. It is the jackknife's,
    /// unless the model also has resamples.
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

    /// Sets a measure from one array for each basis.
    pub fn set_arrays<D: Dimension>(
        &mut self,
        measure: Measure,
        arrays: impl IntoIterator<Item = Array<f64, D>>,
    ) {
        let in_c_order = |array: Array<f64, D>| array.iter().copied().collect();
        self.set(measure, arrays.into_iter().map(in_c_order).collect());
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
        self.values.retain(|measure, _| !measure.layout().is_by_group());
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
