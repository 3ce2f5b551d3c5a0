//! Which of several methods has the least error at equal CR, and by how much.

use crate::curve::{Curve, overlap};
use crate::keys::{SetId, distinct};

/// Errors within this share of each other count as level.
pub const LEVEL: f64 = 0.01;

/// An error below the first, or below the second's share of the largest, is rounding, and has no
/// meaningful ratio.
const LEAST_ERROR: f64 = 1e-26;
const ROUNDING: f64 = 1e-12;

/// One method's error on one set at one CR.
pub struct Entry<'a, M> {
    pub set: &'a SetId,
    pub method: M,
    pub point: (f64, f64),
}

/// The entries of one measure.
pub struct Contest<'a, M>(pub Vec<Entry<'a, M>>);

/// A method beside its strongest rival.
pub struct Standing<M> {
    pub method: M,
    pub rival: M,
    /// The median of its error over the rival's, at every CR that both reach.
    pub ratio: f64,
}

impl<'a, M: Copy + PartialEq> Contest<'a, M> {
    pub fn sets(&self) -> Vec<&'a SetId> {
        distinct(&self.0, |entry| entry.set)
    }

    /// The method that does best on `sets` against its strongest rival. None without two methods.
    pub fn winner(&self, sets: &[&SetId]) -> Option<Standing<M>> {
        let standings = self.methods().into_iter().filter_map(|method| self.standing(sets, method));
        standings.min_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }

    /// How `method` does on `sets`.
    pub fn standing(&self, sets: &[&SetId], method: M) -> Option<Standing<M>> {
        let rivals = self.methods().into_iter().rev().filter(|&rival| rival != method);
        let standings = rivals.filter_map(|rival| {
            Some(Standing { method, rival, ratio: self.ratio(sets, method, rival)? })
        });
        standings.max_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }

    /// The median of one method's error over another's on `sets`, at every CR that both reach.
    pub fn ratio(&self, sets: &[&SetId], method: M, rival: M) -> Option<f64> {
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
        let real = points.into_iter().filter(|&(_, own, other)| own.min(other) > floor);
        let mut ratios: Vec<_> = real.map(|(_, own, other)| own / other).collect();
        ratios.sort_by(f64::total_cmp);
        let upper = ratios.get(ratios.len() / 2)?;
        Some((upper * ratios[(ratios.len() - 1) / 2]).sqrt())
    }

    fn methods(&self) -> Vec<M> {
        distinct(&self.0, |entry| entry.method)
    }
}
