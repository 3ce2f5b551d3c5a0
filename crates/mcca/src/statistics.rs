//! Statistics that remember the names of their modes and places.

use std::path::Path;

use crate::always_missing::AlwaysMissing;
use crate::axes::{Axis, DimensionNames, Reordering};
use crate::error::{Error, Result};
use crate::warning::Warning;

/// Each group's size, mean and mode covariances, which merge across shards and serve every rank.
/// [`Source::statistics`](crate::Source::statistics) makes them.
#[derive(Debug, Clone)]
pub struct Statistics {
    pub(crate) moments: mcca_core::Statistics,
    pub(crate) dimension_names: DimensionNames,
    /// The values that no sample had. The moments hold them as the constant 0.
    pub(crate) always_missing: AlwaysMissing,
}

impl Statistics {
    /// The sizes, means and covariances.
    pub fn moments(&self) -> &mcca_core::Statistics {
        &self.moments
    }

    /// The names of a sample's values, if it was a row of a table.
    pub fn columns(&self) -> Option<&[String]> {
        self.dimension_names.columns()
    }

    /// The names of the modes and their places, if any are known.
    pub fn axes(&self) -> Option<&[Axis]> {
        self.dimension_names.axes()
    }

    /// Describes the samples that the statistics sum up, such as "400 samples of 112x92 in 40 groups".
    #[doc(hidden)]
    pub fn describe_data(&self) -> String {
        crate::words::describe(&self.moments.counts(), self.moments.shape())
    }

    /// Adds the statistics of other samples. Groups of one name become one group, new names go last,
    /// and modes and places are matched by name. Returns a warning if they had to be matched by position,
    /// or [`Warning::Several`].
    pub fn merge(&mut self, mut other: Self) -> Result<Option<Warning>> {
        let mut warnings = Vec::new();
        let path = Path::new("the statistics to merge");
        let reordering = other.dimension_names.reordering(
            other.moments.shape(),
            &self.dimension_names,
            self.moments.shape(),
            path,
            &mut warnings,
        )?;
        other.rearrange(reordering.as_ref(), path)?;
        self.always_missing.require_same(&other.always_missing)?;
        self.moments.absorb(other.moments)?;
        self.dimension_names.adopt(&other.dimension_names);
        Ok(if warnings.len() > 1 { Some(Warning::Several(warnings)) } else { warnings.pop() })
    }

    /// Puts the groups in the order of `key`. Order breaks ties in the QP start, and assigns the
    /// weights of the random one.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&str) -> K) {
        self.moments.sort_by_key(key);
    }

    /// Applies any `reordering` to the modes and places of the moments. An error names `path`.
    pub(crate) fn rearrange(&mut self, reordering: Option<&Reordering>, path: &Path) -> Result<()> {
        let Some(reordering) = reordering else { return Ok(()) };
        let reason = "it has other columns, or has them in an order that statistics of several modes cannot follow; take them again from a table like the first one";
        self.moments.rearrange(&reordering.modes).map_err(|_| Error::file(path, reason))?;
        self.always_missing = self.always_missing.reordered(reordering);
        Ok(())
    }
}

impl From<mcca_core::Statistics> for Statistics {
    fn from(moments: mcca_core::Statistics) -> Self {
        Self {
            moments,
            dimension_names: DimensionNames::default(),
            always_missing: AlwaysMissing::default(),
        }
    }
}
