"""The input of `fit_covariances`: one matrix a group, in an array, list, dict or data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array

from ._labels import Array


def stack_covariances(covariances: Any) -> tuple[Array, list[Any] | None, list[Any] | None]:
    """Return the matrices as one (G, P, P) array, the groups' labels and the columns' labels.

    Either list of labels is None if `covariances` does not carry it.
    """
    if getattr(getattr(covariances, "index", None), "nlevels", 1) > 1:
        covariances = _split_by_group(covariances)
    labels = list(covariances) if isinstance(covariances, Mapping) else None
    matrices = covariances if labels is None else list(covariances.values())
    columns = None
    if isinstance(matrices, list | tuple):
        named = [list(matrix.columns) for matrix in matrices if hasattr(matrix, "columns")]
        if any(names != named[0] for names in named):
            raise ValueError("the data frames must have the same columns, in the same order")
        columns = named[0] if named else None
        matrices = [_align_rows(matrix) for matrix in matrices]
    stack = check_array(
        _masked_to_nan(matrices), dtype=np.float64, allow_nd=True, ensure_all_finite=False
    )
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2]:
        raise ValueError(f"covariances need shape (n_groups, P, P), not {stack.shape}")
    return np.require(stack, requirements="A"), labels, columns


def _split_by_group(frame: Any) -> dict[Any, Any]:
    """Split the result of ``groupby().cov()`` into one matrix a group.

    The last level of the frame's index names the columns, and the other levels name the group.
    """
    levels = list(range(frame.index.nlevels - 1))
    parts = frame.groupby(level=levels if len(levels) > 1 else 0, sort=False, dropna=False)
    return {label: part.droplevel(levels) for label, part in parts}


def _align_rows(matrix: Any) -> Any:
    """Put a frame's rows in the order of its columns. In a masked array, masked values get NaN."""
    if hasattr(matrix, "loc") and not matrix.index.equals(matrix.columns):
        if set(matrix.index) == set(matrix.columns):
            return matrix.loc[matrix.columns]
    return _masked_to_nan(matrix)


def _masked_to_nan(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
