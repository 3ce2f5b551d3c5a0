//! What follows from the statistics of all groups together: the pooled scatter, ranks and scales.

use mcca_linalg::{ScatterMatrix, ScatterSum, flat};
use ndarray::{Array1, Array2, Zip, aview1};

use super::Statistics;
use crate::checks::{
    beyond_rounding, check_share, check_variance, fewest_directions, scales_and_factors,
};
use crate::error::{Result, consistent};
use crate::means::Centring;
use crate::moments::stride;
use crate::pooled::PooledScatter;

impl Statistics {
    /// For each mode, the fewest directions that hold `share` (above 0, at most 1) of the pooled
    /// within-group variance.
    pub fn ranks_for_variance(&self, share: f64) -> Result<Vec<usize>> {
        check_share(share)?;
        let rank =
            |k| Ok(fewest_directions(&self.pooled_mode(k, Centring::Group)?.eigenvalues()?, share));
        (0..self.shape.len()).map(rank).collect()
    }

    /// A matrix B of P_k columns and at most as many rows, whose B'B is the scatter of mode `k` of
    /// all samples about their group's mean or the global one. Fails if that is zero.
    pub fn pooled_factor(&self, k: usize, centring: Centring) -> Result<Array2<f64>> {
        Ok(self.pooled_mode(k, centring)?.factor().into_owned())
    }

    /// Divides each value of one-mode samples by its standard deviation about the group means or the
    /// global one, with N as the divisor. Returns those scales, `(P)`; a constant value's is 1.
    pub fn standardise(&mut self, centring: Centring) -> Result<Array1<f64>> {
        let samples: usize = self.counts().iter().sum();
        let variances = self.squared_deviations(centring)? / samples as f64;
        let (scales, factors) = scales_and_factors(variances)?;
        self.rescale(&factors);
        Ok(scales)
    }

    /// For each value of one-mode samples, the sum of its squared deviations from the means in use.
    #[doc(hidden)]
    pub fn squared_deviations(&self, centring: Centring) -> Result<Array1<f64>> {
        consistent(self.shape.len() == 1, "only samples of one mode can be standardised")?;
        let means = self.means()?.centred(centring);
        let mut total = Array1::<f64>::zeros(self.shape[0]);
        for (name, moments) in self.names.iter().zip(&self.moments) {
            let count = moments.mean.count as f64;
            let mean = aview1(&moments.mean.values);
            let between = (&mean - &aview1(flat(means.of(name)))).pow2() * count;
            let squares = moments.scatters[0].diagonal() + between;
            Zip::from(&mut total).and(&squares).and(&mean).for_each(|total, &squares, &mean| {
                *total += beyond_rounding(squares, count, mean);
            });
        }
        Ok(total)
    }

    /// Makes these the statistics of one-mode samples whose values were multiplied by `factors`.
    #[doc(hidden)]
    pub fn rescale(&mut self, factors: &Array1<f64>) {
        self.derived.take();
        for moments in &mut self.moments {
            moments.scatters[0].rescale(factors);
            for (mean, factor) in moments.mean.values.iter_mut().zip(factors) {
                *mean *= factor;
            }
            moments.mean.remainder.clear();
        }
    }

    /// The scatter of all samples about their group means or the global mean. Fails if that is zero.
    #[doc(hidden)]
    pub fn pooled_scatter(&self, centring: Centring) -> Result<PooledScatter> {
        let scatters = (0..self.shape.len()).map(|k| self.pooled_mode(k, centring));
        let scatters = scatters.collect::<Result<_>>()?;
        Ok(PooledScatter { means: self.means()?.centred(centring), scatters })
    }

    /// The pooled scatter of mode `k`. About the global mean, it is the sum of the scatters within the
    /// groups and the scatter between their means.
    fn pooled_mode(&self, k: usize, centring: Centring) -> Result<ScatterMatrix> {
        let global = if centring == Centring::Global { Some(self.means()?) } else { None };
        let pooled = ScatterSum::over(self.shape[k], self.moments.len(), |sum, g| {
            let moments = &self.moments[g];
            sum.add(&moments.scatters[k], 1.0);
            if let Some(means) = &global {
                let deviation = &aview1(&moments.mean.values) - &aview1(flat(means.pooled()));
                let weighted = deviation * (moments.mean.count as f64).sqrt();
                sum.add_fibres(flat(weighted.view()), stride(&self.shape, k));
            }
        });
        check_variance(pooled.trace())?;
        Ok(pooled)
    }
}
