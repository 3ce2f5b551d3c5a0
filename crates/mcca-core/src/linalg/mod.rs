//! All linear algebra. Vectors are the rows of a matrix, so that each is contiguous.

mod basis;
mod dense;
mod eigen;
mod products;
mod scatter;

pub use basis::{canonical, complete, fill, triangular_factor};
pub use eigen::{Eigen, eigenvalues, leading, leading_of_gram};
pub use products::{gram, product, product_into, squared_norm, vectorised};
pub use scatter::Scatter;
