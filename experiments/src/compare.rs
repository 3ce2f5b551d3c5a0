//! `experiments compare`: the comparison of methods on anyone's data.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use cli_support::flags::InputFlags;
use cli_support::output::write_files;
use cli_support::terminal::{print, spinner, warn};

use crate::figures::{Figure, comparison};
use crate::report;
use crate::rows::Tables;
use crate::sweeps::{self, Protocol, Samples, Set};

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
        let input = self.flags.open_one(&self.input)?;
        report::prepare_folder(&self.out, true)?;
        let reading = spinner("reading");
        let samples = match input.load() {
            Err(datasets::Error::Data {
                cause: cause @ mcca_core::Error::Memory { .. }, ..
            }) => Samples::Stream(&input, cause),
            loaded => Samples::Memory(loaded?),
        };
        drop(reading);

        let (sets, mut tables) = ([Set::new(&self.name(), samples)], Tables::default());
        let skipped = sweeps::compression::sweep(&sets, Protocol::Defaults, true, &mut tables);
        let skipped = skipped.with_context(|| self.input.display().to_string())?;
        let skipped: Vec<_> = skipped
            .iter()
            .map(|(variant, reason)| format!("{variant} was skipped: {reason}"))
            .collect();
        skipped.iter().for_each(warn);

        let mut figures =
            Vec::from_iter(comparison::rer("rer_vs_cr", "RER against CR", &tables.rer, |_| true)?);
        figures.extend(comparison::like_for_like(&tables.like, false)?);
        let mut files = tables.files()?;
        files.push(report::comparison::write(&sets[0], &tables, &figures, &skipped));
        files.extend(figures.into_iter().map(Figure::into_file));
        write_files(&self.out, &files, input.files())?;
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
