//! The values that a filler gives the gaps, kept so that later passes need not solve for them again.
//! A worker keeps those of its part in memory, and a local fit keeps them in a temporary file.

use std::ops::Range;
use std::sync::Arc;

use mcca_core::Control;
use mcca_core::pass::{self, Batch};
use mcca_files::{Spool, Tape};
use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::error::Result;
use crate::preprocessing::Filler;
use crate::stream::{Chunk, Stream};

/// The values of the gaps of some consecutive samples, in their order.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ImputedValues {
    /// For each sample, the index at which its values end.
    ends: Vec<usize>,
    values: Vec<f64>,
}

impl ImputedValues {
    /// Puts these values into the gaps of `samples`, which must be those that they were solved for.
    pub fn fill<'a>(&'a self, samples: &Stream<'a>) -> Stream<'a> {
        samples.mapped(&samples.shape, |chunk| {
            let start = if chunk.first == 0 {
                0
            } else {
                self.ends.get(chunk.first - 1).copied().unwrap_or(0)
            };
            put_into_gaps(chunk, self.values.iter().copied().skip(start));
            Ok(())
        })
    }

    /// The bytes that the values hold.
    pub fn bytes(&self) -> usize {
        8 * (self.ends.len() + self.values.len())
    }
}

/// Takes the [`ImputedValues`] that this filler gives.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Impute(pub Arc<Filler>);

impl Impute {
    /// Solves the gaps of all `samples` in one pass, and hands their values to `take` batch by batch.
    fn for_each_batch(
        &self,
        samples: &Stream,
        control: &Control,
        take: impl FnMut(ImputedValues) -> Result<()> + Send,
    ) -> Result<()> {
        let filler = self.0.clone();
        let only_gaps = samples.mapped(&samples.shape, move |chunk| {
            let given = chunk.values.clone();
            filler.fill_chunk(chunk)?;
            for (value, given) in chunk.values.iter_mut().zip(given) {
                if !given.is_nan() {
                    *value = f64::NAN;
                }
            }
            Ok(())
        });
        let gather = |batch: &Batch| {
            let mut imputed = ImputedValues::default();
            batch.for_each_run(|run| {
                for sample in run.values.chunks_exact(samples.width()) {
                    imputed.values.extend(sample.iter().filter(|x| !x.is_nan()));
                    imputed.ends.push(imputed.values.len());
                }
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(imputed)
        };
        // A batch is visited group by group, so only a single group keeps the order of the input.
        pass::run(&only_gaps.ungrouped(), control, 0, gather, take)
    }
}

impl Pass for Impute {
    type Output = ImputedValues;

    fn run(&self, samples: &Stream, control: &Control) -> Result<ImputedValues> {
        let mut all = ImputedValues::default();
        self.for_each_batch(samples, control, |more| {
            all.ends.extend(more.ends.iter().map(|end| all.values.len() + end));
            all.values.extend(more.values);
            Ok(())
        })?;
        Ok(all)
    }
}

/// The values of all gaps of some samples, in a temporary file. Cheap to clone.
#[derive(Clone)]
pub(crate) struct SpooledValues {
    values: Arc<Tape>,
    /// Entry n is the index at which the values of sample n start. One more entry ends the last sample.
    bounds: Arc<Tape>,
}

impl SpooledValues {
    /// Solves the gaps of `samples` in one pass. Returns None if there is no room for their values.
    pub fn new(samples: &Stream, impute: &Impute, control: &Control) -> Result<Option<Self>> {
        let spool = Spool::default();
        let mut values = Tape::new(&spool, control.memory());
        let mut bounds = Tape::new(&spool, control.memory());
        let mut written = bounds.push(&0u64.to_le_bytes());
        impute.for_each_batch(samples, control, |more| {
            let before = values.length() / 8;
            let ends: Vec<_> =
                more.ends.iter().map(|&end| (before + end as u64).to_le_bytes()).collect();
            let bytes: Vec<_> = more.values.iter().map(|x| x.to_le_bytes()).collect();
            if written.is_ok() {
                written = bounds
                    .push(ends.as_flattened())
                    .and_then(|()| values.push(bytes.as_flattened()));
            }
            Ok(())
        })?;
        Ok(written.is_ok().then(|| Self { values: values.into(), bounds: bounds.into() }))
    }

    /// Puts these values into the gaps of `samples`, which must be those that they were solved for.
    pub fn fill<'a>(&self, samples: &Stream<'a>) -> Stream<'a> {
        let spooled = self.clone();
        samples.mapped(&samples.shape, move |chunk| spooled.fill_chunk(chunk))
    }

    /// Gives each of the `samples` twice, end to end: with its gaps, and then filled.
    pub fn beside_filled<'a>(&self, samples: &Stream<'a>) -> Stream<'a> {
        let spooled = self.clone();
        let width = samples.width();
        samples.mapped(&[2, width], move |chunk| {
            let given = chunk.values.clone();
            spooled.fill_chunk(chunk)?;
            let pairs = given.chunks_exact(width).zip(chunk.values.chunks_exact(width));
            chunk.values = Vec::from_iter(pairs.flat_map(<[_; 2]>::from)).concat();
            Ok(())
        })
    }

    fn fill_chunk(&self, chunk: &mut Chunk) -> Result<()> {
        let last = chunk.first + chunk.groups.len();
        let bounds = read_words(&self.bounds, chunk.first as u64..last as u64 + 1)?;
        let words = read_words(&self.values, bounds[0]..bounds[bounds.len() - 1])?;
        put_into_gaps(chunk, words.into_iter().map(f64::from_bits));
        Ok(())
    }
}

/// Reads a `range` of the 8-byte words on `tape`.
fn read_words(tape: &Tape, range: Range<u64>) -> Result<Vec<u64>> {
    let bytes = tape.read(8 * range.start, 8 * (range.end - range.start) as usize)?;
    Ok(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
}

fn put_into_gaps(chunk: &mut Chunk, imputed: impl Iterator<Item = f64>) {
    let gaps = chunk.values.iter_mut().filter(|x| x.is_nan());
    for (gap, value) in gaps.zip(imputed) {
        *gap = value;
    }
}
