//! The values that a filler gave the gaps, kept so that later passes need not solve for them again.

use std::ops::Range;
use std::sync::Arc;

use datasets::{Spool, Tape};
use mcca_core::Control;
use mcca_core::pass::{self, Batch};
use serde::{Deserialize, Serialize};

use super::Filler;
use crate::error::Result;
use crate::source::{Chunk, Stream};

/// Those of some consecutive samples, in memory.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Solved {
    /// Where each sample's values end.
    pub ends: Vec<usize>,
    pub values: Vec<f64>,
}

impl Solved {
    /// Solves all `samples` in one pass. `take` gets the values batch by batch.
    fn each(
        samples: &Stream,
        filler: Arc<Filler>,
        control: &Control,
        take: impl FnMut(Self) -> Result<()> + Send,
    ) -> Result<()> {
        let width = samples.width();
        let only_gaps = samples.stepped(&samples.shape, move |chunk| {
            let given = chunk.values.clone();
            filler.apply(chunk)?;
            chunk
                .values
                .iter_mut()
                .zip(given)
                .filter(|(_, given)| !given.is_nan())
                .for_each(|(x, _)| *x = f64::NAN);
            Ok(())
        });
        let gather = |batch: &Batch| {
            let mut solved = Self::default();
            batch.for_each_run(|run| {
                for sample in run.values.chunks_exact(width) {
                    solved.values.extend(sample.iter().filter(|x| !x.is_nan()));
                    solved.ends.push(solved.values.len());
                }
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(solved)
        };
        // As one group, the runs are in the order of the input.
        pass::run(&only_gaps.ungrouped(), control, 0, gather, take)
    }

    pub fn of(samples: &Stream, filler: Arc<Filler>, control: &Control) -> Result<Self> {
        let mut all = Self::default();
        Self::each(samples, filler, control, |more| {
            all.ends.extend(more.ends.iter().map(|end| all.values.len() + end));
            all.values.extend(more.values);
            Ok(())
        })?;
        Ok(all)
    }

    /// The `samples` that were solved, filled.
    pub fn filling<'a>(&'a self, samples: &Stream<'a>) -> Stream<'a> {
        samples.stepped(&samples.shape, |chunk| {
            let start = chunk.first.checked_sub(1).and_then(|before| self.ends.get(before));
            patch(chunk, self.values.iter().copied().skip(start.copied().unwrap_or(0)));
            Ok(())
        })
    }
}

/// The `samples` filled from a temporary file. None if there is no room for that.
pub(super) fn spooled<'a>(
    samples: &Stream<'a>,
    filler: Arc<Filler>,
    control: &Control,
) -> Result<Option<Stream<'a>>> {
    let spool = Spool::default();
    let mut values = Tape::new(&spool, control.memory());
    // Where each sample's values start, and the last one's end.
    let mut bounds = Tape::new(&spool, control.memory());
    let mut kept = bounds.push(&0u64.to_le_bytes());
    Solved::each(samples, filler, control, |more| {
        let ends: Vec<_> =
            more.ends.iter().map(|&end| (values.length() / 8 + end as u64).to_le_bytes()).collect();
        let bytes: Vec<_> = more.values.iter().map(|x| x.to_le_bytes()).collect();
        if kept.is_ok() {
            kept =
                bounds.push(ends.as_flattened()).and_then(|()| values.push(bytes.as_flattened()));
        }
        Ok(())
    })?;
    let filled = samples.stepped(&samples.shape, move |chunk| {
        let ends =
            words(&bounds, chunk.first as u64..(chunk.first + chunk.groups.len()) as u64 + 1)?;
        patch(
            chunk,
            words(&values, ends[0]..ends[ends.len() - 1])?.into_iter().map(f64::from_bits),
        );
        Ok(())
    });
    Ok(kept.is_ok().then_some(filled))
}

/// These numbers of 8 bytes.
fn words(tape: &Tape, range: Range<u64>) -> Result<Vec<u64>> {
    let bytes = tape.read(8 * range.start, 8 * (range.end - range.start) as usize)?;
    Ok(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
}

fn patch(chunk: &mut Chunk, solved: impl Iterator<Item = f64>) {
    chunk.values.iter_mut().filter(|x| x.is_nan()).zip(solved).for_each(|(x, value)| *x = value);
}
