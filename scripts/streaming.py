"""The time and peak memory of `mcca` on a 2 GB .npy file and on a tenth of it.

It needs 7 GB in the temporary folder, and GNU time.
"""

import tempfile
from pathlib import Path

import numpy as np

from data import measure

SAMPLES = 320_000
COMMANDS = {
    "fit --method pca": "fit x.npy --labels y.npy --ranks 10 --method pca",
    "fit --method cca": "fit x.npy --labels y.npy --ranks 10 --method cca",
    "fit --method mpca": "fit x.npy --labels y.npy --ranks 10,10 --method mpca",
    "fit": "fit x.npy --labels y.npy --ranks 10,10",
    "transform": "transform model.npz x.npy --labels y.npy --out cores.npz",
    "reconstruct": "reconstruct model.npz cores.npz --out restored.npz",
}


def write(folder: Path, count: int) -> None:
    """Write `count` 28 x 28 random walks, whose spectrum decays, with ten random labels."""
    rng = np.random.default_rng(0)
    samples = np.lib.format.open_memmap(folder / "x.npy", "w+", float, (count, 28, 28))
    for part in np.array_split(samples, 100):
        part[:] = rng.normal(size=part.shape).cumsum(axis=1).cumsum(axis=2)
    samples.flush()
    np.save(folder / "y.npy", rng.integers(0, 10, count))


def main() -> None:
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in COMMANDS}
    for count in (SAMPLES // 10, SAMPLES):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), count)
            for name, words in COMMANDS.items():
                runs = [measure(Path(folder), words) for _ in range(2)]
                times, peaks, _ = zip(*runs, strict=True)
                results[name].append((min(times), max(peaks)))
    print("| command | 0.2 GB | 2 GB | time ratio | memory ratio |\n|---|---|---|---|---|")
    for name, (small, large) in results.items():
        cells = " | ".join(f"{seconds:.2f} s, {peak:.1f} MB" for seconds, peak in (small, large))
        print(f"| `{name}` | {cells} | {large[0] / small[0]:.1f} | {large[1] / small[1]:.2f} |")


if __name__ == "__main__":
    main()
