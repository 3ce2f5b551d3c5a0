//! The methods that MCCA is compared with: [`Pca`], [`Cca`] (*common* component analysis) and
//! [`Mpca`]. Each is a builder like [`mcca_core::Mcca`], fits [`Groups`](mcca_core::Groups) in
//! memory or any [`Samples`](mcca_core::pass::Samples) in passes, and returns the same
//! [`Projection`](mcca_core::Projection). Errors are [`mcca_core::Error`].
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
mod directions;
mod fit;
mod mpca;
mod pca;
mod span;
#[cfg(test)]
#[path = "../../mcca-core/src/testing.rs"]
mod testing;

pub use cca::Cca;
pub use fit::Fit;
pub use mpca::Mpca;
pub use pca::{Pca, rank_for_variance};
pub use span::CcaStatistics;
