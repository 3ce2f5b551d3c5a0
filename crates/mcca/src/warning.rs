//! Why a result may not be what the caller takes it for.

use std::fmt;

use datasets::Field;

use crate::setting::{Setting, Spelling, plain, with_cure};
use crate::words::{counted, first_few};

/// Something that the user should see, though the work went on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A reader skipped or assumed something.
    Input(datasets::Warning),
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
    /// This many gaps were filled with negative values, where every observed value is positive.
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
    /// More than one warning, from a function that returns only one.
    Several(Vec<Warning>),
}

impl Warning {
    /// The message, with any setting in it as a front spells it.
    #[doc(hidden)]
    pub fn words(&self, spell: Spelling) -> String {
        let set = |setting, value| spell(setting, Some(value));
        let name = |setting| spell(setting, None);
        let comparable = || {
            format!(
                "so their cores cannot be compared with those of known groups; to compare them, transform all with {}",
                set(Setting::Centring, "pooled")
            )
        };
        match self {
            Self::Input(warning) => with_cure(warning.problem(), warning.cure().as_ref(), spell),
            Self::OneGroup => format!(
                "the samples have no labels, so they are one group; to compare groups, give {} or {}, or one folder for each group",
                name(Setting::Input(Field::Labels)),
                name(Setting::Input(Field::GroupColumn))
            ),
            Self::UnusedOption(field) => format!(
                "{} has no effect on statistics files; give it when the statistics are taken",
                name(Setting::Input(*field))
            ),
            Self::LikeCovariances => format!(
                "the data is symmetric, as covariance or correlation matrices are, but is fitted as samples; to fit one such matrix a group, use {} with MCCA or CCA",
                name(Setting::Covariances)
            ),
            Self::LoneSamples { count, groups } => format!(
                "{count} of the {groups} groups have a single sample, which does not vary about its own mean and so adds nothing to the bases; check that the labels name groups, and not a target or an identifier"
            ),
            Self::BlankSamples(count) => format!(
                "{} no value at all, and {} filled with the mean; leave such samples out",
                if *count == 1 { "1 sample has".into() } else { format!("{count} samples have") },
                if *count == 1 { "is" } else { "are" }
            ),
            Self::MostlyMissing(share) => format!(
                "{} of the values are missing, so the result rests more on filled values than on observed ones; leave out the samples or places with the most gaps",
                percent(*share)
            ),
            Self::GroupsMostlyMissing(names) => format!(
                "over half of the values are missing in the groups {}, whose covariances then mostly repeat the pooled one; leave them out, or do not compare them with the others",
                first_few(names)
            ),
            Self::GroupsLackValues(names) => format!(
                "the groups {} never have some value that other groups have, so their mean there is a guess from the other groups; do not compare the groups on such values",
                first_few(names)
            ),
            Self::EmptyColumns(names) => format!(
                "no row has a value in the columns {}, so they are no part of the model; leave them out",
                first_few(names)
            ),
            Self::NotConverged { iterations, can_accelerate } => format!(
                "the fit did not converge in {}; {}raise {} or {}",
                counted(*iterations, "iteration"),
                if *can_accelerate { format!("try {}, or ", set(Setting::Update, "accelerated")) } else { String::new() },
                name(Setting::MaxIterations),
                name(Setting::Tolerance)
            ),
            Self::Several(all) => Vec::from_iter(all.iter().map(|one| one.words(spell))).join("; also, "),
            Self::Restarted => "the start was replaced by the pooled start (the leading eigenvectors of the summed covariances), which fits better than the end of the first sweeps".into(),
            Self::RotationUnsettled => format!("the rotation did not settle, since many fit about equally well, so single directions mean little; lower {}, or leave out {}", name(Setting::Ranks), name(Setting::Rotate)),
            Self::StartOnly => "statistics give only MPCA's start, which is usually near its fit; its sweeps need the samples".into(),
            Self::Padding { mode, count, rank } => format!(
                "the last {count} of {rank} directions{} are padding: the data's rank or the precision ran out, so the fit does not determine them; lower {}",
                mode.map_or(String::new(), |mode| format!(" of mode {mode}")),
                name(Setting::Ranks)
            ),
            Self::DominantColumns { columns, names, share } => format!(
                "{} {} of the variance, so the others hardly count; if the columns have different units, standardise them with {}",
                match &names[..] {
                    [] => format!("column {} (counting from 0) holds", columns[0]),
                    [only] => format!("the column {only:?} holds"),
                    _ => format!("the columns {names:?} hold"),
                },
                percent(*share),
                name(Setting::Standardise)
            ),
            Self::DominantPlaces { mode, name, places, names, share } => format!(
                "in mode {mode}{}, {} {} of the variance, so the others hardly count; if its places have different units, standardise them with {}",
                name.as_ref().map_or(String::new(), |name| format!(" ({name})")),
                match &names[..] {
                    [] => format!("place {} (counting from 0) holds", places[0]),
                    [only] => format!("the place {only:?} holds"),
                    _ => format!("the places {names:?} hold"),
                },
                percent(*share),
                spell(Setting::StandardiseMode, Some(&mode.to_string()))
            ),
            Self::ByPosition { path, things } => format!(
                "{}: the {things} are not named as the model's or the first input's, so they are taken by position",
                path.display()
            ),
            Self::DominantGroup { name, share } => format!(
                "group {name:?} holds {} of the objective, so the bases are mostly its own; {} makes every group count alike, and {} by its size",
                percent(*share),
                set(Setting::Weights, "equal"),
                set(Setting::Weights, "samples")
            ),
            Self::SmallGroups(names) => format!(
                "equal weights give the very small groups {} a full vote, so their noise moves the bases; {} lets each group count by its size",
                first_few(names),
                set(Setting::Weights, "samples")
            ),
            Self::NoNoiseFloor => format!(
                "auto keeps most of the directions, so it has found no noise floor; the noise may differ between places, which standardising mends, or there may be none. Otherwise choose {} by the variance that they keep",
                name(Setting::Ranks)
            ),
            Self::VarimaxAtFullRank { mode } => format!(
                "varimax{} at full rank only gives back the original variables, so these directions mean nothing; lower {}, or leave out {}",
                mode.map_or(String::new(), |mode| format!(" of mode {mode}")),
                name(Setting::Ranks),
                name(Setting::Rotate)
            ),
            Self::SharingAtFullRank => format!(
                "at full rank every basis spans everything, so the sharing cost and the covariance error are zero and mean nothing; lower {}, or leave out {}. Whether the groups share their axes is a question for the permutation tests",
                name(Setting::Ranks),
                name(Setting::Folds)
            ),
            Self::NotSplit { setting, share } => format!(
                "{} of the fit rests on groups with too few subjects for {} to split, so the errors leave out their noise and are too small; merge such groups, or leave them out",
                percent(*share),
                name(*setting)
            ),
            Self::FillerUnsettled => "the filled values were still changing when the rounds ran out, so the observed values hardly determine them; that comes of a few extreme values, so take logarithms of skewed data first, or leave out the samples with outliers".into(),
            Self::NegativeFills(count) => format!(
                "{} got a negative value where every observed value is positive, so the normal distribution that fills gaps does not suit the data; take the logarithms of such values first",
                counted(*count, "gap")
            ),
            Self::FewResamples(count) => format!(
                "{count} resamples leave the standard errors uncertain, and the intervals wide; give {}",
                set(Setting::Resamples, "100")
            ),
            Self::SerialDependence => format!(
                "neighbouring rows of a group are alike, as those of a series are, so errors and p-values that take them as independent are too small; with {}, name whatever gave several rows, or else about ten blocks of consecutive rows in each group. If independent rows were only sorted, shuffle them",
                name(Setting::Input(Field::Subjects))
            ),
            Self::DominantSubject { subject, mode, direction, share } => format!(
                "{subject} holds {} of the variance along direction {direction}{}, so that direction and its errors describe one subject and not the groups; check it for an artefact, and fit again without it",
                percent(*share),
                mode.map_or(String::new(), |mode| format!(" of mode {mode}"))
            ),
            Self::UnequalGroups => format!(
                "the largest group has over three times the samples of the smallest, and the fit does not heed that, so a small group's noise gives the large ones a sharing cost; fit MCCA with {}",
                set(Setting::Weights, "samples")
            ),
            Self::Untested(reason) => format!("the tests give no p-values, since {reason}"),
            Self::FewPermutations(count) => format!(
                "with {}, no p-value can be as small as 0.05; give {}",
                counted(*count, "permutation"),
                set(Setting::Permutations, "999")
            ),
            Self::GroupsApart(names) => format!(
                "the subjects of the groups {} are in more or fewer groups than those of the others, so the tests of equal and proportional covariances cannot see a difference between the two sets; read the ratios of {}, or fit one group of each set alone",
                first_few(names),
                name(Setting::Resamples)
            ),
            Self::UnequalGaps { least, most } => format!(
                "the groups' shares of gaps run from {} to {}, and filled values vary less, so that alone can make the tests' p-values small; trust the ratios of {}, which allow for gaps, or leave out the places or samples with gaps",
                percent(*least),
                percent(*most),
                name(Setting::Resamples)
            ),
            Self::UnknownGroups(names) => format!(
                "groups that the model does not know use the pooled mean: {}, {}",
                first_few(names),
                comparable()
            ),
            Self::FilledAsPooled(names) => format!(
                "groups that the model does not know are filled about the pooled mean: {}; fit a model with them to fill them about their own",
                first_few(names)
            ),
            Self::NeverObserved(count) => format!(
                "no fitted sample had {count} of a sample's values, so gaps there get 0, which estimates nothing; leave those values out"
            ),
            Self::Unlabelled => format!("samples without labels use the pooled mean, {}", comparable()),
            Self::NoMeans => "the model was fitted to covariances and has no mean, so the samples are taken as centred already".into(),
            Self::Scale(ratio) => format!("the values average {ratio:.1e} times those that were fitted; check their scale"),
            Self::OtherModel => "the cores were made with another model than this one".into(),
            Self::OtherCentring => format!(
                "the cores were made about another mean than the one that is added back; leave out {}",
                name(Setting::Centring)
            ),
            Self::Clipped(white) => format!(
                "many values lie far outside 0 to {white}, and were clipped; give {}, or write an .npz file",
                name(Setting::White)
            ),
        }
    }
}

/// Writes a share as a percentage, rounded down so that only the whole reads as 100%.
fn percent(share: f64) -> String {
    format!("{:.1}%", (share * 1000.0).floor() / 10.0)
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.words(plain))
    }
}
