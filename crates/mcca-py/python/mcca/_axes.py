"""The names of a sample's modes and places, from data frames, xarray or the ``axes`` argument.

A mode is an axis of one sample, and a place is a position along a mode, such as one channel.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._labels import Array, name_of
from ._results import warn

# The usual names of a map's axes, which are seldom meant as samples.
SPATIAL_NAMES = ("lat", "latitude", "lon", "longitude", "x", "y", "rlat", "rlon")


class Axis(NamedTuple):
    """The name of one mode and the names of its places. Either is None if it is unknown."""

    name: str | None
    places: list[str] | None


class Dimension(NamedTuple):
    """One axis of a container, with its name and its labels as they came, or None."""

    name: Any
    labels: Any


def make_axis(name: Any, labels: Any) -> Axis:
    """Convert a mode's name and labels, which may be of any type or None, to text."""
    places = None if labels is None else [_place_name(label) for label in labels]
    return Axis(None if name is None else name_of(name), places)


def _place_name(label: Any) -> str:
    """The name of a place. A duration is named by its number of seconds, so it can be plotted."""
    if isinstance(label, datetime.timedelta | np.timedelta64):
        label = label / np.timedelta64(1, "s") if hasattr(label, "dtype") else label.total_seconds()
    return name_of(label)


def align_samples(
    arrays: list[Array], dimensions: list[Sequence[Dimension]], by_name: bool
) -> tuple[list[Array], list[Dimension]]:
    """Put the places of labelled samples in the order of the first, and with `by_name` the modes.

    `dimensions` holds each sample's labels. Returns the samples and their modes. There are no modes
    if a sample has no labels, or has another number of modes, which a later check refuses.
    """
    first = dimensions[0]
    if not first or any(len(own) != len(first) for own in dimensions):
        return arrays, []
    wanted = [mode.name for mode in first]
    for n, own in enumerate(dimensions):
        names = [mode.name for mode in own]
        if by_name and len(set(names)) == len(names) and set(names) == set(wanted):
            order = [names.index(name) for name in wanted]
            arrays[n] = arrays[n].transpose(order)
            dimensions[n] = [own[at] for at in order]
    modes = []
    for k, mode in enumerate(first):
        is_row_index = not by_name and k == 0
        orders = _permutations([own[k].labels for own in dimensions], is_row_index)
        modes.append(Dimension(mode.name, None if orders is None else mode.labels))
        for n, order in (orders or {}).items():
            arrays[n] = arrays[n].take(order, k)
    return arrays, modes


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
    axes = [make_axis(name, places) for name, places in given_axes(given)]
    if len(own) != len(axes):
        return axes
    merged = []
    for of_x, stated in zip(own, axes, strict=True):
        if _conflict(of_x.name, stated.name) or _conflict(of_x.places, stated.places):
            raise ValueError(f"axes and X name the mode {stated.name!r} differently; leave one out")
        merged.append(Axis(stated.name or of_x.name, stated.places or of_x.places))
    return merged


def given_axes(given: Any) -> list[tuple[Any, Any]]:
    """Each mode's name and places in the argument ``axes``."""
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
    return pairs


def _can_be_places(value: Any) -> bool:
    return value is None or (np.iterable(value) and not isinstance(value, str))


def _conflict(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


def warn_if_samples_are_misplaced(dimensions: Sequence[Dimension]) -> None:
    """Warn if the first axis, which counts the samples, is spatial while a later one is time."""
    if not dimensions or str(dimensions[0].name).lower() not in SPATIAL_NAMES:
        return
    for later in dimensions[1:]:
        has_dates = getattr(getattr(later.labels, "dtype", None), "kind", "") == "M"
        if has_dates or str(later.name).lower() == "time":
            message = (
                f"the samples lie along the first axis, which is {dimensions[0].name!r}; "
                f"if each {later.name!r} is a sample, give X.transpose({later.name!r}, ...)"
            )
            return warn([(message, False)])


def warn_if_indexes_differ(of_samples: Any, of_labels: Any, things: str) -> None:
    """Warn if the samples and their labels, which are `things`, each have an index and they differ.

    An index that only counts the rows says nothing, unless the other has those numbers reordered.
    """
    if of_samples is None or of_labels is None or len(of_samples) != len(of_labels):
        return
    if of_samples.equals(of_labels):
        return
    counter = np.arange(len(of_samples))
    only_counts = any(np.array_equal(index, counter) for index in (of_samples, of_labels))
    if not only_counts or set(of_samples) == set(of_labels):
        message = (
            f"X and its {things} have different indexes, and are matched by position; "
            "to match them by name, reindex the labels with the index of X"
        )
        warn([(message, False)])
