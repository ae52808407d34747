"""Ways in which a run does not do what its settings suggest. Each is given as a warning."""

from collections.abc import Iterator

import numpy as np

from fishmse.common.arrays import Array
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.at_age import by_sex


def idle_settings(scenario: Scenario, procedure: Procedure, years: int) -> Iterator[str]:
    if (spell := scenario.recruitment_spell) and spell.start > years:
        yield f"recruitment_spell: starts in year {spell.start} of {years}, so it does nothing"
    for change in scenario.changes:
        if change.start >= scenario.first_managed + years:
            yield f"changes: one starts in year {change.start}, after the last, so it does nothing"
        elif change.start + change.years < (first := scenario.first_year - scenario.history) - 100:
            yield (
                f"changes: one starts in year {change.start}, so it is complete before the run's "
                f"first, {first}. Its `start` is a calendar year"
            )
        even = len({x for each in by_sex(change.factor) for x in each}) == 1 and not change.shift
        if change.quantity == "selectivity" and even and scenario.stock.fbar_ages:
            yield "changes: one factor for selectivity at all ages does nothing, since F is Fbar"
    if scenario.catchability.varies and procedure.gives != "effort":
        yield "catchability: does nothing unless the advice is an effort; see `implementation`"


def capped_history(scenario: Scenario, start_f: Array) -> Iterator[str]:
    if scenario.history and (needed := start_f.max()) > scenario.max_f:
        yield (
            f"max_f: holding the starting state needs F = {needed:.3g}, but F is capped at "
            f"{scenario.max_f:g}, so the stock grows during the history"
        )


def unmet_agreement(scenario: Scenario, year: int, f: Array) -> Iterator[str]:
    """`f` is each replicate's in an agreed year."""
    agreed, cap = scenario.agreed[year - scenario.first_year], scenario.max_f
    if (share := np.mean(f >= cap)) > 0.01 and agreed.f != cap:
        yield (
            f"agreed: in {share:.0%} of replicates, what is agreed for year {year} needs more than "
            f"the cap on F, {cap:g}, so less is taken"
        )


def missed_depletion(scenario: Scenario, reached: Array) -> Iterator[str]:
    """`reached` is each replicate's depletion as management begins."""
    if scenario.fish_down and (target := scenario.depletion):
        missed = np.abs(reached - target) > max(0.1 * target, 0.02)
        if missed.mean() > 0.01:
            yield (
                f"fish_down: {missed.mean():.0%} of replicates miss the depletion of {target:g}, "
                f"which their recruitment puts out of reach; they run from {reached.min():.2g} to "
                f"{reached.max():.2g}"
            )


def held_down(share: float) -> Iterator[str]:
    if share > 0.1:
        yield (
            f"max_change: in {share:.0%} of decisions it holds the TAC below a tenth of the "
            "rule's advice, since a small TAC can grow only slowly"
        )
