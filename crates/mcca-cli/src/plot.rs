//! `mcca plot`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::flags::{Sizes, named};
use cli_support::output::check_inputs;
use cli_support::terminal::{print, usage, warn_of, watched};
use mcca::{Drawing, Model, Part};

use crate::input::Input;

#[derive(Args)]
pub struct Plot {
    /// A file that `fit` wrote
    model: PathBuf,
    /// Samples of the model's shape, whose scores are drawn by group
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Draw only this part, as a figure of its own [default: the whole sheet]
    #[arg(long, value_parser = named::<Part>())]
    part: Option<Part>,
    /// A core entry for the scores and the maps, such as 2,1. Give it once for each [default: those
    /// with the most variance]
    #[arg(long, value_name = "ENTRY", value_parser = Sizes::parse)]
    cores: Vec<Sizes>,
    /// Leave out the title and the explanations, which belong in a caption
    #[arg(long)]
    bare: bool,
    /// Lay the figure out for this width in millimetres, with no text under 7 points
    #[arg(long, value_name = "MM")]
    width: Option<f64>,
    /// The .svg file to write
    #[arg(long, value_name = "FILE", default_value = "model.svg")]
    out: PathBuf,
    #[command(flatten)]
    flags: Input,
}

impl Plot {
    pub fn run(self) -> Result<()> {
        if !self.out.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("svg")) {
            return usage(
                "--out must be an .svg file; rsvg-convert or Inkscape turns that into PDF or PNG",
            );
        }
        let model = Model::load(&self.model)?;
        let open = || self.flags.open(&self.inputs, &model.expecting(self.flags.options()));
        let samples = (!self.inputs.is_empty()).then(open).transpose()?;
        let mut inputs = vec![self.model.clone()];
        inputs.extend(samples.iter().flat_map(|samples| self.flags.files(samples)));
        check_inputs(&self.out, &inputs)?;
        let cores = self.cores.into_iter().map(|entry| entry.0);
        let drawing =
            Drawing::default().part(self.part).cores(cores).bare(self.bare).width(self.width);
        let figure = watched(|control| model.draw(&drawing, samples.as_ref(), &control))?;
        figure.save(&self.out)?;
        warn_of(&figure.warnings);
        let drawn = self.part.map_or("sheet".into(), |part| part.to_string());
        print(format!("wrote the {drawn} of {} to {}", self.model.display(), self.out.display()))
    }
}
