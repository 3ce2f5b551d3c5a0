//! How the subjects of a source are divided into folds and halves. Both are drawn within strata, so
//! that each group keeps its share of the subjects.

use mcca_core::Centring;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::Result;
use crate::source::Source;

/// The smallest stratum that can be split. Half of four subjects are two, the fewest that have a variance.
pub const FEWEST_TO_SPLIT: usize = 4;

/// For each subject, the fold or the half that it belongs to. A subject with None is in every refit.
pub(crate) type Assignment = Vec<Option<u32>>;

/// The subjects of a source, by group. If the source names none, each sample is a subject.
#[derive(Debug)]
pub(crate) struct Strata {
    /// For each group, the subject of each of its samples.
    pub subjects_by_group: Vec<Vec<u32>>,
    /// For each group, the subjects whose first sample it holds, in the order of those samples.
    members: Vec<Vec<u32>>,
    centring: Centring,
}

impl Strata {
    pub fn new(source: &Source, centring: Centring) -> Result<Self> {
        let mut subjects_by_group = vec![Vec::new(); source.names().len()];
        let mut members = subjects_by_group.clone();
        let mut row = 0;
        let mut next_new_subject = 0;
        source.local_samples()?.for_each_sample(|g, _| {
            let subject = source.subjects.as_ref().map_or(row as u32, |all| all.of_samples[row]);
            subjects_by_group[g].push(subject);
            if subject == next_new_subject {
                members[g].push(subject);
                next_new_subject += 1;
            }
            row += 1;
        })?;
        Ok(Self { subjects_by_group, members, centring })
    }

    /// The number of subjects that one mean rests on: those of the largest group, or all of them under
    /// a global mean. Nothing can be split unless this is [`FEWEST_TO_SPLIT`] or more.
    pub fn largest(&self) -> usize {
        match self.centring {
            Centring::Group => self.members.iter().map(Vec::len).max().unwrap_or(0),
            _ => self.count(),
        }
    }

    /// Cuts each group's subjects into consecutive blocks: subject i of n is in fold floor(i K / n).
    ///
    /// A group's only subject is in no fold, since the group would lose its mean. Under a global mean,
    /// all groups with fewer subjects than folds are cut as one, so that every subject is held out.
    pub fn folds(&self, folds: usize) -> Assignment {
        let is_global = self.centring != Centring::Group;
        let (small, large): (Vec<_>, Vec<_>) =
            self.members.iter().partition(|members| is_global && members.len() < folds);
        let mut pooled: Vec<u32> = small.into_iter().flatten().copied().collect();
        pooled.sort_unstable();
        let mut assignment = vec![None; self.count()];
        for stratum in large.into_iter().chain([&pooled]) {
            for (i, &subject) in stratum.iter().enumerate() {
                let fold = (i * folds / stratum.len()) as u32;
                assignment[subject as usize] = (is_global || stratum.len() > 1).then_some(fold);
            }
        }
        assignment
    }

    /// Splits each group's subjects at random into the halves 0 and 1. The split depends only on the
    /// `seed` and on its own `number`. Under a global mean, all subjects are split as one group.
    pub fn halves(&self, seed: u64, number: usize) -> Assignment {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number as u64);
        let strata = match self.centring {
            Centring::Group => self.members.clone(),
            _ => vec![(0..self.count() as u32).collect()],
        };
        let mut assignment = vec![None; self.count()];
        for mut stratum in strata.into_iter().filter(|stratum| stratum.len() >= FEWEST_TO_SPLIT) {
            stratum.shuffle(&mut random);
            // This decides which half gets the odd subject.
            let first_half = random.random_range(0..2);
            for (position, subject) in (first_half..).zip(stratum) {
                assignment[subject as usize] = Some(position % 2);
            }
        }
        assignment
    }

    /// The number of distinct subjects in group `g` that the `assignment` puts into a fold or a half.
    pub fn assigned_subjects(&self, g: usize, assignment: &Assignment) -> usize {
        let mut subjects = self.subjects_by_group[g].clone();
        subjects.retain(|&subject| assignment[subject as usize].is_some());
        subjects.sort_unstable();
        subjects.dedup();
        subjects.len()
    }

    fn count(&self) -> usize {
        self.members.iter().map(Vec::len).sum()
    }
}
