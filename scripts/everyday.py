"""Times the calls that come with a fit: resamples, cores, reconstructions and single precision.

The peer is scikit-learn's PCA or a few lines of NumPy. Arguments choose among the jobs by name.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn import decomposition

import mcca
from data import Array, fashion_bytes
from peers import best_time

RUNS = 3
COMPONENTS = 50
RANKS = (5, 8)
SUBJECTS = 30
TRIALS_PER_SUBJECT = 40
HALVES = 200

# The peer's seconds and ours.
Times = tuple[float, float]


def side_by_side(peer: Callable[[], Any], ours: Callable[[], Any], tolerance: float) -> Times:
    """Times both calls, whose results may differ by `tolerance` times their largest value."""
    their_seconds, expected = best_time(RUNS, peer)
    our_seconds, found = best_time(RUNS, ours)
    np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max(), rtol=0)
    return their_seconds, our_seconds


def pixels(dtype: str, order: Any = "C") -> Any:
    images, _ = fashion_bytes()
    return np.asarray(images.reshape(len(images), -1) / 255, dtype, order)


def variances(pca: Any, X: Any) -> Any:
    return pca.fit(X).explained_variance_


def pca_job(call: str, dtype: str, order: str = "C") -> Times:
    """One call of PCA on Fashion-MNIST. Both sides compute in the precision of the samples."""
    X = pixels(dtype, order)
    ours = mcca.PCA(COMPONENTS, precision="single" if dtype == "float32" else "double")
    peer = decomposition.PCA(COMPONENTS)
    tolerance = 1e-3 if dtype == "float32" else 1e-9
    if call == "fit":
        return side_by_side(partial(variances, peer, X), partial(variances, ours, X), tolerance)
    ours.fit(X)
    # The peer takes our directions, since their signs are arbitrary.
    peer.fit(X).components_ = ours.components_.astype(dtype)
    given = X if call == "transform" else peer.transform(X)
    theirs, mine = (partial(getattr(pca, call), given) for pca in (peer, ours))
    return side_by_side(theirs, mine, tolerance)


def single_beside_double() -> Times:
    X = pixels("float32")
    double, single = (mcca.PCA(COMPONENTS, precision=name) for name in ("double", "single"))
    return side_by_side(partial(variances, double, X), partial(variances, single, X), 1e-6)


def trials() -> tuple[Array, Any, Any]:
    """Trials of 64 channels by 256 times, with each one's group and subject."""
    subjects = np.repeat(np.arange(SUBJECTS), TRIALS_PER_SUBJECT)
    steps = np.random.default_rng(0).standard_normal((len(subjects), 64, 256))
    return steps.cumsum(1).cumsum(2), subjects % 2, subjects


def trial_job(call: str) -> Times:
    """The cores of trials, or their reconstructions."""
    X, groups, _ = trials()
    model = mcca.MCCA(RANKS).fit(X, groups)
    channels, times = model.bases_
    mean, cores = X.mean(0), model.transform(X)

    def project() -> Any:
        half = (X.reshape(-1, len(times)) @ times).reshape(len(X), len(channels), -1)
        return (channels.T @ half - channels.T @ mean @ times).reshape(len(X), -1)

    def restore() -> Any:
        half = (channels @ cores.reshape(-1, *RANKS)).reshape(-1, RANKS[1])
        return (half @ times.T).reshape(X.shape) + mean

    peer, given = (project, X) if call == "transform" else (restore, cores)
    return side_by_side(peer, partial(getattr(model, call), given), 1e-9)


class SubjectSums:
    """The peer for resamples: each subject's sums are taken once, and a half adds up its own."""

    def __init__(self, X: Array) -> None:
        by_subject = X.reshape(SUBJECTS, TRIALS_PER_SUBJECT, *X.shape[1:])
        self.totals = by_subject.sum(1)
        channels = (own.transpose(1, 0, 2).reshape(X.shape[1], -1) for own in by_subject)
        times = (own.reshape(-1, X.shape[2]).T for own in by_subject)
        self.products = [np.array([row @ row.T for row in mode]) for mode in (channels, times)]

    def covariances(self, members: Array) -> list[Array]:
        """Each mode's covariances at norm 1. A group's row of `members` is 1 at its subjects."""
        roots = np.sqrt(TRIALS_PER_SUBJECT * members.sum(1))
        means = np.tensordot(members, self.totals, 1) / roots[:, None, None]
        of_means = means @ means.mT, means.mT @ means
        modes = [np.tensordot(members, self.products[k], 1) - of_means[k] for k in (0, 1)]
        return [mode / np.linalg.norm(mode, axis=(1, 2), keepdims=True) for mode in modes]


def sweeps_from(start: list[Array], modes: list[Array]) -> list[Array]:
    """The bases that MCCA's sweeps reach, to a tolerance of 1e-8."""
    bases = list(start)

    def kept(k: int) -> Any:
        return np.square(bases[k].T @ modes[k] @ bases[k]).sum((1, 2))

    history = [0.0, kept(0) @ kept(1)]
    while abs(history[-1] - history[-2]) > 1e-8 * history[-1]:
        for k, other in (0, 1), (1, 0):
            weighted = modes[k] @ bases[k] * np.sqrt(kept(other))[:, None, None]
            bases[k] = np.linalg.svd(np.hstack(weighted), full_matrices=False).U[:, : RANKS[k]]
        history.append(kept(0) @ kept(1))
    return bases


def first_angle_in_numpy(X: Array) -> float:
    """The standard error of the first direction of channels, in degrees."""
    sums = SubjectSums(X)
    members = np.eye(2)[np.arange(SUBJECTS) % 2].T
    modes = sums.covariances(members)
    pooled = [np.linalg.eigh(modes[k].sum(0)).eigenvectors[:, -RANKS[k] :] for k in (0, 1)]
    whole = sweeps_from(pooled, modes)
    random = np.random.default_rng(0)
    cosines = []
    for _ in range(HALVES // 2):
        # The subjects alternate between the groups, so each group is one column here.
        ranks = random.random((SUBJECTS // 2, 2)).argsort(0).ravel()
        for half in ranks % 2 == 0, ranks % 2 == 1:
            refit = sweeps_from(whole, sums.covariances(members * half))
            cosines.append(abs(whole[0][:, 0] @ refit[0][:, 0]))
    return float(np.degrees(np.sqrt(np.mean(np.arccos(np.minimum(cosines, 1)) ** 2))))


def resamples() -> Times:
    X, groups, subjects = trials()
    model: Any = mcca.MCCA(RANKS, weights="equal", resamples=HALVES)

    def first_angle() -> Any:
        return model.fit(X, groups, subjects=subjects).direction_angle_[0][0]

    # The two sides draw different halves.
    return side_by_side(partial(first_angle_in_numpy, X), first_angle, 0.25)


# Each job has its peer's name, its comparison, and the ratio that it should reach.
JOBS: dict[str, tuple[str, Callable[[], Times], float]] = {
    "resamples": ("NumPy", resamples, 2.5),
    "cores": ("NumPy", partial(trial_job, "transform"), 1.2),
    "restored": ("NumPy", partial(trial_job, "inverse_transform"), 1.2),
    "fit-f8": ("scikit-learn", partial(pca_job, "fit", "float64"), 1.2),
    "fit-columns": ("scikit-learn", partial(pca_job, "fit", "float64", "F"), 1.2),
    "transform-f8": ("scikit-learn", partial(pca_job, "transform", "float64"), 1.2),
    "transform-columns": ("scikit-learn", partial(pca_job, "transform", "float64", "F"), 1.2),
    "inverse-f8": ("scikit-learn", partial(pca_job, "inverse_transform", "float64"), 1.2),
    "fit-f4": ("scikit-learn", partial(pca_job, "fit", "float32"), 1.2),
    "transform-f4": ("scikit-learn", partial(pca_job, "transform", "float32"), 1.2),
    "inverse-f4": ("scikit-learn", partial(pca_job, "inverse_transform", "float32"), 1.2),
    "single": ("our double precision", single_beside_double, 1.4),
}


def main() -> None:
    print("| job | peer | theirs | ours | ratio | target |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or JOBS:
        peer, compare, target = JOBS[name]
        theirs, ours = compare()
        verdict = "met" if theirs / ours >= target else "missed"
        times = f"{theirs:.3f} s | {ours:.3f} s | {theirs / ours:.2f}"
        print(f"| {name} | {peer} | {times} | {target}, {verdict} |", flush=True)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
