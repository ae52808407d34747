"""What any rule advises at each estimated SSB, found by asking it."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.management.evidence import Evidence
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams


def rule_curve(scenario: Scenario, procedure: Procedure, ssb: Array, seed: int = 1) -> pd.DataFrame:
    """The rule's own number in the first year of advice, before any limits on it.

    It is shown the first replicate's evidence, with the stock scaled to each `ssb`. The advice is
    NaN where it gives none, and everywhere if it follows the data and not the level of SSB.
    """
    advice = np.full(len(ssb), np.nan)

    def answer(evidence: Evidence) -> float:
        try:
            return float(np.asarray(procedure.rule(evidence)).item())
        except Exception:  # it need not cope with a stock that it never meets
            return np.nan

    def ask(evidence: Evidence) -> float:
        if np.any(evidence._estimate.failed or False):  # its values only hold a place
            return 0.0
        advice[:] = [answer(_at(evidence, level)) for level in ssb]
        no_data: Any = None
        is_level = np.allclose(advice, advice[-1], rtol=1e-9, atol=0)
        if is_level and np.isnan(answer(replace(evidence, _seen=no_data))):
            advice[:] = np.nan  # a level line would pass for a constant
        return 0.0

    asking = procedure.replace(
        rule=ask,
        advice=procedure.gives,
        forecast=procedure.forecast_in_use,
        waive_below=None,
        reference_error=0.0,
    )
    with contextlib.suppress(InputError):  # as when there is no estimate of SSB
        closed_loop(scenario, asking, 1, Streams(seed, range(1)), trial=True)
    return pd.DataFrame({"ssb": ssb, "advice": np.where(np.isfinite(advice), advice, np.nan)})


def _at(evidence: Evidence, ssb: float) -> Evidence:
    """The same age structure at another SSB, at which any Survey has always stood."""
    estimate, factor = evidence._estimate, ssb / evidence.ssb.item()
    population, posterior = estimate.population, estimate.posterior
    if population:
        population = population.copy()
        population.numbers *= factor
    if posterior:
        mean = posterior.mean.copy()
        mean[:, :-2] += np.log(factor)  # all but the recruitment curve
        posterior = posterior._replace(mean=mean)
    scaled = replace(
        estimate,
        ssb=np.array([ssb]),
        numbers=None if estimate.numbers is None else estimate.numbers * factor,
        population=population,
        posterior=posterior,
    )
    seen = replace(evidence._seen, index=np.where(np.isnan(evidence._seen.index), np.nan, ssb))
    return replace(evidence, _estimate=scaled, _seen=seen, memory={}, _log={}, _terms={})
