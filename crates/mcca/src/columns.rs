//! Matching the columns of two tables by name.

use std::path::Path;

use datasets::match_columns;

use crate::error::{Error, Result};
use crate::warning::Warning;

/// For each `expected` column, its place among those `found` at `path`. None if they go by position:
/// because they are in order, because one side has no names, or because the names cannot tell.
pub(crate) fn reorder(
    expected: Option<&[String]>,
    found: Option<&[String]>,
    path: &Path,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Vec<usize>>> {
    let Some((expected, found)) = expected.zip(found) else { return Ok(None) };
    let Some(places) = match_columns(expected, found) else {
        warnings.push(Warning::Input(datasets::Warning::ColumnsByPosition(path.into())));
        return Ok(None);
    };
    if let Some(missing) = places.iter().position(Option::is_none) {
        let reason = format!(
            "it lacks the column {:?} of the model or the first input; name them alike",
            expected[missing]
        );
        return Err(Error::file(path, reason));
    }
    let order: Vec<_> = places.into_iter().flatten().collect();
    Ok(Some(order).filter(|order| !order.is_sorted()))
}
