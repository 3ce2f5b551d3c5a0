//! The steps of preprocessing, in their order.

use std::sync::Arc;

use mcca_core::pass::Precision;
use serde::{Deserialize, Serialize};

use super::filler::Filler;
use super::scaling::Scaling;
use crate::error::Result;
use crate::stream::Stream;

/// The fitted steps that samples go through, in the order of the fields. Each takes a stream and gives
/// a stream, so no method knows of it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Preprocessing {
    /// Whether the samples are to have no gaps, so that what the first one lacks is always missing and
    /// becomes 0. Otherwise any NaN is left to the filler or the pass.
    pub zeroes_always_missing: bool,
    pub filler: Option<Arc<Filler>>,
    pub scaling: Option<Arc<Scaling>>,
    /// What the samples are rounded to, after centring, when their scatters are taken.
    pub precision: Precision,
}

impl Preprocessing {
    /// The steps that every fit takes unless it fills gaps.
    pub fn without_gaps() -> Self {
        Self { zeroes_always_missing: true, ..Self::default() }
    }

    /// The `samples` after every step. Samples that have no gaps pass the filler at little cost.
    pub fn apply<'a>(&self, samples: &Stream<'a>) -> Result<Stream<'a>> {
        let mut samples = samples.clone();
        if self.zeroes_always_missing {
            samples = zero_always_missing(samples)?;
        }
        if let Some(filler) = self.filler.clone() {
            samples = samples.mapped(&samples.shape, move |chunk| Ok(filler.fill_chunk(chunk)?));
        }
        if let Some(scaling) = self.scaling.clone() {
            samples = samples.mapped(&samples.shape, move |chunk| {
                scaling.apply(chunk);
                Ok(())
            });
        }
        samples.precision = self.precision;
        Ok(samples)
    }
}

/// Sets the values that the first sample lacks to 0. If another sample has such a value, it was a gap
/// after all. That value then becomes NaN, so that the pass fails as it does on any other gap.
fn zero_always_missing(samples: Stream) -> Result<Stream> {
    let missing = samples.missing_in_first_sample()?;
    let width = samples.width();
    if missing.count() == 0 || missing.count() == width {
        return Ok(samples);
    }
    Ok(samples.mapped(&samples.shape, move |chunk| {
        for sample in chunk.values.chunks_exact_mut(width) {
            for &at in missing.0.iter() {
                sample[at] = if sample[at].is_nan() { 0.0 } else { f64::NAN };
            }
        }
        Ok(())
    }))
}
