"""Times a few directions of a large table beside scikit-learn's solvers and beside NumPy."""

import sys
from functools import partial
from typing import Any

import numpy as np
from sklearn import decomposition

import mcca
from data import Array
from peers import best_time

FACTORS = 400
GROUPS = 3
RUNS = 3


def factors_under_noise(samples: int, width: int, factors: int) -> Array:
    """A table whose kth factor has the variance 1 / k, with noise of deviation 0.3 in each cell."""
    random = np.random.default_rng(0)
    scores = random.standard_normal((samples, factors)) / np.sqrt(1 + np.arange(factors))
    signal = scores @ random.standard_normal((factors, width))
    return np.asarray(signal + 0.3 * random.standard_normal(signal.shape))


def principal(X: Array, rank: int) -> tuple[float, float, str]:
    """Our seconds, those of scikit-learn's faster solver, and that solver's name."""
    ours, model = best_time(RUNS, partial(mcca.PCA(rank).fit, X))
    seconds = {}
    for solver in "auto", "arpack":
        peer = decomposition.PCA(rank, svd_solver=solver)
        seconds[solver], _ = best_time(RUNS, partial(peer.fit, X))
    np.testing.assert_allclose(model.explained_variance_, peer.explained_variance_, rtol=1e-9)
    faster = min(seconds, key=seconds.__getitem__)
    return ours, seconds[faster], f"scikit-learn `{faster}`"


def objective(tables: list[Array], basis: Array) -> float:
    return float(sum((np.cov((table @ basis).T, bias=True) ** 2).sum() for table in tables))


def sweep_in_numpy(X: Array, labels: Any, rank: int) -> Array:
    """The basis that the paper's update reaches from a random one, without any covariance."""
    tables = [X[labels == group] for group in range(GROUPS)]
    tables = [table - table.mean(0) for table in tables]
    basis, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((X.shape[1], rank)))
    history = [0.0]
    while len(history) < 2 or abs(history[-1] - history[-2]) >= 1e-8 * history[-1]:
        products = np.hstack([table.T @ (table @ basis) / len(table) for table in tables])
        history.append(((basis.T @ products) ** 2).sum())
        basis = np.linalg.svd(products, full_matrices=False).U[:, :rank]
    return np.asarray(basis)


def common(method: Any, X: Array, rank: int) -> tuple[float, float, str]:
    labels = np.arange(len(X)) % GROUPS
    ours, model = best_time(RUNS, partial(method(rank).fit, X, labels))
    theirs, basis = best_time(RUNS, partial(sweep_in_numpy, X, labels, rank))
    tables = [X[labels == group] for group in range(GROUPS)]
    assert objective(tables, model.bases_[0]) > 0.999 * objective(tables, basis)
    return ours, theirs, "NumPy"


# Each job has a comparison, and the numbers of samples, columns, factors and directions.
JOBS: dict[str, tuple[Any, int, int, int, int]] = {
    "pca-wide": (principal, 3_000, 20_000, FACTORS, 20),
    "pca-square": (principal, 5_000, 5_000, FACTORS, 10),
    "pca-tall": (principal, 20_000, 4_000, FACTORS, 10),
    "pca-noise": (principal, 3_000, 3_000, 0, 10),
    "mcca": (partial(common, mcca.MCCA), 6_000, 4_000, FACTORS, 5),
    "cca": (partial(common, mcca.CCA), 6_000, 4_000, FACTORS, 5),
}

if __name__ == "__main__":
    print("| job | table | rank | peer | theirs | ours | ratio |\n|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or JOBS:
        compare, samples, width, factors, rank = JOBS[name]
        ours, theirs, peer = compare(factors_under_noise(samples, width, factors), rank)
        times = f"{theirs:.2f} s | {ours:.2f} s | {theirs / ours:.1f}"
        print(f"| {name} | {samples:,} x {width:,} | {rank} | {peer} | {times} |", flush=True)
