//! Multilinear common component analysis (MCCA), with MPCA, CCA and PCA beside it: any method, on
//! any source, to one kind of model. CCA is *common* component analysis, not canonical correlation.
//!
//! 1. A [`Source`] is samples in memory, files of any size, or their [`Statistics`].
//! 2. [`Settings`] name a [`Method`] and its ranks, and fit a source.
//! 3. The [`Model`] transforms and reconstructs samples, and is saved, loaded and drawn.
//!
//! ```
//! use mcca::{Centre, Method, Model, Settings, Source};
//!
//! let faces = mcca::bundled::orl()?;
//! let source = Source::from(&faces);
//! let model = Settings::new(Method::Mpca).variance(0.8).fit(&source)?;
//! let model = Model::from_bytes(&model.to_bytes()?)?;
//! let cores = model.transform(&source, Centre::Pooled)?.collect()?;
//! assert_eq!(cores.shape()[1..], model.projection().ranks());
//! # Ok::<(), mcca::Error>(())
//! ```
//!
//! A fit has four stages, and each has its settings:
//!
//! | stage | settings | what the model keeps |
//! |---|---|---|
//! | prepare | [`missing`](Settings::missing), [`standardise_mode`](Settings::standardise_mode) | the filler and the scales |
//! | size | [`ranks`](Settings::ranks), [`variance`](Settings::variance), [`auto_ranks`](Settings::auto_ranks) | the ranks |
//! | fit | the [`Method`], [`weights`](Settings::weights), [`rotate`](Settings::rotate) | the [`Projection`] |
//! | finish | [`folds`](Settings::folds) | the measures, such as [`HeldOut`], and the warnings |
//!
//! The library prints nothing. Sources, models and mappings have typed [`Warning`]s for the caller
//! to show, and a [`Control`] takes a memory limit and a callback for progress and cancelling. Work
//! runs on the current rayon pool, and results do not depend on its size.

mod axes;
mod diagnosis;
mod error;
mod files;
mod fit;
mod mapping;
mod method;
mod model;
mod prepare;
mod setting;
mod settings;
mod sheet;
mod source;
mod statistics;
mod summary;
mod tables;
mod task;
#[cfg(test)]
#[path = "../../mcca-core/tests/common/mod.rs"]
mod testing;
mod warning;
mod words;

pub use axes::Axis;
pub use datasets::{
    Colour, Decimal, Error as InputError, Field, Missing, Options, Origin, bundled,
};
pub use error::{BadValue, Error, Result};
pub use files::Saved;
#[doc(hidden)]
pub use files::{StagedFile, spreadsheet_text};
pub use fit::{RankChoice, RankTable, Rotation};
pub use mapping::{Centre, Mapping};
pub use mcca_core::limits::MemoryLimit;
pub use mcca_core::{
    Centring, Control, Error as DataError, Groups, Init, Means, Progress, Projection, Residual,
    Stopping, Update, Weights,
};
pub use method::Method;
pub use model::{Details, GroupFits, HeldOut, MccaDetails, Model};
pub use ndarray;
pub use setting::Setting;
#[doc(hidden)]
pub use setting::Spelling;
pub use settings::Settings;
pub use source::{Element, Source};
pub use statistics::Statistics;
pub use tables::{Cell, Table};
#[doc(hidden)]
pub use task::{Sum, Task, Workers};
pub use warning::Warning;
#[doc(hidden)]
pub use words::sizes;
