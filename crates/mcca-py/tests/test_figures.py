"""Figures of the samples, single parts of the sheet, and results as xarray."""

import base64
import io
import re

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from PIL import Image

from mcca import MCCA, PCA


def test_scores_name_their_shares_and_stay_small_for_many_samples():
    X = np.random.default_rng(0).normal(size=(100_000, 4)) * [4, 2, 1, 1]
    model = PCA(3).fit(X)
    groups = np.arange(len(X)) % 500
    svg = model.plot(X=X, groups=groups, part="scores").svg
    for r, share in enumerate(model.explained_variance_ratio_[:2], 1):
        assert f"direction {r}: {share:.1%} of the total variance" in svg
    assert len(svg) < 300_000 and "of the 100000 samples" in svg and "other groups" in svg
    assert model.plot(X=da.from_array(X, (30_000, 4)), groups=groups, part="scores").svg == svg
    assert "A line comes from" in PCA(1).fit(X[:50]).plot(X=X[:50], groups=groups[:50] % 2).svg


def test_an_ellipse_holds_95_percent_of_normal_scores():
    X = np.random.default_rng(0).normal(size=(1400, 2)) @ [[2, 1], [0, 1]]
    X[700:] = X[700:, ::-1] * [1, -1]
    svg = PCA(2).fit(X).plot(X=X, groups=np.arange(1400) // 700, part="scores").svg
    dots = re.findall(r'<circle cx="(\d+)" cy="(\d+)" r="6"[^>]*fill="#0072B2"', svg)
    (corners,) = re.findall(r'<polyline[^>]*stroke="#0072B2"[^>]*points="([^"]*)"', svg)
    outline = np.array([pair.split(",") for pair in corners.split()], float)[:-1]
    centred = np.array(dots, float) - outline.mean(0)
    # Evenly spaced corners of an ellipse have half of the covariance that defines it.
    inverse = np.linalg.inv(2 * np.cov(outline.T, bias=True))
    inside = np.einsum("ni,ij,nj->n", centred, inverse, centred) < 1
    assert len(dots) == 700 and inside.mean() == pytest.approx(0.95, abs=0.02)


def test_each_part_stands_alone_or_says_what_it_needs(samples):
    X, y = samples
    model = MCCA(2, weights="equal", resamples=10, folds=3).fit(X, y)
    for part, words in [
        ("groups", "95% intervals"),
        ("errors", "sharing cost"),
        ("components", "A band"),
    ]:
        svg = model.plot(part=part).svg
        assert words in svg and "Variance by direction" not in svg
    for part, words in [
        ("scores", "give some"),
        ("groups", "resamples"),
        ("errors", "folds"),
        ("x", "part must"),
    ]:
        with pytest.raises(ValueError, match=words):
            PCA(2).fit(X).plot(part=part)


def test_maps_have_north_up_and_blank_land_also_as_xarray():
    latitudes, longitudes = np.array([60.0, 40, 20, 0]), np.arange(8) * 20.0
    values = np.random.default_rng(0).normal(size=(50, 4, 8))
    values[:, 0, 0] = np.nan
    field = xr.DataArray(values, {"lat": latitudes, "lon": longitudes}, ("time", "lat", "lon"))
    for X in (field, field[:, ::-1].transpose("time", "lon", "lat")):
        model = PCA(2, resamples=4).fit(X)
        svg = model.plot(part="components").svg
        size, data = re.search(
            r'<image[^>]*(width="\d+" height="\d+")[^>]*base64,([^"]*)', svg
        ).groups()
        width, height = map(int, re.findall(r"\d+", size))
        opacity = np.asarray(Image.open(io.BytesIO(base64.b64decode(data))))[..., 3]
        assert width == pytest.approx(2 * height, abs=2) and " / " not in svg
        assert opacity[0, 0] == 0 and np.mean(opacity == 0) == 1 / 32

        results = model.to_xarray()
        assert results.loading_1.dims == results.loading_se_1.dims == ("direction_1", *X.dims[1:])
        assert results.loading_1.sel(lat=60, lon=0).isnull().all()
        scores = xr.dot((X - results["mean"]).fillna(0), results.loading_1.fillna(0))
        np.testing.assert_allclose(scores, model.transform(X))
    by_mode = MCCA(2).fit(field, np.arange(50) % 2).to_xarray()
    assert by_mode.loading_2.dims == ("direction_2", "lon")
    assert by_mode.group_variance_1.dims == ("group", "direction_1")
