"""Where the scripts find the images, and how they run the command."""

import gzip
import os
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
# Debian's dataset-fashion-mnist installs the IDX files here.
FASHION = Path(os.environ.get("FASHION_MNIST", "/usr/share/datasets/fashion-mnist"))


def bundled(name: str) -> list[Array]:
    """The groups of a bundled set, in [0, 1]."""
    with np.load(ROOT / "crates/datasets/data" / f"{name}.npz") as archive:
        return [archive[group] / 255 for group in archive]


def width_first(images: Array) -> Array:
    """Swap the rows and columns of each image, since the paper's first mode is the width."""
    return np.ascontiguousarray(images.transpose(0, 2, 1))


def halved(images: Array) -> Array:
    """Halve the height and width of images of even size, with the paper's 3 x 3 filter."""
    weights = (0.1935127547, 0.1231940459, 0.07842776544)
    _, height, width = images.shape
    padded = np.pad(images, ((0, 0), (0, 1), (0, 1)), mode="edge")
    taps = [
        weights[(y != 1) + (x != 1)] * padded[:, y : y + height : 2, x : x + width : 2]
        for y in range(3)
        for x in range(3)
    ]
    return np.asarray(sum(taps))


def orl() -> list[Array]:
    """The faces as the paper used them: 40 groups of (10, 46, 56)."""
    return [width_first(halved(group)) for group in bundled("orl")]


def fashion_bytes() -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The 60,000 training images of Fashion-MNIST, and their labels."""

    def read(name: str, header: int) -> NDArray[np.uint8]:
        content = gzip.decompress((FASHION / f"train-{name}-ubyte.gz").read_bytes())
        return np.frombuffer(content, np.uint8, offset=header)

    return read("images-idx3", 16).reshape(-1, 28, 28), read("labels-idx1", 8)


def fashion() -> list[Array]:
    """The training images of Fashion-MNIST, as one array a label, with pixels in [0, 1]."""
    images, labels = fashion_bytes()
    return [images[labels == label] / 255 for label in range(10)]


def measure(folder: Path, words: str) -> tuple[float, float, str]:
    """Run `mcca` with the arguments `words`. Return its seconds, its peak MB and its output.

    GNU time measures the peak, because a direct child would inherit this process's peak.
    """
    command = ["time", "--format=%M", str(TARGET / "release/mcca"), *words.split()]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6, done.stdout
