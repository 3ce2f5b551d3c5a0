//! Problem 4.1 in closed form. It minimises a ratio of two linear forms over w >= 0, so all weight
//! goes to the group with the least λ_0 / λ_1.

use mcca_linalg::precision::{BOUND_ROUNDING, EQUAL_RATIOS, LEAST_VARIANCE};
use rayon::prelude::*;

use crate::error::Result;
use crate::mode::Mode;

/// From this order on, bounds that rule a group out cost far less than its eigenvalues.
const SCREENED_ORDER: usize = 384;

/// The bounds take this many times the rank's eigenvalues, and so see most of what is lost.
const SCREENED_VALUES: usize = 3;

/// The group whose leading `rank` eigenvalues lose the least share of its ‖S‖². Groups without
/// variance are skipped.
pub(crate) fn best_group(mode: &Mode, rank: usize) -> Result<usize> {
    let groups: Vec<_> =
        (0..mode.norms.len()).filter(|&g| mode.norms[g] > LEAST_VARIANCE).collect();
    let bounds = each(mode, &groups, |g| loss_bounds(mode, g, rank))?;
    let ceiling = bounds.iter().map(|bounds| bounds.1).fold(f64::INFINITY, f64::min);
    let possible =
        groups.iter().zip(bounds).filter(|(_, bounds)| bounds.0 <= ceiling + BOUND_ROUNDING);
    let candidates: Vec<_> = possible.map(|(&g, _)| g).collect();
    if let [only] = candidates[..] {
        return Ok(only);
    }

    let losses = each(mode, &candidates, |g| Ok(loss(mode.spectrum(g)?, rank)))?;
    let mut best = 0;
    for (at, &loss) in losses.iter().enumerate() {
        if loss < losses[best] * (1.0 - EQUAL_RATIOS) {
            best = at;
        }
    }
    Ok(candidates[best])
}

/// `work` for each of `groups`, in parallel unless an earlier fit has done most of it.
fn each<T: Send>(
    mode: &Mode,
    groups: &[usize],
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    match groups.iter().all(|&g| mode.known_spectrum(g).is_some()) {
        true => groups.iter().map(|&g| work(g)).collect(),
        false => groups.par_iter().map(|&g| work(g)).collect(),
    }
}

/// The least and the most that group `g` may lose.
fn loss_bounds(mode: &Mode, g: usize, rank: usize) -> Result<(f64, f64)> {
    let (scatter, unit) = mode.scatter(g);
    let count = (SCREENED_VALUES * rank).max(24);
    let screened = scatter.order() >= SCREENED_ORDER.max(8 * count);
    if !screened || mode.known_spectrum(g).is_some() {
        let loss = loss(mode.spectrum(g)?, rank);
        return Ok((loss, loss));
    }
    let trace = scatter.trace() * unit;
    let values: Vec<_> = scatter.lower_bounds(count)?.iter().map(|share| share * trace).collect();
    Ok((loss(&values, rank), 1.0 - squares(&values[..rank])))
}

fn loss(spectrum: &[f64], rank: usize) -> f64 {
    squares(spectrum.get(rank..).unwrap_or_default())
}

fn squares(values: &[f64]) -> f64 {
    values.iter().map(|x| x * x).sum()
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::mode::Weights;
    use crate::testing::random_matrix;
    use crate::{Groups, Statistics};

    #[test]
    fn screening_picks_the_group_that_all_eigenvalues_pick() {
        for (seed, fall) in [(1, 0.0), (2, 0.5), (3, 1.0), (4, 2.0)] {
            let spreads = Array1::from_shape_fn(400, |j| (1.0 + j as f64).powf(-fall));
            let group = |g: u64| (g.to_string(), random_matrix(10 * seed + g, 420, 400) * &spreads);
            let statistics =
                Statistics::from_groups(&Groups::new((0..6).map(group)).unwrap()).unwrap();
            let mode = &statistics.modes(Weights::Paper).unwrap()[0];
            let screened = best_group(mode, 4).unwrap();
            let solved = (0..6).filter(|&g| mode.known_spectrum(g).is_some()).count();
            assert!(fall < 1.0 || solved < 6);
            let losses: Vec<_> = (0..6).map(|g| loss(mode.spectrum(g).unwrap(), 4)).collect();
            assert!(losses.iter().all(|&loss| losses[screened] <= loss));
        }
    }
}
