//! The means that samples are centred on.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewD, Axis};

use crate::error::{Error, Result, consistent};
use crate::limits::check_shape;

/// Which mean is subtracted from a sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Centring {
    /// The mean of the sample's own group.
    Group,
    /// The mean of all samples.
    Global,
}

impl std::fmt::Display for Centring {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(match self {
            Self::Group => "group",
            Self::Global => "global",
        })
    }
}

/// The groups that a model was fitted on: their names, sizes and means. Cheap to clone.
#[derive(Debug, Clone, PartialEq)]
pub struct Means(Arc<Table>);

#[derive(Debug, PartialEq)]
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
        check_shape(values.shape().get(1..).unwrap_or_default())?;
        let groups = values.shape()[0];
        consistent(
            groups > 0 && names.len() == groups && counts.len() == groups,
            "there must be one name, one count and one mean for each group",
        )?;
        consistent(values.iter().all(|x| x.is_finite()), "a mean holds NaN or infinity")?;
        let total: f64 = counts.iter().map(|&count| count as f64).sum();
        consistent(total < 1e15, "the groups' counts are too large to be true")?;
        let mut places = HashMap::new();
        // Summing differences from the first mean keeps equal means exactly as they are.
        let first = values.index_axis(Axis(0), 0);
        let mut pooled = ArrayD::zeros(first.shape());
        for (g, mean) in values.outer_iter().enumerate() {
            if counts[g] == 0 {
                return Err(Error::EmptyGroup(names[g].clone()));
            }
            if places.insert(names[g].clone(), g).is_some() {
                return Err(Error::DuplicateGroup(names[g].clone()));
            }
            pooled.scaled_add(counts[g] as f64 / total, &(&mean - &first));
        }
        pooled += &first;
        let mut values = values.as_standard_layout().into_owned();
        if centring == Centring::Global {
            values.assign(&pooled);
        }
        Ok(Self(Arc::new(Table { names, places, counts, values, pooled, centring })))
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

    /// Whether there is a group of this name.
    pub fn contains(&self, group: &str) -> bool {
        self.0.places.contains_key(group)
    }

    /// The mean `(P_1, ..., P_M)` that a sample of `group` is centred on: for an unknown group,
    /// the pooled mean of all samples.
    pub fn of(&self, group: &str) -> ArrayViewD<'_, f64> {
        match self.0.places.get(group) {
            Some(&g) => self.0.values.index_axis(Axis(0), g),
            None => self.0.pooled.view(),
        }
    }
}
