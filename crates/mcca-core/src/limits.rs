//! The limits on order, mode size and memory. Work beyond them is refused before it allocates.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, setting};
pub use crate::maxima::{MAX_MODE_SIZE, MAX_ORDER};

/// The most memory that the work may take, in GB, unless a [`MemoryLimit`] or the environment
/// variable `MCCA_MAX_MEMORY_GB` says otherwise.
pub const DEFAULT_MEMORY_GB: f64 = 16.0;

const VARIABLE: &str = "MCCA_MAX_MEMORY_GB";

/// Fewer bytes than this are not worth asking the system for ahead of time.
const ALWAYS_GRANTED: f64 = 64e6;

/// The most memory that the work may take. The default is what `MCCA_MAX_MEMORY_GB` says, and
/// without that [`DEFAULT_MEMORY_GB`].
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct MemoryLimit(Option<f64>);

impl MemoryLimit {
    /// A limit of this many GB, whatever the environment says.
    pub fn gigabytes(gigabytes: f64) -> Self {
        Self(Some(gigabytes))
    }

    /// Checks that `values` numbers of 8 bytes are within the limit, and that the system will
    /// grant them. `work` names their use in the error. The count is a float so that it cannot wrap.
    pub fn check(self, work: &str, values: f64) -> Result<()> {
        let gigabytes = self.in_force();
        let name = if self.0.is_some() { "the memory limit" } else { VARIABLE };
        setting(gigabytes > 0.0, name, "a number above 0")?;
        let bytes = 8.0 * values;
        let limit = if bytes > gigabytes * 1e9 {
            format!("the limit of {gigabytes} GB (set {name} to change it)")
        } else if bytes > ALWAYS_GRANTED && !granted(bytes as usize) {
            "the system grants".into()
        } else {
            return Ok(());
        };
        Err(Error::Memory { work: work.into(), bytes, limit })
    }

    /// Runs `work`, of which each thread holds about `each` numbers, on no more threads than fit into
    /// half of the limit. The other half is for what the threads share.
    pub fn confine<T: Send>(self, each: f64, work: impl FnOnce() -> T + Send) -> T {
        let threads = ((0.5e9 * self.in_force() / (8.0 * each)) as usize).max(1);
        let smaller = (threads < rayon::current_num_threads())
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        match smaller {
            Some(Ok(pool)) => pool.install(work),
            _ => work(),
        }
    }

    /// In GB. NaN if the variable is no number.
    fn in_force(self) -> f64 {
        self.0.unwrap_or_else(|| match std::env::var(VARIABLE) {
            Ok(text) => text.trim().parse().unwrap_or(f64::NAN),
            Err(_) => DEFAULT_MEMORY_GB,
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
        let each = moments(shape, usize::MAX);
        self.check(COVARIANCES, (COPIES * groups as f64 + TEMPORARIES) * each)
    }

    /// The same for groups of these `counts`, whose covariances are short factors if they have few
    /// samples. The size of a mode is not checked.
    pub(crate) fn check_moments(self, shape: &[usize], counts: &[usize]) -> Result<()> {
        self.check_footprint(shape, Footprint::of(shape, counts.iter().copied()))
    }

    pub(crate) fn check_footprint(self, shape: &[usize], footprint: Footprint) -> Result<()> {
        self.check_shape(shape)?;
        let pooled = moments(shape, footprint.samples);
        self.check(COVARIANCES, COPIES * footprint.values + TEMPORARIES * pooled)
    }
}

/// The values that some groups' moments hold, and the samples that they sum up.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Footprint {
    pub values: f64,
    samples: usize,
}

impl Footprint {
    pub fn of(shape: &[usize], counts: impl Iterator<Item = usize>) -> Self {
        counts.fold(Self::default(), |footprint, count| footprint.grown(shape, 0, count))
    }

    /// After a group of `before` samples has got `more`.
    pub fn grown(self, shape: &[usize], before: usize, more: usize) -> Self {
        let freed = if before > 0 { moments(shape, before) } else { 0.0 };
        Self {
            values: self.values - freed + moments(shape, before.saturating_add(more)),
            samples: self.samples.saturating_add(more),
        }
    }
}

const COVARIANCES: &str = "the mode covariances";

/// The statistics themselves, and as much again for a fit's products.
const COPIES: f64 = 2.0;

/// The matrices of one mode that a pass or an eigensolver holds at once.
const TEMPORARIES: f64 = 4.0;

/// The values in the mean and the mode scatters of `count` samples.
fn moments(shape: &[usize], count: usize) -> f64 {
    let width: f64 = shape.iter().map(|&size| size as f64).product();
    let scatter = |&size: &usize| (size as f64).powi(2).min(count as f64 * width);
    width + shape.iter().map(scatter).sum::<f64>()
}

/// Reserves address space and gives it back, without touching a page. It goes past the allocator,
/// which may end the process when it fails.
fn granted(bytes: usize) -> bool {
    memmap2::MmapMut::map_anon(bytes).is_ok()
}

pub(crate) fn check_order(shape: &[usize]) -> Result<()> {
    let valid = (1..=MAX_ORDER).contains(&shape.len()) && !shape.contains(&0);
    valid.then_some(()).ok_or_else(|| Error::Order(shape.to_vec()))
}

pub(crate) fn check_mode_sizes(shape: &[usize]) -> Result<()> {
    shape
        .iter()
        .find(|&&size| size > MAX_MODE_SIZE)
        .map_or(Ok(()), |&size| Err(Error::ModeSize(size)))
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
