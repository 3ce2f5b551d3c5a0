"""Missing values in arrays, masks and frames."""

import dask.array as da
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
            0 < model.missing_share_ == pytest.approx(np.isnan(X[:, ~model.always_missing_]).mean())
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
    assert model.score(whole) == pytest.approx(model.score(X), rel=1e-12)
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


def planted(rows, columns, rank):
    random = np.random.default_rng(0)
    signal = 2 * random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns))
    return signal + 0.3 * random.normal(size=(rows, columns))


def with_gaps(X, share):
    return np.where(np.random.default_rng(1).random(X.shape) < share, np.nan, X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("missing", ["refuse", "fill"])
def test_a_map_that_is_mostly_land_gives_the_pca_of_its_sea(missing):
    maps = planted(120, 96, 3).reshape(120, 8, 12) + 15
    land = np.random.default_rng(1).random((8, 12)) < 0.7
    model = PCA("auto", missing=missing).fit(np.where(land, np.nan, maps))
    of_sea = PCA("auto").fit(maps[:, ~land])
    np.testing.assert_allclose(model.explained_variance_, of_sea.explained_variance_)
    for key in ("rer", "explained_variance", "cr"):
        assert model._summary[key] == pytest.approx(of_sea._summary[key])
    assert model._summary["always_missing"] == land.sum() and not model.missing_share_


def test_an_empty_column_gets_a_warning_and_changes_no_filled_value():
    table = pd.DataFrame(with_gaps(planted(80, 5, 2), 0.2), columns=list("abcde"))
    with pytest.warns(MCCAWarning, match=r'no row has a value in the columns \["z"\]'):
        model = PCA(2, missing="fill", standardise=True).fit(table.assign(z=np.nan))
    plain = PCA(2, missing="fill", standardise=True).fit(table)
    np.testing.assert_allclose(model.transform(table.assign(z=7.0)), plain.transform(table))


def test_scales_come_from_the_observed_values_and_constants_stay_constant():
    table = with_gaps(planted(400, 6, 2) * [1, 1, 0, 1, 1, 1] + 0.1, 0.3)
    model = PCA(2, standardise=True, missing="fill").fit(table)
    np.testing.assert_allclose(np.delete(model.scale_, 2), np.delete(np.nanstd(table, 0), 2))
    assert model.scale_[2] == 1 and abs(model.components_[:, 2]).max() < 1e-14
    assert (model.fill(table)[:, 2] == 0.1).all()


def test_the_filler_runs_until_it_settles():
    wide = planted(30, 500, 2)
    gappy = with_gaps(wide, 0.3)
    errors = (PCA(2, missing="fill").fit(gappy).fill(gappy) - wide)[np.isnan(gappy)]
    assert np.sqrt(np.mean(errors**2)) < 0.42

    batch = np.arange(150) % 3
    table = planted(150, 6, 2) + 8 * batch[:, None]
    gappy = np.where(np.outer(batch == 2, np.arange(6) == 0), np.nan, table)
    filled = PCA(3, missing="fill").fit(gappy).fill(gappy)
    # A plain version in NumPy has 12.3 after ten rounds, and comes to rest at 13.53 after eighty.
    assert filled[batch == 2, 0].mean() == pytest.approx(13.53, abs=0.1)
    with pytest.warns(MCCAWarning, match=r'the groups \["2"\] never have some value'):
        MCCA(3, missing="fill").fit(gappy, batch)


def test_a_filler_from_a_subsample_is_as_good_as_one_from_all_samples():
    whole = planted(12_000, 400, 5).reshape(-1, 20, 20)
    groups = np.arange(len(whole)) % 2
    gappy = with_gaps(whole, 0.1)
    # Workers learn from all samples.
    models = [MCCA(3, missing="fill").fit(X, groups) for X in (gappy, da.from_array(gappy))]
    errors = [
        np.sum((model.fill(gappy[:500], groups=groups[:500]) - whole[:500]) ** 2)
        for model in models
    ]
    assert errors[0] != errors[1] and errors[0] < 1.02 * errors[1]
