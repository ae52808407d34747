"""The short-term forecast: a lagged estimate, carried forward to the year of advice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate
from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.compiled import compiled
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.dynamics.population import Population
from fishmse.stock.recruitment import HOCKEY_STICK, Curve
from fishmse.stock.stock import Stock, curve_of, schedules_of

MAX_F = 5.0  # the forecast's own cap, for a TAC that the estimated stock cannot give


class Forecast(Parameters):
    """Carries a procedure's estimate forward, from the year of its data to the year of advice.

    The estimated numbers at age are fished and aged, with the biology that is assumed.
    """

    intermediate: Literal["tac", "f"] = Field(
        default="tac",
        title="Years before the advice take the TAC or effort set, or the last F",
        description="Whether a year with no reported catch yet takes the TAC or effort already "
        "set, or the last F",
    )
    recruitment: Literal["recent", "curve"] = Field(
        default="recent",
        title="Unseen recruits are a recent geometric mean, or the curve's",
        description="Whether recruits not yet seen are a recent geometric mean, or the curve's "
        "mean",
    )
    recent_years: int = Field(
        default=10,
        ge=1,
        le=200,
        title="Years in that mean",
        description="Years in that geometric mean",
    )
    yearly: bool = Field(
        default=False,
        title="Between decisions, each year's TAC comes from projecting further",
        description="With an `interval` above 1, whether each year's TAC comes from projecting "
        "further",
    )

    def estimate_in(
        self,
        year: int,
        estimate: Estimate,
        seen: Observations,
        stock: Stock,
        tacs: Mapping[int, Array],
        tac_on: str,
    ) -> Estimate:
        """`tacs` has those already set, by year, which are Fs if `tac_on` is "effort". A reported
        catch goes before any of them."""
        if estimate.numbers is None:
            raise InputError("forecast: needs an estimator that gives numbers at age")
        population, first = self._population(estimate, seen, stock)
        for now in range(first, year):
            if now < seen.year:
                f = population.f_for(floats(seen.catch[now - seen.year]), MAX_F)
            elif self.intermediate == "tac" and now in tacs:
                f = tacs[now] if tac_on == "effort" else population.f_for(tacs[now], MAX_F, tac_on)
            else:
                f = population.last_f
            population = year_after(population, f)
        return _from(population, estimate)

    def _population(
        self, estimate: Estimate, seen: Observations, stock: Stock
    ) -> tuple[Population, int]:
        """The stock as estimated, and the year at whose start it was so."""
        assert estimate.numbers is not None
        s, ones = schedules_of(stock), np.ones(estimate.numbers.shape[1])
        youngest = sum_rows(estimate.numbers[:: len(stock.ages)])
        # An index filter has the survey's own view of the years before; an assessment has not.
        surveyed: Any = (
            seen.surveyed if estimate.selectivity is None and seen.numbers is not None else ()
        )
        row = surveyed[-1] if len(surveyed) else max(len(seen.index) - 1, 0)
        if self.recruitment == "curve":
            curve = curve_of(stock)
        else:
            shown = seen.recruits[-self.recent_years : -1] if len(surveyed) else ()
            recruits: list[Any] = [*filter(None, seen.real_recruits), *shown, youngest]
            curve = level(geometric_mean(recruits[-self.recent_years :]))
        spawned = seen.index[max(row - s.first_age, 0) : row]
        parents = [*seen.real_ssb, *(None if np.isnan(x[0]) else x for x in spawned)]
        last_f = seen.last_f if len(surveyed) else None
        if last_f is None:
            catches = seen.catches.values
            last = catches[-1] if len(catches) else 0 * ones
            last_f = Population(s, curve, estimate.numbers, ones).f_for(floats(last), MAX_F)
        first = seen.year - max(len(seen.index) - 1, 0) + row
        population = Population(s, curve, estimate.numbers, last_f, parents)
        if s.first_age == 0:  # this year's F has yet to decide the spawning that they come from
            population.recruit(ratio(youngest, population.curve.recruits(population.ssb(last_f))))
        return population, first


def geometric_mean(values: Sequence[Array | float]) -> Array:
    """Of numbers, or of one for each replicate."""
    return floats(np.exp(sum(np.log(np.maximum(x, 1e-300)) for x in values) / len(values)))


def level(recruits: Array) -> Curve:
    """Recruitment that does not depend on SSB."""
    return Curve(HOCKEY_STICK, recruits * 1e150, np.full(recruits.size, 1e-150))


def year_after(population: Population, f: Array) -> Population:
    later = population.copy()
    later.begin(f)
    later.fish()
    later.recruit()
    return later


def after_a_tac(estimate: Estimate, tac: Array, tac_on: str) -> Estimate:
    """A forecast, one year further."""
    assert estimate.population is not None
    f = estimate.population.f_for(tac, MAX_F, tac_on)
    return _from(year_after(estimate.population, f), estimate)


def _from(population: Population, estimate: Estimate) -> Estimate:
    ssb = population.ssb(population.last_f)
    return replace(estimate, ssb=ssb, numbers=population.numbers, population=population)


def root_below(gap: Callable[[Array], Array], high: Array) -> Array:
    """The F from 0 to `high` at which a smooth, falling `gap` is zero; or else the nearer end."""
    before, f = np.zeros(high.size), high.copy()
    gap_before, moving = gap(before), high > 0
    for _ in range(30):
        now = gap(f)
        if not _secant_step(f, now, before, gap_before, high, moving):
            break
        gap_before = now
    return f


@compiled
def _secant_step(
    f: Array, gap: Array, before: Array, gap_before: Array, high: Array, moving: Array
) -> bool:
    """Updates `f`, `before` and `moving` in place. False once no replicate moves."""
    for r in range(f.size):
        moving[r] &= gap[r] != gap_before[r]
        step = gap[r] * (f[r] - before[r]) / (gap[r] - gap_before[r]) if moving[r] else 0.0
        before[r], f[r] = f[r], np.minimum(np.maximum(f[r] - step, 0.0), high[r])
        moving[r] &= abs(f[r] - before[r]) > 1e-6 * f[r]  # what is left is far less than this step
    return bool(moving.any())
