//! What every method fits: means and one basis a mode. Transform, reconstruct, RER and CR.

use std::ops::Add;

use ndarray::{Array2, ArrayD, ArrayRef, Dimension, s};
use rayon::prelude::*;

use crate::error::{Error, Result, check_finite, check_ranks, check_samples, consistent};
use crate::limits::check_memory;
use crate::linalg::{gram, squared_norm};
use crate::tensor::{centre, chunk_samples, flat, multiply_modes, reduce};
use crate::{Centring, Groups, Means};

/// Means and one orthonormal basis a mode. PCA and CCA flatten a sample to a single mode.
///
/// A fitted basis has its columns in order of falling eigenvalue, and the entry of largest
/// magnitude in each is positive.
#[derive(Debug, Clone, PartialEq)]
pub struct Projection {
    means: Means,
    bases: Vec<Array2<f64>>,
}

/// The two sums of RER (equation 6.1). Add those of several batches to score a stream.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Residual {
    /// The squared norm of the samples less their reconstructions.
    pub error: f64,
    /// The squared norm of the uncentred samples.
    pub norm: f64,
}

impl Residual {
    /// The reconstruction error rate. Fails if the samples are all zeros.
    pub fn rer(self) -> Result<f64> {
        match self.error / self.norm {
            _ if self.norm == 0.0 => Err(Error::AllZeros),
            rer if rer.is_finite() && self.norm.is_finite() => Ok(rer),
            _ => Err(Error::Overflow),
        }
    }
}

impl Add for Residual {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { error: self.error + other.error, norm: self.norm + other.norm }
    }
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
        Ok(Self { means, bases })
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
        Ok(Self { means: self.means.clone(), bases: bases.collect() })
    }

    /// Maps samples `(n, P_1, ..., P_M)` of `group` to cores `(n, R_1, ..., R_M)`. A group that
    /// the model does not [contain](Means::contains) is centred on the pooled mean.
    pub fn transform<D: Dimension>(
        &self,
        group: &str,
        samples: &ArrayRef<f64, D>,
    ) -> Result<ArrayD<f64>> {
        let mean = flat(self.means.of(group));
        map_chunks(group, samples, self.shape(), &self.ranks(), |chunk, values, spare| {
            centre(chunk, mean, values);
            self.project(values, spare);
        })
    }

    /// Maps cores `(n, R_1, ..., R_M)` of `group` back to samples `(n, P_1, ..., P_M)`.
    pub fn reconstruct<D: Dimension>(
        &self,
        group: &str,
        cores: &ArrayRef<f64, D>,
    ) -> Result<ArrayD<f64>> {
        let mean = flat(self.means.of(group));
        map_chunks(group, cores, &self.ranks(), self.shape(), |chunk, values, spare| {
            values.extend(chunk);
            self.expand(values, spare);
            for sample in values.chunks_exact_mut(mean.len()) {
                sample.iter_mut().zip(mean).for_each(|(x, m)| *x += m);
            }
        })
    }

    /// The sums of RER for samples `(n, P_1, ..., P_M)` of `group`.
    pub fn residual<D: Dimension>(
        &self,
        group: &str,
        samples: &ArrayRef<f64, D>,
    ) -> Result<Residual> {
        check_samples(group, samples.shape(), self.shape())?;
        let samples = samples.as_standard_layout();
        let (samples, mean) = (flat(samples.view()), flat(self.means.of(group)));
        let (width, step) = (mean.len(), chunk_samples(mean.len()));
        let part = |range: std::ops::Range<usize>| {
            let (mut values, mut spare) = (Vec::new(), Vec::new());
            let chunks = samples[range.start * width..range.end * width].chunks(step * width);
            let sums =
                chunks.map(|chunk| self.chunk_residual(chunk, mean, &mut values, &mut spare));
            sums.fold(Residual::default(), Add::add)
        };
        let sums = reduce(0..samples.len() / width, 8 * step, &part, &Add::add);
        check_finite(&[sums.error, sums.norm], group, samples, width, 0)?;
        Ok(sums)
    }

    /// The reconstruction error rate of `groups` (equation 6.1), relative to the uncentred data.
    pub fn rer(&self, groups: &Groups) -> Result<f64> {
        let groups: Vec<_> = groups.iter().collect();
        let sums: Vec<_> =
            groups.par_iter().map(|(name, samples)| self.residual(name, samples)).collect();
        sums.into_iter().try_fold(Residual::default(), |sum, next| Ok(sum + next?))?.rer()
    }

    /// The numbers that store the bases and the cores of the samples that were fitted.
    pub fn parameters(&self) -> usize {
        parameters(&self.sizes(), &self.ranks(), self.means.samples())
    }

    /// The paper's compression ratio (equation 6.3), which does not count the means.
    pub fn cr(&self) -> f64 {
        let width: usize = self.shape().iter().product();
        self.parameters() as f64 / (self.means.samples() as f64 * width as f64)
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

    fn project(&self, values: &mut Vec<f64>, spare: &mut Vec<f64>) {
        let maps: Vec<_> = self.bases.iter().map(|basis| Some(basis.t())).collect();
        multiply_modes(values, &mut self.sizes(), &maps, spare);
    }

    fn expand(&self, values: &mut Vec<f64>, spare: &mut Vec<f64>) {
        let maps: Vec<_> = self.bases.iter().map(|basis| Some(basis.view())).collect();
        multiply_modes(values, &mut self.ranks(), &maps, spare);
    }

    fn chunk_residual(
        &self,
        chunk: &[f64],
        mean: &[f64],
        values: &mut Vec<f64>,
        spare: &mut Vec<f64>,
    ) -> Residual {
        values.clear();
        centre(chunk, mean, values);
        let centred = squared_norm(values);
        self.project(values, spare);
        // Pythagoras spares the reconstruction, unless the difference would be mostly rounding.
        let mut error = centred - squared_norm(values);
        if error < 1e-4 * centred {
            self.expand(values, spare);
            spare.clear();
            centre(chunk, mean, spare);
            error = values.iter().zip(spare).map(|(a, b)| (a - *b).powi(2)).sum();
        }
        Residual { error, norm: squared_norm(chunk) }
    }
}

/// Maps a stack of shape `(n, from...)` to `(n, to...)`, in parallel chunks. `map` gets a chunk,
/// an empty vector for its result, and scratch space.
fn map_chunks<D: Dimension>(
    group: &str,
    stack: &ArrayRef<f64, D>,
    from: &[usize],
    to: &[usize],
    map: impl Fn(&[f64], &mut Vec<f64>, &mut Vec<f64>) + Sync,
) -> Result<ArrayD<f64>> {
    check_samples(group, stack.shape(), from)?;
    let count = stack.shape()[0];
    let (width, new_width): (usize, usize) = (from.iter().product(), to.iter().product());
    check_memory("the result", count as f64 * new_width as f64)?;
    let stack = stack.as_standard_layout();
    let input = flat(stack.view());
    let step = chunk_samples(width.max(new_width));
    let mut output = vec![0.0; count * new_width];
    let chunks = input.par_chunks(step * width).zip(output.par_chunks_mut(step * new_width));
    chunks.for_each_init(<(Vec<f64>, Vec<f64>)>::default, |(values, spare), (chunk, out)| {
        values.clear();
        map(chunk, values, spare);
        out.copy_from_slice(values);
    });
    check_finite(&output, group, input, width, 0)?;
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
    let orthonormal = |basis: &Array2<f64>| {
        gram(basis.view()).indexed_iter().all(|((i, j), x)| (x - f64::from(i == j)).abs() < 1e-8)
    };
    consistent(bases.iter().all(orthonormal), "a basis is not orthonormal")?;
    Ok(ranks)
}
