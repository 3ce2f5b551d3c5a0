//! A data set to sweep, whole and in halves.

use anyhow::Result;
use mcca::{Control, Projection, Source};

use crate::keys::{Dataset, SetId};

/// A data set, both whole and split within each group for a held-out test.
pub struct Set<'a> {
    pub id: SetId,
    pub all: Source<'a>,
    /// The first half of each group, rounded up, to which the held-out test fits.
    pub first_half: Source<'a>,
    /// The held-out samples, or `None` if the first halves leave none.
    pub rest: Option<Source<'a>>,
}

impl<'a> Set<'a> {
    pub fn new(dataset: Dataset, all: Source<'a>) -> Result<Self> {
        let counts = all.counts();
        let samples_per_group = counts.iter().all(|&count| count == counts[0]).then_some(counts[0]);
        Ok(Self {
            id: SetId { dataset, groups: counts.len(), samples_per_group },
            first_half: all.select(|_, count| 0..count.div_ceil(2))?,
            rest: all.select(|_, count| count.div_ceil(2)..count).ok(),
            all,
        })
    }

    pub fn shape(&self) -> &[usize] {
        self.all.shape()
    }

    /// The number of samples, N.
    pub fn len(&self) -> usize {
        self.all.counts().iter().sum()
    }

    /// The number of values in one sample, P.
    pub fn width(&self) -> usize {
        self.shape().iter().product()
    }
}

/// The reconstruction error rate of `projection` on `source`, from a pass over the samples.
pub fn rer(projection: &Projection, source: &Source) -> mcca::Result<f64> {
    Ok(projection.score(source.samples()?, &Control::default())?.rer()?)
}

/// Turns `result` into `None` if its error says that the samples have no variance or are all zero,
/// so that a held-out test cannot be made. Other errors are passed on.
pub fn if_possible<T>(result: mcca::Result<T>) -> mcca::Result<Option<T>> {
    use mcca_core::Error::{AllZeros, NoVariance};
    match result {
        Err(mcca::Error::Data { cause: NoVariance | AllZeros, .. }) => Ok(None),
        other => other.map(Some),
    }
}
