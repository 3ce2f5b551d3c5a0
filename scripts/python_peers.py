"""Times the Python package: against the Rust call and scikit-learn, and on a Dask cluster.

The largest run's Zarr store takes 4.1 GB in the temporary folder.
"""

import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from sklearn import decomposition

import data
from mcca import CCA, MCCA, MPCA, PCA
from peers import EXACT_SOLVERS, best_time, check_agreement, print_row, time_rust

WORKERS = 2
WORKER_MEMORY = 500e6
SHAPE = (250_000, 64, 64)
CHUNK = 2_000
GROUPS = 10


def compare_with_rust() -> None:
    print("| work | Python | Rust | ratio |\n|---|---|---|---|")
    groups = data.fashion()
    X = np.concatenate(groups)
    y = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    for name, model in (("mcca", MCCA(10, n_jobs=2)), ("mpca", MPCA(10, tol=1e-5, n_jobs=2))):
        rust = time_rust(f"scored-{name}", groups, 20)["seconds"]
        python = best_time(20, partial(model.fit, X, y))[0]
        cells = f"{python * 1e3:.0f} ms | {rust * 1e3:.0f} ms | {python / rust:.2f}"
        print(f"| {name.upper()}, Fashion-MNIST in memory | {cells} |", flush=True)


def compare_pca_of_bytes() -> None:
    X = data.fashion_bytes()[0].reshape(-1, 784)
    fits = {
        solver: partial(decomposition.PCA(50, svd_solver=solver).fit, X) for solver in EXACT_SOLVERS
    }
    solver = min(EXACT_SOLVERS, key=lambda solver: best_time(1, fits[solver])[0])
    theirs, peer = best_time(10, fits[solver])
    mine, model = best_time(10, partial(PCA(50).fit, X))
    check_agreement(
        "PCA", np.min(model.explained_variance_), np.min(peer.explained_variance_), 1e-7
    )
    print_row("PCA, Fashion-MNIST as `uint8`, 50", f"scikit-learn `{solver}`", theirs, mine, 2)


def walks(shape: tuple[int, ...], block_id: tuple[int, ...]) -> data.Array:
    steps = np.random.default_rng(block_id[0]).standard_normal(shape, np.float32)
    return np.asarray(steps.cumsum(1).cumsum(2))


def peak_megabytes() -> float:
    """The peak resident memory of this process alone. getrusage would count its parent's too."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))


@contextmanager
def cluster_of(memory: float, threads: int = 1) -> Iterator[Any]:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": WORKERS, "threads_per_worker": threads, "memory_limit": memory}
    with LocalCluster(**workers, **loopback) as cluster, Client(cluster) as client:
        yield client


def timed(work: Callable[[], Any]) -> tuple[float, float]:
    """The processor seconds that `work` takes on the client's thread, and the wall-clock seconds.

    The scheduler runs on another thread, so the first number leaves it out.
    """
    own, start = time.thread_time(), time.perf_counter()
    work()
    return time.thread_time() - own, time.perf_counter() - start


def compute_cores(model: MCCA, X: Any) -> None:
    """Transform X and sum the cores. Gathering so many chunks in one task would time only Dask."""
    model.transform(X).sum(0).compute()


def fit_many_chunks() -> None:
    print("\n| chunks | work | the client's seconds | seconds in all |\n|---|---|---|---|")
    # With many threads, the workers wait for the scheduler and not for single messages.
    with cluster_of(4 * WORKER_MEMORY, threads=32):
        for count in (10_000, 100_000):
            X = da.random.default_rng(0).normal(size=(10 * count, 6, 6), chunks=(10, 6, 6))
            X = X * np.arange(1, 37).reshape(6, 6)
            model = MCCA(2)
            fit = timed(partial(model.fit, X, np.arange(len(X)) % 4))
            transform = timed(partial(compute_cores, model, X))
            for name, (own, passed) in (("fit", fit), ("transform", transform)):
                print(f"| {count:,} | {name} | {own:.1f} | {passed:.0f} |", flush=True)


def fit_wide_samples() -> None:
    X = np.random.default_rng(0).normal(size=(700, 4000)).cumsum(1)
    y = np.arange(len(X)) % 70
    print()
    with cluster_of(2 * WORKER_MEMORY):
        for method in (MCCA, CCA, PCA):
            model = method(5)
            seconds = timed(partial(model.fit, da.from_array(X, (25, -1)), y))[1]
            apart = np.abs(model.bases_[0] - method(5).fit(X, y).bases_[0]).max()
            print(f"{model} of 700 x 4,000: {seconds:.1f} s, {apart:.0e} from the fit in memory")
            if apart > 1e-7:
                raise SystemExit("the two fits differ")


def fit_a_store() -> None:
    chunks = ((CHUNK,) * (SHAPE[0] // CHUNK), *((size,) for size in SHAPE[1:]))
    with tempfile.TemporaryDirectory() as folder, cluster_of(WORKER_MEMORY) as client:
        block = partial(walks, (CHUNK, *SHAPE[1:]))
        da.map_blocks(block, chunks=chunks, meta=np.empty((0, 0, 0), np.float32)).to_zarr(folder)
        X = da.from_zarr(folder)
        y = np.arange(len(X)) % GROUPS
        print(f"\n{X.nbytes / 1e9:.1f} GB on {WORKERS} workers of {WORKER_MEMORY / 1e6:.0f} MB")
        reading = best_time(1, X.sum().compute)[0]
        print(f"reading it once, as a sum: {reading:.1f} s")
        for model in (MCCA(10), MPCA(10)):
            start = time.perf_counter()
            model.fit(X, y)
            seconds = time.perf_counter() - start
            print(f"{model}: {seconds:.1f} s, {model.n_iter_} sweeps", flush=True)
        print(f"the workers' peak: {max(client.run(peak_megabytes).values()):.0f} MB")
        sent = len(pickle.dumps(MCCA().partial_fit(X[:CHUNK].compute(), y[:CHUNK])))
        print(f"one chunk of {X[:CHUNK].nbytes / 1e6:.0f} MB sends {sent / 1e6:.2f} MB")


PARTS = {
    "rust": compare_with_rust,
    "pca": compare_pca_of_bytes,
    "store": fit_a_store,
    "wide": fit_wide_samples,
    "chunks": fit_many_chunks,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
