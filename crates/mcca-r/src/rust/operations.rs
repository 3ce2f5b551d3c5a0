//! What R can ask for. A model lives in R as the bytes of its file, so that `saveRDS` keeps it.

use mcca::fronts::Argument;
use mcca::{Cell, Centre, ColumnType, Control, Model, Settings, Source, Table};
use savvy::{ListSexp, Result};
use serde_json::json;

use crate::figure::plot;
use crate::values::{Value, argument, field};
use crate::{Call, Outcome};

/// A fit keeps the scores of its samples if they are at most this many numbers.
const MOST_SCORES: usize = 10_000_000;

#[derive(Clone, Copy, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Operation {
    Fit,
    FitCovariances,
    RankTable,
    Read,
    Write,
    Summary,
    Tables,
    Places,
    Predict,
    Reconstruct,
    Plot,
}

pub fn run(operation: Operation, call: &Call) -> Result<Outcome> {
    let path = || field::<&str>(&call.given, "path");
    let without_warnings = |value| (value, Vec::new());
    match operation {
        Operation::Fit => fit(call),
        Operation::FitCovariances => fit_covariances(call),
        Operation::RankTable => rank_table(call),
        Operation::Read => {
            let path = path()?;
            call.work(|_| described(&Model::load(path)?).map(Value::named)).map(without_warnings)
        }
        Operation::Write => {
            let (model, path) = (call.model()?, path()?);
            call.work(|_| model.save(path))?;
            Ok(without_warnings(json!(null).into()))
        }
        Operation::Summary => {
            Ok(without_warnings(json!(call.model()?.summary_spelt(crate::argument)).into()))
        }
        Operation::Tables => {
            let model = call.model()?;
            let tables = model.tables().into_iter().map(|table| (table.name, columns(table)));
            Ok(without_warnings(Value::named(tables)))
        }
        Operation::Places => Ok(without_warnings(places(&call.model()?))),
        Operation::Predict => {
            let (model, samples) = (call.model()?, call.source()?);
            call.work(|control| {
                mapped(model.transform(&samples, Centre::Model)?, &samples, control)
            })
        }
        Operation::Reconstruct => {
            let (model, cores) = (call.model()?, call.source()?);
            call.work(|control| mapped(model.reconstruct(&cores, None)?, &cores, control))
        }
        Operation::Plot => plot(call),
    }
}

/// The settings that were given, for the `source`.
fn settings(
    arguments: &[(&str, Argument)],
    source: &Source,
    control: &Control,
) -> mcca::Result<Settings> {
    let settings = Settings::default().control(control.clone());
    arguments
        .iter()
        .try_fold(settings, |settings, (name, value)| settings.with_argument(name, value, source))
}

fn arguments(call: &Call) -> Result<Vec<(&'static str, Argument)>> {
    let arguments: ListSexp = field(&call.given, "settings")?;
    Ok(arguments.iter().map(|(name, value)| (name, argument(value))).collect())
}

/// Fits the samples, and adds their `scores`. Those of a list are about each group's mean, as the paper's are.
fn fit(call: &Call) -> Result<Outcome> {
    let (arguments, source, is_list) = (arguments(call)?, call.source()?, call.data.is_list());
    call.work(|control| {
        let model = settings(&arguments, &source, control)?.fit(&source)?;
        let mut elements = described(&model)?;
        let count = model.projection().means().samples()
            * model.projection().ranks().iter().product::<usize>();
        if is_list || count <= MOST_SCORES {
            let centre = if is_list { Centre::Model } else { Centre::Pooled };
            elements
                .push(("scores", mapped(model.transform(&source, centre)?, &source, control)?.0));
        }
        Ok((Value::named(elements), [source.warnings(), model.warnings()].concat()))
    })
}

fn fit_covariances(call: &Call) -> Result<Outcome> {
    let (arguments, source) = (arguments(call)?, call.source()?);
    call.work(|control| {
        let source = source.as_covariances(control)?;
        let model = settings(&arguments, &source, control)?.fit(&source)?;
        Ok((Value::named(described(&model)?), [source.warnings(), model.warnings()].concat()))
    })
}

fn rank_table(call: &Call) -> Result<Outcome> {
    let (arguments, source) = (arguments(call)?, call.source()?);
    call.work(|control| {
        let found = settings(&arguments, &source, control)?.rank_table(&source)?;
        Ok((columns(found.table()), [source.warnings(), &found.warnings].concat()))
    })
}

/// The JSON summary of a `model`, its places, its bases, its latent covariances by group, and its file.
fn described(model: &Model) -> mcca::Result<Vec<(&'static str, Value)>> {
    let bases =
        model.projection().bases().iter().map(|basis| Value::Array(basis.clone().into_dyn()));
    let latent = model.mcca().map_or(json!(null).into(), |mcca| {
        Value::named(model.projection().means().names().iter().enumerate().map(|(g, name)| {
            let of_group = mcca.latent.iter().map(|all| all.index_axis(mcca::ndarray::Axis(0), g));
            (name, Value::list(of_group.map(|matrix| Value::Array(matrix.to_owned().into_dyn()))))
        }))
    });
    Ok(vec![
        ("places", places(model)),
        ("summary", json!(model.summary()).into()),
        ("V", Value::list(bases)),
        ("Lambda", latent),
        ("model", Value::Bytes(model.to_compact_bytes()?)),
    ])
}

/// The names of the modes and their places as they were given, like R's `dimnames`.
fn places(model: &Model) -> Value {
    let axes = model.axes().unwrap_or_default().iter();
    Value::named(
        axes.map(|axis| (axis.name.clone().unwrap_or_default(), json!(axis.places).into())),
    )
}

fn mapped(mapping: mcca::Mapping, source: &Source, control: &Control) -> mcca::Result<Outcome> {
    let mut mapping = mapping.control(control.clone());
    let results = mapping.collect()?;
    Ok((Value::Array(results), [source.warnings(), mapping.warnings()].concat()))
}

/// The `columns` of a `table`, and for each whether it `names_groups`.
fn columns(table: Table) -> Value {
    let mut columns = vec![Vec::new(); table.header.len()];
    for row in table.rows {
        for (column, cell) in columns.iter_mut().zip(row) {
            column.push(match cell {
                Cell::Whole(count) => json!(count),
                Cell::Number(number) => json!(number),
                Cell::Text(text) => json!(text),
                Cell::Flag(flag) => json!(flag),
                _ => json!(null),
            });
        }
    }
    let columns = columns.into_iter().map(|cells| serde_json::Value::Array(cells).into());
    let names_groups = Vec::from_iter(table.types.iter().map(|&kind| kind == ColumnType::Group));
    Value::named([
        ("columns", Value::named(table.header.into_iter().zip(columns))),
        ("names_groups", json!(names_groups).into()),
    ])
}
