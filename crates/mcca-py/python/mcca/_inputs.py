"""Samples that the library reads in this process: arrays in memory, and stores on disk.

A store, such as a Zarr or HDF5 array, is read in slabs, which are runs of consecutive samples.
"""

import math
import os
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import _native
from ._axes import Axis
from ._convert import Store, in_memory
from ._labels import Array, check_lengths, label_array
from ._labels import Groups as Groups  # Pickles of release 0.2 look for it here.
from ._results import warn

# The fewest values in a slab, and the most, which matters if the store's chunks are large.
MIN_SLAB_VALUES = 2**18
MAX_SLAB_VALUES = 2**23


def thread_count(n_jobs: int | None) -> int:
    """Convert `n_jobs` to the library's number of threads, in which 0 means every core.

    None follows ``OMP_NUM_THREADS``, which joblib sets to limit the threads of its workers.
    """
    if n_jobs is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return int(limit) if limit.isdecimal() else 0
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; give None or -1 for every core")
    if n_jobs == -1:
        return 0
    return int(n_jobs) if n_jobs > 0 else max((os.cpu_count() or 1) + 1 + int(n_jobs), 1)


def check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise ValueError(f"X must hold real numbers, and its dtype is {dtype}")


def _as_readable(samples: Array) -> Array:
    """Convert samples to a dtype and alignment that the library reads. Most need no copy."""
    if samples.dtype == np.bool_:
        # Any byte but 0 can stand for True. Pillow uses 255.
        raw = samples.view(np.uint8)
        return raw if raw.max(initial=0) <= 1 else np.minimum(raw, 1)
    check_real(samples.dtype)
    if samples.dtype.itemsize > 8:
        return samples.astype(np.float64)
    if not samples.dtype.isnative or not samples.flags.aligned:
        return samples.astype(samples.dtype.newbyteorder("="))
    return samples


def _slab_reader(store: Store) -> dict[str, Any]:
    """Describe to `_native.Data` how to read `store`, in slabs of ``step`` samples.

    A slab is a whole number of the store's chunks if those are small enough, so that no chunk is
    decoded twice.
    """
    sample_size = max(math.prod(store.shape[1:]), 1)
    chunks_per_slab = math.ceil(MIN_SLAB_VALUES / (store.chunk_length * sample_size))
    max_step = max(MAX_SLAB_VALUES // sample_size, 1)
    step = min(store.chunk_length * chunks_per_slab, max_step)
    return {"read": partial(_read_slab, store, step), "shape": store.shape[1:], "step": step}


def _read_slab(store: Store, step: int, first: int) -> Array:
    return np.require(store.read(slice(first, first + step)), np.float64, ["C", "A", "E"])


@dataclass(frozen=True)
class ReadOptions:
    """What is needed to hand samples to the library, beside their values and labels."""

    # The threads of this process, where 0 means every core.
    threads: int
    # The threads of each task on a Dask worker.
    threads_per_task: int
    # The names of the samples' modes and places.
    axes: Sequence[Axis] = ()
    # The group names of the model or of earlier batches, whose spelling the samples must follow.
    known_groups: Container[str] = ()
    # The subjects' names, and the index of each sample's subject among them.
    subjects: tuple[list[str], Array] | None = None


class LocalSamples:
    """Samples in this process, with their groups. `data` is what the library takes.

    If the samples are one chunk of a Dask array, `first` is the index of their first row in the
    whole array, so that an error names the right row.
    """

    def __init__(
        self, samples: Array | Store, labels: Any, options: ReadOptions, first: int = 0
    ) -> None:
        self.shape = samples.shape
        self.options = options
        self.groups: Groups | None = None
        group_indices = np.zeros(self.shape[0], np.uintp)
        if labels is not None:
            labels = label_array(in_memory(labels))
            check_lengths(self.shape[0], len(labels))
            self.groups, group_indices = Groups.of(labels)
        self.counts = np.bincount(group_indices.view(np.intp))
        source = _slab_reader(samples) if isinstance(samples, Store) else _as_readable(samples)
        names = None if self.groups is None else self.groups.names_in(options.known_groups)
        self.data = _native.Data(
            source, names, group_indices, options.axes, options.threads, first, options.subjects
        )

    def local_data(self) -> _native.Data:
        return self.data

    def apply(self, model: _native.Model, operation: str, shape: Sequence[int]) -> Array:
        """Apply the model's `operation`, such as "transform". Each sample's result has `shape`."""
        _native.Model.check_memory(self.shape[0] * math.prod(shape))
        results = np.empty((self.shape[0], *shape), model.dtype(operation))
        warn(model.apply(operation, self.data, results))
        return results

    def score(self, model: _native.Model) -> Array:
        """Return the sum of squared residuals, and the sum of squares about the pooled mean."""
        sums, warnings = model.score(self.data)
        warn(warnings)
        return np.array(sums)
