"""The coordinates that a fit was given, which the estimator keeps. The model has only text."""

from collections.abc import Mapping, Sequence, Sized
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from ._axes import given_axes
from ._labels import Array


class Coordinate(NamedTuple):
    """One coordinate of a `DataArray`, in a form that unpickles without xarray."""

    # The modes that it lies along, counting from 0.
    modes: tuple[int, ...]
    values: Array
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Coordinates:
    """Pickles name this class and its fields."""

    # For each mode, the labels of its places as they came, or None.
    labels: Sequence[Any] = ()
    by_name: Mapping[Any, Coordinate] = field(default_factory=dict)

    @classmethod
    def of(cls, labels: Sequence[Any], axes: Any, data_array: Any = None, modes: int = 0) -> Self:
        """Keep the `labels` of X, those of the argument `axes`, and all else of any `data_array`.

        The last dimensions of that array are the sample's `modes`.
        """
        stated = [] if axes is None else [places for _, places in given_axes(axes)]
        if len(stated) == len(labels):
            pairs = zip(labels, stated, strict=True)
            labels = [own if own is not None else other for own, other in pairs]
        elif stated:
            labels = stated
        # An iterator was used up by the fit, and an array may be changed after it.
        labels = [deepcopy(own) if isinstance(own, Sized) else None for own in labels]
        if data_array is None:
            return cls(labels)
        dims = data_array.dims[-modes:]
        # In a list of arrays, a coordinate without dimensions belongs to its own sample.
        is_one_of_many = data_array.ndim == modes
        by_name = {}
        for name, found in data_array.coords.variables.items():
            if set(found.dims) <= set(dims) and (found.dims or not is_one_of_many):
                along = tuple(dims.index(dim) for dim in found.dims)
                by_name[name] = Coordinate(along, found.values.copy(), dict(found.attrs))
        return cls(labels, by_name)
