"""Dask arrays on a cluster of two processes."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
from conftest import assert_same_model
from distributed import Client, LocalCluster

from mcca import CCA, MCCA, MPCA, PCA

METHODS = [MCCA, MPCA, CCA, PCA]


@pytest.fixture(scope="module", autouse=True)
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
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
def test_long_flattened_samples_are_refused(method):
    with pytest.raises(ValueError, match="too large.*use MPCA or MCCA"):
        method(2).fit(da.ones((1000, 300, 300)))


def test_many_groups_cost_pca_nothing_and_are_too_many_for_cca(tmp_path):
    X = np.random.default_rng(0).normal(size=(700, 640)).cumsum(1)
    y = np.arange(700) % 340
    lazy = da.from_array(X, (350, -1))
    model = PCA(2, standardise=True).fit(lazy, y)
    assert_same_model(model, PCA(2, standardise=True).fit(X, y))
    model.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(np.load(tmp_path / "model.npz")["counts"], np.bincount(y))
    with pytest.raises(ValueError, match="340 groups are too large"):
        CCA(2).fit(lazy, y)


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
