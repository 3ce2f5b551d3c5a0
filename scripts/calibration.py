"""Checks by simulation that standard errors, intervals and warnings hold as often as they claim.

Each scenario plants two directions in each mode of the samples, under noise of unit variance. The
first table gives shares of the draws, for the first direction of the first mode and for all later
ones. The second says how often the warnings of dependence are given. The program fails if a share
misses its target.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import mcca
from data import Array, fashion_bytes

# Each group's standard deviations are multiplied by its entry here.
GROUP_SCALES = np.array([1.0, 2.0, 1.0, 1.0])
# The standard deviations along the two directions of the second mode, relative to the first.
COLUMN_SCALES = np.array([1.0, 0.65])
# The share of a sample's variance that all visits of its subject have in common.
WITHIN_SUBJECT = 0.7

DRAWS = 200
STABLE_DEGREES = 15
LEAST_COVERAGE = 0.88
MOST_STABLE_UNDER_TIE = 0.2
MOST_FALSE_WARNINGS = 0.02
LEAST_TRUE_WARNINGS = 0.95


@dataclass(frozen=True)
class Scenario:
    """How the samples of one draw are made and fitted."""

    # The number of subjects in each group.
    sizes: tuple[int, ...] = (40,) * 4
    # A sample is a matrix, or with one column the row of a table.
    shape: tuple[int, int] = (8, 10)
    # The standard deviations along the two directions of the first mode.
    signal: tuple[float, float] = (3, 2)
    # The degrees of freedom of Student's t, if the samples have heavy tails.
    tail_freedom: int | None = None
    visits: int = 1
    # Whether every subject goes through all groups, each starting with another one.
    crossover: bool = False
    # The share of gaps in all groups, or in each.
    gap_shares: tuple[float, ...] = (0,)
    resamples: int = 40
    weights: str = "equal"


SCENARIOS = {
    "40 samples a group": Scenario(),
    "10 samples a group": Scenario(sizes=(10,) * 4),
    "200 samples a group": Scenario(sizes=(200,) * 4),
    "3,500 samples a group, summed in blocks": Scenario(sizes=(3500,) * 4),
    "groups of 8 and 200": Scenario(sizes=(8, 200), weights="samples"),
    "heavy tails": Scenario(tail_freedom=5),
    "four visits of each subject": Scenario(sizes=(10,) * 4, visits=4),
    "a counterbalanced crossover of 12 subjects": Scenario((12,) * 4, visits=3, crossover=True),
    "30% gaps": Scenario(gap_shares=(0.3,)),
    "30% gaps in one of two groups of 3,000 x 5": Scenario(
        (3000, 3000), (5, 1), gap_shares=(0.3, 0)
    ),
    "4 resamples": Scenario(resamples=4),
    "two tied variances": Scenario(signal=(3, 3)),
    "pure noise": Scenario(signal=(0, 0)),
    "pure noise with 45% gaps": Scenario(signal=(0, 0), gap_shares=(0.45,)),
}


class Study(NamedTuple):
    """Samples, with the true directions of each mode and the groups' variances along those."""

    samples: Array
    groups: Any
    subjects: Any
    bases: list[Array]
    variances: list[Array]


class Shares(NamedTuple):
    """How often a direction is stable, and how often each margin holds the truth."""

    stable: float
    direction: float
    loadings: float
    variances: float


def design(scenario: Scenario) -> tuple[Any, Any]:
    """Each sample's group and subject, in the order of the visits."""
    group_count = len(scenario.sizes)
    if scenario.crossover:
        visits = np.indices((scenario.sizes[0], group_count, scenario.visits))
        subjects, periods, _ = visits.reshape(3, -1)
        return (subjects + periods) % group_count, subjects
    subjects = np.tile(np.arange(sum(scenario.sizes)), scenario.visits)
    return np.repeat(range(group_count), scenario.sizes)[subjects], subjects


def simulate(scenario: Scenario, random: np.random.Generator) -> Study:
    groups, subjects = design(scenario)
    spread = np.ones(len(subjects))
    if (freedom := scenario.tail_freedom) is not None:
        spread = np.sqrt((freedom - 2) / random.chisquare(freedom, len(subjects)))

    def unit_variance(*shape: int) -> Any:
        of_subject = random.normal(size=(subjects.max() + 1, *shape))[subjects]
        of_visit = random.normal(size=(len(subjects), *shape))
        mixed = np.sqrt(WITHIN_SUBJECT) * of_subject + np.sqrt(1 - WITHIN_SUBJECT) * of_visit
        return mixed * spread[:, None, None]

    rows, columns = scenario.shape
    bases = [np.linalg.qr(random.normal(size=(size, 2))).Q for size in scenario.shape]
    group_scales = GROUP_SCALES[: len(scenario.sizes), None, None]
    scales = group_scales * np.outer(scenario.signal, COLUMN_SCALES[:columns])
    samples = bases[0] @ (scales[groups] * unit_variance(*scales.shape[1:])) @ bases[1].T
    samples += unit_variance(rows, columns)
    gap_shares = np.broadcast_to(scenario.gap_shares, len(scenario.sizes))
    samples[random.random(samples.shape) < gap_shares[groups, None, None]] = np.nan
    # Each place of the other mode adds its unit noise to the variance along a direction.
    variances = [(scales**2).sum(2) + columns, (scales**2).sum(1) + rows]
    if columns == 1:
        return Study(samples[..., 0], groups, subjects, bases[:1], variances[:1])
    return Study(samples, groups, subjects, bases, variances)


def judge_one_draw(scenario: Scenario, seed: int) -> list[Shares]:
    """The shares of each planted direction, mode by mode."""
    study = simulate(scenario, np.random.default_rng(seed))
    missing = "fill" if any(scenario.gap_shares) else "refuse"
    model: Any = mcca.MCCA(
        2, weights=scenario.weights, missing=missing, resamples=scenario.resamples
    )
    with warnings.catch_warnings(action="ignore"):
        model.fit(study.samples, study.groups, subjects=study.subjects)

    def judge(k: int, r: int) -> Shares:
        # The fit may number two directions of like variance the other way round.
        cosines = study.bases[k][:, r] @ model.bases_[k]
        own = r if (k, r) == (0, 0) else np.abs(cosines).argmax()
        angle = model.direction_angle_[k][own]
        loading_errors = model.bases_[k][:, own] - np.sign(cosines[own]) * study.bases[k][:, r]
        above_low = study.variances[k][:, r] > model.group_variance_low_[k][:, own]
        below_high = study.variances[k][:, r] < model.group_variance_high_[k][:, own]
        return Shares(
            stable=angle < STABLE_DEGREES,
            direction=np.degrees(np.arccos(min(abs(cosines[own]), 1))) < 2 * angle,
            loadings=np.mean(np.abs(loading_errors) < 2 * model.loading_se_[k][:, own]),
            variances=np.mean(above_low & below_high),
        )

    return [judge(k, r) for k in range(len(study.bases)) for r in range(2)]


def calibrate(scenario: Scenario, draws: int = DRAWS) -> tuple[Shares, Shares]:
    """The shares of the first direction and of the later ones, over seeded draws of a scenario."""
    first, *later = np.mean([judge_one_draw(scenario, seed) for seed in range(draws)], 0)
    return Shares(*first), Shares(*np.mean(later, 0))


def is_identified(scenario: Scenario) -> bool:
    """Whether the scenario has a true first direction, which noise or a tie lacks."""
    return scenario.signal[0] > scenario.signal[1]


def meets_target(scenario: Scenario, first: Shares, later: Shares) -> bool:
    if is_identified(scenario):
        coverages = (first.direction, first.variances, later.direction, later.variances)
        return min(coverages) >= LEAST_COVERAGE
    return first.stable <= (MOST_STABLE_UNDER_TIE if any(scenario.signal) else 0)


def report_coverage() -> list[str]:
    """Print the table of coverages, and return the scenarios that miss their target."""
    print("| simulated data | stable | truth within twice the angle ", end="")
    print("| loadings within two errors | variances within the interval |\n|---|---|---|---|---|")
    missed = []
    for name, scenario in SCENARIOS.items():
        first, later = calibrate(scenario)
        cells = [f"{own:.2f}, {others:.2f}" for own, others in zip(first, later, strict=True)]
        if not is_identified(scenario):
            cells = [f"{first.stable:.2f}", "", "", ""]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        if not meets_target(scenario, first, later):
            missed.append(name)
    return missed


def independent(random: np.random.Generator, rows: int = 400) -> Array:
    return random.normal(size=(rows, 8)) * [4, 3, 2, 1, 1, 1, 1, 1]


def series(random: np.random.Generator, memory: float = 0.9) -> Array:
    rows = independent(random)
    for row in range(1, len(rows)):
        rows[row] = memory * rows[row - 1] + np.sqrt(1 - memory**2) * rows[row]
    return rows


def with_artefact(random: np.random.Generator) -> Array:
    rows = independent(random, 20)
    rows[7, 3] += 60
    return rows


@cache
def fashion_images() -> Any:
    return fashion_bytes()[0]


# Each kind of data, and words of the warning that it should get. Sound data should get neither.
SCREENED: dict[str, tuple[Callable[[np.random.Generator], Array], str | None]] = {
    "400 independent rows": (independent, None),
    "18 independent rows": (lambda random: independent(random, 18), None),
    "200 images of Fashion-MNIST": (lambda random: random.choice(fashion_images(), 200), None),
    "a series with a correlation of 0.9": (series, "series"),
    "20 rows, one with an artefact": (with_artefact, "artefact"),
}


def warnings_of(samples: Array) -> str:
    """The warnings of a fit of two groups, which are the earlier and the later samples."""
    groups = 2 * np.arange(len(samples)) // len(samples)
    with warnings.catch_warnings(record=True, action="always") as told:
        mcca.MCCA(3, weights="samples", resamples=2).fit(samples, groups)
    return " ".join(str(warning.message) for warning in told)


def report_warnings() -> list[str]:
    """Print how often each warning is given, and return the data for which that is wrong."""
    print("\n| data | warned of a series | warned of one subject |\n|---|---|---|")
    missed = []
    for name, (draw, expected) in SCREENED.items():
        told = [warnings_of(draw(np.random.default_rng(seed))) for seed in range(5 * DRAWS)]
        rates = {word: np.mean([word in text for text in told]) for word in ("series", "artefact")}
        print(f"| {name} | {rates['series']:.3f} | {rates['artefact']:.3f} |", flush=True)
        is_silent = max(rates.values()) <= MOST_FALSE_WARNINGS
        if not (is_silent if expected is None else rates[expected] >= LEAST_TRUE_WARNINGS):
            missed.append(name)
    return missed


if __name__ == "__main__":
    if missed := report_coverage() + report_warnings():
        sys.exit(f"these scenarios miss their target: {missed}")
