"""The ORL faces for R, and the time of their fit from R beside that from Python."""

import subprocess
import tempfile
import timeit
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mcca import MCCA, datasets

RUNS = 20
ROUNDS = 4


def run_r(folder: Path, code: str) -> str:
    """Run R code in `folder`, with the package loaded. Returns what it prints."""
    program = ["Rscript", "-e", "library(mccar)", "-e", code]
    return subprocess.check_output(program, cwd=folder, text=True)


def write_faces(folder: Path, faces: NDArray[np.float64]) -> str:
    """Write `faces` to `folder`. Returns R code that reads them in the authors' layout."""
    faces.transpose().tofile(folder / "faces.bin")
    return (
        f'x <- array(readBin("faces.bin", "double", {faces.size}), c{faces.shape}); '
        "groups <- rep(1:40, each = 10); "
        "data <- lapply(split(1:400, groups), function(own) aperm(x[own, , ], c(2, 3, 1))); "
    )


def main() -> None:
    X, y = datasets.load_orl()
    model = MCCA((10, 10))
    print("| a fit of the faces | Python, ms | R, ms | ratio |\n|---|---|---|---|")
    for layout, in_python, in_r in [
        ("one array, with scores", lambda: model.fit_transform(X, y), "mcca(x, c(10, 10), groups)"),
        ("a list, with cores", lambda: model.fit_transform(X, y), "mcca(data, c(10, 10))"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            timed = f"{{start <- Sys.time(); {in_r}; as.numeric(Sys.time() - start)}}"
            code = f"cat(min(suppressWarnings(replicate({RUNS}, {timed}))))"
            code = write_faces(Path(folder), X) + code
            theirs = ours = float("inf")
            for _ in range(ROUNDS):
                theirs = min(theirs, float(run_r(Path(folder), code)))
                ours = min(ours, *timeit.repeat(in_python, number=1, repeat=RUNS))
        print(f"| {layout} | {1000 * ours:.1f} | {1000 * theirs:.1f} | {theirs / ours:.2f} |")


if __name__ == "__main__":
    main()
