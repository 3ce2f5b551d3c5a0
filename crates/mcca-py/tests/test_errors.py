"""Standard errors from halves and folds: against a known truth, and on a real panel."""

import pickle
import re
from dataclasses import replace

import calibration
import dask.array as da
import numpy as np
import pytest
from tensorly.datasets import load_covid19_serology

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning, load


@pytest.mark.parametrize(
    "name",
    [
        "40 samples a group",
        "four visits of each subject",
        "groups of 8 and 200",
        "two tied variances",
        "pure noise with 45% gaps",
    ],
)
def test_errors_hold_the_truth_as_often_as_they_claim(name):
    scenario = replace(calibration.SCENARIOS[name], resamples=20)
    shares = calibration.calibrate(scenario, draws=6 if any(scenario.gap_shares) else 60)
    assert calibration.meets_target(scenario, *shares), shares


def test_a_warning_calls_a_subject_by_its_label(samples):
    X, y = samples
    X[40, 2] += 500
    with pytest.warns(MCCAWarning, match='the subject "p13" holds'):
        MPCA(2, resamples=20).fit(X, subjects=[f"p{n // 3}" for n in range(90)])


def test_the_sharing_cost_finds_an_odd_group_and_spares_the_others():
    def share_beyond_two_errors(degrees):
        beyond = []
        for seed in range(30):
            random = np.random.default_rng(seed)
            groups = np.arange(400) % 4
            X = random.normal(size=(400, 8)) * [4, 2.5, 1, 1, 1, 1, 1, 1]
            sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
            X[::4, 0:3:2] = X[::4, 0:3:2] @ [[cosine, sine], [-sine, cosine]]
            model = MCCA(2, weights="equal", folds=5).fit(X, groups)
            beyond.append(model.group_sharing_cost_ > 2 * model.group_sharing_cost_se_)
        return np.mean(beyond, 0)

    assert share_beyond_two_errors(0).mean() < 0.025
    assert share_beyond_two_errors(45)[0] > 0.9


def test_the_serology_has_the_values_of_an_independent_version():
    panel = load_covid19_serology()
    status = np.array(panel.ticks[0])
    model = MCCA((2, 3), weights="equal", folds=5, resamples=400)
    with pytest.warns(MCCAWarning, match=r'very small groups \["Mild"\]'):
        MCCA((2, 3), weights="equal").fit(panel.tensor, status)
    model.fit(panel.tensor[status != "Mild"], status[status != "Mild"])
    assert model.group_sharing_cost_ == pytest.approx([0.0065, 0.0107, -0.0108, 0.0232], abs=5e-5)
    assert model.group_sharing_cost_se_ == pytest.approx([0.007, 0.0055, 0.0088, 0.0051], abs=5e-5)
    assert model.group_variance_[1][:, 0] == pytest.approx([114.6, 85.9, 15.3, 76.6], abs=0.05)
    assert model.group_variance_low_[1][:, 0] == pytest.approx([98, 76, 11, 64], rel=0.05)
    assert model.group_variance_high_[1][:, 0] == pytest.approx([134, 98, 21, 92], rel=0.05)
    assert np.concatenate(model.direction_angle_) == pytest.approx([1, 26, 3, 14, 27], abs=4)


@pytest.mark.parametrize("method", [MCCA, MPCA, CCA, PCA])
def test_every_documented_attribute_survives_a_file_and_a_pickle(method, samples, tmp_path):
    X, y = samples
    model = method(2, folds=3, resamples=4, random_state=7)
    if hasattr(model, "centring"):
        model.set_params(centring="group")
    cores = model.fit_transform(X, y, subjects=[f"s{n // 6}" for n in range(90)])
    assert len(cores) == 90
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert (loaded.resamples, loaded.random_state) == (4, 7)
    attributes = method.__doc__.partition("Attributes")[2]
    names = set(re.findall(r"\b[a-z_]+_\b", attributes)) - {"feature_names_in_", "groups_"}
    assert {"loading_se_", "group_variance_low_", "group_sharing_cost_se_"} <= names
    for name in names:
        for other in (loaded, pickle.loads(pickle.dumps(model))):
            np.testing.assert_equal(getattr(other, name), getattr(model, name), name)
    assert [errors.shape for errors in model.loading_se_] == [basis.shape for basis in model.bases_]
    rank = model.bases_[0].shape[1]
    table = model.tables()["variances"]
    np.testing.assert_array_equal(table["high"][:rank], model.group_variance_high_[0][0])


def test_subjects_and_resamples_are_refused_where_they_cannot_serve(samples):
    X, y = samples
    with pytest.raises(ValueError, match="89 subjects' labels for 90 samples"):
        MCCA(2, resamples=4).fit(X, y, subjects=np.arange(89))
    with pytest.raises(ValueError, match="subject's label is NaN"):
        MCCA(2, resamples=4).fit(X, y, subjects=np.r_[np.nan, 1:90])
    with pytest.raises(ValueError, match="resamples need the samples on this machine"):
        MCCA(2, resamples=4).fit(da.from_array(X), y)
    with pytest.raises(ValueError, match="needs all samples at once"):
        MCCA(2, resamples=4).partial_fit(X, y)
