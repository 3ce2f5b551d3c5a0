//! Where the covariances of two groups differ.

use ndarray::{Array2, Axis};

/// The two *ends* of a pair's relative eigenanalysis: the directions along which its first group varies most and
/// least beside the second.
#[derive(Debug, Clone)]
pub(crate) struct Contrast {
    /// The pair's index among the tested pairs.
    pub pair: usize,
    /// The mode that the directions lie in, counting from 0. None for directions of whole samples.
    pub mode: Option<usize>,
    /// Along each end, the first group's variance over the second's, in subjects that did not choose it.
    pub ratios: [f64; 2],
    /// Each end's direction, as a row of unit length.
    pub loadings: Array2<f64>,
    /// What varies with each end's direction, as a row of unit length.
    pub patterns: Array2<f64>,
}

impl Contrast {
    /// The contrast of the second group beside the first.
    pub fn reversed(&self) -> Self {
        let [most, least] = self.ratios;
        Self {
            ratios: [least, most].map(|ratio| ratio.recip().min(f64::MAX)),
            loadings: self.loadings.select(Axis(0), &[1, 0]),
            patterns: self.patterns.select(Axis(0), &[1, 0]),
            ..*self
        }
    }
}
