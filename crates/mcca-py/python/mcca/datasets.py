"""Three bundled image sets, with pixels from 0 to 1. Each keeps its own terms and credit."""

import numpy as np
from numpy.typing import NDArray

from . import _native

__all__ = ["load_mnist", "load_orl", "load_photos"]

Labelled = tuple[NDArray[np.float64], NDArray[np.int64]]


def _load(name: str) -> Labelled:
    groups = _native.bundled(name)
    labels = np.repeat(np.arange(len(groups), dtype=np.int64), [len(group) for group in groups])
    return np.concatenate(groups), labels


def load_orl() -> Labelled:
    """Load the AT&T (ORL) Database of Faces: ten images each of 40 people.

    Credit: Olivetti Research Laboratory, now AT&T Laboratories Cambridge (F. Samaria and
    A. Harter, 1994).

    Returns
    -------
    X : ndarray of shape (400, 112, 92)
    y : ndarray of shape (400,)
        The person, from 0 for ``s1`` to 39 for ``s40``.
    """
    return _load("orl")


def load_mnist() -> Labelled:
    """Load MNIST's first 100 training images of each digit.

    Credit: Y. LeCun, C. Cortes and C. Burges, from NIST data.

    Returns
    -------
    X : ndarray of shape (1000, 28, 28)
    y : ndarray of shape (1000,)
        The digit.
    """
    return _load("mnist")


def load_photos() -> Labelled:
    """Load 14 colour tiles each of seven photographs.

    Credit: NASA, Stefan van der Walt, Rachel Michetti, the Center for Microscopy and Molecular
    Imaging, Mikael Häggström and SpaceX.

    Returns
    -------
    X : ndarray of shape (98, 41, 30, 3)
    y : ndarray of shape (98,)
        The photograph, from 0 to 6.
    """
    return _load("photos")
