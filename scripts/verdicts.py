"""Checks by simulation how often the tests and the ratios find a difference, where there is one and
where there is none.

Each scenario is drawn 300 times, and fitted with 99 permutations and 40 resamples. The table gives
the share of draws in which each p-value is at most 0.05. The program fails if a share misses its
target. Names of scenarios may be given as arguments.
"""

import sys
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

import mcca
from calibration import fashion_images
from data import Array

DRAWS = 300
LEVEL = 0.05
MOST_FALSE_FINDINGS = 0.11
MOST_LOST_POWER = 0.08


class Findings(NamedTuple):
    """A number for each of the four p-values. The last is the least adjusted one of any ratio."""

    equal: float = 0
    proportional: float = 0
    common_axes: float = 0
    any_ratio: float = 0


@dataclass(frozen=True)
class Scenario:
    """How the samples of one draw are made. Only the first group can differ from the others."""

    # The number of subjects in each group, and of samples of a subject in a group.
    sizes: tuple[int, ...] = (40, 40, 40)
    trials: int = 1
    # Whether all groups have the same subjects.
    paired: bool = False
    # The standard deviation of the subjects' own means. With any, they have their own spreads too.
    subject_effect: float = 0
    shape: tuple[int, ...] = (8,)
    ranks: tuple[int, ...] = (3,)
    # The standard deviations of the first places of each mode. The other places have 1.
    leading: tuple[float, ...] = (4, 3, 2)
    # The degrees of freedom of Student's t, if the samples have heavy tails.
    tail_freedom: int | None = None
    gap_share: float = 0
    # Whether the samples are images of Fashion-MNIST, with labels that are drawn at random.
    real: bool = False
    weights: str = "equal"
    # The first group's factor on all deviations, its factor on the second one, and the degrees by
    # which its first two axes are turned.
    larger: float = 1
    reshaped: float = 1
    turned: float = 0
    # The power of a literal NumPy version of the method. It is 0 where the hypothesis is true.
    power: Findings = field(default_factory=Findings)


MATRICES = Scenario(shape=(6, 8), ranks=(3, 2))
PAIRED = Scenario((12, 12), trials=10, paired=True, subject_effect=1)
SCENARIOS = {
    "three groups of 40": Scenario(),
    "matrices": MATRICES,
    "groups of 8 and 200": Scenario((8, 200)),
    "the same, weighted by samples": Scenario((8, 200), weights="samples"),
    "twelve groups of four": Scenario((4,) * 12),
    "heavy tails": Scenario(tail_freedom=5),
    "100 columns": Scenario((20, 20), shape=(100,), leading=(12, 9, 6)),
    "noise of 200 columns in groups of 25 and 75": Scenario((25, 75), shape=(200,), leading=(1,)),
    "noise of 15 columns in groups of 40 and 400": Scenario((40, 400), shape=(15,), leading=(1,)),
    "full rank": Scenario((10, 30), shape=(12,), ranks=(12,)),
    "five subjects a group": Scenario((5, 5), trials=20, subject_effect=2),
    "paired subjects": PAIRED,
    "20% gaps": Scenario(gap_share=0.2),
    "blocks of 1,000 and 5,000 subjects": Scenario((1000, 5000), tail_freedom=5),
    "Fashion-MNIST with random labels": Scenario((30,) * 4, ranks=(3, 3), real=True),
    "one group is larger": Scenario(larger=1.5, power=Findings(0.91, any_ratio=0.68)),
    "the same within subjects": replace(PAIRED, larger=1.3, power=Findings(0.97, any_ratio=0.73)),
    "one group has another shape": replace(MATRICES, reshaped=2, power=Findings(1, 0.94, 0, 0.92)),
    "one group's axes are turned": replace(
        MATRICES, leading=(6, 3, 2), turned=45, power=Findings(0.99, 1, 0.79, 0.2)
    ),
}


def mixing(scenario: Scenario, group: int, mode: int) -> Array:
    """The matrix that gives unit noise the covariance of one group along one mode."""
    deviations = np.ones(scenario.shape[mode])
    deviations[: len(scenario.leading)] = scenario.leading
    turn = np.eye(len(deviations))
    if group == mode == 0:
        deviations *= scenario.larger
        deviations[1] *= scenario.reshaped
        sine, cosine = np.sin(np.radians(scenario.turned)), np.cos(np.radians(scenario.turned))
        turn[:2, :2] = [[cosine, -sine], [sine, cosine]]
    return turn * deviations


def simulate(scenario: Scenario, random: np.random.Generator) -> tuple[Array, Any, Any]:
    """Draw samples. Returns them with their groups and their subjects."""
    groups = np.repeat(range(len(scenario.sizes)), np.multiply(scenario.sizes, scenario.trials))
    subjects = np.arange(len(groups)) // scenario.trials
    if scenario.paired:
        subjects %= scenario.sizes[0]
    if scenario.real:
        return random.choice(fashion_images(), len(groups), replace=False), groups, subjects

    count = subjects.max() + 1
    later_modes = (1,) * (len(scenario.shape) - 1)
    noise = random.normal(size=(len(groups), *scenario.shape))
    if scenario.subject_effect:
        noise += scenario.subject_effect * random.normal(size=(count, *scenario.shape))[subjects]
        noise *= random.lognormal(0, 0.3, (count, scenario.shape[0], *later_modes))[subjects]
    if (freedom := scenario.tail_freedom) is not None:
        noise /= np.sqrt(random.chisquare(freedom, (len(groups), 1, *later_modes)) / freedom)
    samples = np.empty_like(noise)
    for group in range(len(scenario.sizes)):
        own = noise[groups == group]
        for mode in range(len(scenario.shape)):
            own = np.moveaxis(own, 1, -1) @ mixing(scenario, group, mode).T
        samples[groups == group] = own + 5 * group
    samples[random.random(samples.shape) < scenario.gap_share] = np.nan
    return samples, groups, subjects


def p_values(scenario: Scenario, seed: int) -> Findings:
    samples, groups, subjects = simulate(scenario, np.random.default_rng(seed))
    model: Any = mcca.MCCA(scenario.ranks, weights=scenario.weights, permutations=99, resamples=40)
    model.set_params(missing="fill" if scenario.gap_share else "refuse", random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        model.fit(samples, groups, subjects=subjects)
    any_ratio = np.nanmin(model.tables()["ratios"]["p_adjusted"])
    return Findings(model.p_equal_, model.p_proportional_, model.p_common_axes_, any_ratio)


def calibrate(scenario: Scenario, draws: int = DRAWS) -> Findings:
    """The share of seeded draws in which each p-value is a finding."""
    found = np.array([p_values(scenario, seed) for seed in range(draws)]) <= LEVEL
    return Findings(*found.mean(0))


def meets_target(scenario: Scenario, shares: Findings) -> bool:
    return all(
        share >= power - MOST_LOST_POWER if power else share <= MOST_FALSE_FINDINGS
        for share, power in zip(shares, scenario.power, strict=True)
    )


def main() -> None:
    print("| data | equal | proportional | common axes | any ratio |\n|---|---|---|---|---|")
    missed = []
    for name in sys.argv[1:] or SCENARIOS:
        shares = calibrate(SCENARIOS[name])
        print(f"| {name} | {' | '.join(f'{share:.2f}' for share in shares)} |", flush=True)
        if not meets_target(SCENARIOS[name], shares):
            missed.append(name)
    if missed:
        sys.exit(f"these scenarios miss their target: {missed}")


if __name__ == "__main__":
    main()
