"""R gives what Python, the command and the authors' code give. `just test-r` runs this."""

import csv
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine

from faces import run_r, write_faces
from mcca import MCCA, datasets, load

ROOT = Path(__file__).resolve().parents[3]
COMMAND = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "mcca"


def test_three_fronts_give_one_model(tmp_path):
    wine = load_wine(as_frame=True).data
    sites = np.array(["s10", "Zürich", "s2", "TRUE"])[np.arange(len(wine)) // 45]
    subjects = [f"p{n // 2}" for n in range(len(wine))]
    wine.assign(site=sites, subject=subjects).to_csv(tmp_path / "wine.csv", index=False)
    model = MCCA(3, weights="samples", standardise=True, resamples=40, permutations=199)
    model.fit(wine, sites, subjects=subjects).save(tmp_path / "python.npz")
    flags = "--ranks 3 --weights samples --standardise --resamples 40 --permutations 199"
    words = f"fit wine.csv --group-column site --subject-column subject {flags} --out command.npz"
    subprocess.check_call([COMMAND, *words.split()], cwd=tmp_path)
    run_r(
        tmp_path,
        'wine <- read.csv("wine.csv", check.names = FALSE); '
        'fit <- mcca(. ~ site, wine, subjects = subject, ranks = 3, weights = "samples", '
        'standardise = TRUE, resamples = 40, permutations = 199); write_mcca(fit, "r.npz")',
    )
    of_r, *others = (load(tmp_path / f"{front}.npz") for front in ["r", "python", "command"])
    for other in others:
        # Each front keeps its own order of the groups.
        order = [list(other.groups_).index(name) for name in of_r.groups_]
        for name in ["p_equal_", "p_common_axes_", "bases_", "loading_se_"]:
            np.testing.assert_allclose(getattr(other, name), getattr(of_r, name), atol=1e-7)
        for name in ["p_apart_", "size_ratio_", "means_"]:
            np.testing.assert_allclose(getattr(other, name)[order], getattr(of_r, name), rtol=1e-7)


@pytest.mark.parametrize("labels", [["s10", "Zürich", "s2", "TRUE"], [True, False], [1 / 3, 2.0]])
def test_a_model_knows_its_groups_in_every_front(labels, tmp_path):
    table = load_wine(as_frame=True).data.iloc[:80, :3]
    groups = np.resize(labels, len(table))
    table.assign(site=groups).to_csv(tmp_path / "t.csv", index=False)
    MCCA(2, weights="samples").fit(table, groups).save(tmp_path / "python.npz")
    fit = "fit t.csv --group-column site --ranks 2 --weights samples --out command.npz"
    subprocess.check_call([COMMAND, *fit.split()], cwd=tmp_path)
    start = 'options(warn = 2); t <- read.csv("t.csv"); '
    start += "if (t$site[1] == 'True') t$site <- as.logical(t$site); "
    run_r(tmp_path, start + 'write_mcca(mcca(t[1:3], 2, t$site, weights = "samples"), "r.npz")')
    expected = load(tmp_path / "python.npz").transform(table, groups=groups)
    for model in ["python.npz", "command.npz", "r.npz"]:
        transform = f"transform {model} t.csv --group-column site --out cores.csv"
        subprocess.check_call([COMMAND, *transform.split()], cwd=tmp_path)
        of_r = run_r(tmp_path, start + f'cat(t(predict(read_mcca("{model}"), t[1:3], t$site)))')
        for found in [
            load(tmp_path / model).transform(table, groups=groups),
            np.loadtxt(tmp_path / "cores.csv", delimiter=",", skiprows=1, usecols=(2, 3)),
            np.reshape(of_r.split(), (-1, 2)).astype(float),
        ]:
            np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("page", ["README.md", "docs/r.md"])
def test_the_manuals_examples_run(page, tmp_path):
    blocks = re.findall(r"```r\n(.*?)```", (ROOT / page).read_text(), re.S)
    examples = "".join(block for block in blocks if "pak::" not in block)
    (tmp_path / "examples.R").write_text(examples)
    printed = run_r(tmp_path, 'options(warn = 2); source("examples.R", print.eval = TRUE)')
    assert "The covariances differ" in printed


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
