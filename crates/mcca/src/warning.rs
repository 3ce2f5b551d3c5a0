//! Why a result may not be what the caller takes it for.

use mcca_readers::Field;

use crate::settings::Setting;

/// Something that the user should see, though the work went on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A reader skipped or assumed something.
    Input(mcca_readers::Warning),
    /// MCCA or CCA was fitted to samples without labels.
    OneGroup,
    /// An option for reading samples was given, but every input is a statistics file.
    UnusedOption(Field),
    /// The samples look like covariance matrices, or like their rows.
    LikeCovariances,
    /// Many groups have a single sample, which does not vary about its group's mean.
    #[non_exhaustive]
    LoneSamples {
        /// How many groups have a single sample.
        count: usize,
        /// How many groups there are in all.
        groups: usize,
    },
    /// This many samples have no value at all, and are taken as their mean.
    BlankSamples(usize),
    /// This share of all values was missing, which is over half.
    MostlyMissing(f64),
    /// Over half of the values of these groups were missing.
    GroupsMostlyMissing(Vec<String>),
    /// These groups never have some value that other groups have, so their means there are guesses.
    GroupsLackValues(Vec<String>),
    /// No row of the table has a value in these columns, so they are left out of the fit.
    EmptyColumns(Vec<String>),
    /// The tolerance was not met.
    #[non_exhaustive]
    NotConverged {
        /// The sweeps that were made.
        iterations: usize,
        /// Whether the accelerated update could take their place.
        can_accelerate: bool,
    },
    /// MCCA's sweeps ended below the pooled start, and ran again from there.
    Restarted,
    /// The rotation had not come to rest when its sweeps ran out.
    RotationUnsettled,
    /// MPCA was fitted to statistics, which give only its start.
    StartOnly,
    /// The last directions of a basis only pad it to its rank: the data does not determine them.
    #[non_exhaustive]
    Padding {
        /// The basis, counting from 1. None if there is only one.
        mode: Option<usize>,
        /// How many are padding.
        count: usize,
        /// How many there are in all.
        rank: usize,
    },
    /// One column, or a few, hold nearly all of the variance.
    #[non_exhaustive]
    DominantColumns {
        /// Their places, counting from 0, the largest first.
        columns: Vec<usize>,
        /// Their names, or none.
        names: Vec<String>,
        /// At least this share is theirs.
        share: f64,
    },
    /// One place, or a few places, of one of several modes hold nearly all of the variance.
    #[non_exhaustive]
    DominantPlaces {
        /// The mode, counting from 1.
        mode: usize,
        /// Its name, if it has one.
        name: Option<String>,
        /// The places, counting from 0, the largest first.
        places: Vec<usize>,
        /// Their names, or none.
        names: Vec<String>,
        /// At least this share is theirs.
        share: f64,
    },
    /// The modes, or the places of one, have other names than expected and are taken by position.
    #[non_exhaustive]
    ByPosition {
        /// The input.
        path: std::path::PathBuf,
        /// What is taken by position, such as "modes".
        things: String,
    },
    /// One group holds most of MCCA's objective.
    #[non_exhaustive]
    DominantGroup {
        /// Its name.
        name: String,
        /// Its share.
        share: f64,
    },
    /// Equal weights give these very small groups as much say as any other.
    SmallGroups(Vec<String>),
    /// Automatic ranks keep most of the directions, so the data shows no level of noise to stop at.
    NoNoiseFloor,
    /// Varimax was applied to a basis that spans all that varies, which only gives the places back.
    #[non_exhaustive]
    VarimaxAtFullRank {
        /// The basis, counting from 1. None if there is only one.
        mode: Option<usize>,
    },
    /// Folds compared the groups' own bases with common ones that span everything.
    SharingAtFullRank,
    /// Much of the fit rests on groups that are too small to split, and so are whole in every refit.
    #[non_exhaustive]
    NotSplit {
        /// The folds or the resamples.
        setting: Setting,
        /// The share of the fit that rests on them.
        share: f64,
    },
    /// These groups are not the model's, and were centred otherwise than those that are.
    UnknownGroups(Vec<String>),
    /// Samples without labels were centred otherwise than labelled ones would be.
    Unlabelled,
    /// The model was fitted to covariances, and has no mean to subtract.
    NoMeans,
    /// The mean of the new values is this many times that of the fitted ones.
    Scale(f64),
    /// The cores were made with another model.
    OtherModel,
    /// The cores were made about another mean than the one that is added back.
    OtherCentring,
    /// Many values were clipped, since they lie far outside the range from 0 to this value of white.
    Clipped(f64),
    /// These groups are not the model's, so their gaps are filled about the pooled mean.
    FilledAsPooled(Vec<String>),
    /// This many of a sample's values were missing in every fitted sample, and are filled with 0.
    NeverObserved(usize),
    /// The filler was still changing when its rounds ran out.
    FillerUnsettled,
    /// The samples look like the rows of a matrix of distances between them.
    LikeDistances,
    /// This many gaps were filled with negative values, where no observed value is negative.
    NegativeFills(usize),
    /// So few resamples leave the standard errors themselves uncertain.
    FewResamples(usize),
    /// Neighbouring rows of a group are alike, and no subjects are named.
    SerialDependence,
    /// One subject holds most of the variance along a direction.
    #[non_exhaustive]
    DominantSubject {
        /// Which subject it is, in words.
        subject: String,
        /// The basis, counting from 1. None if there is only one.
        mode: Option<usize>,
        /// The direction, counting from 1.
        direction: usize,
        /// The subject's share of its variance.
        share: f64,
    },
    /// Folds gave sharing costs to groups of very unequal size, which the method does not heed.
    UnequalGroups,
    /// The tests have no p-values, for this reason.
    Untested(String),
    /// With so few permutations, no p-value can be as small as 0.05.
    FewPermutations(usize),
    /// With so few subjects, no p-value can be below this one, which is above 0.05.
    FewSubjects(f64),
    /// No permutation moves subjects between these groups and the others.
    GroupsApart(Vec<String>),
    /// The tested groups' shares of gaps differ enough to make their covariances differ.
    #[non_exhaustive]
    UnequalGaps {
        /// The least share of any group.
        least: f64,
        /// The largest share.
        most: f64,
    },
    /// The last directions of a basis have variances that single precision does not resolve.
    #[non_exhaustive]
    Unresolved {
        /// The basis, counting from 1. None if there is only one.
        mode: Option<usize>,
        /// How many directions those are.
        count: usize,
    },
    /// More than one warning, from a function that returns only one.
    Several(Vec<Warning>),
}
