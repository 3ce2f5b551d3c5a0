"""The estimators MCCA, MPCA, CCA and PCA, and `load`, which opens a model file of any of them."""

import copy
import json
from collections.abc import Callable
from os import PathLike
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.exceptions import NotFittedError

from . import _native
from ._axes import make_axis, merge_axes
from ._base import Estimator
from ._convert import convert_labels, in_memory
from ._coordinates import Coordinates
from ._covariances import stack_covariances
from ._labels import Array, GroupRegistry, Groups, check_lengths, label_array, object_array
from ._parameters import PARAMETERS_HELP, CentringParameters, MCCAParameters
from ._reading import Given, Samples
from ._results import warn
from ._settings import settings_of

E = TypeVar("E", bound=type[Estimator])

# Text that several estimators' docstrings share, by the placeholder that it replaces.
SHARED_DOCS = {
    "{ranks}": """n_components : tuple, int, float, "auto" or None, default=None
        One rank a mode; one rank for every mode; below 1, the share of each mode's variance to
        keep; "auto" for all up to where the noise begins; or None, also within a tuple, for
        full rank.""",
    "{rank}": """n_components : int, float, "auto" or None, default=None
        The rank; below 1, the share of the variance to keep; "auto" for all up to where the noise
        begins; or None for full rank, which is at most the number of samples.""",
    "{centring}": """centring : {"global", "group"}, default="global"
        Whether the fit subtracts the mean of all samples or each group's own.""",
    "{parameters}": PARAMETERS_HELP,
    "{attributes}": """mean_ : ndarray of shape (P_1, ..., P_M)
        The mean of all samples.
    means_ : ndarray of shape (n_groups, P_1, ..., P_M)
        The mean that each group was centred on.
    scale_ : ndarray of shape (P_k,) or None
        What each column, or each place of the standardised mode, is divided by.
    axes_ : list of dict or None
        For each mode, its ``name`` and its ``places``, if any are known.
    counts_ : ndarray of shape (n_groups,) or None
        The samples in each group. None after a fit to covariances.
    total_explained_variance_ratio_, rer_ : float or None
        The share of the variance that the cores keep, and the reconstruction error rate. None
        where the fit saw only statistics or a Dask array, and could not tell.
    always_missing_ : ndarray of bool of shape (P_1, ..., P_M)
        True for each value that no training sample had, such as land on a map of the sea. Those
        are no part of the data, and the means have 0 there.
    missing_share_ : float or None
        The share of the other values that were missing, with ``missing="fill"``.
    held_out_explained_variance_ : float or None
        With `folds`, the share of the held-out samples' variance that their cores keep.
    group_held_out_, group_held_out_own_ : ndarray of shape (n_groups,) or None
        Each group's held-out share, in the common bases and, under group centring, in its own. It
        is NaN for a group that could not be split.
    direction_angle_ : shaped like `explained_variance_ratio_`, or None
        Each direction's standard error in degrees, from `resamples` or else from `folds`. A
        direction is stable under 15 degrees.
    loading_se_ : list shaped like `bases_`, or None
        With `resamples`, the standard error of each loading.
    explained_variance_ratio_se_ : shaped like `explained_variance_ratio_`, or None
        With `resamples`, the standard error of each direction's share of the variance.
    group_variance_ : list of ndarray of shape (n_groups, R_k), or None
        For each basis, each group's variance along each direction. PCA and MPCA have them only
        with `resamples` under group centring.
    group_variance_low_, group_variance_high_ : shaped like `group_variance_`, or None
        With `resamples`, the ends of their 95% intervals. They are NaN for a group of fewer than
        four subjects.
    group_sharing_cost_, group_sharing_cost_se_ : ndarray of shape (n_groups,) or None
        With `folds` under group centring, the share of each group's held-out variance that its own
        bases keep beyond the common ones, and its standard error.
    p_equal_, p_proportional_, p_common_axes_ : float or None
        With `permutations`, the p-values of equal covariances, of proportional ones, and of common
        axes. If one is None all the same, `summary` says why.
    tested_directions_, p_mode_shapes_ : ndarray of shape (M,) or None
        With `permutations`, each mode's number of tested directions, and the p-value of the
        hypothesis that the groups' covariances of that mode have one shape.
    p_patterns_ : float or None
        The same for the covariances of the leading core entries, if samples have several modes.
    size_ratio_, p_apart_ : ndarray of shape (n_groups,) or None
        Each group's total variance over that of the rest, and its p-value against the rest.
        `tables` has the pairs of groups, and the directions along which they differ.
    warnings_ : list of str
        What the fit warned of. A saved model keeps it.
    rotation_ : str or None
        The rotation that was asked for.
    converged_ : bool
        Whether the tolerance was met.
    objective_ : ndarray of shape (n_iter_ + 1,) or None
        MCCA's objective at the start and after each sweep. None for the other methods.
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
        For each mode, each direction's share of the variance about the means in use.
    explained_variance_ : list of ndarray of shape (R_k,)
        For each mode, each direction's variance, summed over the other modes.""",
    "{flattened}": """components_ : ndarray of shape (R, P)
        The orthonormal directions, for samples flattened in C order to P values.
    bases_ : list of one ndarray of shape (P, R)
        The directions as columns.
    n_components_ : int
        The rank R.
    explained_variance_ratio_ : ndarray of shape (R,)
        Each direction's share of the variance about the means in use.
    explained_variance_ : ndarray of shape (R,)
        Each direction's variance. Its divisor is the number of samples less that of the means.""",
}


def with_shared_docs(estimator: E) -> E:
    """Fill in the parts of a docstring that several methods share."""
    for mark, text in SHARED_DOCS.items():
        # Python 3.13 takes the indent off docstrings.
        indented = text if "\n    Parameters" in (estimator.__doc__ or "") else _dedented(text)
        estimator.__doc__ = (estimator.__doc__ or "").replace(mark, indented)
    return estimator


def _dedented(text: str) -> str:
    return text.replace("\n    ", "\n")


@with_shared_docs
class MCCA(MCCAParameters, Estimator):
    """Multilinear common component analysis, not canonical correlation.

    It finds one basis a mode that describes the covariances of several groups of tensors
    (Yoshikawa and Kawano, 2021). Each group is centred on its own mean.

    Parameters
    ----------
    {ranks}
    weights : {"paper", "equal", "samples"}, default="paper"
        Whether a group counts as much as its squared covariances, so that those that vary most
        own the fit; or all count alike; or each counts as its number of samples, which suits a
        comparison of groups.
    init : {"qp", "fix", "random"}, default="qp"
        How the groups are weighted for the first bases.
    update : {"sequential", "published", "accelerated"}, default="sequential"
        The rule of the paper's text, that of its authors' code, or the first in fewer sweeps.
    {parameters}

    Attributes
    ----------
    {by mode}
    latent_ : list of ndarray of shape (n_groups, R_k, R_k)
        For each mode, the groups' covariances in its basis.
    latent_correlation_, latent_correlation_se_ : shaped like `latent_`, or None
        Those covariances as correlations, with `folds` or `resamples`, and their standard errors,
        with `resamples`.
    alpha_ : ndarray of shape (M,)
        For each mode, the start's contraction ratio.
    covariance_error_ : float
        The share of all groups' squared covariances that the bases miss.
    group_covariance_error_ : ndarray of shape (n_groups,)
        The share of each group's own squared covariances that the bases miss.
    effective_groups_ : float
        How many groups count in the objective.
    {attributes}

    Examples
    --------
    >>> from mcca import MCCA, datasets
    >>> X, y = datasets.load_orl()
    >>> model = MCCA((10, 8), weights="samples").fit(X, y)
    >>> [basis.shape for basis in model.bases_]
    [(112, 10), (92, 8)]
    >>> model.latent_[0].shape
    (40, 10, 10)
    """

    # Pickles fix the names of these three attributes, which exist only once they are set.
    # The groups' statistics, to which `partial_fit` adds.
    _statistics: _native.Statistics
    # The settings and the sample shape at the last `partial_fit`, for the deferred fit.
    _batches: tuple[dict[str, Any], tuple[int, ...]]
    # The groups that `partial_fit` has seen.
    _roll: GroupRegistry

    _method = "mcca"
    _keeps_modes = True

    latent_correlation_: list[Array] | None
    latent_correlation_se_: list[Array] | None

    def partial_fit(self, X: Any, y: Any = None, *, groups: Any = None, axes: Any = None) -> Self:
        """Add a batch to the groups' statistics. The bases are found when they are next used.

        Parameters
        ----------
        X : array-like or Dask array of shape (n_samples, P_1, ..., P_M)
        y, groups, axes : optional
            As for `fit`. A batch may bring new groups.

        Returns
        -------
        self
        """
        first = not self.__sklearn_is_fitted__()
        if not first and "_statistics" not in vars(self):
            raise ValueError(
                "this model lacks the statistics to go on from, since it was loaded, unpickled, "
                "fitted to covariances, or fitted in a way that needs all samples at once; call "
                "partial_fit on all batches of a new one"
            )
        registry = GroupRegistry() if first else self._group_registry()
        labels = y if groups is None else groups
        given = Given(X, labels, axes=axes)
        batch, converted = self._training_samples(given, known_groups=registry.by_name)
        shape = batch.shape[1:]
        if first:
            self._sync_features(converted.frame, batch, reset=True)
            self._keep_coordinates(converted, batch, axes)
        else:
            self._check_against_fit(converted.frame, batch, self._statistics.shape)
            if (batch.groups is None) != (not registry.parts):
                raise ValueError("give labels with every batch, or with none")
        settings = settings_of(self, batch.shape, batch.options.axes)
        if _native.Settings(settings).needs_samples(shape):
            raise ValueError(
                f"{self!r} needs all samples at once, and partial_fit keeps only statistics; "
                "give fit a memory map, or a Zarr or Dask array"
            )
        if batch.groups is not None:
            registry.check(batch.groups)
        self._warn_if_continuous(batch, from_y=groups is None)

        batch_statistics = _native.Statistics.of(batch.data)
        if first:
            self._statistics = batch_statistics
            warnings = []
        else:
            warnings = self._statistics.absorb(batch_statistics, self._thread_counts[0])
        if batch.groups is not None:
            registry.add(batch.groups, batch.groups.names_in(registry.by_name))
        self._roll = registry
        self._batches = (settings, shape)
        self.__dict__.pop("_fitted", None)
        warn(warnings)
        return self

    def _group_registry(self) -> GroupRegistry:
        """The groups seen so far. After `fit`, or from an old pickle, they come from `_groups`."""
        if "_roll" in vars(self):
            return self._roll
        registry = GroupRegistry()
        if self._groups is not None:
            registry.add(self._groups, self._groups.names_in(set(self._statistics.names())))
        return registry

    def fit_covariances(self, covariances: Any, groups: Any = None, *, axes: Any = None) -> Self:
        """Find the basis from one covariance or correlation matrix a group.

        The model has means of zero, so `transform` takes samples as centred already.

        Parameters
        ----------
        covariances : array-like of shape (n_groups, P, P), dict or DataFrame
            Symmetric and positive semidefinite, within the rounding of their digits. Data frames
            give the model their columns' names. A dict of matrices, or the frame that
            ``groupby().cov()`` gives, also names the groups.
        groups : array-like of shape (n_groups,), optional
            Their labels. The default is their own, or counts from 0.
        axes : dict, optional
            As for `fit`, for the one mode.

        Returns
        -------
        self
        """
        self._clear_fit()
        stack, own_labels, columns = stack_covariances(covariances)
        modes = merge_axes([make_axis(None, columns)], axes)
        labels = own_labels if groups is None else groups
        labels = np.arange(len(stack)) if labels is None else labels
        found = Groups(label_array(in_memory(convert_labels(labels).values)))
        check_lengths(len(stack), len(found.labels))
        settings = _native.Settings(settings_of(self, stack.shape[1:], modes))
        model = settings.fit_covariances(stack, found.names, modes, self._thread_counts[0])
        self._set_model(model, found)
        self._coordinates = Coordinates.of([columns], axes)
        self.n_features_in_ = stack.shape[2]
        if columns and all(isinstance(name, str) for name in columns):
            self.feature_names_in_ = object_array(columns)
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
        return np.array(self._required("group_covariance_error"))

    @property
    def effective_groups_(self) -> float:
        return float(self._required("effective_groups"))

    def __sklearn_is_fitted__(self) -> bool:
        return super().__sklearn_is_fitted__() or "_batches" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the statistics only after `partial_fit`, since they can dwarf the model."""
        state = dict(super().__getstate__())
        if "_batches" not in state:
            state.pop("_statistics", None)
        return state

    def __copy__(self) -> Self:
        """Copy deeply, because `partial_fit` changes the statistics in place."""
        return copy.deepcopy(self)

    @property
    def _model(self) -> _native.Model:
        """The fitted model. After `partial_fit`, the first access fits it to the statistics."""
        if "_batches" in vars(self) and "_fitted" not in vars(self):
            registry = self._group_registry()
            groups = Groups.union(registry.parts) if registry.parts else None
            order = [] if groups is None else groups.names_in(registry.by_name)
            settings = _native.Settings(self._batches[0])
            try:
                model = settings.fit_statistics(self._statistics, order, self._thread_counts[0])
            except ValueError as error:
                raise NotFittedError(f"the batches so far give no model: {error}") from None
            self._set_model(model, groups)
        return super()._model

    def _fit(self, settings: _native.Settings, samples: Samples) -> _native.Model:
        """Fit, and keep the statistics for a later `partial_fit` if the settings allow it."""
        if settings.needs_samples(samples.shape[1:]):
            return settings.fit(samples.data)
        model, self._statistics = settings.fit_and_keep(samples.data)
        return model

    def _clear_fit(self) -> None:
        super()._clear_fit()
        for name in ("_statistics", "_batches", "_roll"):
            self.__dict__.pop(name, None)


class FlatteningEstimator(Estimator):
    """The base of CCA and PCA, which flatten each sample and find one basis."""

    _keeps_modes = False

    @property
    def components_(self) -> Array:
        return self.bases_[0].T


@with_shared_docs
class MPCA(CentringParameters, Estimator):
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

    Examples
    --------
    >>> from mcca import MPCA, datasets
    >>> X, _ = datasets.load_orl()
    >>> model = MPCA((10, 8)).fit(X)
    >>> model.transform(X).shape
    (400, 80)
    """

    _method = "mpca"
    _keeps_modes = True


@with_shared_docs
class CCA(FlatteningEstimator):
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

    Examples
    --------
    >>> from mcca import CCA
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = CCA(2, permutations=999).fit(X, y)
    >>> model.p_equal_
    0.001
    """

    _method = "cca"


@with_shared_docs
class PCA(CentringParameters, FlatteningEstimator):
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

    Examples
    --------
    >>> from mcca import PCA
    >>> from sklearn.datasets import load_iris
    >>> model = PCA(2).fit(load_iris().data)
    >>> model.explained_variance_.round(2)
    array([4.23, 0.24])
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
    summary = json.loads(model.summary())
    classes: dict[str, Callable[[], MCCA | MPCA | CCA | PCA]]
    classes = {"mcca": MCCA, "mpca": MPCA, "cca": CCA, "pca": PCA}
    estimator = classes[summary["method"]]()
    estimator._set_model(model, None)
    estimator.n_features_in_ = summary["shape"][0]
    if summary["column_names"] is not None and len(summary["shape"]) == 1:
        estimator.feature_names_in_ = object_array(summary["column_names"])
    several_modes = len(summary["shape"]) > 1
    parameters = summary | {
        "n_components": estimator.n_components_,
        "standardise": summary["standardised_mode" if several_modes else "standardised"],
        "missing": "fill" if model.fills else "refuse",
        "rotate": summary["rotation"],
        "tol": summary.get("tolerance"),
        "max_iter": summary.get("max_iterations"),
        "random_state": summary.get("seed"),
    }
    names = [name for name in estimator.get_params() if parameters.get(name) is not None]
    estimator.set_params(**{name: parameters[name] for name in names})
    return estimator
