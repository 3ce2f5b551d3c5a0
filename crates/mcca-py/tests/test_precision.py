"""Cores and reconstructions in both precisions, from arrays in any order."""

import pickle

import dask.array as da
import numpy as np
import pytest

import mcca
from mcca import CCA, MCCA, MPCA, PCA


@pytest.mark.parametrize("method", [MCCA, MPCA, CCA, PCA])
@pytest.mark.parametrize("order", ["C", "F"])
def test_single_precision_gives_the_same_values_as_float32(samples, method, order):
    X, y = samples
    X = np.asarray(X + 1e4, "f4", order)
    double, single = (method(3, precision=name).fit(X, y) for name in ("double", "single"))
    for groups in None, y:
        cores = [model.transform(X, groups=groups) for model in (double, single)]
        assert [each.dtype for each in cores] == ["f8", "f4"]
        np.testing.assert_allclose(cores[1], cores[0], rtol=0, atol=1e-3)
        restored = [model.inverse_transform(cores[1], groups=groups) for model in (double, single)]
        assert [each.dtype for each in restored] == ["f8", "f4"]
        np.testing.assert_allclose(restored[1], restored[0], rtol=2e-7)


def test_the_precision_survives_a_file_and_a_pickle_and_reaches_dask(samples, tmp_path):
    X, y = samples
    model = MCCA(2, precision="single").fit(X, y)
    model.save(tmp_path / "model.npz")
    for again in mcca.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model)):
        assert again.precision == "single"
        np.testing.assert_array_equal(again.transform(X), model.transform(X), strict=True)
    lazy = model.transform(da.from_array(X, chunks=(40, 7, 5)))
    assert lazy.dtype == lazy.compute(scheduler="sync").dtype == "f4"


def test_an_unknown_precision_is_refused(samples):
    with pytest.raises(ValueError, match="precision.*double.*single"):
        MCCA(2, precision="half").fit(*samples)
