//! The compiled part of the R package: it turns arrays and arguments into the `mcca` crate's sources and
//! settings, and its results and errors into R's.

#![cfg(feature = "r")]
#![allow(missing_docs, reason = "savvy's macro makes an item without a comment")]

mod data;
mod figure;
mod operations;
mod values;

use mcca::fronts::{as_argument, note_panics, pool, supervise, told};
use mcca::{BadValue, Control, Error, Model, Setting, Source, Warning};
use savvy::{FunctionArgs, FunctionSexp, ListSexp, RawSexp, Sexp, savvy};

use crate::data::Data;
use crate::values::{Value, field};

/// Does one `operation` with what is `given` by name. Returns a list of its `value` and its `warnings`.
#[savvy]
fn run(operation: &str, given: ListSexp) -> savvy::Result<Sexp> {
    // savvy's hook would call R from whichever thread has panicked. savvy puts the earlier hook back.
    note_panics();
    let data = Data::new(&given)?;
    let (value, warnings) =
        operations::run(operation.parse().map_err(savvy::Error::new)?, &Call { given, data })?;
    let warnings = Vec::from_iter(told(&warnings).map(|warning| warning.words(argument)));
    Value::named([("value", value), ("warnings", serde_json::json!(warnings).into())]).into_r()
}

/// A result, and the warnings about it.
type Outcome = (Value, Vec<Warning>);

/// What R has given.
struct Call {
    given: ListSexp,
    data: Data,
}

impl Call {
    /// Runs `work` on other threads. R's own thread meanwhile calls `listen`, which an interrupt ends.
    fn work<T: Send>(
        &self,
        work: impl FnOnce(&Control) -> mcca::Result<T> + Send,
    ) -> savvy::Result<T> {
        let listen: FunctionSexp = field(&self.given, "listen")?;
        let attend = |_: Option<()>| listen.call(FunctionArgs::new()).map(drop);
        let pool = pool(field::<i32>(&self.given, "threads")? as usize)?;
        let outcome = supervise(&pool, |control, _| work(&control), attend)?;
        outcome.map_err(savvy::Error::new)?.map_err(|error| self.raised(error))
    }

    /// The model whose bytes were given.
    fn model(&self) -> savvy::Result<Model> {
        let bytes: RawSexp = field(&self.given, "model")?;
        let bytes = bytes.as_slice();
        self.work(|_| Model::from_bytes(bytes))
    }

    fn source(&self) -> savvy::Result<Source<'_>> {
        self.data.source().map_err(|error| self.raised(error))
    }

    /// The R error for `error`, which names any bad value as R would index it.
    fn raised(&self, error: Error) -> savvy::Error {
        let Error::Data { value: Some(value), .. } = &error else {
            return savvy::Error::new(error.words(argument));
        };
        let fault = if value.is_gap { "missing" } else { "infinite" };
        match self.index_of(value) {
            Ok(index) => savvy::Error::new(format!("{index} is {fault}; {}", value.cure(argument))),
            Err(error) => error,
        }
    }

    /// A `value` as R would index it, such as `x[3, 2]`.
    fn index_of(&self, value: &BadValue) -> savvy::Result<String> {
        let from_one =
            [value.row].into_iter().chain(value.index.iter().copied()).map(|at| at as f64 + 1.0);
        let mut arguments = FunctionArgs::new();
        arguments.add("", Vec::from_iter(from_one))?;
        let index = field::<FunctionSexp>(&self.given, "index_of")?.call(arguments)?;
        Ok(<&str>::try_from(Sexp(index.inner()))?.into())
    }
}

/// A setting as the argument that sets it.
fn argument(setting: Setting, value: Option<&str>) -> String {
    let name = match setting {
        Setting::Standardise => Some("standardise = TRUE"),
        Setting::Axis => Some("dimnames"),
        Setting::Covariances => Some("mcca_covariances()"),
        _ => None,
    };
    as_argument(setting, name, " = ", value)
}
