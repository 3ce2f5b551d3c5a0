"""Samples in a Dask array.

Each pass over the samples is a `_native.Task`. The workers run it on every chunk, and the
chunks' results are merged in a tree.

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
from ._convert import Store, is_dask, is_dask_frame
from ._decoding import Decoding, with_nan
from ._inputs import LocalSamples, ReadOptions, check_real
from ._labels import MIXED_SPELLING_MESSAGE, Array, Groups, check_lengths, label_array, object_array

T = TypeVar("T")
# The groups of some samples, and the number of samples under each group's name.
GroupCounts = tuple[Groups, Counter[str]]

# The most results that one task merges.
FAN_IN = 8

# The copies of a result that a worker holds while merging: as received, unpacked, and merged.
RESULT_COPIES = 3

# A function whose pickle is larger than this is sent to each worker once, not with every task.
MAX_INLINE_BYTES = 10_000


class DaskSamples:
    """Samples in a Dask array, with the interface of `LocalSamples`.

    The array is chunked along its first axis only, and the labels are chunked to match. Results are
    lazy, and a fit has no RER, unless the `container` that the user gave was a Dask frame or an
    xarray object rather than the Dask array itself.
    """

    def __init__(self, samples: Any, labels: Any, options: ReadOptions, container: Any) -> None:
        eager = not is_dask(container)
        if samples.ndim < 2:
            raise ValueError(f"X must have shape (samples, mode 1, ...), and has {samples.shape}")
        if eager and samples.dtype == object:
            samples = samples.astype(np.float64)
        check_real(samples.dtype)
        samples = _with_known_chunks(samples)
        if samples.size == 0:
            raise ValueError(f"X is empty: its shape is {samples.shape}")
        if math.prod(samples.numblocks[1:]) > 1 or 0 in samples.chunks[0]:
            whole_modes = dict.fromkeys(range(1, samples.ndim), -1)
            samples = samples.rechunk({0: "auto"} | whole_modes)
        if labels is not None:
            labels = _with_known_chunks(labels) if is_dask(labels) else labels
            check_lengths(len(samples), len(labels))
        if is_dask(labels):
            labels = labels.rechunk((samples.chunks[0], *[-1] * (labels.ndim - 1)))
        self.samples = samples
        self.shape: tuple[int, ...] = samples.shape
        self.labels = labels
        self.options = options
        self.eager = eager
        # The rows of a frame may come in another order in each run, as they do after a merge.
        self.keeps_order = not is_dask_frame(container)
        # The per-chunk results that the workers hold for later tasks. See `_run`.
        self.persisted: Any = None

    @property
    def groups(self) -> Groups | None:
        return self._groups_and_counts[0]

    @property
    def counts(self) -> Array:
        return self._groups_and_counts[1]

    @cached_property
    def _groups_and_counts(self) -> tuple[Groups | None, Array]:
        """The groups and their sizes. Lazy labels are counted on the workers."""
        if self.labels is None:
            return None, np.array([self.shape[0]])
        if is_dask(self.labels):
            import dask.array as da

            index = tuple(range(self.labels.ndim))
            parts = da.blockwise(_count_groups, (0,), self.labels, index, meta=object_array([]))
            groups, counts = _tree_reduce(parts, _merge_group_counts, FAN_IN)
        else:
            groups, counts = _count_groups(self.labels)
        if len(counts) < len(groups.labels):
            raise ValueError(MIXED_SPELLING_MESSAGE)
        return groups, np.array([counts[name] for name in groups.names])

    @property
    def data(self) -> _native.Data:
        """The samples as the library takes them. It calls `_run` for each pass over them."""
        source = {"run": self._run, "shape": self.shape[1:], "scored": self.eager}
        names = None if self.groups is None else self.groups.names_in(self.options.known_groups)
        counts = self.counts.astype(np.uintp)
        return _native.Data(source, names, counts, self.options.axes, self.options.threads, 0)

    def local_data(self) -> _native.Data:
        """The samples for work that runs in this process, which then fetches them slab by slab."""
        import dask

        samples, labels = self.samples, self.labels
        if not self.keeps_order:
            # Every slab and its labels must come from one run of the frame.
            samples, labels = dask.base.persist(samples, labels, traverse=False)
        store = Store(samples, samples.chunks[0][0], Decoding())
        return LocalSamples(store, labels, self.options).data

    def apply(self, model: _native.Model, operation: str, shape: Sequence[int]) -> Any:
        """Apply the model's `operation`, such as "transform". Each sample's result has `shape`."""
        self._check_axes_now(model, operation, shape)
        apply = partial(LocalSamples.apply, model=model, operation=operation, shape=shape)
        results = self._map_chunks(apply, shape, dtype=model.dtype(operation))
        return results.compute() if self.eager else results

    def score(self, model: _native.Model) -> Array:
        """Return the sum of squared residuals, and the sum of squares about the pooled mean."""
        self._check_axes_now(model, "residuals", ())
        sums = self._map_chunks(partial(LocalSamples.score, model=model))
        return _tree_reduce(sums, _sum_arrays, FAN_IN)

    def _check_axes_now(self, model: _native.Model, operation: str, shape: Sequence[int]) -> None:
        """Try one sample of zeros, so that mismatched names raise or warn here, not on a worker."""
        if self.options.axes:
            trial = LocalSamples(np.zeros((1, *self.shape[1:])), None, self.options)
            trial.apply(model, operation, shape)

    def _run(self, task: _native.Task, size: float | None = None) -> _native.Sum | None:
        """Run `task` on every chunk, and return the merged result, which has about `size` bytes.

        Without a size, nothing is merged or returned. The workers keep each chunk's result, and
        later tasks receive it with the chunk.
        """
        parts = self._map_chunks(partial(_run_task, task), extra=self.persisted)
        if size is None:
            self.persisted = parts.persist() if self.keeps_order else None
            return None
        return _tree_reduce(parts, _merge_results, _fan_in(size))

    def _map_chunks(
        self,
        work: Callable[..., Any],
        shape: Sequence[int] = (),
        extra: Any = None,
        dtype: str = "float64",
    ) -> Any:
        """Build one layer of the graph, which calls `work` on each chunk as `LocalSamples`.

        `work` also gets the matching block of `extra`, if that is given. In the lazy array that is
        returned, each sample has `shape`.
        """
        import dask.array as da
        from dask.delayed import delayed
        from dask.layers import ArrayValuesDep

        chunks = self.samples.chunks[0]
        lazy_labels = is_dask(self.labels)
        local_labels = None if lazy_labels else self.labels
        spans = pairwise(accumulate(chunks, initial=0))
        # Dask names this array by its abbreviated print, so each item ends in the unique name.
        name = _unique_name("chunk")
        starts_and_labels = object_array(
            (first, None if local_labels is None else local_labels[first:end], name)
            for first, end in spans
        )
        # A worker runs several tasks at once, so a task does not get every core.
        options = replace(self.options, threads=self.options.threads_per_task)
        on_chunk: Any = partial(_on_chunk, work, options)
        if len(pickle.dumps(on_chunk)) > MAX_INLINE_BYTES:
            on_chunk = delayed(on_chunk, name=_unique_name("work"), traverse=False)
        modes = range(2, 1 + self.samples.ndim)
        new_axes = dict(enumerate(shape, 1 + self.samples.ndim))
        # Each starred pair is an argument and its indices. Index 0 runs over the samples.
        return da.blockwise(
            _call,
            (0, *new_axes),
            *(on_chunk, None),
            *(self.samples, (0, *modes)),
            *(ArrayValuesDep((chunks,), starts_and_labels), (0,)),
            *((self.labels, (0, 1)[: self.labels.ndim]) if lazy_labels else (None, None)),
            *(() if extra is None else (extra, (0,))),
            name=name,
            new_axes=new_axes,
            align_arrays=False,
            meta=np.empty((0,) * (1 + len(new_axes)), dtype),
        )


def _unique_name(step: str) -> str:
    return f"mcca-{step}-{uuid.uuid4().hex}"


def _tree_reduce(parts: Any, merge: Callable[[Sequence[T]], T], fan_in: int) -> T:
    """Compute the blocks of `parts`, and merge them `fan_in` at a time until one result is left.

    The tree is fixed in advance, so the order of merging does not depend on the scheduler. It forms
    one layer of the graph.
    """
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    name = _unique_name("merge")
    keys = parts.__dask_keys__()
    layer: dict[Any, Any] = {}
    while len(keys) > fan_in:
        level = _unique_name("merge")
        runs = [keys[at : at + fan_in] for at in range(0, len(keys), fan_in)]
        keys = [(level, at) for at in range(len(runs))]
        layer.update(zip(keys, ((merge, run) for run in runs), strict=True))
    layer[name, 0] = (merge, keys)
    graph = HighLevelGraph.from_collections(name, layer, [parts])
    result: T = da.Array(graph, name, ((1,),), meta=object_array([])).to_delayed()[0].compute()
    return result


def _fan_in(size: float) -> int:
    """How many results of `size` bytes a worker can merge at once. Raises if not even one fits."""
    try:
        client = sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return FAN_IN
    # Some versions list only five workers unless they are asked for all.
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    limits = [worker["memory_limit"] for worker in workers]
    memory_limit = min(filter(None, limits), default=math.inf)
    if RESULT_COPIES * size > memory_limit:
        raise ValueError(
            f"the statistics of X are too large for the workers: they take {size / 1e9:.2f} GB, "
            f"which a worker of {memory_limit / 1e9:.2f} GB must hold {RESULT_COPIES} times; "
            "use MPCA or MCCA on samples of several modes, fewer groups or larger workers, "
            "or fit X.compute()"
        )
    return int(np.clip(memory_limit / (RESULT_COPIES * max(size, 1)), 2, FAN_IN))


def _with_known_chunks(array: Any) -> Any:
    """Compute any unknown chunk sizes. Dask does so in place, so it is given a copy of `array`."""
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array


def _unwrap_block(nested: Any) -> Any:
    """Take a block out of the lists that `blockwise` adds, one for each axis the result lacks."""
    return _unwrap_block(nested[0]) if isinstance(nested, list) else nested


def _call(work: Callable[..., T], *blocks: Any) -> T:
    return work(*blocks)


def _on_chunk(
    work: Callable[..., T],
    options: ReadOptions,
    samples: Any,
    start_and_labels: Any,
    lazy_labels: Any,
    *extra: Any,
) -> T:
    """On a worker, wrap one chunk and its labels as `LocalSamples`, and call `work` on them."""
    first, labels, _ = start_and_labels
    if lazy_labels is not None:
        labels = _unwrap_block(lazy_labels)
    values = with_nan(np.asanyarray(_unwrap_block(samples)))
    return work(LocalSamples(values, labels, options, first), *extra)


def _run_task(
    task: _native.Task, chunk: LocalSamples, kept: _native.Sum | None = None
) -> _native.Sum:
    return chunk.data.sum(task, kept)


def _merge_results(parts: Sequence[_native.Sum]) -> _native.Sum:
    return parts[0].merged(parts[1:])


def _count_groups(labels: Any) -> GroupCounts:
    groups, indices = Groups.of(label_array(_unwrap_block(labels)))
    counts = np.bincount(indices.view(np.intp)).tolist()
    return groups, Counter(dict(zip(groups.names, counts, strict=True)))


def _merge_group_counts(parts: Sequence[GroupCounts]) -> GroupCounts:
    counts: Counter[str] = sum((counts for _, counts in parts), Counter())
    return Groups.union([groups for groups, _ in parts]), counts


def _sum_arrays(parts: Sequence[Array]) -> Array:
    return np.asarray(np.sum(parts, axis=0))
