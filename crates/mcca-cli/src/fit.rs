//! `mcca fit`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use baselines::{Cca, Mpca, Pca, rank_for_variance};
use clap::{ArgGroup, Args, ValueEnum};
use cli_support::flags::{InputFlags, Sizes, named};
use cli_support::output::{Staged, cannot_write};
use cli_support::terminal::{spinner, usage, warn};
use mcca_core::internal::{self, check_ranks, check_share};
use mcca_core::{Centring, Init, Mcca, Residual, Statistics, Update};

use crate::model::{MccaDetails, Model, Stopping};
use crate::sources::{Sources, stream};
use crate::{files, summary};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    Mcca,
    Mpca,
    Pca,
    Cca,
}

#[derive(Args)]
#[command(group = ArgGroup::new("size").required(true))]
pub struct Fit {
    /// Samples, or files from `mcca stats`. Groups of one name are merged
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// One rank a mode, such as 10,10; a single rank for pca and cca
    #[arg(long, group = "size", value_parser = Sizes::parse)]
    ranks: Option<Sizes>,
    /// For each mode, take the fewest directions that hold this share of the within-group variance
    #[arg(long, group = "size", value_name = "SHARE")]
    variance: Option<f64>,
    /// The model file to write
    #[arg(long, value_name = "FILE", default_value = "model.npz")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// The method. mcca streams; the others hold the samples in memory
    #[arg(long, value_enum, default_value = "mcca")]
    method: Method,
    /// The mean to subtract [default: global for pca and mpca; mcca and cca always use group]
    #[arg(long, alias = "centering", value_parser = named(&[("group", Centring::Group), ("global", Centring::Global)]))]
    centring: Option<Centring>,
    /// MCCA's start [default: qp]
    #[arg(long, value_parser = named(&[("qp", Init::Qp), ("fix", Init::Fix), ("random", Init::Random)]))]
    init: Option<Init>,
    /// MCCA's update rule: the paper's text, or the authors' code [default: sequential]
    #[arg(long, value_parser = named(&[("sequential", Update::Sequential), ("published", Update::Published)]))]
    update: Option<Update>,
    /// Stop at this relative change [default: 1e-8 for mcca, 1e-6 for mpca and cca]
    #[arg(long, value_name = "X")]
    tol: Option<f64>,
    /// The most sweeps
    #[arg(long, value_name = "N", default_value_t = internal::Stopping::MAX_ITERATIONS as u64, value_parser = clap::value_parser!(u64).range(1..))]
    max_iterations: u64,
    /// The seed of --init random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    flags: InputFlags,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        self.check_flags()?;
        let sources = Sources::open(&self.inputs, &self.flags)?;
        // Until --variance has chosen the ranks, the least ones stand in for the early checks.
        let sizes = match self.method {
            Method::Mcca | Method::Mpca => sources.shape.clone(),
            Method::Pca | Method::Cca => vec![sources.shape.iter().product()],
        };
        let ranks = self.ranks.clone().map_or(vec![1; sizes.len()], |ranks| ranks.0);
        check_ranks(&ranks, &sizes).context("--ranks")?;
        let (staged, file) = Staged::file(&self.out, &sources.files())?;

        let model = match self.method {
            Method::Mcca => self.fit_mcca(&sources, ranks)?,
            _ => self.fit_baseline(&sources, ranks)?,
        };
        files::model::write(file, &model).with_context(|| cannot_write(&self.out))?;
        staged.commit()?;
        if !model.converged {
            warn(format!(
                "the fit did not converge in {} iterations; raise --max-iterations or --tol",
                model.iterations
            ));
        }
        summary::print_model(&model, &self.out, self.json)
    }

    fn check_flags(&self) -> Result<()> {
        if let Some(share) = self.variance {
            check_share(share).context("--variance")?;
        }
        internal::Stopping::new(self.tol.unwrap_or(0.0)).check().context("--tol")?;
        match self.method {
            Method::Mcca | Method::Cca if self.centring == Some(Centring::Global) => usage(
                "--centring global applies to pca and mpca; mcca and cca centre each group on its own mean",
            ),
            Method::Mpca | Method::Pca | Method::Cca
                if self.init.is_some() || self.update.is_some() =>
            {
                usage("--init and --update apply to --method mcca only")
            }
            _ => Ok(()),
        }
    }

    fn stopping(&self, default: f64) -> Stopping {
        Stopping { tolerance: self.tol.unwrap_or(default), max_iterations: self.max_iterations }
    }

    /// Streams the samples once for the statistics and once more for RER.
    fn fit_mcca(&self, sources: &Sources, ranks: Vec<usize>) -> Result<Model> {
        let statistics = sources.statistics()?;
        let (init, update) = (self.init.unwrap_or_default(), self.update.unwrap_or_default());
        let stopping = self.stopping(Mcca::TOLERANCE);
        let solve = || {
            let _spinner = spinner("fitting");
            let ranks =
                self.variance.map_or(Ok(ranks), |share| statistics.ranks_for_variance(share))?;
            let mcca = Mcca::new(ranks).init(init).update(update).seed(self.seed);
            mcca.tolerance(stopping.tolerance)
                .max_iterations(self.max_iterations as usize)
                .fit_statistics(&statistics)
        };
        let fit = solve().with_context(|| sources.label())?;

        let mut rer = None;
        if sources.parts.is_empty() {
            let mut sums = Residual::default();
            stream("scoring", &sources.inputs, |group, batch| {
                sums = sums
                    + fit.projection.residual(group, &batch).with_context(|| sources.label())?;
                Ok(())
            })?;
            rer = Some(sums.rer().with_context(|| sources.label())?);
        }
        let details = MccaDetails {
            alpha: fit.alphas,
            covariance_error: fit.covariance_error,
            init: init.to_string(),
            update: update.to_string(),
            seed: self.seed,
            objective: fit.objective,
            latent: fit.latent.into_iter().map(|latent| latent.into_dyn()).collect(),
        };
        Ok(Model {
            method: "mcca".into(),
            projection: fit.projection,
            rer,
            iterations: fit.iterations as u64,
            converged: fit.converged,
            stopping: Some(stopping),
            mcca: Some(details),
        })
    }

    fn fit_baseline(&self, sources: &Sources, mut ranks: Vec<usize>) -> Result<Model> {
        if let Some(part) = sources.parts.first() {
            return usage(format!(
                "{}: statistics serve --method mcca only; the other methods need the samples",
                part.display()
            ));
        }
        let (centring, sweeps) =
            (self.centring.unwrap_or(Centring::Global), self.max_iterations as usize);
        let (shape, counts) = (&sources.shape, &sources.counts);
        let fits = match self.method {
            Method::Mpca => Mpca::new(&*ranks).check(shape, counts),
            Method::Cca => Cca::new(ranks[0]).check(shape, counts),
            _ => Pca::new(ranks[0]).check(shape, counts),
        };
        fits.with_context(|| sources.label())?;
        let groups = sources.load()?;

        let _spinner = spinner("fitting");
        let solve = || -> mcca_core::Result<Model> {
            match self.variance {
                Some(share) if self.method == Method::Mpca => {
                    ranks = Statistics::from_groups(&groups)?.ranks_for_variance(share)?
                }
                Some(share) => ranks = vec![rank_for_variance(&groups, share)?],
                None => {}
            }
            let (method, fit, stopping) = match self.method {
                Method::Mpca => {
                    let stop = self.stopping(Mpca::TOLERANCE);
                    let mpca = Mpca::new(ranks).centring(centring).tolerance(stop.tolerance);
                    ("mpca", mpca.max_iterations(sweeps).fit(&groups)?, Some(stop))
                }
                Method::Cca => {
                    let stop = self.stopping(Cca::TOLERANCE);
                    let cca = Cca::new(ranks[0]).tolerance(stop.tolerance);
                    ("cca", cca.max_iterations(sweeps).fit(&groups)?, Some(stop))
                }
                _ => ("pca", Pca::new(ranks[0]).centring(centring).fit(&groups)?, None),
            };
            Ok(Model {
                method: method.into(),
                rer: Some(fit.projection.rer(&groups)?),
                projection: fit.projection,
                iterations: fit.iterations as u64,
                converged: fit.converged,
                stopping,
                mcca: None,
            })
        };
        solve().with_context(|| sources.label())
    }
}
