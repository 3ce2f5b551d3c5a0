//! The memory that folds, resamples and the design of permutations need beside that of a plain fit, in numbers of 8 bytes.

use mcca_core::limits::MemoryLimit;

use crate::method::Method;
use crate::source::Source;

/// Each subject's share of the variance is summed along this many leading directions of each basis.
pub const SCREENED_DIRECTIONS: usize = 12;

/// What is kept of each sample: its subject, in the order of the input and again by group, and its cell.
const NUMBERS_PER_SAMPLE: f64 = 2.0;

/// What the strata keep of each subject, and what each refit needs for its fold or half.
const NUMBERS_PER_SUBJECT: f64 = 2.0;

/// The copies of a refit's arrays that all threads share: the whole fit's, the running sums and counts,
/// and the errors.
const SHARED_COPIES: f64 = 5.0;

/// The copies that one thread holds: those of its refit, and the results that wait to be collected.
const COPIES_PER_THREAD: f64 = 8.0;

#[derive(Clone, Copy)]
pub(crate) struct RefitMemory {
    shared: f64,
    pub each_thread: f64,
}

impl RefitMemory {
    /// What refits of `source` by `method` need at these `ranks`.
    pub fn new(method: Method, source: &Source, ranks: &[usize]) -> Self {
        let groups = source.names().len() as f64;
        let mut arrays = 0.0;
        for (size, &rank) in method.sizes(source.shape()).into_iter().zip(ranks) {
            let latent = if method == Method::Mcca { groups * rank as f64 } else { 0.0 };
            arrays += (size as f64 + groups + latent) * rank as f64;
        }
        let samples = source.counts().iter().sum::<usize>() as f64;
        let subjects = source.subject_count() as f64;
        let screened: usize = match source.subjects {
            Some(_) => ranks.iter().map(|&rank| rank.min(SCREENED_DIRECTIONS)).sum(),
            None => 0,
        };
        let design =
            NUMBERS_PER_SAMPLE * samples + (NUMBERS_PER_SUBJECT + screened as f64) * subjects;
        Self {
            shared: design + SHARED_COPIES * arrays,
            each_thread: NUMBERS_PER_SUBJECT * subjects + COPIES_PER_THREAD * arrays,
        }
    }

    /// Checks that there is room for the work on one thread.
    pub fn check(&self, memory: MemoryLimit) -> mcca_core::Result<()> {
        memory.check("validating this fit by its subjects", self.shared + self.each_thread)
    }
}
