//! The steps of preprocessing, in their order.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::filler::Filler;
use super::scaling::Scaling;
use crate::stream::Stream;

/// The fitted steps that samples go through, in the order of the fields. Each takes a stream and gives
/// a stream, so no method knows of it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Preprocessing {
    pub filler: Option<Arc<Filler>>,
    pub scaling: Option<Arc<Scaling>>,
}

impl Preprocessing {
    /// The `samples` after every step. Samples that have no gaps pass the filler at little cost.
    pub fn apply<'a>(&self, samples: &Stream<'a>) -> Stream<'a> {
        let mut samples = samples.clone();
        if let Some(filler) = self.filler.clone() {
            samples = samples.mapped(&samples.shape, move |chunk| Ok(filler.fill_chunk(chunk)?));
        }
        if let Some(scaling) = self.scaling.clone() {
            samples = samples.mapped(&samples.shape, move |chunk| {
                scaling.apply(chunk);
                Ok(())
            });
        }
        samples
    }
}
