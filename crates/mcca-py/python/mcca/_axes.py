"""The names of modes and places that frames and xarray bring, or that a caller gives."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._labels import Array, name_of
from ._results import warn


class Axis(NamedTuple):
    name: str | None
    places: list[str] | None


def axis(name: Any, labels: Any) -> Axis:
    places = None if labels is None else [_place(label) for label in labels]
    return Axis(None if name is None else name_of(name), places)


def _place(label: Any) -> str:
    """A span of time is its number of seconds, so that it can be drawn."""
    if isinstance(label, datetime.timedelta | np.timedelta64):
        label = label / np.timedelta64(1, "s") if hasattr(label, "dtype") else label.total_seconds()
    return name_of(label)


def _labelled(value: Any) -> list[tuple[Any, Any]] | None:
    """The name and the labels of each of an object's axes, if it has any."""
    if hasattr(value, "dims") and hasattr(value, "coords"):
        names = (None if dim == f"dim_{at}" else dim for at, dim in enumerate(value.dims))
        return list(zip(names, map(value.indexes.get, value.dims), strict=True))
    if hasattr(value, "iloc") and hasattr(value, "index"):
        indexes = [value.index, *([value.columns] if value.ndim == 2 else [])]
        return [(index.name, index) for index in indexes]
    return [(None, None), (None, list(value.columns))] if hasattr(value, "columns") else None


def own_axes(X: Any) -> tuple[Any, list[Axis]]:
    """X, with all samples of a list in one order, and the axes that it brings."""
    if isinstance(X, list | tuple) and X and all(_labelled(sample) for sample in X):
        return _stacked(X)
    return X, [axis(*pair) for pair in (_labelled(X) or [])[1:]]


def _stacked(samples: Any) -> tuple[Any, list[Axis]]:
    first = _labelled(samples[0]) or []
    dims = getattr(samples[0], "dims", None)
    if dims is not None:
        alike = (set(getattr(sample, "dims", ())) == set(dims) for sample in samples)
        pairs = zip(samples, alike, strict=True)
        samples = [sample.transpose(*dims) if same else sample for sample, same in pairs]
    labels = [[pair[1] for pair in _labelled(sample) or []] for sample in samples]
    arrays = [np.asarray(sample) for sample in samples]
    if any(array.ndim != len(first) for array in arrays):
        return samples, []
    axes = []
    for k, (name, own) in enumerate(first):
        is_index = dims is None and k == 0
        orders = _orders([sample[k] for sample in labels], is_index)
        axes.append(axis(name, None if orders is None else own))
        for n, order in (orders or {}).items():
            arrays[n] = arrays[n].take(order, k)
    return arrays, axes


def _orders(labels: list[Any], is_index: bool) -> dict[int, list[int]] | None:
    """Where the first sample's places lie in each that has moved them. None if they name none."""
    if any(own is None for own in labels):
        return None
    wanted = axis(None, labels[0]).places or []
    if is_index and set(wanted) == set(map(str, range(len(wanted)))):
        return None
    orders = {}
    for n, own in enumerate(labels):
        if np.array_equal(own, labels[0]):
            continue
        order = _native.match_places(wanted, axis(None, own).places or [])
        if order is not None and None not in order and len(order) == len(own):
            orders[n] = [at for at in order if at is not None]
        elif is_index:
            return None
        elif order is None:
            warn([(f"X[{n}] is not labelled as X[0] is, so all are taken by position", False)])
            return None
        else:
            raise ValueError(f"X[{n}] has other labels than X[0], {list(own)[:5]}; name them alike")
    return orders


def with_given(own: list[Axis], given: Any) -> list[Axis]:
    """The axes of ``axes=``: a dict of each mode's places by its name, or what ``axes_`` holds."""
    if given is None:
        return own
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, list | tuple) and all(isinstance(x, Mapping) for x in given):
        pairs = [(mode.get("name"), mode.get("places")) for mode in given]
    else:
        pairs = []
    if not pairs or not all(
        x is None or np.iterable(x) and not isinstance(x, str) for _, x in pairs
    ):
        raise ValueError(
            f'axes must be a dict such as {{"channel": ["C3", "C4"], "time": None}}, not {given!r}'
        )
    axes = [axis(*pair) for pair in pairs]
    if len(own) != len(axes):
        return axes
    for mine, theirs in zip(own, axes, strict=True):
        if any(
            a is not None and b is not None and a != b for a, b in zip(mine, theirs, strict=True)
        ):
            raise ValueError(f"axes and X name the mode {theirs.name!r} differently; leave one out")
    return [Axis(b.name or a.name, b.places or a.places) for a, b in zip(own, axes, strict=True)]


def like(X: Any, values: Any) -> Any:
    """`values` under the labels of X, if that is a `DataArray` or a pandas frame."""
    if hasattr(X, "dims") and hasattr(X, "coords"):
        return X.copy(data=values)
    is_frame = hasattr(X, "iloc") and not hasattr(X, "compute")
    return type(X)(values, X.index, X.columns) if is_frame else values


def feature_names(X: Any) -> Array | None:
    """The columns of a frame, if scikit-learn takes them as names."""
    names = list(getattr(X, "columns", ()))
    return np.array(names, object) if names and all(isinstance(x, str) for x in names) else None
