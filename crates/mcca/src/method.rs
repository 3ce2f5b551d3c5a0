//! The methods. A new one is a variant here, and the compiler then points to every place that must
//! know it.

use baselines::{Cca, Mpca};
use mcca_core::{Centring, Mcca};
use strum::{Display, EnumString, VariantNames};

/// A way to find bases. It parses and prints as its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Multilinear common component analysis: one basis a mode that describes the groups' covariances.
    #[default]
    Mcca,
    /// Multilinear principal component analysis: one basis a mode that keeps the most variance.
    Mpca,
    /// Common component analysis of flattened samples.
    Cca,
    /// Principal component analysis of flattened samples.
    Pca,
}

impl Method {
    /// Whether it has a basis for each mode, rather than one for flattened samples.
    pub fn keeps_modes(self) -> bool {
        match self {
            Self::Mcca | Self::Mpca => true,
            Self::Cca | Self::Pca => false,
        }
    }

    /// Whether it describes each group's covariance, and so always centres on the groups' means.
    pub fn is_common(self) -> bool {
        match self {
            Self::Mcca | Self::Cca => true,
            Self::Mpca | Self::Pca => false,
        }
    }

    /// The centring that it has unless told otherwise.
    pub fn default_centring(self) -> Centring {
        if self.is_common() { Centring::Group } else { Centring::Global }
    }

    /// The tolerance that it has unless told otherwise. None if it does not iterate.
    pub fn default_tolerance(self) -> Option<f64> {
        match self {
            Self::Mcca => Some(Mcca::TOLERANCE),
            Self::Mpca => Some(Mpca::TOLERANCE),
            Self::Cca => Some(Cca::TOLERANCE),
            Self::Pca => None,
        }
    }

    /// The number of rows of each of its bases, for samples of this shape.
    pub fn sizes(self, shape: &[usize]) -> Vec<usize> {
        if self.keeps_modes() { shape.into() } else { vec![shape.iter().product()] }
    }
}
