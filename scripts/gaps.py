"""Compares our filling of missing values with other imputers, by hiding values of real data.

Each error is the mean squared error on the hidden values, divided by that of filling with the
group's mean. The *plain* column is the method of docs/method.md in NumPy. Our time is that of a
whole MCCA fit and `fill`.
"""

import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from tensorly.datasets import load_covid19_serology
from tensorly.decomposition import partial_tucker

import mcca
from data import Array, fashion_bytes
from peers import best_time

# The plain version has no test of whether it has settled, and makes this many rounds.
PLAIN_ROUNDS = 12

Ranks = tuple[int, ...]
Filler = Callable[[Array, Any, Ranks], Any]


def mode_products(stack: Array, matrices: list[Array]) -> Array:
    """Multiply each mode of every sample in `stack` by its own matrix, from the right."""
    return reduce(lambda so_far, matrix: np.tensordot(so_far, matrix, (1, 0)), matrices, stack)


def group_means(X: Array, y: Any) -> Array:
    """For each sample, its group's mean. Where the group has no value, the mean of all groups."""
    by_group = np.stack([np.nanmean(X[y == label], 0) for label in range(y.max() + 1)])
    return np.asarray(np.where(np.isnan(by_group), np.nan_to_num(np.nanmean(X, 0)), by_group)[y])


def eigenpairs(scaled: Array, axis: int) -> tuple[Array, Array]:
    """The eigenvalues of one mode's covariance, scaled to a mean of 1, and its eigenvectors.

    If the mode has few fibres for its size, all but the leading eigenvalues are averaged.
    """
    unfolded = np.swapaxes(scaled, 0, axis).reshape(scaled.shape[axis], -1)
    size, fibres = unfolded.shape
    variances, directions = np.linalg.eigh(unfolded @ unfolded.T)
    mean_variance = variances.mean()
    if fibres < 2 * size:
        kept = min(fibres // 5, 50)
        variances[:-kept] = variances[:-kept].sum() / (min(size, fibres) - kept)
    return np.maximum(variances, 0) / mean_variance, directions


def conditional_mean(scaled: Array, hidden: Any) -> Array:
    """Replace the `hidden` values by their Gaussian conditional mean, given the observed ones.

    The covariance is the Kronecker product of the modes' covariances plus a ridge of 0.1. Each
    sample's linear system is solved by conjugate gradients.
    """
    modes = tuple(range(1, scaled.ndim))
    variances, directions = zip(*(eigenpairs(scaled, axis) for axis in modes), strict=True)
    weights = 1 / (reduce(np.multiply.outer, variances) + 0.1)

    def apply_precision(values: Array) -> Array:
        coefficients = mode_products(values, list(directions)) * weights
        return np.where(hidden, mode_products(coefficients, [v.T for v in directions]), 0)

    def inner(a: Array, b: Array) -> Array:
        return np.asarray(np.sum(a * b, modes, keepdims=True) + 1e-300)

    solution = np.where(hidden, 0, scaled)
    residual = search = -apply_precision(solution)
    size = start = inner(residual, residual)
    while np.any(size > np.maximum(1e-6 * start, 1e-290)):
        product = apply_precision(search)
        length = size / inner(search, product)
        solution = solution + length * search
        residual = residual - length * product
        earlier, size = size, inner(residual, residual)
        search = residual + search * size / earlier
    return solution


def plain(X: Array, y: Any, ranks: Ranks) -> Array:
    """Fill the gaps by the method of docs/method.md, written plainly in NumPy."""
    hidden = np.isnan(X)
    deviations = X - group_means(X, y)
    varying = np.where(np.nansum(deviations**2, 0) > 0, deviations, np.nan)
    units = np.ones(X.shape[1:])
    for axis in list(range(1, X.ndim)) * 30:
        others = tuple(set(range(X.ndim)) - {axis})
        spread = np.sqrt(np.nanmean((varying / units) ** 2, others, keepdims=True))
        units = units * np.where(spread > 0, spread, 1)
    filled = np.where(hidden, group_means(X, y), X)
    for _ in range(PLAIN_ROUNDS):
        centres = group_means(filled, y)
        filled = centres + units * conditional_mean((filled - centres) / units, hidden)
    return filled


def ours(X: Array, y: Any, ranks: Ranks) -> Any:
    return mcca.MCCA(ranks, missing="fill").fit(X, y).fill(X, groups=y)


def tucker(X: Array, y: Any, ranks: Ranks) -> Array:
    centres = group_means(X, y)
    settings = {"mask": 1.0 - np.isnan(X), "tol": 0, "n_iter_max": 50}
    modes = list(range(1, X.ndim))
    (cores, bases), _ = partial_tucker(np.nan_to_num(X - centres), list(ranks), modes, **settings)
    return centres + mode_products(cores, [basis.T for basis in bases])


def imputed(imputer: Any, X: Array, y: Any, ranks: Ranks) -> Any:
    """Fill the gaps with a scikit-learn imputer, on flattened samples less their groups' means."""
    centres = group_means(X, y)
    rows = imputer(keep_empty_features=True).fit_transform((X - centres).reshape(len(X), -1))
    return centres + rows.reshape(X.shape)


def hidden_values(shape: tuple[int, ...], kind: float | str) -> Any:
    """The mask of the values to hide.

    A number as `kind` hides that share of all values, "rows" hides a fifth of the rows, and "block"
    hides a block of 40% by 40% in each sample.
    """
    random = np.random.default_rng(0)
    if not isinstance(kind, str):
        return random.random(shape) < kind
    if kind == "rows":
        return np.broadcast_to(random.random((*shape[:2], 1)) < 0.2, shape)
    inside = []
    for size in shape[1:]:
        offsets = np.arange(size) - random.integers(size - size * 2 // 5 + 1, size=(shape[0], 1))
        inside.append((offsets >= 0) & (offsets < size * 2 // 5))
    return inside[0][:, :, None] & inside[1][:, None, :]


def jobs() -> list[tuple[str, Any, Any, Ranks, tuple[float | str, ...]]]:
    faces, people = mcca.datasets.load_orl()
    faces, people = faces[:100], people[:100]
    serology = load_covid19_serology()
    digits, digit = load_digits(return_X_y=True)
    cells, tumour = load_breast_cancer(return_X_y=True)
    every_kind = (0.2, 0.5, "rows", "block")
    return [
        ("faces", faces[:, ::2, ::2], people, (10, 10), every_kind),
        ("serology", serology.tensor, serology.ticks[0], (3, 4), every_kind),
        ("digits", digits.reshape(-1, 8, 8), digit, (4, 4), (0.2, "block")),
        ("tumours", cells / cells.std(0), tumour, (5,), (0.2, 0.5)),
        ("flat faces", faces[:, ::3, ::3].reshape(100, -1), people, (10,), (0.2,)),
    ]


FILLERS: dict[str, Filler] = {
    "ours": ours,
    "plain": plain,
    "TensorLy": tucker,
    "neighbours": partial(imputed, KNNImputer),
    "iterative": partial(imputed, IterativeImputer),
}

# The iterative imputer runs only on samples of fewer values than this. Larger ones take hours.
ITERATIVE_SIZE_LIMIT = 100


def compare_with_plain_fit() -> None:
    """Print how much longer a fit of Fashion-MNIST takes with gaps than without."""
    images, labels = fashion_bytes()
    complete = images.astype(np.float32)
    single = complete.copy()
    single[0, 14, 14] = np.nan
    tenth = np.where(hidden_values(complete.shape, 0.1), np.nan, complete)
    plain_seconds, _ = best_time(5, partial(mcca.MCCA((10, 10)).fit, complete, labels))
    print(f"Fashion-MNIST without gaps: {plain_seconds:.2f} s")
    for name, X, target in (("10% gaps", tenth, 30), ("one gap", single, 5)):
        seconds, _ = best_time(2, partial(mcca.MCCA((10, 10), missing="fill").fit, X, labels))
        print(f"with {name}: {seconds / plain_seconds:.1f} times as long; the target is {target}\n")


def main() -> None:
    compare_with_plain_fit()
    print(
        f"| data | hidden | {' | '.join(FILLERS)} | TensorLy's time over ours |\n"
        + "|---" * 8
        + "|"
    )
    speeds, excesses = [], []
    for name, X, labels, ranks, kinds in jobs():
        y = np.unique(labels, return_inverse=True)[1]
        for kind in kinds:
            hidden = hidden_values(X.shape, kind)
            with_gaps = np.where(hidden, np.nan, X)
            unit = np.mean((group_means(with_gaps, y) - X)[hidden] ** 2)
            errors, seconds = {}, {}
            for label, fill in FILLERS.items():
                if label != "iterative" or X[0].size < ITERATIVE_SIZE_LIMIT:
                    runs = 2 if label in ("ours", "TensorLy") else 1
                    seconds[label], filled = best_time(runs, partial(fill, with_gaps, y, ranks))
                    errors[label] = np.mean((filled - X)[hidden] ** 2) / unit
            speeds.append(seconds["TensorLy"] / seconds["ours"])
            excesses.append(errors["ours"] / errors["plain"])
            cells = " | ".join(
                f"{errors[label]:.2f}" if label in errors else "" for label in FILLERS
            )
            print(f"| {name} | {kind} | {cells} | {speeds[-1]:.1f} |", flush=True)
    print(f"\ngeometric mean of the times' ratios: {np.exp(np.mean(np.log(speeds))):.1f}")
    print(f"our error is at most {max(excesses):.3f} times the plain version's")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
