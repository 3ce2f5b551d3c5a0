"""MCCA and the three baselines in careful NumPy and SciPy: the yardstick for speed.

Covariances are formed once, CCA works in the span of the samples, and only the leading
eigenpairs are computed. Samples are matrices, and a group is an array (sample, row, column).
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from data import Array


def leading(matrix: Array, rank: int) -> tuple[Array, Array]:
    """The leading eigenpairs, largest first, straight from LAPACK's partial solver."""
    n = len(matrix)
    values, vectors, _, _, info = lapack.dsyevr(matrix.T, range="I", il=n - rank + 1, iu=n)
    if info != 0:
        raise ArithmeticError(f"dsyevr returned {info}")
    return values[:rank][::-1], np.ascontiguousarray(vectors[:, ::-1])


def scatter(samples: Array, mode: int) -> Array:
    """The sum of X X' (mode 0) or X' X (mode 1) over the samples, as one symmetric product."""
    fibres = samples if mode == 1 else samples.transpose(0, 2, 1)
    rows = fibres.reshape(-1, fibres.shape[2])
    return rows.T @ rows


def covariances(samples: Array, batch: int | None = None) -> list[Array]:
    """Equation 3.2 for both modes of one group, from `batch` samples at a time."""
    mean, batch = samples.mean(axis=0), batch or len(samples)
    sums = [np.zeros((size, size)) for size in mean.shape]
    for start in range(0, len(samples), batch):
        centred = samples[start : start + batch] - mean
        for k in range(2):
            sums[k] += scatter(centred, k)
    return [total * (len(total) / samples.size) for total in sums]


def squared_norms(stack: Array) -> Array:
    """The squared Frobenius norm of each matrix of a stack."""
    norms: Array = np.einsum("gij,gij->g", stack, stack)
    return norms


class Mcca:
    """MCCA for two modes, with everything that does not depend on the rank computed once."""

    def __init__(self, groups: Sequence[Sequence[Array]]) -> None:
        """Takes each group's covariances."""
        self.modes = [np.stack(mode) for mode in zip(*groups, strict=True)]
        self.squares = [s @ s for s in self.modes]
        self.spectra = [np.linalg.eigvalsh(s)[:, ::-1] ** 2 for s in self.modes]

    def start(self, k: int, rank: int, init: str, rng: np.random.Generator) -> tuple[Array, float]:
        """The first basis of mode k, and its contraction ratio."""
        count = len(self.modes[k])
        if init == "qp":
            lost = self.spectra[k][:, rank:].sum(axis=1) / self.spectra[k].sum(axis=1)
            matrix = self.squares[k][lost.argmin()]
        else:
            weights = np.ones(count) if init == "fix" else rng.random(count)
            matrix = np.tensordot(weights, self.squares[k], 1)
        values, basis = leading(matrix, rank)
        return basis, float(values.sum() / matrix.trace())

    def project(self, k: int, basis: Array) -> tuple[Array, Array]:
        """V' S and the squared norm of V' S V, for each group's covariance S of mode k."""
        size, rank = basis.shape
        product = basis.T @ self.modes[k]
        latent = product.reshape(-1, size) @ basis
        return product, squared_norms(latent.reshape(-1, rank, rank))

    def fit(
        self, rank: int, init: str, update: str, rng: np.random.Generator, tol: float = 1e-5
    ) -> tuple[list[Array], list[float], int]:
        """Run Algorithm 1. Return the bases, the contraction ratios and the number of sweeps."""
        starts = [self.start(k, rank, init, rng) for k in range(2)]
        bases = [basis for basis, _ in starts]
        state = [self.project(k, bases[k]) for k in range(2)]
        previous = 0.0
        for sweep in range(1, 101):
            stale = [squared_norms(p) for p, _ in state] if update == "published" else None
            for k in range(2):
                weights = stale[1 - k] if stale else state[1 - k][1]
                factor = state[k][0] * np.sqrt(weights)[:, None, None]
                factor = factor.reshape(-1, factor.shape[2])
                bases[k] = leading(factor.T @ factor, rank)[1]
                state[k] = self.project(k, bases[k])
            objective = float(state[0][1] @ state[1][1])
            if sweep >= 2 and abs(objective - previous) < tol * previous:
                break
            previous = objective
        return bases, [alpha for _, alpha in starts], sweep


def kept(centred: Array, bases: Sequence[Array]) -> float:
    """The squared norm of the cores of `centred` samples, which is the variation that is kept."""
    cores = bases[0].T @ (centred @ bases[1])
    return float(np.vdot(cores, cores))


def mpca(centred: Array, starts: Sequence[Array], rank: int, tol: float) -> tuple[float, int]:
    """Fit MPCA, and return the squared residual and the number of sweeps.

    `starts` holds each mode's eigenvectors.
    """
    bases = [start[:, :rank] for start in starts]
    total = float(np.vdot(centred, centred))
    rows = centred.reshape(-1, centred.shape[2])
    previous = 0.0
    for sweep in range(1, 101):
        partial = (rows @ bases[1]).reshape(len(centred), -1, rank)
        bases[0] = leading(scatter(partial, 0), rank)[1]
        values, bases[1] = leading(scatter(bases[0].T @ centred, 1), rank)
        residual = np.sqrt(total - values.sum())
        if sweep >= 2 and abs(residual - previous) < tol * np.sqrt(total):
            break
        previous = residual
    return float(residual**2), sweep


def span(centred: Array) -> Array:
    """The samples' coordinates on their principal axes, from the Gram matrix."""
    rows = centred.reshape(len(centred), -1)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    keep = values > 1e-12 * values[-1]
    return np.ascontiguousarray((vectors[:, keep] * np.sqrt(values[keep]))[:, ::-1])


def cca(coordinates: Array, rank: int) -> tuple[float, int]:
    """Fit CCA, and return the squared residual and the number of sweeps.

    `coordinates` has the axes (group, sample, principal axis), so the groups are of equal size.
    """
    size = coordinates.shape[2]
    rows = coordinates.reshape(-1, size)
    total = squared_norms(coordinates @ coordinates.transpose(0, 2, 1)).sum()
    scores = coordinates[:, :, :rank]
    gram = scores @ scores.transpose(0, 2, 1)
    previous = 0.0
    for sweep in range(1, 101):
        basis = leading(rows.T @ (gram @ coordinates).reshape(-1, size), rank)[1]
        scores = (rows @ basis).reshape(len(coordinates), -1, rank)
        gram = scores @ scores.transpose(0, 2, 1)
        error = 1 - squared_norms(gram).sum() / total
        if sweep >= 2 and abs(error - previous) < 1e-6 * previous:
            break
        previous = error
    return float(np.vdot(rows, rows) - np.vdot(scores, scores)), sweep
