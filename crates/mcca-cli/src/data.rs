//! What `fit` and `ranks` share: the inputs, and how their samples are prepared and centred.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::flags::named;
use mcca::{Centring, Method, Missing, Settings, Source};

use crate::input::Input;

#[derive(Args)]
pub struct Data {
    /// Samples, or files from `mcca stats`. Groups of one name are merged
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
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
    #[command(flatten)]
    pub flags: Input,
}

impl Data {
    /// The settings that are known before the inputs are opened.
    pub fn settings(&self) -> Settings {
        Settings::new(self.method)
            .centring(self.centring)
            .standardise(self.standardise)
            .missing(self.missing)
    }

    pub fn open(&self) -> Result<Source<'static>> {
        let mut options = self.flags.options();
        options.missing = self.missing;
        self.flags.open(&self.inputs, &options)
    }

    /// The `settings` with the mode to standardise, which the `source` may name.
    pub fn completed(&self, settings: Settings, source: &Source) -> Result<Settings> {
        let mode = self
            .standardise_mode
            .as_ref()
            .map(|mode| mode.parse().or_else(|_| source.mode_named(mode)));
        Ok(settings.standardise_mode(mode.transpose()?))
    }
}
