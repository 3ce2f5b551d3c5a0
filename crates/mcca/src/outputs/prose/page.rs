//! Joins the summary: the answer first, then the fit, and last what only a reader of the paper needs.

use mcca_linalg::precision::LEAST_SHARE;

use super::lines::{LISTED, Line, listed, mode_prefix, under_heading};
use super::{answer, ratios, uncertainty};
use crate::model::Model;
use crate::spelling::{Spelling, plain};
use crate::words::{number, sentence, sizes};

/// The columns of a table whose names the summary lists.
const LISTED_COLUMNS: usize = 30;

impl Model {
    /// The summary that the command prints. It leads with sentences on whether and where the groups differ.
    pub fn summary_in_words(&self) -> String {
        self.summary_spelt(plain)
    }

    /// The summary, with any setting in it as a front spells it.
    #[doc(hidden)]
    pub fn summary_spelt(&self, spell: Spelling) -> String {
        let mut text = answer::sentences(self, spell);
        if !text.is_empty() {
            text.push(String::new());
        }
        let parts = [
            warnings(self),
            description(self),
            variances(self),
            uncertainty::lines(self),
            under_heading("ratios", ratios::sentences(self)),
            covariance_errors(self),
            if self.report().is_some() { in_two_lines(self) } else { for_specialists(self) },
        ];
        text.extend(parts.concat().iter().map(|(heading, words)| format!("{heading:<19} {words}")));
        text.join("\n")
    }
}

/// The fit's warnings, but for those that stand beside the p-values already.
fn warnings(model: &Model) -> Vec<Line> {
    let sentences = model.warning_texts().into_iter().map(|text| sentence(&text));
    let others = sentences.filter(|sentence| !model.test_notes.contains(sentence));
    under_heading("warnings", others.map(|sentence| sentence.replace(char::is_control, " ")))
}

/// What was fitted to what.
fn description(model: &Model) -> Vec<Line> {
    let projection = model.projection();
    let mut method =
        vec![format!("{}, {} centring", model.method(), projection.means().centring())];
    method.extend(model.describe_scaling());
    method.extend(model.describe_rotation());
    method.extend(model.weights().map(|weights| format!("{weights} weights")));
    let mut lines = vec![("method", method.join(", ")), ("data", model.describe_data())];
    let names = |columns| {
        listed(columns, LISTED_COLUMNS, |name: &String| name.replace(char::is_control, " "))
    };
    lines.extend(model.columns().map(|columns| ("columns", names(columns))));
    lines.push(("ranks", sizes(&projection.ranks())));
    if let count @ 1.. = projection.always_missing().len() {
        let text = format!("No sample has {count} of the values, so no measure counts those.");
        lines.push(("always missing", text));
    }
    if let Some(share) = model.missing_share() {
        let text = format!(
            "{} of the values were filled. RER and explained variance count only the others.",
            number(share)
        );
        lines.push(("missing", text));
    }
    lines
}

/// The variance that the cores keep, and that along each direction.
fn variances(model: &Model) -> Vec<Line> {
    let mut lines = Vec::from_iter(
        model.explained_variance().map(|share| ("explained variance", number(share))),
    );
    let bases = model.component_variance().unwrap_or_default().iter().enumerate();
    let by_direction = bases.map(|(k, shares)| {
        let first = listed(shares, LISTED, |&share| number(share));
        let sum = number(shares.iter().sum());
        let condition = if model.projection().bases().len() > 1 {
            " if only this mode is reduced"
        } else {
            " in all"
        };
        format!("{}{first} ({sum}{condition})", mode_prefix(model, k))
    });
    lines.extend(under_heading("by direction", by_direction));
    lines
}

/// How well MCCA describes the groups. At full rank its covariance errors are zero, and mean nothing.
fn covariance_errors(model: &Model) -> Vec<Line> {
    let Some(mcca) = model.mcca() else { return Vec::new() };
    let names = model.projection().means().names();
    let mut lines = Vec::new();
    if !model.is_full_rank() {
        lines.push(("covariance error", number(mcca.covariance_error)));
    }
    let Some(groups) = &mcca.groups else { return lines };
    if !model.is_full_rank() {
        let worst = groups.worst();
        let mean = number(groups.mean_error());
        let text = format!(
            "The groups' own covariance errors average {mean}, and the largest is {} in {:?}.",
            number(groups.errors[worst]),
            names[worst]
        );
        lines.push(("by group", text));
    }
    lines
}

/// How many groups count, the paper's measures of compression, and how the sweeps went.
fn for_specialists(model: &Model) -> Vec<Line> {
    let mut lines = Vec::from_iter(effective_groups(model).map(|text| ("effective groups", text)));
    if !model.is_from_covariances() && !loses_nothing(model) {
        let rer = match model.rer() {
            Some(rer) => {
                format!("{} is the squared error over the uncentred sum of squares.", number(rer))
            }
            None => "It is not known, since the model was fitted from statistics alone.".into(),
        };
        let cr = number(model.projection().cr());
        let with_means = number(model.projection().cr_with_means());
        lines.push(("RER", rer));
        lines.push(("CR", format!("{cr} is the size of the bases and cores over that of the data ({with_means} with the means).")));
    }
    if let Some(mcca) = model.mcca() {
        let alphas = listed(&mcca.alphas, usize::MAX, |&alpha| number(alpha));
        lines.push(("sweeps", format!("{} start, {} update", mcca.init, mcca.update)));
        lines.push((
            "alphas",
            format!("{alphas} (the contraction ratios, which judge only the start)"),
        ));
    }
    lines.push(("iterations", format!("{}, {}", model.iterations(), convergence(model))));
    lines
}

/// The same in short, for a reader who came for the comparison of the groups.
fn in_two_lines(model: &Model) -> Vec<Line> {
    let mut fit = Vec::new();
    if let Some(rer) = model.rer().filter(|_| !loses_nothing(model)) {
        fit.push(format!("RER {}, CR {}", number(rer), number(model.projection().cr())));
    }
    fit.extend(effective_groups(model).map(|text| format!("effective groups {text}")));
    let mut sweeps = format!("{}, {}", model.iterations(), convergence(model));
    if let Some(mcca) = model.mcca() {
        let alphas = listed(&mcca.alphas, usize::MAX, |&alpha| number(alpha));
        sweeps += &format!(" ({} start with alphas {alphas}; {} update)", mcca.init, mcca.update);
    }
    let fit = (!fit.is_empty()).then(|| ("fit", fit.join(", ")));
    fit.into_iter().chain([("iterations", sweeps)]).collect()
}

fn effective_groups(model: &Model) -> Option<String> {
    let groups = model.mcca()?.groups.as_ref()?;
    Some(format!("{:.1} of {}", groups.effective(), groups.shares.len()))
}

/// Whether the cores keep all of the samples, so that any RER is only rounding.
pub fn loses_nothing(model: &Model) -> bool {
    model.is_full_rank()
        || model.explained_variance().is_some_and(|share| share > 1.0 - LEAST_SHARE)
}

fn convergence(model: &Model) -> &'static str {
    match (model.stopping(), model.converged()) {
        (None, _) => "exact",
        (_, true) => "converged",
        (_, false) if model.iterations() == 0 && model.rer().is_none() => {
            "not converged, since statistics give only the start"
        }
        (_, false) => "not converged",
    }
}
