"""The tests and Flury's rotation, on published values and in a quick seeded calibration."""

import numpy as np
import pytest
import verdicts
from sklearn.datasets import load_iris

from mcca import MCCA, _native


def test_iris_has_the_common_components_of_flurys_book():
    X, y = load_iris(return_X_y=True)
    model = MCCA(rotate="flury").fit(X, y)
    np.testing.assert_allclose(model.bases_[0][:, 0], [0.7367, 0.2468, 0.6047, 0.1753], atol=1e-4)
    np.testing.assert_allclose(model.group_variance_[0][:, 0], [0.1464, 0.4846, 0.6922], atol=1e-4)
    ratios = [np.diag(latent).prod() / np.linalg.det(latent) for latent in model.latent_[0]]
    assert 49 * np.log(ratios).sum() == pytest.approx(63.91, abs=0.01)


def test_iris_differs_in_every_way_and_the_command_says_the_same(command, tmp_path):
    X, y = load_iris(return_X_y=True)
    model = MCCA(weights="samples", permutations=999).fit(X, y)
    found = [model.p_equal_, model.p_proportional_, model.p_common_axes_]
    assert found == list(model.tables()["tests"]["p_value"]) == [0.001] * 3
    last_pair = {name: column[-1] for name, column in model.tables()["pairs"].items()}
    assert 0.005 < last_pair["p_equal"] < 0.04
    assert (last_pair["most"], last_pair["least"]) == pytest.approx((1.1, 0.23), rel=0.02)
    model.save(tmp_path / "model.npz")
    assert command("inspect model.npz").startswith(model.summary())


def test_the_dataset_has_every_measure_and_the_contrasts(tmp_path):
    X, y = load_iris(return_X_y=True)
    model = MCCA(2, weights="samples", permutations=99, resamples=20, folds=3).fit(X, y)
    dataset = model.to_xarray()
    for name, _ in _native.measures():
        name = name.replace("component_variance", "variance_share")
        lacks_it = name in ("missing_share", "subjects", "core_variance", "p_patterns")
        assert lacks_it != (name in dataset or f"{name}_1" in dataset), name
    assert dataset.p_equal == model.p_equal_ and list(dataset.pair_other) == [1, 2, 2]
    np.testing.assert_array_equal(dataset.ratio_1, model.ratio_[0])
    contrasts = model.tables()["contrasts"]
    rows = (contrasts["group"] == "0") & (contrasts["other"] == "2")
    np.testing.assert_array_equal(
        np.ravel(dataset.contrast_loading_1[1]), contrasts["loading"][rows]
    )
    dataset.to_netcdf(tmp_path / "model.nc", engine="scipy")


def test_random_designs_seldom_give_a_false_finding():
    # At a true rate of 0.05, the share of 400 has a standard error of 0.011. Release 0.5 had 0.18.
    equal, *others = verdicts.false_findings(800)["all"]
    assert len(equal) > 350 and np.mean(equal) <= 0.08
    assert np.mean(np.concatenate(others)) <= 0.08


def test_an_odd_group_or_channel_is_named_and_others_seldom_are():
    for name, (right, wrong), _ in verdicts.pairs(60):
        assert right >= 0.7 and wrong <= 0.12, name


@pytest.mark.parametrize(
    "name", [name for name, scenario in verdicts.SCENARIOS.items() if any(scenario.power)]
)
def test_the_p_values_find_what_there_is_and_little_else(name):
    scenario = verdicts.SCENARIOS[name]
    # With 60 draws, a share has a standard error of at most 0.065, and near 0.05 one of 0.028.
    for share, power in zip(verdicts.calibrate(scenario, 60), scenario.power, strict=True):
        assert share >= power - 0.2 if power else share <= 0.15
