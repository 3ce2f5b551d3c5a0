//! All linear algebra. Vectors are the rows of a matrix, so that each is contiguous.

mod basis;
mod dense;
mod dispatch;
mod eigen;
mod householder;
mod low_rank;
mod packed;
mod products;
mod scatter;
mod tridiagonal;
mod vectors;
mod warm;

pub use basis::{canonical, complete, fill, triangular_factor};
use dispatch::dispatch;
pub use dispatch::vectorised;
pub use eigen::{Eigen, eigenvalues, leading, leading_of_gram, leading_of_gram_near};
pub(crate) use packed::Packed;
pub use products::{block_product, product, product_into};
pub use scatter::{Scatter, gram};
pub use vectors::squared_norm;
pub(crate) use vectors::{Aligned, prefetch};
