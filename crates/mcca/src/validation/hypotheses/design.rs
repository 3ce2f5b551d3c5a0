//! Which subjects are in which groups, and the permutations that respect that. A *cell* is one subject's
//! samples in one group.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use crate::plan::{FEWEST_TO_SPLIT, Strata};

/// With more cells than this, subjects are merged into blocks, each of which then counts as one subject.
const MOST_CELLS: usize = 2000;

/// The blocks stay so small that each group has at least this many.
const FEWEST_BLOCKS: usize = 50;

/// A subject, and the index of a group among those that are tested.
type Cell = (u32, u32);

pub(super) struct Design {
    /// The groups that have enough subjects to be tested, by their indices among all groups.
    pub groups: Vec<usize>,
    /// Every cell, subject by subject.
    cells: Vec<Cell>,
    /// For each subject of the source, the block that stands for it. Empty if there are no blocks.
    blocks: Vec<u32>,
    /// The ranges of the subjects' cells, by their length. Only subjects with equally many cells trade them.
    subjects: BTreeMap<usize, Vec<Range<usize>>>,
}

impl Design {
    pub fn new(strata: &Strata, random: &mut impl Rng) -> Self {
        let sizes = &strata.group_sizes;
        let groups: Vec<_> = (0..sizes.len()).filter(|&g| sizes[g] >= FEWEST_TO_SPLIT).collect();
        let mut cells = Vec::new();
        for (tested, &g) in (0..).zip(&groups) {
            cells.extend(strata.subjects_by_group[g].iter().map(|&subject| (subject, tested)));
        }
        keep_distinct(&mut cells);

        let smallest = groups.iter().map(|&g| sizes[g]).min().unwrap_or(0);
        let block_size = cells.len().div_ceil(MOST_CELLS).min(smallest / FEWEST_BLOCKS);
        let mut blocks = Vec::new();
        if block_size > 1 {
            blocks = random_blocks(&cells, strata.count, block_size, random);
            cells.iter_mut().for_each(|(subject, _)| *subject = blocks[*subject as usize]);
            keep_distinct(&mut cells);
        }

        let mut subjects = BTreeMap::<_, Vec<_>>::new();
        let mut start = 0;
        for own in cells.chunk_by(|a, b| a.0 == b.0) {
            subjects.entry(own.len()).or_default().push(start..start + own.len());
            start += own.len();
        }
        Self { groups, cells, blocks, subjects }
    }

    /// The cell of a sample of this `subject` in group `g` of all groups, unless that group is left out.
    pub fn cell_of(&self, subject: u32, g: usize) -> Option<usize> {
        let tested = self.groups.binary_search(&g).ok()? as u32;
        let subject = self.blocks.get(subject as usize).copied().unwrap_or(subject);
        self.cells.binary_search(&(subject, tested)).ok()
    }

    /// Each cell's true group, as its index among the tested ones.
    pub fn labels(&self) -> Vec<usize> {
        self.cells.iter().map(|&(_, group)| group as usize).collect()
    }

    /// Each cell's group after the subjects have traded their sets of groups, and each has shuffled its own.
    pub fn permuted_labels(&self, random: &mut impl Rng) -> Vec<usize> {
        let mut labels = vec![0; self.cells.len()];
        for subjects in self.subjects.values() {
            let mut givers: Vec<_> = subjects.iter().collect();
            givers.shuffle(random);
            for (own, given) in subjects.iter().zip(givers) {
                let own = &mut labels[own.clone()];
                for (label, &(_, group)) in own.iter_mut().zip(&self.cells[given.clone()]) {
                    *label = group as usize;
                }
                own.shuffle(random);
            }
        }
        labels
    }

    /// For each cell, 1 or -1, which is drawn once for each subject.
    pub fn random_signs(&self, random: &mut impl Rng) -> Vec<f64> {
        let mut signs = vec![0.0; self.cells.len()];
        for own in self.subjects.values().flatten() {
            signs[own.clone()].fill(if random.random() { 1.0 } else { -1.0 });
        }
        signs
    }

    /// The tested groups that no chain of trades links with the first, by their indices among all groups.
    /// Those of subjects who were seen once never trade with those of subjects who were seen twice.
    pub fn groups_apart(&self) -> Vec<usize> {
        let mut is_linked = vec![false; self.groups.len()];
        is_linked[0] = true;
        for subjects in self.subjects.values().cycle().take(self.subjects.len().pow(2)) {
            let cells = subjects.iter().flat_map(|own| &self.cells[own.clone()]);
            let mut groups = cells.map(|&(_, group)| group as usize);
            if groups.clone().any(|group| is_linked[group]) {
                groups.by_ref().for_each(|group| is_linked[group] = true);
            }
        }
        self.groups
            .iter()
            .zip(is_linked)
            .filter(|(_, is_linked)| !is_linked)
            .map(|(&g, _)| g)
            .collect()
    }
}

fn keep_distinct(cells: &mut Vec<Cell>) {
    cells.sort_unstable();
    cells.dedup();
    cells.shrink_to_fit();
}

/// Gives each of so many `subjects` a random block of about `size` subjects who are in the same groups.
fn random_blocks(cells: &[Cell], subjects: usize, size: usize, random: &mut impl Rng) -> Vec<u32> {
    let groups_of = |own: &[Cell]| Vec::from_iter(own.iter().map(|&(_, group)| group));
    let mut by_groups = BTreeMap::<_, Vec<u32>>::new();
    for own in cells.chunk_by(|a, b| a.0 == b.0) {
        by_groups.entry(groups_of(own)).or_default().push(own[0].0);
    }
    let mut blocks = vec![0; subjects];
    let mut first_block = 0;
    for mut alike in by_groups.into_values() {
        alike.shuffle(random);
        let count = (alike.len() / size).max(1) as u32;
        for (subject, block) in alike.into_iter().zip((0..count).cycle()) {
            blocks[subject as usize] = first_block + block;
        }
        first_block += count;
    }
    blocks
}
