//! `experiments compare`: the comparison of methods on anyone's data.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use cli_support::flags::InputFlags;
use cli_support::output::write_files;
use cli_support::terminal::{flag, print, warn, watched};
use mcca::Source;

use crate::figures::{Figure, comparison};
use crate::keys::Dataset;
use crate::report;
use crate::rows::Tables;
use crate::sweeps::{self, Protocol, Set};

#[derive(Args)]
pub struct Compare {
    /// An .npz, .npy, .csv or .tsv file, or a folder of image folders or IDX files
    input: PathBuf,
    /// The folder for the tables, the figures and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    flags: InputFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let input = self.flags.open(&[&self.input], &self.flags.options())?;
        report::prepare_folder(&self.out, true)?;
        // Hundreds of passes follow, so the samples are held if they fit.
        let source = match watched(|control| input.load(&control)) {
            Err(mcca::Error::Data { cause: mcca_core::Error::Memory { .. }, .. }) => input.clone(),
            loaded => Source::from(loaded?),
        };

        let sets = [Set::new(Dataset::Own(self.name()), source)?];
        let mut tables = Tables::default();
        let skipped = sweeps::compression::sweep(&sets, Protocol::Defaults, true, &mut tables);
        let skipped = skipped.with_context(|| self.input.display().to_string())?;
        let skipped: Vec<_> = skipped
            .iter()
            .map(|(variant, reason)| format!("{variant} was skipped: {}", reason.words(flag)))
            .collect();
        skipped.iter().for_each(warn);

        let mut figures = Vec::from_iter(comparison::rer(
            "rer_vs_cr",
            "RER against CR",
            &tables.rer,
            &sets[0].id.dataset,
        )?);
        figures.extend(comparison::advising(&tables)?);
        let mut files = tables.files()?;
        files.push(report::comparison::write(&sets[0], &tables, &figures, &skipped));
        files.extend(figures.into_iter().map(Figure::into_file));
        write_files(&self.out, &files, &input.files())?;
        print(format!("wrote {} files to {}", files.len(), self.out.display()))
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
