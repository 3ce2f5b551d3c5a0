//! Looks for the two things that errors from independent subjects cannot allow for: rows that form a series,
//! and one subject that owns a direction.

use mcca_linalg::{multiply_modes, rows};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use statrs::distribution::{Beta, ContinuousCDF};

use crate::error::Result;
use crate::model::Model;
use crate::ordering::argsort_descending;
use crate::passes::squares_along;
use crate::plan::SCREENED_DIRECTIONS;
use crate::source::Source;
use crate::warning::Warning;

/// A series is looked for along this many leading directions of each basis.
const SERIES_DIRECTIONS: usize = 3;

/// A series is looked for among the first rows of each group: their number in all, and the fewest of each group.
const SERIES_ROWS: usize = 1 << 16;
const SERIES_ROWS_PER_GROUP: usize = 64;

/// Rows form a series if the likeness of neighbours lies this many standard errors above zero.
const SERIES_Z: f64 = 4.0;

/// A subject owns a direction if it holds over half of its variance, and over this many times an even share.
const OWNED_EVEN_SHARES: f64 = 9.0;

/// Normal samples must also give so large a share along any direction with less than this probability.
const OWNED_BY_CHANCE: f64 = 0.01;

/// The directions along which the samples are screened. Padding is left out.
pub(super) struct Screen<'a> {
    /// For each basis, its leading directions as rows.
    directions: Vec<ArrayView2<'a, f64>>,
    /// The variance of a sample. It divides all sums of squares, whose products could overflow.
    unit: f64,
}

impl<'a> Screen<'a> {
    pub fn new(model: &'a Model) -> Self {
        let leading = |(basis, padding): (&'a Array2<f64>, &usize)| {
            let rank = (basis.ncols() - padding).clamp(1, SCREENED_DIRECTIONS);
            basis.slice(s![.., ..rank]).reversed_axes()
        };
        let directions = model.projection.bases().iter().zip(&model.padding).map(leading).collect();
        Self { directions, unit: model.total_variance().unwrap_or(1.0) }
    }

    /// The basis and the direction of each sum of squares in a record.
    fn columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let bases = self.directions.iter().enumerate();
        bases.flat_map(|(k, directions)| (0..directions.nrows()).map(move |r| (k, r)))
    }

    /// The number of values in a record.
    pub fn width(&self) -> usize {
        self.columns().count() + SERIES_DIRECTIONS
    }

    /// A record for each of the `centred` samples: its sum of squares along each direction, and then its
    /// leading core entries (1, ..., 1), (2, ..., 2) and so on, as far as the ranks go.
    pub fn records(&self, centred: &[f64]) -> Array2<f64> {
        let sizes: Vec<_> = self.directions.iter().map(ArrayView2::ncols).collect();
        let along = |(k, directions): (usize, &ArrayView2<f64>)| {
            squares_along(centred, &sizes, k, directions.view()) / self.unit
        };
        let mut parts: Vec<_> = self.directions.iter().enumerate().map(along).collect();

        let mut cores = centred.to_vec();
        let mut ranks = sizes.clone();
        let maps: Vec<_> = self.directions.iter().map(|rows| Some(rows.view())).collect();
        multiply_modes(&mut cores, &mut ranks, &maps, &mut Vec::new());
        let diagonal_entry =
            |r: usize| ranks.iter().fold(0, |at, &rank| at * rank + r.min(rank - 1));
        let entries: Vec<_> = (0..SERIES_DIRECTIONS).map(diagonal_entry).collect();
        parts.push(
            rows(&cores, ranks.iter().product()).select(Axis(1), &entries) / self.unit.sqrt(),
        );
        concatenate(Axis(1), &Vec::from_iter(parts.iter().map(|part| part.view())))
            .expect("one row a sample")
    }
}

/// What the records of the samples so far have shown.
pub(super) struct Findings<'a> {
    screen: &'a Screen<'a>,
    source: &'a Source<'a>,
    /// The sum of squares of all samples along each direction.
    totals: Array1<f64>,
    /// That of each subject, if the subjects are named.
    by_subject: Array2<f64>,
    /// For each direction, the largest sum of squares of a subject so far, and that subject.
    largest: Vec<(f64, usize)>,
    /// The first records of each group, end to end, if no subjects are named.
    first_records: Vec<Vec<f64>>,
}

impl<'a> Findings<'a> {
    pub fn new(screen: &'a Screen<'a>, source: &'a Source<'a>) -> Self {
        let directions = screen.columns().count();
        let named = source.subjects.as_ref().map_or(0, |subjects| subjects.count);
        Self {
            screen,
            source,
            totals: Array1::zeros(directions),
            by_subject: Array2::zeros((named, directions)),
            largest: vec![(0.0, 0); directions],
            first_records: vec![Vec::new(); source.names().len()],
        }
    }

    /// Adds the `record` of the sample in this `row` of the input, which is the next of group `g`.
    pub fn add(&mut self, row: usize, g: usize, record: &[f64]) {
        let subject = self.source.subject_of(row) as usize;
        let mut squares = ArrayView1::from(&record[..self.totals.len()]);
        self.totals += &squares;
        let rows_to_keep = (SERIES_ROWS / self.first_records.len()).max(SERIES_ROWS_PER_GROUP);
        if self.source.subjects.is_some() {
            self.by_subject.row_mut(subject).scaled_add(1.0, &squares);
            squares = self.by_subject.row(subject);
        } else if self.first_records[g].len() < rows_to_keep * record.len() {
            self.first_records[g].extend(record);
        }
        for (largest, &sum) in self.largest.iter_mut().zip(squares) {
            if sum > largest.0 {
                *largest = (sum, subject);
            }
        }
    }

    /// A warning for each subject that owns a direction, which names the first such direction.
    pub fn dominant_subjects(&self) -> Result<Vec<Warning>> {
        let subjects = self.source.subject_count() as f64;
        // A normal sample's share of a sum of squares has this distribution.
        let by_chance = Beta::new(0.5, (subjects.min(1e3) - 1.0) / 2.0).expect("there are several");
        let tries = subjects * self.totals.len() as f64;
        let mut named = Vec::new();
        let mut warnings = Vec::new();
        for (at, (k, r)) in self.screen.columns().enumerate() {
            let (sum, subject) = self.largest[at];
            let share = sum / self.totals[at];
            let is_large = share > f64::max(0.5, OWNED_EVEN_SHARES / subjects);
            if is_large
                && tries * by_chance.sf(share) < OWNED_BY_CHANCE
                && !named.contains(&subject)
            {
                named.push(subject);
                warnings.push(Warning::DominantSubject {
                    subject: self.source.describe_subject(subject)?,
                    mode: (self.screen.directions.len() > 1).then_some(k + 1),
                    direction: r + 1,
                    share,
                });
            }
        }
        Ok(warnings)
    }

    /// Whether neighbouring rows of a group are alike along a leading direction, in value or in size.
    pub fn is_series(&self) -> bool {
        let width = self.screen.width();
        let column = |at: usize| {
            self.first_records.iter().map(move |all| rows(all, width).index_axis_move(Axis(1), at))
        };
        let leading =
            self.screen.columns().enumerate().filter(|(_, (_, r))| *r < SERIES_DIRECTIONS);
        let in_size = leading.map(|(at, _)| likeness_of_neighbours(column(at).map(quantiles)));
        let in_value = (self.totals.len()..width)
            .map(|at| likeness_of_neighbours(column(at).map(|values| values.to_owned())));
        in_size.chain(in_value).any(|z| z > SERIES_Z)
    }
}

/// The sum of the products of neighbours in each of the `series`, about its mean, over its standard error.
fn likeness_of_neighbours(series: impl Iterator<Item = Array1<f64>>) -> f64 {
    let mut sum = 0.0;
    let mut squares = 0.0;
    for values in series.filter(|values| values.len() > 1) {
        let centred = &values - values.mean().unwrap_or_default();
        let products = &centred.slice(s![1..]) * &centred.slice(s![..-1]);
        sum += products.sum();
        squares += products.dot(&products);
    }
    sum / squares.sqrt()
}

/// Each value's rank as a share of their number. Values that agree as `f32` share their mean rank.
fn quantiles(values: ArrayView1<f64>) -> Array1<f64> {
    let order = argsort_descending(&values.to_vec());
    let mut quantiles = Array1::zeros(values.len());
    let mut before = 0;
    for tied in order.chunk_by(|&a, &b| values[a] as f32 == values[b] as f32) {
        let rank = before as f64 + tied.len() as f64 / 2.0;
        tied.iter().for_each(|&at| quantiles[at] = rank / values.len() as f64);
        before += tied.len();
    }
    quantiles
}
