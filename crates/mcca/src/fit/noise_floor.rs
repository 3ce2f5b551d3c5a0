//! The criterion by which automatic ranks find where the noise begins.

use mcca_core::internal::PooledScatter;
use mcca_linalg::precision::{EXACT_DEPENDENCE, LEAST_SHARE};

/// The number of independent values in the data. Constant values and exact dependences hold no noise,
/// so they do not count. If they did, keeping every other direction would look like a perfect model.
pub(super) struct DegreesOfFreedom {
    /// For each basis, the number of directions in which its mode is free to vary.
    sizes: Vec<usize>,
    /// The number of values in a sample, without those that are always missing.
    width: usize,
    /// The number of independent samples, less that of the means.
    samples: f64,
    /// The number of filled values, which hold no noise either.
    gaps: usize,
}

impl DegreesOfFreedom {
    /// Counts them for the `pooled` scatter, whose modes have the falling eigenvalues in `spectra`.
    pub fn new(pooled: &PooledScatter, spectra: &[Vec<f64>], width: usize, gaps: usize) -> Self {
        let above_rounding = |values: &[f64]| {
            let largest = values.iter().copied().fold(0.0, f64::max);
            values.iter().filter(|&&value| value > EXACT_DEPENDENCE * largest).count()
        };
        let varying = pooled.scatters.iter().map(|mode| above_rounding(&mode.diagonal().to_vec()));
        let mut freedom =
            Self { sizes: varying.collect(), width, samples: pooled.means.freedom() as f64, gaps };
        for (k, spectrum) in spectra.iter().enumerate() {
            let rank = above_rounding(spectrum);
            let fibres = freedom.fibres(k);
            // A rank of half of what it could be, or less, is that of a signal without any noise.
            if 2.0 * rank as f64 <= freedom.possible_rank(k) {
                continue;
            }
            if freedom.sizes[k] as f64 <= fibres {
                freedom.sizes[k] = rank.min(freedom.sizes[k]);
            } else {
                freedom.samples *= (rank as f64 / fibres).min(1.0);
            }
        }
        freedom
    }

    /// The criterion of generalised cross-validation (Craven and Wahba, 1979) for `ranks` that keep this
    /// share of the variance, up to a factor: the squared error over the square of the residual degrees
    /// of freedom. It is infinite for ranks that leave none.
    pub fn cross_validation(&self, ranks: &[usize], kept: f64) -> f64 {
        let mut in_bases = 0;
        for (&size, &rank) in self.sizes.iter().zip(ranks) {
            let Some(left_out) = size.checked_sub(rank) else { return f64::INFINITY };
            in_bases += rank * left_out;
        }
        let free_values = self.width.min(self.sizes.iter().product());
        let outside_core = free_values.saturating_sub(ranks.iter().product());
        let residual = self.samples * outside_core as f64 - (in_bases + self.gaps) as f64;
        (1.0 - kept + LEAST_SHARE) / residual.max(0.0).powi(2)
    }

    /// Whether `ranks` keep more than half of the core entries that the data could have.
    pub fn are_most(&self, ranks: &[usize]) -> bool {
        let core = ranks.iter().product::<usize>() as f64;
        let possible: f64 = (0..ranks.len()).map(|k| self.possible_rank(k)).product();
        core > 1.0 && 2.0 * core > possible
    }

    /// The number of independent vectors along mode `k` in all samples.
    fn fibres(&self, k: usize) -> f64 {
        self.samples * (self.sizes.iter().product::<usize>() / self.sizes[k]) as f64
    }

    fn possible_rank(&self, k: usize) -> f64 {
        self.fibres(k).min(self.sizes[k] as f64)
    }
}
