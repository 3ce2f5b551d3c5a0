"""R gives what Python, the command and the authors' code give. `just test-r` runs this."""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine

from faces import run_r, write_faces
from mcca import MCCA, datasets

ROOT = Path(__file__).resolve().parents[3]
COMMAND = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "mcca"


def test_three_fronts_give_one_model(tmp_path):
    wine = load_wine(as_frame=True)
    subjects = np.arange(len(wine.target)) // 2
    wine.frame.assign(subject=subjects).to_csv(tmp_path / "wine.csv", index=False)
    model = MCCA(3, weights="samples", standardise=True, resamples=40, permutations=199)
    model.fit(wine.data, wine.target, subjects=subjects).save(tmp_path / "python.npz")
    flags = "--ranks 3 --weights samples --standardise --resamples 40 --permutations 199"
    words = f"fit wine.csv --group-column target --subject-column subject {flags} --out command.npz"
    subprocess.check_call([COMMAND, *words.split()], cwd=tmp_path)
    run_r(
        tmp_path,
        'wine <- read.csv("wine.csv", check.names = FALSE); '
        'fit <- mcca(wine[1:13], 3, wine$target, subjects = wine$subject, weights = "samples", '
        'standardise = TRUE, resamples = 40, permutations = 199); write_mcca(fit, "r.npz")',
    )
    of_r = np.load(tmp_path / "r.npz")
    assert {"p_common_axes", "ratio_p_adjusted_1", "loading_se_1"} <= set(of_r)
    for other in np.load(tmp_path / "python.npz"), np.load(tmp_path / "command.npz"):
        assert set(other) == set(of_r)
        for name, array in other.items():
            if array.dtype.kind == "f":
                np.testing.assert_allclose(of_r[name], array, rtol=1e-7, atol=1e-10, err_msg=name)
            else:
                np.testing.assert_array_equal(of_r[name], array, err_msg=name)


def prepared_faces():
    """The faces as the paper's figures have them: halved by its filter, with the width first."""
    padded = np.pad(datasets.load_orl()[0], ((0, 0), (0, 1), (0, 1)), "edge")
    weights = [0.1935127547, 0.1231940459, 0.07842776544]
    taps = (
        weights[(down != 1) + (right != 1)] * padded[:, down::2, right::2][:, :56, :46]
        for down, right in np.ndindex(3, 3)
    )
    return sum(taps).swapaxes(1, 2)


def test_the_authors_call_gives_their_recorded_errors(tmp_path):
    with open(ROOT / "experiments/tests/data/authors_r.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["dataset"] + row["method"] == "orlmcca"]
    groups, ranks = (", ".join(row[key] for row in rows) for key in ("groups", "rank"))
    fit = 'mcca(data[1:g], ranks = c(r, r), update = "published", tol = 1e-5, max_iterations = 100)'
    code = f"cat(mapply(function(g, r) {fit}$reconst.rate, c({groups}), c({ranks})))"
    found = run_r(tmp_path, write_faces(tmp_path, prepared_faces()) + code).split()
    assert len(rows) > 20
    assert list(map(float, found)) == pytest.approx([100 * float(r["rer"]) for r in rows], rel=3e-3)
