"""The input of `fit_covariances`: one matrix a group, in an array, list, dict or data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from narwhals.dependencies import is_pandas_like_dataframe
from sklearn.utils.validation import check_array

from ._convert import Converted, convert, in_memory
from ._labels import Array


def stack_covariances(covariances: Any) -> tuple[Array, list[Any] | None, list[Any] | None]:
    """Return the matrices as one (G, P, P) array, the groups' labels and the columns' labels.

    Either list of labels is None if `covariances` does not carry it.
    """
    if (
        is_pandas_like_dataframe(covariances)
        and covariances.index.nlevels > covariances.columns.nlevels
    ):
        covariances = _split_by_group(covariances)
    labels = list(covariances) if isinstance(covariances, Mapping) else None
    matrices = covariances if labels is None else list(covariances.values())
    columns = None
    if isinstance(matrices, list | tuple):
        parts = [convert(matrix) for matrix in matrices]
        named = [names for part in parts if (names := _column_labels(part)) is not None]
        if any(names != named[0] for names in named):
            raise ValueError("the data frames must have the same columns, in the same order")
        columns = named[0] if named else None
        matrices = [_with_rows_in_order(part) for part in parts]
    values = in_memory(convert(matrices).values)
    stack = check_array(values, dtype=np.float64, allow_nd=True, ensure_all_finite=False)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2]:
        raise ValueError(f"covariances need shape (n_groups, P, P), not {stack.shape}")
    return np.require(stack, requirements="A"), labels, columns


def _split_by_group(frame: Any) -> dict[Any, Any]:
    """Split the result of ``groupby().cov()`` into one matrix a group.

    The last levels of the frame's index name the columns, and the others name the group.
    """
    levels = list(range(frame.index.nlevels - frame.columns.nlevels))
    parts = frame.groupby(level=levels if len(levels) > 1 else 0, sort=False, dropna=False)
    return {label: part.droplevel(levels) for label, part in parts}


def _column_labels(matrix: Converted) -> list[Any] | None:
    labels = matrix.dimensions[-1].labels if matrix.dimensions else None
    return None if labels is None else list(labels)


def _with_rows_in_order(matrix: Converted) -> Any:
    """The values of a matrix, with labelled rows in the order of its columns."""
    values = in_memory(matrix.values)
    columns = _column_labels(matrix)
    rows = [] if matrix.index is None else list(matrix.index)
    if columns is None or rows == columns or set(rows) != set(columns):
        return values
    return values[[rows.index(column) for column in columns]]
