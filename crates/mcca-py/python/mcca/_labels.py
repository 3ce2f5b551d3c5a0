"""Group labels of any Python type, and the names (strings) by which the library knows them."""

import datetime
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MISSING_LABEL_MESSAGE = "a group's label is NaN, masked or missing; give one, or leave its data out"
MIXED_SPELLING_MESSAGE = "the labels spell the same group in several ways; give labels of one type"

# Numeric labels, such as doses or years, pass as groups without a warning if they have at most
# this many distinct values. The first limit applies if any label has a fractional part.
MAX_FRACTIONAL_GROUPS = 10
MAX_INTEGER_GROUPS = 15

# The counts of a measured quantity form a smooth histogram, whose lag-1 autocorrelation exceeds
# this value. The counts of arbitrary identifiers do not.
HISTOGRAM_AUTOCORRELATION = 0.5


def label_array(labels: Any) -> Array:
    """Convert labels to a one-dimensional array, with one label a sample.

    The items of a list keep their types, and a row of several columns becomes a tuple.
    """
    if np.ma.isMaskedArray(labels) and np.ma.is_masked(labels):
        raise ValueError(MISSING_LABEL_MESSAGE)
    if isinstance(labels, Sequence) and not isinstance(labels, str | bytes | range):
        # NumPy would turn a NaN beside text into the text "nan".
        rows = (tuple(label) if isinstance(label, list) else label for label in labels)
        only_one = all(isinstance(label, list) and len(label) == 1 for label in labels)
        labels = [label[0] for label in labels] if only_one else list(rows)
    if isinstance(labels, list | tuple) and len({type(label) for label in labels}) > 1:
        return object_array(labels)
    if isinstance(labels, list | tuple) and labels and isinstance(labels[0], tuple):
        return object_array(labels)
    array = np.asarray(labels)
    if isinstance(labels, list | tuple) and array.dtype.kind == "f" and labels:
        # If no integer type holds all labels, NumPy rounds them to floats, which merges groups.
        array = object_array(labels) if isinstance(labels[0], int) else array
    if hasattr(array.dtype, "na_object") and any(map(is_missing, array.ravel().tolist())):
        raise ValueError(MISSING_LABEL_MESSAGE)
    if array.dtype.names and array.ndim == 1:
        array = object_array(array.tolist())
    if array.ndim == 2:
        return array[:, 0] if array.shape[1] == 1 else object_array(map(tuple, array.tolist()))
    if array.ndim != 1:
        given = f"{type(labels).__name__} of shape {array.shape}"
        raise ValueError(f"the groups must be one label a sample, and are a {given}")
    return array


def object_array(items: Iterable[Any]) -> Array:
    """Make a one-dimensional array of objects. Unlike `np.array`, it does not unpack tuples."""
    return np.fromiter(items, dtype=object)


def _canonical(label: Any) -> Any:
    """Convert a label to Python's built-in types, so that equal labels print alike."""
    if isinstance(label, tuple):
        return tuple(map(_canonical, label))
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        return str(label.astimezone(datetime.UTC))
    if isinstance(label, datetime.date):
        label = label.to_datetime64() if hasattr(label, "to_datetime64") else np.datetime64(label)
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return _canonical_duration(label)
    if isinstance(label, float | np.floating | Decimal | Fraction):
        return _canonical_number(label)
    return label.item() if isinstance(label, np.generic) else label


def _canonical_duration(label: Any) -> str:
    """Write a duration as `datetime.timedelta` does, or in nanoseconds if it needs them."""
    span = label.to_timedelta64() if hasattr(label, "to_timedelta64") else np.timedelta64(label)
    rounded = span.astype("timedelta64[us]")
    return str(rounded.item() if rounded == span else span.astype("timedelta64[ns]"))


def _canonical_number(label: Any) -> Any:
    """Give equal numbers one form: 3.0 becomes 3, and the `float32` nearest 0.1 becomes 0.1.

    The result depends on the value alone, so a `float32` that was widened is shortened too.
    """
    value = float(label)
    if np.isfinite(value) and label == int(label):
        return int(label)
    with np.errstate(over="ignore"):
        single = np.float32(value)
    short = float(str(single))
    return short if float(single) == value and short == float(f"{short:.7g}") else value


def name_of(label: Any) -> str:
    """The string that stands for a label in the library and in a model file."""
    return label if type(label) is str else str(_canonical(label))


def _old_names(label: Any) -> list[str]:
    """What release 0.2 may have named a label: ``str(label)``, under this NumPy or under NumPy 2.

    Only from version 2 does NumPy print the types of its scalars within a tuple.
    """
    if not isinstance(label, tuple):
        return [str(label)]
    parts = [
        f"np.{type(part).__name__}({part.item()!r})" if isinstance(part, np.generic) else repr(part)
        for part in label
    ]
    return [str(label), f"({', '.join(parts)})"]


def is_missing(label: Any) -> bool:
    """Whether a label, or any part of a tuple, is None, masked, NaN, NaT or pandas' NA."""
    if isinstance(label, tuple):
        return any(map(is_missing, label))
    if label is None or label is np.ma.masked:
        return True
    equals_itself = label == label
    # pandas' NA is neither equal nor unequal to itself: the comparison gives NA.
    return not isinstance(equals_itself, bool | np.bool_) or not equals_itself


def is_fractional(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(is_fractional, label))
    return isinstance(label, float | np.floating) and not float(label).is_integer()


@dataclass(frozen=True)
class Groups:
    """The distinct group labels, sorted if they can be and otherwise in order of appearance."""

    labels: Array

    def __post_init__(self) -> None:
        if self.labels.dtype.kind not in "biuSU" and any(map(is_missing, self.labels)):
            raise ValueError(MISSING_LABEL_MESSAGE)

    @classmethod
    def of(cls, labels: Array) -> tuple[Self, NDArray[np.uintp]]:
        """Find the distinct groups in `labels`, and the index of each sample's group among them."""
        if labels.dtype != object:
            distinct, indices = np.unique(labels, return_inverse=True)
        else:
            if any(label is np.ma.masked for label in labels):
                raise ValueError(MISSING_LABEL_MESSAGE)
            found = list(dict.fromkeys(labels))
            try:
                found = sorted(found)
            except TypeError:
                pass
            index_of = {label: index for index, label in enumerate(found)}
            distinct = object_array(found)
            indices = np.array([index_of[label] for label in labels])
        return cls(distinct), indices.astype(np.uintp)

    @classmethod
    def union(cls, parts: Sequence[Self]) -> Self:
        """Combine the groups of several batches or chunks."""
        arrays = [part.labels for part in parts]
        kinds = {array.dtype.kind for array in arrays}
        all_numeric = kinds <= set("iuf")
        if len(kinds) > 1 and not all_numeric:
            arrays = [object_array(array) for array in arrays]
        union = cls.of(np.concatenate(arrays))[0]
        # Python matches labels by equality and the library by name, and the two must agree.
        if sorted(union.names) != sorted({name for part in parts for name in part.names}):
            raise ValueError(MIXED_SPELLING_MESSAGE)
        return union

    @property
    def names(self) -> list[str]:
        return [name_of(label) for label in self.labels]

    def names_in(self, known: Container[str]) -> list[str]:
        """The groups' names, spelt as they are among the `known` names of a model or statistics.

        Release 0.2 named some labels ``str(label)``. That spelling is used if only it is known.
        """
        return [
            next((old for old in (name, *_old_names(label)) if old in known), name)
            for name, label in zip(self.names, self.labels, strict=True)
        ]

    def look_continuous(self, counts: Array) -> bool:
        """Whether the labels look like measurements rather than groups, given each one's count."""
        numbers = (int, float, np.integer, np.floating)
        if len(counts) <= MAX_FRACTIONAL_GROUPS or not all(
            isinstance(x, numbers) for x in self.labels
        ):
            return False
        if any(map(is_fractional, self.labels)):
            return True
        centred = counts - counts.mean()
        smooth = centred[1:] @ centred[:-1] > HISTOGRAM_AUTOCORRELATION * (centred @ centred)
        peaked = counts.max() > 4 * counts.min()
        return bool(len(counts) > MAX_INTEGER_GROUPS and smooth and peaked)


class GroupRegistry:
    """The groups that `partial_fit` has seen in all batches so far.

    `by_name` maps each name to its label, and `labels` holds the same labels as a set. `parts`
    holds the new groups of each batch that brought any. Adding a batch takes time in proportion to
    its own groups, however many came before.
    """

    def __init__(self) -> None:
        self.by_name: dict[str, Any] = {}
        self.labels: set[Any] = set()
        self.parts: list[Groups] = []

    def check(self, groups: Groups) -> None:
        """Raise unless matching `groups` by label, as Python does, agrees with matching by name."""
        for name, label in zip(groups.names_in(self.by_name), groups.labels, strict=True):
            if name in self.by_name:
                consistent = bool(np.all(self.by_name[name] == label))
            else:
                consistent = label not in self.labels
            if not consistent:
                raise ValueError(MIXED_SPELLING_MESSAGE)

    def add(self, groups: Groups, names: Sequence[str]) -> None:
        """Record the `groups` whose `names` are new."""
        unseen = [at for at, name in enumerate(names) if name not in self.by_name]
        self.by_name.update((names[at], groups.labels[at]) for at in unseen)
        self.labels.update(groups.labels[unseen])
        if unseen:
            self.parts.append(Groups(groups.labels[unseen]))


# Pickles of release 0.3 refer to the class by this name.
Roll = GroupRegistry


def check_lengths(samples: int, labels: int) -> None:
    if samples != labels:
        raise ValueError(
            f"inconsistent numbers of samples: X has {samples} along its first axis, "
            f"and there are {labels} labels"
        )
