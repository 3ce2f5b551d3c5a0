"""Dask arrays on a cluster of two processes."""

import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import assert_same_model
from distributed import Client, LocalCluster
from sklearn.base import clone

from mcca import CCA, MCCA, MPCA, PCA

METHODS = [MCCA, MPCA, CCA, PCA]


@pytest.fixture(scope="module", autouse=True)
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit="1.5GB", **loopback
    ) as cluster:
        with Client(cluster) as client:
            yield client


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("chunks", [(4, 7, 5), (40, 3, 2), ((1, 0, 89), 7, 5)])
def test_any_chunks_give_the_model_in_memory(method, chunks, samples):
    X, y = samples
    assert_same_model(method(0.8).fit(da.from_array(X, chunks), y), method(0.8).fit(X, y))


def test_labels_may_be_lazy_absent_or_of_unknown_number(samples):
    X, y = samples
    lazy = da.from_array(X.astype("f4"), 25)
    names = np.array(["c", "a", "b"])[y]
    expected = MPCA(2, centring="group").fit(X.astype("f4"), names)
    assert_same_model(MPCA(2, centring="group").fit(lazy, da.from_array(names, 7)), expected)
    kept = da.from_array(y != 1, 25)
    assert_same_model(MCCA(2).fit(lazy[kept]), MCCA(2).fit(X.astype("f4")[y != 1]))


def test_transforms_stay_lazy(samples):
    X, y = samples
    model = MCCA((3, 2)).fit(X, y)
    failing = da.from_array(X, 30).map_blocks(lambda block: 1 / 0, dtype=float, meta=X[:0])
    assert model.inverse_transform(model.transform(failing)).shape == X.shape
    cores = model.transform(da.from_array(X, (20, 4, 5)), groups=y)
    np.testing.assert_allclose(cores.compute(), model.transform(X, groups=y), atol=1e-12)
    expected = model.inverse_transform(cores.compute(), groups=y)
    np.testing.assert_allclose(model.inverse_transform(cores, groups=y), expected, atol=1e-12)
    assert model.score(da.from_array(X, 20)) == pytest.approx(model.score(X), abs=1e-12)


@pytest.mark.parametrize("method", [PCA, CCA])
def test_what_the_workers_cannot_hold_is_refused_before_it_is_computed(method):
    failing = da.ones((9000, 90, 100)).map_blocks(lambda block: 1 / 0, meta=np.ones((0, 0, 0)))
    with pytest.raises(ValueError, match="too large.*use MPCA or MCCA"):
        method(2).fit(failing)


@pytest.mark.parametrize("model", [MCCA(2), CCA(2), PCA(2, centring="group"), MPCA(2)])
def test_few_wide_samples_in_many_groups_travel_as_they_are(model):
    X = np.random.default_rng(0).normal(size=(280, 5000)).cumsum(1)
    y = np.arange(280) % 70
    assert_same_model(clone(model).fit(da.from_array(X, (70, -1)), y), clone(model).fit(X, y))


def test_many_groups_cost_pca_nothing(tmp_path):
    X = np.random.default_rng(0).normal(size=(700, 640)).cumsum(1)
    y = np.arange(700) % 340
    model = PCA(2, standardise=True).fit(da.from_array(X, (350, -1)), y)
    assert_same_model(model, PCA(2, standardise=True).fit(X, y))
    model.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(np.load(tmp_path / "model.npz")["counts"], np.bincount(y))


@pytest.mark.parametrize("method", METHODS)
def test_gaps_are_filled_as_in_memory(method, holed):
    X, y = holed
    lazy = da.from_array(X, (25, 7, 5))
    model, expected = (method(2, missing="fill", standardise=1).fit(x, y) for x in (lazy, X))
    assert_same_model(model, expected, 1e-7)
    assert model.rer_ == pytest.approx(expected.rer_)
    np.testing.assert_allclose(model.fill(lazy, groups=y), expected.fill(X, groups=y), atol=1e-7)


def test_a_step_is_one_layer(samples):
    X, y = samples
    lazy = da.from_array(X, (2, 7, 5))
    cores = MCCA(2).fit(X, y).transform(lazy, groups=y)
    assert len(cores.dask.layers) <= len(lazy.dask.layers) + 2


def test_masked_chunks_hold_gaps_or_land(samples):
    X, y = samples
    X[:, 0, :2] = -999
    sea = np.ma.masked_equal(X, -999)
    lazy = da.from_array(sea, (20, 7, 5), asarray=False)
    model = MPCA(2).fit(lazy, y)
    assert_same_model(model, MPCA(2).fit(sea, y))
    np.testing.assert_allclose(model.transform(lazy), model.transform(X), atol=1e-12)
    for rows, words in ((45, r"X\[45\]"), (slice(20, 40), "masked values")):
        holed = sea.copy()
        holed[rows, 3, 3] = np.ma.masked
        with pytest.raises(ValueError, match=words):
            MPCA(2).fit(da.from_array(holed, (20, 7, 5), asarray=False), y)
    with pytest.raises(ValueError, match="masked or missing"):
        MCCA(2).fit(lazy, da.ma.masked_equal(da.from_array(y, 20), 1))


def test_xarray_and_frames_on_dask_stay_on_the_workers_and_give_numpy(samples, tmp_path):
    X, y = samples
    client_process = os.getpid()

    def on_a_worker(block):
        assert os.getpid() != client_process
        return block

    lazy = da.from_array(X, (20, 7, 5)).map_blocks(on_a_worker, meta=X[:0])
    frame = dd.from_dask_array(lazy[:, 0], columns=list("abcde"))
    labels = dd.from_pandas(pd.Series(y), 2)
    for given, plain in ((xr.DataArray(lazy), X), (frame, frame.compute())):
        model, expected = MCCA(2).fit(given, labels), MCCA(2).fit(plain, y)
        assert_same_model(model, expected)
        cores = model.transform(given)
        assert type(cores) is np.ndarray
        np.testing.assert_allclose(cores, expected.transform(plain), atol=1e-9)
        model.save(tmp_path / "model.npz")
        assert 0 < np.load(tmp_path / "model.npz")["rer"] < 1


def test_errors_count_samples_in_the_whole_array(samples):
    X, y = samples
    with pytest.raises(ValueError, match="give the groups as `groups`"):
        MCCA(2).fit(da.from_array(X, 20), X.sum((1, 2)))
    X[45, 0, 0] = np.nan
    with pytest.raises(ValueError, match=r"X\[45\]"):
        MCCA(2).fit(da.from_array(X, 20), y)


@pytest.mark.parametrize("method", [MCCA, MPCA])
def test_a_worker_that_is_killed_changes_nothing(method, samples, tmp_path, client):
    X, y = samples
    mark = tmp_path / "killed"

    def kill_own_worker_once(block, block_id=None):
        if block_id[0] == 5 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    client.wait_for_workers(2)
    lazy = da.from_array(X, (9, 7, 5)).map_blocks(kill_own_worker_once, dtype=float, meta=X[:0])
    assert_same_model(method(2).fit(lazy, y), method(2).fit(X, y))
    assert mark.exists()


@pytest.mark.filterwarnings("ignore:auto keeps most")
@pytest.mark.parametrize("method", [MCCA, MPCA, CCA, PCA])
def test_auto_and_a_rotation_are_those_of_a_fit_in_memory(method, samples):
    X, y = samples
    X = X.cumsum(1)
    lazy = da.from_array(X, 20)
    settings = {"standardise": 1, "rotate": "varimax"}
    found, expected = (method(**settings).rank_table(data, y) for data in (lazy, X))
    np.testing.assert_allclose(found["explained_variance"], expected["explained_variance"])
    assert_same_model(method(2, **settings).fit(lazy, y), method(2, **settings).fit(X, y), 1e-7)
    assert method("auto").fit(lazy, y).n_components_ == method("auto").fit(X, y).n_components_
    with pytest.raises(ValueError, match="on this machine"):
        method(2, folds=3).fit(lazy, y)
