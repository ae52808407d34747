"""One year of catch and survival, compiled. Numbers are rows (sexes and ages) × replicates.

Within a step Z = M · m_factor + selectivity · F, survival is exp(−Z), and the catch is
Baranov's N · (selectivity · F / Z) · (1 − exp(−Z)). Replicates are the inner loop so that it
vectorises, and no replicate's arithmetic depends on another's. `own(x, pick, r)` is x itself
unless the schedules are a pool, and then it is the one that replicate r has this year; `spread`
looks all replicates' up at once.
"""

from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_wide, own, spread
from fishmse.common.vector_math import exp
from fishmse.stock.dynamics.sums import weighted_sum, weighted_sums
from fishmse.stock.recruitment import Curve, recruits_from
from fishmse.stock.schedules import Schedules

TINY = 1e-300  # keeps 0/0 out of steps in which a cohort does not exist


@compiled
def scaled(numbers: Array, factor: Array) -> Array:
    """numbers · factor, which NumPy takes three times as long over."""
    product = np.empty_like(numbers)
    for age in range(len(numbers)):
        row, into = numbers[age], product[age]
        for r in range(factor.size):
            into[r] = row[r] * factor[r]
    return product


@compiled
def totals(s: Schedules, numbers: Array) -> Array:
    """Rows of biomass, numbers and mature numbers."""
    weights, weight, maturity = np.ones((3, s.weight.size)), s.weight.ravel(), s.maturity.ravel()
    for i in range(weight.size):
        weights[0, i], weights[2, i] = weight[i], maturity[i]
    return weighted_sums(weights.reshape((3, *s.weight.shape)), numbers, s.pick)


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
def rates(s: Schedules, step: int, age: int, pick: Any, buffers: Array) -> tuple[Any, Any, Any]:
    return (
        spread(s.m[step, age], pick, buffers[0]),
        spread(s.selectivity[step, age], pick, buffers[1]),
        spread(s.catch_weight[step, age], pick, buffers[2]),
    )


@compiled_wide
def fish(s: Schedules, numbers: Array, f: Array, m_factor: Array, killed: Any = None) -> Array:
    """Take a year's mortality from `numbers`, in place, and return the catch in weight.
    The fish killed in each row are added to `killed`."""
    catch, pick, buffers = np.zeros(f.size), s.pick, np.empty((3, f.size))
    for age in range(len(numbers)):
        alive = numbers[age]
        for step in range(len(s.m)):
            m, selectivity, weight = rates(s, step, age, pick, buffers)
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
            stays = s.plus_group and age == last
            older, younger = numbers[age], numbers[age - 1]
            for r in range(older.size):
                older[r] = younger[r] + older[r] if stays else younger[r]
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
def recruit(s: Schedules, curve: Curve, deviation: Array, numbers: Array, ssb: Array) -> None:
    """Put in the recruits of `ssb`: the curve's mean times `deviation`."""
    recruits = np.empty(ssb.size)
    for r in range(ssb.size):
        mean = recruits_from(own(curve.shape, None, r), curve.slope[r], curve.scale[r], ssb[r])
        recruits[r] = mean * deviation[r]
    put_recruits(s, numbers, recruits)
