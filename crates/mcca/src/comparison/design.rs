//! Which subjects are in which groups, and the permutations that respect that. A *cell* is one subject's
//! samples in one group.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use statrs::function::factorial::ln_factorial;

use super::blocks::Blocks;
use crate::plan::Strata;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cell {
    /// The subject, or the block that stands for it.
    pub subject: u32,
    /// The group's index among those that are compared.
    pub group: u32,
    /// Only blocks of one size are exchangeable.
    block_size: usize,
}

/// The cells of the groups that are compared.
pub(super) struct Design {
    /// Every cell, subject by subject.
    pub cells: Vec<Cell>,
    pub groups: usize,
    /// The sets of subjects who may trade their groups. Each subject is the range of its cells.
    traders: Vec<Vec<Range<usize>>>,
}

/// Finds the cell of a sample.
pub(super) struct CellFinder {
    /// For each subject of the source, the number that it has in the cells.
    subjects: Vec<u32>,
    /// For each group of the source, its index among those that are compared.
    groups: Vec<Option<u32>>,
}

impl Design {
    /// The design of the `tested` groups. Subjects are numbered as they appear in one group after the other, so
    /// that only the order of `tested` matters, and not that of the source's groups.
    pub fn new(strata: &Strata, tested: &[usize], random: &mut impl Rng) -> (Self, CellFinder) {
        let mut finder = CellFinder {
            subjects: vec![u32::MAX; strata.count],
            groups: vec![None; strata.group_sizes.len()],
        };
        let mut memberships = Vec::new();
        let mut subjects = 0;
        for (group, &g) in (0..).zip(tested) {
            finder.groups[g] = Some(group);
            for &subject in &strata.subjects_by_group[g] {
                let number = &mut finder.subjects[subject as usize];
                if *number == u32::MAX {
                    *number = subjects;
                    subjects += 1;
                }
                memberships.push((*number, group));
            }
        }
        keep_distinct(&mut memberships);

        let by_subject = memberships.chunk_by(|a, b| a.0 == b.0);
        let groups_of_each = by_subject.map(|own| own.iter().map(|&(_, group)| group).collect());
        let group_sizes = Vec::from_iter(tested.iter().map(|&g| strata.group_sizes[g]));
        let blocks = Blocks::new(groups_of_each, &group_sizes, random);
        let in_use = finder.subjects.iter_mut().filter(|number| **number != u32::MAX);
        for subject in in_use.chain(memberships.iter_mut().map(|(subject, _)| subject)) {
            *subject = blocks.of_subjects[*subject as usize];
        }
        keep_distinct(&mut memberships);
        let cell =
            |(subject, group)| Cell { subject, group, block_size: blocks.sizes[subject as usize] };
        (Self::of_cells(memberships.into_iter().map(cell).collect(), tested.len()), finder)
    }

    fn of_cells(cells: Vec<Cell>, groups: usize) -> Self {
        let mut traders = BTreeMap::<_, Vec<_>>::new();
        let mut start = 0;
        for own in cells.chunk_by(|a, b| a.subject == b.subject) {
            let kind = (own[0].block_size, own.len());
            traders.entry(kind).or_default().push(start..start + own.len());
            start += own.len();
        }
        Self { cells, groups, traders: traders.into_values().collect() }
    }

    /// The design of two groups alone, which become the groups 0 and 1, and the indices of their cells.
    pub fn of_pair(&self, pair: [usize; 2]) -> (Self, Vec<usize>) {
        let in_pair = self.cells.iter().enumerate().filter_map(|(at, cell)| {
            let group = pair.iter().position(|&g| g == cell.group as usize)? as u32;
            Some((Cell { group, ..*cell }, at))
        });
        let (cells, indices) = in_pair.unzip();
        (Self::of_cells(cells, 2), indices)
    }

    /// The cell of a sample of this `subject` in group `g` of the source, unless that group is left out.
    pub fn find(&self, finder: &CellFinder, subject: u32, g: usize) -> Option<usize> {
        let wanted = (finder.subjects[subject as usize], finder.groups[g]?);
        self.cells.binary_search_by_key(&wanted, |cell| (cell.subject, cell.group)).ok()
    }

    /// Each cell's true group.
    pub fn labels(&self) -> Vec<usize> {
        self.cells.iter().map(|cell| cell.group as usize).collect()
    }

    /// Each cell's group after the subjects have traded their sets of groups, and each has shuffled its own.
    pub fn permuted_labels(&self, random: &mut impl Rng) -> Vec<usize> {
        let mut labels = vec![0; self.cells.len()];
        for subjects in &self.traders {
            let mut givers: Vec<_> = subjects.iter().map(|own| own.start).collect();
            givers.shuffle(random);
            for (own, giver) in subjects.iter().zip(givers) {
                let own = &mut labels[own.clone()];
                for (label, cell) in own.iter_mut().zip(&self.cells[giver..]) {
                    *label = cell.group as usize;
                }
                own.shuffle(random);
            }
        }
        labels
    }

    /// For each cell, 1 or -1, which is drawn once for each subject.
    pub fn random_signs(&self, random: &mut impl Rng) -> Vec<f64> {
        let mut signs = vec![0.0; self.cells.len()];
        for own in self.traders.iter().flatten() {
            signs[own.clone()].fill(if random.random() { 1.0 } else { -1.0 });
        }
        signs
    }

    /// The chance that a permutation gives back the true groups, under any names. No p-value can be smaller.
    pub fn least_p_value(&self) -> f64 {
        let ln_orders = |count: usize| ln_factorial(count as u64);
        let mut ln_labellings = 0.0;
        // Groups that have equally many cells in every set of traders can swap their names.
        let mut profiles = vec![vec![0; self.traders.len()]; self.groups];
        for (set, subjects) in self.traders.iter().enumerate() {
            let mut alike = HashMap::<_, usize>::new();
            for own in subjects {
                let mut groups = Vec::from_iter(self.groups_in(own));
                groups.iter().for_each(|&group| profiles[group][set] += 1);
                groups.sort_unstable();
                ln_labellings += ln_orders(groups.len());
                *alike.entry(groups).or_default() += 1;
            }
            let mut repeats = Vec::from_iter(alike.into_values());
            repeats.sort_unstable();
            ln_labellings += ln_orders(subjects.len());
            ln_labellings -= repeats.into_iter().map(ln_orders).sum::<f64>();
        }
        profiles.sort_unstable();
        let ln_swaps: f64 =
            profiles.chunk_by(|a, b| a == b).map(|same| ln_orders(same.len())).sum();
        (ln_labellings - ln_swaps).exp().round().max(1.0).recip()
    }

    /// The groups that no chain of trades links with the first. Those of subjects who were seen once never
    /// trade with those of subjects who were seen twice.
    pub fn groups_apart(&self) -> Vec<usize> {
        let groups_of =
            |subjects: &Vec<_>| Vec::from_iter(subjects.iter().flat_map(|own| self.groups_in(own)));
        let mut unlinked_sets = Vec::from_iter(self.traders.iter().map(groups_of));
        let mut is_linked = vec![false; self.groups];
        is_linked[0] = true;
        while let Some(at) = unlinked_sets.iter().position(|set| set.iter().any(|&g| is_linked[g]))
        {
            unlinked_sets.swap_remove(at).into_iter().for_each(|g| is_linked[g] = true);
        }
        (0..self.groups).filter(|&g| !is_linked[g]).collect()
    }

    fn groups_in(&self, cells: &Range<usize>) -> impl Iterator<Item = usize> {
        self.cells[cells.clone()].iter().map(|cell| cell.group as usize)
    }
}

fn keep_distinct(memberships: &mut Vec<(u32, u32)>) {
    memberships.sort_unstable();
    memberships.dedup();
    memberships.shrink_to_fit();
}
