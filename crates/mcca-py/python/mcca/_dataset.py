"""A fitted estimator's results as an xarray `Dataset`."""

from typing import Any

import numpy as np

from ._decoding import is_instance
from ._labels import Array

# The measures with one value a group.
BY_GROUP = ("group_held_out", "group_held_out_own", "group_sharing_cost", "group_sharing_cost_se")


def as_dataset(estimator: Any) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise ImportError("to_xarray needs the package xarray; run `pip install xarray`") from None

    model = estimator._model
    modes = _mode_names(estimator)
    coordinates = {"group": _group_labels(estimator)}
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
    dataset = xr.Dataset(variables, coordinates, {"method": estimator._method})
    return _with_places(dataset, modes, estimator)


def _mode_names(estimator: Any) -> list[str]:
    """The name of each mode's dimension."""
    names = estimator._model.mode_names or [None] * len(estimator._model.shape)
    taken = (None, "group", "mean")
    return [f"mode_{k}" if name in taken else name for k, name in enumerate(names, 1)]


def _is_storable(labels: Any) -> bool:
    """Whether labels are of one type that is no tuple, as a file of netCDF needs them."""
    kinds = {type(label) for label in labels}
    return len(kinds) == 1 and tuple not in kinds or kinds == {int, float}


def _group_labels(estimator: Any) -> Array:
    labels: Array = estimator.groups_
    return labels if _is_storable(labels) else np.array(estimator._summary["group_names"])


def _with_places(dataset: Any, modes: list[str], estimator: Any) -> Any:
    """Give the `modes` the coordinates of the fit, or else the names that the model has."""
    import xarray as xr

    kept = estimator._coordinates
    for k, axis in enumerate(estimator.axes_ or []):
        labels: Any = kept.labels[k] if kept.labels else None
        if is_instance(labels, "xarray", "DataArray"):
            labels = labels.variable.to_index()
        if is_instance(labels, "pandas", "MultiIndex") and not {*labels.names} & {
            *dataset.variables
        }:
            dataset = dataset.assign_coords(xr.Coordinates.from_pandas_multiindex(labels, modes[k]))
        elif labels is not None and _is_storable(labels):
            values = labels if is_instance(labels, "pandas", "Index") else np.array([*labels])
            dataset = dataset.assign_coords({modes[k]: (modes[k], values)})
        elif axis["places"] is not None:
            dataset = dataset.assign_coords({modes[k]: axis["places"]})
    for name, (along, values, attributes) in kept.by_name.items():
        dims = tuple(modes[k] for k in along)
        if name not in dataset.variables and name not in dataset.dims:
            dataset = dataset.assign_coords({name: (dims, values.copy(), attributes)})
        elif name in dataset.coords and dataset[name].dims == dims:
            dataset[name].attrs.update(attributes)
    return dataset
