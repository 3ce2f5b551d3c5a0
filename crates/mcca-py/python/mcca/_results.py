"""What a model hands back beside arrays: warnings, and its sheet."""

import inspect
import warnings
from dataclasses import dataclass, field
from itertools import takewhile
from os import PathLike
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning


class MCCAWarning(UserWarning):
    """A result that should not be trusted as it is, for another reason than convergence."""


def warn(messages: list[tuple[str, bool]]) -> None:
    """Issue the library's warnings. Each comes with whether it is about convergence."""
    for message, of_convergence in messages:
        category = ConvergenceWarning if of_convergence else MCCAWarning
        warnings.warn(message, category, stacklevel=_own_frames() + 1)


def _own_frames() -> int:
    """How many calls, from this function's caller up, are not the user's."""
    packages = (call.frame.f_globals.get("__package__") or "" for call in inspect.stack(0)[1:])
    own = (package.partition(".")[0] in ("mcca", "sklearn") for package in packages)
    return len(list(takewhile(bool, own)))


@dataclass(frozen=True)
class Sheet:
    """A drawing of a model, which a notebook shows.

    Attributes
    ----------
    svg : str
        The SVG document.
    """

    svg: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the SVG to `path`, whose name must end in ``.svg``."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"{path} must be an .svg file; rsvg-convert makes PDF or PNG of that")
        Path(path).write_bytes(self.svg.encode())

    def _repr_svg_(self) -> str:
        return self.svg
