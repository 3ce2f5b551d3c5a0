//! The key columns of the tables, which identify a row's data set, method and ranks.

use std::fmt;

use mcca::{Centring, Method, Weights};
use serde::{Serialize, Serializer};

/// Serialises `value` as the text that its `Display` implementation gives.
pub fn serialize_display<S: Serializer>(
    value: &impl fmt::Display,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// Writes `name` in capitals, as the paper writes MCCA or QP.
pub fn upper(name: impl fmt::Display) -> String {
    name.to_string().to_uppercase()
}

/// A method together with its centring: on the mean of each group, or on one global mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Variant {
    #[serde(serialize_with = "serialize_display")]
    pub method: Method,
    #[serde(serialize_with = "serialize_display")]
    pub centring: Centring,
}

impl Variant {
    pub const MCCA: Self = Self { method: Method::Mcca, centring: Centring::Group };
    pub const MPCA: Self = Self { method: Method::Mpca, centring: Centring::Global };
    pub const CCA: Self = Self { method: Method::Cca, centring: Centring::Group };
    pub const PCA: Self = Self { method: Method::Pca, centring: Centring::Global };
    pub const MPCA_GROUP: Self = Self { centring: Centring::Group, ..Self::MPCA };
    pub const PCA_GROUP: Self = Self { centring: Centring::Group, ..Self::PCA };

    /// The four methods, each with the centring that the paper used.
    pub const PAPER: [Self; 4] = [Self::MCCA, Self::MPCA, Self::CCA, Self::PCA];
    pub const ALL: [Self; 6] =
        [Self::MCCA, Self::MPCA, Self::MPCA_GROUP, Self::CCA, Self::PCA, Self::PCA_GROUP];
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let method = upper(self.method);
        match self.centring {
            _ if self.method.is_common() => method.fmt(f),
            Centring::Group => write!(f, "{method}, group means"),
            _ => write!(f, "{method}, global mean"),
        }
    }
}

/// A method and its centring, together with the weights of the groups if the method is MCCA.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Weighted {
    #[serde(flatten)]
    pub variant: Variant,
    #[serde(serialize_with = "serialize_optional_display")]
    pub weights: Option<Weights>,
}

fn serialize_optional_display<S: Serializer>(
    value: &Option<Weights>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.map(|value| value.to_string()).serialize(serializer)
}

impl Weighted {
    pub const PAPER: Self = Self { variant: Variant::MCCA, weights: Some(Weights::Paper) };
    pub const EQUAL: Self = Self { variant: Variant::MCCA, weights: Some(Weights::Equal) };
    pub const MPCA: Self = Self { variant: Variant::MPCA_GROUP, weights: None };

    /// The methods whose covariance errors are compared group by group in `group_error.csv`.
    pub const ALL: [Self; 3] = [Self::PAPER, Self::EQUAL, Self::MPCA];
}

impl fmt::Display for Weighted {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.variant.fmt(f)?;
        self.weights.map_or(Ok(()), |weights| write!(f, ", {weights} weights"))
    }
}

/// The rank of each basis of a fit, printed as `10x10`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ranks(pub Vec<usize>);

impl Ranks {
    /// The common rank that the grid asked of all modes, which is the largest of the ranks, because
    /// a shorter mode stops at its size. The exception is `1x1x2`, whose common rank is 1: the
    /// paper fixes the rank of the colour mode at 2.
    pub fn step(&self) -> f64 {
        let rising = if matches!(self.0[..], [1, 1, 2]) { &self.0[..2] } else { &self.0 };
        rising.iter().copied().fold(1, usize::max) as f64
    }
}

impl fmt::Display for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        mcca::sizes(&self.0).fmt(f)
    }
}

impl Serialize for Ranks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_display(self, serializer)
    }
}

/// The collection of images, or the user's data, that a row was computed from.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Dataset {
    Orl,
    Mnist,
    Ar,
    Photos,
    /// A user's own data, with its name.
    #[serde(untagged)]
    Own(String),
}

impl Dataset {
    pub fn is_the_papers(&self) -> bool {
        matches!(self, Self::Orl | Self::Mnist | Self::Ar)
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Orl => "ORL",
            Self::Mnist => "MNIST",
            Self::Ar => "AR",
            Self::Photos => "photos",
            Self::Own(name) => name,
        })
    }
}

/// Identifies a data set by its origin and by how many groups and samples were taken.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SetId {
    pub dataset: Dataset,
    pub groups: usize,
    /// The number of samples in every group, or `None` if the groups differ in size.
    pub samples_per_group: Option<usize>,
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let plural = if self.groups == 1 { "" } else { "s" };
        write!(f, "{}, {} group{plural}", self.dataset, self.groups)?;
        self.samples_per_group.map_or(Ok(()), |count| write!(f, " of {count}"))
    }
}

/// The distinct values of `key` among `rows`, in order of first appearance.
pub fn distinct<'a, R: 'a, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a R>,
    key: impl Fn(&'a R) -> K,
) -> Vec<K> {
    let mut keys = Vec::new();
    for key in rows.into_iter().map(key) {
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}
