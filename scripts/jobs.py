"""Users' jobs, each timed from its files to a model and its RER: `mcca fit` against NumPy.

Both sides use their default settings and every core. The peer holds all data in memory, and its
imports are not timed.
"""

import json
import math
import os
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars
from numpy.typing import NDArray
from PIL import Image
from scipy.linalg import eigh
from sklearn.datasets import load_sample_images

import data
from data import Array

Stack = NDArray[Any]


@dataclass
class Job:
    """A job whose inputs are written: `mcca fit` gets `arguments`, and NumPy calls `read`."""

    title: str
    arguments: str
    ranks: tuple[int, ...]
    read: Callable[[], Sequence[Stack]]
    # How far apart the two RERs may be.
    agreement: float = 1e-5
    # Whether the samples are 8-bit integers, whose products are cheaper.
    is_uint8: bool = True
    # The type in which the peer multiplies samples.
    dtype: str = "f8"


class Mode:
    """One mode of the peer's fit: all groups' covariances, and what a basis keeps of them."""

    def __init__(self, covariances: Array, rank: int) -> None:
        self.covariances = covariances
        self.rank = rank
        squares = np.linalg.eigvalsh(covariances) ** 2
        self.set_basis(covariances[np.argmin(squares[:, :-rank].sum(1) / squares.sum(1))])

    def set_basis(self, matrix: Array) -> None:
        """Take the leading eigenvectors of `matrix` as the basis V.

        For each group's covariance S, `halves` is then S V, and `kept` the squared norm of V' S V.
        """
        groups, size, _ = self.covariances.shape
        top = (size - self.rank, size - 1)
        self.basis = eigh(matrix, subset_by_index=top, check_finite=False)[1]
        self.halves = (self.covariances.reshape(-1, size) @ self.basis).reshape(groups, size, -1)
        self.kept = ((self.basis.T @ self.halves) ** 2).sum((1, 2))

    def update(self, weights: Array) -> None:
        weighted = self.halves * np.sqrt(weights)[:, None, None]
        factor = weighted.transpose(1, 0, 2).reshape(len(self.basis), -1)
        self.set_basis(factor @ factor.T)


def numpy_rer(groups: Sequence[Stack], ranks: Sequence[int], dtype: str) -> float:
    """MCCA from the QP start with the sequential update, to a tolerance of 1e-8.

    The products of the samples are taken in `dtype`, and the sweeps in `float64`.
    """
    covariances: list[list[Array]] = [[] for _ in ranks]
    for group in groups:
        centred = group - group.mean(0, dtype=dtype)
        for axis, mode in enumerate(covariances, 1):
            fibres = np.moveaxis(centred, axis, -1).reshape(-1, centred.shape[axis])
            mode.append(fibres.T @ fibres / len(fibres))
    modes = [Mode(np.array(covariances[k], "f8"), rank) for k, rank in enumerate(ranks)]
    del covariances

    history: list[float] = []
    while len(history) < 2 or (len(history) < 1000 and abs(history[-1] / history[-2] - 1) >= 1e-8):
        for own in modes:
            others = [other.kept for other in modes if other is not own]
            own.update(np.prod([np.ones(len(groups)), *others], 0))
        history.append(np.prod([own.kept for own in modes], 0).sum())

    lost = norm = 0.0
    for group in groups:
        floats = group.astype(dtype, copy=False)
        cores = floats - floats.mean(0)
        norm += float(np.vdot(floats, floats))
        lost += float(np.vdot(cores, cores))
        for own in modes:
            cores = np.tensordot(cores, own.basis.astype(dtype), (1, 0))
        lost -= float(np.vdot(cores, cores))
    return lost / norm


def by_label(samples: Stack, labels: Stack) -> list[Stack]:
    return [samples[labels == label] for label in np.unique(labels)]


def npy(folder: Path, times: int = 1) -> Job:
    images, labels = data.fashion_bytes()
    np.save(folder / "x.npy", np.concatenate([images] * times))
    np.save(folder / "y.npy", np.tile(labels, times))
    return Job(
        "Fashion-MNIST as a `uint8` .npy",
        "x.npy --labels y.npy",
        (10, 10),
        lambda: by_label(np.load(folder / "x.npy"), np.load(folder / "y.npy")),
    )


def csv(folder: Path, times: int = 1) -> Job:
    images, labels = data.fashion_bytes()
    table = polars.DataFrame(images.reshape(-1, 784)).with_columns(label=labels)
    polars.concat([table] * times).write_csv(folder / "x.csv")

    def read() -> list[Stack]:
        table = polars.read_csv(folder / "x.csv")
        images = table.drop("label").to_numpy().reshape(-1, 28, 28)
        return by_label(images, table["label"].to_numpy())

    arguments = "x.csv --group-column label --shape 28,28"
    return Job("Fashion-MNIST as CSV, read by Polars", arguments, (10, 10), read)


def archive(folder: Path, title: str, groups: Iterator[Array], ranks: tuple[int, ...]) -> Job:
    np.savez(folder / "x.npz", *(group.astype("f4") for group in groups))
    return Job(
        title, "x.npz", ranks, lambda: list(np.load(folder / "x.npz").values()), is_uint8=False
    )


def subjects(folder: Path) -> Job:
    """Time series of brain regions: shared sources, whose strengths differ by subject."""
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(rng.standard_normal((400, 400)))[0] / np.arange(1, 401) ** 0.5
    sources = (
        rng.standard_normal((150, 400)) * np.exp(0.3 * rng.standard_normal(400)) for _ in range(500)
    )
    return archive(folder, "500 subjects of 150 x 400", (s @ mixing.T for s in sources), (20,))


def walks(count: int, shape: tuple[int, int, int], ranks: tuple[int, int], folder: Path) -> Job:
    """Random walks along both modes."""
    rng = np.random.default_rng(0)
    groups = (rng.standard_normal(shape).cumsum(1).cumsum(2) for _ in range(count))
    title = f"{count:,} groups of {' x '.join(f'{size:,}' for size in shape)}"
    return archive(folder, title, groups, ranks)


def photos(folder: Path, times: int = 1) -> Job:
    """Crops of scikit-learn's two sample photographs."""
    rng = np.random.default_rng(0)
    pictures = load_sample_images().images
    groups = [folder / "photos" / f"g{g}" for g in range(8)]
    for g, group in enumerate(groups):
        group.mkdir(parents=True)
        for n, (top, left) in enumerate(rng.integers(0, 100, (60 * times, 2))):
            crop = pictures[g % 2][top : top + 320, left : left + 480]
            Image.fromarray(crop).save(group / f"{n}.jpg")

    def read() -> list[Stack]:
        with ThreadPoolExecutor() as pool:
            decode = partial(pool.map, lambda path: np.asarray(Image.open(path)))
            return [np.array(list(decode(group.iterdir()))) for group in groups]

    # JPEG decoders round differently.
    return Job("480 JPEGs of 320 x 480", "photos", (30, 30, 3), read, 5e-3)


def in_single_precision(write: Callable[[Path], Job], folder: Path) -> Job:
    job = write(folder)
    # The peer's RER is a difference of long sums in `float32`.
    return replace(job, arguments=f"{job.arguments} --precision single", dtype="f4", agreement=1e-2)


FLOAT32_JOBS: list[Callable[[Path], Job]] = [
    subjects,
    partial(walks, 20, (60, 64, 1000), (10, 20)),
    partial(walks, 10_000, (5, 32, 32), (8, 8)),
]
JOBS: list[Callable[[Path], Job]] = [npy, csv, *FLOAT32_JOBS, photos]
TENFOLD_JOBS: list[Callable[[Path], Job]] = [partial(npy, times=10), partial(csv, times=10)]


def product_rate() -> float:
    """The floating-point operations a second of a large `float64` product on every core."""
    matrix = np.ones((3000, 3000))
    other = matrix.copy()
    return 2 * 3000**3 / min(timeit.repeat(lambda: matrix @ other, number=1, repeat=5))


def operations(result: dict[str, Any], ranks: Sequence[int], is_uint8: bool) -> float:
    """The floating-point operations in a fit's matrix products, for groups of equal size.

    Each product is counted in its cheaper form. A product of bytes counts a quarter, since a
    register holds four times as many.
    """
    groups = result["groups"]
    values = result["samples"] * math.prod(result["shape"])
    total = 2.0 * values * ranks[0] if len(ranks) > 1 else 0.0
    for size, rank in zip(result["shape"], ranks, strict=True):
        fibres = values / size / groups
        covariances = groups * fibres * size * min(fibres, size) / (4 if is_uint8 else 1)
        halves = groups * 2 * rank * size * min(2 * fibres, size)
        update = groups * rank * size * min(groups * rank, size)
        total += covariances + result["iterations"] * (halves + update)
    return total


def compare(write: Callable[[Path], Job], rate: float, note: str = "") -> float:
    """Prints a job's row, and returns the peer's median time over ours, in three runs."""
    runs = []
    with tempfile.TemporaryDirectory() as name:
        job = write(Path(name))
        os.sync()
        words = f"fit {job.arguments} --ranks {','.join(map(str, job.ranks))} --json"
        for _ in range(3):
            seconds, megabytes, output = data.measure(Path(name), words)
            start = time.perf_counter()
            rer = numpy_rer(job.read(), job.ranks, job.dtype)
            peer = time.perf_counter() - start
            runs.append((seconds, peer, megabytes))
    result = json.loads(output)
    if not math.isclose(result["rer"], rer, rel_tol=job.agreement):
        sys.exit(f"the answers differ: {job.title}")
    ours, theirs, megabytes = np.median(runs, axis=0)
    ratio = theirs / ours
    floor = operations(result, job.ranks, job.is_uint8) / rate
    cells = f"{ours:.2f} s | {theirs:.2f} s | {ratio:.1f} | {floor:.2f} s | {megabytes:.0f} MB"
    print(f"| {job.title}{note} | {cells} |", flush=True)
    return float(ratio)


def compare_all() -> None:
    rate = product_rate()
    print(f"A large product runs at {rate / 1e9:.0f} GFLOP/s.\n")
    print("| job | ours | NumPy | ratio | products | our memory |\n|---|---|---|---|---|---|")
    ratios = [compare(write, rate) for write in JOBS]
    print(f"| geometric mean | | | {math.prod(ratios) ** (1 / len(ratios)):.1f} | | |")
    for write in FLOAT32_JOBS:
        compare(partial(in_single_precision, write), rate, ", in single precision")
    for write in TENFOLD_JOBS:
        compare(write, rate, ", ten times the samples")
    print()
