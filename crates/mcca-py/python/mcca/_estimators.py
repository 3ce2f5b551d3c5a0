"""The four methods, and loading any of them."""

from collections.abc import Callable
from numbers import Integral
from os import PathLike
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, validate_data

from . import _native
from ._base import AS_THEY_ARE, Components, Estimator
from ._dask import is_dask, merge_statistics
from ._inputs import Array, Groups, check_lengths, column_names, data, label_array, objects

E = TypeVar("E", bound=type[Estimator])

SHARED_DOCS = {
    "{ranks}": """n_components : tuple of int, int, float or None, default=None
        One rank a mode; one rank for every mode; below 1, the share of each mode's variance to
        keep; or None for full rank.""",
    "{rank}": """n_components : int, float or None, default=None
        The rank; below 1, the share of the variance to keep; or None for full rank, which is at
        most the number of samples.""",
    "{centring}": """centring : {"global", "group"}, default="global"
        Whether the fit subtracts the mean of all samples or each group's own.""",
    "{parameters}": """standardise : bool, default=False
        Give each column of two-dimensional X unit variance about the mean in use.
    tol : float or None, default=None
        The relative change at which sweeps stop: by default 1e-8 for MCCA, and 1e-6 for MPCA and
        CCA. PCA is exact.
    max_iter : int, default=1000
        The most sweeps.
    n_jobs : int or None, default=None
        The threads to use. None is every core, unless ``OMP_NUM_THREADS`` says fewer; for each
        task on a Dask array it is one. Results do not depend on it.
    flatten : bool, default=True
        Whether `transform` gives each core as one row.""",
    "{attributes}": """mean_ : ndarray of shape (P_1, ..., P_M)
        The mean of all samples.
    means_ : ndarray of shape (n_groups, P_1, ..., P_M)
        The mean that each group was centred on.
    scale_ : ndarray of shape (P,) or None
        What each column is divided by, if `standardise` is True.
    groups_ : ndarray of shape (n_groups,)
        The labels, as they came. Those of a loaded model are strings.
    n_iter_ : int
        The number of sweeps, or 1 for an exact fit.
    n_features_in_ : int
        P_1.
    feature_names_in_ : ndarray of shape (P,)
        The columns' names, if X had any.""",
    "{by mode}": """bases_ : list of ndarray of shape (P_k, R_k)
        One orthonormal basis a mode, its directions in falling order.
    n_components_ : tuple of int
        The ranks R_k.
    explained_variance_ratio_ : list of ndarray of shape (R_k,)
        For each mode, each direction's share of the variance about the means in use.""",
    "{flattened}": """components_ : ndarray of shape (R, P)
        The orthonormal directions, for samples flattened in C order to P values.
    bases_ : list of one ndarray of shape (P, R)
        The same as columns.
    n_components_ : int
        The rank R.
    explained_variance_ratio_ : ndarray of shape (R,)
        Each direction's share of the variance about the means in use.""",
}


def documented(estimator: E) -> E:
    """Fill in the parts of a docstring that several methods share."""
    for mark, text in SHARED_DOCS.items():
        # Python 3.13 takes the indent off docstrings.
        indented = text if "\n    Parameters" in (estimator.__doc__ or "") else _dedented(text)
        estimator.__doc__ = (estimator.__doc__ or "").replace(mark, indented)
    return estimator


def _dedented(text: str) -> str:
    return text.replace("\n    ", "\n")


@documented
class MCCA(Estimator):
    """Multilinear common component analysis, not canonical correlation.

    It finds one basis a mode that describes the covariances of several groups of tensors
    (Yoshikawa and Kawano, 2021). Each group is centred on its own mean.

    Parameters
    ----------
    {ranks}
    weights : {"paper", "equal"}, default="paper"
        Whether a group counts as much as its squared covariances, so that those that vary most
        own the fit, or all count alike.
    init : {"qp", "fix", "random"}, default="qp"
        How the groups are weighted for the first bases.
    update : {"sequential", "published", "accelerated"}, default="sequential"
        The rule of the paper's text, that of its authors' code, or the first in fewer sweeps.
    random_state : int, RandomState or None, default=None
        The seed of ``init="random"``.
    {parameters}

    Attributes
    ----------
    {by mode}
    latent_ : list of ndarray of shape (n_groups, R_k, R_k)
        For each mode, the groups' covariances in its basis.
    alpha_ : ndarray of shape (M,)
        For each mode, the start's contraction ratio.
    covariance_error_ : float
        The share of all groups' squared covariances that the bases miss.
    group_covariance_error_ : ndarray of shape (n_groups,)
        The same for each group alone.
    effective_groups_ : float
        How many groups count in the objective.
    {attributes}
    """

    _statistics: _native.Statistics

    _method = "mcca"
    _keeps_modes = True

    def __init__(
        self,
        n_components: Components = None,
        *,
        weights: str = "paper",
        init: str = "qp",
        update: str = "sequential",
        random_state: int | np.random.RandomState | None = None,
        standardise: bool = False,
        tol: float | None = None,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        flatten: bool = True,
    ) -> None:
        self.n_components = n_components
        self.weights = weights
        self.init = init
        self.update = update
        self.random_state = random_state
        self.standardise = standardise
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.flatten = flatten

    def partial_fit(self, X: Any, y: Any = None, *, groups: Any = None) -> Self:
        """Add a batch to the groups' statistics. The bases are found when they are next used.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups : array-like of shape (n_samples,), optional
            As for `fit`. A batch may bring new groups.

        Returns
        -------
        self
        """
        first = not self.__sklearn_is_fitted__()
        labels = y if groups is None else groups
        if is_dask(X):
            X = self._chunks(X, labels, reset=first)
            shape = X.samples.shape[1:]
        else:
            X = validate_data(self, X, reset=first, **AS_THEY_ARE)
            shape = X.shape[1:]
        if not first and "_statistics" not in vars(self):
            raise ValueError(
                "this model was loaded, unpickled or fitted to covariances, and lacks the "
                "statistics to go on from; call partial_fit on all batches of a new one"
            )
        if not first and (labels is None) != (self._groups is None):
            raise ValueError("give labels with every batch, or with none")
        settings = self._settings(shape)
        if isinstance(X, np.ndarray):
            batch, found = data(X, labels, self._threads, self._columns)
            parts = [(_native.Statistics.of(batch, shape), found)]
        else:
            parts = [X.statistics(shape)]
        earlier = [] if first else [(self._statistics, self._groups)]
        self._statistics, self._groups = merge_statistics(earlier + parts, self._threads)
        self._batches = (settings, shape)
        self.__dict__.pop("_fitted", None)
        return self

    def fit_covariances(self, covariances: Any, groups: Any = None) -> Self:
        """Find the basis from one covariance or correlation matrix a group.

        The model has means of zero, so `transform` takes samples as centred already.

        Parameters
        ----------
        covariances : array-like of shape (n_groups, P, P)
            Symmetric and positive semidefinite, within the rounding of their digits. A list of
            data frames gives the model their columns' names.
        groups : array-like of shape (n_groups,), optional
            Their labels. The default counts from 0.

        Returns
        -------
        self
        """
        self._forget()
        columns = column_names(covariances)
        covariances = check_array(covariances, dtype=np.float64, **AS_THEY_ARE)
        if covariances.ndim != 3 or covariances.shape[1] != covariances.shape[2]:
            raise ValueError(f"covariances need shape (n_groups, P, P), not {covariances.shape}")
        labels = np.arange(len(covariances)) if groups is None else label_array(groups)
        check_lengths(len(covariances), len(labels))
        settings = _native.Settings(self._settings(covariances.shape[2:]))
        found = Groups(labels)
        aligned = np.require(covariances, requirements="A")
        self._keep(settings.fit_covariances(aligned, found.names, columns, self._threads), found)
        self.n_features_in_ = covariances.shape[2]
        if columns is not None:
            self.feature_names_in_ = objects(columns)
        return self

    @property
    def latent_(self) -> list[Array]:
        return self._model.latent()

    @property
    def alpha_(self) -> Array:
        return np.array(self._summary["alpha"])

    @property
    def covariance_error_(self) -> float:
        return float(self._summary["covariance_error"])

    @property
    def group_covariance_error_(self) -> Array:
        return np.array(self._stored("group_covariance_error"))

    @property
    def effective_groups_(self) -> float:
        return float(self._stored("effective_groups"))

    def __sklearn_is_fitted__(self) -> bool:
        return super().__sklearn_is_fitted__() or "_batches" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        """The statistics can be far larger than the model, so only batches take them along."""
        state = dict(super().__getstate__())
        if "_batches" not in state:
            state.pop("_statistics", None)
        return state

    @property
    def _model(self) -> _native.Model:
        if "_batches" in vars(self) and "_fitted" not in vars(self):
            parameters, shape = self._batches
            settings = _native.Settings(parameters)
            self._keep(
                settings.fit_statistics(self._statistics, shape, None, self._threads), self._groups
            )
        return super()._model

    def _fit(self, settings: _native.Settings, samples: _native.Data) -> _native.Model:
        model, statistics = settings.fit_and_keep(samples)
        self._keep_statistics(statistics)
        return model

    def _keep_statistics(self, statistics: _native.Statistics) -> None:
        self._statistics = statistics

    def _forget(self) -> None:
        super()._forget()
        for name in ("_statistics", "_batches"):
            self.__dict__.pop(name, None)

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral) and 0 <= self.random_state < 2**64:
            return int(self.random_state)
        random = check_random_state(self.random_state)
        return int(random.randint(2**31)) if self.init == "random" else 0


class Centred(Estimator):
    """A method that may centre on the global mean."""

    def __init__(
        self,
        n_components: Components = None,
        *,
        centring: str = "global",
        standardise: bool = False,
        tol: float | None = None,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        flatten: bool = True,
    ) -> None:
        self.n_components = n_components
        self.centring = centring
        self.standardise = standardise
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.flatten = flatten


class Flattened(Estimator):
    """A method with one basis, for flattened samples."""

    _keeps_modes = False

    @property
    def components_(self) -> Array:
        return self.bases_[0].T


@documented
class MPCA(Centred):
    """Multilinear principal component analysis. CCA beside it is not canonical correlation.

    It finds the one basis a mode that keeps the most variance (Lu, Plataniotis and
    Venetsanopoulos, 2008).

    Parameters
    ----------
    {ranks}
    {centring}
    {parameters}

    Attributes
    ----------
    {by mode}
    {attributes}
    """

    _method = "mpca"
    _keeps_modes = True


@documented
class CCA(Flattened):
    """Common component analysis, not canonical correlation.

    It finds one basis for flattened samples that describes the covariances of several groups
    (Wang, Banerjee and Boley, 2011). Each group is centred on its own mean.

    Parameters
    ----------
    {rank}
    {parameters}

    Attributes
    ----------
    {flattened}
    {attributes}
    """

    _method = "cca"

    def __init__(
        self,
        n_components: Components = None,
        *,
        standardise: bool = False,
        tol: float | None = None,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        flatten: bool = True,
    ) -> None:
        self.n_components = n_components
        self.standardise = standardise
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.flatten = flatten


@documented
class PCA(Flattened, Centred):
    """Principal component analysis. CCA beside it is not canonical correlation.

    It flattens the samples, and finds the one basis that keeps the most variance.

    Parameters
    ----------
    {rank}
    {centring}
    {parameters}

    Attributes
    ----------
    {flattened}
    {attributes}
    """

    _method = "pca"


def load(path: str | PathLike[str]) -> MCCA | MPCA | CCA | PCA:
    """Open a model file that `save` or the ``mcca`` command wrote, in any release.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    MCCA, MPCA, CCA or PCA
        Fitted, with the parameters of its fit.
    """
    model = _native.Model.load(path)
    summary = model.summary()
    kinds: dict[str, Callable[[], MCCA | MPCA | CCA | PCA]]
    kinds = {"mcca": MCCA, "mpca": MPCA, "cca": CCA, "pca": PCA}
    estimator = kinds[summary["method"]]()
    estimator._keep(model, None)
    estimator.n_features_in_ = summary["shape"][0]
    if summary["columns"] is not None and len(summary["shape"]) == 1:
        estimator.feature_names_in_ = objects(summary["columns"])
    known = summary | {
        "n_components": estimator.n_components_,
        "standardise": summary["scales"] is not None,
        "random_state": summary.get("seed"),
    }
    names = [name for name in estimator.get_params() if known.get(name) is not None]
    estimator.set_params(**{name: known[name] for name in names})
    return estimator
