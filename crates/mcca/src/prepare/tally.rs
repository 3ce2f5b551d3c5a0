//! Each value's count, mean and variance, and the gaps, in one pass.

use std::collections::BTreeMap;

use mcca_core::checks::beyond_rounding;
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Centring, Control, Means};
use ndarray::{Array1, ArrayD};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::source::{Source, Stream};

/// The sums of one value about the first that was seen, so that an offset costs no digits.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Cell {
    count: f64,
    origin: f64,
    sum: f64,
    squares: f64,
}

/// The numbers in a cell.
const CELL: usize = 4;

impl Cell {
    fn add(&mut self, value: f64) {
        if self.count == 0.0 {
            self.origin = value;
        }
        let distance = value - self.origin;
        self.count += 1.0;
        self.sum += distance;
        self.squares += distance * distance;
    }

    fn merge(&mut self, other: &Self) {
        if self.count == 0.0 {
            self.origin = other.origin;
        }
        let shift = if other.count > 0.0 { other.origin - self.origin } else { 0.0 };
        self.squares += other.squares + shift * (2.0 * other.sum + other.count * shift);
        self.sum += other.sum + other.count * shift;
        self.count += other.count;
    }

    fn mean(&self) -> f64 {
        self.origin + self.sum / self.count.max(1.0)
    }

    /// The sum of the squared deviations from the mean, or zero if those are only its rounding.
    pub fn scatter(&self) -> f64 {
        let squares = self.squares - self.sum * (self.sum / self.count.max(1.0));
        if self.squares.is_finite() {
            beyond_rounding(squares, self.count, self.mean())
        } else {
            f64::INFINITY
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Tally {
    centring: Centring,
    /// For each mean in use, under its group's name or an empty one, a cell for each value.
    pub cells: BTreeMap<String, Vec<Cell>>,
    /// The missing values of each group that has any.
    pub gaps: BTreeMap<String, usize>,
    /// The samples without any value.
    pub blank: usize,
}

impl Tally {
    /// NaN is an error unless there `may_be_gaps`.
    pub fn of(
        samples: &Stream,
        centring: Centring,
        may_be_gaps: bool,
        control: &Control,
    ) -> Result<Self> {
        let means = if centring == Centring::Group { samples.names().len() } else { 1 };
        let width = samples.width();
        control
            .memory()
            .check("the means and variances", (CELL + 1) as f64 * means as f64 * width as f64)?;
        let empty = Self { centring, cells: BTreeMap::new(), gaps: BTreeMap::new(), blank: 0 };
        let mut all = empty.clone();
        let map = |batch: &Batch| empty.clone().with(batch, width, may_be_gaps);
        pass::run(samples, control, CELL * width * means.min(8), map, |more| {
            all.merge(more);
            Ok(())
        })?;
        Ok(all)
    }

    fn with(mut self, batch: &Batch, width: usize, may_be_gaps: bool) -> mcca_core::Result<Self> {
        batch.for_each_run(|run| {
            if !may_be_gaps {
                run.check(run.values)?;
            } else if run.values.iter().any(|x| x.is_infinite()) {
                return Err(mcca_core::Error::Overflow);
            }
            let key = self.key(run.name).into();
            let cells = self.cells.entry(key).or_insert_with(|| vec![Cell::default(); width]);
            for sample in run.values.chunks_exact(width) {
                let observed = cells.iter_mut().zip(sample).filter(|(_, value)| !value.is_nan());
                let count = observed.map(|(cell, &value)| cell.add(value)).count();
                self.blank += usize::from(count == 0);
                if count < width {
                    *self.gaps.entry(run.name.into()).or_default() += width - count;
                }
            }
            Ok(())
        })?;
        Ok(self)
    }

    pub fn merge(&mut self, other: Self) {
        self.blank += other.blank;
        other.gaps.into_iter().for_each(|(name, more)| *self.gaps.entry(name).or_default() += more);
        for (name, more) in other.cells {
            let cells = self.cells.entry(name).or_insert_with(|| vec![Cell::default(); more.len()]);
            cells.iter_mut().zip(&more).for_each(|(cell, more)| cell.merge(more));
        }
    }

    fn key<'n>(&self, group: &'n str) -> &'n str {
        if self.centring == Centring::Group { group } else { "" }
    }

    /// For each value, its count and its sum of squared deviations from the means in use.
    pub fn by_value(&self) -> (Array1<f64>, Array1<f64>) {
        let total = |measure: fn(&Cell) -> f64| {
            let each =
                self.cells.values().map(|cells| cells.iter().map(measure).collect::<Array1<_>>());
            each.reduce(|sum, more| sum + more).unwrap_or_default()
        };
        (total(|cell| cell.count), total(Cell::scatter))
    }

    /// The means of the `source` that was tallied. Where a group never has a value, it gets the mean
    /// of all, and where none has, zero.
    pub fn means(&self, source: &Source) -> Result<Means> {
        let (names, counts) = match self.centring {
            Centring::Group => (source.names().to_vec(), source.counts().to_vec()),
            _ => (vec![String::new()], vec![source.counts().iter().sum()]),
        };
        let mut all = vec![Cell::default(); source.shape().iter().product()];
        self.cells
            .values()
            .for_each(|cells| all.iter_mut().zip(cells).for_each(|(all, cell)| all.merge(cell)));
        let cells = names.iter().flat_map(|name| self.cells[name].iter().zip(&all));
        let values = cells.map(|(own, all)| if own.count > 0.0 { own.mean() } else { all.mean() });
        let shape = [&[names.len()], source.shape()].concat();
        let values = ArrayD::from_shape_vec(shape, values.collect()).expect("one mean a value");
        Ok(Means::new(names, counts, values, self.centring)?)
    }
}
