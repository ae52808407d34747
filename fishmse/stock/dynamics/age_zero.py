"""Recruits of age 0, which come from the very spawning that the year's F thins."""

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.stock.dynamics import kernels, solving
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import Schedules


@compiled
def spawn(
    s: Schedules, curve: Curve, deviation: Array, numbers: Array, f: Array, m_factor: Array
) -> Array:
    """Put them in `numbers`, and return the SSB."""
    ssb = kernels.spawning_biomass(s, numbers, f, m_factor)
    kernels.recruit(s, curve, deviation, numbers, ssb)
    return ssb


@compiled
def solve_f(
    s: Schedules,
    curve: Curve,
    deviation: Array,
    numbers: Array,
    tac: Array,
    max_f: float,
    m_factor: Array,
) -> Array:
    """The F that takes each TAC, when those recruits are part of the catch. The catch may then
    fall again at high F; secant steps from below find the lowest F that takes it."""
    low, high, before, gap_before = np.zeros(tac.size), np.full(tac.size, np.inf), 0 * tac, -tac
    spawn(s, curve, deviation, numbers, low, m_factor)
    f, left = solving.f_by_series(s, numbers, tac, max_f, m_factor)
    solving.refine(f, left, s, numbers, tac, max_f, m_factor)
    for _ in range(100):
        spawn(s, curve, deviation, numbers, f, m_factor)
        catch, all_solved = kernels.fish(s, numbers.copy(), f, m_factor), True
        for r in range(f.size):
            gap = catch[r] - tac[r]
            if abs(gap) <= 1e-10 * tac[r] or (f[r] >= max_f and gap < 0):
                continue
            all_solved = False
            (low if gap < 0 else high)[r] = f[r]
            better = f[r] - gap * (f[r] - before[r]) / (gap - gap_before[r])
            if not low[r] < better < high[r]:
                better = (low[r] + high[r]) / 2
            before[r], gap_before[r], f[r] = f[r], gap, min(better, max_f)
        if all_solved:
            break
    return f
