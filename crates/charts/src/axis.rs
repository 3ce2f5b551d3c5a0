//! Axes with round ticks and their labels. plotters' own ticks do not end for some ranges, and its labels
//! repeat themselves far from zero.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::Ranged;

use crate::lettering::text_width;

/// An error below this is the square of rounding, and is drawn as none.
const SMALLEST_ERROR: f64 = 1e-26;

/// A value below this share of the largest is rounding. No axis is shorter than this share of its ends.
const ROUNDING: f64 = 1e-12;

/// Measured values that differ by less than this share are drawn as equal.
const EQUAL_WITHIN: f64 = 1e-6;

/// No axis is shorter than this, so that its steps keep their digits.
const SHORTEST: f64 = 1e-300;

/// The powers of ten that a label may have without an exponent, on a linear and on a logarithmic axis.
const PLAIN_POWERS: Range<i32> = -4..8;
const PLAIN_DECADES: Range<i32> = -4..5;

/// The most decades that get a tick each.
const MOST_DECADES: i32 = 12;

/// The least distance between two labels side by side.
const BETWEEN_LABELS: u32 = 22;

/// A linear or logarithmic axis, with its range and its ticks.
#[derive(Clone, Debug)]
pub struct Axis {
    range: Range<f64>,
    /// The distance between ticks, or `None` on a logarithmic axis.
    step: Option<Step>,
    /// The number of ticks from one label to the next.
    stride: usize,
}

/// 1, 2 or 5 times a power of ten.
#[derive(Clone, Copy, Debug)]
struct Step {
    digit: i64,
    power: i32,
}

impl Step {
    /// The least step that is at least `least`.
    fn at_least(least: f64) -> Self {
        let power = least.log10().floor() as i32;
        let candidates = [1, 2, 5].map(|digit| Self { digit, power });
        let next_power = Self { digit: 1, power: power + 1 };
        candidates.into_iter().find(|step| step.times(1) >= least).unwrap_or(next_power)
    }

    /// The number nearest to a whole number of steps. A product of floats could be off by a rounding error.
    fn times(self, count: i64) -> f64 {
        format!("{}e{}", count * self.digit, self.power).parse().expect("it is a number")
    }
}

/// The smallest and the largest of the finite `values`, or zeros if there is none.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let ranges = values.filter(|x| x.is_finite()).map(|x| (x, x));
    ranges.reduce(|(low, high), (x, _)| (x.min(low), x.max(high))).unwrap_or_default()
}

/// This `share` of the distance from `low` to `high`, which may itself be too large for a float.
fn part_of(share: f64, low: f64, high: f64) -> f64 {
    share * high - share * low
}

impl Axis {
    /// An axis that holds measured `values`, with a little room at the ends. It reaches zero if that is near.
    pub fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let size = high.max(-low);
        let are_equal = part_of(0.5, low, high) <= 0.5 * EQUAL_WITHIN * size;
        let (from, to) =
            if are_equal { (0.0, if size > 0.0 { size } else { 1.0 }) } else { (low, high) };
        let start = match low - part_of(0.04, from, to) {
            start if low < 0.0 => start,
            _ if low < 0.2 * high => 0.0,
            start => start.max(0.0),
        };
        Self::exactly(start, high + part_of(0.05, from, to), 7.6)
    }

    /// An axis that holds the coordinates `values`, however far from zero they are.
    pub(crate) fn spanning(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let room = part_of(0.03, low, high);
        Self::exactly(low - room, high + room, 7.6)
    }

    /// An axis from `start` to `end`, with at most about this number of `ticks`, of which there must be two or more.
    pub(crate) fn exactly(start: f64, end: f64, ticks: f64) -> Self {
        let [start, end] = [start, end].map(|x| x.clamp(f64::MIN, f64::MAX));
        let shortest = (ROUNDING * end.max(-start)).max(SHORTEST);
        let range = match part_of(0.5, start, end) < 0.5 * shortest {
            true => (start - shortest).max(f64::MIN)..(end + shortest).min(f64::MAX),
            false => start..end,
        };
        let least = part_of(ticks.recip(), range.start, range.end).min(1e308);
        Self { range, step: Some(Step::at_least(least)), stride: 1 }
    }

    /// A logarithmic axis for positive `values`, however close together they are.
    pub(crate) fn always_logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let (low, high) = if low > 0.0 { (low, high) } else { (1.0, 1.0) };
        // A factor of six between the ends leaves room for two ticks.
        let room = (6.0 * (low / high)).sqrt().max(high.powf(0.05) / low.powf(0.05));
        Self::with_room(low, high, room)
    }

    fn with_room(low: f64, high: f64, room: f64) -> Self {
        let start = (low / room).max(SHORTEST);
        Self { range: start..(high * room).clamp(2.0 * start, f64::MAX), step: None, stride: 1 }
    }

    /// An axis for whole numbers, with half a unit of room at the ends.
    pub fn whole(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let step = Step::at_least(part_of(1.0 / 11.0, low, high).max(1.0));
        Self { range: low.round() - 0.6..high.round() + 0.6, step: Some(step), stride: 1 }
    }

    /// A logarithmic axis of errors, unless `values` are too close together or one is only rounding.
    pub fn logarithmic(values: impl Iterator<Item = f64> + Clone) -> Self {
        match extent(values.clone()) {
            (low, high) if low > (ROUNDING * high).max(SMALLEST_ERROR) && high > 5.0 * low => {
                Self::with_room(low, high, (high / low).powf(0.04))
            }
            (_, high) => Self::around(values.chain([high.max(SMALLEST_ERROR)])),
        }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.step.is_none()
    }

    /// The values at which ticks are drawn, in rising order.
    pub fn ticks(&self) -> Vec<f64> {
        let Range { start, end } = self.range;
        let mut ticks = Vec::new();
        if let Some(step) = self.step {
            let counts =
                (start / step.times(1)).floor() as i64..=(end / step.times(1)).ceil() as i64;
            ticks.extend(counts.map(|count| step.times(count)));
        } else {
            let digits: &[i64] = if end / start > 1e3 { &[1] } else { &[1, 2, 5] };
            let [first, last] = [start, end].map(|x| x.log10().floor() as i32);
            for power in (first..=last).step_by(((last - first) / MOST_DECADES + 1) as usize) {
                ticks.extend(digits.iter().map(|&digit| Step { digit, power }.times(1)));
            }
        }
        ticks.retain(|tick| (start..=end).contains(tick));
        ticks
    }

    /// The ticks that have a label, each with it. All labels have one notation, and all their digits.
    pub(crate) fn labels(&self) -> Vec<(f64, String)> {
        let ticks = self.ticks();
        let power_of = |x: f64| {
            format!("{x:e}").rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
        };
        let powers = ticks.iter().filter(|&&tick| tick != 0.0).map(|&tick| power_of(tick));
        let highest: i32 = powers.clone().max().unwrap_or(0);
        let lowest = if self.is_logarithmic() { powers.min().unwrap_or(0) } else { highest };
        let plain = if self.is_logarithmic() { PLAIN_DECADES } else { PLAIN_POWERS };
        let is_plain = plain.contains(&lowest) && plain.contains(&highest);
        let label = |tick: f64| match self.step {
            None if is_plain => tick.to_string(),
            None => format!("{tick:e}"),
            Some(step) if is_plain => format!("{tick:.*}", (-step.power).max(0) as usize),
            Some(_) if tick == 0.0 => "0".into(),
            Some(step) => {
                let mantissa = tick / Step { digit: 1, power: highest }.times(1);
                format!("{mantissa:.*}e{highest}", (highest - step.power).max(0) as usize)
            }
        };
        // Zero has a label, unless it would be the only one.
        let zero = ticks.iter().position(|&tick| tick == 0.0).unwrap_or(0) % self.stride;
        let first = if zero + self.stride < ticks.len() { zero } else { 0 };
        ticks.into_iter().skip(first).step_by(self.stride).map(|tick| (tick, label(tick))).collect()
    }

    /// The width of the widest label in letters of this `size`.
    pub(crate) fn label_width(&self, size: u32) -> u32 {
        self.labels().iter().map(|(_, label)| text_width(label, size)).max().unwrap_or(0)
    }

    /// Leaves out labels until those of this `size` do not touch, side by side along this `length`.
    pub(crate) fn across(self, length: u32, size: u32) -> Self {
        let room = self.label_width(size) + BETWEEN_LABELS;
        self.spaced(length, room)
    }

    /// Leaves out labels until their middles are `room` apart along this `length`.
    pub(crate) fn spaced(mut self, length: u32, room: u32) -> Self {
        let is_crowded = |axis: &Self| {
            let position = |(tick, _): &(f64, String)| axis.map(tick, (0, length as i32));
            axis.labels()
                .windows(2)
                .any(|pair| position(&pair[1]) - position(&pair[0]) < room as i32)
        };
        while is_crowded(&self) {
            self.stride += 1;
        }
        self
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let scale = |x: f64| if self.is_logarithmic() { x.ln() } else { x };
        let Range { start, end } = self.range;
        let [value, start, end] = [value.clamp(start, end), start, end].map(scale);
        let share = part_of(0.5, start, value) / part_of(0.5, start, end);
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
        let found = self.labels().into_iter().find(|(tick, _)| tick == value);
        found.map(|(_, label)| label).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    use proptest::prelude::*;

    use super::*;

    /// Any two finite numbers, or two that are close together or at the end of the floats.
    fn ends() -> impl Strategy<Value = [f64; 2]> {
        let any = || POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO;
        let close = |(x, power): (f64, i32)| [x, x * (1.0 - 10f64.powi(-power))];
        prop_oneof![
            [any(), any()],
            (any(), 0..20).prop_map(close),
            (-1e9..1e9, 0..20).prop_map(close),
            (any(), prop_oneof![Just(f64::MIN), Just(f64::MAX)]).prop_map(Into::into),
            Just([f64::MIN, f64::MAX]),
        ]
    }

    proptest! {
        #[test]
        fn labels_are_few_differ_have_one_notation_and_read_back(ends in ends(), length in 100..2000u32) {
            let linear = [Axis::around(ends.into_iter()), Axis::spanning(ends.into_iter())];
            for axis in &linear {
                prop_assert!(axis.ticks().len() >= 2, "{axis:?}");
                prop_assert!(ends.iter().all(|x| (axis.range.start..=axis.range.end).contains(x)));
            }
            let sizes = ends.map(f64::abs).into_iter();
            let logarithmic = [Axis::always_logarithmic(sizes.clone()), Axis::logarithmic(sizes)];
            for axis in linear.into_iter().chain(logarithmic) {
                prop_assert!(axis.ticks().len() <= MOST_DECADES as usize + 1);
                let axis = axis.across(length, 26);
                let labels = axis.labels();
                for (tick, label) in &labels {
                    prop_assert_eq!(label.parse::<f64>().unwrap(), *tick);
                }
                for pair in labels.windows(2) {
                    let [left, right] = [0, 1].map(|at| axis.map(&pair[at].0, (0, length as i32)));
                    prop_assert!(right - left > text_width(&pair[0].1, 26) as i32);
                }
                let has_exponents = labels.iter().filter(|(tick, _)| *tick != 0.0);
                let mut notations = Vec::from_iter(has_exponents.map(|(_, label)| label.contains('e')));
                notations.dedup();
                prop_assert!(notations.len() <= 1, "{labels:?}");
            }
        }
    }

    #[test]
    fn negative_values_fill_their_axis() {
        let axis = Axis::around([-125.0, -115.0].into_iter());
        assert!(axis.map(&-115.0, (0, 100)) - axis.map(&-125.0, (0, 100)) > 90);
    }
}
