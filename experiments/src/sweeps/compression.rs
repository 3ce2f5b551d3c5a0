//! RER against CR, as the paper drew it and like for like.

use anyhow::{Error, Result};
use cli_support::terminal::sizes;
use mcca_core::Error as Fault;

use super::fitter::Fitter;
use super::set::Part;
use super::{Protocol, Set, grid, run_all};
use crate::rows::{LikeRow, Method, RerRow, Tables, Variant};

/// One method on one set.
struct Series<'a> {
    set: &'a Set<'a>,
    variant: Variant,
    grid: Vec<Vec<usize>>,
    whole: Fitter<'a>,
    /// Ready on the first half of each group, if that has variance and a test is wanted.
    half: Option<Fitter<'a>>,
}

/// Fills `tables.rer`, and `tables.like` if `like_for_like`. Returns the methods that the data's
/// size or its groups rule out, each with the reason.
pub fn sweep(
    sets: &[Set],
    protocol: Protocol,
    like_for_like: bool,
    tables: &mut Tables,
) -> Result<Vec<(Variant, Error)>> {
    let variants: &[Variant] = if like_for_like { &Variant::ALL } else { &Variant::PAPER };
    let pairs: Vec<_> =
        sets.iter().flat_map(|set| variants.iter().map(move |&variant| (set, variant))).collect();
    let cost = |set: &Set, variant: Variant| {
        set.len() * if variant.method == Method::Cca { set.len().min(set.width()) } else { 10 }
    };
    let prepared = run_all(
        "preparing",
        &pairs,
        |&(set, variant)| cost(set, variant),
        |&(set, variant)| Series::new(set, variant, protocol, like_for_like),
    );
    let (mut all, mut skipped) = (Vec::new(), Vec::new());
    for (series, (_, variant)) in prepared.into_iter().zip(pairs) {
        match series {
            Ok(series) => all.push(series),
            Err(error) if rules_out(&error) => skipped.push((variant, error)),
            Err(error) => return Err(error),
        }
    }
    if all.is_empty() && !skipped.is_empty() {
        return Err(skipped.remove(0).1);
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
    for (point, (series, _)) in points.into_iter().zip(jobs) {
        let (rer, like) = point?;
        if Variant::PAPER.contains(&series.variant)
            && (protocol == Protocol::Defaults || grid::in_paper(rer.cr))
        {
            tables.rer.push(rer);
        }
        tables.like.extend(like);
    }
    Ok(skipped)
}

fn rules_out(error: &Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Fault::Memory { .. } | Fault::ModeSize(_) | Fault::NoVariance)
    )
}

/// None in place of an error that says that the held-out test cannot be made on this data.
fn if_possible<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error)
            if matches!(
                error.downcast_ref(),
                Some(Fault::NoVariance | Fault::NoSamples | Fault::AllZeros)
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

impl<'a> Series<'a> {
    fn new(
        set: &'a Set<'a>,
        variant: Variant,
        protocol: Protocol,
        like_for_like: bool,
    ) -> Result<Self> {
        let grid = grid::ranks(set, variant, protocol, like_for_like);
        let top = &grid[grid.len() - 1];
        let whole = Fitter::new(set, Part::All, variant, top)?;
        let half =
            like_for_like.then(|| if_possible(Fitter::new(set, Part::FirstHalf, variant, top)));
        Ok(Self { set, variant, whole, half: half.transpose()?.flatten(), grid })
    }

    /// The rows at `ranks`. `like_for_like` holds every series if that row is wanted.
    fn point(
        &self,
        ranks: &[usize],
        protocol: Protocol,
        like_for_like: Option<&[Series]>,
    ) -> Result<(RerRow, Option<LikeRow>)> {
        let mut fit = self.whole.fit(ranks, protocol)?;
        let row = RerRow {
            set: self.set.id.clone(),
            method: self.variant.method,
            ranks: sizes(ranks),
            parameters: fit.projection.parameters(),
            cr: fit.projection.cr(),
            rer: self.set.rer(&fit.projection, Part::All)?,
            iterations: fit.iterations,
            converged: fit.converged,
        };
        let Some(all) = like_for_like else { return Ok((row, None)) };

        let (fair, mut rer) = (protocol.like_for_like(self.variant), row.rer);
        if fair != protocol {
            fit = self.whole.fit(ranks, fair)?;
            rer = self.set.rer(&fit.projection, Part::All)?;
        }
        let held_out = self.half.as_ref().map(|half| {
            if_possible(
                half.fit(ranks, fair).and_then(|fit| self.set.rer(&fit.projection, Part::Rest)),
            )
        });
        // The statistics that MCCA fits also give MPCA's covariance error.
        let covariance_error = all.iter().find_map(|other| match &other.whole {
            Fitter::Mcca(statistics) if other.set.id == row.set && row.method.is_tensor() => {
                Some(statistics.covariance_error(fit.projection.bases()))
            }
            _ => None,
        });
        let like = LikeRow {
            set: row.set.clone(),
            variant: self.variant,
            ranks: row.ranks.clone(),
            cr: row.cr,
            cr_with_means: fit.projection.cr_with_means(),
            rer,
            rer_held_out: held_out.transpose()?.flatten(),
            covariance_error: covariance_error.transpose()?,
        };
        Ok((row, Some(like)))
    }
}
