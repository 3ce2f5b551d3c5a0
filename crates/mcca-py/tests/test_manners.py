"""Pipelines, masks, labels, copies and pickles."""

import copy
import datetime
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import sklearn
import zarr
from conftest import ROOT, assert_same_model
from dask.sizeof import sizeof
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning, load
from mcca._masks import Land

METHODS = [MCCA, MPCA, CCA, PCA]
PICKLES = Path(__file__).parent / "fixtures"


def test_groups_that_were_requested_must_arrive(samples):
    X, y = samples
    with sklearn.config_context(enable_metadata_routing=True):
        step = MCCA(2).set_fit_request(groups=True).set_transform_request(groups=True)
        pipeline = make_pipeline(step, Ridge()).fit(X, X[:, 0, 0], groups=y)
        with pytest.raises(ValueError, match="none arrived"):
            pipeline.predict(X)
        with pytest.raises(ValueError, match="named scorer"):
            arguments = {"cv": GroupKFold(3), "params": {"groups": y}, "error_score": "raise"}
            cross_val_score(pipeline, X, X[:, 0, 0], scoring="r2", **arguments)
        assert MPCA(2).set_transform_request(groups=True).fit(X).transform(X).shape == (90, 4)


@pytest.mark.filterwarnings("error", "ignore:the start was replaced", "ignore:.*single sample")
def test_a_quantity_does_not_become_groups_in_silence():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(2000, 6)) * [3, 1, 1, 1, 1, 1]
    for target in (rows[:, 0].round(1), (40 + 2 * rows[:, 0]).astype(int)):
        with pytest.warns(MCCAWarning, match="looks like a quantity"):
            CCA(3).fit(rows, target)
        CCA(3).fit(rows, groups=target)
    for labels in (rng.integers(0, 100, 2000), rng.choice([0.5, 1, 2.5], 2000)):
        CCA(3).fit(rows, labels)


@pytest.mark.parametrize("method", METHODS)
def test_a_masked_value_is_missing_but_land_is_not(method, samples, tmp_path):
    X, y = samples
    holed = np.ma.array(X)
    holed[3, 2, 2] = np.ma.masked
    model = method(2).fit(X, y)
    for call in (method(2).fit, model.transform, model.score, lambda X: model.transform(list(X))):
        with pytest.raises(ValueError, match=r"X\[3\]"):
            call(holed)
    with pytest.raises(ValueError, match=r"X\[0\]"):
        model.transform(holed[3:4])
    with pytest.raises(ValueError, match="masked or missing"):
        method(2).fit(X, groups=np.ma.masked_equal(y, 1))

    X[:, 0, :2] = 1e20
    sea = np.ma.masked_equal(X, 1e20)
    model = method(2).fit(sea, y)
    assert_same_model(model, method(2).fit(sea.filled(0), y), 1e-12)
    assert model.always_missing_.sum() == 2 and model.always_missing_[0, :2].all()
    assert model.rer_ == method(2).fit(sea.filled(np.nan), y).rer_
    model.save(tmp_path / "model.npz")
    for fitted in (model, load(tmp_path / "model.npz")):
        cores = fitted.transform(sea[:1])
        np.testing.assert_array_equal(cores, model.transform(X[:1]))
        np.testing.assert_array_equal(np.isnan(fitted.inverse_transform(cores)), sea.mask[:1])
    sea[5, 3, 3] = np.ma.masked
    with pytest.raises(ValueError, match=r"X\[5, 3, 3\]"):
        method(2).fit(sea, y)


def test_land_of_release_0_3_was_a_constant_and_still_works(samples, tmp_path):
    X, y = samples
    X[:, 0, :2] = -999
    sea = np.ma.masked_equal(X, -999)
    # That release fitted the numbers under the mask, and kept the mask beside the model.
    old = MCCA(2).partial_fit(X[:45], y[:45])
    old.save(tmp_path / "model.npz")
    old._land = Land()
    old._land.places = sea.mask[0]
    migrated = pickle.loads(pickle.dumps(old))
    np.testing.assert_array_equal(migrated.transform(sea), old.transform(X))
    assert_same_model(migrated.partial_fit(sea[45:], y[45:]), MCCA(2).fit(sea, y))

    arrays = dict(np.load(tmp_path / "model.npz"))
    del arrays["always_missing"]
    np.savez(tmp_path / "old.npz", **arrays)
    np.testing.assert_array_equal(load(tmp_path / "old.npz").transform(sea), old.transform(X))


def test_equal_labels_get_equal_readable_names(samples, tmp_path):
    X, y = samples
    letters, years = np.array(list("abc"))[y], 2000 + y
    pairs = list(zip(letters, years, strict=True))
    days = [datetime.timedelta(days=int(g)) for g in y]
    for names, forms in [
        ("('a', 2000)", [pairs, pd.DataFrame(pairs), pd.MultiIndex.from_tuples(pairs)]),
        ("('a', 2000)", [np.rec.fromarrays([letters, 1.0 * years]), pairs]),
        ("0:00:00", [days, pd.Series(days), np.array(days, "m8[D]")]),
        ("0.1", [np.float32(y + 0.1), np.float32(y + 0.1).tolist()]),
    ]:
        model = MCCA(2).fit(X, forms[0])
        model.save(tmp_path / "model.npz")
        loaded = load(tmp_path / "model.npz")
        assert loaded.groups_[0] == names
        for form in forms:
            cores = loaded.transform(X, groups=form)
            np.testing.assert_array_equal(cores, model.transform(X, groups=forms[0]))


def test_copies_go_on_apart_and_arrays_are_copies(samples):
    X, y = samples
    model = MCCA(2).fit(X[:40], y[:40])
    for twin in (copy.deepcopy(model), copy.copy(model)):
        assert_same_model(twin.partial_fit(X[40:], y[40:]), MCCA(2).fit(X, y))
    model.bases_[0][:] = model.means_[:] = model.groups_[:] = 0
    assert_same_model(model, MCCA(2).fit(X[:40], y[:40]), 0)


def test_looking_at_a_model_never_raises(samples):
    X, y = samples
    for model in (MCCA(2), MCCA(2).partial_fit(X[:1], y[:1])):
        assert not any(hasattr(model, name) for name in ("bases_", "groups_", "alpha_"))
        assert "MCCA" in repr(model) and "MCCA" in model._repr_html_()


def test_what_is_pickled_is_small():
    rng = np.random.default_rng(0)
    model = PCA(5).fit(rng.normal(size=(5000, 256)), np.arange(5000))
    assert len(pickle.dumps(model)) < 3e5
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).means_, model.means_)
    X, y = rng.normal(size=(100, 1000)), np.arange(100) % 20
    batches = MCCA(2).partial_fit(X, y)
    assert sizeof(batches._statistics) == pytest.approx(len(pickle.dumps(batches)), rel=0.1)
    assert sizeof(batches._statistics) < 1.1 * X.nbytes
    assert_same_model(pickle.loads(pickle.dumps(batches)), MCCA(2).fit(X, y))


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_pickles_of_a_release_open_and_go_on(release, samples):
    """Each holds MPCA(2).fit(X, y), and MCCA(2).partial_fit of the first 40 with NumPy's pairs."""
    X, y = samples
    pairs = list(zip(np.array(list("abc"))[y], y, strict=True))
    fitted, batches = pickle.loads((PICKLES / f"estimators_{release}.pickle").read_bytes())
    assert_same_model(fitted, MPCA(2).fit(X, y))
    assert fitted.get_params() == MPCA(2).get_params()
    whole = MCCA(2).fit(X, pairs)
    assert_same_model(batches.partial_fit(X[40:], pairs[40:]), whole)
    cores = batches.transform(X, groups=pairs)
    np.testing.assert_allclose(cores, whole.transform(X, groups=pairs), atol=1e-9)


@pytest.mark.parametrize("release", ["0.4", "0.5"])
def test_pickles_of_a_release_keep_their_filler_errors_and_tests(release):
    """`tests/fixtures/freeze.sh` wrote them, and the command's files of the same fit."""
    if release == "0.5":
        # It holds the frame's own index, and pandas does not read the pickles of a later pandas.
        pytest.importorskip("pandas", "3")
    fixtures = ROOT / "tests" / "fixtures"
    model = pickle.loads((fixtures / f"estimator_{release}.pickle").read_bytes())
    table = pd.read_csv(fixtures / "gaps.csv")
    cores = model.transform(table.drop(columns="site"), groups=table.site)
    old_cores = np.load(fixtures / f"cores_{release}.npz")["fen"]
    np.testing.assert_allclose(cores[table.site == "fen"], old_cores, atol=1e-9)
    old = np.load(fixtures / f"model_{release}.npz")
    np.testing.assert_allclose(model.direction_angle_[0], old["direction_angle_1"], atol=1e-6)
    assert model.p_equal_ == old.get("p_equal") and model.get_params()["resamples"] == 20
    assert "direction_angle_1" in model.to_xarray()


def test_messages_speak_of_the_class_and_the_shapes_that_were_given(samples):
    X, y = samples
    for call, words in [
        (lambda: PCA(40).fit(X), r"PCA\(n_components=40\).*\(90, 7, 5\)"),
        (lambda: MPCA(2).fit(X).transform(X[0]), r"MPCA got X of shape \(7, 5\).*X\[None\]"),
        (lambda: MCCA(2).fit(X, y).partial_fit(X[:, :3], y), r"MCCA got X of shape \(90, 3, 5\)"),
        (lambda: CCA(2).fit(X, y).inverse_transform(X[:, 0]), "CCA .* the cores are 5"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_covariances_may_be_a_dict_or_a_grouped_frame(samples):
    X, y = samples
    frame = pd.DataFrame(X[:, 0], columns=list("abcde"))
    expected = MCCA(2).fit(frame, y + 5)
    by_group = {g: part.cov().iloc[::-1] for g, part in frame.groupby(y + 5)}
    for given in (by_group, frame.groupby(y + 5).cov()):
        model = MCCA(2).fit_covariances(given)
        np.testing.assert_allclose(model.bases_[0], expected.bases_[0], atol=1e-9)
        assert list(model.groups_) == [5, 6, 7] and list(model.feature_names_in_) == list("abcde")


@pytest.mark.parametrize("method", METHODS)
def test_stores_are_read_in_slabs(method, tmp_path, monkeypatch):
    X = np.random.default_rng(0).normal(size=(30_000, 7, 5)).cumsum(1).astype("f4")
    y = np.arange(len(X)) % 3
    expected = method(2).fit(X, y)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for store in (zarr.array(X, chunks=(4000, 7, 2)), file.create_dataset("X", data=X)):
            monkeypatch.setattr(type(store), "__array__", lambda *_, **__: 1 / 0)
            model = method(2).fit(store, y)
            assert_same_model(model, expected)
            np.testing.assert_allclose(model.transform(store), expected.transform(X), atol=1e-9)
            monkeypatch.setattr(type(store), "__getitem__", lambda *_: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                model.score(store)
