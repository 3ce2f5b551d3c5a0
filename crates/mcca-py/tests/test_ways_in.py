"""Samples, labels and coordinates meet the same rules, whatever container they come in."""

import pickle
import re

import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
import xarray as xr
import zarr
from numpy.testing import assert_allclose

from mcca import MCCA, MPCA, PCA, MCCAWarning, load

X = np.random.default_rng(0).normal(size=(60, 6, 5)).cumsum(1)
Y = np.arange(60) % 3
WORDS = [None, *"abc" * 19, "a", "b"]
CATEGORIES = pa.array(WORDS).dictionary_encode()


def in_zarr(values, attributes):
    store = zarr.array(values)
    store.attrs.update(attributes)
    return store


@pytest.mark.parametrize(
    "places",
    [
        pd.Index((40 + 0.1 * np.arange(6)).astype("float32")),
        pd.date_range("2020", periods=6),
        pd.to_timedelta(np.arange(6), "ms"),
        pd.Index(["1", "2", "3", "04", "5", "6"]),
        pd.interval_range(0, 6),
    ],
)
def test_coordinates_come_back_as_they_were_given(places):
    others = {"height": (("lat", "lon"), X[0], {"units": "m"}), "level": 500, "day": ("time", Y)}
    field = xr.DataArray(X, {"lat": places, **others}, ("time", "lat", "lon"))
    field.lat.attrs["axis"] = "Y"
    expected = field.isel(time=0, drop=True).coords.to_dataset()
    for model in PCA(2).fit(field), MCCA(2).partial_fit(field, Y):
        found = pickle.loads(pickle.dumps(model)).to_xarray()["mean"]
        xr.testing.assert_identical(found.coords.to_dataset(), expected)
        assert found.lat.dtype == field.lat.dtype
    stated = PCA(2).fit(X, axes={"lat": field.lat, "lon": None}).to_xarray()
    assert stated.indexes["lat"].equals(places)


def test_levels_of_places_are_kept_and_those_of_groups_become_text():
    field = xr.DataArray(X, {"lat": range(6), "lon": range(5)}, ("time", "lat", "lon"))
    stacked = MCCA(2).fit(field.stack(cell=("lat", "lon")), pd.DataFrame({"a": Y, "b": "x"}))
    found = stacked.to_xarray()
    assert_allclose(found["mean"].unstack("cell"), X.mean(0))
    assert found.group.values.tolist() == ["(0, 'x')", "(1, 'x')", "(2, 'x')"]


@pytest.mark.parametrize("argument", ["groups", "subjects"])
@pytest.mark.parametrize(
    "labels",
    [
        CATEGORIES,
        pa.chunked_array([CATEGORIES]),
        pa.table({"g": CATEGORIES}),
        pa.record_batch({"g": CATEGORIES, "h": Y}),
        pl.Series(WORDS, dtype=pl.Categorical),
        [[word or np.nan, "x"] for word in WORDS],
        xr.DataArray(Y, attrs={"_FillValue": 2}),
        in_zarr(Y, {"_FillValue": 2}),
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_a_missing_label_joins_no_group(labels, argument):
    with pytest.raises(ValueError, match="label is NaN, masked or missing"):
        MCCA(2).fit(X, **{argument: labels})


def test_packed_values_are_unpacked_once(tmp_path):
    stored = (100 * X).astype("i2")
    stored[:, 0, 0] = -32767
    attributes = {"scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32767}
    expected = 0.01 * stored.mean(0) + 280
    expected[0, 0] = 0
    undecoded = xr.DataArray(stored, attrs=attributes)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", data=stored).attrs.update(attributes)
        store = in_zarr(stored, attributes)
        for packed in undecoded, undecoded.chunk(20), list(undecoded), file["x"], store:
            assert_allclose(MPCA(2).fit(packed).mean_, expected)
    with pytest.warns(MCCAWarning):
        filled = MPCA(2, missing="fill").fit(undecoded).fill(undecoded)
    assert_allclose(MPCA(2).fit(filled).mean_, expected)


def test_nulls_and_bools_of_any_frame_are_the_same_numbers():
    plain = pd.DataFrame(X[:, 0].round(), columns=list("abcde")).mask(X[:, 1] > 2)
    frame = plain.assign(flag=Y > 0)
    expected = PCA(2, missing="fill").fit(frame.astype(float)).components_
    table = pa.Table.from_pandas(frame)
    coded = table.set_column(0, "a", table["a"].dictionary_encode())
    nullable = frame.convert_dtypes()
    for same in frame, nullable, nullable.to_numpy(), nullable.to_numpy().tolist(), coded:
        assert_allclose(PCA(2, missing="fill").fit(same).components_, expected, atol=1e-12)
    batch = table.to_batches()[0]
    with pytest.raises(ValueError, match="same order"):
        PCA(2, missing="fill").fit(batch).transform(batch.select([5, 4, 3, 2, 1, 0]))


@pytest.mark.parametrize("as_frame", [pd.DataFrame, pa.table, pl.DataFrame])
@pytest.mark.parametrize("cells", [list(pd.date_range("2020", periods=60).date), ["word"] * 60])
def test_a_column_without_numbers_is_refused_by_name(as_frame, cells):
    with pytest.raises(ValueError, match=r"columns \['odd'\]"):
        PCA(1).fit(as_frame({"a": X[:, 0, 0], "odd": cells}))


def test_a_merged_dask_frame_keeps_its_labels_in_a_plot_and_its_index_can_be_labels():
    ids = np.random.default_rng(0).integers(0, 50, 4000)
    rows = pd.DataFrame(np.resize(X, (4000, 2)) + 50 * (ids % 2)[:, None], columns=["a", "b"])
    sites = dd.from_pandas(pd.DataFrame({"id": range(50), "g": np.arange(50) % 2}), 8)
    frame = dd.from_pandas(rows.assign(id=ids), 8).merge(sites, on="id")
    model = PCA(2).fit(frame[["a", "b"]])
    svg = model.plot(X=frame[["a", "b"]], groups=frame.g, part="scores").svg
    ellipses = re.findall(r'<polyline[^>]*points="((?:\d+,\d+ ){30,})', svg)
    first, second = ([int(at) for at in re.findall(r"(\d+),", points)] for points in ellipses)
    assert max(first) < min(second) or max(second) < min(first)

    indexed = dd.from_pandas(pd.DataFrame(X[:, 0], np.sort(Y)), 3)
    assert MCCA(2).fit(indexed, indexed.index).counts_.tolist() == [20, 20, 20]


def test_rare_indexes_are_read():
    grid = {"lat": (("y", "x"), X[0]), "lon": (("y", "x"), X[1])}
    field = xr.DataArray(X, grid, ("time", "y", "x"))
    if hasattr(getattr(xr, "indexes", None), "NDPointIndex"):
        field = field.set_xindex(("lat", "lon"), xr.indexes.NDPointIndex)
    assert_allclose(MPCA(2).fit(field).to_xarray().lat, X[0])
    frame = pd.DataFrame(X[:, :, 0], columns=pd.MultiIndex.from_product([["u", "v"], list("abc")]))
    assert MCCA(2).fit_covariances(frame.groupby(Y).cov()).groups_.tolist() == [0, 1, 2]


def test_what_cannot_be_done_is_told_with_a_way_out():
    with pytest.raises(ValueError, match=r"have \[\(6, 4\), \(6, 5\)\].*subjects"):
        MCCA(2).fit([X[0, :, :4], X[1]])
    with sklearn.config_context(enable_metadata_routing=True):
        model = MCCA(2).set_transform_request(groups=True).fit(X, Y)
        with pytest.warns(MCCAWarning, match="set_inverse_transform_request"):
            model.inverse_transform(model.transform(X, groups=Y))


@pytest.mark.parametrize("name", ["fill_directions_1", "fill_constant"])
def test_a_damaged_filler_is_refused(name, tmp_path):
    X = np.random.default_rng(0).standard_normal((300, 4)).cumsum(1)
    X[::7, 1] = np.nan
    PCA(2, missing="fill").fit(X).save(tmp_path / "model.npz")
    arrays = dict(np.load(tmp_path / "model.npz"))
    np.savez(tmp_path / "damaged.npz", **arrays | {name: arrays[name] + 0.5})
    with pytest.raises(ValueError, match="orthonormal|neither 0 nor 1"):
        load(tmp_path / "damaged.npz")
