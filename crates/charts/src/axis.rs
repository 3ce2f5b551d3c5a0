//! Axes with round ends and ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::Ranged;

/// An error below this is the square of rounding, and is drawn as none.
const SMALLEST_VALUE: f64 = 1e-26;

/// A value below this share of the largest is rounding, and would stretch a logarithmic axis.
const ROUNDING: f64 = 1e-12;

/// Values that differ by less than this share are drawn as equal.
const EQUAL_WITHIN: f64 = 1e-6;

/// A linear or logarithmic axis, with its range and the spacing of its ticks.
#[derive(Clone)]
pub struct Axis {
    range: Range<f64>,
    /// The distance between ticks, or `None` on a logarithmic axis.
    step: Option<f64>,
}

/// The smallest and the largest of `values`. The largest is taken to be at least zero.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, 0.0), |(low, high), x| (x.min(low), x.max(high)))
}

impl Axis {
    /// An axis that holds `values`, with a little room at the ends.
    pub fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let span =
            if high - low > EQUAL_WITHIN * high { high - low } else { high }.max(SMALLEST_VALUE);
        let start = match low - 0.04 * span {
            start if low < 0.0 => start,
            _ if low < 0.2 * high => 0.0,
            start => start.max(0.0),
        };
        Self { range: start..high + 0.05 * span, step: Some(round_step(span / 7.0)) }
    }

    /// An axis that runs exactly from `start` to `end`, with about so many `ticks`.
    pub(crate) fn exactly(start: f64, end: f64, ticks: f64) -> Self {
        Self { range: start..end, step: Some(round_step((end - start) / ticks)) }
    }

    /// A logarithmic axis for positive `values`, however close together they are.
    pub(crate) fn always_logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let (low, high) = if high > 0.0 { (low, high) } else { (1.0, 1.0) };
        // A factor of six between the ends leaves room for two ticks.
        let room = (6.0 * low / high).sqrt().max((high / low).powf(0.05));
        Self { range: low / room..high * room, step: None }
    }

    /// An axis for whole numbers, with half a unit of room at the ends.
    pub fn whole(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        Self {
            range: low.round() - 0.6..high.round() + 0.6,
            step: Some(round_step((high - low) / 11.0).max(1.0)),
        }
    }

    /// A logarithmic axis, unless `values` are too close together or one is only rounding.
    pub fn logarithmic(values: impl Iterator<Item = f64> + Clone) -> Self {
        match extent(values.clone()) {
            (low, high) if low > (ROUNDING * high).max(SMALLEST_VALUE) && high > 5.0 * low => {
                let room = (high / low).powf(0.04);
                Self { range: low / room..high * room, step: None }
            }
            _ => Self::around(values),
        }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.step.is_none()
    }

    /// The values at which ticks are drawn, in rising order.
    pub fn ticks(&self) -> Vec<f64> {
        let Range { start, end } = self.range;
        let Some(step) = self.step else {
            let digits: &[f64] = if end > 1e3 * start { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let all = (start.log10().floor() as i32..=end.log10() as i32)
                .flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
            return all.filter(|tick| self.range.contains(tick)).collect();
        };
        ((start / step).ceil() as i64..=(end / step).floor() as i64)
            .map(|at| at as f64 * step)
            .collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let scale = |x: f64| if self.is_logarithmic() { x.ln() } else { x };
        let [value, start, end] = [*value, self.range.start, self.range.end].map(scale);
        let share = (value - start) / (end - start);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match (-self.step.unwrap_or(*value).log10() - 1e-9).ceil() as usize {
            5.. if self.is_logarithmic() => format!("{value:.0e}"),
            6.. if self.range.end < 1e-3 => format!("{value:.1e}"),
            _ if self.range.end >= 1e6 => format!("{value:.1e}"),
            decimals => format!("{value:.decimals$}"),
        }
    }
}
