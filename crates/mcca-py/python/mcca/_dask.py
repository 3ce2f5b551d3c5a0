"""Samples on Dask. Workers run the library's tasks on their chunks, and a tree merges the sums.

Dask is imported only once one of its collections has been given.
"""

import math
import pickle
import sys
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._inputs import Local, Reading, check_real
from ._labels import Array, Groups, check_lengths, label_array, objects
from ._masks import Land, same_land

T = TypeVar("T")
Census = tuple[Groups, Counter[str]]
Part = tuple[_native.Sum, Land | None]

# The most results that one task merges.
FAN_IN = 8

# A worker holds a result this many times: as it arrives, unpacked, and in the merged one.
COPIES = 3

# Work of more bytes than this goes to each worker once, and not with every task.
SMALL_WORK = 10_000


def _is(value: Any, module: str, *kinds: str) -> bool:
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, kind) for kind in kinds))


def is_dask(value: Any) -> bool:
    return _is(value, "dask.array", "Array")


def as_dask(value: Any) -> Any:
    """The Dask array that is `value` or lies under it. None if there is none."""
    if _is(value, "dask.dataframe", "DataFrame", "Series"):
        return value.to_dask_array(lengths=True)
    if _is(value, "xarray", "DataArray", "Variable") and value.chunks is not None:
        value = value.data
    return value if is_dask(value) else None


class Chunks:
    """Samples in chunks of whole samples, with their labels in the same chunks.

    Results are lazy, and a fit has no RER, unless they are `eager`.
    """

    def __init__(self, samples: Any, labels: Any, reading: Reading, eager: bool) -> None:
        if samples.ndim < 2:
            raise ValueError(f"X must have shape (samples, mode 1, ...), and has {samples.shape}")
        if eager and samples.dtype == object:
            samples = samples.astype(np.float64)
        check_real(samples.dtype)
        samples = _sized(samples)
        if samples.size == 0:
            raise ValueError(f"X is empty: its shape is {samples.shape}")
        if math.prod(samples.numblocks[1:]) > 1 or 0 in samples.chunks[0]:
            samples = samples.rechunk({0: "auto"} | dict.fromkeys(range(1, samples.ndim), -1))
        if labels is not None:
            lazy = as_dask(labels)
            labels = label_array(labels) if lazy is None else _sized(lazy)
            check_lengths(len(samples), len(labels))
        if is_dask(labels):
            labels = labels.rechunk((samples.chunks[0], *[-1] * (labels.ndim - 1)))
        self.samples = samples
        self.shape: tuple[int, ...] = samples.shape
        self.labels = labels
        self.reading = reading
        self.eager = eager
        self.land = reading.land
        self.kept: Any = None

    @property
    def groups(self) -> Groups | None:
        return self._census[0]

    @property
    def counts(self) -> Array:
        return self._census[1]

    @cached_property
    def _census(self) -> tuple[Groups | None, Array]:
        if self.labels is None:
            return None, np.array([self.shape[0]])
        if is_dask(self.labels):
            import dask.array as da

            index = tuple(range(self.labels.ndim))
            parts = da.blockwise(_census, (0,), self.labels, index, meta=objects([]))
            groups, counts = _merged(parts, _merge_censuses, FAN_IN)
        else:
            groups, counts = _census(self.labels)
        return groups, np.array([counts[name] for name in groups.names])

    @property
    def data(self) -> _native.Data:
        supply = {"run": self._run, "shape": self.shape[1:], "scored": self.eager}
        names = None if self.groups is None else self.groups.names_in(self.reading.known)
        counts = self.counts.astype(np.uintp)
        return _native.Data(supply, names, counts, self.reading.axes, self.reading.threads, 0)

    def apply(self, model: _native.Model, verb: str, shape: Sequence[int]) -> Any:
        """What the model makes of each sample, as `shape`."""
        self._rehearse(model, verb)
        results = self._each(partial(Local.apply, model=model, verb=verb, shape=shape), shape)
        return results.compute() if self.eager else results

    def score(self, model: _native.Model) -> Array:
        self._rehearse(model, "residuals")
        return _merged(self._each(partial(Local.score, model=model)), _total, FAN_IN)

    def _rehearse(self, model: _native.Model, verb: str) -> None:
        """Names that do not match should raise or warn now, and not on a worker."""
        if self.reading.axes:
            Local(np.zeros((1, *self.shape[1:])), None, self.reading).apply(model, verb, (-1,))

    def _run(self, task: _native.Task, size: float | None = None) -> _native.Sum | None:
        """The sum of a task, of about `size` bytes. Without a size, the workers keep its parts."""
        parts = self._each(partial(_run, task), beside=self.kept)
        if size is None:
            self.kept = parts.persist()
            return None
        total, self.land = _merged(parts, _merge_parts, _fan_in(size))
        return total

    def _each(self, work: Callable[..., Any], shape: Sequence[int] = (), beside: Any = None) -> Any:
        """One layer. `work` maps each chunk, and any block `beside` it, to samples of `shape`."""
        import dask.array as da
        from dask.delayed import delayed
        from dask.layers import ArrayValuesDep

        chunks = self.samples.chunks[0]
        lazy = is_dask(self.labels)
        own = None if lazy else self.labels
        spans = pairwise(accumulate(chunks, initial=0))
        starts = objects((first, None if own is None else own[first:end]) for first, end in spans)
        # A worker runs several tasks at once already.
        reading = replace(self.reading, threads=self.reading.threads_of_a_task)
        on_chunk: Any = partial(_on_chunk, work, reading)
        if len(pickle.dumps(on_chunk)) > SMALL_WORK:
            on_chunk = delayed(on_chunk, name=_fresh("work"), traverse=False)
        modes = range(2, 1 + self.samples.ndim)
        new = dict(enumerate(shape, 1 + self.samples.ndim))
        return da.blockwise(
            _call,
            (0, *new),
            *(on_chunk, None),
            *(self.samples, (0, *modes)),
            *(ArrayValuesDep((chunks,), starts), (0,)),
            *((self.labels, (0, 1)[: self.labels.ndim]) if lazy else (None, None)),
            *(() if beside is None else (beside, (0,))),
            name=_fresh("chunk"),
            new_axes=new,
            align_arrays=False,
            meta=np.empty((0,) * (1 + len(new))),
        )


def _fresh(step: str) -> str:
    return f"mcca-{step}-{uuid.uuid4().hex}"


def _merged(parts: Any, merge: Callable[[Sequence[T]], T], fan_in: int) -> T:
    """Compute the blocks of `parts`, and merge them in a fixed tree that is one layer."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    name = _fresh("merge")
    keys = parts.__dask_keys__()
    layer: dict[Any, Any] = {}
    while len(keys) > fan_in:
        level = _fresh("merge")
        runs = [keys[at : at + fan_in] for at in range(0, len(keys), fan_in)]
        keys = [(level, at) for at in range(len(runs))]
        layer.update(zip(keys, ((merge, run) for run in runs), strict=True))
    layer[name, 0] = (merge, keys)
    graph = HighLevelGraph.from_collections(name, layer, [parts])
    result: T = da.Array(graph, name, ((1,),), meta=objects([])).to_delayed()[0].compute()
    return result


def _fan_in(size: float) -> int:
    """How many results of `size` bytes a worker can merge at once. It raises if none fits."""
    try:
        client = sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return FAN_IN
    limits = [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()]
    room = min(filter(None, limits), default=math.inf)
    if COPIES * size > room:
        raise ValueError(
            f"the statistics of X are too large for the workers: they take {size / 1e9:.2f} GB, "
            f"which a worker of {room / 1e9:.2f} GB must hold {COPIES} times; use MPCA or MCCA on "
            "samples of several modes, fewer groups or larger workers, or fit X.compute()"
        )
    return int(np.clip(room / (COPIES * max(size, 1)), 2, FAN_IN))


def _sized(array: Any) -> Any:
    """The array with known chunk sizes. Dask finds them in place, so it gets a copy."""
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array


def _block(nested: Any) -> Any:
    """Dask wraps a block in a list for each axis that the result lacks."""
    return _block(nested[0]) if isinstance(nested, list) else nested


def _call(work: Callable[..., T], *blocks: Any) -> T:
    return work(*blocks)


def _on_chunk(
    work: Callable[..., T], reading: Reading, samples: Any, start: Any, lazy: Any, *beside: Any
) -> T:
    first, labels = start
    labels = labels if lazy is None else _block(lazy)
    return work(Local(np.asanyarray(_block(samples)), labels, reading, first), *beside)


def _run(task: _native.Task, chunk: Local, kept: Part | None = None) -> Part:
    return task.run(chunk.data, kept[0] if kept else None), chunk.land


def _merge_parts(parts: Sequence[Part]) -> Part:
    (first, land), *later = parts
    for _, other in later:
        same_land(land, other)
    return first.merged([part for part, _ in later]), land


def _census(labels: Any) -> Census:
    groups, places = Groups.of(label_array(_block(labels)))
    counts = np.bincount(places.view(np.intp)).tolist()
    return groups, Counter(dict(zip(groups.names, counts, strict=True)))


def _merge_censuses(parts: Sequence[Census]) -> Census:
    counts: Counter[str] = sum((counts for _, counts in parts), Counter())
    return Groups.union([groups for groups, _ in parts]), counts


def _total(parts: Sequence[Array]) -> Array:
    return np.asarray(np.sum(parts, axis=0))
