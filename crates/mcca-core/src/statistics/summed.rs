//! Statistics in their smaller forms, for the fronts that send them between machines.

use mcca_linalg::ScatterMatrix;
use ndarray::Array2;

use super::Statistics;
use crate::control::Control;
use crate::error::Error;
use crate::limits::Footprint;
use crate::pass::Samples;

#[doc(hidden)]
impl Statistics {
    /// Each group's size and mean, but only the sum of their scatters, with each sample read as
    /// `shape`. That is all that PCA and MPCA need.
    pub fn summed<S>(samples: &S, shape: &[usize], control: &Control) -> Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        Self::measure(samples, shape, true, control)
    }

    /// The bytes that they hold.
    pub fn bytes(&self) -> usize {
        let scatters = self.moments.iter().flat_map(|moments| &moments.scatters);
        let scatters = scatters.chain(self.summed.iter().flatten()).map(ScatterMatrix::values);
        let means = self.moments.iter().map(|moments| moments.mean.len() + moments.rest.len());
        8 * scatters.chain(means).sum::<usize>()
    }

    /// The same for groups of `counts` samples of this `shape`, before they are taken.
    pub fn bytes_for(shape: &[usize], counts: &[usize], summed: bool) -> f64 {
        let width: usize = shape.iter().product();
        8.0 * match summed {
            true => {
                Footprint::of(shape, [counts.iter().sum()].into_iter()).values
                    + (counts.len() * width) as f64
            }
            false => Footprint::of(shape, counts.iter().copied()).values,
        }
    }

    /// For each group, S(g,k), or a Z of fewer rows whose Z'Z is that. [`from_blocks`](Self::from_blocks)
    /// takes them back.
    pub fn blocks(&self, k: usize) -> impl Iterator<Item = Array2<f64>> {
        self.moments.iter().map(move |moments| match moments.scatters[k].short() {
            Some(rows) => &rows / moments.fibres(k).sqrt(),
            None => moments.covariance(k),
        })
    }
}
