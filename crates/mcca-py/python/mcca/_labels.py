"""Labels of any type as groups with names."""

import datetime
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MISSING = "a group's label is NaN, masked or missing; give one, or leave its data out"
SPELT_APART = "the batches spell the same groups differently; give labels of one type"

# Up to this many numbers may well name groups, such as doses or years.
FEW_FRACTIONS = 10
FEW_WHOLE_NUMBERS = 15

# In a histogram, neighbouring counts are at least this correlated. Those of identifiers are not.
SMOOTH = 0.5


def label_array(labels: Any) -> Array:
    """One label a sample. A list keeps its items' types, and rows of several become tuples."""
    if np.ma.isMaskedArray(labels) and np.ma.is_masked(labels):
        raise ValueError(MISSING)
    if getattr(labels, "ndim", 1) == 2 and hasattr(labels, "columns") and labels.shape[1] > 1:
        # As one array, a frame's columns would all get one type.
        rows = (
            labels.iter_rows() if hasattr(labels, "iter_rows") else labels.itertuples(False, None)
        )
        return objects(rows)
    if isinstance(labels, list | tuple) and len({type(label) for label in labels}) > 1:
        return objects(labels)
    if isinstance(labels, list | tuple) and labels and isinstance(labels[0], tuple):
        return objects(labels)
    array = np.asarray(labels)
    if isinstance(labels, list | tuple) and array.dtype.kind == "f" and labels:
        # NumPy makes floats of integers that no one type holds, and so merges them.
        array = objects(labels) if isinstance(labels[0], int) else array
    if array.dtype.names:
        array = objects(array.tolist()) if array.ndim == 1 else array
    if array.ndim == 2:
        return array[:, 0] if array.shape[1] == 1 else objects(map(tuple, array.tolist()))
    if array.ndim != 1:
        raise ValueError(f"the groups must be one label a sample, and have shape {array.shape}")
    return array


def objects(items: Iterable[Any]) -> Array:
    return np.fromiter(items, dtype=object)


def plain(label: Any) -> Any:
    """The label in Python's own types, so that equal labels print alike."""
    if isinstance(label, tuple):
        return tuple(map(plain, label))
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        return str(label.astimezone(datetime.UTC))
    if isinstance(label, datetime.date):
        label = label.to_datetime64() if hasattr(label, "to_datetime64") else np.datetime64(label)
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return _duration(label)
    if isinstance(label, float | np.floating | Decimal | Fraction):
        return _number(label)
    return label.item() if isinstance(label, np.generic) else label


def _duration(label: Any) -> str:
    span = label.to_timedelta64() if hasattr(label, "to_timedelta64") else np.timedelta64(label)
    rounded = span.astype("timedelta64[us]")
    return str(rounded.item() if rounded == span else span.astype("timedelta64[ns]"))


def _number(label: Any) -> Any:
    """3.0 is 3, and the `float32` nearest 0.1 is 0.1 in any type."""
    value = float(label)
    if np.isfinite(value) and label == int(label):
        return int(label)
    with np.errstate(over="ignore"):
        single = np.float32(value)
    short = float(str(single))
    return short if float(single) == value and short == float(f"{short:.7g}") else value


def name_of(label: Any) -> str:
    """A label's name in a model file."""
    return label if type(label) is str else str(plain(label))


def is_missing(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(is_missing, label))
    # pandas' NA is neither equal nor unequal to itself.
    absent = label is None or label is np.ma.masked
    return absent or not isinstance(same := label == label, bool | np.bool_) or not same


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
        if self.labels.dtype.kind not in "biuSU" and any(map(is_missing, self.labels)):
            raise ValueError(MISSING)

    @classmethod
    def of(cls, labels: Array) -> tuple[Self, NDArray[np.uintp]]:
        """The groups, and each label's place among them."""
        if labels.dtype != object:
            distinct, places = np.unique(labels, return_inverse=True)
        else:
            if any(label is np.ma.masked for label in labels):
                raise ValueError(MISSING)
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
            raise ValueError(SPELT_APART)
        return union

    @property
    def names(self) -> list[str]:
        return [name_of(label) for label in self.labels]

    def names_in(self, known: Container[str]) -> list[str]:
        """The same as a model has them. Release 0.2 named some labels as they print."""
        pairs = zip(self.names, self.labels, strict=True)
        return [
            name if name in known or str(label) not in known else str(label)
            for name, label in pairs
        ]

    def are_a_quantity(self, counts: Array) -> bool:
        """Whether labels that occur so often look like measured numbers."""
        numbers = (int, float, np.integer, np.floating)
        if len(counts) <= FEW_FRACTIONS or not all(isinstance(x, numbers) for x in self.labels):
            return False
        if any(map(is_fractional, self.labels)):
            return True
        centred = counts - counts.mean()
        smooth = centred[1:] @ centred[:-1] > SMOOTH * (centred @ centred)
        return bool(len(counts) > FEW_WHOLE_NUMBERS and smooth and counts.max() > 4 * counts.min())


class Roll:
    """The groups of all batches so far. Adding a batch costs only what its own groups cost."""

    def __init__(self) -> None:
        self.by_name: dict[str, Any] = {}
        self.labels: set[Any] = set()
        self.parts: list[Groups] = []

    def check(self, groups: Groups) -> None:
        """Python matches labels by equality, and the library by their names."""
        for name, label in zip(groups.names_in(self.by_name), groups.labels, strict=True):
            known = name in self.by_name
            if not np.all(self.by_name[name] == label) if known else label in self.labels:
                raise ValueError(SPELT_APART)

    def add(self, groups: Groups, names: Sequence[str]) -> None:
        fresh = [at for at, name in enumerate(names) if name not in self.by_name]
        self.by_name.update((names[at], groups.labels[at]) for at in fresh)
        self.labels.update(groups.labels[fresh])
        if fresh:
            self.parts.append(Groups(groups.labels[fresh]))


def check_lengths(samples: int, labels: int) -> None:
    if samples != labels:
        raise ValueError(
            f"inconsistent numbers of samples: X has {samples} along its first axis, "
            f"and there are {labels} labels"
        )
