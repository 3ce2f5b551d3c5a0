"""Checks an estimator's parameters, and translates them to the library's settings."""

import math
from collections.abc import Sequence
from dataclasses import fields
from itertools import chain, repeat
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from . import _native
from ._axes import Axis

# The parameters that are no settings, or that scikit-learn names or types in its own way. All
# others go to the library as they are, which checks them.
TRANSLATED = ("n_components", "standardise", "random_state", "max_iter", "n_jobs", "flatten")


def settings_of(estimator: Any, shape: tuple[int, ...], axes: Sequence[Axis]) -> dict[str, Any]:
    """The estimator's parameters as a dict for `_native.Settings`, checked for X of `shape`."""
    if not isinstance(estimator.flatten, bool | np.bool_):
        raise ValueError(f"flatten must be True or False, not {estimator.flatten!r}")
    names = [field.name for field in fields(estimator) if field.name not in TRANSLATED]
    settings = {name: getattr(estimator, name) for name in names}
    full_ranks = shape[1:] if estimator._keeps_modes else (min(shape[0], math.prod(shape[1:])),)
    settings |= _rank_settings(estimator.n_components, full_ranks)
    settings |= {
        "method": estimator._method,
        "seed": _seed(estimator),
        "max_iterations": check_integer("max_iter", estimator.max_iter, 1),
    }
    settings |= _scaling_settings(estimator.standardise, axes)
    try:
        _native.Settings(settings).check(shape[1:])
    except ValueError as error:
        raise ValueError(f"{error} (in {estimator!r}, for X of shape {shape})") from None
    return settings


def check_integer(name: str, value: Any, least: float = -math.inf) -> int:
    """Return the parameter `name` as an `int`, or raise unless it is one of `least` or more."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_integer or not least <= int(value) < 2**63:
        bound = f", {least} or more" if least > 0 else ""
        raise ValueError(f"{name} must be a whole number{bound}, not {value!r}")
    return int(value)


def _seed(estimator: Any) -> int:
    """Translate `random_state` to a seed. With None, only a start is random."""
    state = estimator.random_state
    if isinstance(state, Integral) and 0 <= int(state) < 2**64:
        return int(state)
    random = check_random_state(state)
    starts_at_random = getattr(estimator, "init", None) == "random"
    validates = estimator.resamples is not None or estimator.permutations is not None
    return (
        int(random.randint(2**31)) if starts_at_random or (validates and state is not None) else 0
    )


def _scaling_settings(standardise: Any, axes: Sequence[Axis]) -> dict[str, Any]:
    """Translate `standardise` to the library's settings, which count modes from 1."""
    names = [axis.name for axis in axes]
    if isinstance(standardise, bool | np.bool_):
        return {"standardise": bool(standardise)}
    if isinstance(standardise, str) and standardise in names:
        return {"standardise": False, "standardise_mode": names.index(standardise) + 1}
    if isinstance(standardise, Integral):
        return {
            "standardise": False,
            "standardise_mode": check_integer("standardise", standardise, 1),
        }
    known = f"among {names}" if any(names) else "(X names no modes; `axes` of `fit` does)"
    raise ValueError(
        f"standardise must be True or False, or a mode's number or name {known}, "
        f"not {standardise!r}"
    )


def _rank_settings(n_components: Any, full_ranks: tuple[int, ...]) -> dict[str, Any]:
    """Translate `n_components` to the library's settings: ranks, a share of variance, or auto."""
    auto = isinstance(n_components, str) and n_components == "auto"
    if n_components is None or auto:
        return {"ranks": None, "variance": None, "auto": auto}
    if isinstance(n_components, Real) and not isinstance(n_components, Integral):
        return {"ranks": None, "variance": float(n_components)}
    listed = isinstance(n_components, tuple | list) or np.ndim(n_components) == 1
    given = n_components if listed else [n_components] * len(full_ranks)
    # The padding keeps surplus ranks in the list, so that the library can refuse them.
    full = chain(full_ranks, repeat(1))
    ranks = [size if rank is None else rank for rank, size in zip(given, full, strict=False)]
    return {"ranks": [check_integer("n_components", rank, 1) for rank in ranks], "variance": None}
