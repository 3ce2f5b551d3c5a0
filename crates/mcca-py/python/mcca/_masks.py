"""NumPy's masked arrays as samples.

A masked value is missing, and becomes NaN. The exception is an entry that is masked in every
sample, such as land on a map of sea temperatures, which is treated as a constant.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from . import _native
from ._labels import Array


@dataclass(frozen=True)
class AlwaysMissing:
    """The entries that are masked in every sample, and the constants that stand in for them.

    `places` is a Boolean array of the shape of one sample. `values` has a constant for each true
    entry: the value under the mask if that is finite and equal in all samples, and otherwise 0.
    """

    places: Array
    values: Array

    @classmethod
    def find(cls, samples: Array) -> Self | None:
        """Find the entries that are masked in all of `samples`. Returns None if there are none."""
        if not np.ma.is_masked(samples):
            return None
        places = np.asarray(np.ma.getmaskarray(samples).all(axis=0))
        hidden = np.ma.getdata(samples)[:, places]
        constant = (hidden == hidden[0]).all(axis=0) & np.isfinite(hidden[0])
        return cls(places, np.where(constant, hidden[0], 0)) if places.any() else None


# Pickles of release 0.3 refer to the class by this name.
Land = AlwaysMissing


def require_same_mask(
    one: AlwaysMissing | None, other: AlwaysMissing | None
) -> AlwaysMissing | None:
    """Return the always missing entries of two batches or chunks, or raise if they differ."""
    if one is None or other is None:
        same = one is other
    else:
        same = np.array_equal(one.places, other.places) and np.array_equal(one.values, other.values)
    if not same:
        raise ValueError(
            "X has masked values at places where other samples have values; fill those in, "
            'leave their samples out, or fit with missing="fill"'
        )
    return one


def fill_masked(
    samples: Array, always_missing: AlwaysMissing | None, model: _native.Model | None
) -> Array:
    """Convert masked samples to a plain array, with NaN for each missing value.

    Entries that are `always_missing` get their constants instead. A masked value that equals the
    mean of the fitted `model` is left as it is.
    """
    data = np.asarray(np.ma.getdata(samples))
    if not np.ma.is_masked(samples):
        return data
    stand_in = np.full(data.shape[1:], np.nan)
    if always_missing is not None and always_missing.places.shape == stand_in.shape:
        stand_in[always_missing.places] = always_missing.values
    # A model file stores no mask, but the mean of an always missing entry is its constant.
    mean = model.mean() if model is not None and tuple(model.shape) == stand_in.shape else np.nan
    changed = np.ma.getmaskarray(samples) & (data != stand_in) & (data != mean)
    return np.where(changed, stand_in, data) if changed.any() else data
