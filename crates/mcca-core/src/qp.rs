//! The paper's quadratic program (QP) for the start, problem 4.1, in closed form. It minimises a
//! ratio of two linear forms over w >= 0, so all weight goes to the group with the least λ_0 / λ_1.
//! That ratio is the group's *loss*: the share of its ‖S‖² that lies beyond its leading
//! eigenvalues.

use mcca_linalg::precision::{BOUND_ROUNDING, CANCELLED, EQUAL_RATIOS, LEAST_VARIANCE};
use mcca_linalg::{Eigen, are_few, leading_eigenvalues};
use rayon::prelude::*;

use crate::error::Result;
use crate::mode::Mode;

/// The order of eigenproblem from which groups are screened, since bounds that rule a group out
/// then cost far less than its eigenvalues.
const SCREENED_ORDER: usize = 384;

/// The order from which a group's leading eigenpairs cost far less than all its eigenvalues, since their
/// reduction stops early.
const LARGE_ORDER: usize = 128;

/// Screening bounds this many times as many eigenvalues as the rank, and so sees most of the loss.
const SCREENED_VALUES: usize = 3;

/// From this many groups on, those below [`SCREENED_ORDER`] are screened by their leading eigenvalues.
/// With fewer, all eigenvalues of a small order are found, since they serve fits of any rank.
const MANY_GROUPS: usize = 64;

/// What is known of a group's loss, apart from rounding.
struct LossBounds {
    lower: f64,
    upper: f64,
    /// The group's leading eigenpairs, if the bounds came from them.
    leading: Option<Eigen>,
}

/// The group whose leading `rank` eigenvalues lose the least share of its ‖S‖², and its leading eigenpairs.
/// Groups without variance are skipped.
pub(crate) fn best_group(mode: &Mode, rank: usize) -> Result<(usize, Eigen)> {
    let groups: Vec<_> =
        (0..mode.norms.len()).filter(|&g| mode.norms[g] > LEAST_VARIANCE).collect();
    let bounds = map_groups(mode, &groups, |g| loss_bounds(mode, g, rank))?;
    let least_upper = bounds.iter().map(|bounds| bounds.upper).fold(f64::INFINITY, f64::min);
    let may_be_best = |(_, bounds): &(_, LossBounds)| bounds.lower <= least_upper + BOUND_ROUNDING;
    let (candidates, mut bounds): (Vec<_>, Vec<_>) =
        groups.into_iter().zip(bounds).filter(may_be_best).unzip();
    let best = if candidates.len() == 1 { 0 } else { least_loss(mode, &candidates, rank)? };
    let leading = bounds[best].leading.take();
    let g = candidates[best];
    Ok((g, leading.map_or_else(|| mode.leading_of_group(g, rank), Ok)?))
}

/// The position among the `candidates` of the first that has the least loss.
fn least_loss(mode: &Mode, candidates: &[usize], rank: usize) -> Result<usize> {
    let losses = map_groups(mode, candidates, |g| exact_loss(mode, g, rank))?;
    let mut best = 0;
    for (at, &loss) in losses.iter().enumerate() {
        if loss < losses[best] * (1.0 - EQUAL_RATIOS) {
            best = at;
        }
    }
    Ok(best)
}

/// Calls `work` on each of `groups`, in parallel unless all their spectra are known from an earlier
/// fit.
fn map_groups<T: Send>(
    mode: &Mode,
    groups: &[usize],
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    if groups.iter().all(|&g| mode.known_spectrum(g).is_some()) {
        groups.iter().map(|&g| work(g)).collect()
    } else {
        groups.par_iter().map(|&g| work(g)).collect()
    }
}

/// Bounds the loss of group `g` in the cheapest way that suits its order.
fn loss_bounds(mode: &Mode, g: usize, rank: usize) -> Result<LossBounds> {
    let (scatter, scale) = mode.smaller_scatter(g);
    let count = (SCREENED_VALUES * rank).max(24);
    let is_unknown = mode.known_spectrum(g).is_none();
    if is_unknown && scatter.order() >= SCREENED_ORDER.max(8 * count) {
        let trace = scatter.trace() * scale;
        let values: Vec<_> =
            scatter.lower_bounds(count)?.iter().map(|share| share * trace).collect();
        let upper = 1.0 - squares(&values[..rank]);
        return Ok(LossBounds { lower: loss(&values, rank), upper, leading: None });
    }
    let mut leading = None;
    let loss = if is_unknown && scatter.order() >= LARGE_ORDER.max(8 * rank) {
        let values = &leading.insert(mode.leading_of_group(g, rank)?).values;
        1.0 - values.iter().map(|value| (value * scale).powi(2)).sum::<f64>()
    } else if is_unknown && mode.norms.len() >= MANY_GROUPS && scatter.order() >= 2 * rank {
        let values = leading_eigenvalues(scatter.smaller_matrix().view(), rank)?;
        1.0 - values.iter().map(|value| (value * scale).powi(2)).sum::<f64>()
    } else {
        loss(mode.spectrum(g)?, rank)
    };
    Ok(LossBounds { lower: loss, upper: loss, leading })
}

/// The loss of group `g`, from its leading eigenvalues alone if those are few and leave it enough digits.
fn exact_loss(mode: &Mode, g: usize, rank: usize) -> Result<f64> {
    let (scatter, scale) = mode.smaller_scatter(g);
    if mode.known_spectrum(g).is_none() && are_few(rank, scatter.order()) {
        let loss = 1.0 - squares(&scatter.leading(rank)?.scaled(scale).values);
        if loss >= CANCELLED {
            return Ok(loss);
        }
    }
    Ok(loss(mode.spectrum(g)?, rank))
}

/// The sum of the squared eigenvalues after the first `rank`.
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
        for (groups, size) in [(6, 400), (5, 140), (70, 12)] {
            for (seed, fall) in [(1, 0.0), (2, 0.5), (3, 1.0), (4, 2.0), (5, 6.0)] {
                let spreads = Array1::from_shape_fn(size, |j| (1.0 + j as f64).powf(-fall));
                let group = |g: usize| {
                    let draws = random_matrix(100 * seed + g as u64, size + 20, size);
                    (g.to_string(), draws * &spreads)
                };
                let samples = Groups::new((0..groups).map(group)).unwrap();
                let statistics = Statistics::from_groups(&samples).unwrap();
                let mode = &statistics.modes(Weights::Paper).unwrap()[0];
                let (screened, _) = best_group(mode, 4).unwrap();
                let solved = (0..groups).filter(|&g| mode.known_spectrum(g).is_some()).count();
                // At the steepest fall every loss is as small as rounding, so no group is ruled out.
                assert!(!(1.0..=2.0).contains(&fall) || solved < groups);
                let loss_of = |g| loss(mode.spectrum(g).unwrap(), 4);
                assert!((0..groups).all(|g| loss_of(screened) <= loss_of(g)));
            }
        }
    }
}
