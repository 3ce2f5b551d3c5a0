//! One mode's covariances, and the products of them that a sweep needs.
//!
//! The solver sees each S(g,k) as a matrix of norm 1 and a number, its squared norm. So no group
//! overflows or underflows, though the objective has degree 4M in the data, and the groups' weights
//! are those numbers alone.

use std::ops::Range;
use std::sync::OnceLock;

use mcca_linalg::precision::{LEAST_VARIANCE, SQUARABLE};
use mcca_linalg::{
    Eigen, KRYLOV_BLOCK, ScatterMatrix, ScatterSum, are_few, chunk_samples, fill_from_blocks, flat,
    flat_product, leading_by_products, leading_of_gram, reduce, squared_norm, vectorised,
};
use ndarray::{Array1, Array2, Array3, ArrayView2};
use rayon::prelude::*;
use strum::{Display, EnumString, VariantNames};

use crate::checks::check_variance;
use crate::error::Result;
use crate::moments::Moments;

/// How much each group counts in the objective.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Weights {
    /// The paper's weights: a group counts in proportion to the squared norms of its covariances.
    /// With M modes, a group of twice the standard deviation counts 16^M times as much.
    #[default]
    Paper,
    /// Every group counts equally: each S(g,k) is divided by its norm. Groups without variance are
    /// left out.
    Equal,
    /// As `Equal`, but each group's term is multiplied by its number of samples less one, so that the
    /// noise of a small group moves the bases little. Given covariances have no sizes, and count alike.
    Samples,
}

/// A thread's share of a sweep's products takes at least this many multiplications.
const PARALLEL_WORK: usize = 1 << 21;

/// A thread's share of a plain loop has at least this many values.
const PARALLEL_VALUES: usize = 1 << 17;

/// How many values of V'S are multiplied by V at once, while they are in the cache.
const BLOCK_VALUES: usize = 1 << 12;

/// The norms, traces and eigenvalues of every group's covariance in one mode. They depend on
/// neither the ranks nor the weights, so all fits to the same statistics share them.
#[derive(Debug, Clone)]
pub(crate) struct Measures {
    /// One over each scatter's norm, or zero for a group without variance.
    inverse_norms: Vec<f64>,
    /// ‖S‖ of each group, in the data's units.
    norms: Array1<f64>,
    /// tr S of each group, in the data's units.
    traces: Vec<f64>,
    /// Whether each group has variance. Variation that is only rounding counts if no group has
    /// more.
    varies: Vec<bool>,
    /// Each scatter's eigenvalues over its norm, in descending order, computed on first use.
    spectra: Vec<OnceLock<Vec<f64>>>,
    /// Z Z' of each scatter Z'Z that is held as many fibres. The norm needs it, and the start needs it again.
    kernels: Vec<Option<ScatterMatrix>>,
}

impl Measures {
    /// Measures mode `k` of each group. Fails if no group has variance, or if a trace overflows.
    pub fn new(moments: &[Moments], k: usize) -> Result<Self> {
        let trace = |moments: &Moments| moments.scatters[k].trace() / moments.fibres(k);
        let traces: Vec<_> = moments.par_iter().map(trace).collect();
        check_variance(traces.iter().copied().fold(0.0, f64::max))?;
        let measure = |(moments, &trace): (&Moments, &f64)| {
            if trace < LEAST_VARIANCE {
                return (0.0, (0.0, None));
            }
            let scatter = &moments.scatters[k];
            let matrix = scatter.smaller_matrix();
            let norm = trace * scaled_norm(flat(matrix.view()), trace * moments.fibres(k));
            let is_kept = scatter.short().is_some() && are_few(1, scatter.order());
            let kernel = is_kept.then(|| ScatterMatrix::of_matrix(matrix.into_owned()));
            ((norm * moments.fibres(k)).recip(), (norm, kernel))
        };
        let (inverse_norms, (norms, kernels)): (_, (Vec<_>, _)) =
            moments.par_iter().zip(&traces).map(measure).unzip();
        let real = |(moments, &norm): (&Moments, &f64)| norm > 0.0 && moments.mean.varies;
        let mut varies: Vec<_> = moments.par_iter().zip(&norms).map(real).collect();
        if !varies.contains(&true) {
            varies = norms.iter().map(|&norm| norm > 0.0).collect();
        }
        let spectra = vec![OnceLock::new(); moments.len()];
        Ok(Self { inverse_norms, norms: norms.into(), traces, varies, spectra, kernels })
    }
}

/// The Euclidean norm of `values` divided by `bound`, which no value exceeds. At extreme magnitudes
/// the values are divided first, which keeps their squares in range.
fn scaled_norm(values: &[f64], bound: f64) -> f64 {
    let scale = bound.recip();
    if SQUARABLE.contains(&bound) {
        return squared_norm(values).sqrt() * scale;
    }
    let mut scaled = [0.0; 256];
    let squares = values.chunks(scaled.len()).map(|values| {
        scaled.iter_mut().zip(values).for_each(|(scaled, x)| *scaled = scale * x);
        squared_norm(&scaled[..values.len()])
    });
    squares.sum::<f64>().sqrt()
}

/// The squared norms of one mode under [`Weights::Samples`]. A group's term of the objective is a product
/// over the M modes, so each mode takes the Mth root of the group's weight.
fn norms_by_samples(moments: &[Moments], varies: &[bool]) -> Array1<f64> {
    let freedom = |(moments, &varies): (&Moments, &bool)| {
        if varies { (moments.mean.count - 1).max(1) as f64 } else { 0.0 }
    };
    let weights: Array1<f64> = moments.iter().zip(varies).map(freedom).collect();
    let largest = weights.fold(0.0, |largest, x| x.max(largest));
    let modes = moments[0].scatters.len() as f64;
    (weights / largest).powf(modes.recip())
}

/// The covariances S(g,k) of every group g for one mode k, under the weights of one fit.
pub(crate) struct Mode<'a> {
    moments: &'a [Moments],
    k: usize,
    measures: &'a Measures,
    /// ‖S‖² of each group under the weights in use. The largest is 1.
    pub norms: Array1<f64>,
}

impl<'a> Mode<'a> {
    pub fn new(moments: &'a [Moments], k: usize, measures: &'a Measures, weights: Weights) -> Self {
        let largest = measures.norms.fold(0.0, |largest, x| x.max(largest));
        let norms = match weights {
            Weights::Paper => measures.norms.mapv(|norm| (norm / largest).powi(2)),
            Weights::Equal => measures.varies.iter().copied().map(f64::from).collect(),
            Weights::Samples => norms_by_samples(moments, &measures.varies),
        };
        Self { moments, k, measures, norms }
    }

    /// Group `g`'s scatter, and what to multiply it by for a norm of 1.
    pub fn scatter(&self, g: usize) -> (&'a ScatterMatrix, f64) {
        (&self.moments[g].scatters[self.k], self.measures.inverse_norms[g])
    }

    /// As [`scatter`](Self::scatter), but with a smaller matrix of the same eigenvalues if one is at hand.
    pub fn smaller_scatter(&self, g: usize) -> (&'a ScatterMatrix, f64) {
        let (scatter, scale) = self.scatter(g);
        (self.measures.kernels[g].as_ref().unwrap_or(scatter), scale)
    }

    /// The leading eigenpairs of group `g`'s scatter.
    pub fn leading_of_group(&self, g: usize, rank: usize) -> Result<Eigen> {
        let (scatter, _) = self.scatter(g);
        Ok(match (&self.measures.kernels[g], scatter.short()) {
            (Some(kernel), Some(fibres)) => kernel.leading(rank)?.across(fibres),
            _ => scatter.leading(rank)?,
        })
    }

    fn size(&self) -> usize {
        self.scatter(0).0.size()
    }

    /// The [`spectrum`](Self::spectrum) of group `g`, if it has been computed already.
    pub fn known_spectrum(&self, g: usize) -> Option<&'a [f64]> {
        self.measures.spectra[g].get().map(Vec::as_slice)
    }

    /// The eigenvalues of group `g`'s covariance in descending order, scaled so that their squares
    /// sum to 1. They are computed once. Values that are only rounding are zero, or left out.
    pub fn spectrum(&self, g: usize) -> Result<&'a [f64]> {
        if let Some(known) = self.known_spectrum(g) {
            return Ok(known);
        }
        let (scatter, scale) = self.smaller_scatter(g);
        let values = scatter.eigenvalues()?.iter().map(|value| value * scale).collect();
        Ok(self.measures.spectra[g].get_or_init(|| values))
    }

    /// The leading eigenpairs of the sum of the groups' covariances S, each scaled as the weights in use ask.
    pub fn leading_of_sum(&self, rank: usize) -> Result<Eigen> {
        let weight = |g: usize| self.scatter(g).1 * self.norms[g].sqrt();
        let times = |g, block: ArrayView2<f64>| self.scatter(g).0.times(block, weight(g));
        self.leading(rank, &times, &|sum, g| sum.add(self.scatter(g).0, weight(g)))
    }

    /// The leading eigenpairs of M(I) of section 4.1: the sum over the groups of w S S, with w from `weights`.
    pub fn leading_of_squares(&self, weights: &Array1<f64>, rank: usize) -> Result<Eigen> {
        let times = |g, block: ArrayView2<f64>| {
            let (scatter, scale) = self.scatter(g);
            scatter.times(scatter.times(block, scale).view(), scale) * (weights[g] * self.norms[g])
        };
        self.leading(rank, &times, &|sum, g| {
            sum.add_rows(self.factor_of_square(g, weights[g]).view())
        })
    }

    /// The leading eigenpairs of a sum with a term for each group, which `times` multiplies a block by and
    /// `add` adds. If the groups are held as fibres and few pairs are wanted, the sum is never formed.
    fn leading(
        &self,
        rank: usize,
        times: &(dyn Fn(usize, ArrayView2<f64>) -> Array2<f64> + Sync),
        add: &(dyn Fn(&mut ScatterSum, usize) + Sync),
    ) -> Result<Eigen> {
        let groups = self.norms.len();
        let fibres = (0..groups).map(|g| Some(self.scatter(g).0.short()?.nrows()));
        let order = fibres.sum::<Option<usize>>().unwrap_or(0).min(self.size());
        let mut times_sum = |block: ArrayView2<f64>| {
            let part = |range: Range<usize>| {
                range.fold(Array2::zeros(block.dim()), |sum, g| sum + times(g, block))
            };
            Some(reduce(0..groups, groups.div_ceil(16), &part, &|left, right| left + right))
        };
        // Each group's product has a cost of its own, which its fibres must outweigh.
        if are_few(rank, order)
            && groups * KRYLOV_BLOCK * 4 <= order
            && let Some(found) = leading_by_products(self.size(), order, rank, &mut times_sum)
        {
            return Ok(found);
        }
        Ok(ScatterSum::over(self.size(), groups, add).leading(rank)?)
    }

    /// A matrix B for which B'B is `weight` times S S of group `g`.
    fn factor_of_square(&self, g: usize, weight: f64) -> Array2<f64> {
        let (scatter, scale) = self.scatter(g);
        scatter.factor_of_square(scale * (weight * self.norms[g]).sqrt())
    }

    /// Completes the eigenvectors that were `found` to a transposed basis V' of `rank` rows. The
    /// missing rows come from the sum of S S, so that they do not depend on the eigensolver.
    pub fn complete_basis(&self, found: Eigen, rank: usize) -> Result<Array2<f64>> {
        let block = |g| self.factor_of_square(g, 1.0).into();
        Ok(fill_from_blocks(found.vectors, self.norms.len(), block, || self.norms.sum(), rank)?)
    }

    /// The share of each group's ‖S‖² that V'SV keeps, for V' `(R, P)`.
    pub fn kept(&self, basis: ArrayView2<f64>) -> Array1<f64> {
        self.project(basis, &mut [])
    }

    /// Returns the share of each group's ‖S‖² that V'SV keeps, for V' `(R, P)`. Unless `cross` is
    /// empty, it receives each group's V'S over ‖S‖, `(G, R, P)`.
    fn project(&self, basis: ArrayView2<f64>, cross: &mut [f64]) -> Array1<f64> {
        let (rank, size) = basis.dim();
        let basis = basis.as_standard_layout();
        let columns = basis.t().as_standard_layout().into_owned();
        let columns = flat(columns.view());
        let step = (BLOCK_VALUES / (rank * size)).max(1);
        let work = |(at, (kept, cross)): (usize, (&mut [f64], Option<&mut [f64]>))| {
            let mut spare = vec![0.0; if cross.is_none() { kept.len() * rank * size } else { 0 }];
            let cross = cross.unwrap_or(&mut spare);
            for (g, out) in (at * step..).zip(cross.chunks_exact_mut(rank * size)) {
                let (scatter, scale) = self.scatter(g);
                scatter.halves(basis.view(), columns, scale, out);
            }
            let mut latent = vec![0.0; kept.len() * rank * rank];
            flat_product(cross, columns, rank, 1.0, &mut latent);
            for (kept, latent) in kept.iter_mut().zip(latent.chunks_exact(rank * rank)) {
                *kept = squared_norm(latent);
            }
        };

        let mut kept = vec![0.0; self.norms.len()];
        let mut stores = cross.chunks_mut(step * rank * size);
        let blocks: Vec<_> = kept.chunks_mut(step).map(|kept| (kept, stores.next())).collect();
        let least = PARALLEL_WORK / (step * rank * size * size);
        blocks.into_par_iter().enumerate().with_min_len(least.max(1)).for_each(work);
        kept.into()
    }
}

/// A mode's covariances S together with a basis V. It keeps the products V'S, which serve both the
/// objective and the next update.
pub(crate) struct ProjectedMode<'a> {
    pub mode: &'a Mode<'a>,
    /// V', `(R, P)`.
    pub basis: Array2<f64>,
    /// V'S over ‖S‖ of each group, `(G, R, P)`. V'S is the cross-covariance of the scores and the
    /// data.
    cross: Vec<f64>,
    /// ‖V'SV‖² over ‖S‖² of each group.
    pub kept: Array1<f64>,
}

impl<'a> ProjectedMode<'a> {
    /// Projects the covariances of `mode` on `basis`, which is V', `(R, P)`.
    pub fn new(mode: &'a Mode, basis: Array2<f64>) -> Self {
        let mut cross = vec![0.0; mode.norms.len() * basis.len()];
        let kept = mode.project(basis.view(), &mut cross);
        Self { mode, basis, cross, kept }
    }

    /// ‖V'SV‖² of each group.
    pub fn latent_norms(&self) -> Array1<f64> {
        &self.kept * &self.mode.norms
    }

    /// ‖SV‖² of each group.
    pub fn cross_norms(&self) -> Array1<f64> {
        let shares = self.cross.chunks_exact(self.basis.len()).map(squared_norm);
        shares.zip(&self.mode.norms).map(|(share, norm)| share * norm).collect()
    }

    /// Replaces the basis by the solution of problem 4.3: the leading eigenvectors of M(V), the sum
    /// over the groups of w S V V' S, with w from `weights`.
    pub fn update(&mut self, weights: &Array1<f64>) -> Result<()> {
        let roots = (weights * &self.mode.norms).sqrt();
        let groups = self.cross.par_chunks_exact_mut(self.basis.len()).zip(flat(roots.view()));
        let groups = groups.with_min_len(PARALLEL_VALUES.div_ceil(self.basis.len()));
        groups.for_each(|(cross, &root)| {
            vectorised(
                #[inline(always)]
                move || cross.iter_mut().for_each(|x| *x *= root),
            );
        });
        let factor = mcca_linalg::rows(&self.cross, self.basis.ncols());
        let found = leading_of_gram(factor, self.basis.nrows())?;
        self.basis = self.mode.complete_basis(found, self.basis.nrows())?;
        self.kept = self.mode.project(self.basis.view(), &mut self.cross);
        Ok(())
    }

    /// The latent covariance Λ = V'SV of each group in the data's units, `(G, R, R)`. `signed` is
    /// V, `(P, R)`, and may differ from the stored basis only in the signs of its columns. The
    /// result reuses the memory of V'S.
    pub fn into_latent(self, signed: &Array2<f64>) -> Array3<f64> {
        let Self { mode, basis, cross: mut values, .. } = self;
        let rank = basis.nrows();
        let pairs = basis.rows().into_iter().zip(signed.columns());
        let signs: Vec<_> = pairs.map(|(before, after)| before.dot(&after).signum()).collect();
        let mut latent = vec![0.0; rank * rank];
        for (g, &norm) in mode.measures.norms.iter().enumerate() {
            let cross = &values[g * basis.len()..][..basis.len()];
            flat_product(cross, flat(signed.view()), rank, norm, &mut latent);
            let out = &mut values[g * rank * rank..][..rank * rank];
            for i in 0..rank {
                for j in i..rank {
                    out[i * rank + j] = signs[i] * latent[i * rank + j];
                    out[j * rank + i] = out[i * rank + j];
                }
            }
        }
        let shape = (mode.norms.len(), rank, rank);
        values.truncate(shape.0 * rank * rank);
        values.shrink_to_fit();
        Array3::from_shape_vec(shape, values).expect("one matrix a group")
    }
}

impl Mode<'_> {
    /// Each direction's share of the variance of all samples, given the `latent` covariances.
    pub fn component_variance(&self, latent: &Array3<f64>) -> Vec<f64> {
        self.shares(latent, |g| self.moments[g].fibres(self.k))
    }

    /// For each index along the mode, the sum of squared deviations from the groups' means.
    pub fn squares(&self) -> Vec<f64> {
        let part = |groups: Range<usize>| {
            let diagonals =
                self.moments[groups].iter().map(|moments| moments.scatters[self.k].diagonal());
            diagonals.fold(Array1::zeros(self.size()), |sum, diagonal| sum + diagonal)
        };
        let grain = chunk_samples(self.size());
        let total = reduce(0..self.moments.len(), grain, &part, &|left, right| left + right);
        total.to_vec()
    }

    /// Each direction's share of the variance, with each group counting as it does in the fit.
    pub fn weighted_variance(&self, latent: &Array3<f64>) -> Vec<f64> {
        self.shares(latent, |g| {
            self.norms[g].sqrt() * self.measures.inverse_norms[g] * self.moments[g].fibres(self.k)
        })
    }

    /// Each direction's share of a weighted variance: the diagonal of the sum of `weight(g)` Λ(g),
    /// over the trace of the sum of `weight(g)` S(g).
    fn shares(&self, latent: &Array3<f64>, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut kept = Array1::<f64>::zeros(latent.dim().1);
        let mut total = 0.0;
        for (g, latent) in latent.outer_iter().enumerate() {
            kept.scaled_add(weight(g), &latent.diag());
            total += weight(g) * self.measures.traces[g];
        }
        kept.iter().map(|kept| (kept / total).clamp(0.0, 1.0)).collect()
    }
}

/// Each group's share of the objective at full rank, p(g).
pub(crate) fn group_shares(modes: &[Mode]) -> Array1<f64> {
    let full_rank_terms = product_over_modes(modes.iter().map(|mode| &mode.norms));
    &full_rank_terms / full_rank_terms.sum()
}

/// The objective F of Lemma 1, as a share of its value at full rank. `kept` holds, for each mode,
/// the share of each group's ‖S‖² that the basis keeps.
pub(crate) fn objective<'a>(
    modes: &[Mode],
    kept: impl IntoIterator<Item = &'a Array1<f64>>,
) -> f64 {
    group_shares(modes).dot(&product_over_modes(kept)).min(1.0)
}

/// Each group's covariance error. None for a group without variance.
pub(crate) fn group_errors(modes: &[Mode], kept: &[Array1<f64>]) -> Vec<Option<f64>> {
    let groups = product_over_modes(kept).into_iter().zip(&modes[0].measures.varies);
    groups.map(|(kept, varies)| varies.then(|| (1.0 - kept).max(0.0))).collect()
}

/// Multiplies `factors`, one array a mode with one entry a group, into one product a group.
fn product_over_modes<'a>(factors: impl IntoIterator<Item = &'a Array1<f64>>) -> Array1<f64> {
    let mut factors = factors.into_iter();
    let first = factors.next().expect("a sample has a mode").clone();
    factors.fold(first, |product, factor| product * factor)
}
