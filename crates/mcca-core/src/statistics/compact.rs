//! The size of statistics and their smaller form, for the fronts that send them between machines.

use mcca_linalg::ScatterMatrix;
use ndarray::Array2;

use super::Statistics;
use crate::limits::Footprint;

#[doc(hidden)]
impl Statistics {
    /// The bytes that the statistics hold.
    pub fn bytes(&self) -> usize {
        let mut values = 0;
        for moments in &self.moments {
            values += moments.mean.values.len() + moments.mean.remainder.len();
            values += moments.scatters.iter().map(ScatterMatrix::values).sum::<usize>();
        }
        8 * values
    }

    /// About the bytes that the statistics of groups of `counts` samples of this `shape` will hold.
    pub fn bytes_for(shape: &[usize], counts: &[usize]) -> f64 {
        8.0 * Footprint::of(shape, counts.iter().copied()).values
    }

    /// For each group, S(g,k), or a matrix Z of fewer rows with Z'Z = S(g,k).
    /// [`from_blocks`](Self::from_blocks) takes them back.
    pub fn blocks(&self, k: usize) -> impl Iterator<Item = Array2<f64>> {
        self.moments.iter().map(move |moments| match moments.scatters[k].short() {
            Some(rows) => &rows / moments.fibres(k).sqrt(),
            None => moments.covariance(k),
        })
    }
}
