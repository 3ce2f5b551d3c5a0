//! How the subjects of a source are divided into folds and halves. Both are drawn within strata, so
//! that each group keeps its share of the subjects.

use mcca_core::Centring;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::Result;
use crate::model::FEWEST_SUBJECTS;
use crate::source::Source;

/// For each subject, the fold or the half that it belongs to. A subject with None is in every refit.
pub(crate) type Assignment = Vec<Option<u32>>;

/// The subjects of a source, by group. If the source names none, each sample is a subject.
#[derive(Debug)]
pub(crate) struct Strata {
    /// For each group, the subject of each of its samples.
    pub subjects_by_group: Vec<Vec<u32>>,
    /// For each group, the number of its subjects.
    pub group_sizes: Vec<usize>,
    /// The groups in the order of their names, which all random draws follow.
    pub by_name: Vec<usize>,
    /// The number of all subjects.
    pub count: usize,
    /// One stratum for each group by name, with the subjects that are in no other group, and a last one with the
    /// subjects that are in several. So no stratum depends on which of a subject's rows comes first.
    strata: Vec<Stratum>,
    centring: Centring,
}

/// Subjects that are divided among themselves.
#[derive(Debug, Clone, Default)]
struct Stratum {
    /// The subjects, as they appear in one group after the other by name.
    members: Vec<u32>,
    /// The number of subjects of the largest group that the members are in.
    largest_group: usize,
    /// Whether one of those groups has subjects that are in several groups.
    overlaps: bool,
}

impl Strata {
    pub fn new(source: &Source, centring: Centring) -> Result<Self> {
        let mut subjects_by_group: Vec<Vec<u32>> =
            source.counts().iter().map(|&count| Vec::with_capacity(count)).collect();
        let mut row = 0;
        source.local_samples()?.for_each_sample(|g, _| {
            subjects_by_group[g].push(source.subject_of(row));
            row += 1;
        })?;

        let count = source.subject_count();
        let mut latest_group = vec![None; count];
        let mut is_shared = vec![false; count];
        let mut strata = Vec::new();
        let mut group_sizes = vec![0; subjects_by_group.len()];
        let mut shared = Stratum { overlaps: true, ..Stratum::default() };
        let by_name = mcca_core::internal::by_name(source.names());
        for &g in &by_name {
            let mut members = Vec::new();
            for &subject in &subjects_by_group[g] {
                let before = latest_group[subject as usize].replace(g as u32);
                if before != Some(g as u32) {
                    members.push(subject);
                    if before.is_some()
                        && !std::mem::replace(&mut is_shared[subject as usize], true)
                    {
                        shared.members.push(subject);
                    }
                }
            }
            group_sizes[g] = members.len();
            strata.push(Stratum { largest_group: members.len(), members, overlaps: false });
        }
        for stratum in &mut strata {
            stratum.members.retain(|&subject| !is_shared[subject as usize]);
            stratum.overlaps = stratum.members.len() < stratum.largest_group;
            if stratum.overlaps {
                shared.largest_group = shared.largest_group.max(stratum.largest_group);
            }
        }
        strata.push(shared);
        strata.retain(|stratum| !stratum.members.is_empty());
        Ok(Self { subjects_by_group, group_sizes, by_name, count, strata, centring })
    }

    /// The number of subjects that one mean rests on: those of the largest group, or all of them under
    /// a global mean. Nothing can be split unless this is [`FEWEST_SUBJECTS`] or more.
    pub fn largest(&self) -> usize {
        match self.centring {
            Centring::Group => self.group_sizes.iter().copied().max().unwrap_or(0),
            _ => self.count,
        }
    }

    /// The number of subjects that are in any of these `groups`.
    pub fn subjects_in(&self, groups: &[usize]) -> usize {
        let mut is_in = vec![false; self.count];
        for &subject in groups.iter().flat_map(|&g| &self.subjects_by_group[g]) {
            is_in[subject as usize] = true;
        }
        is_in.into_iter().filter(|&is_in| is_in).count()
    }

    /// Cuts each stratum into consecutive blocks: subject i of n is in fold floor(i K / n).
    ///
    /// A group's only subject is in no fold, since the group would lose its mean. Strata with fewer subjects
    /// than folds are cut as one if their groups overlap or the mean is global, so that no fold is empty.
    pub fn folds(&self, folds: usize) -> Assignment {
        let is_global = self.centring != Centring::Group;
        let (small, large): (Vec<_>, Vec<_>) =
            self.strata.iter().filter(|stratum| is_global || stratum.largest_group > 1).partition(
                |stratum| (is_global || stratum.overlaps) && stratum.members.len() < folds,
            );
        let pooled: Vec<u32> = small.iter().flat_map(|stratum| &stratum.members).copied().collect();
        let mut assignment = vec![None; self.count];
        for mut members in large.iter().map(|stratum| stratum.members.clone()).chain([pooled]) {
            // Subjects are numbered as they first appear in the input.
            members.sort_unstable();
            for (i, &subject) in members.iter().enumerate() {
                assignment[subject as usize] = Some((i * folds / members.len()) as u32);
            }
        }
        assignment
    }

    /// The same design with the subjects of each stratum merged at random into at most `most` blocks, which then
    /// count as its subjects. Under a global mean, all subjects are one stratum.
    pub fn in_blocks(&self, most: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(u64::MAX);
        let mut strata = match self.centring {
            Centring::Group => self.strata.clone(),
            _ => vec![Stratum { members: (0..self.count as u32).collect(), ..Stratum::default() }],
        };
        let mut blocks = vec![0; self.count];
        let mut count = 0;
        for Stratum { members, .. } in &mut strata {
            members.shuffle(&mut random);
            let own = Vec::from_iter((count..).take(members.len().min(most)));
            members
                .iter()
                .zip(own.iter().cycle())
                .for_each(|(&at, &block)| blocks[at as usize] = block);
            count += own.len() as u32;
            *members = own;
        }
        let of_group =
            |subjects: &Vec<u32>| subjects.iter().map(|&at| blocks[at as usize]).collect();
        Self {
            subjects_by_group: self.subjects_by_group.iter().map(of_group).collect(),
            group_sizes: self.group_sizes.iter().map(|&size| size.min(most)).collect(),
            by_name: self.by_name.clone(),
            count: count as usize,
            strata,
            centring: self.centring,
        }
    }

    /// Splits each stratum at random into the halves 0 and 1, unless its groups are too small. The split
    /// depends only on the `seed` and on its own `number`. Under a global mean, all subjects are one stratum.
    pub fn halves(&self, seed: u64, number: usize) -> Assignment {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number as u64);
        let mut assignment = vec![None; self.count];
        let mut split = |mut members: Vec<u32>| {
            members.shuffle(&mut random);
            // This decides which half gets the odd subject.
            let first_half = random.random_range(0..2);
            for (position, subject) in (first_half..).zip(members) {
                assignment[subject as usize] = Some(position % 2);
            }
        };
        if self.centring == Centring::Group {
            let strata = self.strata.iter();
            let large = strata.filter(|stratum| stratum.largest_group >= FEWEST_SUBJECTS);
            large.for_each(|stratum| split(stratum.members.clone()));
        } else {
            split((0..self.count as u32).collect());
        }
        assignment
    }
}
