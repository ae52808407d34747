"""One year of catch and survival, compiled. Numbers are ages × replicates.

Within a step Z = M · m_factor + selectivity · F, survival is exp(−Z), and the catch is
Baranov's N · (selectivity · F / Z) · (1 − exp(−Z)). Replicates are the inner loop so that it
vectorises, and no replicate's arithmetic depends on another's.
"""

import math

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.common.vector_math import exp
from fishmse.stock.stock import Schedules

TINY = 1e-300  # keeps 0/0 out of steps in which a cohort does not exist


@compiled
def weighted_sum(weights: Array, numbers: Array) -> Array:
    total = np.zeros(numbers.shape[1])
    for age in range(len(weights)):
        weight, row = weights[age], numbers[age]
        for r in range(total.size):
            total[r] += weight * row[r]
    return total


@compiled
def spawning_biomass(s: Schedules, numbers: Array, f: Array, m_factor: Array) -> Array:
    if not (s.m_before.any() or s.selectivity_before.any()):
        return weighted_sum(s.fecundity, numbers)
    ssb = np.zeros(f.size)
    for age in range(len(numbers)):
        m, selectivity, fecundity = s.m_before[age], s.selectivity_before[age], s.fecundity[age]
        row = numbers[age]
        for r in range(f.size):
            ssb[r] += fecundity * row[r] * exp(-m * m_factor[r] - selectivity * f[r])
    return ssb


@compiled
def fish(s: Schedules, numbers: Array, f: Array, m_factor: Array) -> Array:
    """Take a year's mortality from `numbers`, in place, and return the catch in weight."""
    catch = np.zeros(f.size)
    for age in range(len(numbers)):
        alive = numbers[age]
        for step in range(len(s.m)):
            m, selectivity = s.m[step, age], s.selectivity[step, age]
            weight = s.catch_weight[step, age]
            for r in range(f.size):
                z = m * m_factor[r] + selectivity * f[r] + TINY
                survivors = alive[r] * exp(-z)
                catch[r] += weight * selectivity * f[r] / z * (alive[r] - survivors)
                alive[r] = survivors
    return catch


@compiled
def grow_older(s: Schedules, numbers: Array) -> None:
    """Move each cohort up one age, in place. The first age is left empty for the recruits."""
    last = len(numbers) - 1
    for age in range(last, 0, -1):
        kept = 1.0 if s.plus_group and age == last else 0.0
        older, younger = numbers[age], numbers[age - 1]
        for r in range(older.size):
            older[r] = younger[r] + kept * older[r]
    numbers[0] = 0.0


@compiled
def solve_f(s: Schedules, numbers: Array, tac: Array, max_f: float, m_factor: Array) -> Array:
    """The F that takes each TAC, by Newton's method, or `max_f` where that is not enough."""
    f = _first_guess(s, numbers, tac, max_f)
    solved = tac <= 0
    for _ in range(100):
        if solved.all():
            break
        catch, slope = _catch_and_slope(s, numbers, f, m_factor)
        for r in range(f.size):
            if not solved[r]:
                better = f[r] + (tac[r] - catch[r]) / max(slope[r], TINY)
                better = min(max(better, f[r] / 10), max_f)
                # The error left after a Newton step is about half the step squared.
                solved[r] = (better - f[r]) ** 2 <= 2e-10 * better
                f[r] = better
    return f


@compiled
def _first_guess(s: Schedules, numbers: Array, tac: Array, max_f: float) -> Array:
    """Invert C = b · (1 − exp(−k·F)) / k, which has the catch's slope and bend at F = 0."""
    first, second = np.zeros(len(numbers)), np.zeros(len(numbers))
    for age in range(len(numbers)):
        m, selectivity = s.m[:, age].sum() + 1e-6, s.selectivity[:, age].sum()
        weight = s.catch_weight[:, age].mean()
        survival = math.exp(-m)
        mean_alive = (1 - survival) / m
        first[age] = weight * selectivity * mean_alive
        second[age] = weight * selectivity**2 * 2 * (mean_alive - survival) / m
    b, bend = weighted_sum(first, numbers), weighted_sum(second, numbers)
    f = np.zeros(tac.size)
    for r in range(f.size):
        if tac[r] > 0:
            k = bend[r] / b[r]
            left = 1 - k * tac[r] / b[r]
            reachable = k > 0 and left > 0
            f[r] = min(-math.log1p(-k * tac[r] / b[r]) / k, max_f) if reachable else max_f
    return f


@compiled
def _catch_and_slope(
    s: Schedules, numbers: Array, f: Array, m_factor: Array
) -> tuple[Array, Array]:
    """The catch in weight, and its derivative with respect to F."""
    catch, slope, alive = np.zeros(f.size), np.zeros(f.size), np.empty(f.size)
    for age in range(len(numbers)):
        row = numbers[age]
        for r in range(f.size):
            alive[r] = row[r]
        earlier_selectivity = 0.0
        for step in range(len(s.m)):
            m, selectivity = s.m[step, age], s.selectivity[step, age]
            weight = s.catch_weight[step, age] * selectivity
            for r in range(f.size):
                z = m * m_factor[r] + selectivity * f[r] + TINY
                survivors, over_z = alive[r] * exp(-z), 1 / z
                mean_alive = (alive[r] - survivors) * over_z
                change = selectivity * (survivors - mean_alive) * over_z
                change -= earlier_selectivity * mean_alive
                catch[r] += weight * f[r] * mean_alive
                slope[r] += weight * (mean_alive + f[r] * change)
                alive[r] = survivors
            earlier_selectivity += selectivity
    return catch, slope
