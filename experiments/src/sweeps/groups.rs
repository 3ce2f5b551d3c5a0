//! How well one basis describes each group's covariance, fitted and held out.

use anyhow::Result;
use mcca::{Control, Weights};
use mcca_core::{Mcca, Statistics};
use ndarray::Array2;

use super::run_all;
use super::set::{Set, if_possible};
use crate::keys::{Ranks, SetId, Weighted};
use crate::rows::GroupRow;

/// The statistics of a data set: of all samples, of the first half of each group, and of the rest.
pub struct Covariances<'a> {
    pub set: &'a SetId,
    /// The ranks that MCCA tries.
    pub grid: &'a [Vec<usize>],
    pub whole: &'a Statistics,
    half: Option<&'a Statistics>,
    rest: Option<mcca::Statistics>,
}

/// The bases of one method at one choice of ranks, fitted to all samples (`whole`) and to the first
/// half of each group (`half`).
#[derive(Clone)]
pub struct FittedBases {
    pub set: SetId,
    pub method: Weighted,
    pub cr: f64,
    pub whole: Vec<Array2<f64>>,
    pub half: Option<Vec<Array2<f64>>>,
}

impl FittedBases {
    fn ranks(&self) -> Vec<usize> {
        self.whole.iter().map(Array2::ncols).collect()
    }
}

impl<'a> Covariances<'a> {
    pub fn new(
        set: &'a Set,
        grid: &'a [Vec<usize>],
        whole: &'a Statistics,
        half: Option<&'a Statistics>,
    ) -> Result<Self> {
        let rest =
            set.rest.as_ref().map(|rest| rest.statistics(&Control::default())).transpose()?;
        Ok(Self { set: &set.id, grid, whole, half, rest })
    }

    /// Fits MCCA with equal weights, at the ranks of the fit `paper` that used the paper's weights.
    fn refit_with_equal_weights(&self, paper: &FittedBases) -> Result<FittedBases> {
        let mcca = Mcca::new(paper.ranks()).weights(Weights::Equal);
        let fit =
            |statistics| mcca.fit_statistics(statistics).map(|fit| fit.projection.bases().to_vec());
        Ok(FittedBases {
            method: Weighted::EQUAL,
            whole: fit(self.whole)?,
            half: self.half.map(fit).transpose()?,
            ..paper.clone()
        })
    }

    /// The covariance errors of `bases`, on the fitted samples and on the held-out ones.
    fn row(&self, bases: &FittedBases) -> Result<GroupRow> {
        let [pooled, mean, worst] = errors(self.whole, &bases.whole)?;
        let held_out = match (&self.rest, &bases.half) {
            (Some(rest), Some(half)) => if_possible(errors(rest.moments(), half))?,
            _ => None,
        };
        let [pooled_held_out, mean_held_out, worst_held_out] =
            [0, 1, 2].map(|at| held_out.map(|errors| errors[at]));
        Ok(GroupRow {
            set: bases.set.clone(),
            method: bases.method,
            ranks: Ranks(bases.ranks()),
            cr: bases.cr,
            pooled,
            mean,
            worst,
            pooled_held_out,
            mean_held_out,
            worst_held_out,
        })
    }
}

/// Three covariance errors of `bases`: the pooled error of all groups, then the mean and the
/// largest of the errors of the single groups that have variance.
fn errors(statistics: &Statistics, bases: &[Array2<f64>]) -> mcca::Result<[f64; 3]> {
    let each: Vec<_> = statistics.group_covariance_errors(bases)?.into_iter().flatten().collect();
    let mean = each.iter().sum::<f64>() / each.len() as f64;
    Ok([statistics.covariance_error(bases)?, mean, each.into_iter().fold(0.0, f64::max)])
}

/// A row for each of the `fitted` bases, and for MCCA's once more under equal weights.
pub fn sweep(sets: &[Covariances], fitted: &[FittedBases]) -> Result<Vec<GroupRow>> {
    let mut jobs = Vec::new();
    for (set, method) in sets.iter().flat_map(|set| Weighted::ALL.map(|method| (set, method))) {
        let alike = fitted
            .iter()
            .filter(|bases| bases.set == *set.set && bases.method.variant == method.variant);
        jobs.extend(alike.map(|bases| (set, method, bases)));
    }
    let row = |&(set, method, bases): &(&Covariances, Weighted, &FittedBases)| {
        if method == bases.method {
            set.row(bases)
        } else {
            set.row(&set.refit_with_equal_weights(bases)?)
        }
    };
    run_all("groups", &jobs, |(set, ..)| set.set.groups, row).into_iter().collect()
}
