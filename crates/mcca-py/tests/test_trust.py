"""Ranks, folds and rotations, on planted data and against plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits
from tensorly.datasets import load_covid19_serology

from mcca import CCA, MCCA, MPCA, PCA, load


def orthonormal(random, size, rank):
    return np.linalg.qr(random.normal(size=(size, rank)))[0]


def degrees(found, true):
    """From each column of `found` to the nearest of `true`."""
    return np.degrees(np.arccos(np.abs(found.T @ true).max(1).clip(0, 1)))


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_auto_finds_planted_ranks(seed, noise):
    random = np.random.default_rng(seed)
    bases = orthonormal(random, 12, 3), orthonormal(random, 9, 2)
    X = np.einsum("nab,ia,jb->nij", 2 * random.normal(size=(300, 3, 2)), *bases)
    y = np.arange(300) % 3
    X = X + noise * random.normal(size=X.shape) + 5 * y[:, None, None]
    assert MCCA("auto", weights="equal").fit(X, y).n_components_ == (3, 2)
    assert MPCA("auto", centring="group").fit(X, y).n_components_ == (3, 2)
    assert CCA("auto").fit(X, y).n_components_ == 6
    assert PCA("auto").fit(X).n_components_ == 7


def test_the_rank_table_is_what_the_pooled_eigenvectors_keep():
    data = load_covid19_serology()
    X, y = data.tensor, np.array(data.ticks[0])
    table = pd.DataFrame(MCCA().rank_table(X, y))
    assert table[table.auto].iloc[:, :2].to_numpy().tolist() == [[4, 7]]
    cheapest = [table[table.explained_variance >= share].iloc[0] for share in (0.5, 0.8, 0.9)]
    assert [(row.rank_1, row.rank_2) for row in cheapest] == [(1, 1), (2, 5), (4, 6)]
    centred = X - np.array([X[y == label].mean(0) for label in y])
    scatters = (np.einsum(words, centred, centred) for words in ("nij,nkj->ik", "nij,nik->jk"))
    first, second = (np.linalg.eigh(scatter)[1][:, ::-1] for scatter in scatters)
    for row in table.itertuples():
        cores = first[:, : row.rank_1].T @ centred @ second[:, : row.rank_2]
        assert row.explained_variance == pytest.approx((cores**2).sum() / (centred**2).sum())
    assert MPCA((None, 2)).fit(X).n_components_ == (6, 2)


def test_folds_give_the_values_of_an_independent_version(tmp_path):
    X, y = load_digits(return_X_y=True)
    X = X.reshape(-1, 8, 8)
    MCCA(4, weights="equal", folds=5).fit(X, y).save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    assert model.held_out_explained_variance_ == pytest.approx(0.6719, abs=5e-5)
    assert model.group_held_out_[0] == pytest.approx(0.5876, abs=5e-5)
    assert model.group_held_out_own_[0] == pytest.approx(0.6622, abs=5e-5)
    assert model.direction_angle_[0] == pytest.approx([10.07, 10.57, 6.61, 8.12], abs=5e-3)
    assert model.tables()["directions"]["angle"][0] == model.direction_angle_[0][0]
    plain = MCCA(4, weights="equal").fit(X, y)
    np.testing.assert_array_equal(model.bases_[0], plain.bases_[0])
    assert plain.direction_angle_ is None and plain.rotation_ is None


@pytest.mark.parametrize("method", [MCCA, MPCA])
def test_angles_are_within_twice_the_true_error(method):
    random = np.random.default_rng(0)
    bases = orthonormal(random, 10, 3), orthonormal(random, 6, 2)
    told, true = [], []
    for _ in range(40):
        cores = random.normal(size=(120, 3, 2)) * np.outer([4, 2.5, 1.5], [1.5, 1])
        X = np.einsum("nab,ia,jb->nij", cores, *bases) + random.normal(size=(120, 10, 6))
        model = method((3, 2), folds=5).fit(X, np.arange(120) % 3)
        told.append(np.concatenate(model.direction_angle_))
        true.append(np.concatenate(list(map(degrees, model.bases_, bases))))
    ratios = np.sqrt(np.square(told).mean(0) / np.square(true).mean(0))
    assert ratios.min() > 0.5 and ratios.max() < 2


@pytest.mark.parametrize("seed", range(3))
def test_diagonal_recovers_shared_components_of_equal_mean_variance(seed):
    random = np.random.default_rng(seed)
    basis = orthonormal(random, 10, 3)
    y = np.arange(1800) % 3
    spreads = np.array([np.roll([3, 2, 1], g) for g in range(3)])
    X = random.normal(size=(1800, 3)) * spreads[y] @ basis.T + 0.1 * random.normal(size=(1800, 10))
    mixed, turned = (MCCA(3, weights="equal", rotate=way).fit(X, y) for way in (None, "diagonal"))
    found = turned.bases_[0]
    assert degrees(found, basis).max() < 4 < degrees(mixed.bases_[0], basis).max()
    latent = [found.T @ np.cov(X[y == g].T, bias=True) @ found for g in range(3)]
    np.testing.assert_allclose(turned.latent_[0], latent, atol=1e-10)


@pytest.mark.parametrize("method", [MCCA, MPCA, CCA, PCA])
def test_varimax_is_at_its_maximum_and_the_variances_follow(method):
    X, y = load_digits(return_X_y=True)
    plain, turned = (method(5, rotate=way).fit(X, y) for way in ("none", "varimax"))
    found = turned.bases_[0]
    gradient = found.T @ (found**3 - found * (found**2).mean(0))
    np.testing.assert_allclose(gradient, gradient.T, atol=1e-8)
    assert (found**2).var(0).sum() > (plain.bases_[0] ** 2).var(0).sum()
    assert turned.rer_ == pytest.approx(plain.rer_, rel=1e-12)
    variances = (turned.transform(X, groups=y) ** 2).sum(0)
    shares = np.ravel(turned.explained_variance_ratio_)
    kept = turned.total_explained_variance_ratio_
    np.testing.assert_allclose(shares, kept * variances / variances.sum())
    assert (np.diff(shares) <= 0).all() and (found.max(0) > -found.min(0)).all()
