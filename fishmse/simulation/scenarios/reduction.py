"""Stock reduction: the size of stock that known catches take to a stated depletion.

All the stocks are replayed together. Each has an unfished SSB of 1, and the catch is scaled.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.stock.dynamics.population import Population
from fishmse.stock.dynamics.sums import weighted_sum
from fishmse.stock.equilibrium import f_where_falls_to
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import pooled, schedules_from, survivorship
from fishmse.stock.stock import Stock

MAX_F = 2.0  # a history that needs more is not believed
SIZES = 0.5, 1e4  # the unfished SSBs searched, in multiples of the mean catch
HALVINGS = 16
MISS = 0.01  # the largest accepted, as a share of the depletion


class Reduction(NamedTuple):
    """The last axis is stocks."""

    ssb0: Array
    f: Array  # by year
    exploitable: Array  # biomass at the start of each year, and of the year after the last
    depletion: Array  # in the year after the last
    possible: Array  # it gives the catches, and ends at the depletion asked for


def reduce(
    stocks: Sequence[Stock], catch: Array, recruitment: Array, initial: Array, final: Array
) -> Reduction:
    """From an equilibrium at the `initial` depletion. `recruitment` has the multipliers of the
    year after each catch. The stocks spawn as the year starts, and share a form of curve."""
    s = pooled([schedules_from(stock) for stock in stocks])
    s = s._replace(pick=np.arange(len(stocks), dtype=np.uint32))

    def ssb_per_recruit(f: Array) -> Array:
        return weighted_sum(s.fecundity, alive_at(f), s.pick)

    def alive_at(f: Array) -> Array:
        return survivorship(s.m[0] + s.selectivity[0] * f, s)

    unfished = ssb_per_recruit(np.zeros(len(stocks)))
    each = [stock.recruitment.in_numbers(x) for stock, x in zip(stocks, unfished, strict=True)]
    curve = Curve(each[0].shape, *(np.hstack([x[i] for x in each]) for i in (1, 2)))
    first_f = f_where_falls_to(ssb_per_recruit, initial / curve.recruits(initial))
    held, first_f = first_f < MAX_F, np.minimum(first_f, MAX_F)
    numbers = alive_at(first_f) * curve.recruits(initial)
    selected = floats(s.weight * s.selectivity[0] / s.selectivity[0].max(axis=0))

    def replay(ssb0: Array) -> Reduction:
        population, f, exploitable = Population(s, curve, numbers, first_f), [], []
        for taken, deviation in zip(catch, recruitment, strict=True):
            exploitable.append(weighted_sum(selected, population.numbers, s.pick))
            f.append(population.f_for(taken / ssb0, MAX_F))
            population.begin(f[-1])
            population.fish()
            population.recruit(deviation)
        exploitable.append(weighted_sum(selected, population.numbers, s.pick))
        depletion, taken = population.ssb(f[-1]), np.max(f, axis=0) < MAX_F
        return Reduction(ssb0, floats(f), floats(exploitable) * ssb0, depletion, held & taken)

    low, high = (np.full(len(stocks), size * catch.mean()) for size in SIZES)
    for _ in range(HALVINGS):
        tried = replay(np.sqrt(low * high))
        enough = tried.possible & (tried.depletion >= final)
        low, high = np.where(enough, low, tried.ssb0), np.where(enough, tried.ssb0, high)
    found = replay(high)
    return found._replace(possible=found.possible & (abs(found.depletion / final - 1) < MISS))
