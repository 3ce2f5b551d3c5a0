//! `mcca transform` and `mcca reconstruct`. Both stream.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use cli_support::flags::InputFlags;
use cli_support::output::{Staged, cannot_write};
use cli_support::terminal::{print, sizes, usage, warn};
use datasets::internal::Archive;
use datasets::{Input, Options};
use mcca_core::internal::flat;
use mcca_core::{Centring, Projection};
use ndarray::{ArrayD, ArrayViewD, Axis};

use crate::files::{self, arrays::GroupArrays, pictures::Pictures};
use crate::sources::stream;

const MARK: &str = "mcca model ";

#[derive(Args)]
pub struct Transform {
    /// A file that `fit` wrote
    model: PathBuf,
    /// Samples of the model's shape, in its groups or in new ones
    input: PathBuf,
    /// The .npz file to write, with one array of cores a group
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    flags: InputFlags,
}

#[derive(Args)]
pub struct Reconstruct {
    /// A file that `fit` wrote
    model: PathBuf,
    /// A file that `transform` wrote with this model
    cores: PathBuf,
    /// An .npz file to write, or a folder for PNGs
    #[arg(long, value_name = "FILE|DIR")]
    out: PathBuf,
    /// The value that is white in a PNG [default: 1, 255 or 65535, whichever the model's means suggest]
    #[arg(long, value_name = "X")]
    white: Option<f64>,
}

impl Transform {
    pub fn run(self) -> Result<()> {
        if !self.out.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("npz")) {
            return usage("--out must be an .npz file");
        }
        let model = files::model::read(&self.model)?.projection;
        let input = self.flags.open_one(&self.input)?;
        // A table's rows need no --shape, since the model has it.
        if input.shape() != model.shape()
            && input.shape() != [model.shape().iter().product::<usize>()]
        {
            bail!(
                "{}: its samples are {}, but the model's are {}; give the --resize, --colour or --shape of the fit",
                self.input.display(),
                sizes(input.shape()),
                sizes(model.shape())
            );
        }
        let job = Job::new(&model, &self.model, input);
        let mut sum = 0.0;
        job.write_arrays(&self.out, &model.ranks(), |group, samples| {
            sum += samples.sum();
            let samples = samples.to_shape([&samples.shape()[..1], model.shape()].concat())?;
            Ok(model.transform(group, &samples)?)
        })?;
        // Images are read from 0 to 1 and arrays as they are, so pixels can arrive on another scale.
        let means = model.means().values();
        let count = job.samples() * model.shape().iter().product::<usize>();
        let ratio = sum / count as f64 / means.mean().unwrap_or(0.0);
        if means.len() > 100
            && means.iter().all(|&x| x >= 0.0)
            && ratio > 0.0
            && ratio.max(ratio.recip()) > 50.0
        {
            warn(format!(
                "the values average {ratio:.1e} times those that were fitted; check their scale"
            ));
        }
        job.report("cores", &model.ranks(), &self.out)
    }
}

impl Reconstruct {
    pub fn run(self) -> Result<()> {
        let model = files::model::read(&self.model)?.projection;
        let cores = Input::open(&self.cores, &Options::default())?;
        cores.warnings().iter().for_each(warn);
        if cores.shape() != model.ranks() {
            let (found, ranks) = (sizes(cores.shape()), sizes(&model.ranks()));
            bail!(
                "{}: its cores are {found}, but the model's ranks are {ranks}",
                self.cores.display()
            );
        }
        let job = Job::new(&model, &self.model, cores);
        let comment = Archive::open(&self.cores)?.comment().to_vec();
        if comment.starts_with(MARK.as_bytes()) && comment != job.mark.as_bytes() {
            warn(format!(
                "{} was made with another model than {}",
                self.cores.display(),
                self.model.display()
            ));
        }
        let restore = |group: &str, cores: ArrayViewD<f64>| Ok(model.reconstruct(group, &cores)?);
        match self.out.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(kind) if kind == "npz" => job.write_arrays(&self.out, model.shape(), restore)?,
            Some(kind) if ["npy", "csv", "png"].iter().any(|other| kind == *other) => {
                return usage("--out must be an .npz file, or a folder for PNGs");
            }
            _ => {
                let mut pictures = Pictures::new(&self.out, &job.files, model.means(), self.white)?;
                job.for_each(restore, |group, samples| pictures.write(group, samples))?;
                pictures.finish()?;
            }
        }
        job.report("samples", model.shape(), &self.out)
    }
}

/// An input on its way through a model.
struct Job {
    input: Input,
    /// The files that the output must not replace.
    files: Vec<PathBuf>,
    /// How many to map at once, since a batch of cores expands to far more values.
    step: usize,
    /// The ZIP comment that ties the output to the model.
    mark: String,
}

impl Job {
    fn new(model: &Projection, path: &Path, input: Input) -> Self {
        let unknown: Vec<_> =
            input.names().iter().filter(|name| !model.means().contains(name)).collect();
        if !unknown.is_empty() && model.means().centring() == Centring::Group {
            let more = if unknown.len() > 5 { " and more" } else { "" };
            warn(format!(
                "groups that the model does not know use the pooled mean: {:?}{more}",
                &unknown[..unknown.len().min(5)]
            ));
        }
        let step = ((1 << 20) / model.shape().iter().product::<usize>()).max(1);
        let mut checksum = crc32fast::Hasher::new();
        let values = model.bases().iter().flatten().chain(flat(model.means().values()));
        values.for_each(|x| checksum.update(&x.to_le_bytes()));
        let mark = format!("{MARK}{:08x}", checksum.finalize());
        Self { files: [input.files(), &[path.into()]].concat(), input, step, mark }
    }

    fn for_each(
        &self,
        mut map: impl FnMut(&str, ArrayViewD<f64>) -> Result<ArrayD<f64>>,
        mut write: impl FnMut(&str, ArrayViewD<f64>) -> Result<()>,
    ) -> Result<()> {
        stream("writing", std::slice::from_ref(&self.input), |group, batch| {
            batch.axis_chunks_iter(Axis(0), self.step).try_for_each(|chunk| {
                write(
                    group,
                    map(group, chunk)
                        .with_context(|| self.input.path().display().to_string())?
                        .view(),
                )
            })
        })
    }

    fn write_arrays(
        &self,
        out: &Path,
        shape: &[usize],
        map: impl FnMut(&str, ArrayViewD<f64>) -> Result<ArrayD<f64>>,
    ) -> Result<()> {
        let (staged, file) = Staged::file(out, &self.files)?;
        let mut arrays = GroupArrays::new(file, staged.path(), &self.input, shape)
            .with_context(|| cannot_write(out))?;
        self.for_each(map, |group, batch| {
            arrays.write(group, flat(batch)).with_context(|| cannot_write(out))
        })?;
        arrays.finish(&self.mark).with_context(|| cannot_write(out))?;
        staged.commit()
    }

    fn samples(&self) -> usize {
        self.input.counts().iter().sum()
    }

    fn report(&self, things: &str, shape: &[usize], out: &Path) -> Result<()> {
        print(format!("wrote {} {things} of {} to {}", self.samples(), sizes(shape), out.display()))
    }
}
