"""Each year's true schedules: the stock's, or a pool of years or of stocks, as they change."""

import functools
import itertools

import numpy as np
from scipy.special import ndtr

from fishmse.common.arrays import Array
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.schedules import Schedules, pooled, schedules_from
from fishmse.stock.stock import Stock, schedules_of


def uniform_picks(streams: Streams, process: str, rows: int, options: int) -> Array:
    """Rows × replicates: one of `options`, each as likely."""
    uniform: Array = ndtr(streams.normals(process, rows))
    return np.asarray(np.minimum(uniform * options, options - 1), dtype=np.uint32)


def pool_picks(scenario: Scenario, streams: Streams, years: int) -> Array | None:
    """Years × replicates. One of the pool's pairs is a free pick of biology and of fishery."""
    options = max(len(scenario.resampled_biology), 1) * max(len(scenario.resampled_fishery), 1)
    return uniform_picks(streams, "schedules", years, options) if scenario.resamples else None


@functools.lru_cache(maxsize=32)
def schedules_by_year(scenario: Scenario, years: int) -> list[Schedules]:
    """From the first year of any history."""
    is_pool = scenario.resamples or scenario.alternatives
    if not (is_pool or scenario.changes or scenario.agreed):
        return [schedules_of(scenario.stock)] * years
    pairs = itertools.product(
        scenario.resampled_biology or [scenario.stock],
        scenario.resampled_fishery or [scenario.stock],
    )
    pool = [each.stock for each in scenario.alternatives] or [_fished_as(*pair) for pair in pairs]

    @functools.cache
    def at(*progress: float) -> Schedules:
        stocks = pool
        for change, done in zip(scenario.changes, progress, strict=True):
            stocks = [change.applied(stock, done) if done else stock for stock in stocks]
        options = [schedules_from(stock) for stock in stocks]
        return pooled(options) if is_pool else options[0]

    calendar = range(first := scenario.first_year - scenario.history, first + years)
    found = [at(*(change.progress(year) for change in scenario.changes)) for year in calendar]
    for t, agreed in enumerate(scenario.agreed[: years - scenario.history], scenario.history):
        found[t] = schedules_of(agreed.stock) if agreed.stock else found[t]
    return found


def _fished_as(biology: Stock, fishery: Stock) -> Stock:
    """One year's weights, maturity and M, with another's selectivity and retention."""
    weights = {"catch_weight", "discard_weight"}
    fleets = tuple(
        fleet.model_copy(update={name: getattr(weighed, name) for name in weights})
        for fleet, weighed in zip(fishery.fleets, biology.fleets, strict=True)
    )
    return biology.model_copy(update={"selectivity": fishery.selectivity, "fleets": fleets})
