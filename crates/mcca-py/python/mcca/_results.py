"""What a model hands back beside arrays: warnings, and its sheet."""

import warnings
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning


class MCCAWarning(UserWarning):
    """A result that should not be trusted as it is, for another reason than convergence."""


def warn(messages: list[tuple[str, bool]]) -> None:
    """Issue the library's warnings. Each comes with whether it is about convergence."""
    for message, of_convergence in messages:
        warnings.warn(message, ConvergenceWarning if of_convergence else MCCAWarning, stacklevel=4)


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
