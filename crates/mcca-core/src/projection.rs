//! What every method fits: means and one basis a mode. It transforms and reconstructs samples.

use std::sync::Arc;

use mcca_linalg::{chunk_samples, flat, is_orthonormal};
use ndarray::{Array1, Array2, ArrayD, ArrayRef, Dimension, s};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::checks::{check_always_missing, check_ranks, check_samples, not_finite};
use crate::error::{Result, consistent};
use crate::limits::check_memory;
use crate::mapper::Mapper;
use crate::means::{Centring, Means};

/// Means and one orthonormal basis a mode. PCA and CCA flatten a sample to a single mode.
///
/// A fitted basis has its columns in order of falling eigenvalue, and the entry of largest
/// magnitude in each is positive.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Projection {
    means: Means,
    bases: Arc<[Array2<f64>]>,
    scales: Option<Array1<f64>>,
    always_missing: Arc<[usize]>,
}

/// The numbers that store `samples` cores and their bases, for modes of `sizes` kept at `ranks`:
/// the numerator of CR (equation 6.3).
pub fn parameters(sizes: &[usize], ranks: &[usize], samples: usize) -> usize {
    let bases: usize = sizes.iter().zip(ranks).map(|(size, rank)| size * rank).sum();
    bases.saturating_add(samples.saturating_mul(ranks.iter().product()))
}

impl Projection {
    /// Takes one orthonormal basis `(P_k, R_k)` for each mode of the means, or a single basis
    /// `(P, R)` for samples flattened in C order.
    pub fn new(means: Means, bases: Vec<Array2<f64>>) -> Result<Self> {
        let flattened = [means.shape().iter().product()];
        check_bases(&bases, if bases.len() == 1 { &flattened } else { means.shape() })?;
        let bases = bases.iter().map(|basis| basis.as_standard_layout().into_owned()).collect();
        Ok(Self { means, bases, scales: None, always_missing: Arc::default() })
    }

    /// Divides each of a sample's P values by its scale after centring, and multiplies it back in a
    /// reconstruction.
    pub fn with_scales(self, scales: Array1<f64>) -> Result<Self> {
        let positive = scales.iter().all(|&scale| scale.is_normal() && scale > 0.0);
        let valid = positive && scales.len() == self.means.pooled().len();
        consistent(valid, "there must be one scale above 0 for each value of a sample")?;
        Ok(Self { scales: Some(scales.as_standard_layout().into_owned()), ..self })
    }

    /// Marks the values that no fitted sample had, such as land on a map of the sea, by their rising
    /// `indices` in C order. They are no part of the data: whatever a sample holds there is ignored, and
    /// a reconstruction has NaN.
    pub fn with_always_missing(self, indices: impl Into<Arc<[usize]>>) -> Result<Self> {
        let always_missing = indices.into();
        check_always_missing(&always_missing, self.means.pooled().len())?;
        Ok(Self { always_missing, ..self })
    }

    /// The rising indices in C order of the values that no fitted sample had.
    pub fn always_missing(&self) -> &[usize] {
        &self.always_missing
    }

    /// Sets each value that no fitted sample had to `value`, in `samples` that lie end to end.
    #[doc(hidden)]
    pub fn set_always_missing(&self, samples: &mut [f64], value: f64) {
        for sample in samples.chunks_exact_mut(self.means.pooled().len()) {
            self.always_missing.iter().for_each(|&at| sample[at] = value);
        }
    }

    /// Replaces the means by others of as many values, and keeps the bases and scales.
    pub fn with_means(self, means: Means) -> Result<Self> {
        let fits = means.shape() == self.shape() || self.sizes() == [means.pooled().len()];
        consistent(fits, "the means do not have the shape of the bases' samples")?;
        Ok(Self { means, ..self })
    }

    /// A copy with other bases of the same sizes, whose orthonormal `directions` are given as rows.
    #[doc(hidden)]
    pub fn with_directions(&self, directions: &[Array2<f64>]) -> Self {
        let bases = directions.iter().map(|rows| rows.t().as_standard_layout().into_owned());
        Self { bases: bases.collect(), ..self.clone() }
    }

    /// A copy that centres every sample on the pooled mean, whatever its group. Cores of samples with and
    /// without a known group can then be compared.
    pub fn pooled(&self) -> Self {
        Self { means: self.means.clone().centred(Centring::Global), ..self.clone() }
    }

    /// What each of a sample's values is divided by, `(P)`, if they are standardised.
    pub fn scales(&self) -> Option<&Array1<f64>> {
        self.scales.as_ref()
    }

    /// The groups' names, sizes and means.
    pub fn means(&self) -> &Means {
        &self.means
    }

    /// The bases V(k), `(P_k, R_k)`.
    pub fn bases(&self) -> &[Array2<f64>] {
        &self.bases
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        self.means.shape()
    }

    /// The shape of one core, `(R_1, ..., R_M)`.
    pub fn ranks(&self) -> Vec<usize> {
        self.bases.iter().map(Array2::ncols).collect()
    }

    /// Keeps the first `ranks[k]` columns of each basis. For PCA, that is the fit of lower rank.
    pub fn truncate(&self, ranks: &[usize]) -> Result<Self> {
        check_ranks(ranks, &self.ranks())?;
        let bases =
            self.bases.iter().zip(ranks).map(|(v, &rank)| v.slice(s![.., ..rank]).to_owned());
        Ok(Self { bases: bases.collect(), ..self.clone() })
    }

    /// Maps samples `(n, P_1, ..., P_M)` of `group` to cores `(n, R_1, ..., R_M)`. A group that
    /// the model does not [contain](Means::contains) is centred on the pooled mean.
    pub fn transform<D: Dimension>(
        &self,
        group: &str,
        samples: &ArrayRef<f64, D>,
    ) -> Result<ArrayD<f64>> {
        let mapper = Mapper::new(self);
        map_chunks(group, samples, self.shape(), &self.ranks(), |chunk, values, spare, out| {
            mapper.centre(group, chunk, values);
            mapper.project(values, spare);
            out.copy_from_slice(values);
            out.iter().all(|x| x.is_finite())
        })
    }

    /// Maps cores `(n, R_1, ..., R_M)` of `group` back to samples `(n, P_1, ..., P_M)`.
    pub fn reconstruct<D: Dimension>(
        &self,
        group: &str,
        cores: &ArrayRef<f64, D>,
    ) -> Result<ArrayD<f64>> {
        let mapper = Mapper::new(self);
        let width = self.means.pooled().len();
        map_chunks(group, cores, &self.ranks(), self.shape(), |chunk, values, spare, out| {
            values.extend(chunk);
            mapper.expand(values, spare);
            let mut samples = values.chunks_exact(width).zip(out.chunks_exact_mut(width));
            samples.all(|(centred, out)| mapper.uncentre(group, centred, out).is_ok())
        })
    }

    /// The numbers that store the bases and the cores of the samples that were fitted.
    pub fn parameters(&self) -> usize {
        let sizes = if self.bases.len() == 1 { vec![self.width()] } else { self.sizes() };
        parameters(&sizes, &self.ranks(), self.means.samples())
    }

    /// The number of values in a sample, without those that are always missing.
    #[doc(hidden)]
    pub fn width(&self) -> usize {
        self.means.pooled().len() - self.always_missing.len()
    }

    /// The paper's compression ratio (equation 6.3), which does not count the means.
    pub fn cr(&self) -> f64 {
        self.parameters() as f64 / (self.means.samples() as f64 * self.width() as f64)
    }

    /// The compression ratio with the means counted: G of them, or one under global centring.
    pub fn cr_with_means(&self) -> f64 {
        let means = match self.means.centring() {
            Centring::Group => self.means.names().len(),
            Centring::Global => 1,
        };
        self.cr() + means as f64 / self.means.samples() as f64
    }

    fn sizes(&self) -> Vec<usize> {
        self.bases.iter().map(Array2::nrows).collect()
    }
}

/// Maps a stack of shape `(n, from...)` to `(n, to...)`, in parallel chunks. `map` gets a chunk,
/// two vectors of scratch space of which the first is empty, and the place of its results. It returns
/// whether those are finite.
fn map_chunks<D: Dimension>(
    group: &str,
    stack: &ArrayRef<f64, D>,
    from: &[usize],
    to: &[usize],
    map: impl Fn(&[f64], &mut Vec<f64>, &mut Vec<f64>, &mut [f64]) -> bool + Sync,
) -> Result<ArrayD<f64>> {
    check_samples(group, stack.shape(), from)?;
    let count = stack.shape()[0];
    let width: usize = from.iter().product();
    let new_width: usize = to.iter().product();
    check_memory("the result", count as f64 * new_width as f64)?;
    let stack = stack.as_standard_layout();
    let input = flat(stack.view());
    let step = chunk_samples(width.max(new_width));
    let mut output = vec![0.0; count * new_width];
    let chunks = input.par_chunks(step * width).zip(output.par_chunks_mut(step * new_width));
    let mapped =
        chunks.map_init(<(Vec<f64>, Vec<f64>)>::default, |(values, spare), (chunk, out)| {
            values.clear();
            map(chunk, values, spare, out)
        });
    if !mapped.all(|is_finite| is_finite) {
        return Err(not_finite(group, input, width, 0));
    }
    Ok(ArrayD::from_shape_vec([&[count], to].concat(), output).expect("one result a sample"))
}

/// Checks that there is one orthonormal basis for each of `sizes`, and returns their ranks.
pub(crate) fn check_bases(bases: &[Array2<f64>], sizes: &[usize]) -> Result<Vec<usize>> {
    consistent(
        bases.iter().map(Array2::nrows).eq(sizes.iter().copied()),
        "there must be one basis a mode, with as many rows as the mode's size",
    )?;
    let ranks: Vec<_> = bases.iter().map(Array2::ncols).collect();
    check_ranks(&ranks, sizes)?;
    consistent(
        bases.iter().all(|basis| is_orthonormal(basis.view())),
        "a basis is not orthonormal",
    )?;
    Ok(ranks)
}
