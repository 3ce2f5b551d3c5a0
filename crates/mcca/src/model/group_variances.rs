//! What a model says of each group along its directions: variances and, for MCCA, correlations.

use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array2, Array3};

use super::fitted::Model;
use super::measures::Measure;

impl Model {
    /// Sets the groups' variances from their sums of squares along each direction, `(G, R_k)` for each
    /// basis. The divisor is a group's number of samples less one, so a single sample gives no value.
    pub(crate) fn set_group_variances(&mut self, mut squares: Vec<Array2<f64>>) {
        for by_group in &mut squares {
            for (mut row, &count) in by_group.outer_iter_mut().zip(self.projection.means().counts())
            {
                let freedom = if self.from_covariances { 1 } else { count - 1 };
                row.mapv_inplace(|sum| finite_or_nan(sum.max(0.0) / freedom as f64));
            }
        }
        self.measures.set_arrays(Measure::GroupVariance, squares);
    }

    /// Sets the groups' variances from the latent covariances, if the model is MCCA's. A latent
    /// covariance is a mean over the fibres of all samples, and a variance sums a sample's fibres.
    pub(crate) fn set_group_variances_from_latent(&mut self) {
        let Some(mcca) = self.mcca() else { return };
        let means = self.projection.means();
        let squares_of_mode = |(latent, &size): (&Array3<f64>, &usize)| {
            let fibres = (means.pooled().len() / size) as f64;
            let (groups, rank, _) = latent.dim();
            Array2::from_shape_fn((groups, rank), |(g, r)| {
                latent[(g, r, r)] * fibres * means.counts()[g] as f64
            })
        };
        let squares = mcca.latent.iter().zip(means.shape()).map(squares_of_mode).collect();
        self.set_group_variances(squares);
    }

    /// How far the logarithm of each group's variance along direction `r` of basis `k` lies from their mean. A group
    /// that does not vary there has NaN.
    pub(crate) fn log_deviations(&self, k: usize, r: usize) -> Vec<f64> {
        let variance = |g| self.value(Measure::GroupVariance, k, [g, r]).unwrap_or(f64::NAN);
        let variances = Vec::from_iter((0..self.projection.means().names().len()).map(variance));
        let least = LEAST_SHARE * variances.iter().copied().fold(0.0, f64::max);
        let logs =
            Vec::from_iter(variances.iter().map(|&x| if x > least { x.ln() } else { f64::NAN }));
        let known = logs.iter().filter(|log| !log.is_nan());
        let mean = known.clone().sum::<f64>() / known.count() as f64;
        logs.iter().map(|log| log - mean).collect()
    }

    /// Sets the latent correlations, if the model is MCCA's. A direction along which a group does not
    /// vary has none.
    pub(crate) fn set_latent_correlations(&mut self) {
        let Some(mcca) = self.mcca() else { return };
        let correlations_of_mode = |latent: &Array3<f64>| {
            let mut correlations = latent.clone();
            for mut group in correlations.outer_iter_mut() {
                let least = LEAST_SHARE * group.diag().sum();
                let deviations = group.diag().mapv(|x| if x > least { x.sqrt() } else { f64::NAN });
                for ((i, j), entry) in group.indexed_iter_mut() {
                    *entry = (*entry / deviations[i] / deviations[j]).clamp(-1.0, 1.0);
                }
            }
            correlations
        };
        let correlations: Vec<_> = mcca.latent.iter().map(correlations_of_mode).collect();
        self.measures.set_arrays(Measure::LatentCorrelation, correlations);
    }
}

/// Turns an infinite number into NaN, which stands for no value in a measure.
pub(crate) fn finite_or_nan(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}
