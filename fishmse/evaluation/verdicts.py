"""Whether a run meets an objective, and what that verdict rests on."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.quantities import (
    array,
    rows_of,
    yearly,
)
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.equilibrium import HIGHEST_F

MET, NOT_MET, TOO_CLOSE, FAILED = "met", "not met", "too close to call", "failed"


class Verdict(NamedTuple):
    objective: str
    required: float
    value: float
    se: float
    low: float
    high: float
    verdict: str
    caution: str = ""


def verdict_on(objective: Objective, holds: Array) -> Verdict:
    """Met or not met if the 95% interval says so, else too close to call."""
    achieved, needed = objective._probability(holds), objective.probability
    if objective.measure == "worst_year":
        low, high = monte_carlo.worst_year_interval(holds)
    else:
        low, high = monte_carlo.probability_interval(achieved, holds.shape[1])
    verdict = MET if low >= needed else NOT_MET if high < needed else TOO_CLOSE
    return Verdict(objective.title, needed, *achieved, low, high, verdict)


def could_turn(objective: Objective, result: xr.Dataset, flag: str) -> bool:
    """Whether the verdict depends on what replicates did once `flag` had been raised in them."""
    if flag not in result.variables or not array(result, flag).any():
        return False
    holds, since = _holds_and_since(objective, result, array(result, flag).astype(bool))
    return len({verdict_on(objective, x).verdict for x in (holds & ~since, holds | since)}) > 1


def outcomes(objective: Objective, result: xr.Dataset) -> Array:
    """All that a verdict needs of a block of replicates: where the objective holds, and where F
    had reached its cap or a fit had failed."""
    flags = [array(result, x).astype(bool) for x in ("capped", "failed") if x in result.variables]
    return _holds_and_since(objective, result, np.any(flags, axis=0))


def _holds_and_since(objective: Objective, result: xr.Dataset, raised: Array) -> Array:
    holds = objective.holds(result)
    since = np.logical_or.accumulate(raised, axis=0)[rows_of(result, objective.period)]
    if since.shape != holds.shape:  # a user's statistic that spans years may rest on any of them
        since = np.broadcast_to(since[-1], holds.shape)
    return np.stack([holds, since])


def verdict_on_blocks(objective: Objective, blocks: Sequence[Array], failed: bool) -> Verdict:
    """From the `outcomes` of each block, and whether any fit `failed`."""
    holds, since = np.concatenate(blocks, axis=-1)
    turns = len({verdict_on(objective, x).verdict for x in (holds & ~since, holds | since)}) > 1
    caution = f"may rest on the cap on F{', or on failed fits' * failed}" * turns
    return verdict_on(objective, holds)._replace(caution=caution)


def without_cap(scenario: Scenario) -> Scenario:
    return scenario.replace(max_f=HIGHEST_F)


def judge(
    result: xr.Dataset,
    objectives: Sequence[Objective],
    uncapped: Callable[[], xr.Dataset] | None = None,
    base: tuple[str, xr.Dataset] | None = None,
) -> pd.DataFrame:
    """A row an objective. `uncapped` repeats the run with no cap on F; `base` is the same
    procedure in the scenario of which this one is a variation."""
    rows = []
    for objective in objectives:
        found = verdict_on(objective, objective.holds(result))
        said = [*_on_the_cap(objective, found, result, uncapped), *cautions(objective, result)]
        if base and _alike(objective, result, base[1]):
            said.append(f"no further test: in these years it is much as scenario {base[0]!r}")
        rows.append(found._replace(caution="; ".join(said)))
    return pd.DataFrame(rows, columns=Verdict._fields)


def _on_the_cap(
    objective: Objective,
    found: Verdict,
    result: xr.Dataset,
    uncapped: Callable[[], xr.Dataset] | None,
) -> Iterator[str]:
    if could_turn(objective, result, "capped"):
        cap = f"the cap on F, reached in {_share(result, 'capped')}"
        lifted = uncapped and verdict_on(objective, objective.holds(uncapped()))
        if not lifted:
            yield f"may rest on {cap}"
        elif lifted.verdict != found.verdict:
            yield f"rests on {cap}; without it, {lifted.verdict} ({lifted.value:.3f})"


def cautions(objective: Objective, result: xr.Dataset) -> Iterator[str]:
    """Those that one run shows by itself."""
    if could_turn(objective, result, "failed"):
        yield f"may rest on failed fits: the last advice stood in {_share(result, 'failed')}"
    first_counts = rows_of(result, objective.period).start == 0
    if objective.quantity == "catch_change" and first_counts and "last_catch" not in result:
        yield "the first year counts as no change; give the scenario's last_catch"


def _share(result: xr.Dataset, flag: str) -> str:
    percent = 100 * yearly(result, flag, rows_of(result, None)).mean()
    return f"{float(f'{percent:.2g}'):g}% of years"


def _alike(objective: Objective, one: xr.Dataset, other: xr.Dataset) -> bool:
    """Whether the quantity's 5th, 50th and 95th percentiles over the period are within 2%."""
    these, those = (
        np.quantile(values, (0.05, 0.5, 0.95), method="lower")
        for values in (
            yearly(x, objective.quantity, rows_of(x, objective.period)) for x in (one, other)
        )
    )
    return bool(np.isclose(these, those, rtol=0.02, atol=0).all())
