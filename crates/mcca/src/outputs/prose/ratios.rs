//! The summary's sentences on the ratios of the groups' variances along the fit's own directions.

use charts::significant;

use super::lines::{mode_name, p_words};
use crate::model::{FIRM_DEGREES, LEVEL, Measure, Model, pairs_of};
use crate::words::counted;

/// The most ratios that get a sentence.
const CLEAREST: usize = 3;

/// A sentence for each of the clearest ratios of variances, or one that says that none is clear. There is none unless
/// the covariances were found to differ.
pub fn sentences(model: &Model) -> Vec<String> {
    if !model.report().is_some_and(|report| report.equal.is_difference()) {
        return Vec::new();
    }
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
    let is_stable = model.value(Measure::DirectionAngle, k, [r])? < FIRM_DEGREES;
    Some(format!(
        "Along direction {}{mode}{}, the variance of {:?} is {ratio} times that of {:?} (95% interval {low} to {high}, adjusted {}).",
        r + 1,
        if is_stable { "" } else { ", which is unstable" },
        names[more],
        names[less],
        p_words(adjusted)
    ))
}
