"""How an estimator takes its samples: converted, checked, and wrapped for the library."""

from collections.abc import Container
from dataclasses import replace
from typing import Any, NamedTuple

from sklearn.utils.validation import check_array

from ._axes import make_axis, merge_axes, warn_if_indexes_differ
from ._convert import Converted, Store, convert_labels, in_memory, is_dask
from ._dask import DaskSamples
from ._inputs import LocalSamples, ReadOptions
from ._labels import Array, Groups, is_fractional, label_array

Samples = LocalSamples | DaskSamples


class Given(NamedTuple):
    """The arguments of a call that belong to its samples, as the user gave them."""

    X: Any
    groups: Any = None
    subjects: Any = None
    axes: Any = None


def wrap_samples(
    estimator: Any, given: Given, X: Converted, known_groups: Container[str], min_samples: int = 1
) -> Samples:
    """Wrap `X`, the conversion of the `given` samples, with their labels for the library."""
    own_axes = [make_axis(*dimension) for dimension in X.dimensions[1:]]
    axes = merge_axes(own_axes, given.axes)
    threads, threads_per_task = estimator._thread_counts
    options = ReadOptions(threads, threads_per_task, axes, known_groups)
    labels = None if given.groups is None else _labels(given.groups, given.X, X, "groups")
    if given.subjects is not None:
        if is_dask(X.values):
            raise ValueError(
                "subjects serve folds and resamples, which need all samples on this machine; "
                "give X.compute() or a Zarr array, or leave the subjects out"
            )
        options = replace(options, subjects=_subjects(given.subjects, X))
    if is_dask(X.values):
        return DaskSamples(X.values, labels, options, given.X)
    if isinstance(X.values, Store) and X.values.shape[0] >= min_samples:
        return LocalSamples(X.values, labels, options)
    # `check_array` need not convert the dtype or look for NaN. The library finds NaN as it reads.
    array = check_array(
        in_memory(X.values),
        allow_nd=True,
        ensure_all_finite=False,
        ensure_min_samples=min_samples,
        input_name="X",
        estimator=estimator,
    )
    return LocalSamples(array, labels, options)


def is_categorical(target: Any) -> bool:
    """Whether a target gives each sample a class, unlike the target of a regression."""
    try:
        labels = convert_labels(target).values
        if is_dask(labels):
            return labels.dtype.kind != "f" or not (labels % 1 != 0).any().compute()
        return not any(map(is_fractional, Groups.of(labels)[0].labels))
    except (TypeError, ValueError):
        return False


def _labels(labels: Any, container: Any, X: Converted, things: str) -> Any:
    converted = convert_labels(labels, beside=container)
    warn_if_indexes_differ(X.index, converted.index, things)
    return converted.values


def _subjects(subjects: Any, X: Converted) -> tuple[list[str], Array]:
    """The subjects' names, and the index of each sample's subject among them."""
    try:
        found, indices = Groups.of(label_array(in_memory(_labels(subjects, None, X, "subjects"))))
        return found.names, indices
    except ValueError as error:
        raise ValueError("subjects: " + str(error).replace("group", "subject")) from None
