"""The estimators' parameters, each declared once.

The dataclasses write the constructors that scikit-learn inspects. Each default is also an attribute
of the class, so a pickle of an earlier release takes the default of any parameter that it lacks.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

Components = Sequence[int | None] | int | float | str | None

# The entries of `Parameters` in each estimator's help.
PARAMETERS_HELP = """\
standardise : bool, int or str, default=False
        Give each column of two-dimensional X unit variance about the mean in use; or each place
        of the mode of this number, counting from 1, or of this name.
    missing : {"refuse", "fill"}, default="refuse"
        Whether NaN and masked values are an error, or get their expected values given the others
        of their sample. The model then takes incomplete new samples too.
    folds : int or None, default=None
        Also refit with each of so many folds held out. That measures the fit on new samples, and
        what sharing the bases costs each group.
    resamples : int or None, default=None
        Also refit on so many random halves of the subjects, such as 100. That gives standard
        errors for the directions, and intervals for the groups' variances and their ratios.
    permutations : int or None, default=None
        Also test with so many permutations of the subjects, such as 999, whether the groups'
        covariances are equal, are proportional, and have common axes, which groups differ, and
        where. It needs group centring.
    random_state : int, RandomState or None, default=None
        The seed of the halves, the permutations and MCCA's ``init="random"``. With None, the
        halves and the permutations are those of the seed 0.
    rotate : {"none", "varimax", "diagonal", "flury"} or None, default=None
        Turn the directions within their span: to load on few places, or, for MCCA, to be as
        nearly as possible every group's own axes, by least squares or by maximum likelihood.
    precision : {"double", "single"}, default="double"
        With "single", centred samples are multiplied as ``float32``, and cores and reconstructions
        have that type. It is faster, and gives variances to about 1e-7 of the largest.
    tol : float or None, default=None
        The relative change at which sweeps stop: by default 1e-8 for MCCA, and 1e-6 for MPCA and
        CCA. PCA is exact.
    max_iter : int, default=1000
        The most sweeps.
    n_jobs : int or None, default=None
        The threads to use. None is every core, unless ``OMP_NUM_THREADS`` says fewer; for each
        task on a Dask array it is one. Results do not depend on it.
    flatten : bool, default=True
        Whether `transform` gives each core as one row."""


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
    precision: str = "double"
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
