//! The methods that MCCA is compared with: [`Pca`], [`Cca`] (*common* component analysis) and
//! [`Mpca`]. Each is a builder like [`mcca_core::Mcca`], fits [`Groups`](mcca_core::Groups) in
//! memory, and returns the same [`Projection`]. Errors are [`mcca_core::Error`].
//!
//! ```
//! use baselines::{Mpca, Pca};
//! use mcca_core::{Centring, Groups, ndarray::Array3};
//!
//! let waves = |f: f64| Array3::from_shape_fn((20, 8, 6), |(n, i, j)| (f * (n + i + j) as f64).sin());
//! let groups = Groups::new([("slow", waves(0.1)), ("fast", waves(0.2))])?;
//! let pca = Pca::new(4).fit(&groups)?.projection;
//! let mpca = Mpca::new([4, 4]).centring(Centring::Group).fit(&groups)?.projection;
//! assert!(pca.rer(&groups)? < 1e-9 && mpca.rer(&groups)? < 1e-9);
//! # Ok::<(), mcca_core::Error>(())
//! ```

mod cca;
mod centred;
mod mpca;
mod pca;
mod span;
#[cfg(test)]
#[path = "../../mcca-core/tests/common/mod.rs"]
mod testing;

pub use cca::Cca;
use mcca_core::Projection;
pub use mpca::Mpca;
pub use pca::{Pca, rank_for_variance};
pub use span::CcaStatistics;

/// A fitted PCA, CCA or MPCA model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The means, and the bases: `(P_k, R_k)` for MPCA, one of `(P, R)` for PCA and CCA.
    pub projection: Projection,
    /// The number of sweeps; 0 for PCA, which is exact.
    pub iterations: usize,
    /// Whether the tolerance was met within the most iterations.
    pub converged: bool,
}

/// The project's README, so that its example is compiled and run.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
