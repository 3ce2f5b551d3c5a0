//! The scatter of all groups together, and what follows from it: ranks and scales.

use mcca_linalg::{ScatterMatrix, ScatterSum, flat};
use ndarray::{Array1, Array2, Zip, aview1};

use super::Statistics;
use crate::checks::{
    beyond_rounding, check_share, check_variance, fewest_directions, scales_and_factors,
};
use crate::error::{Result, consistent};
use crate::means::Centring;
use crate::moments::inner;

impl Statistics {
    /// For each mode, the fewest directions that hold `share` (above 0, at most 1) of the pooled
    /// within-group variance.
    pub fn ranks_for_variance(&self, share: f64) -> Result<Vec<usize>> {
        check_share(share)?;
        let rank =
            |k| Ok(fewest_directions(&self.pooled(k, Centring::Group)?.eigenvalues()?, share));
        (0..self.shape.len()).map(rank).collect()
    }

    /// A matrix B of P_k columns and at most as many rows, whose B'B is the scatter of mode `k` of
    /// all samples about their group's mean or the global one. Fails if that is zero.
    pub fn pooled_factor(&self, k: usize, centring: Centring) -> Result<Array2<f64>> {
        Ok(self.pooled(k, centring)?.factor().into_owned())
    }

    /// Divides each value of one-mode samples by its standard deviation about the group means or the
    /// global one, with N as the divisor. Returns those scales, `(P)`; a constant value's is 1.
    pub fn standardise(&mut self, centring: Centring) -> Result<Array1<f64>> {
        consistent(self.shape.len() == 1, "only samples of one mode can be standardised")?;
        let means = self.means()?.centred(centring);
        let mut squares = Array1::<f64>::zeros(self.shape[0]);
        for (name, moments) in self.names.iter().zip(&self.moments) {
            let count = moments.count as f64;
            let mean = aview1(&moments.mean);
            let between = (&mean - &aview1(flat(means.of(name)))).pow2() * count;
            let own = moments.scatters[0].diagonal() + between;
            Zip::from(&mut squares).and(&own).and(&mean).for_each(|sum, &own, &mean| {
                *sum += beyond_rounding(own, count, mean);
            });
        }
        let (scales, factors) = scales_and_factors(squares / means.samples() as f64)?;

        self.derived.take();
        for moments in &mut self.moments {
            moments.scatters[0].rescale(&factors);
            moments.mean.iter_mut().zip(&factors).for_each(|(mean, factor)| *mean *= factor);
            moments.rest.clear();
        }
        Ok(scales)
    }

    /// The scatter about the global mean is that about the groups' means plus that of their means.
    #[doc(hidden)]
    pub fn pooled(&self, k: usize, centring: Centring) -> Result<ScatterMatrix> {
        let global = (centring == Centring::Global).then(|| self.means()).transpose()?;
        let pooled = ScatterSum::over(self.shape[k], self.moments.len(), |sum, g| {
            let moments = &self.moments[g];
            sum.add(&moments.scatters[k], 1.0);
            if let (0, Some(sums)) = (g, &self.summed) {
                sum.add(&sums[k], 1.0);
            }
            if let Some(means) = &global {
                let distance = &aview1(&moments.mean) - &aview1(flat(means.pooled()));
                let weighted = distance * (moments.count as f64).sqrt();
                sum.add_fibres(flat(weighted.view()), inner(&self.shape, k));
            }
        });
        check_variance(pooled.trace())?;
        Ok(pooled)
    }
}
