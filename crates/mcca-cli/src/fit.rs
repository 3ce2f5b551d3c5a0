//! `mcca fit`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use cli_support::flags::{Sizes, named};
use cli_support::output::{commit, stage_file};
use cli_support::terminal::{print, usage, warn_of, watched};
use mcca::{EachFile, Init, Precision, Rotation, Settings, Stopping, Update, Weights};

use crate::data::Data;
use crate::summary;

#[derive(Args)]
#[command(group = ArgGroup::new("size"))]
pub struct Fit {
    /// One rank a mode, such as 10,10; a single rank for pca and cca; or auto, for all up to where the
    /// noise begins
    #[arg(long, group = "size", value_parser = Ranks::parse)]
    ranks: Option<Ranks>,
    /// For each mode, take the fewest directions that hold this share of the variance about the
    /// mean in use
    #[arg(long, group = "size", value_name = "SHARE")]
    variance: Option<f64>,
    /// Also test with B permutations, such as 999, whether the groups' covariances are equal, are
    /// proportional, and have common axes
    #[arg(long, value_name = "B")]
    permutations: Option<usize>,
    /// Also refit on B random halves of the samples, such as 100. That gives standard errors for the
    /// directions, and intervals for each group's variances and their ratios
    #[arg(long, value_name = "B")]
    resamples: Option<usize>,
    /// Also refit with each of K folds held out. That measures the fit on new samples, and what sharing
    /// the bases costs each group
    #[arg(long, value_name = "K")]
    folds: Option<usize>,
    /// Rotate the directions within their span. varimax gives each a few large loadings. For mcca, flury
    /// finds the groups' common axes by maximum likelihood, and diagonal by least squares [default: none]
    #[arg(long, value_parser = named::<Rotation>())]
    rotate: Option<Rotation>,
    /// The model file to write
    #[arg(long, value_name = "FILE", default_value = "model.npz")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// INPUT holds one covariance or correlation matrix a group: an .npz of them, an .npy of
    /// shape (groups, size, size), or tables with --each-file group
    #[arg(long)]
    covariances: bool,
    /// How much each group counts in MCCA: as its covariances' size, all alike, or as its number of
    /// samples, which suits a comparison of groups [default: paper]
    #[arg(long, value_parser = named::<Weights>())]
    weights: Option<Weights>,
    /// MCCA's start [default: qp]
    #[arg(long, value_parser = named::<Init>())]
    init: Option<Init>,
    /// MCCA's update rule. sequential follows the paper, and published the authors' R code. accelerated is
    /// sequential with extrapolation, which needs fewer sweeps [default: sequential]
    #[arg(long, value_parser = named::<Update>())]
    update: Option<Update>,
    /// The floats in which the samples are multiplied. single is faster for long modes, and gives variances
    /// to about 1e-7 of the largest
    #[arg(long, value_parser = named::<Precision>(), default_value_t)]
    precision: Precision,
    /// Stop at this relative change [default: 1e-8 for mcca, 1e-6 for mpca and cca]
    #[arg(long, value_name = "X")]
    tol: Option<f64>,
    /// The most sweeps
    #[arg(long, value_name = "N", default_value_t = Stopping::MAX_ITERATIONS)]
    max_iterations: usize,
    /// The seed of --init random, --resamples and --permutations
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    data: Data,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        let settings = self.settings()?;
        settings.check()?;
        let source = match self.covariances {
            true => self.data.flags.open_covariances(&self.data.inputs)?,
            false => self.data.open()?,
        };
        let settings = self.data.preprocessing.settings(settings, &source)?;
        let staged = stage_file(&self.out, &self.data.flags.files(&source))?;
        let model = watched(|control| settings.control(control).fit(&source))?;
        model.write(staged.file()).map_err(|error| error.writing(&self.out))?;
        commit([staged])?;
        warn_of(model.warnings());
        summary::print_model(&model, &self.out, self.json)?;
        let options = self.data.flags.options();
        let are_matrices =
            options.each_file == Some(EachFile::Sample) && options.place_columns.is_empty();
        match source.describe_matrices().filter(|_| are_matrices && !self.json) {
            Some(words) => print(format!("{:<19} {words}", "matrices")),
            None => Ok(()),
        }
    }

    fn settings(&self) -> Result<Settings> {
        let settings = self
            .data
            .settings()
            .weights(self.weights)
            .init(self.init)
            .seed(self.seed)
            .update(self.update)
            .precision(self.precision)
            .tolerance(self.tol)
            .max_iterations(self.max_iterations)
            .folds(self.folds)
            .resamples(self.resamples)
            .permutations(self.permutations)
            .rotate(self.rotate);
        match (&self.ranks, self.variance) {
            (Some(Ranks::Given(ranks)), _) => Ok(settings.ranks(&*ranks.0)),
            (Some(Ranks::Auto), _) => Ok(settings.auto_ranks()),
            (None, Some(share)) => Ok(settings.variance(share)),
            (None, None) => usage(
                "give --ranks, such as 10,10, or --variance. `mcca ranks INPUT` shows what each choice keeps, and --ranks auto keeps all that is not noise",
            ),
        }
    }
}

#[derive(Clone)]
enum Ranks {
    Given(Sizes),
    Auto,
}

impl Ranks {
    fn parse(text: &str) -> Result<Self, String> {
        match text {
            "auto" => Ok(Self::Auto),
            _ => Sizes::parse(text).map(Self::Given).map_err(|cure| format!("{cure}, or auto")),
        }
    }
}
