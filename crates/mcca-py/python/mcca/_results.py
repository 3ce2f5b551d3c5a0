"""The results of a model that are not arrays: its warnings and its sheet of plots."""

import inspect
import warnings
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning


class MCCAWarning(UserWarning):
    """A result that should not be trusted as it is, for another reason than convergence."""


def warn(messages: list[tuple[str, bool]]) -> None:
    """Issue warnings at the user's line. Each message has a flag: is it about convergence?"""
    for message, about_convergence in messages:
        category = ConvergenceWarning if about_convergence else MCCAWarning
        warnings.warn(message, category, stacklevel=_library_frames() + 1)


def _library_frames() -> int:
    """Count the stack frames in mcca and scikit-learn, from the caller up to the user's code."""
    packages = (call.frame.f_globals.get("__package__") or "" for call in inspect.stack(0)[1:])
    count = 0
    for package in packages:
        if package.partition(".")[0] not in ("mcca", "sklearn"):
            break
        count += 1
    return count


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
