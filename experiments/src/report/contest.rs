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

/// A method beside a rival.
pub struct Standing<M> {
    pub method: M,
    pub rival: M,
    /// The median of its error over the rival's, at every CR that both reach.
    pub ratio: f64,
    /// The share of those CRs at which the rival's error is lower, and not level.
    pub behind: f64,
}

/// The share by which a rival's error is lower, given a method's error over the rival's. None if
/// it is higher or level.
pub fn rivals_gain(ratio: f64) -> Option<f64> {
    Some(1.0 - ratio.recip()).filter(|&gain| gain >= LEVEL)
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

    /// How `method` does on `sets` beside its strongest rival.
    pub fn standing(&self, sets: &[&SetId], method: M) -> Option<Standing<M>> {
        let rivals = self.methods().into_iter().rev().filter(|&rival| rival != method);
        let standings = rivals.filter_map(|rival| self.duel(sets, method, rival));
        standings.max_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }

    /// How `method` does beside `rival` on `sets`. None if they reach no CR in common.
    pub fn duel(&self, sets: &[&SetId], method: M, rival: M) -> Option<Standing<M>> {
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
        let ratio = (upper * ratios[(ratios.len() - 1) / 2]).sqrt();
        let lost = ratios.iter().copied().filter_map(rivals_gain).count();
        Some(Standing { method, rival, ratio, behind: lost as f64 / ratios.len() as f64 })
    }

    fn methods(&self) -> Vec<M> {
        distinct(&self.0, |entry| entry.method)
    }
}
