"""Multilinear common component analysis, MPCA, CCA and PCA as scikit-learn estimators.

CCA is *common* component analysis, not canonical correlation. X holds one sample along its first
axis, and may be a NumPy array, a memory map, a list, a data frame or a Dask array.
"""

from . import datasets
from ._estimators import CCA, MCCA, MPCA, PCA, load
from ._native import __version__
from ._results import MCCAWarning, Sheet

__all__ = ["CCA", "MCCA", "MPCA", "PCA", "MCCAWarning", "Sheet", "__version__", "datasets", "load"]
