//! One mode's covariances, and the products of them that a sweep needs.
//!
//! The solver sees each S(g,k) as a matrix of norm 1 and a number, its squared norm. So no group
//! overflows or underflows, though the objective has degree 4M in the data, and the groups' weights
//! are those numbers alone.

use std::sync::OnceLock;

use mcca_linalg::precision::{LEAST_VARIANCE, SQUARABLE};
use mcca_linalg::{
    Eigen, ScatterMatrix, ScatterSum, chunk_samples, fill_from_blocks, flat, flat_product,
    leading_of_gram, reduce, squared_norm, vectorised,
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
    /// As its covariances' squared norms do. With M modes, a group of twice the spread counts 16^M
    /// times as much.
    #[default]
    Paper,
    /// All the same: each S(g,k) is divided by its norm. Groups without variance are left out.
    Equal,
}

/// A thread's share of a sweep's products takes at least this many multiplications.
const PARALLEL_WORK: usize = 1 << 21;

/// The values of V'S that are multiplied by V at once, while they are in the cache.
const BLOCK: usize = 1 << 12;

/// What fits of any rank and weights derive from one mode's scatters.
#[derive(Debug, Clone)]
pub(crate) struct Measures {
    /// One over each scatter's norm, or zero for a group without variance.
    units: Vec<f64>,
    /// ‖S‖ of each group, in the data's units.
    norms: Array1<f64>,
    /// tr S of each group, likewise.
    traces: Vec<f64>,
    /// Whether each group has variance. Rounding counts as such only if no group has more.
    varies: Vec<bool>,
    /// Each scatter's falling eigenvalues over its norm.
    spectra: Vec<OnceLock<Vec<f64>>>,
}

impl Measures {
    pub fn new(moments: &[Moments], k: usize) -> Result<Self> {
        let trace = |moments: &Moments| moments.scatters[k].trace() / moments.fibres(k);
        let traces: Vec<_> = moments.par_iter().map(trace).collect();
        check_variance(traces.iter().copied().fold(0.0, f64::max))?;
        let measure = |(moments, &trace): (&Moments, &f64)| {
            if trace < LEAST_VARIANCE {
                return (0.0, 0.0);
            }
            let matrix = moments.scatters[k].smaller_matrix();
            let norm = trace * scaled_norm(flat(matrix.view()), trace * moments.fibres(k));
            ((norm * moments.fibres(k)).recip(), norm)
        };
        let (units, norms): (_, Vec<_>) = moments.par_iter().zip(&traces).map(measure).unzip();
        let real = |(moments, &norm): (&Moments, &f64)| norm > 0.0 && moments.varies;
        let mut varies: Vec<_> = moments.par_iter().zip(&norms).map(real).collect();
        if !varies.contains(&true) {
            varies = norms.iter().map(|&norm| norm > 0.0).collect();
        }
        let spectra = vec![OnceLock::new(); moments.len()];
        Ok(Self { units, norms: norms.into(), traces, varies, spectra })
    }
}

/// The norm of `values` over `unit`, which they do not exceed. Dividing first keeps extreme squares in range.
fn scaled_norm(values: &[f64], unit: f64) -> f64 {
    let scale = unit.recip();
    if SQUARABLE.contains(&unit) {
        return squared_norm(values).sqrt() * scale;
    }
    let mut scaled = [0.0; 256];
    let squares = values.chunks(scaled.len()).map(|values| {
        scaled.iter_mut().zip(values).for_each(|(scaled, x)| *scaled = scale * x);
        squared_norm(&scaled[..values.len()])
    });
    squares.sum::<f64>().sqrt()
}

/// S(g,k) of every group for one mode k.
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
        };
        Self { moments, k, measures, norms }
    }

    /// Group `g`'s scatter, and what to multiply it by for a norm of 1.
    pub fn scatter(&self, g: usize) -> (&'a ScatterMatrix, f64) {
        (&self.moments[g].scatters[self.k], self.measures.units[g])
    }

    fn size(&self) -> usize {
        self.scatter(0).0.size()
    }

    /// Group `g`'s falling eigenvalues, whose squares sum to 1, if they were computed before.
    pub fn known_spectrum(&self, g: usize) -> Option<&'a [f64]> {
        self.measures.spectra[g].get().map(Vec::as_slice)
    }

    /// The same, computed if need be. Those that are only rounding are zero, or left out.
    pub fn spectrum(&self, g: usize) -> Result<&'a [f64]> {
        if let Some(known) = self.known_spectrum(g) {
            return Ok(known);
        }
        let (scatter, unit) = self.scatter(g);
        let values = scatter.eigenvalues()?.iter().map(|value| value * unit).collect();
        Ok(self.measures.spectra[g].get_or_init(|| values))
    }

    /// The sum of S.
    pub fn sum(&self) -> ScatterMatrix {
        ScatterSum::over(self.size(), self.norms.len(), |sum, g| {
            let (scatter, unit) = self.scatter(g);
            sum.add(scatter, unit * self.norms[g].sqrt());
        })
    }

    /// M(I), the sum of w S S.
    pub fn weighted_squares(&self, weights: &Array1<f64>) -> ScatterMatrix {
        ScatterSum::over(self.size(), self.norms.len(), |sum, g| {
            sum.add_rows(self.factor_of_square(g, weights[g]).view());
        })
    }

    fn factor_of_square(&self, g: usize, weight: f64) -> Array2<f64> {
        let (scatter, unit) = self.scatter(g);
        scatter.factor_of_square(unit * (weight * self.norms[g]).sqrt())
    }

    /// V' of this rank from the vectors that were `found`. Those that they leave open come from the
    /// sum of S S, so that they do not depend on the eigensolver.
    pub fn filled(&self, found: Eigen, rank: usize) -> Result<Array2<f64>> {
        let block = |g| self.factor_of_square(g, 1.0).into();
        Ok(fill_from_blocks(found.vectors, self.norms.len(), block, || self.norms.sum(), rank)?)
    }

    /// The share of each group's ‖S‖² that V'SV keeps, for V' `(R, P)`.
    pub fn kept(&self, basis: ArrayView2<f64>) -> Array1<f64> {
        self.project(basis, &mut [])
    }

    /// The same, and sets `halves` to each group's V'S over ‖S‖ unless it is empty.
    fn project(&self, basis: ArrayView2<f64>, halves: &mut [f64]) -> Array1<f64> {
        let (rank, size) = basis.dim();
        let basis = basis.as_standard_layout();
        let columns = basis.t().as_standard_layout().into_owned();
        let columns = flat(columns.view());
        let step = (BLOCK / (rank * size)).max(1);
        let work = |(at, (kept, halves)): (usize, (&mut [f64], Option<&mut [f64]>))| {
            let mut spare = vec![0.0; if halves.is_none() { kept.len() * rank * size } else { 0 }];
            let halves = halves.unwrap_or(&mut spare);
            for (g, out) in (at * step..).zip(halves.chunks_exact_mut(rank * size)) {
                let (scatter, unit) = self.scatter(g);
                scatter.halves(basis.view(), columns, unit, out);
            }
            let mut latent = vec![0.0; kept.len() * rank * rank];
            flat_product(halves, columns, rank, 1.0, &mut latent);
            for (kept, latent) in kept.iter_mut().zip(latent.chunks_exact(rank * rank)) {
                *kept = squared_norm(latent);
            }
        };

        let mut kept = vec![0.0; self.norms.len()];
        let mut stores = halves.chunks_mut(step * rank * size);
        let blocks: Vec<_> = kept.chunks_mut(step).map(|kept| (kept, stores.next())).collect();
        let least = PARALLEL_WORK / (step * rank * size * size);
        blocks.into_par_iter().enumerate().with_min_len(least.max(1)).for_each(work);
        kept.into()
    }
}

/// A mode's covariances seen through a basis V. V'S serves both the objective and the next update.
pub(crate) struct Projected<'a> {
    pub mode: &'a Mode<'a>,
    /// V', `(R, P)`.
    pub basis: Array2<f64>,
    /// V'S over ‖S‖ of each group, `(G, R, P)`.
    halves: Vec<f64>,
    /// ‖V'SV‖² over ‖S‖² of each group.
    pub kept: Array1<f64>,
}

impl<'a> Projected<'a> {
    /// Takes V', `(R, P)`.
    pub fn new(mode: &'a Mode, basis: Array2<f64>) -> Self {
        let mut halves = vec![0.0; mode.norms.len() * basis.len()];
        let kept = mode.project(basis.view(), &mut halves);
        Self { mode, basis, halves, kept }
    }

    /// ‖V'SV‖² of each group.
    pub fn latent_norms(&self) -> Array1<f64> {
        &self.kept * &self.mode.norms
    }

    /// ‖SV‖² of each group.
    pub fn half_norms(&self) -> Array1<f64> {
        let shares = self.halves.chunks_exact(self.basis.len()).map(squared_norm);
        shares.zip(&self.mode.norms).map(|(share, norm)| share * norm).collect()
    }

    /// Moves to the solution of problem 4.3: the leading eigenvectors of M(V), the sum of
    /// w S V V' S.
    pub fn update(&mut self, weights: &Array1<f64>) -> Result<()> {
        let roots = (weights * &self.mode.norms).sqrt();
        let groups = self.halves.chunks_exact_mut(self.basis.len()).zip(flat(roots.view()));
        vectorised(
            #[inline(always)]
            || {
                for (halves, root) in groups {
                    halves.iter_mut().for_each(|x| *x *= root);
                }
            },
        );
        let factor = mcca_linalg::rows(&self.halves, self.basis.ncols());
        let found = leading_of_gram(factor, self.basis.nrows())?;
        self.basis = self.mode.filled(found, self.basis.nrows())?;
        self.kept = self.mode.project(self.basis.view(), &mut self.halves);
        Ok(())
    }

    /// Λ = V'SV of each group in the data's units, `(G, R, R)`, for the same basis with the signs of
    /// `signed`, `(P, R)`. It takes the place of V'S in memory.
    pub fn into_latent(self, signed: &Array2<f64>) -> Array3<f64> {
        let Self { mode, basis, halves: mut values, .. } = self;
        let rank = basis.nrows();
        let pairs = basis.rows().into_iter().zip(signed.columns());
        let signs: Vec<_> = pairs.map(|(before, after)| before.dot(&after).signum()).collect();
        let mut latent = vec![0.0; rank * rank];
        for (g, &norm) in mode.measures.norms.iter().enumerate() {
            let halves = &values[g * basis.len()..][..basis.len()];
            flat_product(halves, flat(signed.view()), rank, norm, &mut latent);
            let out = &mut values[g * rank * rank..][..rank * rank];
            for (i, j) in (0..rank).flat_map(|i| (i..rank).map(move |j| (i, j))) {
                out[i * rank + j] = signs[i] * latent[i * rank + j];
                out[j * rank + i] = out[i * rank + j];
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

    /// Each place's sum of squared deviations from the groups' means.
    pub fn squares(&self) -> Vec<f64> {
        let part = |groups: std::ops::Range<usize>| {
            let diagonals =
                self.moments[groups].iter().map(|moments| moments.scatters[self.k].diagonal());
            diagonals.fold(Array1::zeros(self.size()), |sum, diagonal| sum + diagonal)
        };
        reduce(0..self.moments.len(), chunk_samples(self.size()), &part, &|left, right| {
            left + right
        })
        .to_vec()
    }

    /// Each direction's share of the variance, with each group counting as it does in the fit.
    pub fn weighted_variance(&self, latent: &Array3<f64>) -> Vec<f64> {
        self.shares(latent, |g| {
            self.norms[g].sqrt() * self.measures.units[g] * self.moments[g].fibres(self.k)
        })
    }

    /// The diagonal of the sum of `weight` times Λ, over the trace of the same sum of S.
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
    let wholes = product(modes.iter().map(|mode| &mode.norms));
    &wholes / wholes.sum()
}

/// F of Lemma 1 as a share of its value at full rank, given what each mode has `kept`.
pub(crate) fn objective<'a>(
    modes: &[Mode],
    kept: impl IntoIterator<Item = &'a Array1<f64>>,
) -> f64 {
    group_shares(modes).dot(&product(kept)).min(1.0)
}

/// Each group's covariance error. None for a group without variance.
pub(crate) fn group_errors(modes: &[Mode], kept: &[Array1<f64>]) -> Vec<Option<f64>> {
    let groups = product(kept).into_iter().zip(&modes[0].measures.varies);
    groups.map(|(kept, varies)| varies.then(|| (1.0 - kept).max(0.0))).collect()
}

/// The product over the modes, for each group.
fn product<'a>(factors: impl IntoIterator<Item = &'a Array1<f64>>) -> Array1<f64> {
    let mut factors = factors.into_iter();
    let first = factors.next().expect("a sample has a mode").clone();
    factors.fold(first, |product, factor| product * factor)
}
