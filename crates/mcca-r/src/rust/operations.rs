//! What R can ask for. A model lives in R as the bytes of its file, so that `saveRDS` keeps it.

use mcca::{Cell, Centre, Control, Drawing, Model, Setting, Settings, Source, Table};
use savvy::{ListSexp, Result};
use serde_json::json;

use crate::values::{Value, argument, field, optional};
use crate::{Call, Outcome};

#[derive(Clone, Copy, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Operation {
    Fit,
    FitCovariances,
    Read,
    Write,
    Summary,
    Tables,
    Predict,
    Reconstruct,
    Plot,
}

pub fn run(operation: Operation, call: &Call) -> Result<Outcome> {
    let path = || field::<&str>(&call.given, "path");
    let without_warnings = |value| (value, Vec::new());
    match operation {
        Operation::Fit => fit(call, false),
        Operation::FitCovariances => fit(call, true),
        Operation::Read => {
            let path = path()?;
            call.work(|_| described(&Model::load(path)?)).map(without_warnings)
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

fn plot(call: &Call) -> Result<Outcome> {
    let (model, drawing) = (call.model()?, drawing(call)?);
    let path = optional::<&str>(&call.given, "path")?;
    let samples = (!call.data.is_empty()).then(|| call.source()).transpose()?;
    call.work(|control| {
        let figure = model.draw(&drawing, samples.as_ref(), control)?;
        path.map(|path| figure.save(path)).transpose()?;
        Ok((json!(figure.svg).into(), figure.warnings))
    })
}

fn fit(call: &Call, of_covariances: bool) -> Result<Outcome> {
    let arguments: ListSexp = field(&call.given, "settings")?;
    let arguments = Vec::from_iter(arguments.iter().map(|(name, value)| (name, argument(value))));
    let source = call.source()?;
    let wants_cores = call.data.is_list() && !of_covariances;
    call.work(|control| {
        let source = if of_covariances { source.as_covariances(control)? } else { source };
        let mut settings = Settings::default().control(control.clone());
        for (name, value) in &arguments {
            settings = settings.with_argument(name, value, &source)?;
        }
        let model = settings.fit(&source)?;
        let mut result = described(&model)?;
        if let (true, Value::List(elements)) = (wants_cores, &mut result) {
            let (cores, _) = mapped(model.transform(&source, Centre::Model)?, &source, control)?;
            elements.push(("core".into(), cores));
        }
        Ok((result, [source.warnings(), model.warnings()].concat()))
    })
}

/// The JSON summary of a `model`, its bases, its latent covariances by group, and its file.
fn described(model: &Model) -> mcca::Result<Value> {
    let bases =
        model.projection().bases().iter().map(|basis| Value::Array(basis.clone().into_dyn()));
    let latent = model.mcca().map_or(json!(null).into(), |mcca| {
        Value::named(model.projection().means().names().iter().enumerate().map(|(g, name)| {
            let of_group = mcca.latent.iter().map(|all| all.index_axis(mcca::ndarray::Axis(0), g));
            (name, Value::list(of_group.map(|matrix| Value::Array(matrix.to_owned().into_dyn()))))
        }))
    });
    Ok(Value::named([
        ("summary", json!(model.summary()).into()),
        ("V", Value::list(bases)),
        ("Lambda", latent),
        ("model", Value::Bytes(model.to_compact_bytes()?)),
    ]))
}

fn mapped(mapping: mcca::Mapping, source: &Source, control: &Control) -> mcca::Result<Outcome> {
    let mut mapping = mapping.control(control.clone());
    let results = mapping.collect()?;
    Ok((Value::Array(results), [source.warnings(), mapping.warnings()].concat()))
}

fn drawing(call: &Call) -> Result<Drawing> {
    let part = call.given.get("part").filter(|part| !part.is_null());
    let part = part.map(|part| argument(part).choice::<mcca::Part>(Setting::Part));
    let part = part.transpose().map_err(|error| call.raised(error))?;
    let cores = optional::<ListSexp>(&call.given, "cores")?;
    let cores = cores
        .iter()
        .flat_map(ListSexp::values_iter)
        .map(|entry| argument(entry).counts(Setting::Cores));
    let cores = cores.collect::<mcca::Result<Vec<_>>>().map_err(|error| call.raised(error))?;
    let width = call.given.get("width").filter(|width| !width.is_null());
    let width = width.map(|width| argument(width).number(Setting::Width)).transpose();
    let is_bare = optional(&call.given, "bare")?.unwrap_or(false);
    Ok(Drawing::default()
        .part(part)
        .cores(cores)
        .bare(is_bare)
        .width(width.map_err(|error| call.raised(error))?))
}

fn columns(table: Table) -> Value {
    let mut columns = vec![Vec::new(); table.header.len()];
    for row in table.rows {
        for (column, cell) in columns.iter_mut().zip(row) {
            column.push(match cell {
                Cell::Whole(count) => json!(count),
                Cell::Number(number) => json!(number),
                Cell::Text(text) => json!(text),
                _ => json!(null),
            });
        }
    }
    Value::named(
        table
            .header
            .into_iter()
            .zip(columns.into_iter().map(|cells| serde_json::Value::Array(cells).into())),
    )
}
