//! What of a model is drawn, and at which size.

use std::ops::RangeInclusive;

use strum::{Display, EnumString, VariantArray, VariantNames};

use crate::error::{Error, Result};
use crate::settings::Setting;
use crate::words::{counted, sizes};

/// The widths in millimetres that a figure can be laid out for.
const WIDTHS: RangeInclusive<f64> = 60.0..=1000.0;

/// A part of the sheet, which can also be drawn alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumString, VariantArray, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Part {
    /// The two leading core entries of some samples, by group.
    Scores,
    /// Each direction's share of the variance.
    Variance,
    /// The loadings of the leading directions, as maps, pictures, bars or curves.
    Components,
    /// Each group's variances along the directions in which the groups differ most, and for MCCA its covariance error.
    Groups,
    /// Each direction's angle, and each group's sharing cost.
    Errors,
    /// What the tests found: each group's size beside the rest, the pairs that differ, and the clearest contrasts.
    Differences,
}

impl Part {
    pub(super) fn heading(self) -> &'static str {
        match self {
            Self::Scores => "Scores",
            Self::Variance => "Variance by direction",
            Self::Components => "Leading components",
            Self::Groups => "Groups",
            Self::Errors => "Standard errors",
            Self::Differences => "Differences between the groups",
        }
    }

    /// Why a model cannot draw this part, and what to do about it.
    pub(super) fn needs(self) -> &'static str {
        match self {
            Self::Scores => "scores are those of samples; give some beside the model",
            Self::Groups => {
                "this model has no variances of groups; fit MCCA, or fit with resamples, which PCA and MPCA need under group centring"
            }
            Self::Errors => "this model has no standard errors; fit it with resamples or folds",
            Self::Differences => {
                "this model has no tests of single groups; fit it with permutations"
            }
            Self::Variance | Self::Components => {
                "the file of this model does not hold that; fit the model again"
            }
        }
    }
}

/// How [`Model::draw`](crate::Model::draw) draws. The default is the whole sheet, for a screen.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Drawing {
    pub(super) part: Option<Part>,
    pub(super) cores: Vec<Vec<usize>>,
    pub(super) is_bare: bool,
    pub(super) width: Option<f64>,
}

impl Drawing {
    /// Draws only this part, as a figure of its own.
    pub fn part(self, part: impl Into<Option<Part>>) -> Self {
        Self { part: part.into(), ..self }
    }

    /// Draws these core entries as maps or pictures, and the first two as the scores. An entry has the number
    /// of a direction of each basis, counting from 1. The default is those with the most variance.
    pub fn cores(self, cores: impl IntoIterator<Item: Into<Vec<usize>>>) -> Self {
        Self { cores: cores.into_iter().map(Into::into).collect(), ..self }
    }

    /// Leaves out the title and the explanations, which a paper has in its caption.
    pub fn bare(self, is_bare: bool) -> Self {
        Self { is_bare, ..self }
    }

    /// Lays the figure out for this width in millimetres, with no text under 7 points.
    pub fn width(self, millimetres: impl Into<Option<f64>>) -> Self {
        Self { width: millimetres.into(), ..self }
    }

    /// Checks the drawing of a model with these `ranks`.
    pub(super) fn check(&self, ranks: &[usize]) -> Result<()> {
        if self.width.is_some_and(|width| !WIDTHS.contains(&width)) {
            let reason = format!(
                "give {} to {} millimetres, such as 85 for one column or 180 for two",
                WIDTHS.start(),
                WIDTHS.end()
            );
            return Err(Error::setting(Setting::Width, reason));
        }
        for (at, entry) in self.cores.iter().enumerate() {
            let is_within = entry.iter().zip(ranks).all(|(r, rank)| (1..=*rank).contains(r));
            if entry.len() != ranks.len() || !is_within {
                let reason = format!(
                    "{entry:?} is no entry of cores of {}; give each entry by itself, as {} from 1 up to the ranks",
                    sizes(ranks),
                    counted(ranks.len(), "number")
                );
                return Err(Error::setting(Setting::Cores, reason));
            }
            if self.cores[..at].contains(entry) {
                return Err(Error::setting(
                    Setting::Cores,
                    format!("{entry:?} is given twice; give it once"),
                ));
            }
        }
        Ok(())
    }
}
