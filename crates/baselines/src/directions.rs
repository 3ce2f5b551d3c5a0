//! The leading directions of a scatter, as far down as the samples' digits reach.

use mcca_core::pass::Samples;
use mcca_core::{Error, Means, Result};
use mcca_linalg::precision::{MEAN_ROUNDING, SURELY_REAL};
use mcca_linalg::{
    Eigen, ScatterMatrix, complete, flat, is_well_conditioned, product, resolved, squared_norm,
};
use ndarray::ArrayView2;

use crate::centred::Centred;

/// At most `rank` leading pairs of a `scatter` about `means`, without those that the means' rounding
/// could have made.
pub(crate) fn of_scatter(scatter: &ScatterMatrix, rank: usize, means: &Means) -> Result<Eigen> {
    let found = resolved(scatter, rank)?;
    let surely_real = SURELY_REAL * scatter.trace();
    if found.values.last().is_none_or(|&least| least > surely_real) {
        return Ok(found);
    }
    let groups = means.names().iter().zip(means.counts());
    let squares = groups.map(|(name, &count)| count as f64 * squared_norm(flat(means.of(name))));
    let rounding = MEAN_ROUNDING * MEAN_ROUNDING * squares.sum::<f64>();
    Ok(found.above(rounding.min(surely_real)))
}

impl<S: Samples<Error: From<Error>> + ?Sized> Centred<'_, S> {
    /// The same for the `scatter` of mode `k` that [`scatters`](Self::scatters) gave for this `shape`
    /// and these `maps`.
    ///
    /// A sum of squares loses the small differences of large columns. If the pairs reach down to
    /// those, one more pass turns the samples to the directions found so far, which makes those
    /// differences small columns.
    pub fn directions(
        &self,
        scatter: &ScatterMatrix,
        rank: usize,
        shape: &[usize],
        k: usize,
        maps: &[Option<ArrayView2<f64>>],
    ) -> std::result::Result<Eigen, S::Error> {
        let found = of_scatter(scatter, rank, &self.means)?;
        let holds_fibres = scatter.order() < scatter.size();
        if holds_fibres || is_well_conditioned(&found, rank) {
            return Ok(found);
        }
        let axes = complete(found.vectors.view(), scatter.size());
        let map = |j: usize| match j == k {
            true => Some(axes.view()),
            false => maps.get(j)?.as_ref().map(|map| map.view()),
        };
        let maps: Vec<_> = (0..shape.len()).map(map).collect();
        let turned = self.scatters(shape, &[k], &maps)?.remove(0);
        let Eigen { values, vectors } = of_scatter(&turned, rank, &self.means)?;
        Ok(Eigen { values, vectors: product(vectors.view(), axes.view()) })
    }
}
