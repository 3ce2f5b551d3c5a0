//! Compares the errors of several methods at equal compression ratio (CR).

use crate::curve::{Curve, overlap};
use crate::keys::{SetId, distinct};

/// Two errors count as tied if they differ by less than this share.
pub const LEVEL: f64 = 0.01;

/// An error below this value is only rounding, and has no meaningful ratio to another.
const LEAST_ERROR: f64 = 1e-26;
/// An error below this share of the largest error is only rounding, and is left out of the ratios.
const ROUNDING: f64 = 1e-12;

/// One method's error on one set at one CR.
pub struct Entry<'a, M> {
    pub set: &'a SetId,
    pub method: M,
    /// The CR and the error.
    pub point: (f64, f64),
}

/// The curves of one measure of error against CR, for every method and data set. The entries of
/// each curve are in order of rising CR.
pub struct ErrorCurves<'a, M>(pub Vec<Entry<'a, M>>);

/// How the error of a method compares with the error of a rival at equal CR.
pub struct ErrorRatio<M> {
    pub method: M,
    pub rival: M,
    /// The median of the method's error divided by the rival's, over the CRs that both reach. Of an
    /// even number of ratios, the median is the geometric mean of the middle two.
    pub ratio: f64,
    /// The share of the compared CRs at which the rival's error is lower by at least [`LEVEL`].
    pub behind: f64,
}

/// The share by which a rival's error is lower, given the `ratio` of a method's error to the
/// rival's. Returns `None` if the rival's error is higher or the two are tied.
pub fn rivals_gain(ratio: f64) -> Option<f64> {
    Some(1.0 - ratio.recip()).filter(|&gain| gain >= LEVEL)
}

impl<'a, M: Copy + PartialEq> ErrorCurves<'a, M> {
    pub fn sets(&self) -> Vec<&'a SetId> {
        distinct(&self.0, |entry| entry.set)
    }

    /// Finds the method that does best on `sets` against its strongest rival. Returns `None` if no
    /// two methods can be compared.
    pub fn winner(&self, sets: &[&SetId]) -> Option<ErrorRatio<M>> {
        let comparisons =
            self.methods().into_iter().filter_map(|method| self.against_best_rival(sets, method));
        comparisons.min_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }

    /// Compares `method` on `sets` with the rival against which its error ratio is highest.
    pub fn against_best_rival(&self, sets: &[&SetId], method: M) -> Option<ErrorRatio<M>> {
        let rivals = self.methods().into_iter().rev().filter(|&rival| rival != method);
        let comparisons = rivals.filter_map(|rival| self.compare(sets, method, rival));
        comparisons.max_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }

    /// Compares `method` with `rival` on `sets`. Returns `None` if the two reach no common CR at
    /// which both errors exceed rounding.
    pub fn compare(&self, sets: &[&SetId], method: M, rival: M) -> Option<ErrorRatio<M>> {
        let curve = |set: &SetId, method: M| -> Curve {
            let own = self.0.iter().filter(|entry| entry.set == set && entry.method == method);
            own.map(|entry| entry.point).collect()
        };
        let points: Vec<_> =
            sets.iter().flat_map(|set| overlap(&curve(set, method), &curve(set, rival))).collect();
        let floor = points
            .iter()
            .map(|&(_, own, other)| ROUNDING * own.max(other))
            .fold(LEAST_ERROR, f64::max);
        let above_rounding = points.into_iter().filter(|&(_, own, other)| own.min(other) > floor);
        let mut ratios: Vec<_> = above_rounding.map(|(_, own, other)| own / other).collect();
        ratios.sort_by(f64::total_cmp);
        let upper_middle = ratios.get(ratios.len() / 2)?;
        let ratio = (upper_middle * ratios[(ratios.len() - 1) / 2]).sqrt();
        let lost = ratios.iter().copied().filter_map(rivals_gain).count();
        Some(ErrorRatio { method, rival, ratio, behind: lost as f64 / ratios.len() as f64 })
    }

    fn methods(&self) -> Vec<M> {
        distinct(&self.0, |entry| entry.method)
    }
}
