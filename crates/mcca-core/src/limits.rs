//! The limits on order, mode size and memory. Work beyond them is refused before it allocates.

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use crate::container::free_in_container;
use crate::error::{Error, Result, setting};
pub use crate::maxima::{MAX_MODE_SIZE, MAX_ORDER};

/// The most memory that the work may take, in GB, unless a [`MemoryLimit`] or the environment
/// variable `MCCA_MAX_MEMORY_GB` says otherwise.
pub const DEFAULT_MEMORY_GB: f64 = 16.0;

const LIMIT_VARIABLE: &str = "MCCA_MAX_MEMORY_GB";

/// An allocation of up to this many bytes is assumed to succeed, without asking the system first.
const ALWAYS_GRANTED: f64 = 64e6;

/// The most memory that the work may take. The default is what `MCCA_MAX_MEMORY_GB` says, and
/// without that [`DEFAULT_MEMORY_GB`], or what is free in the process's container if that is less.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct MemoryLimit(Option<f64>);

impl MemoryLimit {
    /// A limit of this many GB, whatever the environment says.
    pub fn gigabytes(gigabytes: f64) -> Self {
        Self(Some(gigabytes))
    }

    /// Checks that `values` numbers of 8 bytes are within the limit, and that the system will grant
    /// them. `work` names their use in the error. The count is a float so that it cannot wrap.
    pub fn check(self, work: &str, values: f64) -> Result<()> {
        let gigabytes = self.effective_gigabytes();
        let name = if self.0.is_some() { "the memory limit" } else { LIMIT_VARIABLE };
        setting(gigabytes > 0.0, name, "a number above 0")?;
        let bytes = 8.0 * values;
        let is_over = bytes > gigabytes * 1e9;
        let is_default = || self.0.is_none() && std::env::var(LIMIT_VARIABLE).is_err();
        let limit = if is_over && gigabytes < DEFAULT_MEMORY_GB && is_default() {
            format!(
                "the {gigabytes} GB that are free in this container or job (give it more memory, free some, or set {name} to try all the same)"
            )
        } else if is_over {
            format!("the limit of {gigabytes} GB (set {name} to change it)")
        } else if bytes > ALWAYS_GRANTED && !system_grants(bytes as usize) {
            "the system grants".into()
        } else {
            return Ok(());
        };
        Err(Error::Memory { work: work.into(), bytes, limit })
    }

    /// Runs `work`, of which each thread holds about `each` numbers, on no more threads than fit
    /// into half of the limit. The other half is for what the threads share.
    pub fn confine<T: Send>(self, each: f64, work: impl FnOnce() -> T + Send) -> T {
        let Some(pool) = self.smaller_pool(each) else { return work() };
        let mut result = None;
        install(&pool, Box::new(|| result = Some(work())));
        result.expect("the pool has run the work")
    }

    /// A pool of as many threads as have room for `each` values, if the current pool has more.
    fn smaller_pool(self, each: f64) -> Option<ThreadPool> {
        let threads = ((0.5e9 * self.effective_gigabytes() / (8.0 * each)) as usize).max(1);
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        if threads < rayon::current_num_threads() { builder.build().ok() } else { None }
    }

    /// The limit that applies, in GB. It is NaN if it comes from an environment variable that is
    /// not a number.
    fn effective_gigabytes(self) -> f64 {
        self.0.unwrap_or_else(|| match std::env::var(LIMIT_VARIABLE) {
            Ok(text) => text.trim().parse().unwrap_or(f64::NAN),
            Err(_) => {
                free_in_container().map_or(DEFAULT_MEMORY_GB, |limit| limit.min(DEFAULT_MEMORY_GB))
            }
        })
    }

    /// Checks the order of a sample of shape `(P_1, ..., P_M)`, and that a few such samples fit.
    /// Returns P, its number of values.
    pub fn check_shape(self, shape: &[usize]) -> Result<usize> {
        check_order(shape)?;
        let values: f64 = shape.iter().map(|&size| size as f64).product();
        self.check("working on one sample", 4.0 * values)?;
        Ok(values as usize)
    }

    /// Checks that `groups` sets of a mean and mode covariances are within the limits, however many
    /// samples of shape `(P_1, ..., P_M)` they sum up.
    pub fn check_covariances(self, shape: &[usize], groups: usize) -> Result<()> {
        self.check_shape(shape)?;
        check_mode_sizes(shape)?;
        let each = moment_values(shape, usize::MAX);
        self.check(COVARIANCES, (COPIES * groups as f64 + TEMPORARIES) * each)
    }

    /// Checks that the means and mode covariances of groups of `counts` samples fit into the limit.
    /// A group with few samples counts only as its low-rank factors. Mode sizes are not checked.
    #[doc(hidden)]
    pub fn check_moments(self, shape: &[usize], counts: &[usize]) -> Result<()> {
        self.check_footprint(shape, Footprint::of(shape, counts.iter().copied()))
    }

    /// Checks that statistics of the given `footprint`, and a fit's work on them, fit into the
    /// limit.
    pub(crate) fn check_footprint(self, shape: &[usize], footprint: Footprint) -> Result<()> {
        self.check_shape(shape)?;
        let pooled = moment_values(shape, footprint.samples);
        self.check(COVARIANCES, COPIES * footprint.values + TEMPORARIES * pooled)
    }
}

/// The size of some groups' means and mode scatters, as the memory limit counts it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Footprint {
    /// How many numbers the means and scatters hold.
    pub values: f64,
    /// How many samples the groups have in all.
    samples: usize,
}

impl Footprint {
    /// The footprint of groups of `counts` samples of `shape`.
    pub fn of(shape: &[usize], counts: impl Iterator<Item = usize>) -> Self {
        counts.fold(Self::default(), |footprint, count| footprint.grown(shape, 0, count))
    }

    /// The footprint after `more` samples are added to a group that had `before`.
    pub fn grown(self, shape: &[usize], before: usize, more: usize) -> Self {
        let freed = if before > 0 { moment_values(shape, before) } else { 0.0 };
        Self {
            values: self.values - freed + moment_values(shape, before.saturating_add(more)),
            samples: self.samples.saturating_add(more),
        }
    }
}

/// What a memory error calls the statistics.
const COVARIANCES: &str = "the mode covariances";

/// How many copies of the statistics are counted: one for themselves, one for a fit's products.
const COPIES: f64 = 2.0;

/// How many matrices of one mode a pass or an eigensolver holds at once.
const TEMPORARIES: f64 = 4.0;

/// How many numbers the mean and the mode scatters of `count` samples hold. Each scatter is stored
/// as its fibres or as a whole matrix, whichever is smaller.
fn moment_values(shape: &[usize], count: usize) -> f64 {
    let width: f64 = shape.iter().map(|&size| size as f64).product();
    let scatter = |&size: &usize| (size as f64).powi(2).min(count as f64 * width);
    width + shape.iter().map(scatter).sum::<f64>()
}

/// Whether the system grants `bytes` of memory. The test reserves address space and gives it back,
/// without touching a page. It bypasses the allocator, which may end the process when it fails.
fn system_grants(bytes: usize) -> bool {
    memmap2::MmapMut::map_anon(bytes).is_ok()
}

/// Checks that a sample of `shape` has 1 to [`MAX_ORDER`] modes, none of them empty.
pub(crate) fn check_order(shape: &[usize]) -> Result<()> {
    let valid = (1..=MAX_ORDER).contains(&shape.len()) && !shape.contains(&0);
    valid.then_some(()).ok_or_else(|| Error::Order(shape.to_vec()))
}

/// Checks that no mode of `shape` is larger than [`MAX_MODE_SIZE`].
pub(crate) fn check_mode_sizes(shape: &[usize]) -> Result<()> {
    match shape.iter().find(|&&size| size > MAX_MODE_SIZE) {
        Some(&size) => Err(Error::ModeSize(size)),
        None => Ok(()),
    }
}

/// [`MemoryLimit::check`] under the default limit.
pub fn check_memory(work: &str, values: f64) -> Result<()> {
    MemoryLimit::default().check(work, values)
}

/// [`MemoryLimit::check_shape`] under the default limit.
pub fn check_shape(shape: &[usize]) -> Result<usize> {
    MemoryLimit::default().check_shape(shape)
}

/// [`MemoryLimit::check_covariances`] under the default limit.
pub fn check_covariances(shape: &[usize], groups: usize) -> Result<()> {
    MemoryLimit::default().check_covariances(shape, groups)
}

/// Runs `work` on `pool`. It is boxed, so that rayon's code is compiled once and not for each caller.
fn install(pool: &ThreadPool, work: Box<dyn FnOnce() + Send + '_>) {
    pool.install(work);
}
