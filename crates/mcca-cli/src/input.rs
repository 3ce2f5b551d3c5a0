//! The input flags with the names of the modes, which every command that reads samples takes.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use cli_support::flags::InputFlags;
use cli_support::terminal::warn_of;
use mcca::{Axis, Options, Source};

#[derive(Args)]
pub struct Input {
    #[command(flatten)]
    flags: InputFlags,
    /// A mode's name, and perhaps a file with its places' names or numbers, one a line. Give it once
    /// for each mode, in order
    #[arg(long, value_name = "NAME[=FILE]")]
    axis: Vec<String>,
}

impl Input {
    pub fn options(&self) -> Options {
        self.flags.options()
    }

    /// Opens the paths as one source under `options`, and prints its warnings.
    pub fn open(&self, paths: &[impl AsRef<Path>], options: &Options) -> Result<Source<'static>> {
        self.named(self.flags.open(paths, options)?)
    }

    /// Opens the paths as one covariance matrix a group.
    pub fn open_covariances(&self, paths: &[impl AsRef<Path>]) -> Result<Source<'static>> {
        self.named(self.flags.open_covariances(paths)?)
    }

    /// The source with the names of `--axis`.
    fn named(&self, source: Source<'static>) -> Result<Source<'static>> {
        if self.axis.is_empty() {
            return Ok(source);
        }
        let mut axes = Vec::new();
        for (name, file) in self.axes() {
            let mut axis = Axis::named(name);
            if let Some(file) = file {
                warn_of(&axis.read_places(file, &self.options())?);
            }
            axes.push(axis);
        }
        Ok(source.with_axes(axes)?)
    }

    /// Every file that is read for `source`.
    pub fn files(&self, source: &Source) -> Vec<PathBuf> {
        source
            .files()
            .into_iter()
            .chain(self.axes().filter_map(|(_, file)| file.map(Into::into)))
            .collect()
    }

    fn axes(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.axis.iter().map(|text| {
            text.split_once('=').map_or((&**text, None), |(name, file)| (name, Some(file)))
        })
    }
}
