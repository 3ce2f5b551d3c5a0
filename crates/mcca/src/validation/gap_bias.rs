//! How far filling may have moved the variances, the directions and the tests. Filled values vary less than the real
//! ones would, in every refit alike, so no refit shows this bias.

use mcca_core::Projection;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, Array2, Axis, Zip, aview1};

use super::matching::UNKNOWN_ANGLE;
use crate::model::{FEWEST_SUBJECTS, Measure, Model};
use crate::passes::GapCounts;
use crate::settings::Rotation;
use crate::warning::Warning;

/// Two groups may differ by this much in their shares of gaps before that misleads the tests. Large groups
/// may differ only by one over the root of their subjects, since the tests see more in them.
const MOST_UNEQUAL_GAPS: f64 = 0.05;

/// Shares of gaps within this number of standard errors of each other differ by chance, which the tests allow for.
const BY_CHANCE: f64 = 3.0;

/// For each basis, each group's share of gaps at each place, `(G, P_k)`. Under a global mean, all samples
/// are one group.
pub(super) struct GapShares(Vec<Array2<f64>>);

impl GapShares {
    /// Averages each group's share of gaps at each value, `(G, P)`, over the values at each place. Values
    /// that no sample has do not count.
    pub fn new(projection: &Projection, by_value: &Array2<f64>) -> Self {
        let sizes: Vec<_> = projection.bases().iter().map(Array2::nrows).collect();
        let by_place = |k: usize| {
            let stride: usize = sizes[k + 1..].iter().product();
            let mut sums = Array2::<f64>::zeros((by_value.nrows(), sizes[k]));
            let mut counts = Array1::<f64>::zeros(sizes[k]);
            for (at, shares) in by_value.axis_iter(Axis(1)).enumerate() {
                if projection.always_missing().binary_search(&at).is_err() {
                    let place = at / stride % sizes[k];
                    sums.column_mut(place).scaled_add(1.0, &shares);
                    counts[place] += 1.0;
                }
            }
            sums / counts.mapv(|count| count.max(1.0))
        };
        Self((0..sizes.len()).map(by_place).collect())
    }

    /// The bound -ln(1 - q) on the bias of the logarithm of each group's variance along each direction of
    /// basis `k`. Here q is the group's share of gaps, averaged with the direction's squared loadings.
    pub fn bias_of_variances(&self, model: &Model, k: usize) -> Array2<f64> {
        let shares = self.0[k].dot(&model.projection.bases()[k].pow2());
        shares.mapv(|share| -(1.0 - share.min(1.0)).ln())
    }

    /// Adds the square of the bias of each direction, and of each loading, to that of its standard error.
    pub fn widen_errors_of_directions(&self, model: &mut Model) {
        let biases: Vec<_> = (0..self.0.len()).map(|k| self.bias_of_loadings(model, k)).collect();
        if let Some(mut all_errors) = model.measure(Measure::LoadingSe) {
            for (errors, bias) in all_errors.iter_mut().zip(&biases) {
                errors.zip_mut_with(bias, |error, &bias| *error = error.hypot(bias));
            }
            model.measures.set_arrays(Measure::LoadingSe, all_errors);
        }
        if let Some(mut all_angles) = model.measure(Measure::DirectionAngle) {
            for (angles, bias) in all_angles.iter_mut().zip(&biases) {
                let degrees = bias.pow2().sum_axis(Axis(0)).sqrt().to_degrees();
                angles.zip_mut_with(&degrees, |angle, &bias| {
                    *angle = angle.hypot(bias).min(UNKNOWN_ANGLE)
                });
            }
            model.measures.set_arrays(Measure::DirectionAngle, all_angles);
        }
    }

    /// How the loadings of basis `k` change, to first order, if each place gets back the variance that
    /// filling takes from it. The covariance is taken to have the directions as its eigenvectors, and one
    /// variance along all others.
    fn bias_of_loadings(&self, model: &Model, k: usize) -> Array2<f64> {
        let basis = &model.projection.bases()[k];
        let (size, rank) = basis.dim();
        let shares = &model.component_variance().expect("every fit has them")[k];
        let variances = aview1(shares).clamp(LEAST_SHARE, 1.0);
        let noise = ((1.0 - variances.sum()) / (size - rank).max(1) as f64).max(LEAST_SHARE);

        // A gap loses the variance that the other places do not predict. The odds of a gap allow for the
        // gaps among those too.
        let outside = 1.0 - basis.pow2().sum_axis(Axis(1));
        let precisions = basis.pow2().dot(&variances.recip()) + outside.clamp(0.0, 1.0) / noise;
        let gaps = self.0[k].mean_axis(Axis(0)).expect("there is a group");
        let lost = &gaps / (1.0 - &gaps) / precisions;

        let pushed = basis * &lost.insert_axis(Axis(1));
        let mut within = basis.t().dot(&pushed);
        let mut beyond = pushed - basis.dot(&within);
        for (mut push, variance) in beyond.columns_mut().into_iter().zip(&variances) {
            push /= (variance - noise).max(push.dot(&push).sqrt()).max(LEAST_SHARE);
        }
        // A rotation chooses the directions within their span by something else than their variances.
        let follow_variances = model.rotation.is_none_or(|rotation| rotation == Rotation::None);
        Zip::indexed(&mut within).for_each(|(other, r), push| {
            let gap = variances[r] - variances[other];
            let is_turned = follow_variances && gap != 0.0;
            *push = if is_turned { (2.0 * *push / gap).atan() / 2.0 } else { 0.0 };
        });
        beyond + basis.dot(&within)
    }
}

/// Warns if the groups that a `model` has tested differ in their shares of `gaps`.
pub(super) fn unequal_gaps(gaps: &GapCounts, model: &Model) -> Option<Warning> {
    model.measures.get(Measure::PEqual)?;
    let means = model.projection.means();
    let subjects = &model.measures.get(Measure::GroupSubjects)?[0];
    let values = |g: usize| means.counts()[g] as f64 * model.projection.width() as f64;
    let share = |g: usize| {
        gaps.by_group.get(&means.names()[g]).map_or(0.0, |&gaps| gaps as f64) / values(g)
    };
    let mut tested =
        Vec::from_iter((0..subjects.len()).filter(|&g| subjects[g] >= FEWEST_SUBJECTS as f64));
    tested.sort_by(|&a, &b| share(a).total_cmp(&share(b)));
    let [fewest, .., most] = tested[..] else { return None };

    let mean = share(fewest).midpoint(share(most));
    let error = (mean * (1.0 - mean) * (values(fewest).recip() + values(most).recip())).sqrt();
    let harmless = subjects[fewest].min(subjects[most]).sqrt().recip().min(MOST_UNEQUAL_GAPS);
    let are_unequal = share(most) - share(fewest) > harmless.max(BY_CHANCE * error);
    are_unequal.then(|| Warning::UnequalGaps { least: share(fewest), most: share(most) })
}
