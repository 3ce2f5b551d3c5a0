"""Masks of release 0.3, which fitted a value that is masked in every sample as a constant.

Its pickles name this module. Masks now become NaN, and the model knows what no sample had.
"""

from typing import Any

import numpy as np

from . import _native
from ._labels import Array


class Land:
    """What a pickle of release 0.3 holds as ``_land``: `places` is true for each such value."""

    places: Array


def migrate_mask(state: dict[str, Any]) -> dict[str, Any]:
    """Move the mask in an old pickle's `state` into its model and its statistics."""
    state = dict(state)
    if (land := state.pop("_land", None)) is not None:
        indices = np.flatnonzero(land.places).tolist()
        for name in {"_fitted", "_statistics"} & set(state):
            state[name] = state[name].with_always_missing(indices)
    return state


def unmask_constants(X: Any, model: _native.Model) -> Any:
    """For a model file of release 0.3, which holds no mask, unmask values that equal its mean."""
    if model.measure("always_missing") is not None or model.fills:
        return X
    if isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
        X = np.ma.stack(X)
    if not np.ma.isMaskedArray(X) or list(X.shape[1:]) != model.shape:
        return X
    return np.ma.array(X.data, mask=np.ma.getmaskarray(X) & (X.data != model.mean()))
