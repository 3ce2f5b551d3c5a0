//! The sentences that lead the summary: what was tested, and whether the groups' covariances differ. Each says a
//! thing only if the verdict before it allows.

use mcca_core::Centring;

use super::differences;
use super::lines::{joined, name_of_mode, p_words};
use crate::model::{FEWEST_SUBJECTS, Measure, Model, Report, Verdict};
use crate::settings::Setting;
use crate::spelling::Spelling;
use crate::words::counted;

/// All that a model says of differences between its groups, or what to ask for if it could say something.
pub fn sentences(model: &Model, spell: Spelling) -> Vec<String> {
    let means = model.projection.means();
    let has_samples = model.rer().is_some();
    let can_be_tested = has_samples
        && means.centring() == Centring::Group
        && means.counts().iter().filter(|&&count| count >= FEWEST_SUBJECTS).count() > 1;
    if can_be_tested && model.measures.get(Measure::Permutations).is_none() {
        let cure = spell(Setting::Permutations, Some("999"));
        return vec![format!("To test whether the groups' covariances differ, give {cure}.")];
    }
    let mut sentences = Vec::new();
    if let Some(report) = model.report() {
        sentences = vec![what_was_tested(model, &report), verdicts(model, &report)];
        sentences.extend(differences::sentences(model, &report));
    }
    sentences.extend(notes(model));
    sentences
}

/// What was tested, the verdicts on all groups together, and the notes and warnings. There is nothing without
/// permutations.
pub fn caption(model: &Model) -> Vec<String> {
    let Some(report) = model.report() else { return notes(model) };
    let mut caption = vec![what_was_tested(model, &report), verdicts(model, &report)];
    caption.extend(notes(model));
    caption.extend(model.warning_texts().iter().map(|text| format!("Warning: {text}.")));
    caption
}

fn what_was_tested(model: &Model, report: &Report) -> String {
    let directions = match &report.modes[..] {
        [] => String::new(),
        [only] if only.directions == model.projection.shape()[0] => {
            format!(" along {},", counted(only.directions, "direction"))
        }
        [only] => format!(" along the leading {},", counted(only.directions, "direction")),
        modes => {
            let each = modes.iter().enumerate().map(|(k, mode)| {
                let count = mode.directions;
                let count = if k == 0 { counted(count, "direction") } else { count.to_string() };
                format!("{count} of {}", name_of_mode(model, k))
            });
            format!(" along {},", joined(each, "and"))
        }
    };
    format!(
        "The covariances of {} groups were compared{}{directions} by {} of {} {}.",
        report.group_count,
        if model.standardised_mode.is_some() { ", after standardising," } else { "" },
        counted(report.permutations, "permutation"),
        report.subjects.map_or("the".into(), |count| count.to_string()),
        if report.are_subjects_named { "subjects" } else { "samples" }
    )
}

/// Flury's hierarchy, as far as its hypotheses are rejected.
fn verdicts(model: &Model, report: &Report) -> String {
    let equal = p_words(report.equal.p_value());
    let not_proportional = match (report.equal, report.proportional) {
        (Verdict::OutOfReach(_), _) => {
            return format!("The tests cannot tell whether the covariances differ ({equal}).");
        }
        (Verdict::NoEvidence(_), _) => {
            return format!(
                "There is no evidence of a difference between the covariances ({equal})."
            );
        }
        (_, None) => return format!("The covariances differ ({equal})."),
        (_, Some(Verdict::Difference(p_value))) => p_words(p_value),
        (_, Some(other)) => {
            return format!(
                "The covariances differ ({equal}). There is no evidence that they differ in more than size ({}).",
                p_words(other.p_value())
            );
        }
    };
    let mut sentences = vec![format!(
        "The covariances differ ({equal}), and not only in size ({not_proportional})."
    )];
    sentences.extend(shapes_by_mode(model, report));
    sentences.extend(report.common_axes.map(|verdict| {
        let p_value = p_words(verdict.p_value());
        if verdict.is_difference() {
            format!("The groups do not share their principal axes ({p_value}).")
        } else {
            format!("There is no evidence that their principal axes differ ({p_value}).")
        }
    }));
    sentences.join(" ")
}

/// In which of several modes the shapes differ.
fn shapes_by_mode(model: &Model, report: &Report) -> Option<String> {
    let modes_where = |differs: bool, last: &str| {
        let shapes = report.modes.iter().enumerate().filter_map(|(k, mode)| Some((k, mode.shape?)));
        let chosen = shapes.filter(|(_, shape)| shape.is_difference() == differs);
        let each = chosen.map(|(k, shape)| {
            format!("in {} ({})", name_of_mode(model, k), p_words(shape.p_value()))
        });
        joined(each, last)
    };
    Some(match (&*modes_where(true, "and"), &*modes_where(false, "or")) {
        _ if report.modes.len() < 2 => return None,
        ("", alike) => format!(
            "Their shapes differ in the modes together ({}), with no evidence {alike} alone, so perhaps in how the modes interplay.",
            p_words(report.patterns?.p_value())
        ),
        (unlike, "") => format!("Their shapes differ {unlike}."),
        (unlike, alike) => format!("Their shapes differ {unlike}, with no evidence {alike}."),
    })
}

/// What the tests left out or could not see.
fn notes(model: &Model) -> Vec<String> {
    let mut notes =
        Vec::from_iter(model.test_notes.iter().map(|note| note.replace(char::is_control, " ")));
    let Some(Report { modes, .. }) = model.report() else { return notes };
    if modes.is_empty() {
        notes.push("These p-values are those of release 0.5, whose tests often found differences where there were none. Fit the model again.".into());
    }
    for (k, mode) in modes.iter().enumerate().filter(|(_, mode)| mode.rounding > 0) {
        notes.push(format!(
            "The tests leave out {}{} with no more variance than rounding gives, as where values are constant, add up to a total, or have far smaller units than the others.",
            counted(mode.rounding, "direction"),
            if modes.len() > 1 { format!(" of {}", name_of_mode(model, k)) } else { String::new() }
        ));
    }
    notes
}
