"""Every kind of container is read rightly, or refused by name."""

from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
import zarr
from conftest import assert_same_model

from mcca import MCCA, MPCA, PCA, MCCAWarning, load

pytestmark = pytest.mark.filterwarnings("error::mcca.MCCAWarning")
NAMES = list("abcde")


@pytest.fixture
def maps(samples):
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(7)[0]))
    days = pd.date_range("2000", periods=90)
    return xr.DataArray(samples[0], {"time": days, "lat": latitudes, "lon": np.arange(5) * 72.0})


@pytest.mark.parametrize(
    "as_frame",
    [
        pd.DataFrame.convert_dtypes,
        pl.from_pandas,
        pa.Table.from_pandas,
        lambda frame: dd.from_pandas(frame.convert_dtypes(), 3),
    ],
)
def test_frames_of_every_library_give_their_names_and_nulls(as_frame, holed):
    X, y = holed
    table = pd.DataFrame(X[:, 0], columns=NAMES)
    model = MCCA(2, missing="fill").fit(as_frame(table), y)
    assert_same_model(model, MCCA(2, missing="fill").fit(X[:, 0], y))
    assert model.axes_[0]["places"] == NAMES
    with pytest.raises(ValueError, match="same order"):
        model.transform(as_frame(table[NAMES[::-1]]))


def test_what_is_not_recognised_is_refused_by_its_name(maps):
    table = pd.DataFrame(maps.values[:, 0], columns=NAMES)
    for X, words in [
        (maps.to_dataset(name="v"), "xarray.Dataset"),
        (pl.from_pandas(table).lazy(), "polars.LazyFrame.*collect"),
        (dict(table), "a dict"),
        (table.assign(day=maps.time.values), r"columns \['day'\]"),
    ]:
        with pytest.raises(ValueError, match=words):
            PCA(2).fit(X)


def test_lists_keep_the_nulls_and_masks_of_their_samples(holed):
    X, _ = holed
    expected = MPCA(2, missing="fill").fit(X)
    nullable = [pd.DataFrame(sample, columns=NAMES).convert_dtypes() for sample in X]
    rows_masked = [list(np.ma.masked_equal(np.nan_to_num(sample, nan=9), 9)) for sample in X]
    for samples in (nullable, rows_masked):
        assert_same_model(MPCA(2, missing="fill").fit(samples), expected)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("stored", ["i2", "f4"])
def test_a_declared_fill_value_is_missing(stored, maps, tmp_path):
    maps = maps.round().rename("v")
    maps[3, 2, 2] = np.nan
    maps.to_zarr(tmp_path / "x.zarr", encoding={"v": {"dtype": stored, "_FillValue": -32768}})
    file = h5py.File(tmp_path / "x.h5", "w")
    file["v"] = maps.fillna(-32768).values.astype(stored)
    file["v"].attrs["missing_value"] = [-32768]
    undecoded = [
        xr.open_zarr(tmp_path / "x.zarr", chunks=way, mask_and_scale=False).v for way in (None, {})
    ]
    for X in (zarr.open(str(tmp_path / "x.zarr/v")), file["v"], *undecoded):
        assert MPCA(2, missing="fill").fit(X).missing_share_ == 1 / maps.size


def test_coordinates_match_in_every_form(maps):
    model = PCA(3).fit(maps.assign_attrs(columns=5))
    cores = model.transform(maps)
    stacked = maps.stack(cell=("lon", "lat"))
    for X in (stacked, stacked.to_pandas(), maps.assign_coords(lat=maps.lat.astype("f4"))[:, ::-1]):
        np.testing.assert_allclose(model.transform(X), cores)
    filler = PCA(3, missing="fill").fit(maps)
    xr.testing.assert_identical(filler.fill(stacked), stacked)

    stations = xr.DataArray(
        maps.values[:, 0], {"name": ("station", list("daebc"))}, ("day", "station")
    )
    model = PCA(2).fit(stations)
    np.testing.assert_allclose(model.transform(stations.sortby("name")), model.transform(stations))
    with pytest.warns(MCCAWarning, match=r"X.transpose\('time', ...\)"):
        PCA(3).fit(maps.transpose("lat", "lon", "time"))


def test_labels_whose_index_differs_get_a_warning(samples):
    X, y = samples
    labels = pd.Series(y, [f"s{n}" for n in range(90)])
    table = pd.DataFrame(X[:, 0], labels.index)
    for sound in (labels, labels.reset_index(drop=True)):
        MCCA(2).fit(table, sound)
    with pytest.warns(MCCAWarning, match="X and its groups have different indexes"):
        MCCA(2).fit(table, labels.sort_index())
    with pytest.warns(MCCAWarning, match="X and its subjects have different indexes"):
        MCCA(2).fit(X=pd.DataFrame(X[:, 0]), y=y, subjects=pd.Series(y)[::-1])


def test_named_places_match_before_and_after_loading(samples, tmp_path):
    table = pd.DataFrame(samples[0][:, 0], columns=NAMES)
    model = PCA(2).fit(table.values, axes={"variable": NAMES})
    model.save(tmp_path / "model.npz")
    for fitted in (model, load(tmp_path / "model.npz")):
        np.testing.assert_allclose(
            fitted.transform(table[NAMES[::-1]]), model.transform(table.values)
        )


def test_a_merged_dask_frame_keeps_each_row_with_its_label():
    random = np.random.default_rng(0)
    ids = random.integers(0, 50, 5000)
    rows = pd.DataFrame(random.normal(size=(5000, 5)) + 10 * (ids % 2)[:, None], columns=NAMES)
    sites = pd.DataFrame({"id": range(50), "site": np.arange(50) % 2})
    merged = dd.from_pandas(rows.assign(id=ids), 8).merge(dd.from_pandas(sites, 8), on="id")
    assert_same_model(MCCA(2).fit(merged[NAMES], merged["site"]), MCCA(2).fit(rows, ids % 2), 1e-7)


def test_labels_on_dask_mean_what_they_do_in_memory():
    first = np.arange(4000) // 1000 % 2
    second = np.where(np.arange(4000) // 100 == 5, 1, first)
    rows = np.random.default_rng(0).normal(size=(4000, 6)) + 10 * first[:, None]
    lazy = da.from_array(rows, (2000, 6))
    model = MCCA(2).fit(rows, first)
    changes = [
        model.residuals(X, groups=second) - model.residuals(X, groups=first) for X in (lazy, rows)
    ]
    np.testing.assert_allclose(*changes, atol=1e-9)
    assert len(PCA(2).fit(lazy, lazy[:, 0]).groups_) == 1
    with pytest.raises(ValueError, match="labels of one type"):
        MCCA(2).fit(lazy, np.array([1] * 2000 + ["1"] * 2000, object))


def test_threads_may_share_an_estimator_after_partial_fit():
    X = np.random.default_rng(0).normal(size=(30, 100, 100))
    model = MCCA(5).partial_fit(X, 2 - np.arange(30) % 3)
    with ThreadPoolExecutor(2) as pool:
        first, *others = pool.map(model.transform, [X[:2]] * 4)
    np.testing.assert_array_equal(others, [first] * 3)
