"""The one way in: every container of samples or labels becomes plain values and names here.

A container is recognised by its type, or by a public protocol such as ``__array__``. Anything else
is refused by name. A missing value becomes NaN, and what that means is the library's business.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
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
from ._decoding import PACKING_ATTRIBUTES, RANGE_ATTRIBUTES, Decoding, is_instance, with_nan
from ._frames import frame_labels, frame_values, plain_arrow, without_stored_index
from ._labels import Array, label_array


@dataclass(frozen=True)
class Converted:
    """The values of a container, and what it says about them."""

    # A NumPy or Dask array, a `Store`, or a sparse matrix, which is refused later.
    values: Any
    # The name and the labels of each axis, the samples' own first. Empty for a plain array.
    dimensions: Sequence[Dimension] = ()
    # A frame whose column names scikit-learn can record and check, if the container has such.
    frame: Any = None
    # Gives an array of the shape of `values` the container's type and labels again.
    relabel: Callable[[Any], Any] = field(default=lambda values: values)
    # The `DataArray` that these are the values of, or the first in a list of them.
    data_array: Any = None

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
    decode: Decoding

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape)

    def read(self, rows: slice = slice(None)) -> Array:
        return self.decode(in_memory(self.array[rows]))


def is_dask(value: Any) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_dask_frame(value: Any) -> bool:
    return is_instance(value, "dask.dataframe", "DataFrame", "Series")


def convert(X: Any, beside: Any = None) -> Converted:
    """Convert samples. `beside` is whatever holds their labels, if anything does."""
    _refuse_parted_rows(X, beside)
    X = plain_arrow(without_stored_index(X))
    if isinstance(X, np.ndarray):
        return Converted(with_nan(X))
    if is_dask(X) or issparse(X):
        return Converted(X)
    if is_instance(X, "xarray", "DataArray", "Variable"):
        return _from_xarray(X)
    if is_dask_dataframe(X):
        columns = Dimension(X.columns.name, X.columns)
        values = _from_partitions(X, frame_values, (len(X.columns),), np.float64, beside)
        return Converted(values, [Dimension(None, None), columns], _if_named(_empty_like(X)))
    if is_pandas_like_series(X):
        return Converted(frame_values(X.to_frame())[:, 0], [Dimension(X.index.name, X.index)])
    if is_pandas_like_dataframe(X):
        dimensions = [Dimension(index.name, index) for index in (X.index, X.columns)]
        frame_type: Any = type(X)
        relabel = partial(frame_type, index=X.index, columns=X.columns)
        return Converted(frame_values(X), dimensions, _if_named(X), relabel)
    if isinstance(frame := nw.from_native(X, pass_through=True), nw.DataFrame):
        return Converted(
            frame_values(X), [Dimension(None, None), Dimension(None, frame.columns)], X
        )
    if is_instance(X, "netCDF4", "Variable"):
        return Converted(Decoding.of(X)(X[...]))
    if _is_store(X):
        return Converted(_store(X, X.chunks, Decoding.of(X)))
    if isinstance(X, Sequence) and not isinstance(X, str | bytes):
        return _from_sequence(X)
    if _has_array_protocol(X) and not is_instance(X, "xarray", "Dataset"):
        return Converted(with_nan(np.asanyarray(X)))
    kind = f"{type(X).__module__.partition('.')[0]}.{type(X).__name__}".removeprefix("builtins.")
    cure = "collect it first" if isinstance(frame, nw.LazyFrame) else "convert it to one of those"
    raise ValueError(
        f"X is a {kind}, which mcca does not read. It reads arrays of NumPy, Dask, Zarr, h5py and "
        f"netCDF4, a DataArray, a data frame, and lists of samples; {cure}"
    )


def convert_labels(labels: Any, beside: Any = None) -> Converted:
    """Convert labels to an array with one a sample. `beside` is whatever holds the samples."""
    if is_instance(labels, "dask.dataframe", "Index"):
        labels = labels.to_series()
    if is_dask_frame(labels):
        is_plain = labels.ndim == 1 and isinstance(labels.dtypes, np.dtype)
        dtype = labels.dtypes if is_plain else object
        return Converted(_from_partitions(labels, _local_labels, (), dtype, beside))
    if is_instance(labels, "xarray", "DataArray"):
        index = _index(labels, labels.dims[0]) if labels.dims else None
        values = _masked_labels(labels.data, Decoding.of(labels))
        return replace(convert_labels(values), dimensions=[Dimension(None, index)])
    if is_dask(labels):
        return Converted(labels)
    has_index = is_pandas_like_series(labels) or is_pandas_like_dataframe(labels)
    return Converted(_local_labels(labels), [Dimension(None, labels.index if has_index else None)])


def in_memory(values: Any) -> Any:
    """Read the `values` of a `Converted` whole, if they are lazy."""
    if isinstance(values, Store):
        return values.read()
    return values.compute() if is_dask(values) else values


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


def _refuse_parted_rows(X: Any, labels: Any) -> None:
    """Raise if an array of a shuffled Dask frame would be ordered by another run of the shuffle."""
    both = (X, labels)
    if not all(is_dask(own) or is_dask_frame(own) for own in both):
        return
    # Every shuffle whose order can change has a task that waits for all its parts.
    if any("barrier" in str(key) for own in both if is_dask(own) for key in own.dask):
        raise ValueError(
            "X or its labels are `.values` of a Dask frame that was merged or shuffled, whose rows "
            "come in another order in each run; give the frame's columns themselves, or persist it"
        )


def _has_array_protocol(value: Any) -> bool:
    return any(hasattr(value, name) for name in ("__array__", "__array_interface__"))


def _is_store(value: Any) -> bool:
    is_sliced = hasattr(type(value), "__getitem__")
    return is_sliced and all(hasattr(value, name) for name in ("chunks", "shape", "dtype"))


def _local_labels(labels: Any) -> Array:
    """Labels in memory or on disk as an array. What counts as missing in samples does here too."""
    if _is_store(labels) or is_instance(labels, "netCDF4", "Variable"):
        labels = _masked_labels(labels[...], Decoding.of(labels))
    return label_array(frame_labels(labels))


def _masked_labels(stored: Any, decoding: Decoding) -> Any:
    """Decode labels that are numbers. A masked one stays masked, and so is refused."""
    return stored if decoding == Decoding() or np.ma.is_masked(stored) else decoding(stored)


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
    decoding = Decoding.of(X)
    if X.chunks is not None and is_dask(X.data):
        values = X.data if decoding == Decoding() else X.data.map_blocks(decoding, dtype=float)
    elif {"source", "chunks"} & set(X.encoding):
        preferred = X.encoding.get("preferred_chunks", {})
        values = _store(X, [preferred.get(dim, 1) for dim in X.dims], decoding)
    else:
        values = decoding(X.values)
    if not is_instance(X, "xarray", "DataArray"):
        return Converted(values)
    # xarray's default names, such as dim_0, count as no names.
    names = [None if dim == f"dim_{at}" else dim for at, dim in enumerate(X.dims)]
    dimensions = [
        Dimension(name, _coordinate(X, dim)) for name, dim in zip(names, X.dims, strict=True)
    ]

    def relabel(results: Any) -> Any:
        labelled = X.copy(data=results)
        # The results must not be unpacked or masked again, nor be saved as whole numbers.
        for name in PACKING_ATTRIBUTES + RANGE_ATTRIBUTES:
            labelled.attrs.pop(name, None)
        if "scale_factor" not in labelled.encoding:
            labelled.encoding.pop("dtype", None)
            labelled.encoding.pop("_Unsigned", None)
        return labelled

    return Converted(values, dimensions, relabel=relabel, data_array=X)


def _index(X: Any, dim: Any) -> Any:
    """The coordinate of the name `dim` as a pandas index, whatever kind of index xarray has."""
    is_there = dim in X.coords and X.coords[dim].dims == (dim,)
    return X.coords[dim].variable.to_index() if is_there else None


def _coordinate(X: Any, dim: Any) -> Any:
    """The labels along `dim`: its index, or else a coordinate that tells its places apart."""
    if (index := _index(X, dim)) is not None:
        return index
    along = [coordinate for coordinate in X.coords.values() if coordinate.dims == (dim,)]
    # Names come before numbers. Beyond that, the choice must not depend on the coordinates' order.
    along.sort(key=lambda coordinate: (coordinate.dtype.kind not in "OSUT", str(coordinate.name)))
    indexes = (coordinate.variable.to_index() for coordinate in along)
    return next((index for index in indexes if index.is_unique), None)


def _store(array: Any, chunks: Sequence[int] | None, decoding: Decoding) -> Any:
    """A `Store` of `array`, or its values if they are not a stack of numbers."""
    store = Store(array, chunks[0] if chunks else 1, decoding)
    return store if len(array.shape) > 1 and np.dtype(array.dtype).kind in "biuf" else store.read()


def _from_sequence(samples: Sequence[Any]) -> Converted:
    """Stack samples, each of which may be a container of any kind."""
    if _is_plain(samples):
        return Converted(_stacked(samples))
    parts = [convert(sample) for sample in samples]
    arrays = [np.asarray(with_nan(np.asanyarray(in_memory(part.values)))) for part in parts]
    by_name = all(is_instance(sample, "xarray", "DataArray") for sample in samples)
    arrays, modes = align_samples(arrays, [part.dimensions for part in parts], by_name)
    dimensions = [Dimension(None, None), *modes] if modes else []
    return Converted(_stacked(arrays), dimensions, data_array=parts[0].data_array)


def _stacked(samples: Sequence[Any]) -> Array:
    """Plain samples as one array. Raises if they differ in shape."""
    try:
        return with_nan(np.asarray(samples))
    except ValueError:
        shapes = list(dict.fromkeys(np.asarray(sample, object).shape for sample in samples))
        raise ValueError(
            f"the samples of X must have one shape, and have {shapes[:3]}; cut or resample them to "
            "one length. For trials of unequal length, you can also take each time point as a "
            "sample, and name its trial in `subjects`"
        ) from None


def _is_null(value: Any) -> bool:
    return value is None or value is getattr(sys.modules.get("pandas"), "NA", None)


def _is_plain(value: Any) -> bool:
    """Whether `value` is numbers in plain arrays and lists, with no masks or labels to lose."""
    if isinstance(value, list | tuple | range):
        return not value or np.isscalar(value[0]) or all(map(_is_plain, value))
    return type(value) is np.ndarray or np.isscalar(value) or _is_null(value)
