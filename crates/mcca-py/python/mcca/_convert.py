"""The one way in: every container of samples or labels becomes plain values and names here.

A container is recognised by its type, or by a public protocol such as ``__array__``. Anything else
is refused by name. A missing value becomes NaN, and what that means is the library's business.
"""

import base64
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import narwhals as nw
import numpy as np
from narwhals.dependencies import (
    is_dask_dataframe,
    is_pandas_like_dataframe,
    is_pandas_like_series,
)
from scipy.sparse import issparse

from ._axes import Dimension, align_samples
from ._labels import Array, label_array, object_array

# The attributes by which netCDF, HDF5 and Zarr arrays declare a number that marks a missing value.
MARKER_ATTRIBUTES = ("_FillValue", "missing_value")


@dataclass(frozen=True)
class Converted:
    """The values of a container, and what it says about them."""

    # A NumPy or Dask array, a `Store`, or plain lists for NumPy to convert.
    values: Any
    # The name and the labels of each axis, the samples' own first. Empty for a plain array.
    dimensions: Sequence[Dimension] = ()
    # A frame whose column names scikit-learn can record and check, if the container has such.
    frame: Any = None
    # Gives an array of the shape of `values` the container's type and labels again.
    relabel: Callable[[Any], Any] = field(default=lambda values: values)

    @property
    def index(self) -> Any:
        """The labels of the samples themselves, or None."""
        return self.dimensions[0].labels if self.dimensions else None


@dataclass(frozen=True)
class Store:
    """An array on disk that is read by slices, such as Zarr's, h5py's or a lazy one of xarray."""

    array: Any
    # The number of samples in one of its chunks.
    chunk_length: int
    markers: Sequence[float]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape)

    def read(self, rows: slice = slice(None)) -> Array:
        return with_nan(np.asanyarray(in_memory(self.array[rows])), self.markers)


def is_instance(value: Any, module: str, *kinds: str) -> bool:
    """`isinstance` for classes given by name, which does not import their `module`."""
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, kind) for kind in kinds))


def is_dask(value: Any) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_dask_frame(value: Any) -> bool:
    return is_instance(value, "dask.dataframe", "DataFrame", "Series")


def convert(X: Any, beside: Any = None) -> Converted:
    """Convert samples. `beside` is whatever holds their labels, if anything does."""
    if isinstance(X, np.ndarray):
        return Converted(with_nan(X))
    if is_dask(X) or issparse(X):
        return Converted(X)
    if is_instance(X, "xarray", "DataArray", "Variable"):
        return _from_xarray(X)
    if is_dask_dataframe(X):
        columns = Dimension(X.columns.name, X.columns)
        values = _from_partitions(X, _frame_values, (len(X.columns),), np.float64, beside)
        return Converted(values, [Dimension(None, None), columns], _if_named(_empty_like(X)))
    if is_pandas_like_series(X):
        return Converted(_frame_values(X.to_frame())[:, 0], [Dimension(X.index.name, X.index)])
    if is_pandas_like_dataframe(X):
        dimensions = [Dimension(index.name, index) for index in (X.index, X.columns)]
        frame_type: Any = type(X)
        relabel = partial(frame_type, index=X.index, columns=X.columns)
        return Converted(_frame_values(X), dimensions, _if_named(X), relabel)
    if isinstance(frame := nw.from_native(X, pass_through=True), nw.DataFrame):
        return Converted(
            _frame_values(X), [Dimension(None, None), Dimension(None, frame.columns)], X
        )
    if is_instance(X, "netCDF4", "Variable"):
        return Converted(with_nan(X[...]))
    if all(
        hasattr(type(X), "__getitem__") and hasattr(X, name)
        for name in ("chunks", "shape", "dtype")
    ):
        return Converted(_store(X, X.chunks, _declared_markers(X)))
    if isinstance(X, Sequence) and not isinstance(X, str | bytes):
        return _from_sequence(X)
    if _has_array_protocol(X) and not is_instance(X, "xarray", "Dataset"):
        return Converted(X)
    kind = f"{type(X).__module__.partition('.')[0]}.{type(X).__name__}".removeprefix("builtins.")
    cure = "collect it first" if isinstance(frame, nw.LazyFrame) else "convert it to one of those"
    raise ValueError(
        f"X is a {kind}, which mcca does not read. It reads arrays of NumPy, Dask, Zarr, h5py and "
        f"netCDF4, a DataArray, a data frame, and lists of samples; {cure}"
    )


def convert_labels(labels: Any, beside: Any = None) -> Converted:
    """Convert labels to an array with one a sample. `beside` is whatever holds the samples."""
    if is_dask_frame(labels):
        is_plain = labels.ndim == 1 and isinstance(labels.dtypes, np.dtype)
        dtype = labels.dtypes if is_plain else object
        return Converted(_from_partitions(labels, _local_labels, (), dtype, beside))
    if is_instance(labels, "xarray", "DataArray"):
        index = labels.indexes.get(labels.dims[0]) if labels.dims else None
        return replace(convert_labels(labels.data), dimensions=[Dimension(None, index)])
    if is_dask(labels):
        return Converted(labels)
    has_index = is_pandas_like_series(labels) or is_pandas_like_dataframe(labels)
    return Converted(_local_labels(labels), [Dimension(None, labels.index if has_index else None)])


def in_memory(values: Any) -> Any:
    """Read the `values` of a `Converted` whole, if they are lazy."""
    if isinstance(values, Store):
        return values.read()
    return values.compute() if is_dask(values) else values


def with_nan(values: Array, markers: Sequence[float] = ()) -> Array:
    """A plain array with NaN for each value that is masked or equals one of the `markers`."""
    missing = np.ma.getmask(values)
    plain = np.ma.getdata(values) if np.ma.isMaskedArray(values) else values
    for marker in markers:
        missing = missing | (plain == marker)
    return np.where(missing, np.nan, plain) if np.any(missing) else plain


def unstack(X: Converted, mode_names: Sequence[str | None]) -> Converted:
    """Give rows whose columns are a `MultiIndex` of a model's modes those modes again.

    Combinations of places that the index lacks, such as dropped land, become NaN.
    """
    index: Any = X.dimensions[1].labels if len(X.dimensions) == 2 else None
    levels = list(index.names) if is_instance(index, "pandas", "MultiIndex") else []
    if len(levels) < 2 or set(map(str, levels)) != set(mode_names):
        return X
    modes = [Dimension(level, index.unique(level)) for level in levels]
    shape = [len(mode.labels) for mode in modes]
    codes = [mode.labels.get_indexer(index.get_level_values(mode.name)) for mode in modes]
    positions = np.ravel_multi_index(codes, shape)
    columns = np.full(np.prod(shape), len(positions))
    columns[positions] = np.arange(len(positions))
    rows = X.values if is_dask(X.values) else in_memory(X.values)
    if len(positions) < len(columns):
        rows = np.concatenate([rows, rows[:, :1] * np.nan], axis=1)

    def relabel(values: Any) -> Any:
        return X.relabel(values.reshape(len(values), -1)[:, positions])

    return Converted(rows[:, columns].reshape(-1, *shape), [X.dimensions[0], *modes], None, relabel)


def _has_array_protocol(value: Any) -> bool:
    return any(hasattr(value, name) for name in ("__array__", "__array_interface__"))


def _frame_values(frame: Any) -> Array:
    """The values of a data frame in memory, with NaN for every kind of null."""
    if is_pandas_like_dataframe(frame):
        # Narwhals would refuse the repeated column names that pandas allows.
        _refuse_columns([name for name, dtype in frame.dtypes.items() if dtype.kind in "mM"])
        is_plain = all(
            isinstance(dtype, np.dtype) and dtype.kind != "O" for dtype in set(frame.dtypes)
        )
        values = np.asarray(frame) if is_plain else None
        if values is None or values.dtype == object:
            values = frame.astype(object).where(frame.notna(), np.nan).to_numpy(np.float64)
        return np.asarray(values)
    table = nw.from_native(frame, eager_only=True)
    dtypes = table.schema.items()
    _refuse_columns([name for name, dtype in dtypes if dtype.is_temporal() or dtype.is_nested()])
    values = table.to_numpy()
    if values.dtype == object:
        values = table.select(nw.all().cast(nw.Float64)).to_numpy()
    return np.asarray(values)


def _refuse_columns(names: list[Any]) -> None:
    if names:
        raise ValueError(f"the columns {names[:5]} of X hold no numbers; leave them out")


def _local_labels(labels: Any) -> Array:
    """Labels in memory as an array. A row of a frame with several columns becomes a tuple."""
    if is_pandas_like_dataframe(labels):
        if labels.shape[1] > 1:
            return object_array(labels.itertuples(False, None))
    elif isinstance(frame := nw.from_native(labels, pass_through=True), nw.DataFrame):
        return object_array(frame.iter_rows()) if frame.shape[1] > 1 else frame.to_numpy()[:, 0]
    return label_array(labels)


def _if_named(frame: Any) -> Any:
    """A pandas `frame` if all its columns are named by strings, as scikit-learn requires."""
    return frame if all(isinstance(name, str) for name in frame.columns) else None


def _empty_like(lazy_frame: Any) -> Any:
    """A pandas frame without rows that has the columns of a Dask frame."""
    return sys.modules["pandas"].DataFrame(columns=lazy_frame.columns)


def _from_partitions(
    frame: Any,
    to_array: Callable[[Any], Array],
    row_shape: tuple[int, ...],
    dtype: Any,
    beside: Any,
) -> Any:
    """A Dask array with one chunk for each partition of a Dask frame or series.

    `to_array` converts a partition to rows of this `row_shape` and `dtype`. A merge orders its rows
    anew in each run. So if what stands `beside` the frame is a Dask frame too, their graphs are not
    optimised, and both come from the same run of such a step.
    """
    import dask
    import dask.array as da
    from dask.delayed import delayed

    parts = frame.to_delayed(optimize_graph=not is_dask_frame(beside))
    lengths = dask.base.compute(*(delayed(len)(part) for part in parts))
    chunks = [
        da.from_delayed(delayed(to_array)(part), (length, *row_shape), dtype)
        for part, length in zip(parts, lengths, strict=True)
    ]
    return da.concatenate(chunks)


def _from_xarray(X: Any) -> Converted:
    markers = _declared_markers(X)
    if X.chunks is not None and is_dask(X.data):
        values = X.data.map_blocks(with_nan, markers, dtype=np.float64) if markers else X.data
    elif {"source", "chunks"} & set(X.encoding):
        preferred = X.encoding.get("preferred_chunks", {})
        values = _store(X, [preferred.get(dim, 1) for dim in X.dims], markers)
    else:
        values = with_nan(X.values, markers)
    if not is_instance(X, "xarray", "DataArray"):
        return Converted(values)
    # xarray's default names, such as dim_0, count as no names.
    names = [None if dim == f"dim_{at}" else dim for at, dim in enumerate(X.dims)]
    dimensions = [
        Dimension(name, _coordinate(X, dim)) for name, dim in zip(names, X.dims, strict=True)
    ]
    return Converted(values, dimensions, relabel=lambda results: X.copy(data=results))


def _coordinate(X: Any, dim: Any) -> Any:
    """The labels along `dim`: its index, or else a coordinate that tells its places apart."""
    if dim in X.indexes:
        return X.indexes[dim]
    along = [coordinate for coordinate in X.coords.values() if coordinate.dims == (dim,)]
    # Names come before numbers. Beyond that, the choice must not depend on the coordinates' order.
    along.sort(key=lambda coordinate: (coordinate.dtype.kind not in "OSUT", str(coordinate.name)))
    return next((index for coordinate in along if (index := coordinate.to_index()).is_unique), None)


def _store(array: Any, chunks: Sequence[int] | None, markers: Sequence[float]) -> Any:
    """A `Store` of `array`, or its values if they are not a stack of numbers."""
    store = Store(array, chunks[0] if chunks else 1, markers)
    return store if len(array.shape) > 1 and np.dtype(array.dtype).kind in "biuf" else store.read()


def _declared_markers(array: Any) -> list[float]:
    """The numbers that the attributes of an undecoded `array` declare to be missing values."""
    attributes: Mapping[str, Any] = getattr(array, "attrs", {})
    declared = [attributes[name] for name in MARKER_ATTRIBUTES if name in attributes]
    # In version 2 of Zarr's format, xarray keeps the marker as the array's own fill value.
    if "_ARRAY_DIMENSIONS" in attributes and is_instance(array, "zarr", "Array"):
        declared.append(array.fill_value)
    markers: list[Any] = []
    for value in declared:
        # In version 3, xarray writes a float as its eight bytes in Base64.
        if isinstance(value, str) and len(value) == 12 and value.endswith("="):
            value = np.frombuffer(base64.b64decode(value), "<f8")
        markers += np.ravel(value).tolist()
    return [float(x) for x in markers if isinstance(x, Real) and not np.isnan(float(x))]


def _from_sequence(samples: Sequence[Any]) -> Converted:
    """Stack samples, each of which may be a container of any kind."""
    if _is_plain(samples):
        return Converted(samples)
    parts = [convert(sample) for sample in samples]
    arrays = [np.asarray(with_nan(np.asanyarray(in_memory(part.values)))) for part in parts]
    by_name = all(is_instance(sample, "xarray", "DataArray") for sample in samples)
    arrays, modes = align_samples(arrays, [part.dimensions for part in parts], by_name)
    return Converted(arrays, [Dimension(None, None), *modes] if modes else [])


def _is_plain(value: Any) -> bool:
    """Whether `value` is numbers in plain arrays and lists, with no masks or labels to lose."""
    if isinstance(value, list | tuple | range):
        return not value or np.isscalar(value[0]) or all(map(_is_plain, value))
    return type(value) is np.ndarray or np.isscalar(value) or value is None
