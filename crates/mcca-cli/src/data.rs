//! What `fit` and `ranks` share: the inputs, and how their samples are prepared and centred.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::flags::{PreprocessingFlags, named};
use mcca::{Centring, Method, Settings, Source};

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
    #[command(flatten)]
    pub preprocessing: PreprocessingFlags,
    #[command(flatten)]
    pub flags: Input,
}

impl Data {
    /// The settings that are known before the inputs are opened.
    pub fn settings(&self) -> Settings {
        Settings::new(self.method).centring(self.centring)
    }

    pub fn open(&self) -> Result<Source<'static>> {
        let options = self.preprocessing.options(self.flags.options());
        self.flags.open(&self.inputs, &options)
    }
}
