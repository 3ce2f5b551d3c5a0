"""Python's arrays, labels and thread counts as the library takes them."""

import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _native

Array = NDArray[Any]


def threads(n_jobs: int | None) -> int:
    """The size of the pool, where 0 is every core. joblib limits its workers by the variable."""
    if n_jobs is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return int(limit) if limit.isdecimal() else 0
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; give None or -1 for every core")
    if n_jobs == -1:
        return 0
    return int(n_jobs) if n_jobs > 0 else max((os.cpu_count() or 1) + 1 + int(n_jobs), 1)


def readable(samples: Array) -> Array:
    """The samples in a type and alignment that the library reads. Only rare forms are copied."""
    if samples.dtype == np.bool_:
        return samples.view(np.uint8)
    if samples.dtype.kind not in "iuf":
        raise ValueError(f"X must hold real numbers, and its dtype is {samples.dtype}")
    if samples.dtype.itemsize > 8:
        return samples.astype(np.float64)
    if not samples.dtype.isnative or not samples.flags.aligned:
        return samples.astype(samples.dtype.newbyteorder("="))
    return samples


def label_array(labels: Any) -> Array:
    """One label a sample. A list keeps its items' types, and rows of several become tuples."""
    if isinstance(labels, list | tuple) and len({type(label) for label in labels}) > 1:
        return objects(labels)
    if isinstance(labels, list | tuple) and labels and isinstance(labels[0], tuple):
        return objects(labels)
    array = np.asarray(labels)
    if isinstance(labels, list | tuple) and array.dtype.kind == "f" and labels:
        # NumPy makes floats of integers that no one type holds, and so merges them.
        array = objects(labels) if isinstance(labels[0], int) else array
    if array.ndim == 2:
        return array[:, 0] if array.shape[1] == 1 else objects(map(tuple, array.tolist()))
    if array.ndim != 1:
        raise ValueError(f"the groups must be one label a sample, and have shape {array.shape}")
    return array


def objects(items: Iterable[Any]) -> Array:
    return np.fromiter(items, dtype=object)


def name_of(label: Any) -> str:
    """A group's name in a model file. As for the command, 3.0 is the group 3."""
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, datetime.date) and getattr(label, "tzinfo", None) is None:
        label = label.to_datetime64() if hasattr(label, "to_datetime64") else np.datetime64(label)
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def is_missing(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(is_missing, label))
    # pandas' NA is neither equal nor unequal to itself.
    return label is None or not isinstance(same := label == label, bool | np.bool_) or not same


def is_fractional(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(is_fractional, label))
    return isinstance(label, float | np.floating) and not float(label).is_integer()


def names_groups(target: Any) -> bool:
    """Whether a target is one class a sample, as that of a regression is not."""
    try:
        groups, _ = Groups.of(label_array(target))
    except (TypeError, ValueError):
        return False
    return not any(map(is_fractional, groups.labels))


@dataclass(frozen=True)
class Groups:
    """Distinct labels, sorted if they can be and otherwise in order of appearance."""

    labels: Array

    def __post_init__(self) -> None:
        if any(map(is_missing, self.labels)):
            raise ValueError("a group's label is NaN or missing; give one, or leave its data out")

    @classmethod
    def of(cls, labels: Array) -> tuple[Self, NDArray[np.uintp]]:
        """The groups, and each label's place among them."""
        if labels.dtype != object:
            distinct, places = np.unique(labels, return_inverse=True)
        else:
            found = list(dict.fromkeys(labels))
            try:
                found = sorted(found)
            except TypeError:
                pass
            place_of = {label: place for place, label in enumerate(found)}
            distinct, places = objects(found), np.array([place_of[label] for label in labels])
        return cls(distinct), places.astype(np.uintp)

    @classmethod
    def union(cls, parts: Sequence[Self]) -> Self:
        arrays = [part.labels for part in parts]
        if len({array.dtype.kind for array in arrays}) > 1 and not all(
            array.dtype.kind in "iuf" for array in arrays
        ):
            arrays = [objects(array) for array in arrays]
        union = cls.of(np.concatenate(arrays))[0]
        # Python matches labels by equality, and the library by their names.
        if sorted(union.names) != sorted({name for part in parts for name in part.names}):
            raise ValueError(
                "the batches spell the same groups differently; give labels of one type"
            )
        return union

    @property
    def names(self) -> list[str]:
        return [name_of(label) for label in self.labels]


def data(
    samples: Array, labels: Any, n_threads: int, columns: list[str] | None = None, first: int = 0
) -> tuple[_native.Data, Groups | None]:
    """The samples for the library, and their groups if they have labels.

    Errors count the samples from `first`.
    """
    if labels is None:
        return _native.Data(readable(samples), None, columns, n_threads, first), None
    labels = label_array(labels)
    check_lengths(len(samples), len(labels))
    groups, places = Groups.of(labels)
    named = (groups.names, places)
    return _native.Data(readable(samples), named, columns, n_threads, first), groups


def column_names(frames: Any) -> list[str] | None:
    """The names that a list of data frames gives its columns, if it has any."""
    listed = frames if isinstance(frames, list | tuple) else []
    named = [list(frame.columns) for frame in listed if hasattr(frame, "columns")]
    if any(names != named[0] for names in named):
        raise ValueError("the data frames must have the same columns, in the same order")
    return named[0] if named and all(isinstance(name, str) for name in named[0]) else None


def check_lengths(samples: int, labels: int) -> None:
    if samples != labels:
        raise ValueError(
            f"inconsistent numbers of samples: X has {samples} along its first axis, "
            f"and there are {labels} labels"
        )
