"""How the processor time of `mcca` grows with the columns, groups, inputs and shards.

Each job runs at one size and at ten times that, with groups of unequal sizes. It needs GNU time.
"""

import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from data import Array, measure

RUNS = 3


def normal(*shape: int) -> Array:
    return np.random.default_rng(0).normal(size=shape)


def write_table(path: Path, rows: Array, labels: list[str]) -> None:
    header = ",".join(["group", *(f"c{j}" for j in range(rows.shape[1]))])
    cells = (",".join(f"{x:.2f}" for x in row) for row in rows)
    lines = (f"{label},{row}" for label, row in zip(labels, cells, strict=True))
    path.write_text("\n".join([header, *lines]))


def unequal_labels(groups: int, stem: str = "g") -> list[str]:
    """The labels of groups of 1 to 7 samples."""
    return [f"{stem}{g}" for g in range(groups) for _ in range(1 + g % 7)]


def columns(folder: Path, count: int) -> list[str]:
    labels = unequal_labels(7)
    write_table(folder / "t.csv", normal(len(labels), count), labels)
    read = "t.csv --group-column group"
    return [f"fit {read} --method pca --ranks 2", f"transform model.npz {read} --out scores.csv"]


def groups_of_a_table(folder: Path, count: int) -> list[str]:
    labels = unequal_labels(count)
    write_table(folder / "t.csv", normal(len(labels), 6), labels)
    read = "t.csv --group-column group"
    return [f"fit {read} --ranks 2 --tol 0 --max-iterations 5", "plot model.npz"]


def groups_of_an_archive(folder: Path, count: int) -> list[str]:
    np.savez(folder / "x.npz", *(normal(1 + g % 7, 4) for g in range(count)))
    fit = "fit x.npz --method cca --ranks 2 --tol 0 --max-iterations 5"
    return ["stats x.npz --out s.npz", fit, "transform model.npz x.npz --out cores.npz"]


def write_tables(folder: Path, count: int) -> list[str]:
    """Write `count` CSV files, each with 20 groups of its own, and return their names."""
    names = [f"{n}.csv" for n in range(count)]
    for n, name in enumerate(names):
        labels = unequal_labels(20, f"site{n}_")
        write_table(folder / name, normal(len(labels), 6), labels)
    return names


def inputs(folder: Path, count: int) -> list[str]:
    read = " ".join(write_tables(folder, count)) + " --group-column group"
    return [f"fit {read} --ranks 2 --tol 0 --max-iterations 5"]


def long_table(folder: Path, count: int) -> list[str]:
    values = normal(count // 1000, 10, 100)
    rows = (f"{n % 4},{n},c{c},{t},{x:.3f}\n" for (n, c, t), x in np.ndenumerate(values))
    (folder / "t.csv").write_text("group,trial,channel,time,value\n" + "".join(rows))
    read = "t.csv --group-column group --id-column trial --place-columns channel,time"
    return [f"fit {read} --ranks 2,2 --tol 0 --max-iterations 5"]


def matrix_files(folder: Path, count: int) -> list[str]:
    (folder / "files").mkdir()
    for n, matrix in enumerate(normal(count, 20, 10)):
        np.savetxt(folder / "files" / f"{n}.csv", matrix, "%.3f", ",")
    return ["fit files --each-file sample --ranks 2,2 --tol 0 --max-iterations 5"]


def shards(folder: Path, count: int) -> list[str]:
    names = write_tables(folder, count)
    for name in names:
        measure(folder, f"stats {name} --group-column group --out {name}.npz")
    return [f"fit {' '.join(f'{name}.npz' for name in names)} --ranks 2 --tol 0 --max-iterations 5"]


# A job writes inputs of a given size to a folder, and returns the commands to time.
Job = Callable[[Path, int], list[str]]
JOBS: dict[str, tuple[Job, int]] = {
    "columns": (columns, 20_000),
    "groups of a table": (groups_of_a_table, 20_000),
    "groups of an archive": (groups_of_an_archive, 10_000),
    "inputs": (inputs, 400),
    "rows of a long table": (long_table, 500_000),
    "files of one matrix": (matrix_files, 400),
    "shards": (shards, 400),
}


def processor_seconds(folder: Path, words: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    measure(folder, words)
    return used() - before


def cost(job: Job, count: int) -> dict[str, float]:
    """The processor seconds of each of the job's commands, as the minimum of several runs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return {
            words.split()[0]: min(processor_seconds(folder, words) for _ in range(RUNS))
            for words in job(folder, count)
        }


def main() -> None:
    print("| what grows | from | command | seconds | at ten times | ratio |\n" + "|---" * 6 + "|")
    for name, (job, count) in JOBS.items():
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        small, large = cost(job, count), cost(job, 10 * count)
        for command, seconds in small.items():
            cells = f"{seconds:.2f} | {large[command]:.2f} | {large[command] / seconds:.1f}"
            print(f"| {name} | {count:,} | `{command}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
