//! A pass that makes a short record of each sample, and hands those over in the order of the input.

use mcca_core::pass::{self, Batch};
use mcca_core::{Control, Means};
use mcca_linalg::{centre, flat};
use ndarray::{Array2, Axis};

use crate::error::{Error, Result};
use crate::stream::Stream;

/// About how many values a batch has in its samples or in its records, whichever are more.
const BATCH: usize = 1 << 17;

/// Centres the `samples` on their `means`, and has `records` make a row of `width` values for each. Then
/// calls `visit` with each sample's row in the input, its group and its record, in the order of the input.
pub(crate) fn survey(
    samples: &Stream,
    means: &Means,
    control: &Control,
    width: usize,
    records: &(dyn Fn(&[f64]) -> Array2<f64> + Sync),
    visit: &mut (dyn FnMut(usize, usize, &[f64]) + Send),
) -> Result<()> {
    let record_batch = |batch: &Batch| {
        let mut all = Array2::zeros((batch.groups().len(), width));
        let mut centred = Vec::new();
        batch.for_each_run(|run| {
            centred.clear();
            centre(run.values, flat(means.of(run.name)), &mut centred);
            for (&at, record) in run.positions.iter().zip(records(&centred).axis_iter(Axis(0))) {
                all.row_mut(at).assign(&record);
            }
            Ok::<_, mcca_core::Error>(())
        })?;
        Ok((batch.groups().to_vec(), all))
    };
    let mut row = 0;
    let size = BATCH / width.max(samples.width());
    pass::run_in_batches_of(size, samples, control, record_batch, |(groups, records)| {
        for (g, record) in groups.into_iter().zip(flat(records.view()).chunks_exact(width)) {
            visit(row, g, record);
            row += 1;
        }
        Ok::<_, Error>(())
    })
}
