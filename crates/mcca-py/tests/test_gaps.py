"""Missing values in arrays, masks and frames."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import assert_same_model
from sklearn.utils import get_tags
from tensorly.datasets import load_IL2data, load_kinetic

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning, load


@pytest.mark.parametrize("method", [MCCA, MPCA, CCA, PCA])
def test_nan_and_masks_are_filled_alike_after_loading(method, holed, tmp_path):
    X, y = holed
    masked = np.ma.array(np.nan_to_num(X, nan=1e20), mask=np.isnan(X))
    model = method(2, missing="fill").fit(X, y)
    assert_same_model(method(2, missing="fill").fit(masked, y), model, 0)
    assert model.missing_share_ == np.isnan(X).mean() and get_tags(model).input_tags.allow_nan
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert loaded.missing == "fill" and loaded.score(masked) == model.score(X)
    filled = loaded.fill(masked, groups=y)
    np.testing.assert_array_equal(np.where(np.isnan(X), np.nan, filled), X)
    np.testing.assert_allclose(loaded.transform(X[:1]), model.transform(model.fill(X[:1])))
    with pytest.raises(ValueError, match=r'X\[0, 0, 2\] is the first.*missing="fill"'):
        method(2).fit(X, y)


def test_what_is_filled_keeps_its_labels_and_their_order(holed):
    X, y = holed
    field = xr.DataArray(X, {"channel": list("abcdefg")}, ("trial", "channel", "time"))
    model = MPCA(2, missing="fill").fit(field)
    turned = field[:, ::-1].transpose("trial", "time", "channel")
    xr.testing.assert_allclose(
        model.fill(turned).transpose(*field.dims)[:, ::-1], model.fill(field)
    )
    frame = pd.DataFrame(X[:, 0], columns=list("abcde")).astype("Float64")
    filled = PCA(2, missing="fill").fit(frame).fill(frame)
    assert list(filled.columns) == list("abcde") and filled.notna().all(axis=None)
    with pytest.raises(ValueError, match="needs all samples at once"):
        MCCA(2, missing="fill").partial_fit(X, y)


def test_real_gaps_are_fitted():
    kinetic = load_kinetic()
    for X in (
        np.where(kinetic.missing_values_position, np.nan, kinetic.tensor),
        load_IL2data().tensor,
    ):
        model = MPCA(3, missing="fill").fit(X)
        assert (
            model.missing_share_ == pytest.approx(np.isnan(X).mean()) and model.missing_share_ > 0
        )
        assert model.total_explained_variance_ratio_ > 0.6 and np.isfinite(model.fill(X)).all()


@pytest.mark.parametrize("seed", range(3))
def test_auto_does_not_take_filled_values_for_signal(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 100)) + rng.normal(size=(200, 100))
    X[rng.random(X.shape) < 0.2] = np.nan
    assert PCA("auto", missing="fill").fit(X).n_components_ == 3


def test_a_value_that_no_sample_had_is_ignored_later_and_filled_with_a_warning():
    whole = np.random.default_rng(0).normal(size=(60, 4, 6)).cumsum(2) + 50
    X = whole.copy()
    X[:, 1, 2] = np.nan
    model = MCCA(2, missing="fill").fit(X, np.arange(60) % 3)
    np.testing.assert_array_equal(model.transform(whole), model.transform(X))
    assert model.score(whole) == pytest.approx(model.score(X), abs=0.01)
    with pytest.warns(MCCAWarning, match="no fitted sample had 1 of"):
        np.testing.assert_array_equal(model.fill(whole), whole)


def test_fill_and_score_say_what_is_wrong_with_new_samples():
    values = np.random.default_rng(0).normal(size=(60, 3, 6)).cumsum(2)
    X = xr.DataArray(values, {"channel": list("abc")}, ("sample", "channel", "time"))
    model = MCCA(2, missing="fill").fit(X, np.arange(60) % 3)
    with pytest.warns(MCCAWarning, match="filled about the pooled mean"):
        model.fill(X[:2], groups=[7, 7])
    with pytest.raises(ValueError, match="leave those out"):
        model.fill(X.reindex(channel=list("abcd")))
    with pytest.warns(MCCAWarning, match="taken by position"):
        model.score(X.assign_coords(channel=list("xyz")))
    with pytest.warns(MCCAWarning, match="says nothing"):
        model.score(X * np.nan)
