//! The words and numbers that mark a missing value, and what to do about missing values.

use std::ops::Range;

use mcca_core::pass::Values;
use mcca_files::{NumberType, RawValues};
use mcca_linalg::Coding;

/// How programs write a missing value, in lower case. An empty cell is also a missing value.
const USUAL_MARKERS: [&str; 9] =
    ["na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none"];

/// What becomes of missing values.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Default,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Missing {
    /// The first missing value is an error.
    #[default]
    Refuse,
    /// Each missing value is replaced by its expected value, given the other values of its sample.
    Fill,
}

/// Recognises missing values, by the usual markers and by those that the caller has listed.
#[derive(Debug, Clone, Default)]
pub(crate) struct MissingMarkers {
    /// The markers that the caller has listed.
    texts: Vec<String>,
    /// The values of the listed markers that are numbers.
    numbers: Vec<f64>,
}

impl MissingMarkers {
    pub fn new(listed: &[String]) -> Self {
        let texts: Vec<String> = listed.iter().map(|text| text.trim().into()).collect();
        Self { numbers: texts.iter().filter_map(|text| text.parse().ok()).collect(), texts }
    }

    /// Whether the text of `cell` marks a missing value.
    pub fn has_text(&self, cell: &str) -> bool {
        let usual = || USUAL_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(cell));
        cell.is_empty() || usual() || self.texts.iter().any(|text| text == cell)
    }

    /// Whether `value` marks a missing value.
    #[inline]
    pub fn has_number(&self, value: f64) -> bool {
        value.is_nan() || self.numbers.contains(&value)
    }

    /// Whether [`has_number`](Self::has_number) is true of some of `values`. The loops have no branch, so
    /// that they are vectorised.
    pub fn has_any(&self, values: &[f64]) -> bool {
        let has_nan = values.iter().fold(false, |found, value| found | value.is_nan());
        has_nan || self.numbers.iter().any(|number| values.contains(number))
    }

    /// Wraps `raw` so that each listed number reads as NaN. The listed numbers are first rounded to
    /// the precision of `raw`, as they were when the file was written.
    pub fn apply(&self, raw: RawValues) -> MarkedValues {
        let stored = |&marker: &f64| match raw.number {
            NumberType::F32 => f64::from(marker as f32),
            NumberType::F16 => half::f16::from_f64(marker).into(),
            _ => marker,
        };
        MarkedValues { markers: self.numbers.iter().map(stored).collect(), raw }
    }
}

/// Stored values in which every value that equals one of the `markers` reads as NaN.
pub(crate) struct MarkedValues {
    raw: RawValues,
    markers: Vec<f64>,
}

impl Values for MarkedValues {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        let start = out.len();
        self.raw.append(samples, width, out);
        for marker in &self.markers {
            for value in out[start..].iter_mut().filter(|value| *value == marker) {
                *value = f64::NAN;
            }
        }
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        self.raw.bytes(sample, width).filter(|_| self.markers.is_empty())
    }
}
