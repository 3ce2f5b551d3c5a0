"""An estimator's parameters as the library's settings."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import _native
from ._axes import Axis

CHOICES = {
    "centring": ("global", "group"),
    "init": ("qp", "fix", "random"),
    "update": ("sequential", "published", "accelerated"),
    "missing": ("refuse", "fill"),
    "weights": ("paper", "equal"),
}


def settings_of(estimator: Any, shape: tuple[int, ...], axes: Sequence[Axis]) -> dict[str, Any]:
    """The parameters under the library's names, checked against X of this shape."""
    choices = {name: getattr(estimator, name, None) for name in CHOICES}
    for name, value in choices.items():
        if hasattr(estimator, name) and not (isinstance(value, str) and value in CHOICES[name]):
            raise ValueError(f"{name} must be one of {CHOICES[name]}, not {value!r}")
    if not isinstance(estimator.flatten, bool | np.bool_):
        raise ValueError(f"flatten must be True or False, not {estimator.flatten!r}")
    if not isinstance(estimator.tol, Real | None):
        raise ValueError(f"tol must be a number or None, not {estimator.tol!r}")
    modes = len(shape) - 1 if estimator._keeps_modes else 1
    settings = choices | _size(estimator.n_components, modes)
    settings |= {
        "method": estimator._method,
        "seed": estimator._seed(),
        "tolerance": estimator.tol,
        "max_iterations": whole("max_iter", estimator.max_iter, 1),
    }
    settings |= _scaling(estimator.standardise, axes)
    try:
        _native.Settings(settings).check(shape[1:])
    except ValueError as error:
        raise ValueError(f"{error} (in {estimator!r}, for X of shape {shape})") from None
    return settings


def whole(name: str, value: Any, least: float = -math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**63
    ):
        bound = f", {least} or more" if least > 0 else ""
        raise ValueError(f"{name} must be a whole number{bound}, not {value!r}")
    return int(value)


def _scaling(standardise: Any, axes: Sequence[Axis]) -> dict[str, Any]:
    names = [axis.name for axis in axes]
    if isinstance(standardise, bool | np.bool_):
        return {"standardise": bool(standardise)}
    if isinstance(standardise, str) and standardise in names:
        return {"standardise": False, "standardise_mode": names.index(standardise) + 1}
    if isinstance(standardise, Integral):
        return {"standardise": False, "standardise_mode": whole("standardise", standardise, 1)}
    raise ValueError(
        "standardise must be True or False, or a mode's number or name"
        f"{f' among {names}' if any(names) else ''}, not {standardise!r}"
    )


def _size(n_components: Any, modes: int) -> dict[str, Any]:
    """The ranks, or the share of the variance."""
    if n_components is None:
        return {"ranks": None, "variance": None}
    if isinstance(n_components, Real) and not isinstance(n_components, Integral):
        return {"ranks": None, "variance": float(n_components)}
    listed = isinstance(n_components, tuple | list) or np.ndim(n_components) == 1
    ranks = n_components if listed else [n_components] * modes
    return {"ranks": [whole("n_components", rank, 1) for rank in ranks], "variance": None}
