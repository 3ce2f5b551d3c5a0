//! All that MCCA needs to know of the data: each group's size, mean and mode covariances.

mod cell_sums;
mod compact;
mod given;
mod one_mode;
mod pooling;

use std::collections::HashMap;
use std::sync::OnceLock;

use mcca_linalg::{chunk_samples, rearranged};
use ndarray::{Array2, Array3, ArrayD, ArrayRef, Dimension};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::cell_sums::CellSums;
use crate::checks::check_samples;
use crate::control::Control;
use crate::error::{Error, Result, consistent};
use crate::groups::Groups;
use crate::limits::{Footprint, MemoryLimit, check_mode_sizes};
use crate::means::{Centring, Means};
use crate::mode::{Measures, Mode, Weights, group_errors, objective};
use crate::moments::Moments;
use crate::pass::{self, Samples};
use crate::projection::check_bases;

/// A batch may hold samples of several groups. Its result is reckoned to hold the moments of up to
/// this many groups.
const GROUPS_PER_BATCH: usize = 8;

/// Fewer groups are reckoned with where their moments would have more values than this.
const LARGE_RESULT: usize = 1 << 22;

/// Each group's size, mean and mode covariances (equation 3.2).
///
/// Their size does not depend on the number of samples. Compute them once and fit them at any
/// rank with [`Mcca::fit_statistics`](crate::Mcca::fit_statistics).
///
/// ```
/// use mcca_core::{Mcca, Statistics, ndarray::Array3};
///
/// let mut statistics = Statistics::new([8, 6])?;
/// for step in 0..10 {
///     let batch = Array3::from_shape_fn((5, 8, 6), |(n, i, j)| ((step + n * i + j) as f64).cos());
///     statistics.update(if step < 4 { "early" } else { "late" }, &batch)?;
/// }
/// let fit = Mcca::new([3, 2]).fit_statistics(&statistics)?;
/// assert_eq!(fit.projection.means().counts(), [20, 30]);
/// # Ok::<(), mcca_core::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Statistics {
    shape: Vec<usize>,
    names: Vec<String>,
    indices: HashMap<String, usize>,
    moments: Vec<Moments>,
    memory: MemoryLimit,
    /// The memory that the moments take. It is kept up to date, so that a merge need not visit every group.
    footprint: Footprint,
    /// What every fit derives from the moments. Cleared when they change.
    #[serde(skip)]
    derived: OnceLock<Result<(Means, Vec<Measures>)>>,
}

impl Statistics {
    /// Statistics of no samples yet, for samples of shape `(P_1, ..., P_M)`.
    pub fn new(shape: impl Into<Vec<usize>>) -> Result<Self> {
        let shape = shape.into();
        let memory = MemoryLimit::default();
        memory.check_covariances(&shape, 1)?;
        Ok(Self::assemble(shape, Vec::new(), Vec::new(), memory))
    }

    /// The statistics of data in memory.
    pub fn from_groups(groups: &Groups) -> Result<Self> {
        Self::from_samples(groups, &Control::default())
    }

    /// The statistics of any samples, in one pass. They keep the memory limit of `control`.
    pub fn from_samples<S>(samples: &S, control: &Control) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        check_mode_sizes(samples.shape())?;
        Self::accumulate(samples, samples.shape(), control)
    }

    /// The statistics of samples flattened to one mode, which may be of any size, in one pass.
    pub fn from_flattened<S>(samples: &S, control: &Control) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        Self::accumulate(samples, &[control.memory().check_shape(samples.shape())?], control)
    }

    /// Adds a batch `(n, P_1, ..., P_M)` to `group`, which may be new. An error changes nothing.
    pub fn update<D: Dimension>(&mut self, group: &str, batch: &ArrayRef<f64, D>) -> Result<()> {
        check_samples(group, batch.shape(), &self.shape)?;
        let seen = self.indices.get(group).map(|&g| self.moments[g].mean.count);
        if seen.is_none() {
            self.memory.check_covariances(&self.shape, self.names.len() + 1)?;
        }
        if batch.is_empty() {
            return Ok(());
        }
        let batch = Groups::new([(group, batch.view())])?;
        let control = Control::default().memory_limit(self.memory);
        let more = Self::accumulate(&batch, &self.shape, &control).map_err(|mut error| {
            if let Error::NonFinite { sample, .. } = &mut error {
                *sample += seen.unwrap_or(0);
            }
            error
        })?;
        self.add(more.names, more.moments);
        Ok(())
    }

    /// Adds the statistics of other samples. Groups of one name become one group, and new names
    /// go last. An error changes nothing.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.absorb(other.clone())
    }

    /// Adds the statistics of other samples as [`merge`](Self::merge) does, but without copying them.
    pub fn absorb(&mut self, other: Self) -> Result<()> {
        self.check_merge(&other)?;
        self.add(other.names, other.moments);
        Ok(())
    }

    /// Puts the groups in the order of `key`. Order breaks ties in the QP start, and assigns the
    /// weights of the random one.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&str) -> K) {
        let mut groups: Vec<_> = self.names.drain(..).zip(self.moments.drain(..)).collect();
        groups.sort_by_key(|(name, _)| key(name));
        let (names, moments) = groups.into_iter().unzip();
        *self = Self::assemble(self.shape.clone(), names, moments, self.memory);
    }

    /// Makes these the statistics of one-mode samples whose value j is the old value `order[j]`.
    pub fn reorder_values(&mut self, order: &[usize]) -> Result<()> {
        consistent(
            self.shape.len() == 1,
            "only samples of one mode can have their values put in another order",
        )?;
        self.rearrange(&[(0, order.into())])
    }

    /// Makes these the statistics of samples whose mode k is the old mode `modes[k].0`, with the
    /// places `modes[k].1` of that.
    #[doc(hidden)]
    pub fn rearrange(&mut self, modes: &[(usize, Vec<usize>)]) -> Result<()> {
        let permutes = |mut order: Vec<usize>, size| {
            order.sort_unstable();
            order.into_iter().eq(0..size)
        };
        let valid = permutes(modes.iter().map(|mode| mode.0).collect(), self.shape.len())
            && modes.iter().all(|(k, places)| permutes(places.clone(), self.shape[*k]));
        consistent(valid, "the new order must take each mode and each place once")?;
        self.derived.take();
        let order = rearranged(&self.shape, modes);
        for moments in &mut self.moments {
            for values in [&mut moments.mean.values, &mut moments.mean.remainder] {
                *values = order.iter().filter_map(|&j| values.get(j).copied()).collect();
            }
            moments.scatters = modes.iter().map(|(k, _)| moments.scatters[*k].clone()).collect();
            moments
                .scatters
                .iter_mut()
                .zip(modes)
                .for_each(|(scatter, (_, places))| scatter.permute(places));
        }
        self.shape = modes.iter().map(|(_, places)| places.len()).collect();
        Ok(())
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The G names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> Vec<usize> {
        self.moments.iter().map(|moments| moments.mean.count).collect()
    }

    /// For each group, whether some value differs between its samples by more than its rounding.
    pub fn varies(&self) -> impl Iterator<Item = bool> {
        self.moments.iter().map(|moments| moments.mean.varies)
    }

    /// Restores what [`varies`](Self::varies) gave, which the covariances of several modes cannot tell.
    #[must_use]
    pub fn with_varying(mut self, varies: impl IntoIterator<Item = bool>) -> Self {
        self.derived.take();
        self.moments
            .iter_mut()
            .zip(varies)
            .for_each(|(moments, varies)| moments.mean.varies = varies);
        self
    }

    /// The groups' names, sizes and means. Fails if there are no samples.
    pub fn means(&self) -> Result<Means> {
        if self.names.is_empty() {
            return Err(Error::NoSamples);
        }
        let width = self.moments[0].mean.values.len();
        let mut values = vec![0.0; self.moments.len() * width];
        let groups =
            values.par_chunks_mut(width).zip(&self.moments).with_min_len(chunk_samples(width));
        groups.for_each(|(out, moments)| out.copy_from_slice(&moments.mean.values));
        let shape = [&[self.names.len()], self.shape()].concat();
        let values = ArrayD::from_shape_vec(shape, values).expect("one mean a group");
        Means::new(self.names.clone(), self.counts(), values, Centring::Group)
    }

    /// Checks that the covariances are within the limits as whole matrices. A small group's are
    /// held as short factors, which may be far smaller.
    pub fn check_covariances(&self) -> Result<()> {
        self.memory.check_covariances(&self.shape, self.names.len())
    }

    /// For each mode k, every group's covariance S(g,k) of equation 3.2, `(G, P_k, P_k)`.
    pub fn covariances(&self) -> Result<Vec<Array3<f64>>> {
        self.check_covariances()?;
        let stack = |(k, &size): (usize, &usize)| {
            let mut stack = Array3::zeros((self.names.len(), size, size));
            for (mut out, covariance) in stack.outer_iter_mut().zip(self.mode_covariances(k)) {
                out.assign(&covariance?);
            }
            Ok(stack)
        };
        self.shape.iter().enumerate().map(stack).collect()
    }

    /// The covariances S(g,k) of mode `k`, one group at a time, each `(P_k, P_k)`.
    pub fn mode_covariances(&self, k: usize) -> impl Iterator<Item = Result<Array2<f64>>> {
        self.moments.iter().map(move |moments| {
            let covariance = moments.covariance(k);
            covariance.diag().sum().is_finite().then_some(covariance).ok_or(Error::Overflow)
        })
    }

    /// For each group, a matrix Z of P_k columns and at most as many rows whose Z'Z is S(g,k).
    pub fn factors(&self, k: usize) -> Vec<Array2<f64>> {
        let factor = |moments: &Moments| &moments.scatters[k].factor() / moments.fibres(k).sqrt();
        self.moments.par_iter().map(factor).collect()
    }

    /// The covariance error of any orthonormal bases `(P_k, R_k)`: the share of the groups'
    /// squared Kronecker covariances that they miss, from 0 to 1. This is what MCCA minimises.
    pub fn covariance_error(&self, bases: &[Array2<f64>]) -> Result<f64> {
        let modes = self.modes(Weights::Paper)?;
        Ok(1.0 - objective(&modes, &self.kept(&modes, bases)?))
    }

    /// The covariance error of each group alone in these bases. It is None for a group without variance.
    pub fn group_covariance_errors(&self, bases: &[Array2<f64>]) -> Result<Vec<Option<f64>>> {
        let modes = self.modes(Weights::Paper)?;
        Ok(group_errors(&modes, &self.kept(&modes, bases)?))
    }

    /// For each mode, the squared norm of each group's covariance that its basis keeps.
    fn kept(&self, modes: &[Mode], bases: &[Array2<f64>]) -> Result<Vec<ndarray::Array1<f64>>> {
        check_bases(bases, &self.shape)?;
        Ok(modes.iter().zip(bases).map(|(mode, basis)| mode.kept(basis.t())).collect())
    }

    /// For each group, the leading eigenvectors of its own covariances: for each mode, at most
    /// `ranks[k]` rows.
    #[doc(hidden)]
    pub fn own_directions(&self, ranks: &[usize]) -> Result<Vec<Vec<Array2<f64>>>> {
        let of_group = |moments: &Moments| {
            let modes = moments.scatters.iter().zip(ranks);
            modes.map(|(scatter, &rank)| Ok(scatter.leading(rank)?.vectors)).collect()
        };
        self.moments.par_iter().map(of_group).collect()
    }

    /// The groups' means, without a copy, since every fit of these statistics has the same.
    pub(crate) fn shared_means(&self) -> Result<Means> {
        Ok(self.derived()?.0.clone())
    }

    /// Each mode's covariances, as the solver sees them.
    pub(crate) fn modes(&self, weights: Weights) -> Result<Vec<Mode<'_>>> {
        let mode = |(k, measures)| Mode::new(&self.moments, k, measures, weights);
        Ok(self.derived()?.1.iter().enumerate().map(mode).collect())
    }

    /// The means and each mode's norms, which are computed when the first fit needs them.
    fn derived(&self) -> Result<&(Means, Vec<Measures>)> {
        let measures = || (0..self.shape.len()).map(|k| Measures::new(&self.moments, k)).collect();
        let derive = || {
            let (means, measures): (_, Result<_>) = rayon::join(|| self.means(), measures);
            Ok((means?, measures?))
        };
        // `get_or_init` would block, and a thread that waits inside it may steal a fit that calls it.
        if self.derived.get().is_none() {
            let _ = self.derived.set(derive());
        }
        self.derived.get().expect("it was set").as_ref().map_err(Clone::clone)
    }

    fn assemble(
        shape: Vec<usize>,
        names: Vec<String>,
        moments: Vec<Moments>,
        memory: MemoryLimit,
    ) -> Self {
        let indices = names.iter().cloned().zip(0..).collect();
        let footprint = Footprint::of(&shape, moments.iter().map(|moments| moments.mean.count));
        Self { shape, names, indices, moments, memory, footprint, derived: OnceLock::new() }
    }

    /// Takes the statistics of `samples` in one pass, with each sample read as if it had this `shape`.
    fn accumulate<S>(
        samples: &S,
        shape: &[usize],
        control: &Control,
    ) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        Self::accumulate_interleaved(samples, shape, 1, control)
    }

    /// As [`accumulate`](Self::accumulate), where at least this number of `groups` is expected in every batch.
    fn accumulate_interleaved<S>(
        samples: &S,
        shape: &[usize],
        groups: usize,
        control: &Control,
    ) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let counts = samples.counts();
        let width: usize = shape.iter().product();
        control.memory().check_moments(shape, &counts)?;
        control.memory().check("the means", 2.0 * counts.len() as f64 * width as f64)?;
        let scatters: usize = shape.iter().map(|&size| size.saturating_pow(2)).sum();
        let largest = counts.iter().max().map_or(0, |&count| count.saturating_mul(width));
        let each = width + scatters.min(largest);
        let result =
            each * (LARGE_RESULT / each).clamp(1, GROUPS_PER_BATCH).max(groups).min(counts.len());

        let mut moments = vec![Moments::default(); counts.len()];
        let merge = |more| {
            merge_groups(&mut moments, more, shape);
            Ok(())
        };
        pass::run(samples, control, result, |batch| Moments::of(batch, shape, &counts), merge)?;
        moments.par_iter_mut().for_each(|all| all.scatters.iter_mut().for_each(|s| s.shrink()));
        if let Some(g) = moments.iter().position(|moments| moments.mean.count == 0) {
            return Err(Error::EmptyGroup(samples.names()[g].clone()).into());
        }
        Ok(Self::assemble(shape.into(), samples.names().into(), moments, control.memory()))
    }

    fn check_merge(&self, other: &Self) -> Result<()> {
        if let Some(name) = other.names.first() {
            check_samples(name, &[&[0], other.shape()].concat(), &self.shape)?;
        }
        let footprint = self.footprint_with(&other.names, &other.moments);
        self.memory.check_footprint(&self.shape, footprint)
    }

    /// The memory that the moments would take with `more` added to the groups of these `names`.
    fn footprint_with(&self, names: &[String], more: &[Moments]) -> Footprint {
        names.iter().zip(more).fold(self.footprint, |footprint, (name, more)| {
            let before = self.indices.get(name).map_or(0, |&g| self.moments[g].mean.count);
            footprint.grown(&self.shape, before, more.mean.count)
        })
    }

    fn add(&mut self, names: Vec<String>, moments: Vec<Moments>) {
        self.derived.take();
        self.footprint = self.footprint_with(&names, &moments);
        let index = |name: String| {
            *self.indices.entry(name).or_insert_with_key(|name| {
                self.names.push(name.clone());
                self.moments.push(Moments::default());
                self.names.len() - 1
            })
        };
        let more = names.into_iter().map(index).zip(moments).collect();
        merge_groups(&mut self.moments, more, &self.shape);
    }
}

/// Merges each of `more` into the group of its index. Groups that already have samples take work, and
/// are merged in parallel.
fn merge_groups(all: &mut [Moments], more: Vec<(usize, Moments)>, shape: &[usize]) {
    let mut pairs = Vec::new();
    for (g, more) in more {
        match all[g].mean.count {
            0 => all[g] = more,
            _ => pairs.push((g, std::mem::take(&mut all[g]), more)),
        }
    }
    // A thread's share should touch about this many values.
    let least = (1 << 18) / shape.iter().map(|&size| size.saturating_pow(2)).sum::<usize>();
    let merged = pairs.into_par_iter().with_min_len(least.max(1)).map(|(g, mut moments, more)| {
        moments.merge(more, shape);
        (g, moments)
    });
    for (g, moments) in merged.collect::<Vec<_>>() {
        all[g] = moments;
    }
}
