"""Checks by simulation that standard errors and intervals hold the truth as often as they claim.

Each scenario plants two directions in each mode of four groups of 8 x 10 samples, under noise of
unit variance. The table gives shares of the draws, for the first direction of the first mode. The
program fails if a share misses its target.
"""

import sys
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import mcca

ROWS, COLUMNS = 8, 10
# Each group's standard deviations are multiplied by its entry here.
GROUP_SCALES = np.array([1.0, 2.0, 1.0, 1.0])
# The standard deviations along the two directions of the second mode, relative to the first.
COLUMN_SCALES = np.array([1.0, 0.65])
# The share of a sample's variance that all visits of its subject have in common.
WITHIN_SUBJECT = 0.7

FIRM_DEGREES = 15
LEAST_COVERAGE = 0.88
MOST_FIRM_UNDER_TIE = 0.2


@dataclass(frozen=True)
class Scenario:
    """How the samples of one draw are made."""

    samples_a_group: int = 40
    # The standard deviations along the two directions of the first mode.
    signal: tuple[float, float] = (3, 2)
    # The degrees of freedom of Student's t, if the samples have heavy tails.
    tail_freedom: int | None = None
    visits: int = 1
    gap_share: float = 0


SCENARIOS = {
    "40 samples a group": Scenario(),
    "10 samples a group": Scenario(samples_a_group=10),
    "200 samples a group": Scenario(samples_a_group=200),
    "heavy tails": Scenario(tail_freedom=5),
    "four visits of each subject": Scenario(visits=4),
    "30% gaps": Scenario(gap_share=0.3),
    "two tied variances": Scenario(signal=(3, 3)),
    "pure noise": Scenario(signal=(0, 0)),
    "pure noise with 45% gaps": Scenario(signal=(0, 0), gap_share=0.45),
}


class Shares(NamedTuple):
    """How often the direction is firm, and how often each margin holds the truth."""

    firm: float
    direction: float
    loadings: float
    variances: float


def simulate(scenario: Scenario, random: np.random.Generator) -> tuple[Any, Any, Any, Any]:
    """Draw samples. Returns them with their groups, their subjects and the true first direction."""
    subjects_a_group = scenario.samples_a_group // scenario.visits
    subject_count = len(GROUP_SCALES) * subjects_a_group
    subjects = np.tile(np.arange(subject_count), scenario.visits)
    groups = subjects // subjects_a_group
    spread = np.ones(len(subjects))
    if (freedom := scenario.tail_freedom) is not None:
        spread = np.sqrt((freedom - 2) / random.chisquare(freedom, len(subjects)))

    def unit_variance(*shape: int) -> Any:
        of_subject = random.normal(size=(subject_count, *shape))[subjects]
        of_visit = random.normal(size=(len(subjects), *shape))
        mixed = np.sqrt(WITHIN_SUBJECT) * of_subject + np.sqrt(1 - WITHIN_SUBJECT) * of_visit
        return mixed * spread[:, None, None]

    row_basis = np.linalg.qr(random.normal(size=(ROWS, 2))).Q
    column_basis = np.linalg.qr(random.normal(size=(COLUMNS, 2))).Q
    scales = GROUP_SCALES[groups, None, None] * np.outer(scenario.signal, COLUMN_SCALES)
    samples = row_basis @ (scales * unit_variance(2, 2)) @ column_basis.T
    samples += unit_variance(ROWS, COLUMNS)
    samples[random.random(samples.shape) < scenario.gap_share] = np.nan
    return samples, groups, subjects, row_basis[:, 0]


def judge_one_draw(scenario: Scenario, seed: int, resamples: int) -> Shares:
    samples, groups, subjects, truth = simulate(scenario, np.random.default_rng(seed))
    missing = "fill" if scenario.gap_share else "refuse"
    model: Any = mcca.MCCA((2, 2), weights="equal", missing=missing, resamples=resamples)
    with warnings.catch_warnings(action="ignore"):
        model.fit(samples, groups, subjects=subjects)
    found = model.bases_[0][:, 0]
    cosine = found @ truth
    angle = model.direction_angle_[0][0]
    loading_errors = np.abs(found - np.sign(cosine) * truth)
    # Each of the columns adds its unit noise to the variance along a direction of the rows.
    variances = (GROUP_SCALES * scenario.signal[0]) ** 2 * np.sum(COLUMN_SCALES**2) + COLUMNS
    above_low = variances > model.group_variance_low_[0][:, 0]
    below_high = variances < model.group_variance_high_[0][:, 0]
    return Shares(
        firm=angle < FIRM_DEGREES,
        direction=np.degrees(np.arccos(min(abs(cosine), 1))) < 2 * angle,
        loadings=np.mean(loading_errors < 2 * model.loading_se_[0][:, 0]),
        variances=np.mean(above_low & below_high),
    )


def calibrate(scenario: Scenario, draws: int, resamples: int) -> Shares:
    """The shares over so many seeded draws of a scenario."""
    return Shares(*np.mean([judge_one_draw(scenario, seed, resamples) for seed in range(draws)], 0))


def is_identified(scenario: Scenario) -> bool:
    """Whether the scenario has a true first direction, which noise or a tie lacks."""
    return scenario.signal[0] > scenario.signal[1]


def meets_target(scenario: Scenario, shares: Shares) -> bool:
    if is_identified(scenario):
        return min(shares.direction, shares.variances) >= LEAST_COVERAGE
    return shares.firm <= (MOST_FIRM_UNDER_TIE if any(scenario.signal) else 0)


def main() -> None:
    print("| planted data | firm | truth within twice the angle ", end="")
    print("| loadings within two errors | variances within the interval |\n|---|---|---|---|---|")
    missed = []
    for name, scenario in SCENARIOS.items():
        shares = calibrate(scenario, draws=200, resamples=40)
        cells = [f"{share:.2f}" for share in shares]
        if not is_identified(scenario):
            cells[1:] = ["", "", ""]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        if not meets_target(scenario, shares):
            missed.append(name)
    if missed:
        sys.exit(f"these scenarios miss their target: {missed}")


if __name__ == "__main__":
    main()
