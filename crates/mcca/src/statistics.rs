//! Statistics that remember their columns' names.

use std::path::Path;

use crate::columns::reorder;
use crate::error::Result;
use crate::warning::Warning;

/// Each group's size, mean and mode covariances, which merge across shards and serve every rank.
/// [`Source::statistics`](crate::Source::statistics) makes them.
#[derive(Debug, Clone)]
pub struct Statistics {
    pub(crate) moments: mcca_core::Statistics,
    pub(crate) columns: Option<Vec<String>>,
}

impl Statistics {
    /// The sizes, means and covariances.
    pub fn moments(&self) -> &mcca_core::Statistics {
        &self.moments
    }

    /// The names of a sample's values, if it was a row of a table.
    pub fn columns(&self) -> Option<&[String]> {
        self.columns.as_deref()
    }

    /// What they sum up, such as "400 samples of 112x92 in 40 groups".
    pub fn describe_data(&self) -> String {
        crate::words::describe(&self.moments.counts(), self.moments.shape())
    }

    /// Adds the statistics of other samples. Groups of one name become one group, new names go last,
    /// and columns are matched by name. Returns a warning if they had to be matched by position.
    pub fn merge(&mut self, mut other: Self) -> Result<Option<Warning>> {
        let mut warnings = Vec::new();
        other.align(self.columns(), Path::new("the statistics to merge"), &mut warnings)?;
        self.moments.absorb(other.moments)?;
        self.columns = self.columns.take().or(other.columns);
        Ok(warnings.pop())
    }

    /// Puts the groups in the order of `key`. Order breaks ties in the QP start, and assigns the
    /// weights of the random one.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&str) -> K) {
        self.moments.sort_by_key(key);
    }

    /// Puts the values in the order of the `expected` columns.
    pub(crate) fn align(
        &mut self,
        expected: Option<&[String]>,
        path: &Path,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let Some(order) = reorder(expected, self.columns(), path, warnings)? else { return Ok(()) };
        self.moments.reorder_values(&order).map_err(|_| {
            crate::Error::file(path, "its columns are in another order, which statistics of several modes cannot follow; take them again from a table in the first one's order")
        })
    }
}

impl From<mcca_core::Statistics> for Statistics {
    fn from(moments: mcca_core::Statistics) -> Self {
        Self { moments, columns: None }
    }
}
