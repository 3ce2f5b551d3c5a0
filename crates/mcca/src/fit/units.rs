//! Scales that free the samples of the units of every mode, for the filler.

use ndarray::{Array1, Zip};

use crate::passes::ObservedMoments;

/// The scales have converged when a round changes none by this share.
const CONVERGED: f64 = 1e-11;

const MOST_ROUNDS: usize = 1000;

/// For each value of a sample, a product of one factor for each of its places. Divided by these, the
/// observed values have unit variance at every place of every mode. A value that is constant or always
/// missing gets the scale 0.
///
/// Scaling one mode disturbs the others, so the modes take turns until none changes. This is iterative
/// proportional fitting (Deming and Stephan, 1940), whose limit does not depend on any mode's units.
pub(super) fn unit_free_scales(observed: &ObservedMoments, shape: &[usize]) -> Array1<f64> {
    let counts = observed.counts();
    let mut squares = observed.squared_deviations();
    // A value that each group has at most once shows no variance, and yet need not be constant.
    let takes_part = |&count: &f64, &squares: &f64, &freedom: &f64| {
        f64::from(squares > 0.0 || count > 0.0 && freedom == 0.0)
    };
    let mut scales =
        Zip::from(&counts).and(&squares).and(&observed.freedom()).map_collect(takes_part);
    let weights = &counts * &squares.mapv(|sum| f64::from(sum > 0.0));
    for _ in 0..MOST_ROUNDS {
        let mut largest_change: f64 = 0.0;
        let mut stride = scales.len();
        for &size in shape {
            stride /= size;
            let by_place = (scales.len() / size / stride, size, stride);
            let sum_by_place = |values: &Array1<f64>| {
                let values = values.view().into_shape_with_order(by_place).expect("one sample");
                values.sum_axis(ndarray::Axis(0)).sum_axis(ndarray::Axis(1))
            };
            let variances = sum_by_place(&squares) / sum_by_place(&weights);
            for (run, variance) in (0..).zip(variances.iter().cycle().take(scales.len() / stride)) {
                if variance.is_normal() {
                    let values = ndarray::s![run * stride..(run + 1) * stride];
                    squares.slice_mut(values).mapv_inplace(|sum| sum / variance);
                    scales.slice_mut(values).mapv_inplace(|scale| scale * variance.sqrt());
                    largest_change = largest_change.max((variance - 1.0).abs());
                }
            }
        }
        if largest_change < CONVERGED {
            break;
        }
    }
    scales
}
