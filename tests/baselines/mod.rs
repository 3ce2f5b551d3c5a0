//! PCA, CCA and MPCA, and what all four methods have in common.

mod awkward;
mod methods;
mod precision;
