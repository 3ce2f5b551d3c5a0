//! The means that samples are centred on.

use std::collections::HashMap;
use std::sync::Arc;

use mcca_linalg::flat;
use ndarray::{ArrayD, ArrayViewD, Axis};

use crate::error::{Error, Result, consistent};
use crate::limits::check_order;

/// Counts are summed as floats, which are exact up to about this.
const MOST_SAMPLES: f64 = 1e15;

/// Which mean is subtracted from a sample.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Centring {
    /// The mean of the sample's own group.
    Group,
    /// The mean of all samples.
    Global,
}

/// The groups that a model was fitted on: their names, sizes and means. Cheap to clone.
#[derive(Debug, Clone, PartialEq)]
pub struct Means(Arc<Table>);

#[derive(Debug, Clone, PartialEq)]
struct Table {
    names: Vec<String>,
    places: HashMap<String, usize>,
    counts: Vec<usize>,
    values: ArrayD<f64>,
    pooled: ArrayD<f64>,
    centring: Centring,
}

impl Means {
    /// Takes G names, G sizes and the groups' means `(G, P_1, ..., P_M)`. Under global centring
    /// each mean is replaced by the pooled one.
    pub fn new(
        names: Vec<String>,
        counts: Vec<usize>,
        values: ArrayD<f64>,
        centring: Centring,
    ) -> Result<Self> {
        check_order(values.shape().get(1..).unwrap_or_default())?;
        let groups = values.shape()[0];
        consistent(
            groups > 0 && names.len() == groups && counts.len() == groups,
            "there must be one name, one count and one mean for each group",
        )?;
        let values = match values.is_standard_layout() {
            true => values,
            false => values.as_standard_layout().into_owned(),
        };
        let all = flat(values.view());
        consistent(all.iter().all(|x| x.is_finite()), "a mean holds NaN or infinity")?;
        let total: f64 = counts.iter().map(|&count| count as f64).sum();
        consistent(total < MOST_SAMPLES, "the groups' counts are too large to be true")?;
        let mut places = HashMap::new();
        // Summing differences from the first mean keeps equal means exactly as they are.
        let first = &all[..all.len() / groups];
        let mut pooled = vec![0.0; first.len()];
        for (g, mean) in all.chunks_exact(first.len()).enumerate() {
            if counts[g] == 0 {
                return Err(Error::EmptyGroup(names[g].clone()));
            }
            if places.insert(names[g].clone(), g).is_some() {
                return Err(Error::DuplicateGroup(names[g].clone()));
            }
            let share = counts[g] as f64 / total;
            for ((sum, x), first) in pooled.iter_mut().zip(mean).zip(first) {
                *sum += share * (x - first);
            }
        }
        pooled.iter_mut().zip(first).for_each(|(sum, first)| *sum += first);
        let pooled = ArrayD::from_shape_vec(&values.shape()[1..], pooled).expect("one sample");
        let table = Table { names, places, counts, values, pooled, centring: Centring::Group };
        Ok(Self(Arc::new(table)).centred(centring))
    }

    /// These means under global centring, or as they are under group centring.
    pub fn centred(mut self, centring: Centring) -> Self {
        if centring == Centring::Global && self.centring() != centring {
            let table = Arc::make_mut(&mut self.0);
            table.values.assign(&table.pooled);
            table.centring = centring;
        }
        self
    }

    /// The same means read as samples of another `shape`, in C order.
    pub fn reshaped(self, shape: &[usize]) -> Result<Self> {
        if shape == self.shape() {
            return Ok(self);
        }
        check_order(shape)?;
        let table = Arc::unwrap_or_clone(self.0);
        let unfit = |_| Error::Inconsistent("the shape does not fit the means".into());
        let values = table.values.into_shape_with_order([&[table.names.len()], shape].concat());
        let pooled = table.pooled.into_shape_with_order(shape).map_err(unfit)?;
        Ok(Self(Arc::new(Table { values: values.map_err(unfit)?, pooled, ..table })))
    }

    /// The G names, in order.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> &[usize] {
        &self.0.counts
    }

    /// The number of samples in all groups, N.
    pub fn samples(&self) -> usize {
        self.counts().iter().sum()
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        self.0.pooled.shape()
    }

    /// Whether groups keep their own means or share one.
    pub fn centring(&self) -> Centring {
        self.0.centring
    }

    /// The mean that each group is centred on, `(G, P_1, ..., P_M)`.
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        self.0.values.view()
    }

    /// The mean of all samples, `(P_1, ..., P_M)`.
    pub fn pooled(&self) -> ArrayViewD<'_, f64> {
        self.0.pooled.view()
    }

    /// Whether there is a group of this name.
    pub fn contains(&self, group: &str) -> bool {
        self.0.places.contains_key(group)
    }

    /// The mean `(P_1, ..., P_M)` that a sample of `group` is centred on: for an unknown group,
    /// the pooled mean of all samples.
    pub fn of(&self, group: &str) -> ArrayViewD<'_, f64> {
        match self.0.places.get(group) {
            Some(&g) => self.0.values.index_axis(Axis(0), g),
            None => self.pooled(),
        }
    }
}
