"""Checks by simulation how often the tests find a difference, where there is one and where there is
none.

Each table gives shares of studies with a p-value of at most 0.05, from 99 permutations. The program
fails if a share misses its target. Its arguments choose among the tables `named`, `limits`, `pairs`
and `random`.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

import designs
import mcca
from calibration import fashion_images
from designs import Design, in_first, scaled, turned

DRAWS = 300
RANDOM_DESIGNS = 1500
LEVEL = 0.05
MOST_LOST_POWER = 0.08
# The most false findings in a named design, in all random ones, in one kind of those, and in pairs.
MOST_FALSE_FINDINGS = 0.11
MOST_IN_ALL, MOST_IN_A_KIND, MOST_IN_PAIRS = 0.07, 0.12, 0.10

# A row of a table: its name, its shares, and whether they meet their targets.
Row = tuple[str, Iterable[float], bool]


class Findings(NamedTuple):
    """A number for each of the four p-values. The last is the least adjusted one of any ratio."""

    equal: float = 0
    proportional: float = 0
    common_axes: float = 0
    any_ratio: float = 0


@dataclass(frozen=True)
class Scenario:
    design: Design
    # The power of a literal NumPy version of the tests. It is 0 where the hypothesis is true.
    power: Findings = field(default_factory=Findings)
    # The ratios are checked only if there are resamples.
    resamples: int | None = None


def null(**design: Any) -> Scenario:
    """Groups with equal covariances."""
    return Scenario(Design(**design), resamples=40)


def unlike(power: tuple[float, ...], design: Design, change: designs.Change) -> Scenario:
    return Scenario(replace(design, change=change), Findings(*power))


MATRICES = Design(shape=(6, 8))
PAIRED = Design((12, 12), trials=10, own=1, paired=True)
WAVES = Design((30, 30), shape=(8, 16), smooth=0.8)
SWINGING = Design((12,) * 10, shape=(6,), trials=20, change=designs.with_a_factor)
SCENARIOS = {
    "three groups of 40": null(),
    "matrices": null(shape=(6, 8)),
    "groups of 8 and 200": null(sizes=(8, 200)),
    "twelve groups of four": null(sizes=(4,) * 12),
    "paired subjects": Scenario(PAIRED, resamples=40),
    "five subjects a group": null(sizes=(5, 5), trials=20, own=2),
    "60 groups of 10, heavy tails": null(sizes=(10,) * 60, shape=(4,), noise="t4"),
    "30 groups of 10, lognormal": null(sizes=(10,) * 30, shape=(4,), noise="lognormal"),
    "30 groups of 5, lognormal": null(sizes=(5,) * 30, shape=(4,), noise="lognormal"),
    "12 groups of 8 matrices, outliers": null(sizes=(8,) * 12, shape=(6, 8), noise="outlying rows"),
    "7 and 7 rows of 20 columns": null(sizes=(7, 7), shape=(20,)),
    "15 and 45 rows of 150, outliers": null(sizes=(15, 45), shape=(150,), noise="outlying rows"),
    "25 and 75 rows of 200, pure noise": null(sizes=(25, 75), shape=(200,), leading=(1,)),
    "40 and 400 rows of 15, pure noise": null(sizes=(40, 400), shape=(15,), leading=(1,)),
    "a factor whose strength varies": Scenario(SWINGING),
    "20% missing values": null(gap_share=0.2),
    "blocks of 1,000 and 5,000 subjects": null(sizes=(1000, 5000), noise="outlying rows"),
    "10 subjects beside 20,000, lognormal": Scenario(Design((10, 20_000), noise="lognormal")),
    "Fashion-MNIST with random labels": null(sizes=(30,) * 4, real=fashion_images),
    "a small group is larger": unlike((1,), Design((15, 150)), scaled(3)),
    "a wide group is larger": unlike((1,), Design((30, 30), shape=(150,)), scaled(2)),
    "other variances along common axes": unlike((1, 1), Design(), designs.other_variances),
    "variances that tie in the pool": unlike(
        (1, 1), Design((100,) * 3, shape=(4,)), lambda x, g, _: x[:, [*np.roll([0, 1, 2], g), 3]]
    ),
    "one group is larger": Scenario(Design(change=scaled(1.5)), Findings(1, any_ratio=0.68), 200),
    "the same within subjects": unlike((1,), PAIRED, scaled(1.3)),
    "one of 30 groups is larger": unlike((1,), Design((15,) * 30), scaled(1.8)),
    "leading axes are turned": unlike((0.47, 0.47, 0.23), Design((100, 100)), turned(45)),
    "the same in matrices": unlike((0.73, 0.72, 0.71), MATRICES, turned(45)),
    "an axis is turned to a minor one": unlike((0.5, 0.49, 0.36), Design((40, 40)), turned(20, 5)),
    "a minor column differs": unlike((0.89, 0.83), Design((100, 100)), scaled(1.8, 5)),
    "one group is noisier": unlike(
        (1, 0.07),
        Design((100, 100), shape=(30,), smooth=0.8),
        in_first(lambda x, random: x + 0.3 * random.normal(size=x.shape)),
    ),
    "one channel differs": unlike((0.98, 0.98, 0.98), WAVES, scaled(1.3, 5)),
    "one window of time differs": unlike(
        (0.8, 0.65, 0.53), WAVES, scaled(1.3, slice(None), slice(8, 11))
    ),
    "the modes interplay otherwise": unlike(
        (0.99, 0.99),
        Design((60, 60), shape=(2, 2), leading=(1,)),
        lambda x, g, _: x * np.where(np.eye(2) == g, 1.5, 1),
    ),
}
# These need R.
MAMMALS = {
    f"mammals in {len(sizes)} random groups": Scenario(Design(sizes, real=designs.mammals))
    for sizes in [(31, 31), (10,) * 6]
}
# The tests are too liberal in these two. Equality is true in the first, and common axes in both.
LIMITS = {
    "a small group has heavier tails": Design(
        (20, 200),
        change=in_first(lambda x, random: x / np.sqrt(random.chisquare(6, (len(x), 1)) / 4)),
    ),
    "few subjects of very unlike variance": replace(
        SWINGING, sizes=(12,) * 3, change=designs.swinging_axes
    ),
}
ONE_ODD_GROUP = Design((30,) * 5, change=scaled(5, 1))
PAIRS = {
    "one odd group among five": ONE_ODD_GROUP,
    "the same with heavy tails": replace(ONE_ODD_GROUP, noise="outlying rows"),
    "the same with paired subjects": replace(PAIRED, sizes=(12,) * 5, change=scaled(5, 1)),
}


def fitted(design: Design, random: np.random.Generator, resamples: int | None = None) -> Any:
    samples, groups, subjects = design.draw(random)
    model: Any = mcca.MCCA([min(3, size) for size in samples.shape[1:]], weights="samples")
    model.set_params(permutations=99, resamples=resamples, random_state=random.integers(2**31))
    model.set_params(missing="fill" if design.gap_share else "refuse")
    with warnings.catch_warnings(action="ignore"):
        return model.fit(samples, groups, subjects=subjects)


def findings(model: Any) -> Any:
    """Whether each of the four p-values is a finding."""
    ratios = np.concatenate(model.ratio_p_adjusted_ or [[]], axis=None)
    p_values = [model.p_equal_, model.p_proportional_, model.p_common_axes_]
    return np.array([*p_values, np.nanmin(ratios, initial=1)], float) <= LEVEL


def studies(design: Design, draws: int, resamples: int | None = None) -> Iterator[Any]:
    return (fitted(design, np.random.default_rng(seed), resamples) for seed in range(draws))


def calibrate(scenario: Scenario, draws: int = DRAWS) -> Findings:
    """The share of seeded draws in which each p-value is a finding."""
    models = studies(scenario.design, draws, scenario.resamples)
    return Findings(*np.mean([findings(model) for model in models], 0))


def named() -> Iterator[Row]:
    """equal | proportional | common axes | any ratio"""
    for name, scenario in (SCENARIOS | MAMMALS).items():
        shares = calibrate(scenario)
        meets_targets = all(
            share >= power - MOST_LOST_POWER if power else share <= MOST_FALSE_FINDINGS
            for share, power in zip(shares, scenario.power, strict=True)
        )
        yield name, shares if scenario.resamples else shares[:3], meets_targets


def limits() -> Iterator[Row]:
    """equal | proportional | common axes"""
    return ((name, calibrate(Scenario(design))[:3], True) for name, design in LIMITS.items())


def pairs(draws: int = DRAWS) -> Iterator[Row]:
    """what differs is named | something else is"""
    for name, design in PAIRS.items():
        # The first four pairs are those of the odd group.
        found = np.array([model.pair_p_equal_ <= LEVEL for model in studies(design, draws)])
        false_share = found[:, 4:].any(1).mean()
        yield name, [found[:, :4].any(1).mean(), false_share], false_share <= MOST_IN_PAIRS
    models = studies(replace(WAVES, change=scaled(1.5, 5)), draws)
    shares = np.mean([model.p_mode_shapes_ <= LEVEL for model in models], 0)
    yield "the mode of one changed channel", shares, shares[1] <= MOST_IN_PAIRS


def false_findings(count: int) -> dict[str, list[list[bool]]]:
    """For each kind of design and each strictest true hypothesis, whether each study erred."""
    by_kind: dict[str, list[list[bool]]] = defaultdict(lambda: [[], [], []])
    for random in map(np.random.default_rng, range(count)):
        design, true_from, kinds = designs.random_design(random)
        is_false = findings(fitted(design, random))[true_from:].any()
        for kind in ["all", *kinds]:
            by_kind[kind][true_from].append(is_false)
    return dict(sorted(by_kind.items()))


def random() -> Iterator[Row]:
    """equal groups | proportional groups | common axes"""
    for kind, erred in false_findings(RANDOM_DESIGNS).items():
        shares = [float(np.mean(each)) for each in erred]
        yield kind, shares, max(shares) <= (MOST_IN_ALL if kind == "all" else MOST_IN_A_KIND)


def main() -> None:
    missed = []
    for table in [named, limits, pairs, random]:
        if sys.argv[1:] and table.__name__ not in sys.argv[1:]:
            continue
        print(f"\n| {table.__name__} | {table.__doc__} |")
        for name, shares, meets_targets in table():
            print(f"| {name} | {' | '.join(f'{share:.2f}' for share in shares)} |", flush=True)
            missed += [] if meets_targets else [name]
    if missed:
        sys.exit(f"these miss their targets: {missed}")


if __name__ == "__main__":
    main()
