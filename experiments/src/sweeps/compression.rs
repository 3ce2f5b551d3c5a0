//! Measures the reconstruction error rate (RER) against the compression ratio (CR), both as the
//! paper did and like for like.

use anyhow::Result;
use mcca::Method;
use mcca_core::Error::{Memory, ModeSize, NoVariance};

use super::fitter::Fitter;
use super::groups::{self, Covariances, FittedBases};
use super::set::{if_possible, rer};
use super::{Protocol, Set, acceleration, grid, run_all};
use crate::keys::{Ranks, Variant, Weighted};
use crate::rows::{LikeRow, RerRow, Tables};

/// One method on one data set, ready to be fitted at every rank of `grid`.
struct MethodSweep<'a> {
    set: &'a Set<'a>,
    variant: Variant,
    grid: Vec<Vec<usize>>,
    /// The fitter of all samples.
    whole: Fitter<'a>,
    /// The fitter of the first half of each group. `None` if no held-out test is wanted, or if the
    /// first half has no variance.
    half: Option<Fitter<'a>>,
}

/// The rows of one [`MethodSweep`] at one choice of ranks. `bases` holds the like-for-like bases of
/// MCCA, and of MPCA with group means.
struct RankResult {
    rer: RerRow,
    like: Option<LikeRow>,
    bases: Option<FittedBases>,
}

/// Fills `tables.rer`, and if `like_for_like` the tables that advise users. Returns the methods that
/// the data's size or its groups rule out, each with the reason.
pub fn sweep(
    sets: &[Set],
    protocol: Protocol,
    like_for_like: bool,
    tables: &mut Tables,
) -> Result<Vec<(Variant, mcca::Error)>> {
    let variants: &[Variant] = if like_for_like { &Variant::ALL } else { &Variant::PAPER };
    let pairs: Vec<_> =
        sets.iter().flat_map(|set| variants.iter().map(move |&variant| (set, variant))).collect();
    let prepare =
        |&(set, variant): &(_, _)| MethodSweep::new(set, variant, protocol, like_for_like);
    let prepared = run_all("preparing", &pairs, |&(set, variant)| cost(set, variant), prepare);
    let mut all = Vec::new();
    let mut skipped = Vec::new();
    for (method_sweep, (_, variant)) in prepared.into_iter().zip(pairs) {
        match method_sweep {
            Ok(method_sweep) => all.push(method_sweep),
            Err(error) if rules_out_one_method(&error) => skipped.push((variant, error)),
            Err(error) => return Err(error.into()),
        }
    }
    if all.is_empty() && !skipped.is_empty() {
        return Err(skipped.remove(0).1.into());
    }

    let jobs: Vec<_> = all
        .iter()
        .flat_map(|method_sweep| method_sweep.grid.iter().map(move |ranks| (method_sweep, ranks)))
        .collect();
    let results = run_all(
        "RER against CR",
        &jobs,
        |(method_sweep, ranks)| cost(method_sweep.set, method_sweep.variant) * ranks[0],
        |(method_sweep, ranks)| method_sweep.fit_at(ranks, protocol, like_for_like.then_some(&all)),
    );
    let mut bases = Vec::new();
    for (result, (method_sweep, _)) in results.into_iter().zip(jobs) {
        let result = result?;
        let drawn = protocol == Protocol::Defaults || grid::in_paper(result.rer.cr);
        if Variant::PAPER.contains(&method_sweep.variant) && drawn {
            tables.rer.push(result.rer);
        }
        tables.like.extend(result.like);
        bases.extend(result.bases);
    }
    if like_for_like {
        let covariances =
            all.iter().filter_map(MethodSweep::covariances).collect::<Result<Vec<_>>>()?;
        tables.groups = groups::sweep(&covariances, &bases)?;
        tables.acceleration = acceleration::sweep(&covariances, protocol)?;
    }
    Ok(skipped)
}

/// Whether the data's size or its groups rule out the method that failed, while others may serve.
pub fn rules_out_one_method(error: &mcca::Error) -> bool {
    matches!(error, mcca::Error::Data { cause: Memory { .. } | ModeSize(_) | NoVariance, .. })
}

/// A rough measure of the work of one fit, by which the longest jobs are started first.
fn cost(set: &Set, variant: Variant) -> usize {
    set.len() * if variant.method == Method::Cca { set.len().min(set.width()) } else { 10 }
}

impl<'a> MethodSweep<'a> {
    fn new(
        set: &'a Set<'a>,
        variant: Variant,
        protocol: Protocol,
        like_for_like: bool,
    ) -> mcca::Result<Self> {
        let grid = grid::ranks(set, variant, protocol, like_for_like);
        let top = &grid[grid.len() - 1];
        let whole = Fitter::new(&set.all, variant, top)?;
        let half = if like_for_like && set.rest.is_some() {
            if_possible(Fitter::new(&set.first_half, variant, top))?
        } else {
            None
        };
        Ok(Self { set, variant, whole, half, grid })
    }

    /// The statistics by which the bases of any tensor method are judged. Returns `None` unless the
    /// method is MCCA, whose fitter alone holds them.
    fn covariances(&self) -> Option<Result<Covariances<'_>>> {
        let half = self.half.as_ref().and_then(Fitter::statistics);
        Some(Covariances::new(self.set, &self.grid, self.whole.statistics()?, half))
    }

    /// Fits the method at `ranks`, and returns its rows. To get the like-for-like row too, pass the
    /// sweeps of all methods as `like_for_like`: the covariance error needs MCCA's statistics.
    fn fit_at(
        &self,
        ranks: &[usize],
        protocol: Protocol,
        like_for_like: Option<&[MethodSweep]>,
    ) -> Result<RankResult> {
        let mut fit = self.whole.fit(ranks, protocol)?;
        let row = RerRow {
            set: self.set.id.clone(),
            method: self.variant.method,
            ranks: Ranks(ranks.into()),
            parameters: fit.projection.parameters(),
            cr: fit.projection.cr(),
            rer: self.whole.rer(&fit)?,
            iterations: fit.iterations,
            converged: fit.converged,
        };
        let Some(all) = like_for_like else {
            return Ok(RankResult { rer: row, like: None, bases: None });
        };

        let like_protocol = protocol.like_for_like(self.variant);
        let mut like_rer = row.rer;
        if like_protocol != protocol {
            fit = self.whole.fit(ranks, like_protocol)?;
            like_rer = self.whole.rer(&fit)?;
        }
        let half = self.half.as_ref().map(|half| half.fit(ranks, like_protocol)).transpose()?;
        let rer_held_out = match (&half, &self.set.rest) {
            (Some(half), Some(rest)) => if_possible(rer(&half.projection, rest))?,
            _ => None,
        };
        let of_set = all.iter().filter(|other| other.set.id == row.set && row.method.keeps_modes());
        let statistics = of_set.filter_map(|other| other.whole.statistics()).next();
        let like = LikeRow {
            set: row.set.clone(),
            variant: self.variant,
            ranks: row.ranks.clone(),
            cr: row.cr,
            cr_with_means: fit.projection.cr_with_means(),
            rer: like_rer,
            rer_held_out,
            covariance_error: statistics
                .map(|known| known.covariance_error(fit.projection.bases()))
                .transpose()?,
        };
        let bases = [Weighted::PAPER, Weighted::MPCA]
            .into_iter()
            .find(|method| method.variant == self.variant)
            .map(|method| FittedBases {
                set: row.set.clone(),
                method,
                cr: row.cr,
                whole: fit.projection.bases().into(),
                half: half.map(|half| half.projection.bases().into()),
            });
        Ok(RankResult { rer: row, like: Some(like), bases })
    }
}
