//! How well one basis describes each group's covariance, fitted and held out.

use anyhow::Result;
use mcca::{Control, Weights};
use mcca_core::{Mcca, Statistics};
use ndarray::Array2;

use super::run_all;
use super::set::{Set, if_possible};
use crate::keys::{Ranks, SetId, Weighted};
use crate::rows::GroupRow;

/// A set's statistics: whole, of the first half of each group, and of the rest.
pub struct Covariances<'a> {
    pub set: &'a SetId,
    /// The ranks that MCCA tries.
    pub grid: &'a [Vec<usize>],
    pub whole: &'a Statistics,
    half: Option<&'a Statistics>,
    rest: Option<mcca::Statistics>,
}

/// The bases of one fit of all samples, and of one of the first half of each group.
#[derive(Clone)]
pub struct Bases {
    pub set: SetId,
    pub method: Weighted,
    pub cr: f64,
    pub whole: Vec<Array2<f64>>,
    pub half: Option<Vec<Array2<f64>>>,
}

impl Bases {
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

    /// The same ranks as `paper`, under equal weights.
    fn equal(&self, paper: &Bases) -> Result<Bases> {
        let mcca = Mcca::new(paper.ranks()).weights(Weights::Equal);
        let fit =
            |statistics| mcca.fit_statistics(statistics).map(|fit| fit.projection.bases().to_vec());
        Ok(Bases {
            method: Weighted::EQUAL,
            whole: fit(self.whole)?,
            half: self.half.map(fit).transpose()?,
            ..paper.clone()
        })
    }

    fn row(&self, bases: &Bases) -> Result<GroupRow> {
        let [pooled, mean, worst] = errors(self.whole, &bases.whole)?;
        let tested = self.rest.as_ref().zip(bases.half.as_ref());
        let held_out = tested
            .map(|(rest, half)| if_possible(errors(rest.moments(), half)))
            .transpose()?
            .flatten();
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

/// The pooled error, and the mean and the largest of those of the groups that have variance.
fn errors(statistics: &Statistics, bases: &[Array2<f64>]) -> mcca::Result<[f64; 3]> {
    let each: Vec<_> = statistics.group_covariance_errors(bases)?.into_iter().flatten().collect();
    let mean = each.iter().sum::<f64>() / each.len() as f64;
    Ok([statistics.covariance_error(bases)?, mean, each.into_iter().fold(0.0, f64::max)])
}

/// A row for each of the `fitted` bases, and for MCCA's once more under equal weights.
pub fn sweep(sets: &[Covariances], fitted: &[Bases]) -> Result<Vec<GroupRow>> {
    let mut jobs = Vec::new();
    for (set, method) in sets.iter().flat_map(|set| Weighted::ALL.map(|method| (set, method))) {
        let alike = fitted
            .iter()
            .filter(|bases| bases.set == *set.set && bases.method.variant == method.variant);
        jobs.extend(alike.map(|bases| (set, method, bases)));
    }
    let row =
        |&(set, method, bases): &(&Covariances, Weighted, &Bases)| match method == bases.method {
            true => set.row(bases),
            false => set.row(&set.equal(bases)?),
        };
    run_all("groups", &jobs, |(set, ..)| set.set.groups, row).into_iter().collect()
}
