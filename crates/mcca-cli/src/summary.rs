//! What `fit` and `inspect` print, for a person or as JSON.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::terminal::{flag, print};
use mcca::{MemoryLimit, Model, Saved};
use serde_json::json;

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
    if json {
        return print(format!("{:#}", json!(model.summary())));
    }
    print(format!("{}\n{:<19} {}", model.summary_spelt(flag), "model", path.display()))
}
