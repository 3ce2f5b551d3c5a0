//! `mcca fit`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use cli_support::flags::{Sizes, named};
use cli_support::output::{commit, stage_file};
use cli_support::terminal::{usage, warn_of, watched};
use mcca::{
    Centring, Init, MemoryLimit, Method, Missing, Settings, Source, Stopping, Update, Weights,
};

use crate::input::Input;
use crate::summary;

#[derive(Args)]
#[command(group = ArgGroup::new("size").required(true))]
pub struct Fit {
    /// Samples, or files from `mcca stats`. Groups of one name are merged
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// One rank a mode, such as 10,10; a single rank for pca and cca
    #[arg(long, group = "size", value_parser = Sizes::parse)]
    ranks: Option<Sizes>,
    /// For each mode, take the fewest directions that hold this share of the variance about the
    /// mean in use
    #[arg(long, group = "size", value_name = "SHARE")]
    variance: Option<f64>,
    /// The model file to write
    #[arg(long, value_name = "FILE", default_value = "model.npz")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// The method. cca is common component analysis, not canonical correlation
    #[arg(long, value_parser = named::<Method>(), default_value_t)]
    method: Method,
    /// The mean to subtract [default: global for pca and mpca; mcca and cca always use group]
    #[arg(long, alias = "centering", value_parser = named::<Centring>())]
    centring: Option<Centring>,
    /// Give each column of a table unit variance about the mean in use
    #[arg(long, visible_alias = "standardize")]
    standardise: bool,
    /// Give each place of this mode unit variance, such as each channel. Modes count from 1, and may
    /// be given by name
    #[arg(
        long,
        visible_alias = "standardize-mode",
        value_name = "K",
        conflicts_with = "standardise"
    )]
    standardise_mode: Option<String>,
    /// What becomes of missing values. fill gives each its expected value, given the others of its sample
    #[arg(long, value_parser = named::<Missing>(), default_value_t)]
    missing: Missing,
    /// INPUT holds one covariance or correlation matrix a group: an .npz of them, or an .npy of
    /// shape (groups, size, size)
    #[arg(long, conflicts_with = "input_flags")]
    covariances: bool,
    /// How much each group counts in MCCA: as its covariances' size, or all alike [default: paper]
    #[arg(long, value_parser = named::<Weights>())]
    weights: Option<Weights>,
    /// MCCA's start [default: qp]
    #[arg(long, value_parser = named::<Init>())]
    init: Option<Init>,
    /// MCCA's update rule: the paper's text, the authors' code, or the text in fewer sweeps
    /// [default: sequential]
    #[arg(long, value_parser = named::<Update>())]
    update: Option<Update>,
    /// Stop at this relative change [default: 1e-8 for mcca, 1e-6 for mpca and cca]
    #[arg(long, value_name = "X")]
    tol: Option<f64>,
    /// The most sweeps
    #[arg(long, value_name = "N", default_value_t = Stopping::MAX_ITERATIONS)]
    max_iterations: usize,
    /// The seed of --init random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    flags: Input,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        let settings = self.settings();
        settings.check()?;
        let mut options = self.flags.options();
        options.missing = self.missing;
        let source = match &self.inputs[..] {
            inputs if !self.covariances => self.flags.open(inputs, &options)?,
            [input] => {
                self.flags.named(Source::open_covariances(input, MemoryLimit::default())?)?
            }
            _ => return usage("--covariances takes one input, which holds every group's matrix"),
        };
        let mode = self
            .standardise_mode
            .as_ref()
            .map(|mode| mode.parse().or_else(|_| source.mode_named(mode)));
        let settings = settings.standardise_mode(mode.transpose()?);
        let staged = stage_file(&self.out, &self.flags.files(&source))?;
        let model = watched(|control| settings.control(control).fit(&source))?;
        model.write(staged.file()).map_err(|error| error.writing(&self.out))?;
        commit([staged])?;
        warn_of(model.warnings());
        summary::print_model(&model, &self.out, self.json)
    }

    fn settings(&self) -> Settings {
        let settings = Settings::new(self.method)
            .centring(self.centring)
            .weights(self.weights)
            .init(self.init)
            .seed(self.seed)
            .update(self.update)
            .tolerance(self.tol)
            .max_iterations(self.max_iterations)
            .standardise(self.standardise)
            .missing(self.missing);
        match (&self.ranks, self.variance) {
            (Some(ranks), _) => settings.ranks(&*ranks.0),
            (None, Some(share)) => settings.variance(share),
            (None, None) => settings,
        }
    }
}
