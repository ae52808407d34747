"""Long projections at many values of F at once, with error in F and perhaps a trigger.

Every F meets the same futures. Within one replicate and year the schedules and errors are plain
numbers, so the values of F are the inner loop. A test holds it equal to the closed loop.
"""

from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.compiled import compiled
from fishmse.common.noise import Noise, own_multipliers
from fishmse.common.threads import blocks, in_threads
from fishmse.common.vector_math import exp
from fishmse.simulation.by_year import pool_picks, schedules_by_year
from fishmse.simulation.operating_model import draw
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.start import drawn_curves
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics.kernels import TINY
from fishmse.stock.equilibrium import equilibrium_at, per_recruit
from fishmse.stock.recruitment import Curve, recruits_from
from fishmse.stock.schedules import Schedules, pooled
from fishmse.stock.stock import Stock, curve_of

BLOCK = 125  # replicates to a thread


class Futures(NamedTuple):
    """Replicates × years: multipliers, and the year's place in the pool of schedules."""

    recruitment: Array
    mortality: Array
    survival: Array
    f_error: Array
    picks: Array


class LongRun(NamedTuple):
    """A scenario's long run: its start, agreed years, changes and spells play no part."""

    stock: Stock
    pool: Schedules
    curve: Curve  # one for each replicate
    futures: Futures
    recruits: float  # each F starts from its equilibrium ages, with this many recruits

    def without_f_error(self) -> "LongRun":
        ones = np.ones_like(self.futures.f_error)
        return self._replace(futures=self.futures._replace(f_error=ones))

    def project(self, f: Array, kept: int, trigger: float = 0.0) -> tuple[Array, Array]:
        """SSB and the pool's catch in the last `kept` years, each F × replicates × years."""
        f, count = floats(f), self.curve.slope.size
        start = floats(self.recruits * per_recruit(self.stock, f).numbers)
        # Single precision is ample for quantiles, and these are the only large arrays.
        ssb, catch = np.empty((2, f.size, count, kept), dtype=np.float32)

        def one(block: range) -> None:
            model = self.pool, self.curve, self.futures
            _project(*model, start, f, float(trigger), block.start, block.stop, ssb, catch)

        in_threads(one, blocks(count, BLOCK))
        return ssb, catch


def long_run(
    scenario: Scenario,
    streams: Streams,
    years: int,
    f_error: Noise,
    recruits: float | None = None,
) -> LongRun:
    """Each of the scenario's drawn curves is used as often as any other, as nearly as can be."""
    stock, count = scenario.stock, len(streams.replicates)
    curve, drawn = curve_of(stock).repeated(count), scenario.curve_draws
    if drawn:
        order = np.resize(np.random.default_rng(streams.seed).permutation(len(drawn)), count)
        curve = drawn_curves(scenario).take(order)
    if drawn and len(drawn[0]) > 2:
        sigma, phi = floats(floats([each[3:] for each in drawn])[order].T)
        recruitment = own_multipliers(streams.normals("recruitment", years), sigma, phi, None)
    else:
        recruitment = draw(scenario.recruitment, streams, "recruitment", years)
    picks = pool_picks(scenario, streams, years)
    by_year = Futures(
        recruitment,
        draw(scenario.mortality, streams, "mortality", years),
        draw(scenario.survival, streams, "survival", years),
        draw(f_error, streams, "implementation", years),
        np.zeros((years, count), dtype=np.uint32) if picks is None else picks,
    )
    steady = scenario.model_copy(update={"agreed": (), "changes": (), "curve_draws": ()})
    s = schedules_by_year(steady, 1)[0]
    return LongRun(
        stock,
        s if scenario.resamples else pooled([s]),
        curve._replace(shape=np.broadcast_to(curve.shape, count).astype(np.int64)),
        Futures(*(np.ascontiguousarray(values.T) for values in by_year)),
        recruits or equilibrium_at(stock, floats(0)).recruits.item(),
    )


@compiled
def _project(
    s: Schedules,
    curve: Curve,
    futures: Futures,
    start: Array,
    target: Array,
    trigger: float,
    first: int,
    end: int,
    kept_ssb: Array,
    kept_catch: Array,
) -> None:
    """F = target · min(1, SSB / trigger) · error. As in EqSim, the year's SSB is settled before its
    F is, so any fishing before spawning is at last year's F."""
    years, (rows, size), lag = futures.picks.shape[1], start.shape, s.first_age
    ages, unrecorded = rows // len(s.recruit_share), years - kept_ssb.shape[2]
    ssb, catch = np.empty((years, size)), np.empty(size)
    for r in range(first, end):
        shape, slope, scale = curve.shape[r], curve.slope[r], curve.scale[r]
        numbers, f = start.copy(), target.copy()
        for year in range(years):
            k, m_factor = futures.picks[r, year], futures.mortality[r, year]
            spawned, recorded = max(year - lag, 0), year >= unrecorded
            if lag == 0:  # they are not mature, so the year's SSB can be known without them
                _spawn(s, k, numbers, f, m_factor, ssb, year)
            for sex in range(len(s.recruit_share) if year else 0):
                share = s.recruit_share[sex] * futures.recruitment[r, year]
                for i in range(size):
                    recruits = recruits_from(shape, slope, scale, ssb[spawned, i])
                    numbers[sex * ages, i] = share * recruits
            if lag > 0:
                _spawn(s, k, numbers, f, m_factor, ssb, year)

            error = futures.f_error[r, year]
            for i in range(size):
                f[i] = target[i] * error * (min(ssb[year, i] / trigger, 1) if trigger else 1)
                catch[i] = 0
            for row in range(rows):
                for step in range(len(s.m)):
                    m, selectivity = s.m[step, row, k] * m_factor, s.selectivity[step, row, k]
                    if recorded:
                        weight = s.catch_weight[step, row, k] * selectivity
                        for i in range(size):
                            z = m + selectivity * f[i] + TINY
                            survivors = numbers[row, i] * exp(-z)
                            catch[i] += weight * f[i] / z * (numbers[row, i] - survivors)
                            numbers[row, i] = survivors
                    else:
                        for i in range(size):
                            numbers[row, i] *= exp(-m - selectivity * f[i])
            _grow_older(numbers, ages, s.plus_group, futures.survival[r, year])
            for i in range(size if recorded else 0):
                kept_ssb[i, r, year - unrecorded] = ssb[year, i]
                kept_catch[i, r, year - unrecorded] = catch[i]


@compiled
def _spawn(
    s: Schedules, k: int, numbers: Array, f: Array, m_factor: float, ssb: Array, year: int
) -> None:
    for i in range(f.size):
        ssb[year, i] = 0
    for row in range(len(numbers)):
        output, selectivity = s.fecundity[row, k], s.selectivity_before[row, k]
        m = s.m_before[row, k] * m_factor
        if output > 0 and selectivity > 0:
            for i in range(f.size):
                ssb[year, i] += output * numbers[row, i] * exp(-m - selectivity * f[i])
        elif output > 0:
            output *= exp(-m) if m else 1
            for i in range(f.size):
                ssb[year, i] += output * numbers[row, i]


@compiled
def _grow_older(numbers: Array, ages: int, plus_group: bool, survival: float) -> None:
    for first in range(0, len(numbers), ages):
        last = first + ages - 1
        for row in range(last, first, -1):
            kept = 1.0 if plus_group and row == last else 0.0
            for i in range(numbers.shape[1]):
                numbers[row, i] = (numbers[row - 1, i] + kept * numbers[row, i]) * survival
