//! The crate's error type, and two helpers that turn a condition into an error.

use crate::maxima::{MAX_MODE_SIZE, MAX_ORDER};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why data or settings were refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No group was given.
    #[error("there are no samples")]
    NoSamples,

    /// The group of this name has no samples.
    #[error("group {0:?} has no samples")]
    EmptyGroup(String),

    /// This name was given to two groups.
    #[error("two groups are named {0:?}")]
    DuplicateGroup(String),

    /// Samples or cores have another shape than the rest.
    #[error("group {group:?} holds samples of shape {found:?}, but {expected:?} is needed")]
    #[non_exhaustive]
    Shape {
        /// The group's name.
        group: String,
        /// The shape that one sample must have.
        expected: Vec<usize>,
        /// The shape that it has.
        found: Vec<usize>,
    },

    /// A sample of this shape has no modes, an empty mode, or too many modes.
    #[error(
        "a sample of shape {0:?} cannot be used: it needs 1 to {max} modes, none of them empty; \
         reshape the array to (samples, mode 1, mode 2, ...)",
        max = MAX_ORDER
    )]
    Order(Vec<usize>),

    /// A mode has this size, which is above [`MAX_MODE_SIZE`](crate::limits::MAX_MODE_SIZE).
    #[error(
        "a mode of size {0} is above the limit of {max}; reshape it into several modes, resize \
         the samples, or use PCA or CCA",
        max = MAX_MODE_SIZE
    )]
    ModeSize(usize),

    /// The ranks do not suit the samples.
    #[error("ranks {ranks:?} are not allowed: give {}", allowed_ranks(.sizes))]
    #[non_exhaustive]
    Ranks {
        /// The ranks that were asked for.
        ranks: Vec<usize>,
        /// The size of each mode, which is its largest rank.
        sizes: Vec<usize>,
    },

    /// A setting is out of its range.
    #[error("{name} must be {allowed}")]
    #[non_exhaustive]
    Setting {
        /// The setting.
        name: &'static str,
        /// The values that it may take.
        allowed: &'static str,
    },

    /// A sample holds NaN or infinity.
    #[error("group {group:?}, sample {sample} (counting from 0) holds NaN or infinity")]
    #[non_exhaustive]
    NonFinite {
        /// The group's name.
        group: String,
        /// The sample's place in its group or batch, from 0.
        sample: usize,
    },

    /// There is nothing to find a basis for.
    #[error(
        "the data has no variance: every sample equals the mean that it is centred on, or is \
         within 1e-140 of it"
    )]
    /// The data has no variance, so there is nothing to find a basis for.
    NoVariance,

    /// All samples are zero, so the reconstruction error rate (RER) would divide by zero.
    #[error("the samples are all zeros, so their RER is not defined")]
    AllZeros,

    /// Squares of the values overflow.
    #[error("the values are too large to square; scale the data to below 1e140")]
    Overflow,

    /// The work would pass the memory limit, or the system has too little.
    #[error(
        "{work} would take {:.3} GB of memory, more than {limit}; use fewer or smaller samples, \
         groups or ranks, or another method: MCCA and MPCA suit samples of several modes, and PCA \
         and CCA few long ones",
        .bytes / 1e9
    )]
    #[non_exhaustive]
    Memory {
        /// What the memory is for.
        work: String,
        /// About how much it takes.
        bytes: f64,
        /// The limit that it passes, in words.
        limit: String,
    },

    /// The parts of a model or of statistics do not fit together, for this reason.
    #[error("{0}")]
    Inconsistent(String),

    /// An eigendecomposition did not converge.
    #[error("an eigendecomposition did not converge")]
    Eigen,

    /// The callback of a [`Control`](crate::Control) asked for the work to end.
    #[error("the work was cancelled")]
    Cancelled,
}

impl From<mcca_linalg::NoConvergence> for Error {
    fn from(_: mcca_linalg::NoConvergence) -> Self {
        Self::Eigen
    }
}

fn allowed_ranks(sizes: &[usize]) -> String {
    let ranges: Vec<_> = sizes.iter().map(|size| format!("1 to {size}")).collect();
    match sizes.len() {
        1 => format!("1 rank, from {}", ranges[0]),
        count => format!("{count} ranks, one a mode, from {}", ranges.join(" and ")),
    }
}

/// Fails with [`Error::Setting`] unless `valid`. The message reads "`name` must be `allowed`".
pub(crate) fn setting(valid: bool, name: &'static str, allowed: &'static str) -> Result<()> {
    valid.then_some(()).ok_or(Error::Setting { name, allowed })
}

/// Fails with [`Error::Inconsistent`] for `reason` unless `valid`.
pub(crate) fn consistent(valid: bool, reason: &str) -> Result<()> {
    valid.then_some(()).ok_or_else(|| Error::Inconsistent(reason.into()))
}
