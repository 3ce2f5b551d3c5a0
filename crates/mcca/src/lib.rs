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
//! | preprocess | [`missing`](Settings::missing), [`standardise_mode`](Settings::standardise_mode) | the filler and the scales |
//! | choose ranks | [`ranks`](Settings::ranks), [`variance`](Settings::variance), [`auto_ranks`](Settings::auto_ranks) | the ranks |
//! | fit and rotate | the [`Method`], [`weights`](Settings::weights), [`rotate`](Settings::rotate) | the [`Projection`] |
//! | measure | | the errors, the variances and the warnings |
//!
//! [`resamples`](Settings::resamples) and [`folds`](Settings::folds) repeat that fit on parts of the
//! samples. They give the standard errors and the held-out shares among the model's [`Measure`]s.
//! [`permutations`](Settings::permutations) test whether the groups' covariances differ, and
//! [`Model::summary_in_words`] tells the answer.
//!
//! [`Source::of_samples`] shows how to supply samples of your own kind, and [`StagedFile`] how to save cores.
//!
//! The library prints nothing. Sources, models and mappings have typed [`Warning`]s for the caller
//! to show, and a [`Control`] takes a memory limit and a callback for progress and cancelling. Work
//! runs on the current rayon pool, and results do not depend on its size.

// The modules stand in floors, from the lowest up, and each uses only those before it.
// `docs/architecture.md` describes the layers, and the test `floors` checks them.

// Ground: names, settings, errors and warnings.
mod ordering;
mod subsample;
mod words;

mod method;
mod settings;
mod spelling;

mod error;
mod warning;
mod warning_text;

mod axes;

mod always_missing;

// Statistics, and what the files of models and statistics have in common.
mod statistics;

mod storage;

// Samples, what is done to them before a fit, and the passes over them.
mod stream;

mod preprocessing;

mod passes;

mod source;

// The fitted model, and the way to it.
mod model;

mod plan;

mod fit;

mod comparison;

mod validation;

// What is made of a model, and the public ways into a fit.
mod outputs;

mod entry;

mod compatibility;

#[doc(hidden)]
pub mod fronts;

#[cfg(test)]
#[path = "../../mcca-core/src/testing.rs"]
mod testing;

pub use axes::Axis;
pub use error::{BadValue, Error, Result};
pub use fit::{RankChoice, RankTable};
pub use mcca_bundled as bundled;
pub use mcca_core::limits::MemoryLimit;
pub use mcca_core::pass::Precision;
pub use mcca_core::{
    Centring, Control, Error as DataError, Groups, Init, Means, Progress, Projection, Residual,
    Statistics as Moments, Stopping, Update, Weights, pass,
};
pub use mcca_readers::{
    Colour, Cure, Decimal, EachFile, Error as InputError, Field, Missing, Options, Origin,
    Warning as InputWarning,
};
pub use method::Method;
pub use model::{
    Centre, Details, FIRM_DEGREES, GroupFits, HeldOut, Mapping, MccaDetails, Measure, Model,
};
pub use ndarray;
#[doc(hidden)]
pub use outputs::spreadsheet_text;
pub use outputs::{Cell, ColumnType, Drawing, Figure, Part, Saved, Table};
#[doc(hidden)]
pub use passes::{Sum, Task, Workers};
pub use settings::{Rotation, Setting, Settings};
pub use source::Source;
#[doc(hidden)]
pub use spelling::Spelling;
pub use statistics::Statistics;
pub use storage::StagedFile;
pub use stream::Element;
pub use warning::Warning;
#[doc(hidden)]
pub use words::sizes;
