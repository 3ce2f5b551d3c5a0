//! What the comparison of a model's groups tested and found. The summary and the figure only show it.

use super::contrast::Contrast;
use super::fitted::Model;
use super::measures::{LEVEL, Measure};

/// What one test found, with its p-value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Difference(f64),
    NoEvidence(f64),
    /// The subjects or the permutations are too few for any p-value to reach the level.
    OutOfReach(f64),
}

pub(crate) struct Report<'a> {
    pub permutations: usize,
    /// The number of subjects, or of samples if no subjects are named. A model of release 0.5 lacks it.
    pub subjects: Option<usize>,
    pub are_subjects_named: bool,
    /// The number of groups that were tested.
    pub group_count: usize,
    pub equal: Verdict,
    /// These two are None where every mode has a single direction.
    pub proportional: Option<Verdict>,
    pub common_axes: Option<Verdict>,
    /// The verdict on the shape of the covariance of the leading core entries.
    pub patterns: Option<Verdict>,
    /// Each mode of a sample. A model of release 0.5 has none, and neither groups nor pairs.
    pub modes: Vec<ModeReport>,
    /// The tested groups, in the model's order.
    pub groups: Vec<GroupReport<'a>>,
    /// Their pairs, the clearest first.
    pub pairs: Vec<PairReport<'a>>,
    /// The contrasts of the pairs whose shapes differ, the clearest first.
    pub contrasts: Vec<PairReport<'a>>,
}

pub(crate) struct ModeReport {
    pub directions: usize,
    /// The directions that were left out, since they hold only rounding.
    pub rounding: usize,
    pub shape: Option<Verdict>,
}

/// One group beside the rest.
pub(crate) struct GroupReport<'a> {
    pub name: &'a str,
    pub size_ratio: f64,
    pub equal: Verdict,
    pub proportional: Option<Verdict>,
    pub score: f64,
}

/// The first of two groups beside the second.
#[derive(Clone)]
pub(crate) struct PairReport<'a> {
    pub names: [&'a str; 2],
    pub size_ratio: f64,
    pub equal: Verdict,
    pub proportional: Option<Verdict>,
    pub contrast: Option<Contrast>,
    score: f64,
}

impl Verdict {
    /// The verdict of a `p_value` that cannot be below `least`. NaN has none.
    fn of(p_value: f64, least: f64) -> Option<Self> {
        match p_value {
            ..=LEVEL => Some(Self::Difference(p_value)),
            _ if p_value.is_nan() => None,
            _ if least > LEVEL => Some(Self::OutOfReach(p_value)),
            _ => Some(Self::NoEvidence(p_value)),
        }
    }

    pub fn p_value(self) -> f64 {
        let (Self::Difference(p_value) | Self::NoEvidence(p_value) | Self::OutOfReach(p_value)) =
            self;
        p_value
    }

    pub fn is_difference(self) -> bool {
        matches!(self, Self::Difference(_))
    }
}

impl PairReport<'_> {
    pub fn differs_in_shape(&self) -> bool {
        self.proportional.is_some_and(Verdict::is_difference)
    }

    /// The same pair, with the group first that varies more: along the end whose ratio is further from 1, or
    /// without a contrast in all.
    fn with_larger_first(self) -> Self {
        let ratio = self.contrast.as_ref().map_or(self.size_ratio, |c| c.ratios[0] * c.ratios[1]);
        if ratio >= 1.0 {
            return self;
        }
        Self {
            names: [self.names[1], self.names[0]],
            size_ratio: self.size_ratio.recip(),
            contrast: self.contrast.as_ref().map(Contrast::reversed),
            ..self
        }
    }
}

impl Report<'_> {
    /// The groups that differ from the rest, the clearest first.
    pub fn standing_out(&self) -> Vec<&GroupReport<'_>> {
        let mut apart =
            Vec::from_iter(self.groups.iter().filter(|group| group.equal.is_difference()));
        apart.sort_by(|a, b| b.score.total_cmp(&a.score));
        apart
    }
}

impl Model {
    /// The report of the tests, if they gave p-values.
    pub(crate) fn report(&self) -> Option<Report<'_>> {
        let entry = |measure, at: usize| self.value(measure, 0, [at]).unwrap_or(f64::NAN);
        let count = |measure| self.measures.number(measure).map(|count| count as usize);
        let permutations = count(Measure::Permutations)?;
        let least = self.measures.number(Measure::LeastPValue);
        let least = least.unwrap_or((permutations as f64 + 1.0).recip());
        let verdict = |measure, at| Verdict::of(entry(measure, at), least);
        let names = self.projection.means().names();

        let mode = |k: usize| {
            Some(ModeReport {
                directions: self.value(Measure::TestedDirections, 0, [k])? as usize,
                rounding: entry(Measure::RoundingDirections, k) as usize,
                shape: verdict(Measure::PModeShapes, k),
            })
        };
        let group = |g: usize| {
            Some(GroupReport {
                name: &names[g],
                size_ratio: entry(Measure::SizeRatio, g),
                equal: verdict(Measure::PApart, g)?,
                proportional: verdict(Measure::PShapeApart, g),
                score: entry(Measure::ScoreApart, g),
            })
        };
        let tested_pairs = self.tested_pairs();
        let pair = |at: usize| {
            let verdict =
                |measure| Verdict::of(entry(measure, at), entry(Measure::PairLeastPValue, at));
            let pair = PairReport {
                names: tested_pairs[at].map(|g| &*names[g]),
                size_ratio: entry(Measure::PairSizeRatio, at),
                equal: verdict(Measure::PairPEqual)?,
                proportional: verdict(Measure::PairPProportional),
                contrast: self.contrasts.iter().find(|contrast| contrast.pair == at).cloned(),
                score: entry(Measure::PairScore, at),
            };
            Some(pair.with_larger_first())
        };
        let mut pairs = Vec::from_iter((0..tested_pairs.len()).filter_map(pair));
        pairs.sort_by(|a, b| b.score.total_cmp(&a.score));
        Some(Report {
            permutations,
            subjects: count(Measure::TestedSubjects),
            are_subjects_named: count(Measure::Subjects).is_some(),
            group_count: self.tested_groups().len(),
            equal: verdict(Measure::PEqual, 0)?,
            proportional: verdict(Measure::PProportional, 0),
            common_axes: verdict(Measure::PCommonAxes, 0),
            patterns: verdict(Measure::PPatterns, 0),
            modes: (0..self.projection.shape().len()).filter_map(mode).collect(),
            groups: self.tested_groups().into_iter().filter_map(group).collect(),
            pairs,
            contrasts: self.contrasts.iter().filter_map(|contrast| pair(contrast.pair)).collect(),
        })
    }
}
