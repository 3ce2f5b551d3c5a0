"""Dask arrays. Workers reduce their chunks to statistics or scatters, and a tree sums those.

Dask is imported only once one of its arrays has been given.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._inputs import Array, Groups, check_lengths, data, label_array
from ._results import warn

T = TypeVar("T")
Part = tuple[_native.Statistics, Groups | None]
Census = tuple[Groups, Counter[str]]
Work = Callable[[_native.Data, Groups | None], T]

# The results that one task merges.
FAN_IN = 8

# PCA and CCA send one covariance of the flattened samples a group, which is 134 MB at this size.
MOST_FLATTENED = 4096

# The bytes of all groups' covariances, of which a merge holds several copies.
MOST_COVARIANCES = 2**30


def is_dask(array: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(array, module.Array)


class Chunks:
    """Samples in chunks of whole samples, with their labels in the same chunks."""

    def __init__(self, samples: Any, labels: Any, n_jobs: int) -> None:
        import dask.array as da

        if samples.ndim < 2:
            raise ValueError(f"X must have shape (samples, mode 1, ...), and has {samples.shape}")
        if samples.dtype.kind not in "biuf":
            raise ValueError(f"X must hold real numbers, and its dtype is {samples.dtype}")
        samples = _sized(samples)
        if samples.size == 0:
            raise ValueError(f"X is empty: its shape is {samples.shape}")
        if math.prod(samples.numblocks[1:]) > 1 or 0 in samples.chunks[0]:
            samples = samples.rechunk({0: "auto"} | dict.fromkeys(range(1, samples.ndim), -1))
        if labels is not None:
            if not is_dask(labels):
                labels = da.from_array(label_array(labels), samples.chunks[:1], name=False)
            labels = _sized(labels)
            check_lengths(len(samples), len(labels))
            labels = labels.rechunk((samples.chunks[0], *[-1] * (labels.ndim - 1)))
        self.samples = samples
        self.labels = labels
        # A worker runs several tasks at once already.
        self.threads = max(n_jobs, 1)

    def census(self) -> tuple[Groups | None, list[int]]:
        """The groups and their sizes, from the labels alone."""
        from dask.delayed import delayed

        if self.labels is None:
            return None, [len(self.samples)]
        parts = [delayed(_census)(labels) for labels in self.labels.to_delayed().ravel()]
        groups, counts = _merged(parts, _merge_censuses)
        return groups, [counts[name] for name in groups.names]

    def statistics(self, shape: Sequence[int]) -> Part:
        """Those of the samples, each read as `shape`."""
        return _merged(self._tasks(partial(_statistics, shape)), merge_statistics)

    def scatter(self, model: _native.Model, mode: int) -> Array:
        return _merged(self._tasks(partial(_scatter, model, mode)), _total)

    def score(self, model: _native.Model) -> Array:
        return _merged(self._tasks(partial(_score, model)), _total)

    def map(self, model: _native.Model, to_cores: bool, shape: Sequence[int]) -> Any:
        """The lazy array of each sample's core, or each core's sample, as `shape`."""
        import dask.array as da

        tasks = self._tasks(partial(_map, model, to_cores, shape))
        counted = zip(tasks, self.samples.chunks[0], strict=True)
        blocks = [da.from_delayed(task, (count, *shape), np.float64) for task, count in counted]
        return da.concatenate(blocks)

    def _tasks(self, work: Work[T]) -> list[Any]:
        """For each chunk, the delayed result of `work`."""
        from dask.delayed import delayed

        samples = self.samples.to_delayed().ravel()
        labels = [None] * len(samples) if self.labels is None else self.labels.to_delayed().ravel()
        firsts = accumulate(self.samples.chunks[0][:-1], initial=0)
        task = delayed(partial(_on_chunk, work, self.threads))
        return [task(*chunk) for chunk in zip(samples, labels, firsts, strict=True)]


def flattened(shape: Sequence[int], groups: int) -> tuple[int]:
    """The shape as PCA and CCA read it, if that many covariances of its size can travel."""
    size = math.prod(shape)
    if size > MOST_FLATTENED:
        problem = f"{size} values a sample are too large for that (the most is {MOST_FLATTENED})"
    elif (total := 8 * groups * size**2) > MOST_COVARIANCES:
        problem = f"those of {groups} groups are too large, at {total / 1e9:.1f} GB"
    else:
        return (size,)
    raise ValueError(
        f"on a Dask array, PCA and CCA go by covariances of the flattened samples, and {problem}; "
        "use MPCA or MCCA, make the samples smaller, or fit X.compute()"
    )


def _merged(parts: list[Any], merge: Callable[[Sequence[T]], T]) -> T:
    """Compute delayed `parts` and merge them, in a tree of a fixed order."""
    from dask.delayed import delayed

    while len(parts) > 1:
        parts = [delayed(merge)(parts[at : at + FAN_IN]) for at in range(0, len(parts), FAN_IN)]
    result: T = parts[0].compute()
    return result


def _sized(array: Any) -> Any:
    """The array with known chunk sizes. Dask finds them in place, so it gets a copy."""
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array


def _on_chunk(work: Work[T], threads: int, samples: Array, labels: Any, first: int) -> T:
    return work(*data(np.asarray(samples), labels, threads, first=first))


def _census(labels: Any) -> Census:
    groups, places = Groups.of(label_array(labels))
    counts = np.bincount(places.astype(np.intp)).tolist()
    return groups, Counter(dict(zip(groups.names, counts, strict=True)))


def _merge_censuses(parts: Sequence[Census]) -> Census:
    counts: Counter[str] = sum((counts for _, counts in parts), Counter())
    return Groups.union([groups for groups, _ in parts]), counts


def _statistics(shape: Sequence[int], chunk: _native.Data, groups: Groups | None) -> Part:
    return _native.Statistics.of(chunk, shape), groups


def merge_statistics(parts: Sequence[Part], threads: int = 1) -> Part:
    labelled = [groups for _, groups in parts if groups is not None]
    groups = Groups.union(labelled) if labelled else None
    names = [] if groups is None else groups.names
    return _native.Statistics.merged([part for part, _ in parts], names, threads), groups


def _scatter(model: _native.Model, mode: int, chunk: _native.Data, _: Groups | None) -> Array:
    return model.scatter(mode, chunk)


def _score(model: _native.Model, chunk: _native.Data, _: Groups | None) -> Array:
    return np.array(model.score(chunk))


def _total(parts: Sequence[Array]) -> Array:
    return np.asarray(np.sum(parts, axis=0))


def _map(
    model: _native.Model,
    to_cores: bool,
    shape: Sequence[int],
    chunk: _native.Data,
    _: Groups | None,
) -> Array:
    apply = model.transform if to_cores else model.reconstruct
    results, warnings = apply(chunk)
    warn(warnings)
    return results.reshape(-1, *shape)
