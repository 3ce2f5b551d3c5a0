"""A fitted estimator's results as an xarray `Dataset`."""

from typing import Any

import numpy as np

from . import _native
from ._decoding import is_instance
from ._labels import Array

# The measures that have another name here.
RENAMED = {"component_variance": "variance_share"}


def as_dataset(estimator: Any) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise ImportError("to_xarray needs the package xarray; run `pip install xarray`") from None

    model = estimator._model
    modes = _mode_names(estimator)
    blank = np.where(estimator.always_missing_, np.nan, 0.0)
    variables: dict[str, Any] = {"mean": (modes, estimator.mean_ + blank)}
    if estimator._centres_on_groups:
        variables["group_mean"] = (["group", *modes], estimator.means_ + blank)
    found = [
        ("loading", ["place", "direction"], model.bases()),
        ("latent", ["group", "direction", "other_direction"], model.latent() or None),
        *(
            (RENAMED.get(name, name), axes, model.measure(name))
            for name, axes in _native.measures()
        ),
    ]
    for name, axes, values in found:
        if values is None:
            continue
        if "direction" not in axes:
            core = [f"direction_{k + 1}" for k in range(len(model.ranks))]
            variables[name] = (core if axes == ["core"] else axes, values)
            continue
        for k, array in enumerate(values):
            dimensions = [f"{axis}_{k + 1}" if "direction" in axis else axis for axis in axes]
            if axes[0] == "place" and estimator._keeps_modes:
                dimensions, array = [dimensions[1], modes[k]], array.T
            elif axes[0] == "place":
                dimensions, array = (
                    [dimensions[1], *modes],
                    array.T.reshape(-1, *model.shape) + blank,
                )
            variables[f"{name}_{k + 1}"] = (dimensions, array)
    tables = estimator.tables() if model.measure("pair_p_equal") is not None else {}
    variables |= _contrasts(tables, modes, model.shape)

    attributes = {"method": estimator._method}
    if estimator.warnings_:
        attributes["warnings"] = "\n".join(estimator.warnings_)
    # A mode may have the name of a measure, such as "subjects", and keeps it.
    renamed = {f"{name}_" if name in modes else name: value for name, value in variables.items()}
    dataset = xr.Dataset(renamed, attrs=attributes)
    dataset = dataset.assign_coords(_coordinates(dataset.sizes, estimator, tables, modes))
    return _with_places(dataset, modes, estimator)


def _contrasts(tables: dict[str, Any], modes: list[str], shape: list[int]) -> dict[str, Any]:
    """The ratios of the pairs' contrasts, and their directions as arrays for each pair and end."""
    if not tables or not len(tables["contrasts"]["mode"]):
        return {}
    pairs, contrasts = tables["pairs"], tables["contrasts"]
    columns = "mode", "most", "least"
    variables: dict[str, Any] = {f"pair_{name}": ("pair", pairs[name]) for name in columns}
    for at in np.flatnonzero(~np.isnan(pairs["mode"])):
        mode = int(pairs["mode"][at])
        rows = (contrasts["group"] == pairs["group"][at]) & (
            contrasts["other"] == pairs["other"][at]
        )
        along, sizes = ([modes[mode - 1]], [shape[mode - 1]]) if mode else (modes, shape)
        for column in ("loading", "pattern"):
            empty = (["pair", "end", *along], np.full((len(pairs["mode"]), 2, *sizes), np.nan))
            _, values = variables.setdefault(f"contrast_{column}_{mode}", empty)
            values[at] = contrasts[column][rows].reshape(2, *sizes)
    return variables


def _coordinates(sizes: Any, estimator: Any, tables: Any, modes: list[str]) -> dict[str, Any]:
    """The coordinates of the dimensions that are no modes of a sample."""
    labels = _group_labels(estimator)
    coordinates: dict[str, Any] = {"group": labels}
    for name in sizes.keys() - modes:
        if name == "mode" or "direction" in name:
            coordinates[name] = np.arange(1, sizes[name] + 1)
    if "end" in sizes.keys() - modes:
        coordinates["end"] = ["most", "least"]
    if "comparison" in sizes.keys() - modes:
        for side, at in zip(("group", "other"), np.triu_indices(len(labels), 1), strict=True):
            coordinates[f"comparison_{side}"] = ("comparison", labels[at])
    if tables:
        by_name = dict(zip(estimator._summary["group_names"], labels, strict=True))
        for side in ("group", "other"):
            coordinates[f"pair_{side}"] = (
                "pair",
                [by_name[name] for name in tables["pairs"][side]],
            )
    return coordinates


def _mode_names(estimator: Any) -> list[str]:
    """The name of each mode's dimension."""
    names = estimator._model.mode_names or [None] * len(estimator._model.shape)
    taken = {None, "group", "mean"}
    if estimator._model.measure("tested_directions") is not None:
        taken |= {"mode", "pair", "end"}
    if estimator._model.measure("ratio") is not None:
        taken |= {"comparison"}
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
