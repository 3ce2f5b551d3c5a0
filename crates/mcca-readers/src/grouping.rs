//! The group of each sample, collected while the labels are read. Labels go to a [`Tape`], so
//! memory does not grow with the number of samples.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use mcca_core::internal::natural_order;
use mcca_files::Tape;

use crate::warning::Warning;

/// The number of labels that are collected before they are written to the tape.
const BUFFERED_LABELS: usize = 1 << 14;

/// A distinct label is reckoned to take this many bytes and [`COPIES_PER_LABEL`] of its text, in the
/// tables that count, sort and number it.
const BYTES_PER_LABEL: usize = 400;
const COPIES_PER_LABEL: usize = 4;

/// The name of the one group of samples that have no labels.
pub const UNLABELLED: &str = "all";

/// The groups of an input with their sizes, and the group that each sample belongs to.
#[derive(Debug)]
pub(crate) struct Grouping {
    pub names: Vec<String>,
    pub counts: Vec<usize>,
    /// False if the samples are one group for want of labels.
    pub labelled: bool,
    membership: Membership,
}

/// How the group of a sample is looked up.
#[derive(Debug)]
enum Membership {
    /// The groups follow each other. Entry g is the number of samples in groups 0 to g.
    Consecutive(Vec<usize>),
    /// The tape holds each sample's label id as a little-endian `u32`. The vector maps an id to the
    /// index of its group in [`Grouping::names`].
    Listed(Tape, Vec<usize>),
}

impl Grouping {
    /// A single group of `count` samples. Without a `name`, the samples count as unlabelled.
    pub fn one(name: Option<String>, count: usize) -> Self {
        let labelled = name.is_some();
        let groups = vec![(name.unwrap_or(UNLABELLED.into()), count)];
        Self { labelled, ..Self::consecutive(groups, &mut Vec::new()) }
    }

    /// Groups with the given names and sizes, whose samples follow each other in the input. An
    /// empty group is left out with a warning.
    pub fn consecutive(groups: Vec<(String, usize)>, warnings: &mut Vec<Warning>) -> Self {
        let (filled, empty): (Vec<_>, Vec<_>) = groups.into_iter().partition(|group| group.1 > 0);
        warnings.extend(empty.into_iter().map(|(name, _)| Warning::EmptyGroup(name)));
        let (names, counts): (_, Vec<_>) = filled.into_iter().unzip();
        let mut ends = counts.clone();
        for group in 1..ends.len() {
            ends[group] += ends[group - 1];
        }
        let membership = Membership::Consecutive(ends);
        Self { names, counts, labelled: true, membership }
    }

    /// For each of the `samples`, the index of its group in `names`.
    pub fn groups_of(&self, samples: Range<usize>) -> io::Result<Vec<usize>> {
        Ok(match &self.membership {
            Membership::Consecutive(ends) => {
                samples.map(|at| ends.partition_point(|&end| end <= at)).collect()
            }
            Membership::Listed(tape, group_of_id) => {
                let bytes = tape.read(4 * samples.start as u64, 4 * samples.len())?;
                let (ids, _) = bytes.as_chunks();
                ids.iter().map(|&id| group_of_id[u32::from_le_bytes(id) as usize]).collect()
            }
        })
    }

    /// The name of each sample's group.
    pub fn labels(&self) -> io::Result<impl Iterator<Item = &String>> {
        let groups = self.groups_of(0..self.counts.iter().sum())?;
        Ok(groups.into_iter().map(|group| &self.names[group]))
    }
}

/// Receives the samples' labels in the order of the input, counts them, and builds a [`Grouping`].
pub(crate) struct GroupCounter {
    /// The id of each distinct label. Ids count from 0 in order of first appearance.
    ids: HashMap<String, u32>,
    /// The number of samples so far, indexed by label id.
    counts: Vec<usize>,
    tape: Tape,
    /// The label ids that are not yet on the tape.
    buffer: Vec<[u8; 4]>,
    /// The bytes of the new labels that are not yet counted towards the memory limit.
    uncounted_bytes: usize,
}

impl GroupCounter {
    pub fn new(tape: Tape) -> Self {
        Self {
            ids: HashMap::new(),
            counts: Vec::new(),
            tape,
            buffer: Vec::new(),
            uncounted_bytes: 0,
        }
    }

    /// The id of the normalised label `name`, for [`push`](Self::push). A new label gets a new id.
    pub fn id(&mut self, name: String) -> u32 {
        *self.ids.entry(name).or_insert_with_key(|name| {
            self.uncounted_bytes += BYTES_PER_LABEL + COPIES_PER_LABEL * name.len();
            self.counts.push(0);
            self.counts.len() as u32 - 1
        })
    }

    /// Records that the next sample has the label with this `id`.
    pub fn push(&mut self, id: u32) -> io::Result<()> {
        self.counts[id as usize] += 1;
        self.buffer.push(id.to_le_bytes());
        if self.buffer.len() == BUFFERED_LABELS { self.flush() } else { Ok(()) }
    }

    /// Records that the next sample has the normalised label `name`.
    pub fn add(&mut self, name: String) -> io::Result<()> {
        let id = self.id(name);
        self.push(id)
    }

    pub fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    pub fn count(&self, name: &str) -> usize {
        self.ids.get(name).map_or(0, |&id| self.counts[id as usize])
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.ids.keys()
    }

    /// Builds the grouping, with the groups in natural order. Suspicious labels get a warning.
    pub fn finish(self, warnings: &mut Vec<Warning>) -> io::Result<Grouping> {
        let mut names: Vec<_> = self.ids.keys().cloned().collect();
        natural_order(&mut names);
        let grouping = self.in_order(names)?;
        warnings.extend(label_warnings(&grouping.names, &grouping.counts));
        Ok(grouping)
    }

    /// Builds the grouping of labels that are places. Numbers are sorted, and other names keep the order in
    /// which they first appeared.
    pub fn finish_as_places(self) -> io::Result<Grouping> {
        let mut names: Vec<_> = self.ids.keys().cloned().collect();
        if names.iter().all(|name| name.parse().is_ok_and(f64::is_finite)) {
            natural_order(&mut names);
        } else {
            names.sort_by_cached_key(|name| self.ids[name]);
        }
        self.in_order(names)
    }

    fn in_order(mut self, names: Vec<String>) -> io::Result<Grouping> {
        self.flush()?;
        let counts: Vec<_> = names.iter().map(|name| self.count(name)).collect();
        let mut group_of_id = vec![0; names.len()];
        for (group, name) in names.iter().enumerate() {
            group_of_id[self.ids[name] as usize] = group;
        }
        Ok(Grouping {
            names,
            counts,
            labelled: true,
            membership: Membership::Listed(self.tape, group_of_id),
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        let work = "keeping the names of the groups and subjects read so far";
        self.tape.hold(work, std::mem::take(&mut self.uncounted_bytes))?;
        self.tape.push(self.buffer.as_flattened())?;
        self.buffer.clear();
        Ok(())
    }
}

/// Warns of labels that may be mistakes: two that differ only in letter case, labels that occur
/// once, and words for a missing value. There is at most one warning of each kind.
fn label_warnings(names: &[String], counts: &[usize]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut by_lower_case = HashMap::new();
    for name in names {
        if let Some(earlier) = by_lower_case.insert(name.to_lowercase(), name) {
            warnings.push(Warning::LetterCase(earlier.clone(), name.clone()));
            break;
        }
    }
    let lone: Vec<_> = (0..names.len()).filter(|&group| counts[group] == 1).collect();
    if lone.len() > 2 && lone.len() == names.len() {
        warnings.push(Warning::NoLabelTwice(names[lone[0]].clone()));
    } else if !lone.is_empty() && 2 * lone.len() < names.len() {
        warnings.push(Warning::LoneLabel(names[lone[0]].clone()));
    }
    let missing_words = ["na", "n/a", "#n/a", "nan", "null"];
    if let Some(name) = names.iter().find(|name| missing_words.contains(&&*name.to_lowercase())) {
        warnings.push(Warning::MissingLabel(name.clone()));
    }
    warnings
}
