"""The names of a sample's modes and places, from data frames, xarray or the ``axes`` argument.

A mode is an axis of one sample, and a place is a position along a mode, such as one channel.
"""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._labels import Array, name_of
from ._results import warn


class Axis(NamedTuple):
    """The name of one mode and the names of its places. Either is None if it is unknown."""

    name: str | None
    places: list[str] | None


def make_axis(name: Any, labels: Any) -> Axis:
    """Convert a mode's name and labels, which may be of any type or None, to text."""
    places = None if labels is None else [_place_name(label) for label in labels]
    return Axis(None if name is None else name_of(name), places)


def _place_name(label: Any) -> str:
    """The name of a place. A duration is named by its number of seconds, so it can be plotted."""
    if isinstance(label, datetime.timedelta | np.timedelta64):
        label = label / np.timedelta64(1, "s") if hasattr(label, "dtype") else label.total_seconds()
    return name_of(label)


def _axis_labels(value: Any) -> list[tuple[Any, Any]] | None:
    """The name and the labels of each axis of an xarray or pandas object, or of another frame.

    Returns None for an object without labels. xarray's default names, such as ``dim_0``, count as
    no names.
    """
    if hasattr(value, "dims") and hasattr(value, "coords"):
        names = (None if dim == f"dim_{at}" else dim for at, dim in enumerate(value.dims))
        return list(zip(names, map(value.indexes.get, value.dims), strict=True))
    if hasattr(value, "iloc") and hasattr(value, "index"):
        indexes = [value.index, *([value.columns] if value.ndim == 2 else [])]
        return [(index.name, index) for index in indexes]
    return [(None, None), (None, list(value.columns))] if hasattr(value, "columns") else None


def extract_axes(X: Any) -> tuple[Any, list[Axis]]:
    """Return X and the modes that its own labels describe, which are none for a plain array.

    If X is a list of labelled samples, each is put in the order of the first.
    """
    if isinstance(X, list | tuple) and X and all(_axis_labels(sample) for sample in X):
        return _align_samples(X)
    # The first axis counts the samples, and is not a mode.
    modes = (_axis_labels(X) or [])[1:]
    return X, [make_axis(name, labels) for name, labels in modes]


def _align_samples(samples: Any) -> tuple[Any, list[Axis]]:
    """Put the modes and places of labelled samples in the order of the first sample.

    Returns the samples as arrays, and their modes. Samples that differ in their number of modes
    are returned without modes, for the later check of shapes to refuse.
    """
    first = _axis_labels(samples[0]) or []
    dims = getattr(samples[0], "dims", None)
    if dims is not None:
        samples = [
            sample.transpose(*dims) if set(getattr(sample, "dims", ())) == set(dims) else sample
            for sample in samples
        ]
    labels = [[pair[1] for pair in _axis_labels(sample) or []] for sample in samples]
    arrays = [np.asarray(sample) for sample in samples]
    if any(array.ndim != len(first) for array in arrays):
        return samples, []
    axes = []
    for mode, (name, first_labels) in enumerate(first):
        is_row_index = dims is None and mode == 0
        orders = _permutations([sample[mode] for sample in labels], is_row_index)
        axes.append(make_axis(name, None if orders is None else first_labels))
        for n, order in (orders or {}).items():
            arrays[n] = arrays[n].take(order, mode)
    return arrays, axes


def _permutations(labels: list[Any], is_row_index: bool) -> dict[int, list[int]] | None:
    """Find how to reorder one mode of each sample so that its labels match the first sample's.

    `labels` holds each sample's labels for the mode. The result maps a sample's number to its
    permutation, and leaves out samples that are in order already. It is None if the mode is to be
    matched by position, as a frame's row index is if it merely counts or differs between samples.
    """
    if any(own is None for own in labels):
        return None
    wanted = make_axis(None, labels[0]).places or []
    if is_row_index and set(wanted) == set(map(str, range(len(wanted)))):
        return None
    orders = {}
    for n, own in enumerate(labels):
        if np.array_equal(own, labels[0]):
            continue
        found = make_axis(None, own).places or []
        order = _native.match_places(wanted, found)
        if order is not None and None not in order and len(order) == len(own):
            orders[n] = [at for at in order if at is not None]
        elif is_row_index:
            return None
        elif order is None:
            warn([(f"X[{n}] is not labelled as X[0] is, so all are taken by position", False)])
            return None
        else:
            raise ValueError(f"X[{n}] has other labels than X[0], {list(own)[:5]}; name them alike")
    return orders


def merge_axes(own: list[Axis], given: Any) -> list[Axis]:
    """Combine the modes that X names itself with those `given` as the ``axes`` argument.

    `given` is a dict from each mode's name to its places, or a list such as ``axes_`` holds.
    """
    if given is None:
        return own
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, list | tuple) and all(isinstance(x, Mapping) for x in given):
        pairs = [(mode.get("name"), mode.get("places")) for mode in given]
    else:
        pairs = []
    if not pairs or not all(_can_be_places(places) for _, places in pairs):
        raise ValueError(
            f'axes must be a dict such as {{"channel": ["C3", "C4"], "time": None}}, not {given!r}'
        )
    axes = [make_axis(name, places) for name, places in pairs]
    if len(own) != len(axes):
        return axes
    merged = []
    for of_x, stated in zip(own, axes, strict=True):
        if _conflict(of_x.name, stated.name) or _conflict(of_x.places, stated.places):
            raise ValueError(f"axes and X name the mode {stated.name!r} differently; leave one out")
        merged.append(Axis(stated.name or of_x.name, stated.places or of_x.places))
    return merged


def _can_be_places(value: Any) -> bool:
    return value is None or (np.iterable(value) and not isinstance(value, str))


def _conflict(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


def labelled_like(X: Any, values: Any) -> Any:
    """Give `values` the type and labels of X, if X is a `DataArray` or a pandas frame."""
    if hasattr(X, "dims") and hasattr(X, "coords"):
        return X.copy(data=values)
    is_frame = hasattr(X, "iloc") and not hasattr(X, "compute")
    return type(X)(values, X.index, X.columns) if is_frame else values


def feature_names(X: Any) -> Array | None:
    """The column names of a frame if all are strings, as scikit-learn requires, or else None."""
    names = list(getattr(X, "columns", ()))
    return np.array(names, object) if names and all(isinstance(x, str) for x in names) else None
