"""The Python package: beside the Rust call, and on a Zarr store far larger than Dask's workers.

The store takes 4.1 GB in the temporary folder.
"""

import pickle
import tempfile
import time
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import data
from mcca import MCCA, MPCA
from peers import least, ours

WORKERS = 2
WORKER_MEMORY = 500e6
SHAPE = (250_000, 64, 64)
CHUNK = 2_000
GROUPS = 10


def compare_with_rust() -> None:
    groups = data.fashion()
    X = np.concatenate(groups)
    y = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    for name, model in (("mcca", MCCA(10, n_jobs=2)), ("mpca", MPCA(10, tol=1e-5, n_jobs=2))):
        rust = ours(f"scored-{name}", groups, 20)["seconds"]
        python = least(20, partial(model.fit, X, y))[0]
        cells = f"{python * 1e3:.0f} ms | {rust * 1e3:.0f} ms | {python / rust:.2f}"
        print(f"| {name.upper()}, Fashion-MNIST in memory | {cells} |", flush=True)


def walks(block_id: tuple[int, ...]) -> data.Array:
    steps = np.random.default_rng(block_id[0]).standard_normal((CHUNK, *SHAPE[1:]), np.float32)
    return np.asarray(steps.cumsum(1).cumsum(2))


def peak_megabytes() -> float:
    """Of this process alone. getrusage would count its parent's peak too."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))


def fit_a_store() -> None:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    chunks = ((CHUNK,) * (SHAPE[0] // CHUNK), *((size,) for size in SHAPE[1:]))
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, memory_limit=WORKER_MEMORY, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        da.map_blocks(walks, chunks=chunks, meta=np.empty((0, 0, 0), np.float32)).to_zarr(folder)
        X = da.from_zarr(folder)
        y = np.arange(len(X)) % GROUPS
        print(f"\n{X.nbytes / 1e9:.1f} GB on {WORKERS} workers of {WORKER_MEMORY / 1e6:.0f} MB")
        reading = least(1, X.sum().compute)[0]
        print(f"reading it once, as a sum: {reading:.1f} s")
        for model in (MCCA(10), MPCA(10)):
            start = time.perf_counter()
            model.fit(X, y)
            seconds = time.perf_counter() - start
            print(f"{model}: {seconds:.1f} s, {model.n_iter_} sweeps", flush=True)
        print(f"the workers' peak: {max(client.run(peak_megabytes).values()):.0f} MB")
        sent = len(pickle.dumps(MCCA().partial_fit(X[:CHUNK].compute(), y[:CHUNK])))
        print(f"one chunk of {X[:CHUNK].nbytes / 1e6:.0f} MB sends {sent / 1e6:.2f} MB")


if __name__ == "__main__":
    print("| work | Python | Rust | ratio |\n|---|---|---|---|")
    compare_with_rust()
    fit_a_store()
