"""Samples in this process as the library takes them: in memory, or read a slab at a time."""

import math
import os
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import _native
from ._axes import Axis
from ._labels import Array, check_lengths, label_array
from ._labels import Groups as Groups  # Pickles of release 0.2 look for it here.
from ._masks import Land, unmasked
from ._results import warn

# The values that are read from a store at once: at least, and at most if its chunks are longer.
LEAST_SLAB = 2**18
MOST_SLAB = 2**23


def threads(n_jobs: int | None) -> int:
    """The size of the pool, where 0 is every core. joblib limits its workers by the variable."""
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


def readable(samples: Array) -> Array:
    """The samples in a type and alignment that the library reads. Only rare forms are copied."""
    if samples.dtype == np.bool_:
        # True may be any byte but 0, as Pillow's 255 is.
        raw = samples.view(np.uint8)
        return raw if raw.max(initial=0) <= 1 else np.minimum(raw, 1)
    check_real(samples.dtype)
    if samples.dtype.itemsize > 8:
        return samples.astype(np.float64)
    if not samples.dtype.isnative or not samples.flags.aligned:
        return samples.astype(samples.dtype.newbyteorder("="))
    return samples


def is_stored(X: Any) -> bool:
    """Whether X is read by slices, as the lazy arrays of Zarr, h5py and xarray are."""
    sliceable = all(hasattr(X, name) for name in ("chunks", "shape", "dtype", "__getitem__"))
    in_memory = getattr(X, "_in_memory", False)
    return sliceable and not in_memory and len(X.shape) > 1 and np.dtype(X.dtype).kind in "biuf"


def _slabs(store: Any) -> dict[str, Any]:
    """Whole chunks are read where they are small enough, so that none is decoded twice."""
    width = max(math.prod(store.shape[1:]), 1)
    chunks = store.chunks or getattr(store, "encoding", {}).get("chunksizes") or (1,)
    step = min(chunks[0] * math.ceil(LEAST_SLAB / (chunks[0] * width)), max(MOST_SLAB // width, 1))
    return {"read": partial(_slab, store, step), "shape": store.shape[1:], "step": step}


def _slab(store: Any, step: int, first: int) -> Array:
    return np.require(store[first : first + step], np.float64, ["C", "A", "E"])


@dataclass(frozen=True)
class Reading:
    """How samples are read."""

    threads: int
    threads_of_a_task: int
    axes: Sequence[Axis] = ()
    # The names that groups have already.
    known: Container[str] = ()
    # Whether a place that is masked in every sample is to be found, or else the one that was.
    finds_land: bool = False
    land: Land | None = None
    model: _native.Model | None = None


class Local:
    """Samples in this process, with their groups. Errors count them from `first`."""

    def __init__(self, samples: Any, labels: Any, reading: Reading, first: int = 0) -> None:
        self.shape: tuple[int, ...] = tuple(samples.shape)
        self.reading = reading
        self.land = Land.of(samples) if reading.finds_land else reading.land
        self.groups: Groups | None = None
        places = np.zeros(self.shape[0], np.uintp)
        if labels is not None:
            labels = label_array(labels)
            check_lengths(self.shape[0], len(labels))
            self.groups, places = Groups.of(labels)
        self.counts = np.bincount(places.view(np.intp))
        in_memory = isinstance(samples, np.ndarray)
        supply = (
            readable(unmasked(samples, self.land, reading.model)) if in_memory else _slabs(samples)
        )
        names = None if self.groups is None else self.groups.names_in(reading.known)
        self.data = _native.Data(supply, names, places, reading.axes, reading.threads, first)

    def apply(self, model: _native.Model, verb: str, shape: Sequence[int]) -> Array:
        """What the model makes of each sample, as `shape`."""
        results, warnings = model.apply(verb, self.data)
        warn(warnings)
        return results.reshape(self.shape[0], *shape)

    def score(self, model: _native.Model) -> Array:
        sums, warnings = model.score(self.data)
        warn(warnings)
        return np.array(sums)
