"""The time and peak memory of `mcca` on a 2 GB .npy file and on a tenth of it.

It needs 7 GB in the temporary folder, and GNU time.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from data import TARGET

SAMPLES = 320_000
COMMANDS = {
    "fit": "fit x.npy --labels y.npy --ranks 10,10",
    "transform": "transform model.npz x.npy --labels y.npy --out cores.npz",
    "reconstruct": "reconstruct model.npz cores.npz --out restored.npz",
}


def write(folder: Path, count: int) -> None:
    """Images of 28 x 28 whose spectrum falls, with ten labels in random order."""
    rng = np.random.default_rng(0)
    samples = np.lib.format.open_memmap(folder / "x.npy", "w+", float, (count, 28, 28))
    for part in np.array_split(samples, 100):
        part[:] = rng.normal(size=part.shape).cumsum(axis=1).cumsum(axis=2)
    samples.flush()
    np.save(folder / "y.npy", rng.integers(0, 10, count))


def measure(folder: Path, words: str) -> tuple[float, float]:
    """Seconds and MB. A direct child would inherit this process's peak, hence GNU time."""
    command = ["time", "--format=%M", str(TARGET / "release/mcca"), *words.split()]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6


def main() -> None:
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in COMMANDS}
    for count in (SAMPLES // 10, SAMPLES):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), count)
            for name, words in COMMANDS.items():
                times, peaks = zip(*(measure(Path(folder), words) for _ in range(3)), strict=True)
                results[name].append((min(times), max(peaks)))
    print("| command | 0.2 GB | 2 GB | time ratio | memory ratio |\n|---|---|---|---|---|")
    for name, (small, large) in results.items():
        cells = " | ".join(f"{seconds:.2f} s, {peak:.1f} MB" for seconds, peak in (small, large))
        print(f"| `{name}` | {cells} | {large[0] / small[0]:.1f} | {large[1] / small[1]:.2f} |")


if __name__ == "__main__":
    main()
