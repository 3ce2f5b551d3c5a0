"""The estimators' parameters, each declared once.

The dataclasses write the constructors that scikit-learn inspects. Each default is also an attribute
of the class, so a pickle of an earlier release takes the default of any parameter that it lacks.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

Components = Sequence[int | None] | int | float | str | None


@dataclass(eq=False, repr=False)
class Parameters:
    """The parameters of every method."""

    n_components: Components = None
    _: KW_ONLY
    standardise: bool | int | str = False
    missing: str = "refuse"
    folds: int | None = None
    resamples: int | None = None
    permutations: int | None = None
    random_state: int | np.random.RandomState | None = None
    rotate: str | None = None
    tol: float | None = None
    max_iter: int = 1000
    n_jobs: int | None = None
    flatten: bool = True


@dataclass(eq=False, repr=False, kw_only=True)
class MCCAParameters(Parameters):
    """The parameters of MCCA."""

    weights: str = "paper"
    init: str = "qp"
    update: str = "sequential"


@dataclass(eq=False, repr=False, kw_only=True)
class CentringParameters(Parameters):
    """The parameters of PCA and MPCA, which may centre on the global mean."""

    centring: str = "global"
