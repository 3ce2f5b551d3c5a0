"""Dask arrays. Workers reduce their chunks to statistics or scatters, and a tree sums those.

Dask is imported only once one of its arrays has been given.
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._inputs import Array, Groups, check_lengths, data, label_array
from ._results import warn

T = TypeVar("T")
Part = tuple[_native.Statistics, Groups | None]

# The results that one task merges.
FAN_IN = 8

# PCA and CCA send one covariance of the flattened samples a group, which is 134 MB at this size.
MOST_FLATTENED = 4096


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

    def reduce(self, work: Callable[[Array, Any], T], merge: Callable[[Sequence[T]], T]) -> T:
        """Merge what `work` makes of each chunk and its labels, in a tree of a fixed order."""
        from dask.delayed import delayed

        parts = [delayed(work)(samples, labels) for samples, labels in self._blocks()]
        while len(parts) > 1:
            parts = [delayed(merge)(parts[at : at + FAN_IN]) for at in range(0, len(parts), FAN_IN)]
        result: T = parts[0].compute()
        return result

    def statistics(self, flattened: bool) -> Part:
        shape = self.samples.shape[1:]
        if flattened and (size := math.prod(shape)) > MOST_FLATTENED:
            raise ValueError(
                f"on a Dask array, PCA and CCA go by covariances of the flattened samples, and "
                f"{size} values a sample are too large for that (the most is {MOST_FLATTENED}); "
                "use MPCA or MCCA, make the samples smaller, or fit X.compute()"
            )
        shape = (math.prod(shape),) if flattened else shape
        return self.reduce(partial(_statistics, shape, self.threads), merge_statistics)

    def scatter(self, model: _native.Model, mode: int) -> Array:
        return self.reduce(partial(_scatter, model, mode, self.threads), _total)

    def score(self, model: _native.Model) -> Array:
        return self.reduce(partial(_score, model, self.threads), _total)

    def map(self, model: _native.Model, to_cores: bool, shape: Sequence[int]) -> Any:
        """The lazy array of each sample's core, or each core's sample, as `shape`."""
        import dask.array as da
        from dask.delayed import delayed

        work = delayed(partial(_map, model, to_cores, shape, self.threads))
        blocks = [
            da.from_delayed(work(samples, labels), (count, *shape), np.float64)
            for (samples, labels), count in zip(self._blocks(), self.samples.chunks[0], strict=True)
        ]
        return da.concatenate(blocks)

    def _blocks(self) -> list[tuple[Any, Any]]:
        samples = self.samples.to_delayed().ravel()
        labels = [None] * len(samples) if self.labels is None else self.labels.to_delayed().ravel()
        return list(zip(samples, labels, strict=True))


def _sized(array: Any) -> Any:
    """The array with known chunk sizes. Dask finds them in place, so it gets a copy."""
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array


def _data(samples: Array, labels: Any, threads: int) -> _native.Data:
    return data(np.asarray(samples), labels, threads)[0]


def _statistics(shape: Sequence[int], threads: int, samples: Array, labels: Any) -> Part:
    chunk, groups = data(np.asarray(samples), labels, threads)
    return _native.Statistics.of(chunk, shape), groups


def merge_statistics(parts: Sequence[Part], threads: int = 1) -> Part:
    labelled = [groups for _, groups in parts if groups is not None]
    groups = Groups.union(labelled) if labelled else None
    names = [] if groups is None else groups.names
    return _native.Statistics.merged([part for part, _ in parts], names, threads), groups


def _scatter(model: _native.Model, mode: int, threads: int, samples: Array, labels: Any) -> Array:
    return model.scatter(mode, _data(samples, labels, threads))


def _score(model: _native.Model, threads: int, samples: Array, labels: Any) -> Array:
    return np.array(model.score(_data(samples, labels, threads)))


def _total(parts: Sequence[Array]) -> Array:
    return np.asarray(np.sum(parts, axis=0))


def _map(
    model: _native.Model,
    to_cores: bool,
    shape: Sequence[int],
    threads: int,
    samples: Array,
    labels: Any,
) -> Array:
    apply = model.transform if to_cores else model.reconstruct
    results, warnings = apply(_data(samples, labels, threads))
    warn(warnings)
    return results.reshape(-1, *shape)
