"""The base class of the four estimators, which gives the library scikit-learn's interface."""

import copy
import math
from collections.abc import Container
from dataclasses import replace
from numbers import Real
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import validate_data

from . import _native
from ._axes import Axis, warn_if_samples_are_misplaced
from ._convert import Converted, convert, unstack
from ._coordinates import Coordinates
from ._fitted import Fitted, as_arrays
from ._inputs import thread_count
from ._labels import Array, Groups
from ._masks import migrate_mask, unmask_constants
from ._parameters import Parameters
from ._reading import Given, Samples, is_categorical, wrap_samples
from ._results import Sheet, warn
from ._settings import check_integer, settings_of


def _entries(cores: Any) -> list[list[int]]:
    """The argument `cores` of `plot`, as one list of directions for each entry."""
    entries = [] if cores is None else cores if np.iterable(cores) else [cores]
    return [[check_integer("cores", r, 1) for r in np.ravel(entry).tolist()] for entry in entries]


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
            Each sample's subject, such as its patient. Folds, resamples and permutations keep the
            samples of one subject together. Without subjects, each sample is its own.
        axes : dict, optional
            Each mode's name, in order, with its places' names or numbers, or None. Data frames,
            lists of them and xarray bring their own.

        Returns
        -------
        self
        """
        self._clear_fit()
        labels = self._groups_from_target(y) if groups is None else groups
        samples, converted = self._training_samples(Given(X, labels, subjects, axes), min_samples=2)
        self._sync_features(converted.frame, samples, reset=True)
        self._keep_coordinates(converted, samples, axes)
        settings = _native.Settings(settings_of(self, samples.shape, samples.options.axes))
        self._check_groups(samples, from_y=groups is None)
        self._set_model(self._fit(settings, samples), samples.groups)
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
        samples, _ = self._training_samples(Given(X, labels, axes=axes), min_samples=2)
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
        samples, _ = self._new_samples(X, groups)
        return samples.apply(self._model, "transform", shape)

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
            A value that no training sample had is NaN. For a Dask array, the result is lazy.
        """
        model = self._model
        self._check_groups_routed("inverse_transform", groups)
        if groups is None and self._centres_on_groups and self._requests_groups("transform"):
            message = (
                "transform takes away each group's mean, and inverse_transform got no groups, "
                "so it adds the pooled one; call set_inverse_transform_request(groups=True), "
                "and pass them"
            )
            warn([(message, False)])
        cores = wrap_samples(
            self, Given(X, groups), replace(convert(X, groups), dimensions=()), model
        )
        self._check_shape("cores", cores.shape, model.ranks)
        return cores.apply(model, "reconstruct", model.shape)

    def fill(self, X: Any, *, groups: Any = None) -> Any:
        """Give each missing value its expected one. It needs a fit with ``missing="fill"``.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        groups : array-like of shape (n_samples,), optional
            With these, missing values are imputed about each group's mean, which is better.

        Returns
        -------
        ndarray of the shape of X
            Every observed value is as it was. A pandas frame or a `DataArray` comes back as one,
            and a Dask array as a lazy one.
        """
        samples, converted = self._new_samples(X, groups)
        return converted.relabel(samples.apply(self._model, "fill", samples.shape[1:]))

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
        samples, _ = self._new_samples(X, groups)
        return samples.apply(self._model, "residuals", ())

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
        samples, _ = self._new_samples(X, None)
        squared_error, variance = samples.score(self._model)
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

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        X: Any = None,
        *,
        groups: Any = None,
        part: str | None = None,
        cores: Any = None,
        bare: bool = False,
        width: float | None = None,
    ) -> Sheet:
        """Draw the variances, the leading components, the groups and any errors on one sheet.

        Parameters
        ----------
        path : path-like, optional
            An ``.svg`` file to save it to.
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M), optional
            Samples whose scores to draw as well.
        groups : array-like of shape (n_samples,), optional
            Their groups, which give the scores their colours and ellipses.
        part : {"differences", "scores", "variance", "components", "groups", "errors"}, optional
            Draw only this part, as a figure of its own.
        cores : list of tuples, or of ints for a single basis, optional
            The core entries of the maps, such as ``[(1, 1), (2, 2)]``, counting from 1. The first
            two are the axes of the scores. The default is those with the most variance.
        bare : bool, default=False
            Leave out the title and the explanations, which belong in a caption.
        width : float, optional
            Lay the figure out for this width in millimetres, with no text under 7 points.

        Returns
        -------
        Sheet
            It shows in a notebook, and has a method ``save``.
        """
        if not isinstance(width, Real | None):
            raise ValueError(f"width must be a number of millimetres, not {width!r}")
        data = None if X is None else self._new_samples(X, groups)[0].local_data()
        svg, warnings = self._model.plot(part, _entries(cores), bool(bare), width, data)
        warn(warnings)
        sheet = Sheet(svg)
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate_mask(state))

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
        if y is None or self._centres_on_groups:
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
        self, given: Given, min_samples: int = 1, known_groups: Container[str] = ()
    ) -> tuple[Samples, Converted]:
        """Prepare the `given` samples for a fit."""
        X = convert(given.X, given.groups)
        warn_if_samples_are_misplaced(X.dimensions)
        return wrap_samples(self, given, X, known_groups, min_samples), X

    def _keep_coordinates(self, X: Converted, samples: Samples, axes: Any) -> None:
        labels = [dimension.labels for dimension in X.dimensions[1:]]
        self._coordinates = Coordinates.of(labels, axes, X.data_array, len(samples.shape) - 1)

    def _new_samples(self, X: Any, groups: Any) -> tuple[Samples, Converted]:
        """Prepare X for the fitted model, and check that it matches the training samples."""
        model = self._model
        converted = unstack(convert(unmask_constants(X, model), groups), model.mode_names)
        samples = wrap_samples(self, Given(X, groups), converted, model)
        # scikit-learn wants a frame's columns in order. A named mode's places may be in any.
        frame = None if any(model.mode_names) else converted.frame
        self._check_against_fit(frame, samples, model.shape)
        return samples, converted

    def _check_against_fit(self, frame: Any, samples: Samples, shape: list[int]) -> None:
        """Check the samples' features and shape, unless the library will match places by name."""
        named = any(axis != Axis(None, None) for axis in samples.options.axes)
        tabular = len(shape) == 1 and len(samples.shape) == 2
        if tabular and (not named or frame is not None):
            self._sync_features(frame, samples, reset=False)
        if not named:
            self._check_shape("samples", samples.shape, shape)

    def _sync_features(self, frame: Any, samples: Samples, reset: bool) -> None:
        """Have scikit-learn record (if `reset`) or check the number and names of the features.

        No values are read: scikit-learn sees a placeholder of X's shape, or a frame's columns.
        """
        if frame is None:
            frame = np.broadcast_to(0, samples.shape)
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
        for name in ("_fitted", "_groups", "_coordinates", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
