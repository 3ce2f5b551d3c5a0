//! The pass that takes each value's count, mean and variance over the samples that have it, and counts
//! the gaps.

use std::collections::{BTreeMap, BTreeSet};

use mcca_core::checks::beyond_rounding;
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Centring, Control, Means};
use ndarray::{Array1, Array2, ArrayD};
use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::always_missing::AlwaysMissing;
use crate::error::Result;
use crate::stream::Stream;

/// The result of a batch is reckoned to hold the sums of up to this many groups.
const GROUPS_PER_BATCH: usize = 8;

/// The sums of one value over some samples. They are taken about the first value that was seen, so
/// that an offset costs no digits.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct ValueSums {
    count: f64,
    origin: f64,
    sum: f64,
    squares: f64,
}

/// How many numbers [`ValueSums`] holds.
const NUMBERS_PER_VALUE: usize = size_of::<ValueSums>() / size_of::<f64>();

impl ValueSums {
    fn add(&mut self, value: f64) {
        if self.count == 0.0 {
            self.origin = value;
        }
        let distance = value - self.origin;
        self.count += 1.0;
        self.sum += distance;
        self.squares += distance * distance;
    }

    fn merge(&mut self, other: &Self) {
        if self.count == 0.0 {
            self.origin = other.origin;
        }
        let shift = if other.count > 0.0 { other.origin - self.origin } else { 0.0 };
        self.squares += other.squares + shift * (2.0 * other.sum + other.count * shift);
        self.sum += other.sum + other.count * shift;
        self.count += other.count;
    }

    /// The mean, or 0 if the value was never observed.
    fn mean(&self) -> f64 {
        self.origin + self.sum / self.count.max(1.0)
    }

    /// The sum of the squared deviations from the mean, or zero if those are only its rounding.
    fn squared_deviations(&self) -> f64 {
        if !self.squares.is_finite() {
            return f64::INFINITY;
        }
        let squares = self.squares - self.sum * (self.sum / self.count.max(1.0));
        beyond_rounding(squares, self.count, self.mean())
    }
}

/// Takes the [`ObservedMoments`].
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Observe {
    pub centring: Centring,
    /// Whether NaN is a missing value. Otherwise it is an error.
    pub allows_gaps: bool,
}

impl Observe {
    /// About the bytes of the result for this number of `groups` of samples of `width` values.
    pub fn bytes(&self, groups: usize, width: usize) -> f64 {
        let means = if self.centring == Centring::Group { groups } else { 1 };
        size_of::<ValueSums>() as f64 * means as f64 * width as f64
    }

    fn of_batch(&self, batch: &Batch, width: usize) -> mcca_core::Result<ObservedMoments> {
        let mut moments = ObservedMoments::new(self.centring);
        batch.for_each_run(|run| {
            if !self.allows_gaps {
                run.check(run.values)?;
            } else if run.values.iter().fold(false, |found, x| found | x.is_infinite()) {
                return Err(mcca_core::Error::Overflow);
            }
            let key = if self.centring == Centring::Group { run.name } else { "" };
            let sums =
                moments.sums.entry(key.into()).or_insert_with(|| vec![ValueSums::default(); width]);
            for sample in run.values.chunks_exact(width) {
                let mut gaps = width;
                for (sums, &value) in
                    sums.iter_mut().zip(sample).filter(|(_, value)| !value.is_nan())
                {
                    sums.add(value);
                    gaps -= 1;
                }
                moments.missing.blank_samples += usize::from(gaps == width);
                if gaps > 0 {
                    *moments.missing.by_group.entry(run.name.into()).or_default() += gaps;
                }
            }
            Ok(())
        })?;
        Ok(moments)
    }
}

impl Pass for Observe {
    type Output = ObservedMoments;

    fn run(&self, samples: &Stream, control: &Control) -> Result<ObservedMoments> {
        let means = if self.centring == Centring::Group { samples.names().len() } else { 1 };
        let width = samples.width();
        let numbers = (NUMBERS_PER_VALUE + 1) as f64 * means as f64 * width as f64;
        control.memory().check("the means and variances", numbers)?;
        let result = NUMBERS_PER_VALUE * width * means.min(GROUPS_PER_BATCH);
        let mut total = ObservedMoments::new(self.centring);
        pass::run(
            samples,
            control,
            result,
            |batch| self.of_batch(batch, width),
            |more| {
                total.merge(more);
                Ok(())
            },
        )?;
        Ok(total)
    }
}

/// How many values of some samples are missing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct GapCounts {
    /// The number of missing values in each group that has any.
    pub by_group: BTreeMap<String, usize>,
    /// The number of samples without any value.
    pub blank_samples: usize,
    /// The groups that never have some value which other groups have, under group centring.
    pub groups_lacking_values: Vec<String>,
}

impl GapCounts {
    /// The number of missing values in all groups.
    pub fn total(&self) -> usize {
        self.by_group.values().sum()
    }
}

/// Each value's count, mean and variance over the samples in which it was observed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ObservedMoments {
    centring: Centring,
    /// The sums of each value, by the name of the group. Under global centring all samples stand
    /// under the empty name.
    sums: BTreeMap<String, Vec<ValueSums>>,
    /// All missing values, with those that no sample has.
    missing: GapCounts,
}

impl ObservedMoments {
    fn new(centring: Centring) -> Self {
        Self { centring, sums: BTreeMap::new(), missing: GapCounts::default() }
    }

    /// Adds the moments of further samples.
    pub fn merge(&mut self, other: Self) {
        self.missing.blank_samples += other.missing.blank_samples;
        for (name, more) in other.missing.by_group {
            *self.missing.by_group.entry(name).or_default() += more;
        }
        for (name, more) in other.sums {
            let sums =
                self.sums.entry(name).or_insert_with(|| vec![ValueSums::default(); more.len()]);
            merge_each(sums, &more);
        }
    }

    /// The bytes that the moments hold.
    pub fn bytes(&self) -> usize {
        self.sums.values().map(|sums| size_of_val(&**sums)).sum()
    }

    /// For each value of a sample, the number of samples that have it.
    pub fn counts(&self) -> Array1<f64> {
        self.sum_over_groups(|sums| sums.count)
    }

    /// For groups of these `names` and `counts`, the share of each group's samples that lack each value,
    /// `(G, P)`. Under global centring, all samples are one group.
    pub fn gap_shares(&self, names: &[String], counts: &[usize]) -> Array2<f64> {
        let (names, counts) = self.groups_with_means(names, counts);
        let groups: Vec<_> = names.iter().map(|name| &self.sums[name]).collect();
        let share = |(g, at): (usize, usize)| 1.0 - groups[g][at].count / counts[g] as f64;
        Array2::from_shape_fn((groups.len(), groups[0].len()), share)
    }

    /// For each value of a sample, the number of samples that have it, less that of their means.
    pub fn freedom(&self) -> Array1<f64> {
        self.sum_over_groups(|sums| (sums.count - 1.0).max(0.0))
    }

    /// The values that no sample has.
    pub fn always_missing(&self) -> AlwaysMissing {
        AlwaysMissing::where_true(self.counts().iter().map(|&count| count == 0.0))
    }

    /// The gaps of groups of these `names` and `counts`. A value that no sample has is no gap.
    pub fn gaps(&self, names: &[String], counts: &[usize]) -> GapCounts {
        let always_missing = self.always_missing();
        let mut gaps = self.missing.clone();
        for (name, count) in names.iter().zip(counts) {
            if let Some(missing) = gaps.by_group.get_mut(name) {
                *missing -= count * always_missing.count();
            }
        }
        let lacks_values = |sums: &[ValueSums]| {
            sums.iter().filter(|sums| sums.count == 0.0).count() > always_missing.count()
        };
        let lacking = self.sums.iter().filter(|(_, sums)| lacks_values(sums));
        GapCounts { groups_lacking_values: lacking.map(|(name, _)| name.clone()).collect(), ..gaps }
    }

    /// For each value of a sample, the sum of its squared deviations from the means in use.
    pub fn squared_deviations(&self) -> Array1<f64> {
        self.sum_over_groups(ValueSums::squared_deviations)
    }

    fn sum_over_groups(&self, term: fn(&ValueSums) -> f64) -> Array1<f64> {
        let groups = self.sums.values().map(|sums| sums.iter().map(term).collect::<Array1<_>>());
        groups.reduce(|total, more| total + more).unwrap_or_default()
    }

    /// The names and the counts of the groups that have a mean of their own.
    fn groups_with_means(&self, names: &[String], counts: &[usize]) -> (Vec<String>, Vec<usize>) {
        match self.centring {
            Centring::Group => (names.to_vec(), counts.to_vec()),
            _ => (vec![String::new()], vec![counts.iter().sum()]),
        }
    }

    /// The groups in which no value varies by more than its rounding.
    pub fn constant_groups(&self) -> BTreeSet<String> {
        let is_constant =
            |sums: &[ValueSums]| sums.iter().all(|sums| sums.squared_deviations() == 0.0);
        self.sums
            .iter()
            .filter(|(_, sums)| is_constant(sums))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// The means in use of groups of these `names` and `counts`, whose samples have this `shape`.
    /// Where a group never has a value, it gets the mean of all groups, and where none has, zero.
    pub fn means(&self, names: &[String], counts: &[usize], shape: &[usize]) -> Result<Means> {
        let (names, counts) = self.groups_with_means(names, counts);
        let mut pooled = vec![ValueSums::default(); shape.iter().product()];
        for sums in self.sums.values() {
            merge_each(&mut pooled, sums);
        }
        let pairs = names.iter().flat_map(|name| self.sums[name].iter().zip(&pooled));
        let values =
            pairs.map(|(own, pooled)| if own.count > 0.0 { own.mean() } else { pooled.mean() });
        let values = ArrayD::from_shape_vec([&[names.len()], shape].concat(), values.collect());
        Ok(Means::new(names, counts, values.expect("one mean a value"), self.centring)?)
    }
}

fn merge_each(sums: &mut [ValueSums], more: &[ValueSums]) {
    for (sums, more) in sums.iter_mut().zip(more) {
        sums.merge(more);
    }
}
