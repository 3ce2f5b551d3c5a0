"""The estimators among scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from conftest import assert_same_model
from sklearn import decomposition, preprocessing
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator, parametrize_with_checks

from mcca import CCA, MCCA, MPCA, PCA, MCCAWarning

METHODS = [MCCA, MPCA, CCA, PCA]
BY_NAME = "scikit-learn takes any class named CCA for canonical correlation, with Y as data"


def expected_failures(estimator):
    checks = ["transformer_general", "transformer_data_not_an_array", "transformer_n_iter"]
    return {f"check_{check}": BY_NAME for check in checks} if type(estimator) is CCA else {}


@pytest.mark.filterwarnings("ignore::mcca.MCCAWarning")
@parametrize_with_checks([method() for method in METHODS], expected_failed_checks=expected_failures)
def test_the_estimator_checks(estimator, check):
    check(estimator)


class CommonComponents(CCA):
    pass


@pytest.mark.filterwarnings("ignore")
def test_cca_passes_every_check_under_another_name():
    results = check_estimator(CommonComponents(), on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []


@pytest.mark.parametrize("method", METHODS)
def test_a_grid_search_in_two_processes(method, samples):
    search = GridSearchCV(method(), {"n_components": [1, 3]}, n_jobs=2, cv=3).fit(*samples)
    assert search.best_params_ == {"n_components": 3} and 0.5 < search.best_score_ < 1
    pipeline = make_pipeline(method(), KNeighborsClassifier(1))
    grid = {f"{method.__name__.lower()}__n_components": [1, 5]}
    X, y = samples
    apart = X + 30 * y[:, None, None]
    assert GridSearchCV(pipeline, grid, n_jobs=2, cv=3).fit(apart, y).best_score_ > 0.99


@pytest.mark.parametrize("method", METHODS)
def test_pickle_clone_and_frames(method, samples):
    X, y = samples
    model = method(2).fit(X, y)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).transform(X), model.transform(X)
    )
    np.testing.assert_array_equal(clone(model).fit_transform(X, y), model.transform(X))
    frame = model.set_output(transform="pandas").transform(X)
    assert list(frame.columns) == list(model.get_feature_names_out())
    assert "not canonical correlation" in method.__doc__.split("\n\n")[0]
    assert "{param" not in method.__doc__ and "n_jobs : int" in method.__doc__


def test_groups_are_routed_past_a_target(samples):
    X, groups = samples
    target = X.sum((1, 2))
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(MCCA(2).set_fit_request(groups=True), Ridge())
        assert_same_model(pipeline.fit(X, target, groups=groups)[0], MCCA(2).fit(X, groups), 0)
        search = GridSearchCV(pipeline, {"mcca__n_components": [1, 2]}, cv=GroupKFold(3))
        assert search.fit(X, target, groups=groups).best_score_ > 0.9
    with pytest.raises(ValueError, match="give the groups as `groups`"):
        MCCA(2).fit(X, target)
    assert len(MPCA(2).fit(X, target).groups_) == 1


def test_groups_that_are_routed_to_transform_centre_the_training_samples_too(samples):
    X, groups = samples
    target = MCCA(2).fit(X, groups).transform(X, groups=groups)[:, 0]
    apart = X + 30 * groups[:, None, None]
    with sklearn.config_context(enable_metadata_routing=True):
        model = MCCA(2).set_fit_request(groups=True).set_transform_request(groups=True)
        pipeline = make_pipeline(model, Ridge()).fit(apart, target, groups=groups)
        assert pipeline.score(apart, target, groups=groups) > 0.999


@pytest.mark.parametrize("shape", [(200, 6), (12, 40)])
def test_pca_is_scikit_learns(shape):
    X = np.random.default_rng(1).normal(size=shape).cumsum(1)
    for size in (3, 0.9):
        ours, theirs = PCA(size).fit(X), decomposition.PCA(size, svd_solver="full").fit(X)
        np.testing.assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)
        np.testing.assert_allclose(ours.components_, theirs.components_, atol=1e-10)
    scaled = make_pipeline(preprocessing.StandardScaler(), decomposition.PCA(3)).fit_transform(X)
    np.testing.assert_allclose(PCA(3, standardise=True).fit_transform(X), scaled, atol=1e-9)


def test_a_frames_names_reach_warnings_and_are_checked():
    frame = pd.DataFrame(np.random.default_rng(2).normal(size=(30, 3)), columns=["a", "b", "c"])
    with pytest.warns(MCCAWarning, match='"b".*standardise=True'):
        model = PCA(2).fit(frame * [1, 1e4, 1])
    with pytest.raises(ValueError, match="same order"):
        model.transform(frame[["c", "b", "a"]])
