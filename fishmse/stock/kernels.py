"""One year of catch and survival, compiled. Numbers are rows (sexes and ages) × replicates.

Within a step Z = M · m_factor + selectivity · F, survival is exp(−Z), and the catch is
Baranov's N · (selectivity · F / Z) · (1 − exp(−Z)). Replicates are the inner loop so that it
vectorises, and no replicate's arithmetic depends on another's. `own(x, pick, r)` is x itself
unless the schedules are a pool, and then it is the one that replicate r has this year; `spread`
looks all replicates' up at once.
"""

import math
from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, own, spread
from fishmse.common.vector_math import exp
from fishmse.stock.schedules import Schedules

TINY = 1e-300  # keeps 0/0 out of steps in which a cohort does not exist


@compiled
def weighted_sum(weights: Array, numbers: Array, pick: Any = None) -> Array:
    total = np.zeros(numbers.shape[1])
    if weights.ndim == 1:
        for age in range(len(weights)):
            weight, row = weights[age], numbers[age]
            for r in range(total.size):
                total[r] += weight * row[r]
    else:  # looking up does not vectorise, so each replicate's pick is read only once
        used = np.array([age for age in range(len(weights)) if weights[age].any()], dtype=np.uint32)
        for r in range(total.size):
            option, subtotal = pick[r], 0.0
            for age in used:
                subtotal += weights[age, option] * numbers[age, r]
            total[r] = subtotal
    return total


@compiled
def spawning_biomass(s: Schedules, numbers: Array, f: Array, m_factor: Array) -> Array:
    pick = s.pick
    if not (s.m_before.any() or s.selectivity_before.any()):
        return weighted_sum(s.fecundity, numbers, pick)
    ssb = np.zeros(f.size)
    for age in range(len(numbers)):
        m, selectivity, fecundity = s.m_before[age], s.selectivity_before[age], s.fecundity[age]
        row = numbers[age]
        for r in range(f.size):
            z = own(m, pick, r) * m_factor[r] + own(selectivity, pick, r) * f[r]
            ssb[r] += own(fecundity, pick, r) * row[r] * exp(-z)
    return ssb


@compiled
def _rates(s: Schedules, step: int, age: int, pick: Any, buffers: Array) -> tuple[Any, Any, Any]:
    return (
        spread(s.m[step, age], pick, buffers[0]),
        spread(s.selectivity[step, age], pick, buffers[1]),
        spread(s.catch_weight[step, age], pick, buffers[2]),
    )


@compiled
def fish(s: Schedules, numbers: Array, f: Array, m_factor: Array, killed: Any = None) -> Array:
    """Take a year's mortality from `numbers`, in place, and return the catch in weight.
    The fish killed in each row are added to `killed`."""
    catch, pick, buffers = np.zeros(f.size), s.pick, np.empty((3, f.size))
    for age in range(len(numbers)):
        alive = numbers[age]
        for step in range(len(s.m)):
            m, selectivity, weight = _rates(s, step, age, pick, buffers)
            for r in range(f.size):
                fishing = own(selectivity, None, r) * f[r]
                z = own(m, None, r) * m_factor[r] + fishing + TINY
                survivors = alive[r] * exp(-z)
                caught = fishing / z * (alive[r] - survivors)
                catch[r] += own(weight, None, r) * caught
                if killed is not None:
                    killed[age, r] += caught
                alive[r] = survivors
    return catch


@compiled
def grow_older(s: Schedules, numbers: Array) -> None:
    """Move each cohort up one age, in place. The first age is left empty for the recruits."""
    ages = len(numbers) // len(s.recruit_share)
    for first in range(0, len(numbers), ages):
        last = first + ages - 1
        for age in range(last, first, -1):
            kept = 1.0 if s.plus_group and age == last else 0.0
            older, younger = numbers[age], numbers[age - 1]
            for r in range(older.size):
                older[r] = younger[r] + kept * older[r]
        numbers[first] = 0.0


@compiled
def put_recruits(s: Schedules, numbers: Array, recruits: Array) -> None:
    """Share them between the first age of each sex."""
    ages = len(numbers) // len(s.recruit_share)
    for sex in range(len(s.recruit_share)):
        share, youngest = s.recruit_share[sex], numbers[sex * ages]
        for r in range(recruits.size):
            youngest[r] = share * recruits[r]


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
    first, second = np.zeros(s.weight.shape), np.zeros(s.weight.shape)
    steps, size = len(s.m), first.size
    all_m, all_selectivity = s.m.reshape(steps, size), s.selectivity.reshape(steps, size)
    all_weights = s.catch_weight.reshape(steps, size)
    for i in range(size):
        m, selectivity = all_m[:, i].sum() + 1e-6, all_selectivity[:, i].sum()
        weight, survival = all_weights[:, i].mean(), math.exp(-m)
        mean_alive = (1 - survival) / m
        first.flat[i] = weight * selectivity * mean_alive
        second.flat[i] = weight * selectivity**2 * 2 * (mean_alive - survival) / m
    b, bend = weighted_sum(first, numbers, s.pick), weighted_sum(second, numbers, s.pick)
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
    catch, slope, pick, buffers = np.zeros(f.size), np.zeros(f.size), s.pick, np.empty((5, f.size))
    for age in range(len(numbers)):
        alive, earlier_selectivity = numbers[age], 0.0
        for step in range(len(s.m)):
            m, selectivities, weights = _rates(s, step, age, pick, buffers)
            # A loop that reads one row and writes another vectorises, so two take turns.
            left, is_last = buffers[3 + step % 2], step == len(s.m) - 1
            for r in range(f.size):
                selectivity = own(selectivities, None, r)
                weight = own(weights, None, r) * selectivity
                z = own(m, None, r) * m_factor[r] + selectivity * f[r] + TINY
                survivors, over_z = alive[r] * exp(-z), 1 / z
                mean_alive = (alive[r] - survivors) * over_z
                change = selectivity * (survivors - mean_alive) * over_z
                change -= earlier_selectivity * mean_alive
                catch[r] += weight * f[r] * mean_alive
                slope[r] += weight * (mean_alive + f[r] * change)
                if not is_last:
                    left[r] = survivors
            alive = left
            earlier_selectivity += own(selectivities, None, 0)  # a pool has only one step
    return catch, slope
