//! The words of each warning: what the problem is, and what to do about it.

use std::fmt;

use mcca_readers::Field;

use crate::settings::Setting;
use crate::spelling::{Spelling, cure_in_words, plain};
use crate::warning::Warning;
use crate::words::{counted, first_few};

const NOT_COMPARABLE: &str = "so their cores cannot be compared with those of known groups";

impl Warning {
    /// What is in doubt, and why. A model keeps this of each of its warnings.
    pub fn problem(&self) -> String {
        self.problem_and_advice(plain).0
    }

    /// What to do about it, if there is anything.
    pub fn advice(&self) -> Option<String> {
        self.problem_and_advice(plain).1
    }

    /// The message, with any setting in it as a front spells it.
    #[doc(hidden)]
    pub fn words(&self, spell: Spelling) -> String {
        match self.problem_and_advice(spell) {
            (problem, Some(advice)) => format!("{problem}; {advice}"),
            (problem, None) => problem,
        }
    }

    fn problem_and_advice(&self, spell: Spelling) -> (String, Option<String>) {
        let set = |setting, value| spell(setting, Some(value));
        let name = |setting| spell(setting, None);
        let (problem, advice) = match self {
            Self::Input(warning) => return (warning.problem(), warning.cure().map(|cure| cure_in_words(&cure, spell))),
            Self::OneGroup => (
                "the samples have no labels, so they are one group".into(),
                format!("to compare groups, give {} or {}, or one folder for each group",
                name(Setting::Input(Field::Labels)),
                name(Setting::Input(Field::GroupColumn))),
            ),
            Self::UnusedOption(field) => (
                format!("{} has no effect on statistics files", spell(Setting::Input(*field), None)),
                "give it when the statistics are taken".into(),
            ),
            Self::LikeCovariances => (
                "the data is symmetric, as covariance or correlation matrices are, but is fitted as samples".into(),
                format!("to fit one such matrix a group, use {} with MCCA or CCA",
                name(Setting::Covariances)),
            ),
            Self::LikeDistances => (
                "the data is square and symmetric with a diagonal of zeros, as a matrix of distances is, but its rows are fitted as samples".into(),
                "give the samples themselves, or their principal coordinates".into(),
            ),
            Self::LoneSamples { count, groups } => (
                format!("{count} of the {groups} groups have a single sample, which does not vary about its own mean and so adds nothing to the bases"),
                "check that the labels name groups, and not a target or an identifier".into(),
            ),
            Self::BlankSamples(count) => (
                format!("{} no value at all, and {} filled with the mean",
                if *count == 1 { "1 sample has".into() } else { format!("{count} samples have") },
                if *count == 1 { "is" } else { "are" }),
                "leave such samples out".into(),
            ),
            Self::MostlyMissing(share) => (
                format!("{} of the values are missing, so the result rests more on filled values than on observed ones",
                percent(*share)),
                "leave out the samples or places with the most missing values".into(),
            ),
            Self::GroupsMostlyMissing(names) => (
                format!("over half of the values are missing in the groups {}, whose covariances then mostly repeat the pooled one",
                first_few(names)),
                "leave them out, or do not compare them with the others".into(),
            ),
            Self::GroupsLackValues(names) => (
                format!("the groups {} never have some value that other groups have, so their mean there is a guess from the other groups",
                first_few(names)),
                "do not compare the groups on such values".into(),
            ),
            Self::EmptyColumns(names) => (
                format!("no row has a value in the columns {}, so they are no part of the model",
                first_few(names)),
                "leave them out".into(),
            ),
            Self::NotConverged { iterations, can_accelerate } => (
                format!("the fit did not converge in {}",
                counted(*iterations, "iteration")),
                format!("{}raise {} or {}",
                if *can_accelerate { format!("try {}, or ", set(Setting::Update, "accelerated")) } else { String::new() },
                name(Setting::MaxIterations),
                name(Setting::Tolerance)),
            ),
            Self::Several(all) => return (Vec::from_iter(all.iter().map(|one| one.words(spell))).join("; also, "), None),
            Self::Restarted => return ("the start was replaced by the pooled start (the leading eigenvectors of the summed covariances), which fits better than the end of the first sweeps".into(), None),
            Self::Unresolved { mode, count } => (
                format!(
                    "single precision does not resolve {}{} with under {:e} of the largest variance",
                    counted(*count, "direction"),
                    mode.map_or(String::new(), |mode| format!(" of mode {mode}")),
                    mcca_linalg::precision::SINGLE_RESOLUTION
                ),
                format!("give {}, or lower {}", set(Setting::Precision, "double"), name(Setting::Ranks)),
            ),
            Self::RotationUnsettled => (
                "the rotation did not settle, since many fit about equally well, so single directions mean little".into(),
                format!("lower {}, or leave out {}",
                name(Setting::Ranks),
                name(Setting::Rotate)),
            ),
            Self::StartOnly => (
                "statistics give only MPCA's start, which is usually near its fit".into(),
                "its sweeps need the samples".into(),
            ),
            Self::Padding { mode, count, rank } => (
                format!("the last {count} of {rank} directions{} are padding: the data's rank or the precision ran out, so the fit does not determine them",
                mode.map_or(String::new(), |mode| format!(" of mode {mode}"))),
                format!("lower {}",
                name(Setting::Ranks)),
            ),
            Self::DominantColumns { columns, names, share } => (
                format!("{} {} of the variance, so the others hardly count",
                match &names[..] {
                    [] => format!("column {} (counting from 0) holds", columns[0]),
                    [only] => format!("the column {only:?} holds"),
                    _ => format!("the columns {names:?} hold"),
                },
                percent(*share)),
                format!("if the columns have different units, standardise them with {}",
                name(Setting::Standardise)),
            ),
            Self::DominantPlaces { mode, name, places, names, share } => (
                format!("in mode {mode}{}, {} {} of the variance, so the others hardly count",
                name.as_ref().map_or(String::new(), |name| format!(" ({name})")),
                match &names[..] {
                    [] => format!("place {} (counting from 0) holds", places[0]),
                    [only] => format!("the place {only:?} holds"),
                    _ => format!("the places {names:?} hold"),
                },
                percent(*share)),
                format!("if its places have different units, standardise them with {}",
                spell(Setting::StandardiseMode, Some(&mode.to_string()))),
            ),
            Self::ByPosition { path, things } => return (format!("{}: the {things} are not named as the model's or the first input's, so they are taken by position",
                path.display()), None),
            Self::DominantGroup { name, share } => (
                format!("group {name:?} holds {} of the objective, so the bases are mostly its own",
                percent(*share)),
                format!("{} makes every group count alike, and {} by its size",
                set(Setting::Weights, "equal"),
                set(Setting::Weights, "samples")),
            ),
            Self::SmallGroups(names) => (
                format!("equal weights give the very small groups {} a full vote, so their noise moves the bases",
                first_few(names)),
                format!("{} lets each group count by its size",
                set(Setting::Weights, "samples")),
            ),
            Self::NoNoiseFloor => (
                "auto keeps most of the directions, so it has found no noise floor".into(),
                format!("the noise may differ between places, which standardising mends, or there may be none. Otherwise choose {} by the variance that they keep",
                name(Setting::Ranks)),
            ),
            Self::VarimaxAtFullRank { mode } => (
                format!("varimax{} at full rank only gives back the original variables, so these directions mean nothing",
                mode.map_or(String::new(), |mode| format!(" of mode {mode}"))),
                format!("lower {}, or leave out {}",
                name(Setting::Ranks),
                name(Setting::Rotate)),
            ),
            Self::SharingAtFullRank => (
                "at full rank every basis spans everything, so the sharing cost and the covariance error are zero and mean nothing".into(),
                format!("lower {}, or leave out {}. Whether the groups share their axes is a question for the permutation tests",
                name(Setting::Ranks),
                name(Setting::Folds)),
            ),
            Self::NotSplit { setting, share } => (
                format!("{} of the fit rests on groups with too few subjects for the {setting} to split, so the errors leave out their noise and are too small",
                percent(*share)),
                "merge such groups, or leave them out".into(),
            ),
            Self::FillerUnsettled => (
                "the filled values were still changing when the rounds ran out, so the observed values hardly determine them".into(),
                "that comes of a few extreme values, so take logarithms of skewed data first, or leave out the samples with outliers".into(),
            ),
            Self::NegativeFills(count) => (
                format!("{} got a negative estimate where no observed value is negative, so the normal distribution of the imputation model does not suit the data",
                counted(*count, "missing value")),
                "take the logarithms of such values first, or the square roots of counts".into(),
            ),
            Self::FewResamples(count) => (
                format!("{count} resamples leave the standard errors uncertain, and the intervals wide"),
                format!("give {}",
                set(Setting::Resamples, "100")),
            ),
            Self::SerialDependence => (
                "neighbouring rows of a group are alike, as those of a series are, so errors and p-values that take them as independent are too small".into(),
                format!("with {}, name whatever gave several rows, or else about ten blocks of consecutive rows in each group. If independent rows were only sorted, shuffle them",
                name(Setting::Input(Field::Subjects))),
            ),
            Self::DominantSubject { subject, mode, direction, share } => (
                format!("{subject} holds {} of the variance along direction {direction}{}, so that direction and its errors describe one subject and not the groups",
                percent(*share),
                mode.map_or(String::new(), |mode| format!(" of mode {mode}"))),
                "check it for an artefact, and fit again without it".into(),
            ),
            Self::UnequalGroups => (
                "the largest group has over three times the samples of the smallest, and the fit does not heed that, so a small group's noise gives the large ones a sharing cost".into(),
                format!("fit MCCA with {}",
                set(Setting::Weights, "samples")),
            ),
            Self::Untested(reason) => (
                format!("the tests give no p-values, since {reason}"),
                "check the labels, merge small groups, or leave out constant ones".into(),
            ),
            Self::FewPermutations(count) => (
                format!("with {}, no p-value can be as small as 0.05",
                counted(*count, "permutation")),
                format!("give {}",
                set(Setting::Permutations, "999")),
            ),
            Self::FewSubjects(least) => (
                format!("with so few subjects, no p-value can be below {least:.3}"),
                "to reach 0.05, two conditions need six subjects that have both, or four in each alone".into(),
            ),
            Self::GroupsApart(names) => (
                format!("the subjects of the groups {} are in more or fewer groups than those of the others, so the tests of equal and proportional covariances cannot see a difference between the two sets",
                first_few(names)),
                format!("read the ratios of {}, or fit one group of each set alone",
                name(Setting::Resamples)),
            ),
            Self::UnequalGaps { least, most } => (
                format!("the groups' shares of missing values run from {} to {}, and imputed values vary less, so that alone can make the tests' p-values small",
                percent(*least),
                percent(*most)),
                format!("trust the ratios of {}, which allow for imputation, or leave out the places or samples with missing values",
                name(Setting::Resamples)),
            ),
            Self::UnknownGroups(names) => (
                format!("groups that the model does not know use the pooled mean: {}, {NOT_COMPARABLE}", first_few(names)),
                format!("to compare them, transform all with {}", set(Setting::Centring, "pooled")),
            ),
            Self::FilledAsPooled(names) => (
                format!("groups that the model does not know are filled about the pooled mean: {}",
                first_few(names)),
                "fit a model with them to fill them about their own".into(),
            ),
            Self::NeverObserved(count) => (
                format!("no fitted sample had {count} of a sample's values, so missing values there get 0, which estimates nothing"),
                "leave those values out".into(),
            ),
            Self::Unlabelled => (
                format!("samples without labels use the pooled mean, {NOT_COMPARABLE}"),
                format!("to compare them, transform all with {}", set(Setting::Centring, "pooled")),
            ),
            Self::NoMeans => return ("the model was fitted to covariances and has no mean, so the samples are taken as centred already".into(), None),
            Self::Scale(ratio) => (
                format!("the values average {ratio:.1e} times those that were fitted"),
                "check their scale".into(),
            ),
            Self::OtherModel => return ("the cores were made with another model than this one".into(), None),
            Self::OtherCentring => (
                "the cores were made about another mean than the one that is added back".into(),
                format!("leave out {}",
                name(Setting::Centring)),
            ),
            Self::Clipped(white) => (
                format!("many values lie far outside 0 to {white}, and were clipped"),
                format!("give {}, or write an .npz file",
                name(Setting::White)),
            ),
        };
        (problem, Some(advice))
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
