//! A figure for R: what to draw, and its marks as columns that grid can replay.

use charts::{Form, Mark};
use mcca::fronts::Argument;
use mcca::ndarray::Array3;
use mcca::{Drawing, Part, Setting};
use savvy::{ListSexp, Result};
use serde_json::json;

use crate::values::{Value, argument, optional};
use crate::{Call, Outcome};

/// The `svg` of the figure, the `size` of its page, and its `marks`.
pub fn plot(call: &Call) -> Result<Outcome> {
    let (model, drawing) = (call.model()?, drawing(call)?);
    let path = optional::<&str>(&call.given, "path")?;
    let samples = (!call.data.is_empty()).then(|| call.source()).transpose()?;
    call.work(|control| {
        let figure = model.draw(&drawing, samples.as_ref(), control)?;
        path.map(|path| figure.save(path)).transpose()?;
        let (size, marks) = figure.page;
        let runs = marks.chunk_by(|a, b| kind(a) == kind(b) && !matches!(a.form, Form::Picture(_)));
        let elements = [
            ("svg", json!(figure.svg).into()),
            ("size", json!(size).into()),
            ("marks", Value::list(runs.map(columns))),
        ];
        Ok((Value::named(elements), figure.warnings))
    })
}

fn drawing(call: &Call) -> Result<Drawing> {
    let given = |name| call.given.get(name).filter(|value| !value.is_null()).map(argument);
    let entries = optional::<ListSexp>(&call.given, "cores")?;
    let entries: Vec<Argument> =
        entries.iter().flat_map(ListSexp::values_iter).map(argument).collect();
    let is_bare = optional(&call.given, "bare")?.unwrap_or(false);
    let checked = || {
        let cores = entries.iter().map(|entry| entry.counts(Setting::Cores));
        Ok(Drawing::default()
            .part(given("part").map(|part| part.choice::<Part>(Setting::Part)).transpose()?)
            .cores(cores.collect::<mcca::Result<Vec<_>>>()?)
            .bare(is_bare)
            .width(given("width").map(|width| width.number(Setting::Width)).transpose()?))
    };
    checked().map_err(|error| call.raised(error))
}

fn kind(mark: &Mark) -> &'static str {
    match mark.form {
        Form::Line { .. } => "line",
        Form::Polygon => "polygon",
        Form::Circle { width: 0, .. } => "disc",
        Form::Circle { .. } => "circle",
        Form::Text { .. } => "text",
        Form::Picture(_) => "picture",
    }
}

/// Consecutive `marks` of one kind, with one vector for each of their properties.
fn columns(marks: &[Mark]) -> Value {
    let mut columns = std::collections::BTreeMap::<_, Vec<_>>::new();
    let mut picture = None;
    for Mark { form, points, colour } in marks {
        let mut own = vec![
            ("count", json!(points.len())),
            ("colour", json!(format!("#{:08x}", u32::from_be_bytes(*colour)))),
        ];
        own.extend(points.iter().flat_map(|(x, y)| [("x", json!(x)), ("y", json!(y))]));
        match form {
            Form::Line { width } => own.push(("width", json!(width))),
            Form::Polygon => {}
            Form::Circle { radius, width } => {
                own.extend([("radius", json!(radius)), ("width", json!(width))])
            }
            Form::Text { text, size, anchor, degrees } => own.extend([
                ("text", json!(text)),
                ("size", json!(size)),
                ("hjust", json!(anchor.0)),
                ("vjust", json!(anchor.1)),
                ("degrees", json!(degrees)),
            ]),
            Form::Picture(image) => {
                let shape = (image.height() as usize, image.width() as usize, 3);
                let level = |(y, x, channel): (usize, usize, usize)| {
                    f64::from(image[(x as u32, y as u32)][channel]) / 255.0
                };
                picture =
                    Some(("pixels", Value::Array(Array3::from_shape_fn(shape, level).into_dyn())));
            }
        }
        own.into_iter().for_each(|(name, value)| columns.entry(name).or_default().push(value));
    }
    let columns = columns.into_iter().map(|(name, values)| (name, json!(values).into()));
    Value::named(columns.chain(picture).chain([("kind", json!(kind(&marks[0])).into())]))
}
