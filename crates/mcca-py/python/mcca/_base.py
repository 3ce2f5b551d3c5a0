"""What the four estimators share: scikit-learn's conventions around the library's model."""

import copy
import math
from collections.abc import Container, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_array, validate_data

from . import _native
from ._axes import Axis, feature_names, like, own_axes, with_given
from ._dask import Chunks, as_dask, is_dask
from ._fitted import Fitted, as_arrays
from ._inputs import Local, Reading, is_stored, threads
from ._labels import Array, Groups, names_groups
from ._masks import Land
from ._results import Sheet, warn
from ._settings import settings_of, whole

Samples = Local | Chunks
Components = Sequence[int | None] | int | float | str | None

# The samples keep their type, and the library finds NaN as it reads them.
AS_THEY_ARE: dict[str, Any] = {"allow_nd": True, "ensure_all_finite": False}


class Estimator(Fitted, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """The verbs of every method."""

    _method: ClassVar[str]

    n_components: Components
    standardise: bool | int | str
    tol: float | None
    max_iter: int
    n_jobs: int | None
    flatten: bool

    # What a pickle of an earlier release lacks.
    missing: str = "refuse"
    folds: int | None = None
    rotate: str | None = None
    _land: Land | None = None

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, axes: Any = None) -> Self:
        """Find the bases.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
            The samples, of any real type. They are not changed.
        y : array-like of shape (n_samples,), optional
            Each sample's group, unless `groups` is given. Without either, all are one group.
        groups : array-like of shape (n_samples,), optional
            Each sample's group, if `y` is something else, such as a class to predict.
        axes : dict, optional
            Each mode's name, in order, with its places' names or numbers, or None. Data frames,
            lists of them and xarray bring their own.

        Returns
        -------
        self
        """
        self._forget()
        samples = self._samples(X, self._labels(y) if groups is None else groups, axes, least=2)
        self._validate(X, samples, reset=True)
        settings = _native.Settings(settings_of(self, samples.shape, samples.reading.axes))
        self._check_groups(samples, from_y=groups is None)
        self._keep(self._fit(settings, samples), samples.groups)
        self._land = samples.land
        return self

    def rank_table(
        self, X: Any, y: Any = None, *, groups: Any = None, axes: Any = None
    ) -> dict[str, Array]:
        """Tell what ranks cost and keep under this estimator's settings. It needs no fit.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups, axes : optional
            As for `fit`.

        Returns
        -------
        dict of columns
            ``rank_1``, ..., ``cr``, ``explained_variance`` and ``auto``. It has a row for each
            tuple of ranks that no cheaper one beats, and for those of ``n_components="auto"``.
        """
        samples = self._samples(X, self._labels(y) if groups is None else groups, axes, least=2)
        unsized = clone(self).set_params(n_components="auto")
        settings = _native.Settings(settings_of(unsized, samples.shape, samples.reading.axes))
        self._check_groups(samples, from_y=groups is None)
        return as_arrays(settings.rank_table(samples.data))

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
        ranks = self._model.ranks
        self._check_arrival("transform", groups)
        shape = (math.prod(ranks),) if self.flatten else ranks
        return self._new_samples(X, groups).apply(self._model, "transform", shape)

    def fit_transform(self, X: Any, y: Any = None, *, groups: Any = None, axes: Any = None) -> Any:
        """Fit, and return ``transform(X)``, so that training and test features are comparable.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups, axes : optional
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_samples, R_1 * ... * R_M)
            The cores about the pooled mean. If `groups` are routed to `transform`, they are
            about each group's own, as those of later samples will be.
        """
        routed = self._requests_groups("transform")
        return self.fit(X, y, groups=groups, axes=axes).transform(
            X, groups=groups if routed else None
        )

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
        model = self._model
        self._check_arrival("inverse_transform", groups)
        cores = self._read(X, groups, Reading(*self._threads, known=model))
        self._check_shape("cores", cores.shape, model.ranks)
        return cores.apply(model, "reconstruct", model.shape)

    def fill(self, X: Any, *, groups: Any = None) -> Any:
        """Give each missing value its expected one. It needs a fit with ``missing="fill"``.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        groups : array-like of shape (n_samples,), optional
            With these, gaps are filled about each group's mean, which is better.

        Returns
        -------
        ndarray of the shape of X
            Every observed value is as it was. A pandas frame or a `DataArray` comes back as one,
            and a Dask array as a lazy one.
        """
        samples = self._new_samples(X, groups)
        return like(X, samples.apply(self._model, "fill", samples.shape[1:]))

    def residuals(self, X: Any, *, groups: Any = None) -> Any:
        """Give the squared error of each sample's reconstruction, over its observed values.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        groups : array-like of shape (n_samples,), optional
            As for `transform`.

        Returns
        -------
        ndarray of shape (n_samples,)
            For a Dask array, it is a lazy one.
        """
        return self._new_samples(X, groups).apply(self._model, "residuals", ())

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
        missed, variance = self._new_samples(X, None).score(self._model)
        if variance > 0:
            return max(1.0 - float(missed / variance), 0.0)
        warn([("no observed value of X differs from the mean, so its score says nothing", False)])
        return 1.0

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

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy keeps even what a pickle leaves out."""
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__ = copy.deepcopy(self.__dict__, memo)
        return twin

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.missing == "fill"
        return tags

    @property
    def _n_features_out(self) -> int:
        return math.prod(self._model.ranks)

    @property
    def _threads(self) -> tuple[int, int]:
        """Those of this process, and those of a task on Dask."""
        n_jobs = None if self.n_jobs is None else whole("n_jobs", self.n_jobs)
        return threads(n_jobs), max(n_jobs or 1, 1)

    @property
    def _centres_on_groups(self) -> bool:
        return getattr(self, "centring", "group") == "group"

    def _labels(self, y: Any) -> Any:
        """A regression's target names no groups, and under a global mean none are needed."""
        if y is None or self._centres_on_groups or is_dask(y):
            return y
        return y if names_groups(y) else None

    def _check_groups(self, samples: Samples, from_y: bool) -> None:
        if not self._centres_on_groups or samples.groups is None:
            return
        if len(samples.counts) == samples.shape[0]:
            raise ValueError(
                "every sample is a group of its own, so none varies about its group's mean; "
                "if y is a target to predict, give the groups as `groups`"
            )
        self._doubt_target(samples, from_y)

    def _doubt_target(self, samples: Samples, from_y: bool) -> None:
        if from_y and samples.groups is not None and samples.groups.are_a_quantity(samples.counts):
            message = (
                f"y looks like a quantity, but {type(self).__name__} takes its "
                f"{len(samples.counts)} values as groups, whose means take away what predicts it; "
                "give the groups as `groups`, or use MPCA or PCA with a global mean"
            )
            warn([(message, False)])

    def _requests_groups(self, method: str) -> bool:
        if not hasattr(self, "_metadata_request"):
            return False
        return bool(getattr(self.get_metadata_routing(), method).requests.get("groups"))

    def _check_arrival(self, method: str, groups: Any) -> None:
        if groups is None and self._centres_on_groups and self._requests_groups(method):
            raise ValueError(
                f"groups were requested for {type(self).__name__}.{method}, and none arrived, so "
                "these samples would get another mean than the training samples. A pipeline's "
                "fit, predict, transform and score pass on groups=..., and so does a search with "
                'scoring=None, but a named scorer such as "r2" does not. Pass them, or call '
                f"set_{method}_request(groups=False) and fit again"
            )

    def _samples(
        self, X: Any, labels: Any, axes: Any, least: int = 1, known: Container[str] = ()
    ) -> Samples:
        """X as it is fitted."""
        X, own = own_axes(X)
        reading = Reading(*self._threads, with_given(own, axes), known, self.missing != "fill")
        return self._read(X, labels, reading, least)

    def _read(self, X: Any, labels: Any, reading: Reading, least: int = 1) -> Samples:
        """X, of at `least` so many samples, with its labels."""
        if (lazy := as_dask(X)) is not None:
            return Chunks(lazy, labels, reading, eager=lazy is not X)
        if is_stored(X) and X.shape[0] >= least:
            return Local(X, labels, reading)
        if type(X).__module__.startswith("netCDF4"):
            X = X[...]
        if isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
            X = np.ma.stack(X)
        plain = np.ma.getdata(X) if np.ma.isMaskedArray(X) else X
        array = check_array(
            plain, ensure_min_samples=least, input_name="X", estimator=self, **AS_THEY_ARE
        )
        return Local(array if plain is X else np.ma.array(array, mask=X.mask), labels, reading)

    def _new_samples(self, X: Any, groups: Any) -> Samples:
        """X as the fitted model takes it."""
        model = self._model
        values, axes = own_axes(X)
        reading = Reading(*self._threads, axes, model)
        if not model.fills:
            reading = replace(reading, land=self._land, model=model)
        samples = self._read(values, groups, reading)
        self._compare(X, samples, model.shape)
        return samples

    def _compare(self, X: Any, samples: Samples, shape: list[int]) -> None:
        """Check X against what was fitted, unless the library is to match it by its names."""
        named = any(axis != Axis(None, None) for axis in samples.reading.axes)
        if len(shape) == 1 == len(samples.shape) - 1 and (
            not named or feature_names(X) is not None
        ):
            self._validate(X, samples, reset=False)
        if not named:
            self._check_shape("samples", samples.shape, shape)

    def _validate(self, X: Any, samples: Samples, reset: bool) -> None:
        """Have scikit-learn keep or compare the number of features and their names."""
        outline = np.broadcast_to(0, samples.shape)
        frame = outline if feature_names(X) is None else getattr(X, "_meta", X)
        validate_data(self, frame, reset=reset, skip_check_array=True)

    def _check_shape(self, things: str, found: tuple[int, ...], expected: list[int]) -> None:
        """A lazy result would fail only when it is computed."""
        if list(found[1:]) not in (expected, [math.prod(expected)]):
            cure = "; for a single one, give X[None]" if list(found) == expected else ""
            sizes = ["x".join(map(str, shape)) for shape in (found[1:], expected)]
            raise ValueError(
                f"{type(self).__name__} got X of shape {found}, so the {things} are {sizes[0]}, "
                f"but the model's are {sizes[1]}{cure}"
            )

    def _fit(self, settings: _native.Settings, samples: Samples) -> _native.Model:
        return settings.fit(samples.data)

    def _keep(self, model: _native.Model, groups: Groups | None) -> None:
        self._fitted = model
        self._groups = groups
        warn(model.warnings())

    def _forget(self) -> None:
        for name in ("_fitted", "_groups", "_land", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)

    def _seed(self) -> int:
        return 0
