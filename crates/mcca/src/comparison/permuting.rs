//! Draws the permutations, and turns distances into scores that can be compared with each other.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mcca_core::{Control, Progress};
use mcca_linalg::precision::EQUAL_STATISTICS;
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::error::Result;

/// The random streams of the tests start here, beyond those of the halves.
const FIRST_STREAM: u64 = 1 << 63;

/// Each part of the tests has this many bits for the numbers of its streams.
const STREAM_BITS: u32 = 48;

/// The number of labellings whose distances are held at once. The first round standardises all.
pub(super) const ROUND: usize = 1000;

/// The most labellings that one task takes, and the most numbers that it should hold for them.
const MOST_PER_TASK: usize = 25;
const NUMBERS_PER_TASK: usize = 1 << 16;

/// The random numbers of one labelling. The true labelling has none.
pub(super) type Draw = Option<ChaCha8Rng>;

/// Runs the parts of the tests, each with permutations of its own.
pub(super) struct Permuter<'a> {
    pub permutations: usize,
    pub seed: u64,
    pub control: &'a Control,
    /// The number of parts, and of the labellings that they have begun, for the progress.
    pub parts: usize,
    pub begun: AtomicUsize,
}

/// The scores of a set of statistics.
pub(super) struct Scores {
    /// Those of the true labelling, with a row for each statistic and a column for each group or pair.
    pub observed: Array2<f64>,
    /// The largest score under each labelling, the true one first.
    pub largest: Vec<f64>,
}

/// The random stream of this `number` in one `part` of the tests. No draw depends on the threads.
pub(super) fn random_stream(seed: u64, part: usize, number: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(FIRST_STREAM | (part as u64) << STREAM_BITS | number as u64);
    random
}

impl Permuter<'_> {
    /// Scores N sets of statistics, each with this number of `columns`. `measure` gives their distances for
    /// some draws, and holds about `numbers` values for each of those.
    pub fn scores<const N: usize>(
        &self,
        part: usize,
        columns: usize,
        numbers: usize,
        measure: impl Fn(&mut [Draw]) -> Vec<[Vec<f64>; N]> + Sync,
    ) -> Result<[Scores; N]> {
        let per_task = (NUMBERS_PER_TASK / numbers).clamp(1, MOST_PER_TASK);
        let task = |labellings: &[usize]| {
            let done = self.begun.fetch_add(labellings.len(), Relaxed) / self.parts;
            let number = self.permutations.min(done + 1);
            self.control.report(Progress::Permutation { number, total: self.permutations })?;
            let draw = |&at: &usize| (at > 0).then(|| random_stream(self.seed, part, at));
            let mut found = measure(&mut Vec::from_iter(labellings.iter().map(draw)));
            // This power makes the distances about normal, so that each has an equal chance to be the largest.
            found.iter_mut().flatten().flatten().for_each(|x| *x = x.powf(2.0 / 3.0));
            Ok(found)
        };
        let round = |labellings: Range<usize>| -> Result<Vec<_>> {
            let labellings = Vec::from_iter(labellings);
            let tasks = labellings.par_chunks(per_task).map(task).collect::<Result<Vec<_>>>()?;
            Ok(tasks.into_iter().flatten().collect())
        };

        let total = self.permutations.saturating_add(1);
        let mut roots = round(0..total.min(ROUND))?;
        let standards: [_; N] = std::array::from_fn(|set| Standard::of(&roots, set));
        let mut scores = std::array::from_fn(|set| {
            let observed = Vec::from_iter(standards[set].scores(&roots[0][set]));
            let observed = mcca_linalg::rows(&observed, columns).to_owned();
            Scores { observed, largest: Vec::new() }
        });
        for first in (0..total).step_by(ROUND) {
            if first > 0 {
                roots = round(first..total.min(first.saturating_add(ROUND)))?;
            }
            for (set, Scores { largest, .. }) in scores.iter_mut().enumerate() {
                largest.extend(roots.iter().map(|sets| standards[set].largest(&sets[set])));
            }
        }
        Ok(scores)
    }
}

/// The mean and the standard deviation of each statistic over the labellings.
struct Standard {
    means: Array1<f64>,
    deviations: Array1<f64>,
}

impl Standard {
    fn of<const N: usize>(roots: &[[Vec<f64>; N]], set: usize) -> Self {
        let mean_of = |term: &dyn Fn(usize, f64) -> f64| -> Array1<f64> {
            let mut sums = Array1::<f64>::zeros(roots[0][set].len());
            let mut counts = sums.clone();
            for (at, &x) in roots.iter().flat_map(|sets| sets[set].iter().enumerate()) {
                if x.is_finite() {
                    sums[at] += term(at, x);
                    counts[at] += 1.0;
                }
            }
            sums / counts
        };
        let means = mean_of(&|_, x| x);
        Self { deviations: mean_of(&|at: usize, x: f64| f64::powi(x - means[at], 2)).sqrt(), means }
    }

    /// A statistic that no permutation changes is no evidence, and gets the least score.
    fn scores(&self, roots: &[f64]) -> impl Iterator<Item = f64> {
        roots.iter().zip(&self.means).zip(&self.deviations).map(|((x, mean), deviation)| {
            let varies = *deviation > EQUAL_STATISTICS * (1.0 + mean);
            if varies { (x - mean) / deviation } else { f64::NEG_INFINITY }
        })
    }

    /// NaN reaches any score, and so cannot make a p-value small.
    fn largest(&self, roots: &[f64]) -> f64 {
        let scores = self.scores(roots).map(|z| if z.is_nan() { f64::INFINITY } else { z });
        scores.fold(f64::NEG_INFINITY, f64::max)
    }
}

impl Scores {
    /// Joins sets of scores along an `axis`, so that they are judged as one family.
    pub fn joined(axis: Axis, sets: &[&Self]) -> Self {
        let observed = Vec::from_iter(sets.iter().map(|set| set.observed.view()));
        let largest =
            |at: usize| sets.iter().fold(f64::NEG_INFINITY, |most, set| set.largest[at].max(most));
        Self {
            observed: concatenate(axis, &observed).expect("the sets agree along the other axis"),
            largest: (0..sets[0].largest.len()).map(largest).collect(),
        }
    }

    /// For each observed score, the share of labellings whose largest score reaches it (Westfall and Young, 1993).
    pub fn p_values(&self) -> Array2<f64> {
        let mut sorted = self.largest.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        self.observed.mapv(|score| {
            let below = sorted.partition_point(|&largest| largest < score - EQUAL_STATISTICS);
            (sorted.len() - below) as f64 / sorted.len() as f64
        })
    }

    /// The observed scores of one group or pair.
    pub fn of_column(&self, column: usize) -> ArrayView1<'_, f64> {
        self.observed.slice(s![.., column])
    }
}
