"""The attributes and tables of a fitted estimator, read from the library's model on each access."""

import json
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._coordinates import Coordinates
from ._dataset import as_dataset
from ._labels import Array, Groups

T = TypeVar("T")

# NumPy's type for each type of column. An empty cell is None among objects, and otherwise NaN.
DTYPES = {"text": object, "group": object, "number": float, "whole": int, "flag": bool}


def as_arrays(table: dict[str, tuple[str, list[Any]]]) -> dict[str, Array]:
    """Convert each column of one of the library's tables from a list to an array."""
    return {
        name: np.array(cells, float if kind == "whole" and None in cells else DTYPES[kind])
        for name, (kind, cells) in table.items()
    }


class Measured(Generic[T]):
    """A fitted attribute that gives one of the library's measures, or None without it."""

    def __init__(self, measure: str) -> None:
        self.measure = measure

    def __get__(self, estimator: "Fitted | None", owner: type) -> T | None:
        return cast(T | None, self if estimator is None else estimator._model.measure(self.measure))


class Fitted:
    """The fitted attributes that all estimators share. Each estimator's docstring lists them."""

    # Whether the method has one basis a mode (MCCA, MPCA) or flattens the samples (CCA, PCA).
    _keeps_modes: ClassVar[bool]

    _fitted: _native.Model
    # The labels as the user gave them. None if there were none, or the model came from a file.
    _groups: Groups | None
    # A model from a file or an old pickle has none.
    _coordinates = Coordinates()

    total_explained_variance_ratio_ = Measured[float]("explained_variance")
    rer_: float | None
    missing_share_: float | None
    held_out_explained_variance_: float | None
    group_held_out_: Array | None
    group_held_out_own_: Array | None
    group_sharing_cost_: Array | None
    group_sharing_cost_se_: Array | None
    loading_se_: list[Array] | None
    group_variance_: list[Array] | None
    group_variance_low_: list[Array] | None
    group_variance_high_: list[Array] | None
    p_equal_: float | None
    p_proportional_: float | None
    p_common_axes_: float | None
    tested_directions_: Array | None
    p_mode_shapes_: Array | None
    p_patterns_: float | None

    def summary(self) -> str:
        """Tell in words what the fit found, as the ``mcca`` command does.

        Returns
        -------
        str
            It leads with sentences on whether and where the groups differ. Show it with `print`.
        """
        return self._model.summary_in_words()

    def tables(self) -> dict[str, dict[str, Array]]:
        """Give the results as tidy tables, the same that ``mcca export`` writes.

        Returns
        -------
        dict
            ``loadings``, ``directions``, ``groups`` and, if the model has their values,
            ``latent``, ``variances``, ``ratios``, ``tests``, ``modes``, ``pairs`` and
            ``contrasts``. Each is a dict of columns that `pandas.DataFrame` takes.
        """
        return {name: as_arrays(table) for name, table in self._model.tables()}

    def to_xarray(self) -> Any:
        """Give the fitted results with their coordinates. It needs the package xarray.

        Returns
        -------
        xarray.Dataset
            ``loading_k`` has the dimension ``direction_k`` and that of mode k, or for PCA and CCA
            those of all modes. Beside it stand ``mean`` and every measure that the model has, such
            as ``variance_share_k``, ``group_variance_k``, ``p_equal`` and ``pair_p_equal``, and
            the contrasts. The coordinates are those that the fit was given. A model from a file
            has only the places' names.
        """
        return as_dataset(self)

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
    def always_missing_(self) -> Array:
        mask = np.zeros(self._model.shape, bool)
        mask.flat[self._model.always_missing] = True
        return mask

    @property
    def scale_(self) -> Array | None:
        scales = self._model.scales()
        if scales is None:
            return None
        # The library has a scale for every entry of a sample, and all at one place are equal.
        by_entry = scales.reshape(self._model.shape)
        mode = self._required("standardised_mode") - 1
        by_place = np.moveaxis(by_entry, mode, 0)
        return by_place.reshape(len(by_place), -1)[:, 0]

    @property
    def groups_(self) -> Array:
        names = self._summary["group_names"]
        return np.array(names) if self._groups is None else self._groups.labels.copy()

    @property
    def n_components_(self) -> tuple[int, ...] | int:
        ranks = self._model.ranks
        return tuple(ranks) if self._keeps_modes else ranks[0]

    @property
    def n_iter_(self) -> int:
        return max(int(self._summary["iterations"]), 1)

    @property
    def explained_variance_ratio_(self) -> list[Array] | Array:
        return self._by_basis(self._required("component_variance"))

    @property
    def explained_variance_(self) -> list[Array] | Array:
        total = self._required("total_variance")
        return self._by_basis([total * np.array(x) for x in self._required("component_variance")])

    @property
    def rotation_(self) -> str | None:
        rotation: str | None = self._summary["rotation"]
        return rotation

    @property
    def direction_angle_(self) -> list[Array] | Array | None:
        return self._by_direction("direction_angle")

    @property
    def explained_variance_ratio_se_(self) -> list[Array] | Array | None:
        return self._by_direction("variance_share_se")

    @property
    def converged_(self) -> bool:
        return bool(self._summary["converged"])

    @property
    def warnings_(self) -> list[str]:
        return list(self._summary["warnings"])

    @property
    def counts_(self) -> Array | None:
        counts = self._summary["counts"]
        return None if counts is None else np.array(counts)

    @property
    def objective_(self) -> Array | None:
        history = self._model.objective()
        return None if history is None else np.array(history)

    @property
    def axes_(self) -> list[dict[str, Any]] | None:
        axes: list[dict[str, Any]] | None = self._summary["axes"]
        return axes

    @property
    def _model(self) -> _native.Model:
        check_is_fitted(self)
        return self._fitted

    @property
    def _summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads(self._model.summary())
        return summary

    def _required(self, key: str) -> Any:
        """A value of the summary that older model files may lack. Raises if it is absent."""
        if (value := self._summary[key]) is None:
            raise AttributeError(f"the file of this model does not hold its {key}; fit it again")
        return value

    def _by_direction(self, measure: str) -> list[Array] | Array | None:
        """A measure of each direction, shaped like `explained_variance_ratio_`."""
        values = self._model.measure(measure)
        return None if values is None else self._by_basis(values)

    def _by_basis(self, values: list[Any]) -> list[Array] | Array:
        """One array a mode, or the only array if the method flattens the samples."""
        arrays = [np.array(basis) for basis in values]
        return arrays if self._keeps_modes else arrays[0]


# Every measure of the library is an attribute of its name, unless a property gives it another form.
for _name, _ in _native.measures():
    if not hasattr(Fitted, f"{_name}_"):
        setattr(Fitted, f"{_name}_", Measured(_name))
