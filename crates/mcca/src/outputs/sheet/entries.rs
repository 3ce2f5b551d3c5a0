//! The core entries that the scores, the maps and the pictures show.

use ndarray::Dimension;

use super::basis::Basis;
use crate::model::{Measure, Model};
use crate::ordering::argsort_descending;

/// The core entries of a model, and any that the user has chosen.
pub struct Entries<'a> {
    bases: &'a [Basis<'a>],
    /// Each entry's share of the variance in C order, if the model holds it.
    shares: Option<&'a [f64]>,
    /// The chosen entries, whose directions count from 1.
    chosen: &'a [Vec<usize>],
}

/// One entry of the cores.
pub struct Entry {
    /// The index of its direction in each basis.
    pub directions: Vec<usize>,
    /// Its index among all entries, in C order.
    pub index: usize,
    pub share: Option<f64>,
    pub is_uncertain: bool,
}

impl<'a> Entries<'a> {
    pub fn new(model: &'a Model, bases: &'a [Basis], chosen: &'a [Vec<usize>]) -> Self {
        let shares = match bases {
            [_] => model.component_variance(),
            _ => model.measures.get(Measure::CoreVariance),
        };
        Self { bases, shares: shares.map(|shares| &*shares[0]), chosen }
    }

    /// The chosen entries, or else the `count` with the most variance. A model that does not hold that goes
    /// by any `squares` of samples' cores, and else by the product of the directions' shares.
    pub fn leading(&self, count: usize, squares: Option<&[f64]>) -> Vec<Entry> {
        if !self.chosen.is_empty() {
            let from_zero = |entry: &Vec<usize>| self.entry(entry.iter().map(|r| r - 1).collect());
            return self.chosen.iter().map(from_zero).collect();
        }
        let ranks = Vec::from_iter(self.bases.iter().map(|basis| basis.vectors.ncols()));
        let product = |at: ndarray::IxDyn| {
            self.bases.iter().zip(at.slice()).map(|(basis, &r)| basis.weight(r)).product()
        };
        let weights = match self.shares.or(squares) {
            Some(measured) => measured.to_vec(),
            None => ndarray::indices(&ranks[..]).into_iter().map(product).collect(),
        };
        let directions = |index: usize| {
            let stride = |k: usize| ranks[k + 1..].iter().product::<usize>();
            (0..ranks.len()).map(|k| index / stride(k) % ranks[k]).collect()
        };
        argsort_descending(&weights)
            .into_iter()
            .take(count)
            .map(|index| self.entry(directions(index)))
            .collect()
    }

    fn entry(&self, directions: Vec<usize>) -> Entry {
        let along = || self.bases.iter().zip(&directions);
        let index = along().fold(0, |index, (basis, r)| index * basis.vectors.ncols() + r);
        let is_uncertain = along().any(|(basis, &r)| basis.is_uncertain(r));
        Entry { index, share: self.shares.map(|shares| shares[index]), is_uncertain, directions }
    }
}

impl Entry {
    /// Such as "direction 2" for a single basis, or "core 1, 2" for several.
    pub fn name(&self) -> String {
        let numbers =
            Vec::from_iter(self.directions.iter().map(|r| (r + 1).to_string())).join(", ");
        format!("{} {numbers}", if self.directions.len() == 1 { "direction" } else { "core" })
    }

    /// The name, the share if it is known, and whether the entry is unstable.
    pub fn caption(&self) -> Vec<String> {
        let mut parts = vec![self.name()];
        parts.extend(self.share.map(super::basis::percent));
        parts.extend(self.is_uncertain.then(|| "unstable".into()));
        parts
    }
}
