"""Times what a rotation, resamples and permutations add, as multiples of the plain fit."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

import mcca
from data import Array, fashion_bytes
from peers import best_time


def time_ratio(plain: Any, X: Any, y: Any, runs: int, **settings: Any) -> tuple[float, Any]:
    """The time of a fit with these `settings` over that of the `plain` one, and its model."""
    plain_seconds, _ = best_time(5, partial(plain.fit, X, y))
    seconds, model = best_time(runs, partial(clone(plain).set_params(**settings).fit, X, y))
    return seconds / plain_seconds, model


def varimax_by_svd(basis: Array) -> Array:
    """The usual iteration for varimax: each step is the polar factor of the gradient."""
    rotated = basis
    for _ in range(1000):
        left, _, right = np.linalg.svd(basis.T @ (rotated**3 - rotated * (rotated**2).mean(0)))
        earlier, rotated = rotated, basis @ left @ right
        if criterion(rotated) < criterion(earlier) * (1 + 1e-8):
            break
    return rotated


def criterion(basis: Array) -> float:
    return float((basis**2).var(0).sum())


def main() -> None:
    faces, people = mcca.datasets.load_orl()
    pca = mcca.PCA(40)
    ratio, model = time_ratio(pca, faces, None, 3, rotate="varimax")
    reached = criterion(model.bases_[0]) / criterion(varimax_by_svd(pca.bases_[0]))
    print(f"varimax of 40 directions of the faces: {ratio:.1f} fits; the target is 15")
    print(f"its criterion is {reached:.4f} times that of the iteration by SVD")
    ratio, _ = time_ratio(mcca.MCCA((66, 82)), faces, people, 1, rotate="diagonal")
    print(f"diagonal at ranks 66,82 of the faces: {ratio:.1f} fits; the target is 20")

    images, labels = fashion_bytes()
    ratio, _ = time_ratio(mcca.MCCA((10, 10)), images, labels, 3, resamples=200)
    print(f"200 halves of Fashion-MNIST: {ratio:.1f} fits; the target is 12")
    of_tests, _ = time_ratio(mcca.MCCA((10, 10)), images, labels, 1, permutations=999)
    print(f"999 permutations of it: {of_tests:.1f} fits; the target is 20")
    one_thread = mcca.MCCA((3, 3), resamples=400, n_jobs=1)
    ratio, _ = time_ratio(one_thread, images[:400], labels[:400], 3, n_jobs=-1)
    print(f"400 halves of 400 images: all cores are {1 / ratio:.1f} times as fast as one")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
