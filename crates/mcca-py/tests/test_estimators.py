"""Inputs, results, errors and files."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, assert_same_model
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.neighbors import KNeighborsClassifier

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning, datasets, load

METHODS = [MCCA, MPCA, CCA, PCA]
FIXTURES = ROOT / "crates/mcca-cli/tests/fixtures"


def test_cores_and_reconstructions_are_the_products_with_the_bases(samples):
    X, y = samples
    model = MCCA((3, 2), flatten=False).fit(X, y)
    rows, columns = model.bases_
    for groups, means in ((None, X.mean(0)), (y, model.means_[y])):
        cores = model.transform(X, groups=groups)
        np.testing.assert_allclose(cores, rows.T @ (X - means) @ columns, atol=1e-12)
        restored = model.inverse_transform(cores.reshape(90, 6), groups=groups)
        np.testing.assert_allclose(restored, rows @ cores @ columns.T + means, atol=1e-12)
    kept = (model.transform(X) ** 2).sum() / ((X - X.mean(0)) ** 2).sum()
    assert model.score(X) == pytest.approx(kept, abs=1e-12)
    assert [latent.shape for latent in model.latent_] == [(3, 3, 3), (3, 2, 2)]


@pytest.mark.parametrize("method", METHODS)
def test_any_type_and_layout_gives_the_same_model_and_stays_unchanged(method, samples, tmp_path):
    X, y = (samples[0] * 4 + 64).clip(0, 127).round(), samples[1]
    expected = method(2).fit(X, y)
    np.save(tmp_path / "x.npy", X)
    packed = np.zeros(X.shape, [("pad", "u1"), ("x", "f8")])
    packed["x"] = X
    types = "i2 u2 i4 u4 i8 u8 f2 f4 >f4 longdouble object".split()
    for form in [
        *(X.astype(dtype) for dtype in types),
        np.asfortranarray(X),
        X[::-1, :, ::-1].copy()[::-1, :, ::-1],
        np.repeat(X, 2, 1)[:, ::2],
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        packed["x"],
        X.tolist(),
    ]:
        assert_same_model(method(2).fit(form, y), expected, 0)
        np.testing.assert_array_equal(form, X)
    as_pillow_has_it = np.where(X > 64, 255, 0).astype("u1").view(bool)
    # Bytes are summed exactly, and so differ from floats by the floats' rounding.
    for form in (X.astype("u1"), X.astype("i1"), X > 64, as_pillow_has_it):
        assert_same_model(method(2).fit(form, y), method(2).fit(1.0 * form, y), 1e-12)


@pytest.mark.parametrize(
    "labels",
    [
        np.array([-3, 7, 2**40]),
        np.array([0.5, 2.0, 1e30]),
        np.array(["b", "ä", "a/1"]),
        np.array([b"x", b"y", b"\xff"]),
        np.array(["2020-01-01", "2021-01-01", "2019-06-01"], "datetime64[ns]"),
        [1, "one", (1, 2)],
        [2**63 + 1, 2**63 + 2, 5],
        [("a", 1), ("a", 2), ("b", 1)],
        pd.Categorical(["u", "v", "w"]),
    ],
)
def test_labels_come_back_as_they_came(labels, samples):
    X, y = samples
    given = [labels[g] for g in y] if isinstance(labels, list) else labels[y]
    model = MCCA(2, init="fix").fit(X, given)
    assert set(model.groups_) == set(labels)
    assert model.groups_.dtype == getattr(
        np.asarray(given) if hasattr(given, "dtype") else 0, "dtype", object
    )
    expected = MCCA(2, init="fix").fit(X, y).transform(X, groups=y)
    np.testing.assert_allclose(model.transform(X, groups=given), expected, atol=1e-9)


@pytest.mark.parametrize("method", [MCCA, MPCA])
@pytest.mark.filterwarnings("ignore:the start was replaced")
def test_python_makes_no_copy_of_the_samples(method):
    X = np.random.default_rng(0).integers(0, 255, (4000, 30, 30), "u1")
    tracemalloc.start()
    method(3, tol=1).fit(X, np.arange(4000) % 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4


def test_batches_and_covariances_give_the_whole_fit(samples):
    X, y = samples
    model = MCCA(2)
    for batch in (slice(2, 3), slice(0, 2), slice(3, 50), slice(50, None)):
        model.partial_fit(X[batch], y[batch])
    assert_same_model(model, MCCA(2).fit(X, y))
    assert_same_model(MCCA(2).fit(X[:40], y[:40]).partial_fit(X[40:], y[40:]), model)

    rows = X.reshape(90, -1)[:, :6]
    covariances = [np.cov(rows[y == g].T, bias=True) for g in range(3)]
    given = MCCA(2).fit_covariances(covariances, ["c", "a", "b"])
    np.testing.assert_allclose(given.bases_[0], MCCA(2).fit(rows, y).bases_[0], atol=1e-9)
    assert list(given.groups_) == ["c", "a", "b"]
    with pytest.raises(ValueError, match="lacks the statistics"):
        given.partial_fit(rows, y)


def test_errors_and_warnings_are_in_pythons_terms(samples):
    X, y = samples
    spoilt = X.copy()
    spoilt[41, 2, 2] = np.inf
    for model, arguments, words in [
        (MCCA(2), (spoilt, y), r"X\[41\] holds NaN or infinity"),
        (MCCA((8, 2)), (X, y), "n_components: .*from 1 to 7"),
        (MCCA(-1), (X, y), "n_components must be"),
        (MCCA(1.5), (X, y), "n_components: the share"),
        (MCCA("two"), (X, y), "n_components must be"),
        (MCCA(weights="loud"), (X, y), "weights must be one of"),
        (MPCA(tol=-1), (X, y), "tol: "),
        (PCA(max_iter=0), (X, y), "max_iter must be"),
        (CCA(n_jobs=0), (X, y), "n_jobs"),
        (MCCA(2), (X, y[1:]), "89 labels"),
        (MCCA(2), (X, np.where(y, y, np.nan)), "missing"),
        (MCCA(2), (X, [None, "a", "b"] * 30), "missing"),
        (MCCA(2, standardise="no"), (X, y), "standardise must be True or False"),
        (MCCA(2), (X * 1j, y), "Complex"),
        (MCCA(2), (X * 0, y), "no variance"),
        (MCCA(2), (X[:, :, :0], y), "none of them empty"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.fit(*arguments)
        with pytest.raises(NotFittedError):
            model.transform(X)
    with pytest.raises(ValueError, match="the model's are 7x5"):
        MCCA(2).fit(X, y).transform(X[:, :, :4])
    with pytest.raises(FileNotFoundError):
        load("nowhere.npz")
    with pytest.warns(ConvergenceWarning, match='update="accelerated".*max_iter'):
        MCCA(2, max_iter=1).fit(X, y)
    with pytest.warns(MCCAWarning, match='group "2".*weights="equal"'):
        MCCA(2).fit(X * (1 + 3 * (y == 2))[:, None, None], y)


@pytest.mark.parametrize("method", METHODS)
def test_files_go_to_and_from_the_command(method, samples, command, tmp_path):
    X, y = samples
    np.savez(tmp_path / "x.npz", X=X, y=y)
    model = method(0.8).fit(X, y)
    model.save(tmp_path / "ours.npz")
    fitted = command(f"fit x.npz --variance 0.8 --method {method.__name__.lower()} --json")
    assert json.loads(command("inspect ours.npz --json")) == json.loads(fitted)
    loaded = load(tmp_path / "model.npz")
    assert type(loaded) is method and loaded.n_components == model.n_components_
    np.testing.assert_array_equal(loaded.transform(X, groups=y), model.transform(X, groups=y))
    command("plot model.npz --out model.svg")
    assert model.plot(tmp_path / "ours.svg")._repr_svg_() == (tmp_path / "model.svg").read_text()
    assert (tmp_path / "ours.svg").read_bytes() == (tmp_path / "model.svg").read_bytes()


def test_a_model_of_format_1_opens():
    model = load(FIXTURES / "model_v1.npz")
    with np.load(FIXTURES / "model_v1.npz") as file:
        np.testing.assert_array_equal(model.bases_[0], file["basis_1"])
    assert list(model.groups_) == ["a", "ß"] and model.n_components_ == (2, 1)
    assert not hasattr(model, "explained_variance_ratio_") and "<svg" in model.plot().svg


def test_pooled_cores_recognise_faces():
    X, y = datasets.load_orl()
    train = np.arange(400) % 10 < 5
    model = MCCA(10).fit(X[train], y[train])
    neighbour = KNeighborsClassifier(1).fit(model.transform(X[train]), y[train])
    assert neighbour.score(model.transform(X[~train]), y[~train]) == 0.905
    assert datasets.load_mnist()[0].shape == (1000, 28, 28)
    assert datasets.load_photos()[0].shape == (98, 41, 30, 3)


def test_batches_match_equal_labels_or_refuse_them(samples):
    X, y = samples
    dates = pd.Series(pd.to_datetime(["2020-01-01", "2021-01-01", "2022-01-01"])[y])
    model = MCCA(2).fit(X, dates)
    expected = model.transform(X, groups=dates)
    np.testing.assert_array_equal(model.transform(X, groups=dates.tolist()), expected)
    for first, second in [(y > 0, (y > 0) * 1), (y, y.astype(str))]:
        model = MCCA(2).partial_fit(X, first)
        with pytest.raises(ValueError, match="labels of one type"):
            model.partial_fit(X, second)
        assert len(model.groups_) == len(model.means_) == len(set(first))


def test_covariances_in_data_frames_keep_their_names(samples):
    X, y = samples
    frame = pd.DataFrame(X[:, 0], columns=list("abcde"))
    covariances = [frame[y == g].cov() for g in range(3)]
    assert list(MCCA(2).fit_covariances(covariances).feature_names_in_) == list("abcde")
    with pytest.raises(ValueError, match="same columns"):
        MCCA(2).fit_covariances([covariances[0], covariances[1].iloc[::-1, ::-1]])
    with pytest.warns(MCCAWarning, match="fit_covariances"):
        MCCA(2, weights="equal").fit(np.vstack(covariances), np.repeat([0, 1, 2], 5))


def test_a_target_with_ties_is_not_taken_for_groups_in_silence(samples):
    X, _ = samples
    target = np.arange(90).clip(max=80)
    with pytest.warns(MCCAWarning, match="80 of the 81 groups have a single sample") as caught:
        MCCA(2).fit_transform(X, target)
    assert caught[0].filename == __file__
    for unused in ([None, "a", "b"] * 30, np.ones((90, 2, 2)), X[:, 0]):
        assert len(PCA(2).fit(X, unused).groups_) == 1
