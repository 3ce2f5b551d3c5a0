"""The attributes and tables of a fitted estimator. Each is made anew from the library's model."""

import json
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._labels import Array, Groups

# The columns of text, in which an empty cell is None. In all others it is NaN.
TEXT = ("name", "mode_name", "group")


def as_arrays(table: dict[str, list[Any]]) -> dict[str, Array]:
    return {
        name: np.array(cells, object if name in TEXT else float if None in cells else None)
        for name, cells in table.items()
    }


class Fitted:
    """What a fit has found."""

    _keeps_modes: ClassVar[bool]

    _fitted: _native.Model
    _groups: Groups | None

    def tables(self) -> dict[str, dict[str, Array]]:
        """Give the results as tidy tables, the same that ``mcca export`` writes.

        Returns
        -------
        dict
            ``loadings``, ``directions``, ``groups`` and, for MCCA, ``latent``. Each is a dict of
            columns that `pandas.DataFrame` takes.
        """
        return {name: as_arrays(table) for name, table in self._model.tables()}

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
        scales = self._model.scales()
        if scales is None:
            return None
        by_place = np.moveaxis(
            scales.reshape(self._model.shape), self._stored("standardised_mode") - 1, 0
        )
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
        return self._by_basis(self._stored("component_variance"))

    @property
    def explained_variance_(self) -> list[Array] | Array:
        total = self._stored("total_variance")
        return self._by_basis([total * np.array(x) for x in self._stored("component_variance")])

    @property
    def total_explained_variance_ratio_(self) -> float | None:
        return self._number("explained_variance")

    @property
    def rer_(self) -> float | None:
        return self._number("rer")

    @property
    def missing_share_(self) -> float | None:
        return self._number("missing_share")

    @property
    def rotation_(self) -> str | None:
        rotation: str | None = self._summary["rotation"]
        return rotation

    @property
    def held_out_explained_variance_(self) -> float | None:
        return self._number("held_out_explained_variance")

    @property
    def group_held_out_(self) -> Array | None:
        return self._by_group("group_held_out")

    @property
    def group_held_out_own_(self) -> Array | None:
        return self._by_group("group_held_out_own")

    @property
    def direction_angle_(self) -> list[Array] | Array | None:
        angles = self._summary["direction_angle"]
        return None if angles is None else self._by_basis(angles)

    @property
    def converged_(self) -> bool:
        return bool(self._summary["converged"])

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

    def _stored(self, key: str) -> Any:
        if (value := self._summary[key]) is None:
            raise AttributeError(f"the file of this model does not hold its {key}; fit it again")
        return value

    def _number(self, key: str) -> float | None:
        value: float | None = self._summary[key]
        return value

    def _by_group(self, key: str) -> Array | None:
        values = self._summary[key]
        return None if values is None else np.array(values, float)

    def _by_basis(self, values: list[Any]) -> list[Array] | Array:
        arrays = [np.array(basis) for basis in values]
        return arrays if self._keeps_modes else arrays[0]
