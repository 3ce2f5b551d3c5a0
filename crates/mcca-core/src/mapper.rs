//! The steps from samples to cores and back, in either precision. Samples lie end to end in C order.

use mcca_linalg::{Float, centre, chunk_samples, flat, multiply_modes, vectorised};
use ndarray::{CowArray, Ix2};

use crate::error::{Error, Result};
use crate::projection::Projection;

/// A product with a large basis takes up to this many samples, which outweigh reading the basis.
const SAMPLES_PER_PRODUCT: usize = 128;

/// A projection whose products are taken in floats of type `F`. Means and scales stay in `f64`.
pub struct Mapper<'a, F> {
    projection: &'a Projection,
    bases: Vec<CowArray<'a, F, Ix2>>,
}

impl<'a, F: Float> Mapper<'a, F> {
    /// Rounds the bases of `projection` to `F`.
    pub fn new(projection: &'a Projection) -> Self {
        let bases = projection.bases().iter().map(|basis| F::matrix(basis.view())).collect();
        Self { projection, bases }
    }

    /// How many samples to multiply at once: those that stay in the cache, or more if the bases do not.
    pub fn samples_at_once(&self) -> usize {
        let width = self.projection.means().pooled().len();
        let basis_values: usize = self.bases.iter().map(|basis| basis.len()).sum();
        chunk_samples(width).max((2 * basis_values / width).min(SAMPLES_PER_PRODUCT))
    }

    /// Appends to `out` the `samples` less the mean of their `group`, and divided by any scales.
    pub fn centre<T: Float>(&self, group: &str, samples: &[T], out: &mut Vec<F>) {
        let mean = flat(self.projection.means().of(group));
        let start = out.len();
        match self.projection.scales() {
            None => centre(samples, mean, out),
            Some(scales) => {
                for sample in samples.chunks_exact(mean.len()) {
                    let values = sample.iter().zip(mean).zip(flat(scales.view()));
                    out.extend(
                        values.map(|((&x, mean), scale)| F::nearest((x.into() - mean) / scale)),
                    );
                }
            }
        }
        for sample in out[start..].chunks_exact_mut(mean.len()) {
            self.projection.always_missing().iter().for_each(|&at| sample[at] = F::default());
        }
    }

    /// Replaces centred samples by their cores. `spare` is scratch space.
    pub fn project(&self, values: &mut Vec<F>, spare: &mut Vec<F>) {
        let mut sizes = Vec::from_iter(self.bases.iter().map(|basis| basis.nrows()));
        let maps = Vec::from_iter(self.bases.iter().map(|basis| Some(basis.t())));
        multiply_modes(values, &mut sizes, &maps, spare);
    }

    /// Replaces cores by the centred samples that they stand for. `spare` is scratch space.
    pub fn expand(&self, values: &mut Vec<F>, spare: &mut Vec<F>) {
        let maps = Vec::from_iter(self.bases.iter().map(|basis| Some(basis.view())));
        multiply_modes(values, &mut self.projection.ranks(), &maps, spare);
    }

    /// Undoes [`centre`](Self::centre) for one sample, and sets `out` to it. Fails unless its values are finite.
    pub fn uncentre(&self, group: &str, centred: &[F], out: &mut [F]) -> Result<()> {
        let mean = flat(self.projection.means().of(group));
        let scales = self.projection.scales().map(|scales| flat(scales.view()));
        let is_finite = vectorised(
            #[inline(always)]
            || {
                let values = centred.iter().zip(mean).map(|(&x, &mean)| (x.into(), mean));
                match scales {
                    None => store(values.map(|(x, mean): (f64, f64)| x + mean), out),
                    Some(scales) => {
                        store(values.zip(scales).map(|((x, mean), scale)| x * scale + mean), out)
                    }
                }
            },
        );
        self.projection.always_missing().iter().for_each(|&at| out[at] = F::nearest(f64::NAN));
        if is_finite { Ok(()) } else { Err(Error::Overflow) }
    }
}

/// Writes `values` to `out`, and returns whether all of them are finite there.
#[inline(always)]
fn store<F: Float>(values: impl Iterator<Item = f64>, out: &mut [F]) -> bool {
    let mut is_finite = true;
    for (out, value) in out.iter_mut().zip(values) {
        *out = F::nearest(value);
        is_finite &= (*out).into().is_finite();
    }
    is_finite
}
