//! `mcca transform`, `mcca fill` and `mcca reconstruct`. All stream.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use cli_support::flags::named;
use cli_support::output::{StagedFolder, check_inputs, commit, stage_file};
use cli_support::terminal::{note, print, usage, warn_of, watched};
use mcca::{Centre, Mapping, Missing, Model, Options, Source, StagedFile, sizes};

use crate::input::Input;

#[derive(Args)]
pub struct Transform {
    /// A file that `fit` wrote
    model: PathBuf,
    /// Samples of the model's shape: in its groups, in new ones, or without labels
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// An .npz file with one array of cores a group, or a .csv file with one row a sample
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The mean to subtract. pooled makes the cores of labelled and unlabelled samples comparable
    #[arg(long, alias = "centering", value_parser = named::<Centre>(), default_value_t)]
    centring: Centre,
    /// End each row of a .csv file with the squared error of the sample's reconstruction
    #[arg(long)]
    residuals: bool,

    #[command(flatten)]
    flags: Input,
}

#[derive(Args)]
pub struct Fill {
    /// A file that `fit --missing fill` wrote
    model: PathBuf,
    /// Samples of the model's shape, with missing values
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// An .npz file with one array a group, or a .csv file with one row a sample
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    flags: Input,
}

#[derive(Args)]
pub struct Reconstruct {
    /// A file that `fit` wrote
    model: PathBuf,
    /// An .npz file that `transform` wrote with this model
    cores: PathBuf,
    /// An .npz file to write, or a folder for PNGs
    #[arg(long, value_name = "FILE|DIR")]
    out: PathBuf,
    /// The mean to add [default: the one that `transform` subtracted]
    #[arg(long, alias = "centering", value_parser = named::<Centre>())]
    centring: Option<Centre>,
    /// The value that is white in a PNG [default: 1, 255 or 65535, whichever the model's means suggest]
    #[arg(long, value_name = "X")]
    white: Option<f64>,
}

impl Transform {
    pub fn run(self) -> Result<()> {
        let table = is_table(&self.out)?;
        if self.residuals && !table {
            return usage("--residuals is a column of a table; give --out a .csv file");
        }
        let model = Model::load(&self.model)?;
        let source = self.flags.open(&self.inputs, &model.expecting(self.flags.options()))?;
        let mapping = model.transform(&source, self.centring)?.with_residuals(self.residuals);
        let inputs = [self.flags.files(&source), vec![self.model]].concat();
        let mapping = write_file(mapping, &self.out, &inputs, |mapping, file| match table {
            true => mapping.write_table(file.file()),
            false => mapping.write_archive(file),
        })?;
        report(&mapping, "cores", &self.out)
    }
}

impl Fill {
    pub fn run(self) -> Result<()> {
        let table = is_table(&self.out)?;
        let model = Model::load(&self.model)?;
        let mut options = model.expecting(self.flags.options());
        // A model without a filler is then refused as such, and not for the first gap.
        options.missing = Missing::Fill;
        let source = self.flags.open(&self.inputs, &options)?;
        let inputs = [self.flags.files(&source), vec![self.model]].concat();
        let mapping = write_file(
            model.fill(&source, Centre::Model)?,
            &self.out,
            &inputs,
            |mapping, file| match table {
                true => mapping.write_samples(&options, file.file()),
                false => mapping.write_archive(file),
            },
        )?;
        report(&mapping, "samples", &self.out)
    }
}

impl Reconstruct {
    pub fn run(self) -> Result<()> {
        if extension(&self.cores) == "csv" {
            return usage(format!(
                "{}: cores are read from the .npz file that `transform` writes",
                self.cores.display()
            ));
        }
        let model = Model::load(&self.model)?;
        let cores = Source::open([&self.cores], &Options::default())?;
        warn_of(cores.warnings());
        let mapping = model.reconstruct(&cores, self.centring)?;
        let inputs = [cores.files(), vec![self.model.clone()]].concat();
        let mapping = match extension(&self.out).as_str() {
            "npy" | "csv" | "png" => {
                return usage("--out must be an .npz file, or a folder for PNGs");
            }
            "npz" => write_file(mapping, &self.out, &inputs, |mapping, file| {
                mapping.write_archive(file)
            })?,
            _ => self.write_pictures(mapping, &inputs)?,
        };
        if mapping.assumes_group_means() {
            note(
                "the cores do not say their centring, so each group's own mean is added; --centring pooled changes that",
            );
        }
        report(&mapping, "samples", &self.out)
    }

    fn write_pictures<'a>(&self, mapping: Mapping<'a>, inputs: &[PathBuf]) -> Result<Mapping<'a>> {
        check_inputs(&self.out, inputs)?;
        if self.out.is_dir() && !Mapping::holds_only_pictures(&self.out) {
            return usage(format!(
                "{} holds other files than restored PNGs; give --out a new or empty folder",
                self.out.display()
            ));
        }
        let staged = StagedFolder::new(&self.out, inputs)?;
        let white = self.white.unwrap_or_else(|| mapping.likely_white());
        let mapping =
            write(mapping, &self.out, |mapping| mapping.write_pictures(staged.path(), white))?;
        if self.white.is_none() && white > 1.0 {
            note(format!("{white} is drawn as white; --white changes that"));
        }
        staged.commit().map(|()| mapping)
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn is_table(out: &Path) -> Result<bool> {
    match extension(out).as_str() {
        "npz" => Ok(false),
        "csv" => Ok(true),
        _ => usage("--out must be an .npz or a .csv file"),
    }
}

/// Has `work` write the file `out`, which may not be one of `inputs`.
fn write_file<'a>(
    mapping: Mapping<'a>,
    out: &Path,
    inputs: &[PathBuf],
    work: impl FnOnce(&mut Mapping, &StagedFile) -> mcca::Result<()>,
) -> Result<Mapping<'a>> {
    let staged = stage_file(out, inputs)?;
    let mapping = write(mapping, out, |mapping| work(mapping, &staged))?;
    commit([staged]).map(|()| mapping)
}

/// Runs `work` under a progress bar, on the way to the output `out`.
fn write<'a>(
    mapping: Mapping<'a>,
    out: &Path,
    work: impl FnOnce(&mut Mapping) -> mcca::Result<()>,
) -> Result<Mapping<'a>> {
    watched(|control| {
        let mut mapping = mapping.control(control);
        work(&mut mapping).map_err(|error| error.writing(out))?;
        Ok(mapping)
    })
}

fn report(mapping: &Mapping, things: &str, out: &Path) -> Result<()> {
    warn_of(mapping.warnings());
    print(format!(
        "wrote {} {things} of {} to {}",
        mapping.count(),
        sizes(mapping.shape()),
        out.display()
    ))
}
