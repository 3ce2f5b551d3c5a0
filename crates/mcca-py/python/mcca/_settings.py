"""An estimator's parameters as the library's settings."""

import math
from collections.abc import Sequence
from itertools import chain, repeat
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
ROTATIONS = ("none", "varimax", "diagonal")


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
    if estimator.rotate is not None and str(estimator.rotate) not in ROTATIONS:
        raise ValueError(f"rotate must be None or one of {ROTATIONS}, not {estimator.rotate!r}")
    sizes = shape[1:] if estimator._keeps_modes else (min(shape[0], math.prod(shape[1:])),)
    settings = choices | _size(estimator.n_components, sizes)
    settings |= {
        "method": estimator._method,
        "seed": estimator._seed(),
        "folds": None if estimator.folds is None else whole("folds", estimator.folds, 2),
        "rotate": estimator.rotate,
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
    known = f"among {names}" if any(names) else "(X names no modes; `axes` of `fit` does)"
    raise ValueError(
        f"standardise must be True or False, or a mode's number or name {known}, "
        f"not {standardise!r}"
    )


def _size(n_components: Any, sizes: tuple[int, ...]) -> dict[str, Any]:
    """The ranks, or the way to them."""
    auto = isinstance(n_components, str) and n_components == "auto"
    if n_components is None or auto:
        return {"ranks": None, "variance": None, "auto": auto}
    if isinstance(n_components, Real) and not isinstance(n_components, Integral):
        return {"ranks": None, "variance": float(n_components)}
    listed = isinstance(n_components, tuple | list) or np.ndim(n_components) == 1
    given = n_components if listed else [n_components] * len(sizes)
    full = chain(sizes, repeat(1))
    ranks = [size if rank is None else rank for rank, size in zip(given, full, strict=False)]
    return {"ranks": [whole("n_components", rank, 1) for rank in ranks], "variance": None}
