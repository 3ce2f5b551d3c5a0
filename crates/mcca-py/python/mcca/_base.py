"""The base class of the four estimators, which gives the library scikit-learn's interface."""

import copy
import math
from collections.abc import Container
from dataclasses import replace
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_array, validate_data

from . import _native
from ._axes import Axis, extract_axes, feature_names, labelled_like, merge_axes
from ._dask import DaskSamples, as_dask, is_dask
from ._fitted import Fitted, as_arrays
from ._inputs import LocalSamples, ReadOptions, is_stored, thread_count
from ._labels import Array, Groups, is_categorical
from ._masks import AlwaysMissing
from ._parameters import Parameters
from ._results import Sheet, warn
from ._settings import check_integer, settings_of

Samples = LocalSamples | DaskSamples

# `check_array` need not convert the dtype or look for NaN. The library finds NaN as it reads.
CHECK_ARRAY_OPTIONS: dict[str, Any] = {"allow_nd": True, "ensure_all_finite": False}


class Estimator(
    Parameters,
    Fitted,
    ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    BaseEstimator,  # type: ignore[misc]
):
    """The methods that MCCA, MPCA, CCA and PCA share, such as `fit` and `transform`."""

    # The library's name for the method, such as "mcca".
    _method: ClassVar[str]

    # The entries that were masked in every training sample. Pickles fix the attribute's name.
    _land: AlwaysMissing | None = None

    def fit(
        self, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None, axes: Any = None
    ) -> Self:
        """Find the bases.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
            The samples, of any real type. They are not changed.
        y : array-like of shape (n_samples,), optional
            Each sample's group, unless `groups` is given. Without either, all are one group.
        groups : array-like of shape (n_samples,), optional
            Each sample's group, if `y` is something else, such as a class to predict.
        subjects : array-like of shape (n_samples,), optional
            Each sample's subject, such as its patient. `folds` and `resamples` keep the samples of
            one subject together. Without subjects, each sample is its own.
        axes : dict, optional
            Each mode's name, in order, with its places' names or numbers, or None. Data frames,
            lists of them and xarray bring their own.

        Returns
        -------
        self
        """
        self._clear_fit()
        labels = self._groups_from_target(y) if groups is None else groups
        samples = self._training_samples(X, labels, axes, min_samples=2, subjects=subjects)
        self._sync_features(X, samples, reset=True)
        settings = _native.Settings(settings_of(self, samples.shape, samples.options.axes))
        self._check_groups(samples, from_y=groups is None)
        self._set_model(self._fit(settings, samples), samples.groups)
        self._land = samples.always_missing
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
        labels = self._groups_from_target(y) if groups is None else groups
        samples = self._training_samples(X, labels, axes, min_samples=2)
        automatic = clone(self).set_params(n_components="auto")
        settings = _native.Settings(settings_of(automatic, samples.shape, samples.options.axes))
        self._check_groups(samples, from_y=groups is None)
        table, warnings = settings.rank_table(samples.data)
        warn(warnings)
        return as_arrays(table)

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
        self._check_groups_routed("transform", groups)
        shape = (math.prod(ranks),) if self.flatten else ranks
        return self._new_samples(X, groups).apply(self._model, "transform", shape)

    def fit_transform(
        self, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None, axes: Any = None
    ) -> Any:
        """Fit, and return ``transform(X)``, so that training and test features are comparable.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups, subjects, axes : optional
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_samples, R_1 * ... * R_M)
            The cores about the pooled mean. If `groups` are routed to `transform`, they are
            about each group's own, as those of later samples will be.
        """
        routed = self._requests_groups("transform")
        fitted = self.fit(X, y, groups=groups, subjects=subjects, axes=axes)
        return fitted.transform(X, groups=groups if routed else None)

    def inverse_transform(self, X: Any, *, groups: Any = None) -> Any:
        """Map cores back to samples.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, R_1 * ... * R_M) or (n_samples, R_1, ...)
        groups : array-like of shape (n_samples,), optional
            The groups that were given to `transform`.

        Returns
        -------
        ndarray of shape (n_samples, P_1, ..., P_M)
            For a Dask array, it is a lazy one.
        """
        model = self._model
        self._check_groups_routed("inverse_transform", groups)
        cores = self._wrap_samples(X, groups, ReadOptions(*self._thread_counts, known_groups=model))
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
        return labelled_like(X, samples.apply(self._model, "fill", samples.shape[1:]))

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
        squared_error, variance = self._new_samples(X, None).score(self._model)
        if variance > 0:
            return max(1.0 - float(squared_error / variance), 0.0)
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
        """Copy every attribute, including the statistics that MCCA leaves out of a pickle."""
        duplicate = memo[id(self)] = object.__new__(type(self))
        duplicate.__dict__ = copy.deepcopy(self.__dict__, memo)
        return duplicate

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
    def _thread_counts(self) -> tuple[int, int]:
        """The number of threads in this process, and the number in each task on a Dask worker."""
        n_jobs = None if self.n_jobs is None else check_integer("n_jobs", self.n_jobs)
        return thread_count(n_jobs), max(n_jobs or 1, 1)

    @property
    def _centres_on_groups(self) -> bool:
        return getattr(self, "centring", "group") == "group"

    def _groups_from_target(self, y: Any) -> Any:
        """Return `y` as the group labels, or None if it is to be ignored.

        A fit about the global mean needs no groups, so it ignores the target of a regression.
        """
        if y is None or self._centres_on_groups or is_dask(y):
            return y
        return y if is_categorical(y) else None

    def _check_groups(self, samples: Samples, from_y: bool) -> None:
        """Under group centring, refuse one group a sample, and warn if `y` looks continuous."""
        if not self._centres_on_groups or samples.groups is None:
            return
        if len(samples.counts) == samples.shape[0]:
            raise ValueError(
                "every sample is a group of its own, so none varies about its group's mean; "
                "if y is a target to predict, give the groups as `groups`"
            )
        self._warn_if_continuous(samples, from_y)

    def _warn_if_continuous(self, samples: Samples, from_y: bool) -> None:
        """Warn if the groups were taken from a `y` that looks like the target of a regression."""
        if from_y and samples.groups is not None and samples.groups.look_continuous(samples.counts):
            message = (
                f"y looks like a quantity, but {type(self).__name__} takes its "
                f"{len(samples.counts)} values as groups, whose means take away what predicts it; "
                "give the groups as `groups`, or use MPCA or PCA with a global mean"
            )
            warn([(message, False)])

    def _requests_groups(self, method: str) -> bool:
        """Whether the user asked scikit-learn's metadata routing to pass `groups` to `method`."""
        if not hasattr(self, "_metadata_request"):
            return False
        return bool(getattr(self.get_metadata_routing(), method).requests.get("groups"))

    def _check_groups_routed(self, method: str, groups: Any) -> None:
        """Raise if `groups` were requested for `method` by metadata routing, and none arrived."""
        if groups is None and self._centres_on_groups and self._requests_groups(method):
            raise ValueError(
                f"groups were requested for {type(self).__name__}.{method}, and none arrived, so "
                "these samples would get another mean than the training samples. A pipeline's "
                "fit, predict, transform and score pass on groups=..., and so does a search with "
                'scoring=None, but a named scorer such as "r2" does not. Pass them, or call '
                f"set_{method}_request(groups=False) and fit again"
            )

    def _training_samples(
        self,
        X: Any,
        labels: Any,
        axes: Any,
        min_samples: int = 1,
        known_groups: Container[str] = (),
        subjects: Any = None,
    ) -> Samples:
        """Prepare X for a fit, with its group `labels` and the user's ``axes`` argument."""
        X, own_axes = extract_axes(X)
        options = ReadOptions(
            *self._thread_counts,
            axes=merge_axes(own_axes, axes),
            known_groups=known_groups,
            subjects=subjects,
            find_always_missing=self.missing != "fill",
        )
        return self._wrap_samples(X, labels, options, min_samples)

    def _wrap_samples(
        self, X: Any, labels: Any, options: ReadOptions, min_samples: int = 1
    ) -> Samples:
        """Wrap X, which may be a Dask array, a store or in memory, and its labels."""
        if (lazy := as_dask(X)) is not None:
            if options.subjects is not None:
                raise ValueError(
                    "subjects serve folds and resamples, which need all samples on this machine; "
                    "give X.compute() or a Zarr array, or leave the subjects out"
                )
            return DaskSamples(lazy, labels, options, eager=lazy is not X)
        if is_stored(X) and X.shape[0] >= min_samples:
            return LocalSamples(X, labels, options)
        if type(X).__module__.startswith("netCDF4"):
            X = X[...]
        if isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
            X = np.ma.stack(X)
        plain = np.ma.getdata(X) if np.ma.isMaskedArray(X) else X
        array = check_array(
            plain,
            ensure_min_samples=min_samples,
            input_name="X",
            estimator=self,
            **CHECK_ARRAY_OPTIONS,
        )
        if plain is not X:
            array = np.ma.array(array, mask=X.mask)
        return LocalSamples(array, labels, options)

    def _new_samples(self, X: Any, groups: Any) -> Samples:
        """Prepare X for the fitted model, and check that it matches the training samples."""
        model = self._model
        values, axes = extract_axes(X)
        options = ReadOptions(*self._thread_counts, axes=axes, known_groups=model)
        if not model.fills:
            options = replace(options, always_missing=self._land, model=model)
        samples = self._wrap_samples(values, groups, options)
        self._check_against_fit(X, samples, model.shape)
        return samples

    def _check_against_fit(self, X: Any, samples: Samples, shape: list[int]) -> None:
        """Check the features and shape of X, unless the library will match its places by name."""
        named = any(axis != Axis(None, None) for axis in samples.options.axes)
        tabular = len(shape) == 1 and len(samples.shape) == 2
        if tabular and (not named or feature_names(X) is not None):
            self._sync_features(X, samples, reset=False)
        if not named:
            self._check_shape("samples", samples.shape, shape)

    def _sync_features(self, X: Any, samples: Samples, reset: bool) -> None:
        """Have scikit-learn record (if `reset`) or check the number and names of the features.

        No values are read: scikit-learn sees a placeholder of X's shape, or a frame's columns.
        """
        placeholder = np.broadcast_to(0, samples.shape)
        frame = placeholder if feature_names(X) is None else getattr(X, "_meta", X)
        validate_data(self, frame, reset=reset, skip_check_array=True)

    def _check_shape(self, things: str, found: tuple[int, ...], expected: list[int]) -> None:
        """Raise unless each row of X has the `expected` shape, or that shape flattened.

        The library checks shapes too, but on a Dask array only once the result is computed.
        """
        if list(found[1:]) not in (expected, [math.prod(expected)]):
            cure = "; for a single one, give X[None]" if list(found) == expected else ""
            sizes = ["x".join(map(str, shape)) for shape in (found[1:], expected)]
            raise ValueError(
                f"{type(self).__name__} got X of shape {found}, so the {things} are {sizes[0]}, "
                f"but the model's are {sizes[1]}{cure}"
            )

    def _fit(self, settings: _native.Settings, samples: Samples) -> _native.Model:
        return settings.fit(samples.data)

    def _set_model(self, model: _native.Model, groups: Groups | None) -> None:
        """Store a fitted model with its groups' labels, and issue the warnings of its fit."""
        self._fitted = model
        self._groups = groups
        warn(model.warnings())

    def _clear_fit(self) -> None:
        for name in ("_fitted", "_groups", "_land", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
