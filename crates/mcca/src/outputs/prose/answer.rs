//! The sentences that lead the summary: whether the groups' covariances differ, and along which directions.

use charts::significant;
use mcca_core::Centring;

use super::lines::mode_name;
use crate::model::{FIRM_DEGREES, MOST_TESTED_DIRECTIONS, Measure, Model, pairs_of};
use crate::plan::FEWEST_TO_SPLIT;
use crate::setting::{Setting, Spelling};
use crate::words::{counted, sizes};

/// A p-value up to this one is told as a difference.
const LEVEL: f64 = 0.05;

/// The most ratios that get a sentence.
const CLEAREST: usize = 3;

/// For each test: its measure, what a small p-value shows, and what a large one gives no evidence of.
const VERDICTS: [(Measure, &str, &str); 3] = [
    (Measure::PEqual, "The covariances differ", "between the covariances"),
    (
        Measure::PProportional,
        "The covariances are not proportional: they differ in shape, and not only in size",
        "in their shape, beyond their size",
    ),
    (
        Measure::PCommonAxes,
        "The groups do not share their principal axes",
        "in their principal axes",
    ),
];

/// All that a model says of differences between its groups, and what to ask for if it could say more.
pub fn sentences(model: &Model, spell: Spelling) -> Vec<String> {
    let mut sentences = verdicts(model);
    sentences.extend(ratios(model));
    let means = model.projection.means();
    let has_samples = model.rer().is_some();
    let can_be_tested = has_samples
        && means.centring() == Centring::Group
        && means.counts().iter().filter(|&&count| count >= FEWEST_TO_SPLIT).count() > 1;
    if can_be_tested && model.measures.get(Measure::Permutations).is_none() {
        let cure = spell(Setting::Permutations, Some("999"));
        sentences.push(format!("To test whether the groups' covariances differ, give {cure}."));
    }
    let differ = model.measures.number(Measure::PEqual).is_some_and(|p_value| p_value <= LEVEL);
    if differ && model.measures.get(Measure::Resamples).is_none() {
        let cure = spell(Setting::Resamples, Some("200"));
        sentences
            .push(format!("To learn which groups differ along which directions, give {cure}."));
    }
    sentences
}

/// What was tested, the p-values, and the notes on them. There is nothing without permutations.
pub fn verdicts(model: &Model) -> Vec<String> {
    let mut sentences = Vec::from_iter(what_was_tested(model));
    for (measure, finding, respect) in VERDICTS {
        sentences.extend(model.measures.number(measure).map(|p_value| match p_value {
            ..=LEVEL => format!("{finding} ({}).", p_words(p_value)),
            _ => format!("There is no evidence of a difference {respect} ({}).", p_words(p_value)),
        }));
    }
    sentences.extend(model.test_notes.iter().map(|note| note.replace(char::is_control, " ")));
    sentences
}

fn what_was_tested(model: &Model) -> Option<String> {
    model.measures.get(Measure::PEqual)?;
    let permutations = model.measures.number(Measure::Permutations)? as usize;
    let group_sizes = &model.measures.get(Measure::GroupSubjects)?[0];
    let groups = group_sizes.iter().filter(|&&size| size >= FEWEST_TO_SPLIT as f64).count();
    let mut ranks = model.projection.ranks();
    ranks.iter_mut().for_each(|rank| *rank = MOST_TESTED_DIRECTIONS.min(*rank));
    let directions = match &ranks[..] {
        [1] => "direction".into(),
        _ => format!("{} directions", sizes(&ranks)),
    };
    let units =
        if model.measures.get(Measure::Subjects).is_some() { "subjects" } else { "samples" };
    Some(format!(
        "The covariances of {groups} groups were compared along the leading {directions} of their pooled covariance, by {} of the {units}.",
        counted(permutations, "permutation")
    ))
}

/// A sentence for each of the clearest ratios of variances, or one that says that none is clear.
fn ratios(model: &Model) -> Vec<String> {
    let Some(by_basis) = model.measure(Measure::RatioPAdjusted) else { return Vec::new() };
    let mut known = Vec::new();
    for (k, adjusted) in by_basis.iter().enumerate() {
        for (at, &adjusted) in adjusted.indexed_iter().filter(|(_, adjusted)| !adjusted.is_nan()) {
            known.push((adjusted, k, [at[0], at[1]]));
        }
    }
    known.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some(&(least, ..)) = known.first() else { return Vec::new() };
    let all = counted(known.len(), "ratio");
    let clear = known.iter().take_while(|(adjusted, ..)| *adjusted <= LEVEL).count();
    if clear == 0 {
        return vec![format!(
            "There is no evidence of a difference along any single direction (of {all} of two groups' variances, the clearest has an adjusted {}).",
            p_words(least)
        )];
    }
    let verb = if clear == 1 { "differs" } else { "differ" };
    let mut sentences = vec![format!(
        "Of {all} of two groups' variances along a direction, {clear} {verb} from 1 after Holm's adjustment."
    )];
    let clearest = known[..clear.min(CLEAREST)].iter();
    sentences.extend(clearest.filter_map(|&(adjusted, k, index)| ratio(model, k, index, adjusted)));
    sentences
}

/// The sentence on the ratio at this `index` of basis `k`, with the group that varies more first.
fn ratio(model: &Model, k: usize, index @ [pair, r]: [usize; 2], adjusted: f64) -> Option<String> {
    let names = model.projection.means().names();
    let (mut more, mut less) = pairs_of(names.len())[pair];
    let value = |measure| model.value(measure, k, index);
    let mut numbers =
        [value(Measure::Ratio)?, value(Measure::RatioLow)?, value(Measure::RatioHigh)?];
    if numbers[0] < 1.0 {
        std::mem::swap(&mut more, &mut less);
        numbers.swap(1, 2);
        numbers = numbers.map(f64::recip);
    }
    let [ratio, low, high] = numbers.map(|number| significant(number, 3));
    let mode = mode_name(model, k).map_or(String::new(), |name| format!(" of {name}"));
    let is_firm = model.value(Measure::DirectionAngle, k, [r])? < FIRM_DEGREES;
    Some(format!(
        "Along direction {}{mode}{}, the variance of {:?} is {ratio} times that of {:?} (95% interval {low} to {high}, adjusted {}).",
        r + 1,
        if is_firm { "" } else { ", which is not firm" },
        names[more],
        names[less],
        p_words(adjusted)
    ))
}

fn p_words(p_value: f64) -> String {
    if p_value < 0.001 { "p < 0.001".into() } else { format!("p = {p_value:.3}") }
}
