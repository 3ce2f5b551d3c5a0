"""One covariance matrix a group, in whatever holds them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array

from ._labels import Array


def stacked(covariances: Any) -> tuple[Array, list[Any] | None, list[Any] | None]:
    """The matrices as (G, P, P), and their groups' and columns' labels if they bring any."""
    if getattr(getattr(covariances, "index", None), "nlevels", 1) > 1:
        covariances = _by_group(covariances)
    labels = list(covariances) if isinstance(covariances, Mapping) else None
    matrices = covariances if labels is None else list(covariances.values())
    columns = None
    if isinstance(matrices, list | tuple):
        named = [list(matrix.columns) for matrix in matrices if hasattr(matrix, "columns")]
        if any(names != named[0] for names in named):
            raise ValueError("the data frames must have the same columns, in the same order")
        columns = named[0] if named else None
        matrices = [_square(matrix) for matrix in matrices]
    stack = check_array(
        _unmasked(matrices), dtype=np.float64, allow_nd=True, ensure_all_finite=False
    )
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2]:
        raise ValueError(f"covariances need shape (n_groups, P, P), not {stack.shape}")
    return np.require(stack, requirements="A"), labels, columns


def _by_group(frame: Any) -> dict[Any, Any]:
    """The parts of what ``groupby().cov()`` gives, whose index ends in the columns' names."""
    levels = list(range(frame.index.nlevels - 1))
    parts = frame.groupby(level=levels if len(levels) > 1 else 0, sort=False, dropna=False)
    return {label: part.droplevel(levels) for label, part in parts}


def _square(matrix: Any) -> Any:
    """A frame's rows in the order of its columns."""
    if hasattr(matrix, "loc") and not matrix.index.equals(matrix.columns):
        if set(matrix.index) == set(matrix.columns):
            return matrix.loc[matrix.columns]
    return _unmasked(matrix)


def _unmasked(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
