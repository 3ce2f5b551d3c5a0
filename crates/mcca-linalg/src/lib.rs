//! The linear algebra under MCCA and its baselines. It serves this workspace, and may change in any
//! release.
//!
//! Vectors are the rows of a matrix, so that each is contiguous. Parallel work is split by the
//! data's size alone, so the rounding does not depend on the number of threads.

mod basis;
mod bytes;
mod cholesky;
mod cutoff;
mod dense;
mod dispatch;
mod eigen;
mod fill;
mod float;
mod gram_kernel;
mod householder;
mod krylov;
mod lanes;
mod pairs;
pub mod precision;
mod products;
mod scatter_matrix;
mod singles;
mod tensor;
#[cfg(test)]
mod testing;
mod thin;
mod tridiagonal;
mod vectors;

pub use basis::{canonical, complete, is_orthonormal, triangular_factor};
pub use bytes::{ByteMoments, Bytes, Coding};
pub use cholesky::{is_positive_definite, root};
pub use dispatch::{use_narrow_registers, vectorised};
pub use eigen::{eigenvalues, leading, leading_eigenvalues, leading_of_gram};
pub use fill::{fill, fill_from_blocks, is_well_conditioned, resolved};
pub use float::Float;
pub use gram_kernel::gram;
pub use krylov::{KRYLOV_BLOCK, are_few, leading_by_products, memory_of_products};
pub use pairs::{Eigen, NoConvergence};
pub use products::{block_product, flat_product, product, product_into};
pub use scatter_matrix::{ScatterMatrix, ScatterSum};
pub use singles::Singles;
pub use tensor::{centre, chunk_samples, flat, multiply_modes, rearranged, reduce, rows, rows_mut};
pub use thin::{ROWS_AT_A_TIME, add_gram_times, transposed};
pub use vectors::{Aligned, prefetch, squared_norm, sum};
