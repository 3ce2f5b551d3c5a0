//! The means that samples are centred on.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use mcca_linalg::flat;
use ndarray::{ArrayD, ArrayViewD, Axis};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, consistent};
use crate::limits::check_order;

/// The limit on the total number of samples. Counts are summed as floats, which are exact up to
/// about this size.
const MOST_SAMPLES: f64 = 1e15;

const ONE_EACH: &str = "there must be one name, one count and one mean for each group";

/// Which mean is subtracted from a sample.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
    Serialize,
    Deserialize,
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
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Means {
    roster: Arc<Roster>,
    /// The mean of all samples.
    pooled: Arc<ArrayD<f64>>,
    /// Each group's own mean. None under global centring.
    own: Option<Arc<ArrayD<f64>>>,
    /// The pooled mean repeated for each group. [`values`](Self::values) fills this cache under
    /// global centring.
    #[serde(skip)]
    repeated: Arc<OnceLock<ArrayD<f64>>>,
}

/// The groups' names and sizes. Names are distinct, and no group is empty.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Roster {
    names: Vec<String>,
    /// Each name's index in `names`.
    places: HashMap<String, usize>,
    counts: Vec<usize>,
    /// The sum of `counts`.
    samples: usize,
}

impl Roster {
    fn new(names: Vec<String>, counts: Vec<usize>) -> Result<Self> {
        consistent(!names.is_empty() && counts.len() == names.len(), ONE_EACH)?;
        let total: f64 = counts.iter().map(|&count| count as f64).sum();
        consistent(total < MOST_SAMPLES, "the groups' counts are too large to be true")?;
        let mut places = HashMap::new();
        for (g, name) in names.iter().enumerate() {
            if counts[g] == 0 {
                return Err(Error::EmptyGroup(name.clone()));
            }
            if places.insert(name.clone(), g).is_some() {
                return Err(Error::DuplicateGroup(name.clone()));
            }
        }
        Ok(Self { samples: counts.iter().sum(), names, places, counts })
    }

    /// The index of the `group`. R, Python and Polars each write a truth value in a letter case of their own.
    fn position(&self, group: &str) -> Option<usize> {
        let truth_values = [["TRUE", "True", "true"], ["FALSE", "False", "false"]];
        let spellings =
            truth_values.iter().filter(|spellings| spellings.contains(&group)).flatten();
        [&group].into_iter().chain(spellings).find_map(|&name| self.places.get(name).copied())
    }
}

impl PartialEq for Means {
    fn eq(&self, other: &Self) -> bool {
        (&self.roster, &self.pooled, &self.own) == (&other.roster, &other.pooled, &other.own)
    }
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
        consistent(values.shape()[0] == names.len(), ONE_EACH)?;
        let roster = Roster::new(names, counts)?;
        let values = if values.is_standard_layout() {
            values
        } else {
            values.as_standard_layout().into_owned()
        };
        let all = flat(values.view());

        // Summing differences from the first mean keeps equal means exactly as they are.
        let first = &all[..all.len() / roster.names.len()];
        let mut pooled = vec![0.0; first.len()];
        for (mean, &count) in all.chunks_exact(first.len()).zip(&roster.counts) {
            let share = count as f64 / roster.samples as f64;
            for ((sum, x), first) in pooled.iter_mut().zip(mean).zip(first) {
                *sum += share * (x - first);
            }
        }
        for (sum, first) in pooled.iter_mut().zip(first) {
            *sum += first;
        }
        // A mean that is not finite shows in the pooled one, so the others are seldom searched.
        let finite = |values: &[f64]| values.iter().all(|x| x.is_finite());
        consistent(finite(&pooled) || finite(all), "a mean holds NaN or infinity")?;
        let pooled = ArrayD::from_shape_vec(&values.shape()[1..], pooled).expect("one sample");
        let means = Self::assemble(roster.into(), pooled.into(), Some(values.into()));
        Ok(means.centred(centring))
    }

    fn assemble(
        roster: Arc<Roster>,
        pooled: Arc<ArrayD<f64>>,
        own: Option<Arc<ArrayD<f64>>>,
    ) -> Self {
        Self { roster, pooled, own, repeated: Arc::default() }
    }

    /// Applies `centring`: global centring drops the groups' own means, and group centring changes
    /// nothing.
    pub fn centred(self, centring: Centring) -> Self {
        Self { own: self.own.filter(|_| centring == Centring::Group), ..self }
    }

    /// Globally centred means for other groups, with the given `names` and `counts`, that share the
    /// pooled mean of `self`.
    pub fn shared_by(&self, names: Vec<String>, counts: Vec<usize>) -> Result<Self> {
        Ok(Self::assemble(Roster::new(names, counts)?.into(), self.pooled.clone(), None))
    }

    /// Reads each mean as a sample of another `shape`, in C order.
    pub fn reshaped(self, shape: &[usize]) -> Result<Self> {
        if shape == self.shape() {
            return Ok(self);
        }
        check_order(shape)?;
        let stacked = [&[self.names().len()], shape].concat();
        let reshape = |array, shape: &[usize]| {
            let array = ArrayD::into_shape_with_order(Arc::unwrap_or_clone(array), shape);
            array
                .map(Arc::new)
                .map_err(|_| Error::Inconsistent("the shape does not fit the means".into()))
        };
        let own = self.own.map(|own| reshape(own, &stacked)).transpose()?;
        Ok(Self::assemble(self.roster, reshape(self.pooled, shape)?, own))
    }

    /// The G names, in order.
    pub fn names(&self) -> &[String] {
        &self.roster.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> &[usize] {
        &self.roster.counts
    }

    /// The number of samples in all groups, N.
    pub fn samples(&self) -> usize {
        self.roster.samples
    }

    /// The degrees of freedom: the number of samples N, less one for each mean that is subtracted.
    /// The most directions that the centred samples can span.
    pub fn freedom(&self) -> usize {
        self.samples() - self.own.as_ref().map_or(1, |_| self.names().len())
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        self.pooled.shape()
    }

    /// Whether groups keep their own means or share one.
    pub fn centring(&self) -> Centring {
        if self.own.is_some() { Centring::Group } else { Centring::Global }
    }

    /// The mean that each group is centred on, `(G, P_1, ..., P_M)`. A global mean is held once
    /// until this is called, so prefer [`of`](Self::of).
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        let repeat = || {
            let rows = self.pooled.broadcast([&[self.names().len()], self.shape()].concat());
            rows.expect("a new first axis").as_standard_layout().into_owned()
        };
        self.own.as_deref().unwrap_or_else(|| self.repeated.get_or_init(repeat)).view()
    }

    /// The mean that each group is centred on, flattened, in the order of the names.
    pub fn each(&self) -> impl Iterator<Item = &[f64]> {
        self.names().iter().map(|name| flat(self.of(name)))
    }

    /// The mean of all samples, `(P_1, ..., P_M)`.
    pub fn pooled(&self) -> ArrayViewD<'_, f64> {
        self.pooled.view()
    }

    /// Whether there is a group of this name.
    pub fn contains(&self, group: &str) -> bool {
        self.roster.position(group).is_some()
    }

    /// The mean `(P_1, ..., P_M)` that a sample of `group` is centred on: for an unknown group,
    /// the pooled mean of all samples.
    pub fn of(&self, group: &str) -> ArrayViewD<'_, f64> {
        match (&self.own, self.roster.position(group)) {
            (Some(own), Some(g)) => own.index_axis(Axis(0), g),
            _ => self.pooled(),
        }
    }
}
