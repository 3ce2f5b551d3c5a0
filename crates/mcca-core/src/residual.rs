//! The sums that score a model on samples.

use std::iter::Sum;
use std::ops::Add;

use serde::{Deserialize, Serialize};

use crate::checks::check_variance;
use crate::error::{Error, Result};

/// The sums of RER (equation 6.1) and of the explained variance. Add those of several batches to
/// score a stream.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Residual {
    /// The squared norm of the samples less their reconstructions.
    pub error: f64,
    /// The squared norm of the uncentred samples.
    pub norm: f64,
    /// `error` in the units of the fit, which differ from the data's if it was standardised.
    pub unexplained: f64,
    /// The squared norm of the centred samples, in the units of the fit.
    pub variance: f64,
}

impl Residual {
    /// The reconstruction error rate. Fails if the samples are all zeros.
    pub fn rer(self) -> Result<f64> {
        match self.error / self.norm {
            _ if self.norm == 0.0 => Err(Error::AllZeros),
            rer if rer.is_finite() && self.norm.is_finite() => Ok(rer),
            _ => Err(Error::Overflow),
        }
    }

    /// The share of the centred samples' squared norm that their cores keep. Fails if that is zero.
    pub fn explained_variance(self) -> Result<f64> {
        Ok((1.0 - self.unexplained / check_variance(self.variance)?).max(0.0))
    }
}

impl Add for Residual {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            error: self.error + other.error,
            norm: self.norm + other.norm,
            unexplained: self.unexplained + other.unexplained,
            variance: self.variance + other.variance,
        }
    }
}

impl Sum for Residual {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}
