"""The values or labels in a data frame in memory, of pandas, Polars or Arrow."""

import sys
from collections.abc import Callable
from typing import Any

import narwhals as nw
import numpy as np
from narwhals.dependencies import is_pandas_like_dataframe

from ._decoding import is_instance, with_nan
from ._labels import MISSING_LABEL_MESSAGE, Array, object_array


def plain_arrow(value: Any) -> Any:
    """Arrow's batches as a table, and its arrays as chunked ones. Anything else stays as it is.

    Categories are written out, since Arrow would give NumPy a real category in place of a null.
    """
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        columns = [plain_arrow(column) for column in value.columns]
        return sys.modules["pyarrow"].table(columns, names=value.schema.names)
    if is_instance(value, "pyarrow", "Array"):
        value = sys.modules["pyarrow"].chunked_array([value])
    if is_instance(value, "pyarrow", "ChunkedArray") and hasattr(value.type, "index_type"):
        # Arrow cannot cast categories that are views of strings, as those of Polars are.
        if "view" in str(value.type.value_type):
            return sys.modules["pyarrow"].chunked_array([value.to_pylist()])
        return value.cast(value.type.value_type)
    return value


def without_stored_index(X: Any) -> Any:
    """A frame of Arrow or Polars without the columns in which pandas has saved its index."""
    frame = nw.from_native(X, pass_through=True) if not is_pandas_like_dataframe(X) else None
    is_arrow = is_instance(X, "pyarrow", "Table", "RecordBatch")
    if not is_arrow and not isinstance(frame, nw.DataFrame):
        return X
    declared = (X.schema.pandas_metadata or {}).get("index_columns", []) if is_arrow else []
    names = X.schema.names if is_arrow else X.columns
    stored = [name for name in names if name in declared or name.startswith("__index_level_")]
    if not stored:
        return X
    return nw.from_native(plain_arrow(X), eager_only=True).drop(stored).to_native()


def frame_values(frame: Any) -> Array:
    """The values of a data frame, with NaN for every kind of null."""
    if is_pandas_like_dataframe(frame):
        # Narwhals would refuse the repeated column names that pandas allows.
        dtypes = set(frame.dtypes)
        if dtypes and all(isinstance(own, np.dtype) and own.kind in "biufc" for own in dtypes):
            return np.asarray(frame.to_numpy(np.result_type(*dtypes)))
        return _by_column(list(frame.items()), len(frame), _pandas_numbers)
    table = nw.from_native(frame, eager_only=True)
    if all(dtype.is_integer() or dtype.is_float() for dtype in table.schema.dtypes()):
        return np.asarray(table.to_numpy())
    return _by_column([(name, table[name]) for name in table.columns], len(table), _numbers)


def _by_column(columns: list[tuple[Any, Any]], rows: int, numbers: Callable[[Any], Array]) -> Array:
    """Convert each named column with `numbers`, and refuse by name those that it fails on."""
    values = np.empty((rows, len(columns)), order="F")
    refused = []
    for at, (name, column) in enumerate(columns):
        try:
            values[:, at] = numbers(column)
        except (TypeError, ValueError, NotImplementedError):
            refused.append(name)
    if refused:
        raise ValueError(f"the columns {refused[:5]} of X hold no numbers; leave them out")
    return values


def _pandas_numbers(column: Any) -> Array:
    if column.dtype.kind in "mMc":
        raise TypeError
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    return with_nan(column.to_numpy(object)).astype(np.float64)


def _numbers(column: nw.Series[Any]) -> Array:
    if column.dtype.is_temporal() or column.dtype.is_nested():
        raise TypeError
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        return column.cast(nw.Float64).to_numpy()
    # A cast would give the codes of categories, and not their values.
    return object_array(column.to_list()).astype(np.float64)


def frame_labels(labels: Any) -> Any:
    """The labels in a frame or a column of one. A row of several columns becomes a tuple.

    Anything else is returned as it is.
    """
    if is_pandas_like_dataframe(labels):
        return object_array(labels.itertuples(False, None)) if labels.shape[1] > 1 else labels
    if is_instance(labels, "pandas", "Series", "Index"):
        return labels
    found = nw.from_native(plain_arrow(labels), pass_through=True, allow_series=True)
    table = found.to_frame() if isinstance(found, nw.Series) else found
    if not isinstance(table, nw.DataFrame):
        return labels
    if any(column.null_count() for column in table.iter_columns()):
        raise ValueError(MISSING_LABEL_MESSAGE)
    return object_array(table.iter_rows()) if table.shape[1] > 1 else table[:, 0].to_numpy()
