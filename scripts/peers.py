"""Times other implementations and ours on the same data and two threads, and compares the answers.

Each time is the minimum of several runs. Arguments choose among the comparisons by name.
"""

import csv
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from sklearn.decomposition import PCA
from tensorly.decomposition import partial_tucker
from threadpoolctl import threadpool_info, threadpool_limits

import data
import jobs
import reference
import sweeps
from data import TARGET, Array

T = TypeVar("T")
# The solvers of scikit-learn's PCA that are not randomised.
EXACT_SOLVERS = ("full", "covariance_eigh", "arpack")
# For each table of results, the columns that identify a row.
KEYS = {
    "rer_vs_cr": ("dataset", "groups", "samples_per_group", "method", "ranks"),
    "contraction": ("rank_1", "rank_2"),
    "initialization": ("groups", "update", "init", "rank"),
}


def best_time(repeats: int, work: Callable[[], T]) -> tuple[float, T]:
    """The shortest time of `repeats` or more calls of `work`, and the last call's result.

    The calls go on for at least a second, since new threads may share a core at first.
    """
    times: list[float] = []
    while len(times) < repeats or sum(times) < 1:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def time_rust(
    work: str, groups: Sequence[Array], repeats: int, threads: int = 2
) -> dict[str, float]:
    """Time `work` on `groups` with the Rust example `timed`, and return its JSON report."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "groups.npz")
        np.savez(path, *groups)
        os.sync()
        command = [str(TARGET / "release/examples/timed"), work, str(path), str(repeats)]
        env = os.environ | {"RAYON_NUM_THREADS": str(threads)}
        result: dict[str, float] = json.loads(subprocess.check_output(command, env=env))
    return result


def check_agreement(what: object, mine: float, theirs: float, relative: float) -> None:
    if not math.isclose(mine, theirs, rel_tol=relative):
        sys.exit(f"the answers differ: {what}: ours {mine}, theirs {theirs}")


def print_row(work: str, peer: str, theirs: float, mine: float, target: float | None) -> None:
    ratio = theirs / mine
    goal = "" if target is None else f"{target}, {'met' if ratio >= target else 'missed'}"
    print(f"| {work} | {peer} | {theirs:.3g} s | {mine:.3g} s | {ratio:.3g} | {goal} |", flush=True)


def sum_of_squares(groups: Sequence[Array]) -> float:
    return float(sum(np.vdot(group, group) for group in groups))


def check_tables(folder: Path, theirs: sweeps.Rows) -> None:
    """Every row must agree. The RANDOM draws differ, so those agree within their spread."""
    mine = {
        (table, *(row[column] for column in key)): row
        for table, key in KEYS.items()
        for row in csv.DictReader((folder / f"{table}.csv").read_text().splitlines())
        if row["dataset"] != "photos"
    }
    if mine.keys() != theirs.keys():
        sys.exit(f"the rows differ: {mine.keys() ^ theirs.keys()}")
    for key, values in theirs.items():
        for column, value in values.items():
            own, relative = float(mine[key][column]), 1e-7
            if "random" in key:
                # Five standard errors of a difference of two means of 50, and one sweep.
                spread = (float(mine[key]["iterations_sd"]) + 1) / own
                relative = spread if column == "iterations" else 0.1
            check_agreement((key, column), own, value, relative)


def compare_sweeps() -> None:
    stages = "rer,contraction,initialization"
    times: dict[int, list[float]] = {0: [], 1: [], 2: []}
    with tempfile.TemporaryDirectory() as folder:
        command = [
            str(TARGET / "release/experiments"),
            "reproduce",
            "--only",
            stages,
            "--out",
            folder,
        ]
        for _ in range(3):
            seconds, rows = best_time(1, sweeps.run)
            times[0].append(seconds)
            for threads in (1, 2):
                words = [*command, f"--threads={threads}"]
                run = partial(subprocess.run, words, check=True, capture_output=True)
                times[threads].append(best_time(1, run)[0])
        check_tables(Path(folder), rows)
    print_row(
        f"`reproduce --only {stages}`", "NumPy, two processes", min(times[0]), min(times[2]), 6
    )
    print_row("the same", "ourselves on one thread", min(times[1]), min(times[2]), 1.8)


def compare_mcca() -> None:
    groups = data.fashion()
    mine = time_rust("mcca", groups, 20)

    def whole() -> list[list[Array]]:
        return [reference.covariances(group) for group in groups]

    def batched() -> list[list[Array]]:
        with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
            return list(pool.map(partial(reference.covariances, batch=64), groups))

    def fit(covariances: Callable[[], list[list[Array]]]) -> list[Array]:
        mcca = reference.Mcca(covariances())
        return mcca.fit(10, "qp", "sequential", np.random.default_rng(), 1e-8)[0]

    peers = {"NumPy, one product a group and mode": whole, "NumPy, cache-sized batches": batched}
    for peer, covariances in peers.items():
        seconds, bases = best_time(10, partial(fit, covariances))
        centred = [group - group.mean(axis=0) for group in groups]
        lost = sum_of_squares(centred) - sum(reference.kept(group, bases) for group in centred)
        check_agreement(peer, mine["answer"], lost / sum_of_squares(groups), 1e-7)
        print_row("MCCA, Fashion-MNIST, 10x10", peer, seconds, mine["seconds"], 6)


def compare_acceleration() -> None:
    """300 groups whose spectra fall slowly and differ, so that plain sweeps are many."""
    rng = np.random.default_rng(0)
    spreads = np.arange(1, 201) ** -0.1
    groups = [
        rng.standard_normal((300, 200)) * spreads * rng.uniform(0.8, 1.2, 200) for _ in range(300)
    ]
    plain, quick = (time_rust(update, groups, 2) for update in ("sequential", "accelerated"))
    if quick["answer"] > plain["answer"] * (1 + 1e-6):
        sys.exit("the accelerated fit ends at a higher covariance error")
    work = f"accelerated MCCA, 300 groups of 300 x 200, rank 20, {quick['sweeps']} sweeps"
    print_row(
        work, f"`sequential`, {plain['sweeps']} sweeps", plain["seconds"], quick["seconds"], None
    )


def compare_covariances() -> None:
    groups = data.bundled("orl")
    mine = time_rust("covariances", groups, 50, threads=1)
    theirs = sum(float(mode.sum()) for group in groups for mode in reference.covariances(group))
    check_agreement("covariances", mine["answer"], theirs, 1e-10)
    # A triangle takes P_k + 1 flops for each value. A group of n samples needs only n - 1 terms.
    flops = sum((len(g) - 1) * g[0].size * (sum(g[0].shape) + 2) for g in groups)
    rate = mine["product_flops"]
    peer = f"its flops at the rate of a large product, {rate / 1e9:.0f} GFLOP/s"
    print_row("covariance pass, 400 x 112 x 92, one core", peer, flops / rate, mine["seconds"], 0.5)


def compare_mpca() -> None:
    def fit(samples: Array) -> tuple[Array, list[Array]]:
        centred = samples - samples.mean(axis=0)
        (_, bases), _ = partial_tucker(centred, rank=[10, 10], modes=[1, 2], tol=1e-5)
        return centred, bases

    for name, groups, repeats, target in (
        ("ORL", data.orl(), 5, 20),
        ("Fashion-MNIST", data.fashion(), 1, 30),
    ):
        mine = time_rust("mpca", groups, 10)
        seconds, (centred, bases) = best_time(repeats, partial(fit, np.concatenate(groups)))
        lost = sum_of_squares([centred]) - reference.kept(centred, bases)
        check_agreement(name, mine["answer"], lost / sum_of_squares(groups), 1e-5)
        print_row(
            f"MPCA, {name}, 10x10", "TensorLy `partial_tucker`", seconds, mine["seconds"], target
        )


def compare_pca() -> None:
    for name, groups in (("ORL", data.orl()), ("Fashion-MNIST", data.fashion())):
        mine = time_rust("pca", groups, 10)
        rows = np.concatenate(groups).reshape(-1, groups[0][0].size)
        fits = {solver: partial(PCA(50, svd_solver=solver).fit, rows) for solver in EXACT_SOLVERS}
        solver = min(EXACT_SOLVERS, key=lambda solver: best_time(1, fits[solver])[0])
        seconds, pca = best_time(10, fits[solver])
        lost = sum_of_squares([rows - pca.inverse_transform(pca.transform(rows))])
        check_agreement(name, mine["answer"], lost / sum_of_squares(groups), 1e-7)
        print_row(f"PCA, {name}, 50", f"scikit-learn `{solver}`", seconds, mine["seconds"], 2)


def main() -> None:
    comparisons = {
        "sweeps": compare_sweeps,
        "mcca": compare_mcca,
        "acceleration": compare_acceleration,
        "covariances": compare_covariances,
        "mpca": compare_mpca,
        "pca": compare_pca,
    }
    names = sys.argv[1:] or ["jobs", *comparisons]
    if unknown := set(names) - {"jobs", *comparisons}:
        sys.exit(f"{unknown} is not among {['jobs', *comparisons]}")
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print(f"NumPy {np.__version__}, BLAS kernels {', '.join(kernels)}\n")
    if "jobs" in names:
        jobs.compare_all()
    print("| work | peer | theirs | ours | ratio | target |\n|---|---|---|---|---|---|", flush=True)
    with threadpool_limits(2):
        for compare in (comparisons[name] for name in names if name != "jobs"):
            compare()


if __name__ == "__main__":
    main()
