//! Multilinear common component analysis (MCCA): one orthonormal basis a mode, shared by several
//! groups of tensors. The method is that of Yoshikawa and Kawano, *Neural Computation* 33(10),
//! 2021, whose symbols and equation numbers these pages use.
//!
//! Three things to know:
//!
//! 1. Data is a set of named [`Groups`]. Each is an array `(N_g, P_1, ..., P_M)`, sample first.
//! 2. [`Mcca`] holds the settings. It fits `Groups`, or [`Statistics`], which grow batch by batch
//!    and merge, so the data need not fit in memory.
//! 3. The fit holds a [`Projection`], which transforms, reconstructs and scores samples.
//!
//! ```
//! use mcca_core::{Groups, Mcca, ndarray::Array3};
//!
//! let waves = |f: f64| Array3::from_shape_fn((20, 8, 6), |(n, i, j)| (f * (n + i + j) as f64).sin());
//! let groups = Groups::new([("slow", waves(0.1)), ("fast", waves(0.2))])?;
//! let model = Mcca::new([4, 4]).fit(&groups)?.projection;
//!
//! let cores = model.transform("slow", &waves(0.1))?; // (20, 4, 4)
//! let restored = model.reconstruct("slow", &cores)?; // (20, 8, 6)
//! assert_eq!(restored.shape(), [20, 8, 6]);
//! assert!(model.rer(&groups)? < 1e-9);
//! # Ok::<(), mcca_core::Error>(())
//! ```
//!
//! Work runs on the current rayon pool, and results do not depend on its size. The feature
//! `lapack` hands the eigendecompositions to the system's OpenBLAS.

mod accelerated;
pub mod checks;
mod container;
mod control;
mod error;
mod groups;
pub mod limits;
mod mapper;
mod maxima;
mod mcca;
mod mcca_fit;
mod means;
mod mode;
mod moments;
mod name_order;
pub mod pass;
mod pooled;
mod projection;
mod qp;
mod residual;
mod scorer;
mod size;
mod start;
mod statistics;
mod stopping;
#[cfg(test)]
mod testing;
#[cfg(test)]
extern crate self as mcca_core;

pub use control::{Control, Progress};
pub use error::{Error, Result};
pub use groups::Groups;
pub use mcca::{Mcca, Update};
pub use mcca_fit::MccaFit;
pub use means::{Centring, Means};
pub use mode::Weights;
pub use ndarray;
pub use projection::{Projection, parameters};
pub use residual::Residual;
pub use start::{Bounds, Init};
pub use statistics::Statistics;
pub use stopping::Stopping;

/// What the other crates of this workspace need beyond that. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::container::measure_container;
    pub use crate::mapper::Mapper;
    pub use crate::name_order::{by_name, natural_order};
    pub use crate::pooled::{PooledScatter, PooledSums};
    pub use crate::scorer::{FillsGaps, Scorer};
    pub use crate::size::Size;
    pub use crate::statistics::CellSums;
}
