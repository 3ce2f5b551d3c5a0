"""A fitted estimator's results as an xarray `Dataset`."""

from typing import Any

import numpy as np

# The measures with one value a group.
BY_GROUP = ("group_held_out", "group_held_out_own", "group_sharing_cost", "group_sharing_cost_se")


def as_dataset(estimator: Any) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise ImportError("to_xarray needs the package xarray; run `pip install xarray`") from None

    model = estimator._model
    modes, coordinates = _modes_and_coordinates(estimator)
    coordinates["group"] = estimator.groups_
    blank = np.where(estimator.always_missing_, np.nan, 0.0)
    variables: dict[str, Any] = {"mean": (modes, estimator.mean_ + blank)}
    if estimator._centres_on_groups:
        variables["group_mean"] = (["group", *modes], estimator.means_ + blank)
    for name in BY_GROUP:
        if (values := model.measure(name)) is not None:
            variables[name] = ("group", values)

    for k, rank in enumerate(model.ranks):
        direction, other = f"direction_{k + 1}", f"other_direction_{k + 1}"
        coordinates[direction] = np.arange(1, rank + 1)
        places = [modes[k]] if estimator._keeps_modes else modes
        by_group, by_pair = ["group", direction], ["group", direction, other]
        for name, arrays, dimensions in [
            ("loading", model.bases(), [direction, *places]),
            ("loading_se", model.measure("loading_se"), [direction, *places]),
            ("variance_share", model.measure("component_variance"), [direction]),
            ("variance_share_se", model.measure("variance_share_se"), [direction]),
            ("direction_angle", model.measure("direction_angle"), [direction]),
            ("group_variance", model.measure("group_variance"), by_group),
            ("group_variance_low", model.measure("group_variance_low"), by_group),
            ("group_variance_high", model.measure("group_variance_high"), by_group),
            ("latent", model.latent(), by_pair),
            ("latent_correlation", model.measure("latent_correlation"), by_pair),
            ("latent_correlation_se", model.measure("latent_correlation_se"), by_pair),
        ]:
            if not arrays:
                continue
            values = arrays[k].T if name.startswith("loading") else arrays[k]
            if name.startswith("loading") and not estimator._keeps_modes:
                values = values.reshape(rank, *model.shape) + blank
            if other in dimensions:
                coordinates[other] = coordinates[direction]
            variables[f"{name}_{k + 1}"] = (dimensions, values)
    return xr.Dataset(variables, coordinates, {"method": estimator._method})


def _modes_and_coordinates(estimator: Any) -> tuple[list[str], dict[str, Any]]:
    """The name of each mode's dimension, and the places of those modes that have any."""
    axes = estimator.axes_ or [{"name": None, "places": None}] * len(estimator._model.shape)
    modes = []
    coordinates = {}
    for k, axis in enumerate(axes, 1):
        is_free = axis["name"] not in (None, "group", "mean")
        modes.append(axis["name"] if is_free else f"mode_{k}")
        if axis["places"] is not None:
            coordinates[modes[-1]] = axis["places"]
    return modes, coordinates
