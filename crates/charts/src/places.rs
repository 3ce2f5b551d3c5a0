//! Where numbered places lie along an axis, and where a region was cut out between them.

use std::ops::Range;

/// The number of steps around it that a step is compared with.
const NEIGHBOURS: usize = 6;

/// A step is a cut if it is this many times the usual one of even places, or the largest of uneven ones.
const CUT_IN_EVEN: f64 = 3.5;
const CUT_IN_UNEVEN: f64 = 12.0;

/// Steps that differ by at most this factor are even.
const EVEN: f64 = 1.25;

/// The stretches of rising `coordinates` between the regions that were cut out.
pub fn stretches(coordinates: &[f64]) -> Vec<Range<usize>> {
    let steps = Vec::from_iter(coordinates.windows(2).map(|pair| pair[1] - pair[0]));
    let is_cut = |&at: &usize| {
        let first =
            at.saturating_sub(NEIGHBOURS / 2).min(steps.len().saturating_sub(NEIGHBOURS + 1));
        let around = (first..steps.len()).filter(|&other| other != at).take(NEIGHBOURS);
        let mut around = Vec::from_iter(around.map(|other| steps[other]));
        around.sort_by(f64::total_cmp);
        let [_, _, .., largest] = around[..] else { return false };
        let usual = around[around.len() / 2];
        let even = around.iter().filter(|&&step| step <= EVEN * usual && usual <= EVEN * step);
        let are_even = 2 * even.count() >= around.len();
        are_even && steps[at] > CUT_IN_EVEN * usual || steps[at] > CUT_IN_UNEVEN * largest
    };
    let ends = (0..steps.len()).filter(is_cut).map(|at| at + 1).chain([coordinates.len()]);
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
}

/// For each of two or more distinct `coordinates`, in rising order, its index and the cell around it. A cell
/// reaches halfway to its neighbours, but not into a region that was cut out.
pub(crate) fn cells(coordinates: &[f64]) -> Vec<(usize, Range<f64>)> {
    let mut order = Vec::from_iter(0..coordinates.len());
    order.sort_by(|&a, &b| coordinates[a].total_cmp(&coordinates[b]));
    let sorted = Vec::from_iter(order.iter().map(|&at| coordinates[at]));
    let half_step = |at: usize| sorted[at + 1] / 2.0 - sorted[at] / 2.0;
    let least = (0..sorted.len() - 1).map(half_step).fold(f64::INFINITY, f64::min);
    let mut cells = Vec::new();
    for stretch in stretches(&sorted) {
        for at in stretch.clone() {
            let below = (at > stretch.start).then(|| half_step(at - 1));
            let above = (at + 1 < stretch.end).then(|| half_step(at));
            let start = sorted[at] - below.or(above).unwrap_or(least);
            cells.push((order[at], start..sorted[at] + above.or(below).unwrap_or(least)));
        }
    }
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_step_that_is_unlike_its_neighbours_is_a_cut() {
        let cut = [0.0, 1.0, 2.0, 3.0, 20.0, 40.0, 41.0, 42.0, 43.0];
        assert_eq!(stretches(&cut), [0..4, 4..5, 5..9]);
        let doubling = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0];
        let two_rates = [0.0, 1.0, 2.0, 3.0, 13.0, 23.0, 33.0, 43.0];
        for uncut in [doubling, two_rates] {
            assert_eq!(stretches(&uncut).len(), 1);
        }
    }
}
