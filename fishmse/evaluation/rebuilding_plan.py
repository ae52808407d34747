"""How soon a stock below its limit could rebuild, and the chance that a procedure does it."""

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.quantities import array, rows_of, zone_ssb
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import NoFishing
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenarios.scenario import Scenario

LONGEST = 100  # years


def rebuilding_plan(
    scenario: Scenario,
    procedure: Procedure,
    *,
    target: float | None = None,
    probability: float = 0.5,
    replicates: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """How soon the stock could rebuild, and the chance that a procedure does it.

    T_min is the number of managed years, with no fishing, after which the chance of being at or
    above `target` first reaches `probability`: 0 for a stock that is already there.

    Args:
        target: The SSB to reach (default: the scenario's limit).
        probability: The chance that defines T_min.

    Returns:
        A row for each `multiple` of T_min, 1 to 3: the `years`, the calendar `year`, the chance
        with `no_fishing` (± `no_fishing_se`), and the `probability` (± `se`) under the procedure.
    """
    if not 0 < probability < 1 or not (target is None or target > 0):
        raise InputError("probability should be between 0 and 1, and target above 0")

    def above(each: Procedure, years: int) -> np.ndarray:
        result = simulate(scenario, each, years=years, replicates=replicates, seed=seed)
        ssb = array(result, "ssb")[rows_of(result, None)]
        return np.asarray(ssb >= (target or zone_ssb(result)[0]))

    closed = Procedure(rule=NoFishing())
    reached = np.flatnonzero(above(closed, LONGEST + 1).mean(axis=1) >= probability)
    if not reached.size:
        raise InputError(f"target: even with no fishing it is not reached in {LONGEST} years")
    years = int(reached[0]) * np.arange(1, 4)
    unfished, fished = (above(each, years[-1] + 1)[years] for each in (closed, procedure))
    table = pd.DataFrame({"multiple": [1, 2, 3], "years": years})
    table["year"] = scenario.first_managed + years
    table[["no_fishing", "no_fishing_se"]] = list(map(monte_carlo.mean, unfished))
    table[["probability", "se"]] = list(map(monte_carlo.mean, fished))
    return table
