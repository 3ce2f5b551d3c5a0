"""The tests and Flury's rotation, on published values and in a quick seeded calibration."""

import numpy as np
import pytest
import verdicts
from sklearn.datasets import load_iris

from mcca import MCCA


def test_iris_has_the_common_components_of_flurys_book():
    X, y = load_iris(return_X_y=True)
    model = MCCA(rotate="flury").fit(X, y)
    np.testing.assert_allclose(model.bases_[0][:, 0], [0.7367, 0.2468, 0.6047, 0.1753], atol=1e-4)
    np.testing.assert_allclose(model.group_variance_[0][:, 0], [0.1464, 0.4846, 0.6922], atol=1e-4)
    ratios = [np.diag(latent).prod() / np.linalg.det(latent) for latent in model.latent_[0]]
    assert 49 * np.log(ratios).sum() == pytest.approx(63.91, abs=0.01)


def test_two_species_differ_in_all_three_ways_and_the_command_says_the_same(command, tmp_path):
    X, y = load_iris(return_X_y=True)
    model = MCCA(permutations=9999).fit(X[50:], y[50:])
    found = [model.p_equal_, model.p_proportional_, model.p_common_axes_]
    np.testing.assert_allclose(found, [0.001, 0.012, 0.03], rtol=0.25, atol=0.001)
    assert list(model.tables()["tests"]["p_value"]) == found
    model.save(tmp_path / "model.npz")
    in_flags = command("inspect model.npz").replace("--resamples 200", "resamples=200")
    assert in_flags.startswith(model.summary())


@pytest.mark.parametrize(
    "name", [name for name in verdicts.SCENARIOS if "Fashion" not in name and "000" not in name]
)
def test_the_p_values_find_what_there_is_and_little_else(name):
    scenario = verdicts.SCENARIOS[name]
    # With 60 draws, a share has a standard error of at most 0.065, and near 0.05 one of 0.028.
    for share, power in zip(verdicts.calibrate(scenario, 60), scenario.power, strict=True):
        assert share >= power - 0.2 if power else share <= 0.15
