//! The one list of a model's measures. The model file, the JSON summary and Python all follow it, so a
//! new measure needs its line here and the code that computes it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use ndarray::Array;

const SHARE: RangeInclusive<f64> = 0.0..=1.0;
const NOT_NEGATIVE: RangeInclusive<f64> = 0.0..=f64::MAX;
const TWO_OR_MORE: RangeInclusive<f64> = 2.0..=f64::MAX;
const DEGREES: RangeInclusive<f64> = 0.0..=90.0;
const SIGNED_SHARE: RangeInclusive<f64> = -1.0..=1.0;

/// A direction is stable if its angle is under this many degrees. An angle is a standard error, so a stable
/// direction is within about 30 degrees of the true one, and shares three quarters of its variance.
pub const FIRM_DEGREES: f64 = 15.0;

/// A p-value up to this one is told as a difference.
pub(crate) const LEVEL: f64 = 0.05;

/// The fewest subjects of a group that can be tested or split. Half of four subjects are two, the fewest that
/// have a variance.
pub(crate) const FEWEST_SUBJECTS: usize = 4;

/// The most groups whose pairs are compared. More would give too many pairs for any to stand out.
pub(crate) const MOST_PAIRED_GROUPS: usize = 20;

/// The three hypotheses from the strictest on: each one's name in a table, and the measure of its p-value.
pub(crate) const HYPOTHESES: [(&str, Measure); 3] = [
    ("equal", Measure::PEqual),
    ("proportional", Measure::PProportional),
    ("common_axes", Measure::PCommonAxes),
];

/// The pairs among this number of `groups`, in the order of the rows of [`Measure::Ratio`].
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
            /// Every measure.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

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
    /// The number of subjects in the groups that were tested.
    TestedSubjects: Count, NOT_NEGATIVE;
    /// For each mode of a sample, the number of directions that the tests saw, `(M)`.
    TestedDirections: CountByMode, 1.0..=f64::MAX;
    /// For each mode, the number of directions that the tests left out since they hold only rounding, `(M)`.
    RoundingDirections: CountByMode, NOT_NEGATIVE;
    /// The least p-value that the design and the number of permutations allow.
    LeastPValue: Number, SHARE;
    /// For each mode, the p-value of the hypothesis that the groups' covariances of that mode have one shape,
    /// `(M)`. A mode with a single tested direction has NaN.
    PModeShapes: ByMode, SHARE;
    /// The same for the covariances of the leading core entries, if several modes have a shape.
    PPatterns: Number, SHARE;
    /// Each group's total variance over that of the other tested groups, `(G)`.
    SizeRatio: ByGroup, NOT_NEGATIVE;
    /// The p-value of the hypothesis that a group's covariance equals that of the rest, `(G)`.
    PApart: ByGroup, SHARE;
    /// The p-value of the hypothesis that a group's covariance is proportional to that of the rest, `(G)`.
    PShapeApart: ByGroup, SHARE;
    /// Each group's largest standardised distance from the rest, `(G)`. It ranks groups whose p-values tie.
    ScoreApart: ByGroup, f64::MIN..=f64::MAX;
    /// For each pair of 2 to 20 tested groups, the earlier group's total variance over the later one's. The pairs
    /// are those of the table `pairs`, in its order.
    PairSizeRatio: ByPair, NOT_NEGATIVE;
    /// The p-value of the hypothesis that a pair's covariances are equal, adjusted for all pairs.
    PairPEqual: ByPair, SHARE;
    /// The p-value of the hypothesis that a pair's covariances are proportional, adjusted for all pairs.
    PairPProportional: ByPair, SHARE;
    /// The least p-value that a pair's subjects and the number of permutations allow.
    PairLeastPValue: ByPair, SHARE;
    /// Each pair's largest standardised distance. It ranks pairs whose p-values tie.
    PairScore: ByPair, f64::MIN..=f64::MAX;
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
    /// One array `(M)`, with a value for each mode of a sample.
    ByMode,
    /// The same, of whole numbers.
    CountByMode,
    /// One array with a value for each pair of tested groups.
    ByPair,
}

/// What an axis of a measure's array runs over. It prints as its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Dimension {
    /// The groups.
    Group,
    /// The pairs of all groups.
    Comparison,
    /// The pairs of the tested groups.
    Pair,
    /// The modes of a sample.
    Mode,
    /// The places of a basis.
    Place,
    /// The directions of a basis.
    Direction,
    /// The same directions, as the columns of a square matrix.
    OtherDirection,
    /// The directions of all bases, with one axis for each.
    Core,
}

impl Layout {
    /// The axes of each array.
    pub fn dimensions(self) -> &'static [Dimension] {
        use Dimension::{Comparison, Core, Direction, Group, Mode, OtherDirection, Pair, Place};
        match self {
            Self::Number | Self::Count => &[],
            Self::ByGroup => &[Group],
            Self::ByDirection => &[Direction],
            Self::ByLoading => &[Place, Direction],
            Self::ByGroupAndDirection => &[Group, Direction],
            Self::ByGroupAndPair => &[Group, Direction, OtherDirection],
            Self::ByComparison => &[Comparison, Direction],
            Self::ByCore => &[Core],
            Self::ByMode | Self::CountByMode => &[Mode],
            Self::ByPair => &[Pair],
        }
    }

    /// Whether there is one array for each basis, and not a single one.
    pub fn is_by_basis(self) -> bool {
        self.dimensions().contains(&Dimension::Direction)
    }

    /// Whether the values are whole numbers.
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Count | Self::CountByMode)
    }

    /// Whether the first axis is that of the groups or their pairs.
    pub(crate) fn is_by_group(self) -> bool {
        use Dimension::{Comparison, Group, Pair};
        matches!(self.dimensions(), [Group | Comparison | Pair, ..])
    }

    /// Whether a group or a mode may have no value, and so NaN.
    pub(crate) fn may_lack_values(self) -> bool {
        self.is_by_group() || self == Self::ByMode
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
    pub fn set_arrays<D: ndarray::Dimension>(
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
