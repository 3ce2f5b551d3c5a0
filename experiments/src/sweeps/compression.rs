//! RER against CR, as the paper drew it and like for like.

use anyhow::Result;
use mcca::Method;
use mcca_core::Error::{Memory, ModeSize, NoVariance};

use super::fitter::Fitter;
use super::groups::{self, Bases, Covariances};
use super::set::{if_possible, rer};
use super::{Protocol, Set, acceleration, grid, run_all};
use crate::keys::{Ranks, Variant, Weighted};
use crate::rows::{LikeRow, RerRow, Tables};

/// One method on one set.
struct Series<'a> {
    set: &'a Set<'a>,
    variant: Variant,
    grid: Vec<Vec<usize>>,
    whole: Fitter<'a>,
    /// Ready on the first half of each group, if that has variance and a test is wanted.
    half: Option<Fitter<'a>>,
}

/// The rows of one series at one set of ranks, and for a tensor method its like-for-like bases.
struct Point {
    rer: RerRow,
    like: Option<LikeRow>,
    bases: Option<Bases>,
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
    let prepare = |&(set, variant): &(_, _)| Series::new(set, variant, protocol, like_for_like);
    let prepared = run_all("preparing", &pairs, |&(set, variant)| cost(set, variant), prepare);
    let mut all = Vec::new();
    let mut skipped = Vec::new();
    for (series, (_, variant)) in prepared.into_iter().zip(pairs) {
        match series {
            Ok(series) => all.push(series),
            Err(error) if rules_out_one_method(&error) => skipped.push((variant, error)),
            Err(error) => return Err(error.into()),
        }
    }
    if all.is_empty() && !skipped.is_empty() {
        return Err(skipped.remove(0).1.into());
    }

    let jobs: Vec<_> = all
        .iter()
        .flat_map(|series| series.grid.iter().map(move |ranks| (series, ranks)))
        .collect();
    let points = run_all(
        "RER against CR",
        &jobs,
        |(series, ranks)| cost(series.set, series.variant) * ranks[0],
        |(series, ranks)| series.point(ranks, protocol, like_for_like.then_some(&all)),
    );
    let mut bases = Vec::new();
    for (point, (series, _)) in points.into_iter().zip(jobs) {
        let point = point?;
        let drawn = protocol == Protocol::Defaults || grid::in_paper(point.rer.cr);
        if Variant::PAPER.contains(&series.variant) && drawn {
            tables.rer.push(point.rer);
        }
        tables.like.extend(point.like);
        bases.extend(point.bases);
    }
    if like_for_like {
        let covariances = all.iter().filter_map(Series::covariances).collect::<Result<Vec<_>>>()?;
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

impl<'a> Series<'a> {
    fn new(
        set: &'a Set<'a>,
        variant: Variant,
        protocol: Protocol,
        like_for_like: bool,
    ) -> mcca::Result<Self> {
        let grid = grid::ranks(set, variant, protocol, like_for_like);
        let top = &grid[grid.len() - 1];
        let whole = Fitter::new(&set.all, variant, top)?;
        let tested = like_for_like && set.rest.is_some();
        let half = tested.then(|| if_possible(Fitter::new(&set.first_half, variant, top)));
        Ok(Self { set, variant, whole, half: half.transpose()?.flatten(), grid })
    }

    /// MCCA's series has the statistics that judge any tensor method's bases.
    fn covariances(&self) -> Option<Result<Covariances<'_>>> {
        let half = self.half.as_ref().and_then(Fitter::statistics);
        Some(Covariances::new(self.set, &self.grid, self.whole.statistics()?, half))
    }

    /// The rows at `ranks`. `like_for_like` holds every series if that row is wanted.
    fn point(
        &self,
        ranks: &[usize],
        protocol: Protocol,
        like_for_like: Option<&[Series]>,
    ) -> Result<Point> {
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
            return Ok(Point { rer: row, like: None, bases: None });
        };

        let fair = protocol.like_for_like(self.variant);
        let mut fair_rer = row.rer;
        if fair != protocol {
            fit = self.whole.fit(ranks, fair)?;
            fair_rer = self.whole.rer(&fit)?;
        }
        let half = self.half.as_ref().map(|half| half.fit(ranks, fair)).transpose()?;
        let held_out = half
            .as_ref()
            .zip(self.set.rest.as_ref())
            .map(|(half, rest)| if_possible(rer(&half.projection, rest)));
        let of_set = all.iter().filter(|other| other.set.id == row.set && row.method.keeps_modes());
        let statistics = of_set.filter_map(|other| other.whole.statistics()).next();
        let like = LikeRow {
            set: row.set.clone(),
            variant: self.variant,
            ranks: row.ranks.clone(),
            cr: row.cr,
            cr_with_means: fit.projection.cr_with_means(),
            rer: fair_rer,
            rer_held_out: held_out.transpose()?.flatten(),
            covariance_error: statistics
                .map(|known| known.covariance_error(fit.projection.bases()))
                .transpose()?,
        };
        let bases = [Weighted::PAPER, Weighted::MPCA]
            .into_iter()
            .find(|method| method.variant == self.variant)
            .map(|method| Bases {
                set: row.set.clone(),
                method,
                cr: row.cr,
                whole: fit.projection.bases().into(),
                half: half.map(|half| half.projection.bases().into()),
            });
        Ok(Point { rer: row, like: Some(like), bases })
    }
}
