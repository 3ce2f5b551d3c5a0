"""What the figures draw, and where."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from mcca import MCCA, MPCA, PCA, load

SVG = "{http://www.w3.org/2000/svg}"


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def elements(sheet, tag):
    return list(ElementTree.fromstring(sheet.svg).iter(SVG + tag))


def texts(sheet):
    return [text.text.strip() for text in elements(sheet, "text")]


def pictures(sheet):
    links = (image.get("{http://www.w3.org/1999/xlink}href") for image in elements(sheet, "image"))
    files = (io.BytesIO(base64.b64decode(link.split(",")[1])) for link in links)
    return [np.asarray(Image.open(file)) for file in files]


def field(values, **coordinates):
    return xr.DataArray(values, coordinates, ("time", *coordinates))


def mixtures():
    """Two substances, so that the cores 1,1 and 2,2 hold nearly all of the variance."""
    rows, columns = (np.linalg.qr(normal(size, 2))[0] for size in (8, 9))
    values = np.einsum("nr,ir,jr->nij", normal(200, 2) * [3, 2], rows, columns)
    return field(values + 0.01 * normal(200, 8, 9), em=range(8), ex=range(9))


def test_the_leading_entries_are_those_with_the_most_variance_or_those_that_are_chosen(tmp_path):
    X = mixtures()
    model = MPCA(2).fit(X)
    model.save(tmp_path / "model.npz")
    shares = model.transform(X).var(0) / X.values.var(0).sum()
    np.testing.assert_allclose(np.load(tmp_path / "model.npz")["core_variance"].ravel(), shares)

    def entries(model, part, **options):
        found = texts(model.plot(X=X, part=part, bare=True, **options))
        return [text.split(" of the")[0] for text in found if text.startswith("core")]

    largest = [f"core 1, 1: {shares[0]:.1%}", f"core 2, 2: {shares[3]:.1%}"]
    assert entries(model, "scores") == entries(model, "components")[:2] == largest
    chosen = [f"core 1, 2: {shares[1]:.1%}", largest[1]]
    for part in "scores", "components":
        assert entries(model, part, cores=[(1, 2), (2, 2)]) == chosen
    arrays = dict(np.load(tmp_path / "model.npz"))
    del arrays["core_variance"]
    np.savez(tmp_path / "older.npz", **arrays)
    assert entries(load(tmp_path / "older.npz"), "scores") == largest
    for wrong in [(3, 1)], [1], [(1, 1), (1, 1)], [(0, 1)]:
        with pytest.raises(ValueError, match="cores"):
            model.plot(cores=wrong)


def test_the_largest_direction_is_drawn_though_it_is_unstable():
    X = normal(100, 8) * [5, 5, 5, 5, 5, 1, 0.1, 0.1]
    model = PCA(6, resamples=40).fit(X)
    assert model.direction_angle_[0] > 15 > model.direction_angle_[5]
    legend = [text for text in texts(model.plot(part="components")) if text.startswith("dir")]
    assert legend[0] == f"direction 1, {model.explained_variance_ratio_[0]:.1%}, unstable"


def test_each_direction_shows_its_own_largest_loadings():
    names = [f"site{at}" for at in range(100)]
    model = PCA(2).fit(normal(50, 100), axes={"site": names})
    shown = [names.index(text) for text in texts(model.plot(part="components")) if text in names]
    assert shown == np.argsort(-abs(model.components_))[:, :20].ravel().tolist()


@pytest.mark.parametrize(
    ("name", "places", "blank"),
    [
        ("lon", np.r_[280:360:5, 0:41:5], 0),
        ("longitude", np.r_[-180:-140:5, 120:180:5], 0),
        ("x", np.r_[0:10, 30:40], 0.5),
    ],
)
def test_a_map_paints_each_column_on_its_own_cell_only(name, places, blank):
    X = field(normal(30, 1, 4, len(places)), level=[0], y=range(4), **{name: places})
    mean = pictures(PCA(1).fit(X).plot(part="components"))[0]
    assert np.mean(mean[..., 3] == 0) == pytest.approx(blank, abs=0.01)
    _, widths = np.unique(mean[:, mean[0, :, 3] > 0], axis=1, return_counts=True)
    assert len(widths) == len(places) and np.ptp(widths) <= 1


def test_a_curve_stops_at_a_cut_and_fills_its_axis_far_from_zero():
    places = -5.2e6 + np.r_[0:40, 160:200]
    sheet = PCA(1).fit(normal(30, 80), axes={"metres": places}).plot(part="components")
    lines = [re.findall(r"(\d+),", line.get("points")) for line in elements(sheet, "polyline")]
    left, right = sorted(list(map(int, line)) for line in lines if len(line) > 10)
    assert len(left) == len(right) == 40 and right[0] - left[-1] > 1000
    assert {"-5200000", "-5199900"} <= set(texts(sheet))


def test_thinning_keeps_an_outlier_and_a_small_group_on_top():
    X, groups = normal(20_000, 3), np.zeros(20_000, int)
    X[5] += 300
    groups[[7, 9, 12]] = 1
    dots = elements(PCA(2).fit(X).plot(X=X, groups=groups, part="scores", bare=True), "circle")
    dots = [dot for dot in dots if dot.get("r") == "6"]
    assert len(dots) < 2000 and [dot.get("fill") for dot in dots[-4:]].count("#D55E00") == 3
    across = sorted(int(dot.get("cx")) for dot in dots)
    assert across[-1] - across[-2] > 1000


def test_21_groups_each_have_a_look_of_their_own():
    X = normal(220, 3)
    sheet = PCA(2).fit(X).plot(X=X, groups=np.arange(220) % 22, part="scores")
    dots = [*elements(sheet, "circle"), *elements(sheet, "polygon")]
    assert len({(dot.get("fill"), dot.get("points", "").count(",")) for dot in dots}) == 22


@pytest.mark.parametrize("width", [60, 85, 180, 400])
def test_a_figure_for_paper_has_its_width_large_enough_text_and_nothing_beyond_its_edges(width):
    names = [f"Группа {g} of a study with a long name" for g in range(4)]
    groups = np.resize(names, 200)
    named = xr.DataArray(
        normal(200, 40, 5), {"site": [f"s{at}" for at in range(40)]}, ("n", "site", "t")
    )
    for X in mixtures(), named:
        model = MCCA(2, weights="equal", resamples=20, folds=2, permutations=99).fit(X, groups)
        sheet = model.plot(X=X, groups=groups, bare=True, width=width)
        root = ElementTree.fromstring(sheet.svg)
        *_, across, down = map(float, root.get("viewBox").split())
        assert root.get("width") == f"{width}mm"
        for text in elements(sheet, "text"):
            assert float(text.get("font-size")) * width / across * 72 / 25.4 >= 7
            assert 0 < float(text.get("x")) < across and 0 < float(text.get("y")) < down
            assert not text.text.strip().endswith(".")
    with pytest.raises(ValueError, match="millimetres"):
        model.plot(width=float("nan"))
