//! Finds gaps that were filled with negative values where no observed value is negative. The filler's
//! normal distribution does not suit such data, as concentrations and counts often show.

use serde::{Deserialize, Serialize};

use crate::warning::Warning;

/// Fewer observations than this may have no negative one by chance.
const FEWEST_OBSERVED: usize = 50;

/// If only some of a sample's values are never negative, negative ones must fill this share of all gaps.
const LEAST_SHARE_OF_GAPS: f64 = 0.01;

/// The signs of the observed and the filled values of some samples.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FilledSigns {
    by_value: Vec<ValueSigns>,
    samples: usize,
}

/// What is counted for one of a sample's values.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct ValueSigns {
    gaps: usize,
    negative_fills: usize,
    was_negative: bool,
}

impl FilledSigns {
    /// Adds samples of `width` values, as they were `given` and as they were `filled`.
    pub fn add(&mut self, given: &[f64], filled: &[f64], width: usize) {
        self.by_value.resize(width, ValueSigns::default());
        for (given, filled) in given.chunks_exact(width).zip(filled.chunks_exact(width)) {
            self.samples += 1;
            for ((signs, &given), &filled) in self.by_value.iter_mut().zip(given).zip(filled) {
                signs.gaps += usize::from(given.is_nan());
                signs.negative_fills += usize::from(given.is_nan() & (filled < 0.0));
                signs.was_negative |= given < 0.0;
            }
        }
    }

    pub fn merge(&mut self, more: Self) {
        self.samples += more.samples;
        self.by_value.resize(self.by_value.len().max(more.by_value.len()), ValueSigns::default());
        for (signs, more) in self.by_value.iter_mut().zip(more.by_value) {
            signs.gaps += more.gaps;
            signs.negative_fills += more.negative_fills;
            signs.was_negative |= more.was_negative;
        }
    }

    /// The warning of negative values among positive ones, if there are any.
    pub fn warning(&self) -> Option<Warning> {
        let observed = || self.by_value.iter().filter(|signs| signs.gaps < self.samples);
        let positive = observed().filter(|signs| !signs.was_negative);
        let negative_fills: usize = positive.map(|signs| signs.negative_fills).sum();
        let gaps: usize = observed().map(|signs| signs.gaps).sum();
        let all_are_positive = observed().all(|signs| !signs.was_negative)
            && observed().count() * self.samples - gaps >= FEWEST_OBSERVED;
        let are_many = self.samples >= FEWEST_OBSERVED
            && negative_fills as f64 > LEAST_SHARE_OF_GAPS * gaps as f64;
        (negative_fills > 0 && (all_are_positive || are_many))
            .then_some(Warning::NegativeFills(negative_fills))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.by_value)
    }
}
