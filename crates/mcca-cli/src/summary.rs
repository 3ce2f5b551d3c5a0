//! What `fit` and `inspect` print, for a person or as JSON.

use std::path::Path;

use anyhow::Result;
use cli_support::terminal::{print, sizes};
use mcca_core::Means;
use serde_json::{Value, json};

use crate::files::{self, Kind, Reader};
use crate::model::Model;

pub fn inspect(path: &Path, json: bool) -> Result<()> {
    if Reader::open(path)?.kind == Kind::Model {
        return print_model(&files::model::read(path)?, path, json);
    }
    let means = files::statistics::read(path)?.means()?;
    match json {
        true => {
            print(format!("{:#}", merged([json!({ "kind": "statistics" }), data_json(&means)])))
        }
        false => print(format!("statistics of {}", data(&means))),
    }
}

pub fn print_model(model: &Model, path: &Path, json: bool) -> Result<()> {
    print(if json { format!("{:#}", model_json(model)) } else { model_text(model, path) })
}

/// Such as "400 samples of 112x92 in 40 groups".
pub fn data(means: &Means) -> String {
    let count = |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    format!(
        "{} of {} in {}",
        count(means.samples(), "sample"),
        sizes(means.shape()),
        count(means.names().len(), "group")
    )
}

fn data_json(means: &Means) -> Value {
    json!({
        "groups": means.names().len(),
        "samples": means.samples(),
        "shape": means.shape(),
        "group_names": means.names(),
        "counts": means.counts(),
    })
}

fn model_json(model: &Model) -> Value {
    let projection = &model.projection;
    let outcome = json!({
        "ranks": projection.ranks(),
        "centring": projection.means().centring().to_string(),
        "rer": model.rer,
        "cr": projection.cr(),
        "cr_with_means": projection.cr_with_means(),
        "iterations": model.iterations,
        "converged": model.converged,
    });
    let head = json!({ "kind": "model", "method": model.method });
    merged([head, data_json(projection.means()), outcome, json!(model.mcca), json!(model.stopping)])
}

/// The fields of all objects among `parts`, as one object.
fn merged(parts: impl IntoIterator<Item = Value>) -> Value {
    Value::Object(
        parts.into_iter().filter_map(|part| part.as_object().cloned()).flatten().collect(),
    )
}

fn model_text(model: &Model, path: &Path) -> String {
    let projection = &model.projection;
    let mut method = format!("{}, {} centring", model.method, projection.means().centring());
    if let Some(mcca) = &model.mcca {
        method += &format!(", {} start, {} update", mcca.init, mcca.update);
    }
    let mut lines = vec![
        ("model", path.display().to_string()),
        ("method", method),
        ("data", data(projection.means())),
        ("ranks", sizes(&projection.ranks())),
        ("RER", model.rer.map_or("not known: fitted from statistics alone".into(), number)),
        (
            "CR",
            format!(
                "{} ({} with the means)",
                number(projection.cr()),
                number(projection.cr_with_means())
            ),
        ),
    ];
    if let Some(mcca) = &model.mcca {
        lines.push((
            "alphas",
            mcca.alpha.iter().copied().map(number).collect::<Vec<_>>().join(", "),
        ));
        lines.push(("covariance error", number(mcca.covariance_error)));
    }
    let state = match (&model.stopping, model.converged) {
        (None, _) => "exact",
        (_, true) => "converged",
        (_, false) => "not converged",
    };
    lines.push(("iterations", format!("{}, {state}", model.iterations)));
    lines.iter().map(|(name, value)| format!("{name:<17} {value}")).collect::<Vec<_>>().join("\n")
}

fn number(x: f64) -> String {
    if x != 0.0 && x < 1e-3 { format!("{x:.3e}") } else { format!("{x:.5}") }
}
