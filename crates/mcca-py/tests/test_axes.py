"""Names of modes and places, a standardised mode, and results as tables."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import assert_same_model
from sklearn import decomposition

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning, load

METHODS = [MCCA, MPCA, CCA, PCA]
CHANNELS, TIMES = list("abcdefg"), [0, 0.5, 1, 1.5, 2]
AXES = [{"name": "channel", "places": CHANNELS}, {"name": "time", "places": TIMES}]

pytestmark = pytest.mark.filterwarnings("error::mcca.MCCAWarning", "error:X (has|does not)")


def field(X):
    return xr.DataArray(X, {"channel": CHANNELS, "time": TIMES}, ("trial", "channel", "time"))


def frames(X):
    index, columns = pd.Index(CHANNELS, name="channel"), pd.Index(TIMES, name="time")
    return [pd.DataFrame(sample, index, columns) for sample in X]


@pytest.mark.parametrize("method", METHODS)
def test_any_order_of_modes_and_places_gives_the_same_cores(method, samples, tmp_path):
    X, y = samples
    method(2).fit(X, y, axes={"channel": CHANNELS, "time": TIMES}).save(tmp_path / "model.npz")
    expected = method(2).fit(X, y).transform(X)
    turned = field(X).transpose("trial", "time", "channel")[:, ::-1, [3, 1, 0, 2, 6, 5, 4]]
    mixed = [frame.iloc[:: (-1) ** n, :: (-1) ** (n // 2)] for n, frame in enumerate(frames(X))]
    for model in (
        load(tmp_path / "model.npz"),
        method(2).fit(field(X), y),
        method(2).fit(mixed, y),
    ):
        assert model.axes_ == AXES
        for given in (X, turned, turned.chunk(trial=40), list(turned), mixed[1:] + mixed[:1]):
            cores = np.roll(model.transform(given), int(given[0] is mixed[1]), 0)
            np.testing.assert_allclose(cores, expected, atol=1e-10)


def test_other_numbers_go_by_position_and_other_names_are_refused(samples):
    X, y = samples
    model = MPCA(2).fit(field(X))
    with pytest.warns(MCCAWarning, match='places of "time".*by position'):
        later = model.transform(field(X).assign_coords(time=[1, 1.5, 2, 2.5, 3]))
    np.testing.assert_array_equal(later, model.transform(X))
    with pytest.raises(ValueError, match=r'lacks \["a"\]'):
        model.transform(field(X).assign_coords(channel=list("bcdefgh")))
    with pytest.raises(ValueError, match="axes: mode 1 .* has 7 places, and 2 are named"):
        MPCA(2).fit(X, axes={"channel": ["a", "b"], "time": None})
    stamped = [pd.DataFrame(x, range(n, n + 7), list("vwxyz")) for n, x in enumerate(X, 1)]
    assert [axis["places"] for axis in MPCA(2).fit(stamped).axes_] == [None, list("vwxyz")]

    frame = pd.DataFrame(X[:, 0], columns=[0.25, 1, 2, 5, 10])
    model = PCA(2).fit(frame)
    np.testing.assert_array_equal(model.transform(frame.iloc[:, ::-1]), model.transform(X[:, 0]))


def test_batches_in_another_order_are_matched(samples):
    X, y = samples
    later = field(X)[40:, ::-1].transpose("trial", "time", "channel")
    model = MCCA(2).partial_fit(field(X)[:40], y[:40]).partial_fit(later, y[40:])
    assert_same_model(model, MCCA(2).fit(X, y))


@pytest.mark.parametrize("method", METHODS)
def test_a_standardised_mode_is_the_fit_of_scaled_places(method, samples):
    X, y = samples
    X[:, 2] *= 1e4
    with pytest.warns(MCCAWarning, match=r'\(channel\), the place "c".*standardise=1'):
        centred = X - method(2).fit(field(X), y).means_[y]
    scales = np.sqrt((centred**2).mean((0, 2)))
    expected = method(2).fit(X / scales[:, None], y)
    for given, mode in ((field(X), "channel"), (X, 1), (da.from_array(X, 25), 1)):
        model = method(2, standardise=mode).fit(given, y)
        np.testing.assert_allclose(model.scale_, scales)
        np.testing.assert_allclose(model.transform(X), expected.transform(X / scales[:, None]))


def test_tables_are_the_commands(samples, command, tmp_path):
    X, y = samples
    model = MCCA((3, 2)).fit(field(X), y)
    model.save(tmp_path / "model.npz")
    command("export model.npz --out tables")
    tables = {name: pd.DataFrame(table) for name, table in model.tables().items()}
    for name, table in tables.items():
        written = pd.read_csv(tmp_path / f"tables/{name}.csv", dtype={"name": str, "group": str})
        pd.testing.assert_frame_equal(written, table, check_dtype=False)
    loadings = tables["loadings"].query("mode == 1").pivot(index="name", columns="direction")
    np.testing.assert_array_equal(loadings["loading"], model.bases_[0])
    np.testing.assert_array_equal(tables["latent"]["value"][:9], model.latent_[0][0].ravel())
    assert PCA(2).fit(field(X)).tables()["loadings"]["name"][6] == "b / 0.5"


@pytest.mark.parametrize(("method", "rotation"), [(MCCA, "diagonal"), (MPCA, "varimax")])
def test_all_abilities_together_are_the_commands(method, rotation, holed, command, tmp_path):
    X, y = holed
    X = X * 10.0 ** np.arange(7)[:, None]
    np.savez(tmp_path / "x.npz", X=X, y=y)
    for name, places in (("channels", CHANNELS), ("times", TIMES)):
        (tmp_path / name).write_text("\n".join(map(str, places)))
    data = "x.npz --axis channel=channels --axis time=times"
    steps = "--missing fill --standardise-mode channel --ranks auto --folds 3"
    command(f"fit {data} {steps} --rotate {rotation} --method {method.__name__.lower()}")
    command(f"transform model.npz {data} --centring pooled --out scores.csv")

    model = method("auto", missing="fill", standardise="channel", folds=3, rotate=rotation)
    model.fit(field(X), y)
    loaded = load(tmp_path / "model.npz")
    assert loaded.axes_ == AXES and loaded.rotation_ == rotation
    assert loaded.plot().svg == model.plot().svg
    scores = pd.read_csv(tmp_path / "scores.csv").filter(like="core")
    backwards = field(X).isel(channel=slice(None, None, -1))
    for estimator in (model, loaded):
        np.testing.assert_allclose(estimator.transform(backwards), scores, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_residuals_and_variances_add_up(method, samples):
    X, y = samples
    model = method(2).fit(X, y)
    restored = model.inverse_transform(model.transform(X, groups=y), groups=y)
    residuals = model.residuals(X, groups=y)
    np.testing.assert_allclose(residuals, ((X - restored) ** 2).sum((1, 2)))
    assert residuals.sum() / (X**2).sum() == pytest.approx(model.rer_)
    means = 3 if method in (MCCA, CCA) else 1
    total = ((X - model.means_[y]) ** 2).sum() / (90 - means)
    np.testing.assert_allclose(
        model.explained_variance_, total * np.array(model.explained_variance_ratio_)
    )
    assert model.converged_ and list(model.counts_) == [30] * 3


def test_pcas_variances_are_scikit_learns(samples):
    X = samples[0][:, 0]
    theirs = decomposition.PCA(3).fit(X).explained_variance_
    np.testing.assert_allclose(PCA(3).fit(X).explained_variance_, theirs)
