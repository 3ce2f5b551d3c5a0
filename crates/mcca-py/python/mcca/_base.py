"""What the four estimators share: scikit-learn's conventions around the library's model."""

import math
from numbers import Integral, Real
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _native
from ._dask import Chunks, flattened, is_dask
from ._inputs import Array, Groups, data, names_groups, threads
from ._results import Sheet, warn

Components = tuple[int, ...] | list[int] | int | float | None

# The samples keep their type, and the library finds NaN as it reads them.
AS_THEY_ARE: dict[str, Any] = {"allow_nd": True, "ensure_all_finite": False}

CHOICES = {
    "centring": ("global", "group"),
    "init": ("qp", "fix", "random"),
    "update": ("sequential", "published", "accelerated"),
    "weights": ("paper", "equal"),
}


class Estimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """The verbs of every method."""

    _method: ClassVar[str]
    _keeps_modes: ClassVar[bool]

    n_components: Components
    standardise: bool
    tol: float | None
    max_iter: int
    n_jobs: int | None
    flatten: bool

    def fit(self, X: Any, y: Any = None, *, groups: Any = None) -> Self:
        """Find the bases.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
            The samples, of any real type. They are not changed.
        y : array-like of shape (n_samples,), optional
            Each sample's group, unless `groups` is given. Without either, all are one group.
        groups : array-like of shape (n_samples,), optional
            Each sample's group, if `y` is something else, such as a class to predict.

        Returns
        -------
        self
        """
        self._forget()
        labels = self._labels(y) if groups is None else groups
        if is_dask(X):
            self._fit_chunks(self._chunks(X, labels, reset=True))
            return self
        X = validate_data(self, X, ensure_min_samples=2, **AS_THEY_ARE)
        samples, found = data(X, labels, self._threads, self._columns)
        self._check_groups(found, len(X))
        self._keep(self._fit(_native.Settings(self._settings(X.shape[1:])), samples), found)
        return self

    def transform(self, X: Any, *, groups: Any = None) -> Any:
        """Map samples to their cores.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        groups : array-like of shape (n_samples,), optional
            With these, each sample is centred on the mean that its group was fitted with, as in
            the paper. Without, all are centred on the pooled mean, and so can be compared.

        Returns
        -------
        ndarray of shape (n_samples, R_1 * ... * R_M), or (n_samples, R_1, ..., R_M)
            The latter if `flatten` is False. For a Dask array, it is a lazy one.
        """
        ranks = self._summary["ranks"]
        shape = (math.prod(ranks),) if self.flatten else ranks
        if is_dask(X):
            return self._chunks(X, groups, reset=False).map(self._model, True, shape)
        X = validate_data(self, X, reset=False, **AS_THEY_ARE)
        cores, warnings = self._model.transform(data(X, groups, self._threads)[0])
        warn(warnings)
        return cores.reshape(-1, *shape)

    def fit_transform(self, X: Any, y: Any = None, *, groups: Any = None) -> Any:
        """Fit, and return ``transform(X)``, so that training and test features are comparable.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups : array-like of shape (n_samples,), optional
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_samples, R_1 * ... * R_M)
            The cores about the pooled mean. If `groups` are routed to `transform`, they are
            about each group's own, as those of later samples will be.
        """
        routed = self.get_metadata_routing().transform.requests.get("groups")
        return self.fit(X, y, groups=groups).transform(X, groups=groups if routed else None)

    def inverse_transform(self, X: Any, *, groups: Any = None) -> Any:
        """Map cores back to samples.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, R_1 * ... * R_M) or (n_samples, R_1, ...)
        groups : array-like of shape (n_samples,), optional
            The same as were given to `transform`.

        Returns
        -------
        ndarray of shape (n_samples, P_1, ..., P_M)
            For a Dask array, it is a lazy one.
        """
        if is_dask(X):
            chunks = Chunks(X, groups, self.n_jobs or 1)
            _check_shape("cores", chunks.samples.shape[1:], self._summary["ranks"])
            return chunks.map(self._model, False, self._summary["shape"])
        cores = data(check_array(X, **AS_THEY_ARE), groups, self._threads)[0]
        samples, warnings = self._model.reconstruct(cores)
        warn(warnings)
        return samples

    def score(self, X: Any, y: Any = None) -> float:
        """Return the share of the variance of X about the pooled mean that its cores keep.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y : ignored

        Returns
        -------
        float
            From 0 to 1.
        """
        model = self._model
        if is_dask(X):
            missed, variance = self._chunks(X, None, reset=False).score(model)
        else:
            X = validate_data(self, X, reset=False, **AS_THEY_ARE)
            missed, variance = model.score(data(X, None, self._threads)[0])
        return max(1.0 - float(missed / variance), 0.0) if variance > 0 else 1.0

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file that the ``mcca`` command and `mcca.load` read.

        Parameters
        ----------
        path : path-like
            An ``.npz`` file, which appears whole or not at all.
        """
        self._model.save(path)

    def plot(self, path: str | PathLike[str] | None = None) -> Sheet:
        """Draw the variances, the leading components and, for MCCA, the groups on one sheet.

        Parameters
        ----------
        path : path-like, optional
            An ``.svg`` file to save it to.

        Returns
        -------
        Sheet
            It shows in a notebook, and has a method ``save``.
        """
        sheet = Sheet(self._model.plot())
        if path is not None:
            sheet.save(path)
        return sheet

    @property
    def bases_(self) -> list[Array]:
        return self._model.bases()

    @property
    def mean_(self) -> Array:
        return self._model.mean()

    @property
    def means_(self) -> Array:
        return self._model.means()

    @property
    def scale_(self) -> Array | None:
        scales: Array | None = self._summary["scales"]
        return scales

    @property
    def groups_(self) -> Array:
        names = self._summary["names"]
        return np.array(names) if self._groups is None else self._groups.labels

    @property
    def n_components_(self) -> tuple[int, ...] | int:
        ranks: list[int] = self._summary["ranks"]
        return tuple(ranks) if self._keeps_modes else ranks[0]

    @property
    def n_iter_(self) -> int:
        return max(int(self._summary["iterations"]), 1)

    @property
    def explained_variance_ratio_(self) -> list[Array] | Array:
        shares = [np.array(mode) for mode in self._stored("component_variance")]
        return shares if self._keeps_modes else shares[0]

    def get_metadata_routing(self) -> Any:
        """Return the metadata that this estimator asks for.

        Returns
        -------
        MetadataRequest
            `transform` asks for `groups` only if it was told to, so that asking for them in `fit`
            alone is no conflict.
        """
        routing = super().get_metadata_routing()
        if not routing.transform.requests.get("groups", True):
            routing.transform.add_request(param="groups", alias=UNUSED)
        return routing

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    @property
    def _model(self) -> _native.Model:
        check_is_fitted(self)
        return self._fitted

    @property
    def _summary(self) -> dict[str, Any]:
        return self._model.summary()

    @property
    def _n_features_out(self) -> int:
        return int(math.prod(self._summary["ranks"]))

    @property
    def _threads(self) -> int:
        return threads(None if self.n_jobs is None else _whole("n_jobs", self.n_jobs, -math.inf))

    @property
    def _columns(self) -> list[str] | None:
        return list(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None

    @property
    def _centres_on_groups(self) -> bool:
        return getattr(self, "centring", "group") == "group"

    def _stored(self, key: str) -> Any:
        if (value := self._summary[key]) is None:
            raise AttributeError(f"the file of this model does not hold its {key}; fit it again")
        return value

    def _labels(self, y: Any) -> Any:
        """A regression's target names no groups, and under a global mean none are needed."""
        if y is None or self._centres_on_groups or is_dask(y):
            return y
        return y if names_groups(y) else None

    def _check_groups(self, groups: Groups | None, samples: int) -> None:
        if self._centres_on_groups and groups is not None and len(groups.labels) == samples:
            raise ValueError(
                "every sample is a group of its own, so none varies about its group's mean; "
                "if y is a target to predict, give the groups as `groups`"
            )

    def _chunks(self, X: Any, labels: Any, reset: bool) -> Chunks:
        chunks = Chunks(X, labels, self.n_jobs or 1)
        validate_data(self, chunks.samples, reset=reset, skip_check_array=True)
        if not reset:
            _check_shape("samples", chunks.samples.shape[1:], self._summary["shape"])
        return chunks

    def _fit_chunks(self, chunks: Chunks) -> None:
        shape = chunks.samples.shape[1:]
        settings = _native.Settings(self._settings(shape))
        found, counts = chunks.census()
        self._check_groups(found, len(chunks.samples))
        # Under a global mean, one covariance serves all groups.
        pooled = found is not None and not self._centres_on_groups
        fitted = Chunks(chunks.samples, None, chunks.threads) if pooled else chunks
        read_as = shape if self._keeps_modes else flattened(shape, 1 if pooled else len(counts))
        statistics, _ = fitted.statistics(read_as)
        model = settings.fit_statistics(statistics, shape, fitted.scatter, self._threads)
        self._keep(model.with_groups(found.names, counts) if found and pooled else model, found)
        self._keep_statistics(statistics)

    def _fit(self, settings: _native.Settings, samples: _native.Data) -> _native.Model:
        return settings.fit(samples)

    def _keep(self, model: _native.Model, groups: Groups | None) -> None:
        self._fitted = model
        self._groups = groups
        warn(model.warnings())

    def _keep_statistics(self, statistics: _native.Statistics) -> None:
        """Only a method that can go on from them keeps them."""

    def _forget(self) -> None:
        for name in ("_fitted", "_groups", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)

    def _seed(self) -> int:
        return 0

    def _settings(self, shape: tuple[int, ...]) -> dict[str, Any]:
        """The parameters under the library's names, checked against samples of this shape."""
        choices = {name: getattr(self, name, None) for name in CHOICES}
        for name, value in choices.items():
            if hasattr(self, name) and not (isinstance(value, str) and value in CHOICES[name]):
                raise ValueError(f"{name} must be one of {CHOICES[name]}, not {value!r}")
        for name in ("standardise", "flatten"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {value!r}")
        if not isinstance(self.tol, Real | None):
            raise ValueError(f"tol must be a number or None, not {self.tol!r}")
        settings = choices | _size(self.n_components, len(shape) if self._keeps_modes else 1)
        settings |= {
            "method": self._method,
            "seed": self._seed(),
            "tolerance": self.tol,
            "max_iterations": _whole("max_iter", self.max_iter, 1),
            "standardise": bool(self.standardise),
        }
        _native.Settings(settings).check(shape)
        return settings


def _whole(name: str, value: Any, least: float) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**63
    ):
        bound = f", {least} or more" if least > 0 else ""
        raise ValueError(f"{name} must be a whole number{bound}, not {value!r}")
    return int(value)


def _size(n_components: Any, modes: int) -> dict[str, Any]:
    """The ranks, or the share of the variance."""
    if n_components is None:
        return {"ranks": None, "variance": None}
    if isinstance(n_components, Real) and not isinstance(n_components, Integral):
        return {"ranks": None, "variance": float(n_components)}
    listed = isinstance(n_components, tuple | list) or np.ndim(n_components) == 1
    ranks = n_components if listed else [n_components] * modes
    return {"ranks": [_whole("n_components", rank, 1) for rank in ranks], "variance": None}


def _check_shape(things: str, found: tuple[int, ...], expected: list[int]) -> None:
    """A lazy result would fail only when it is computed."""
    if list(found) not in (expected, [math.prod(expected)]):
        raise ValueError(f"the {things} have shape {found}, but the model's have {tuple(expected)}")
