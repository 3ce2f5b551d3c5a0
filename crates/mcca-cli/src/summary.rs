//! What `fit` and `inspect` print, for a person or as JSON.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::terminal::print;
use mcca::{MccaDetails, MemoryLimit, Model, Saved, sizes};
use serde_json::json;

use crate::uncertainty;

/// The directions of a basis whose shares the summary lists.
pub const LISTED: usize = 5;

/// The columns of a table whose names the summary lists.
const LISTED_COLUMNS: usize = 30;

pub fn inspect(path: &Path, json: bool) -> Result<()> {
    match Saved::load(path, MemoryLimit::default())? {
        Saved::Model(model) => print_model(&model, path, json),
        Saved::Statistics(statistics) if json => {
            print(format!("{:#}", json!(statistics.summary())))
        }
        Saved::Statistics(statistics) => {
            print(format!("statistics of {}", statistics.describe_data()))
        }
        _ => bail!("{}: this kind of file cannot be described", path.display()),
    }
}

pub fn print_model(model: &Model, path: &Path, json: bool) -> Result<()> {
    print(if json { format!("{:#}", json!(model.summary())) } else { model_text(model, path) })
}

/// A line of the summary: its heading, which is empty if it continues the line above, and its text.
pub type Line = (&'static str, String);

fn model_text(model: &Model, path: &Path) -> String {
    let projection = model.projection();
    let mut lines = vec![
        ("model", path.display().to_string()),
        ("method", describe_method(model)),
        ("data", model.describe_data()),
    ];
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
    lines.extend(model.explained_variance().map(|share| ("explained variance", number(share))));
    let bases = model.component_variance().unwrap_or_default().iter().enumerate();
    let by_direction = bases.map(|(k, shares)| {
        let first = listed(shares, LISTED, |&share| number(share));
        let sum = number(shares.iter().sum());
        let condition =
            if projection.bases().len() > 1 { " if only this mode is reduced" } else { " in all" };
        format!("{}{first} ({sum}{condition})", mode_prefix(model, k))
    });
    lines.extend(under_heading("by direction", by_direction));
    lines.extend(uncertainty::lines(model));
    if !model.is_from_covariances() {
        let rer = match model.rer() {
            Some(rer) => {
                format!("{} is the squared error over the uncentred sum of squares.", number(rer))
            }
            None => "It is not known, since the model was fitted from statistics alone.".into(),
        };
        let cr = number(projection.cr());
        let with_means = number(projection.cr_with_means());
        lines.push(("RER", rer));
        lines.push(("CR", format!("{cr} is the size of the bases and cores over that of the data ({with_means} with the means).")));
    }
    lines.extend(model.mcca().into_iter().flat_map(|mcca| mcca_lines(mcca, model)));
    let state = match (model.stopping(), model.converged()) {
        (None, _) => "exact",
        (_, true) => "converged",
        (_, false) if model.iterations() == 0 && model.rer().is_none() => {
            "not converged, since statistics give only the start"
        }
        (_, false) => "not converged",
    };
    lines.push(("iterations", format!("{}, {state}", model.iterations())));
    lines.iter().map(|(name, value)| format!("{name:<19} {value}")).collect::<Vec<_>>().join("\n")
}

fn describe_method(model: &Model) -> String {
    let centring = model.projection().means().centring();
    let mut parts = vec![format!("{}, {centring} centring", model.method())];
    parts.extend(model.describe_scaling());
    parts.extend(model.describe_rotation());
    if let Some(mcca) = model.mcca() {
        parts
            .push(format!("{} start, {} update, {} weights", mcca.init, mcca.update, mcca.weights));
    }
    parts.join(", ")
}

fn mcca_lines(mcca: &MccaDetails, model: &Model) -> Vec<Line> {
    let names = model.projection().means().names();
    let alphas = numbers(&mcca.alphas);
    let mut lines =
        vec![("alphas", format!("{alphas} (the contraction ratios, which judge only the start)"))];
    if model.is_full_rank() {
        let text = [
            "zero at full rank, where it means nothing. To see whether the groups share their axes,",
            "use --rotate diagonal --resamples 100, and read the correlations in latent.csv of `mcca export`",
        ];
        lines.extend(under_heading("covariance error", text.map(String::from)));
    } else {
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
    lines.push(("effective groups", format!("{:.1} of {}", groups.effective(), names.len())));
    lines
}

/// Makes a line of each text, and gives the first one the `heading`.
pub fn under_heading(heading: &'static str, texts: impl IntoIterator<Item = String>) -> Vec<Line> {
    let headings = std::iter::once(heading).chain(std::iter::repeat(""));
    headings.zip(texts).collect()
}

/// The start of a line about basis `k`, such as "mode 2: " or "time: ". It is empty for a sole basis.
pub fn mode_prefix(model: &Model, k: usize) -> String {
    if model.projection().bases().len() == 1 {
        return String::new();
    }
    let name = model.axes().and_then(|axes| axes[k].name.clone());
    format!("{}: ", name.unwrap_or(format!("mode {}", k + 1))).replace(char::is_control, " ")
}

/// Lists the first `most` of the `items` as `text` writes them, and marks that there are more.
pub fn listed<T>(items: &[T], most: usize, text: impl Fn(&T) -> String) -> String {
    let more = (items.len() > most).then(|| "...".into());
    Vec::from_iter(items.iter().take(most).map(text).chain(more)).join(", ")
}

fn numbers(values: &[f64]) -> String {
    values.iter().copied().map(number).collect::<Vec<_>>().join(", ")
}

pub fn number(x: f64) -> String {
    if x != 0.0 && x.abs() < 1e-3 { format!("{x:.3e}") } else { format!("{x:.5}") }
}
