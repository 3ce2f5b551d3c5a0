"""Simulated studies of groups whose covariances are known, for the calibration of the tests."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from data import Array

# Changes the samples of the group of this number.
Change = Callable[[Array, int, Generator], Array]

# Each kind of noise has a variance of about 1.
NOISE: dict[str, Callable[[Generator, tuple[int, ...]], Any]] = {
    "normal": lambda random, shape: random.normal(size=shape),
    "t4": lambda random, shape: random.standard_t(4, shape) / 2**0.5,
    "outlying rows": lambda random, shape: (
        (random.normal(size=shape).T / np.sqrt(random.chisquare(4, shape[0]) / 2)).T
    ),
    "lognormal": lambda random, shape: random.lognormal(size=shape) / 2.16,
    "uniform": lambda random, shape: random.uniform(-1.73, 1.73, shape),
    "counts": lambda random, shape: random.poisson(1, shape),
}


@dataclass(frozen=True)
class Design:
    """How the samples of one study are made. The groups' means always differ."""

    # The number of subjects in each group, and of samples of a subject in a group.
    sizes: tuple[int, ...] = (40, 40, 40)
    trials: int = 1
    # Whether all groups have the same subjects.
    paired: bool = False
    shape: tuple[int, ...] = (8,)
    noise: str = "normal"
    # The standard deviation of the subjects' own means, and that of the logarithm of their own
    # strengths of the first place.
    own: float = 0
    swing: float = 0
    # The standard deviations of the first places of each mode, where the others have 1. Or else the
    # correlation of neighbouring places.
    leading: tuple[float, ...] = (4, 3, 2)
    smooth: float = 0
    change: Change | None = None
    gap_share: float = 0
    # Gives real samples, which are dealt out to the groups at random.
    real: Callable[[], Array] | None = None

    def draw(self, random: Generator) -> tuple[Array, Any, Any]:
        """Draw samples. Returns them with their groups and their subjects."""
        groups = np.repeat(range(len(self.sizes)), np.multiply(self.sizes, self.trials))
        subjects = np.arange(len(groups)) // self.trials
        if self.paired:
            subjects %= self.sizes[0]
        if self.real:
            return random.choice(self.real(), len(groups), replace=False), groups, subjects

        count = subjects.max() + 1
        own_means = self.own * NOISE[self.noise](random, (count, *self.shape))
        samples = NOISE[self.noise](random, (len(groups), *self.shape)) + 1.0 * own_means[subjects]
        strengths = np.exp(self.swing * random.normal(size=count))
        samples[:, 0] = (samples[:, 0].T * strengths[subjects]).T
        for size in self.shape:
            samples = np.tensordot(samples, self.mixing(size), (1, 1))
        for group in range(len(self.sizes)):
            own = samples[groups == group]
            changed = self.change(own, group, random) if self.change else own
            samples[groups == group] = changed + 5 * group
        samples[random.random(samples.shape) < self.gap_share] = np.nan
        return samples, groups, subjects

    def mixing(self, size: int) -> Array:
        """The matrix that gives unit noise the covariance of a mode of this `size`."""
        if self.smooth:
            return np.linalg.cholesky(self.smooth ** abs(np.subtract.outer(*[range(size)] * 2)))
        return np.diag(np.r_[self.leading, np.ones(size)][:size])


def in_first(change: Callable[[Array, Generator], Any]) -> Change:
    return lambda samples, group, random: change(samples, random) if group == 0 else samples


def scaled(factor: float, *places: int | slice) -> Change:
    """Multiplies some `places` of the first group, or all of them."""

    def change(samples: Array, _: Generator) -> Array:
        samples[(slice(None), *places)] *= factor
        return samples

    return in_first(change)


def turned(degrees: float, other: int = 1) -> Change:
    """Turns the first group's first axis towards an `other`."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def change(x: Array, _: Generator) -> Array:
        first, second = x[:, 0].copy(), x[:, other].copy()
        x[:, 0], x[:, other] = cosine * first - sine * second, sine * first + cosine * second
        return x

    return in_first(change)


def other_sizes(samples: Array, _: int, random: Generator) -> Any:
    return samples * np.exp(0.5 * random.normal())


def other_variances(samples: Array, _: int, random: Generator) -> Any:
    return (samples.T * np.exp(0.4 * random.normal(size=(samples.shape[1], 1)))).T


def with_a_factor(samples: Array, _: int, random: Generator) -> Any:
    """Adds a factor on every place, whose strength varies much between subjects of 20 samples."""
    strengths = np.exp(0.8 * random.normal(size=len(samples) // 20)).repeat(20)
    return samples + (2 * random.normal(size=len(samples)) * strengths)[:, None]


def swinging_axes(samples: Array, group: int, random: Generator) -> Any:
    """Gives samples with such a factor other variances along their own axes."""
    axes = np.linalg.eigh(np.diag([16, 9, 4, 1, 1, 1]) + 4 * np.exp(1.28))[1]
    return other_variances(with_a_factor(samples, group, random) @ axes, group, random)


@cache
def mammals() -> Array:
    """The weights of body and brain of 62 species, which are very skewed, from R's package MASS."""
    command = ["Rscript", "-e", "cat(t(MASS::mammals))"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return np.array(printed.split(), float).reshape(-1, 2)


def random_design(random: Generator) -> tuple[Design, int, list[str]]:
    """Draw a design. Returns it, the index of its strictest true hypothesis, and its kinds."""

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    groups, subjects = pick(2, 3, 6, 20), pick(4, 7, 15, 50)
    layout, true_from = pick("rows", "rows", "trials", "paired"), pick(0, 0, 1, 2)
    is_even = layout == "paired" or pick(True, False)
    design = Design(
        sizes=tuple(subjects * (1 if is_even else pick(1, 2, 5)) for _ in range(groups)),
        noise=pick(*NOISE),
        shape=pick((2,), (6,), (20,), (5, 7), (3, 4, 3)),
        change=(None, other_sizes, other_variances)[true_from],
        smooth=0 if true_from == 2 else pick(0, 0.7),
    )
    if layout != "rows":
        trials, own, swing = pick(2, 8), pick(0.5, 2), pick(0, 0.6)
        design = replace(design, trials=trials, own=own, swing=swing, paired=layout == "paired")
    kinds = [f"{groups} groups", f"{subjects} subjects or more", layout, design.noise]
    return design, true_from, [*kinds, f"shape {design.shape}", "even" if is_even else "uneven"]
