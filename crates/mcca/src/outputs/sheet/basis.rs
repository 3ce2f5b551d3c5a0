//! What the parts of the sheet share: their view of one basis, and curves of bounded size.

use charts::{Estimate, Series, Shape, Style, colours, shortened};
use ndarray::Array2;

use crate::axes::Axis;
use crate::model::FIRM_DEGREES;
use crate::ordering::argsort_descending;

/// The most directions that are drawn as bars. More bars would touch, so they become a line.
const MAX_BARS: usize = 60;

/// The most points that a curve is drawn with. A longer one is [downsampled](downsample).
const MAX_POINTS: usize = 1200;

/// The most characters of a mode's or a place's name that a line of text shows.
pub const MAX_NAME_CHARS: usize = 24;

/// The usual names of a mode of longitudes, and the degrees of a full turn.
const LONGITUDES: [&str; 4] = ["lon", "long", "longitude", "rlon"];
const FULL_TURN: f64 = 360.0;

/// What the sheet shows of one basis.
pub struct Basis<'a> {
    /// The number of the basis's mode, counting from 1.
    pub mode: usize,
    /// The mode's name for titles. A mode without one is "mode 2" or the like, or `None` if the
    /// model has only one basis.
    pub name: Option<String>,
    pub axis: Axis,
    /// The directions, one a column.
    pub vectors: &'a Array2<f64>,
    /// Each direction's share of the variance, if the model holds it.
    pub shares: Option<&'a [f64]>,
    /// Each direction's uncertainty in degrees, if the model was refitted on folds or resamples.
    pub angles: Option<&'a [f64]>,
    /// The standard error of each loading in C order, if the model has resamples.
    pub loading_errors: Option<&'a [f64]>,
}

impl Basis<'_> {
    pub fn is_uncertain(&self, r: usize) -> bool {
        self.angles.is_some_and(|angles| angles[r] >= FIRM_DEGREES)
    }

    /// Plots `values`, one a direction, multiplied by `factor`. Uncertain directions get pale bars.
    pub fn by_direction(&self, values: &[f64], factor: f64) -> Vec<Series> {
        let points = curve(values.iter().map(|value| factor * value), 1.0);
        if values.len() > MAX_BARS {
            return vec![Series::line(Style::new("", colours::BLUE, None), points)];
        }
        let (uncertain, certain): (Vec<_>, _) =
            points.into_iter().partition(|&(r, _)| self.is_uncertain(r as usize - 1));
        let kinds = [(certain, colours::BLUE), (uncertain, colours::PALE)].into_iter();
        let bars = |(points, colour)| Series {
            style: Style::new("", colour, None),
            shape: Shape::Bars(0.7),
            points,
        };
        kinds.filter(|(points, _)| !points.is_empty()).map(bars).collect()
    }

    /// The importance of direction `r`, for ranking: its share of the variance, or `1 / (r + 1)` if
    /// the shares are unknown.
    pub fn weight(&self, r: usize) -> f64 {
        self.shares.map_or(1.0 / (r + 1) as f64, |shares| shares[r])
    }

    /// The indices of the `count` directions with the most variance, in descending order of that.
    pub fn leading(&self, count: usize) -> Vec<usize> {
        let weights = Vec::from_iter((0..self.vectors.ncols()).map(|r| self.weight(r)));
        argsort_descending(&weights).into_iter().take(count).collect()
    }

    /// Direction `r` with its share, such as "direction 2, 9.1%, unstable".
    pub fn describe(&self, r: usize) -> String {
        let share = self.shares.map_or(String::new(), |shares| format!(", {}", percent(shares[r])));
        format!(
            "direction {}{share}{}",
            r + 1,
            if self.is_uncertain(r) { ", unstable" } else { "" }
        )
    }

    /// A loading with its margin of two standard errors, if that is known.
    pub fn loading(&self, place: usize, r: usize) -> Estimate {
        let error = self.loading_errors.map(|errors| errors[place * self.vectors.ncols() + r]);
        let value = self.vectors[(place, r)];
        Estimate { value, interval: error.map(|error| [value - 2.0 * error, value + 2.0 * error]) }
    }

    /// The start of a title, such as "mode 2: " or "time: ". It is empty for a sole, unnamed mode.
    pub fn prefix(&self) -> String {
        self.name.as_ref().map_or(String::new(), |name| format!("{name}: "))
    }
}

/// A mode's name with its first and last places, such as "antigen, from S to N".
pub fn describe_axis(axis: &Axis, mode: usize) -> String {
    let name =
        axis.name.as_ref().map_or(format!("mode {mode}"), |name| shortened(name, MAX_NAME_CHARS));
    match axis.places.as_deref() {
        Some([first, .., last]) => {
            format!(
                "{name}, from {} to {}",
                shortened(first, MAX_NAME_CHARS),
                shortened(last, MAX_NAME_CHARS)
            )
        }
        _ => name,
    }
}

/// The places of a mode as numbers, if they are. Longitudes that cross Greenwich or the date line are moved
/// by a full turn, so that they lie side by side.
pub fn coordinates(axis: &Axis) -> Option<Vec<f64>> {
    let mut numbers = axis.numbers()?;
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let widest = sorted.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
    let around_the_back = FULL_TURN - (sorted[sorted.len() - 1] - sorted[0]);
    if is_longitude(axis) && around_the_back > 0.0 && widest[1] - widest[0] > 2.0 * around_the_back
    {
        let has_negatives = sorted[0] < 0.0;
        for number in &mut numbers {
            match *number >= widest[1] {
                true if !has_negatives => *number -= FULL_TURN,
                false if has_negatives => *number += FULL_TURN,
                _ => {}
            }
        }
    }
    Some(numbers)
}

/// The mode's places as numbers, if they are longitudes, or strictly rise or fall as wavelengths and times do.
pub fn numeric_places(axis: &Axis) -> Option<Vec<f64>> {
    let numbers = coordinates(axis)?;
    let ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    (ordered || is_longitude(axis)).then_some(numbers)
}

pub fn is_longitude(axis: &Axis) -> bool {
    axis.name.as_ref().is_some_and(|name| LONGITUDES.contains(&&*name.to_lowercase()))
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// The points of a plot of `values` at x = `first`, `first + 1` and so on, downsampled if many.
pub fn curve(values: impl IntoIterator<Item = f64>, first: f64) -> Vec<(f64, f64)> {
    downsample((0..).map(|at| first + f64::from(at)).zip(values).collect())
}

/// Reduces a curve to at most [`MAX_POINTS`] by min-max downsampling: of each stretch of points it
/// keeps the lowest and the highest, in their order, so that no peak is lost.
pub fn downsample(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    if points.len() <= MAX_POINTS {
        return points;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let order = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let mut places = [(0..stretch.len()).min_by(order), (0..stretch.len()).max_by(order)];
        places.sort_unstable();
        places.map(|at| stretch[at.expect("a stretch has a point")])
    };
    points.chunks(2 * points.len().div_ceil(MAX_POINTS)).flat_map(extremes).collect()
}
