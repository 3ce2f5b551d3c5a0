//! `experiments compare`: the comparison of methods on anyone's data.

use std::mem::discriminant;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use cli_support::flags::{InputFlags, PreprocessingFlags};
use cli_support::output::write_files;
use cli_support::terminal::{flag, print, warn, watched};
use mcca::{DataError, Method, Model, Settings, Source, Warning};

use crate::figures::{Description, Figure, comparison};
use crate::keys::Dataset;
use crate::report;
use crate::rows::{RerRow, Tables};
use crate::sweeps::{self, Protocol, Set};
use crate::table::Row;

/// The rank of the fits that look for warnings and learn the preprocessing.
const TRIAL_RANK: usize = 2;

#[derive(Args)]
pub struct Compare {
    /// An .npz, .npy, .csv or .tsv file, or a folder of image folders or IDX files
    input: PathBuf,
    /// The folder for the tables, the figures and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    preprocessing: PreprocessingFlags,
    #[command(flatten)]
    flags: InputFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let options = self.preprocessing.options(self.flags.options());
        let input = self.flags.open(&[&self.input], &options)?;
        report::prepare_folder(&self.out, true)?;
        let trials = self.trial_fits(&input)?;
        let mut warnings = warnings_about_the_data(&trials);
        warnings.iter().for_each(warn);

        // Every method gets the same values, or their errors could not be compared.
        let preprocessed = trials[0].preprocessed(&input)?;
        // Hundreds of passes follow, so the samples are held in memory if they fit.
        let source = match watched(|control| preprocessed.load(&control)) {
            Err(mcca::Error::Data { cause: DataError::Memory { .. }, .. }) => preprocessed,
            loaded => Source::from(loaded?),
        };
        let sets = [Set::new(Dataset::Own(self.name()), source)?];
        let mut tables = Tables::default();
        let skipped = sweeps::compression::sweep(&sets, Protocol::Defaults, true, &mut tables);
        for (variant, reason) in skipped.with_context(|| self.input.display().to_string())? {
            let warning = format!("{variant} was skipped: {}", reason.words(flag));
            warn(&warning);
            warnings.push(warning);
        }

        let about = Description {
            name: "rer_vs_cr".into(),
            title: "RER against CR".into(),
            caption: "Each curve shows how one method's error falls as it may store more.",
            table: RerRow::FILE,
        };
        let mut figures = Vec::from_iter(comparison::rer(about, &tables, &sets[0].id.dataset)?);
        figures.extend(comparison::advising(&tables)?);
        let preprocessing = describe_preprocessing(&trials[0]);
        let mut files = tables.files()?;
        files.push(report::comparison::write(
            &sets[0],
            &tables,
            &figures,
            &preprocessing,
            &warnings,
        ));
        files.extend(figures.into_iter().map(Figure::into_file));
        write_files(&self.out, &files, &input.files())?;
        print(format!("wrote {} files to {}", files.len(), self.out.display()))
    }

    /// A fit of low rank about the group means and one about the global mean, as far as the data
    /// allows them. There is at least one.
    fn trial_fits(&self, input: &Source) -> Result<Vec<Model>> {
        let mut fits = Vec::new();
        let mut refusals = Vec::new();
        for methods in [[Method::Mcca, Method::Cca], [Method::Mpca, Method::Pca]] {
            for method in methods {
                let sizes = method.sizes(input.shape());
                let ranks: Vec<_> = sizes.into_iter().map(|size| size.min(TRIAL_RANK)).collect();
                let settings =
                    self.preprocessing.settings(Settings::new(method).ranks(ranks), input)?;
                match watched(|control| settings.control(control).fit(input)) {
                    Ok(model) => {
                        fits.push(model);
                        break;
                    }
                    Err(error) if sweeps::compression::rules_out_one_method(&error) => {
                        refusals.push(error)
                    }
                    Err(error) => return Err(error.into()),
                }
            }
        }
        if fits.is_empty() {
            return Err(refusals.remove(0).into());
        }
        Ok(fits)
    }

    /// The input's name, without the characters that neither XML nor a line of text can hold.
    fn name(&self) -> String {
        let real = self.input.canonicalize().unwrap_or_default();
        let path = if self.input.file_name().is_some() { &self.input } else { &real };
        let name = if path.is_dir() { path.file_name() } else { path.file_stem() };
        name.unwrap_or_default()
            .to_string_lossy()
            .replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
    }
}

/// Each kind of warning that the `fits` give, from the first fit that gives it. Warnings about one
/// fit's ranks or iterations say nothing about the comparison, and are left out.
fn warnings_about_the_data(fits: &[Model]) -> Vec<String> {
    let mut warnings: Vec<&Warning> = Vec::new();
    for fit in fits {
        let kinds_so_far: Vec<_> = warnings.iter().copied().map(discriminant).collect();
        warnings.extend(fit.warnings().iter().filter(|&warning| {
            let of_one_fit = matches!(
                warning,
                Warning::Padding { .. } | Warning::NotConverged { .. } | Warning::Restarted
            );
            !of_one_fit && !kinds_so_far.contains(&discriminant(warning))
        }));
    }
    let worded = |warning: &Warning| match warning {
        Warning::DominantGroup { .. } => format!("in `mcca fit`, {}", warning.words(flag)),
        _ => warning.words(flag),
    };
    warnings.into_iter().map(worded).collect()
}

/// The report's sentences on what `model` has done to the samples before the comparison.
fn describe_preprocessing(model: &Model) -> Vec<String> {
    let mut sentences = Vec::new();
    if let Some(share) = model.missing_share().filter(|&share| share > 0.0) {
        sentences.push(format!(
            "Before the comparison, the {:.1}% of the values that were missing were filled once, from all \
             samples. The errors count the filled values too, so they are somewhat too low for every method.",
            100.0 * share
        ));
    }
    if let Some(scaling) = model.describe_scaling() {
        sentences.push(format!(
            "Before the comparison, all samples were {scaling} once, under {} centring. The errors are \
             those of the standardised values.",
            model.projection().means().centring()
        ));
    }
    sentences
}
