//! Merges very many subjects into random blocks, each of which then counts as one subject.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::SliceRandom;

/// With more cells than this, there are blocks.
const MOST_CELLS: usize = 2000;

/// Blocks bring the number of cells down to about this.
const CELLS_OF_BLOCKS: usize = 500;

/// The blocks stay so small that each group has at least this many.
const FEWEST_BLOCKS: usize = 50;

/// Groups get blocks of one size unless some could have blocks this many times as large.
const SIZES_APART: usize = 4;

/// Only blocks of one size trade places. So groups with larger blocks also make about this many of each
/// smaller size, or twice as many as that size has already, from up to a quarter of their subjects.
const FEWEST_PARTNERS: usize = 1000;

/// The block of each subject, and the size that each block was meant to have.
pub(super) struct Blocks {
    pub of_subjects: Vec<u32>,
    pub sizes: Vec<usize>,
}

/// Subjects that are in the same groups.
struct Class {
    subjects: Vec<u32>,
    /// The largest size of a block that leaves each of those groups enough blocks.
    largest_size: usize,
}

impl Blocks {
    /// `memberships` gives each subject's groups, and `group_sizes` each group's number of subjects.
    pub fn new(
        memberships: impl Iterator<Item = Vec<u32>>,
        group_sizes: &[usize],
        random: &mut impl Rng,
    ) -> Self {
        let mut by_groups = BTreeMap::<_, Vec<u32>>::new();
        for (subject, groups) in (0..).zip(memberships) {
            by_groups.entry(groups).or_default().push(subject);
        }
        let cells: usize = group_sizes.iter().sum();
        let wanted_size = if cells > MOST_CELLS { cells / CELLS_OF_BLOCKS } else { 1 };
        let class = |(groups, subjects): (Vec<u32>, _)| {
            let sizes = groups.iter().map(|&g| group_sizes[g as usize] / FEWEST_BLOCKS);
            Class { subjects, largest_size: sizes.fold(wanted_size, usize::min).max(1) }
        };
        let mut classes = Vec::from_iter(by_groups.into_iter().map(class));
        let subjects = count_subjects(&classes);
        if classes.iter().all(|class| class.largest_size == 1) {
            return Self { of_subjects: (0..subjects as u32).collect(), sizes: vec![1; subjects] };
        }

        classes.iter_mut().for_each(|class| class.subjects.shuffle(random));
        let mut blocks = Self { of_subjects: vec![0; subjects], sizes: Vec::new() };
        while let Some(size) = classes.iter().map(|class| class.largest_size).min() {
            let has_this_size = |class: &mut Class| class.largest_size < SIZES_APART * size;
            let own = Vec::from_iter(classes.extract_if(.., has_this_size));
            own.iter().for_each(|class| blocks.add(&class.subjects, size));

            let in_partners = (FEWEST_PARTNERS * size).max(2 * count_subjects(&own));
            let share = (in_partners as f64 / count_subjects(&classes) as f64).min(0.25);
            for Class { subjects, .. } in &mut classes {
                let partners = (share * subjects.len() as f64 / size as f64).ceil() as usize;
                let kept = subjects.len().saturating_sub(partners * size);
                blocks.add(&subjects.split_off(kept), size);
            }
        }
        blocks
    }

    /// Deals the `subjects` out to new blocks of about this `size`.
    fn add(&mut self, subjects: &[u32], size: usize) {
        let count = (subjects.len() / size).max(1).min(subjects.len());
        let first = self.sizes.len();
        for (&subject, block) in subjects.iter().zip((first..first + count).cycle()) {
            self.of_subjects[subject as usize] = block as u32;
        }
        self.sizes.resize(first + count, size);
    }
}

fn count_subjects(classes: &[Class]) -> usize {
    classes.iter().map(|class| class.subjects.len()).sum()
}
