"""Masked arrays. A masked value is missing, unless its place is masked in every sample."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from . import _native
from ._labels import Array


@dataclass(frozen=True)
class Land:
    """The places that are masked in every sample, and the constants that stand in for them."""

    places: Array
    values: Array

    @classmethod
    def of(cls, samples: Array) -> Self | None:
        if not np.ma.is_masked(samples):
            return None
        places = np.asarray(np.ma.getmaskarray(samples).all(axis=0))
        under = np.ma.getdata(samples)[:, places]
        constant = (under == under[0]).all(axis=0) & np.isfinite(under[0])
        return cls(places, np.where(constant, under[0], 0)) if places.any() else None


def same_land(one: Land | None, other: Land | None) -> Land | None:
    """That of two parts of the samples, in which it must be the same."""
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


def unmasked(samples: Array, land: Land | None, model: _native.Model | None) -> Array:
    """The samples with NaN for what is missing. A `model` has its own constants for the land."""
    data = np.asarray(np.ma.getdata(samples))
    if not np.ma.is_masked(samples):
        return data
    stand_in = np.full(data.shape[1:], np.nan)
    if land is not None and land.places.shape == stand_in.shape:
        stand_in[land.places] = land.values
    # A model's file keeps no mask, but its mean is the value under it.
    mean = model.mean() if model is not None and tuple(model.shape) == stand_in.shape else np.nan
    changed = np.ma.getmaskarray(samples) & (data != stand_in) & (data != mean)
    return np.where(changed, stand_in, data) if changed.any() else data
