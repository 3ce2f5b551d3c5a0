//! Where two groups differ: the relative eigenanalysis of their covariances in one view.

use mcca_linalg::{Eigen, canonical, leading};
use ndarray::{Array1, Array2, Axis, aview1, s};

use super::cells::CellSums;
use super::views::View;
use crate::error::Result;
use crate::model::Contrast;

/// The ratios are measured on subjects that did not choose the directions, in this many folds.
const FOLDS: usize = 5;

/// This share of the mean variance is added to every direction, so that one with hardly any cannot win by chance.
const RIDGE: f64 = 0.05;

/// One group's number of samples and scatter, in some of its cells.
type Scatter = (f64, Array2<f64>);

/// The contrast of group 0 beside group 1 of the `sums`, which are along the eigenvectors of the `modes`.
/// `pair` is its number among all pairs.
pub(super) fn contrast(
    sums: &CellSums,
    view: &View,
    modes: &[&Eigen],
    pair: usize,
) -> Result<Contrast> {
    let mut by_fold = scatters_by_fold(sums, view);
    let squares = by_fold
        .iter()
        .flatten()
        .fold(Array1::<f64>::zeros(view.order), |sum, (_, scatter)| sum + scatter.diag());
    let deviations = squares.mapv(|sum: f64| if sum > 0.0 { sum.sqrt() } else { 1.0 });
    let as_column = deviations.view().insert_axis(Axis(1));
    for (_, scatter) in by_fold.iter_mut().flatten() {
        *scatter = &*scatter / &deviations / as_column;
    }
    let pooled_without = |left_out: Option<usize>, g: usize| {
        let kept = by_fold.iter().enumerate().filter(|&(fold, _)| Some(fold) != left_out);
        let empty = (0.0, Array2::zeros((view.order, view.order)));
        kept.fold(empty, |(count, sum): Scatter, (_, own)| (count + own[g].0, sum + &own[g].1))
    };
    let covariances = |left_out| {
        [0, 1].map(|g| pooled_without(left_out, g)).map(|(count, sum)| sum / count.max(1.0))
    };

    let mut held_out = [Array1::<f64>::zeros(2), Array1::zeros(2)];
    for (fold, scatters) in by_fold.iter().enumerate() {
        let ends = ends(covariances(Some(fold)))?;
        for (g, variances) in held_out.iter_mut().enumerate() {
            let squares = (ends.dot(&scatters[g].1) * &ends).sum_axis(Axis(1));
            *variances += &(squares / (pooled_without(None, g).0 - 1.0));
        }
    }
    let [first, second] = covariances(None);
    let both = &first + &second;
    let ends = ends([first, second])?;
    let unsigned = in_places(&ends / &deviations, -0.5, view, modes);
    let loadings = canonical(unsigned.view()).reversed_axes().as_standard_layout().into_owned();
    let signs = (&loadings * &unsigned).sum_axis(Axis(1)).signum().insert_axis(Axis(1));
    Ok(Contrast {
        pair,
        mode: view.mode,
        ratios: [0, 1].map(|end| (held_out[0][end] / held_out[1][end]).clamp(0.0, f64::MAX)),
        loadings,
        patterns: in_places(ends.dot(&both) * &deviations, 0.5, view, modes) * signs,
    })
}

/// For each fold of the subjects, each group's scatter in the `view` about that group's mean in all folds.
fn scatters_by_fold(sums: &CellSums, view: &View) -> Vec<[Scatter; 2]> {
    // The subjects are dealt out group by group, so that each fold has its share of both groups.
    let mut subjects =
        Vec::from_iter(sums.design.cells.chunk_by(|a, b| a.subject == b.subject).enumerate());
    subjects.sort_by_key(|(_, cells)| cells[0].group);
    let mut folds = vec![Vec::new(); subjects.len()];
    for ((subject, cells), fold) in subjects.into_iter().zip((0..FOLDS).cycle()) {
        folds[subject].extend(cells.iter().map(|cell| 2 * fold + cell.group as usize));
    }
    let means = Vec::from_iter(sums.by_group().iter().map(|total| sums.views.mean(total)));
    let mut totals = sums.totals(2 * FOLDS, folds.concat());
    let of_fold = |both: &mut [Vec<f64>]| {
        [0, 1].map(|g| {
            if both[g][0] > 0.0 {
                sums.views.subtract(&mut both[g], &means[g]);
            }
            (both[g][0], view.matrix(&both[g]))
        })
    };
    totals.chunks_exact_mut(2).map(of_fold).collect()
}

/// As rows, the directions along which the first of two covariances is largest and least beside the second.
fn ends([first, second]: [Array2<f64>; 2]) -> Result<Array2<f64>> {
    let order = first.nrows();
    let identity = Array2::<f64>::eye(order);
    let both = &first + &second;
    let ridge = RIDGE * both.diag().sum().max(f64::MIN_POSITIVE.sqrt()) / order as f64;
    let all_pairs =
        |matrix: Array2<f64>| leading(matrix.view(), order).map_err(mcca_core::Error::from);
    let whitening = all_pairs(both + &identity * ridge)?.whitened();
    // The whitened difference has eigenvalues from -1 to 1, and the solver wants positive ones.
    let found = all_pairs(whitening.dot(&(first - second)).dot(&whitening.t()) + identity * 2.0)?;
    Ok(found.vectors.select(Axis(0), &[0, order - 1]).dot(&whitening))
}

/// Turns rows over a `view`'s directions into unit vectors over the places of its mode, or of a whole sample.
/// Each direction is multiplied by this `power` of its variance.
fn in_places(vectors: Array2<f64>, power: f64, view: &View, modes: &[&Eigen]) -> Array2<f64> {
    let scaled =
        |eigen: &Eigen| &eigen.vectors * &aview1(&eigen.values).powf(power).insert_axis(Axis(1));
    let mut found = match view.mode {
        Some(k) => vectors.dot(&scaled(modes[k]).slice(s![..view.order, ..])),
        None => {
            let mut shape = Vec::from_iter(modes.iter().map(|eigen| eigen.values.len()));
            let entries: usize = shape.iter().product();
            let mut values = vec![0.0; 2 * entries];
            for ((end, r), &x) in vectors.indexed_iter() {
                values[end * entries + view.entries[r]] = x;
            }
            let bases = Vec::from_iter(modes.iter().map(|eigen| scaled(eigen)));
            let maps = Vec::from_iter(bases.iter().map(|basis| Some(basis.t())));
            mcca_linalg::multiply_modes(&mut values, &mut shape, &maps, &mut Vec::new());
            mcca_linalg::rows(&values, values.len() / 2).to_owned()
        }
    };
    found.outer_iter_mut().for_each(|mut row| row /= row.dot(&row).sqrt().max(f64::MIN_POSITIVE));
    found
}
