"""What containers declare of their values is heeded, or they are refused."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcca import MCCA, PCA, MCCAWarning

X = np.random.default_rng(0).normal(size=(60, 3))


def test_missing_labels_among_numpys_strings_are_refused():
    if not hasattr(np.dtypes, "StringDType"):
        pytest.skip("this NumPy has no such strings")
    for marker in [np.nan, None, pd.NA]:
        labels = np.array(["x", "y"] * 30, np.dtypes.StringDType(na_object=marker))
        assert list(MCCA(2).fit(X, labels).groups_) == ["x", "y"]
        labels[3] = marker
        with pytest.raises(ValueError, match="missing"):
            MCCA(2).fit(X, labels)


def test_values_of_a_merged_frame_are_refused_and_others_are_not():
    rows = dd.from_pandas(pd.DataFrame(X, columns=list("abc")).assign(id=np.arange(60) % 6), 3)
    groups = dd.from_pandas(pd.DataFrame({"id": range(6), "g": np.arange(6) % 2}), 3)
    merged = rows.merge(groups, on="id", shuffle_method="disk", broadcast=False)
    with pytest.raises(ValueError, match="merged or shuffled"):
        MCCA(2).fit(merged[list("abc")], merged.g.values)
    assert len(MCCA(2).fit(rows[list("abc")], rows.id.values).groups_) == 6


@pytest.mark.parametrize("index", [None, "id"])
def test_the_index_of_a_parquet_file_is_no_column(index, tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    frame = pd.DataFrame(X, pd.Index(np.arange(60) ** 2, name=index), list("abc"))
    frame.to_parquet(tmp_path / "t.parquet")
    model = PCA(2).fit(parquet.read_table(tmp_path / "t.parquet"))
    np.testing.assert_allclose(model.components_, PCA(2).fit(frame).components_)


def test_categories_of_polars_are_labels_in_arrow():
    pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    table = pa.table(pl.DataFrame({"site": pl.Series(["u", "v"] * 30, dtype=pl.Categorical)}))
    assert list(MCCA(2).fit(X, table["site"]).groups_) == ["u", "v"]


@pytest.mark.parametrize("unpacked", [True, False])
@pytest.mark.parametrize("limits", [{"valid_range": np.int16([0, 99])}, {"valid_max": 274.2}])
def test_a_packed_array_loses_what_is_invalid_and_is_saved_unrounded(unpacked, limits, tmp_path):
    stored = np.random.default_rng(0).integers(0, 100, (40, 4)).astype("i2")
    stored[0, :2] = 99, 251
    attributes = {"scale_factor": 0.01, "add_offset": 273.15, **limits}
    xr.DataArray(stored, attrs=attributes).to_netcdf(tmp_path / "t.nc", engine="scipy")
    array = xr.load_dataarray(tmp_path / "t.nc", mask_and_scale=unpacked)
    model = PCA(2, missing="fill").fit(array)
    assert model.missing_share_ == 1 / 160
    filled = model.fill(array)
    filled.to_netcdf(tmp_path / "filled.nc", engine="scipy")
    np.testing.assert_allclose(xr.load_dataarray(tmp_path / "filled.nc"), filled, atol=0.01, rtol=0)


def test_distances_get_a_warning_and_a_gap_in_covariances_a_name():
    with pytest.warns(MCCAWarning, match="distances"):
        PCA(2).fit(np.linalg.norm(X[:, None] - X, axis=2))
    covariance = pd.DataFrame(X * [1, np.nan, 1], columns=list("abc")).cov()
    with pytest.raises(ValueError, match='variable "b"'):
        MCCA(2).fit_covariances([covariance, covariance])
    with pytest.raises(ValueError, match="triangle"):
        MCCA(2).fit_covariances([np.tril(np.cov(X.T))] * 2)


def test_counts_that_are_filled_with_negative_values_get_a_warning():
    random = np.random.default_rng(0)
    counts = np.round(np.exp(2 * random.normal(size=(200, 1)) + random.normal(size=(200, 8))))
    counts[random.random(counts.shape) < 0.1] = np.nan
    with pytest.warns(MCCAWarning, match="negative"):
        PCA(2, missing="fill").fit(counts).fill(counts)
