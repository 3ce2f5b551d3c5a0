import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture
def samples():
    """90 samples of 7 x 5 in three groups that take turns."""
    rng = np.random.default_rng(0)
    y = np.arange(90) % 3
    X = rng.normal(size=(90, 7, 5)).cumsum(1).cumsum(2) + rng.normal(size=(3, 7, 5))[y]
    return X, y


@pytest.fixture
def holed(samples):
    """The same with a fifth of the values missing."""
    X, y = samples
    return np.where(np.random.default_rng(1).random(X.shape) < 0.2, np.nan, X), y


@pytest.fixture
def command(tmp_path):
    """Runs the `mcca` command in the test's folder. `just test-python` builds it."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))

    def run(words):
        program = target / "release" / "mcca"
        return subprocess.check_output([program, *words.split()], cwd=tmp_path, text=True)

    return run


def assert_same_model(ours, theirs, tolerance=1e-9):
    assert ours.n_components_ == theirs.n_components_
    np.testing.assert_array_equal(ours.groups_, theirs.groups_)
    np.testing.assert_allclose(ours.means_, theirs.means_, rtol=0, atol=tolerance)
    for a, b in zip(ours.bases_, theirs.bases_, strict=True):
        np.testing.assert_allclose(a, b, rtol=0, atol=tolerance)
