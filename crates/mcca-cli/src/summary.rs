//! What `fit` and `inspect` print, for a person or as JSON.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::terminal::print;
use mcca::{HeldOut, MccaDetails, MemoryLimit, Model, Saved, sizes};
use serde_json::json;

/// The directions of a basis whose shares the summary lists.
const LISTED: usize = 5;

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

fn model_text(model: &Model, path: &Path) -> String {
    let projection = model.projection();
    let mut method = format!("{}, {} centring", model.method(), projection.means().centring());
    for step in [model.describe_scaling(), model.describe_rotation()].into_iter().flatten() {
        method += &format!(", {step}");
    }
    if let Some(mcca) = model.mcca() {
        method +=
            &format!(", {} start, {} update, {} weights", mcca.init, mcca.update, mcca.weights);
    }
    let mut lines = vec![
        ("model", path.display().to_string()),
        ("method", method),
        ("data", model.describe_data()),
        ("ranks", sizes(&projection.ranks())),
    ];
    lines.extend(model.missing_share().map(|share| {
        (
            "missing",
            format!("{} of the values; the measures count the observed ones", number(share)),
        )
    }));
    lines.extend(model.explained_variance().map(|share| ("explained variance", number(share))));
    let bases = model.component_variance().unwrap_or_default();
    lines.extend(bases.iter().zip(1..).map(|(shares, k)| {
        let name =
            model.axes().and_then(|axes| axes[k - 1].name.clone()).unwrap_or(format!("mode {k}"));
        let mode = if bases.len() > 1 {
            format!("{name}: ").replace(char::is_control, " ")
        } else {
            String::new()
        };
        let more = if shares.len() > LISTED { ", ..." } else { "" };
        let first = numbers(&shares[..LISTED.min(shares.len())]);
        (
            if k == 1 { "by direction" } else { "" },
            format!("{mode}{first}{more} ({} in all)", number(shares.iter().sum())),
        )
    }));
    lines.extend(model.held_out().into_iter().flat_map(held_out_lines));
    if !model.is_from_covariances() {
        lines.push((
            "RER",
            model.rer().map_or("not known: fitted from statistics alone".into(), number),
        ));
        lines.push((
            "CR",
            format!(
                "{} ({} with the means)",
                number(projection.cr()),
                number(projection.cr_with_means())
            ),
        ));
    }
    lines.extend(
        model.mcca().into_iter().flat_map(|mcca| mcca_lines(mcca, projection.means().names())),
    );
    let state = match (model.stopping(), model.converged()) {
        (None, _) => "exact",
        (_, true) => "converged",
        (_, false) => "not converged",
    };
    lines.push(("iterations", format!("{}, {state}", model.iterations())));
    lines.iter().map(|(name, value)| format!("{name:<19} {value}")).collect::<Vec<_>>().join("\n")
}

fn held_out_lines(held: &HeldOut) -> Vec<(&'static str, String)> {
    let mean = |shares: &[Option<f64>]| {
        let known = Vec::from_iter(shares.iter().flatten());
        number(known.iter().copied().sum::<f64>() / known.len().max(1) as f64)
    };
    let mut lines = vec![(
        "held out",
        format!("{} explained, in {} folds", number(held.explained_variance), held.folds),
    )];
    lines.extend(held.own.iter().map(|own| {
        (
            "",
            format!(
                "the mean group: {} in the common bases, {} in its own",
                mean(&held.groups),
                mean(own)
            ),
        )
    }));
    lines.extend(held.angles.iter().zip(1..).map(|(angles, k)| {
        let mode = if held.angles.len() > 1 { format!("mode {k}: ") } else { String::new() };
        let first =
            Vec::from_iter(angles.iter().take(2 * LISTED).map(|angle| format!("{angle:.1}")));
        let more = if angles.len() > first.len() { ", ..." } else { "" };
        (if k == 1 { "angles in degrees" } else { "" }, format!("{mode}{}{more}", first.join(", ")))
    }));
    lines
}

fn mcca_lines(mcca: &MccaDetails, names: &[String]) -> Vec<(&'static str, String)> {
    let mut lines = vec![
        ("alphas", numbers(&mcca.alphas)),
        ("covariance error", number(mcca.covariance_error)),
    ];
    if let Some(groups) = &mcca.groups {
        let worst = groups.worst();
        let errors = format!(
            "mean {}, worst {} in {:?}",
            number(groups.mean_error()),
            number(groups.errors[worst]),
            names[worst]
        );
        lines.push(("by group", errors));
        lines.push(("effective groups", format!("{:.1} of {}", groups.effective(), names.len())));
    }
    lines
}

fn numbers(values: &[f64]) -> String {
    values.iter().copied().map(number).collect::<Vec<_>>().join(", ")
}

pub fn number(x: f64) -> String {
    if x != 0.0 && x < 1e-3 { format!("{x:.3e}") } else { format!("{x:.5}") }
}
