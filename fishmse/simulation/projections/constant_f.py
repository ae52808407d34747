"""A long projection at constant F: the fast path for stochastic MSY. A test holds it equal to
the closed loop."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.common.vector_math import exp
from fishmse.simulation.operating_model import OperatingModel
from fishmse.stock.dynamics.kernels import TINY, grow_older, recruit
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import Schedules


class Paths(NamedTuple):
    """Years × replicates. Biomass and catch are zero before the first recorded year."""

    ssb: Array
    biomass: Array
    catch: Array


def project(model: OperatingModel, f: float, record_from: int = 0) -> Paths:
    """From the model's starting state and on its random numbers; the model is not changed."""
    population, scenario = model.population, model.scenario
    unused = np.empty((0, 0))
    return _project(
        population.schedules,
        population.curve,
        population.numbers.copy(),
        model.ssb_ahead(),
        f,
        np.ascontiguousarray(model.recruitment),
        model.mortality if scenario.mortality.varies else unused,
        model.survival if scenario.survival.varies else unused,
        record_from,
    )


@compiled
def _project(
    s: Schedules,
    curve: Curve,
    numbers: Array,
    earlier_ssb: Array,
    f: float,
    recruitment: Array,
    mortality: Array,
    survival: Array,
    record_from: int,
) -> Paths:
    years, count = recruitment.shape
    paths = Paths(np.zeros((years, count)), np.zeros((years, count)), np.zeros((years, count)))
    fixed, varying_m = _fixed_rates(s, f), len(mortality) > 0
    varying_before = varying_m and s.m_before.any()
    fecundity = s.fecundity * np.exp(-s.selectivity_before * f)
    no_m, ones = np.zeros(len(numbers)), np.ones(count)
    for year in range(years):
        ssb, recorded = paths.ssb[year], year >= record_from
        if year > 0 and s.first_age > 0:
            spawners = paths.ssb[year - s.first_age] if year >= s.first_age else earlier_ssb
            recruit(s, curve, recruitment[year], numbers, spawners)
        if varying_before:
            for age in range(len(numbers)):
                m, output = s.m_before[age], fecundity[age]
                for r in range(count):
                    ssb[r] += output * numbers[age, r] * exp(-m * mortality[year, r])
        else:
            _add(ssb, fixed[2], numbers)
        if year > 0 and s.first_age == 0:
            recruit(s, curve, recruitment[year], numbers, ssb)

        if recorded:
            _add(paths.biomass[year], s.weight, numbers)
            if not varying_m:
                _add(paths.catch[year], fixed[1], numbers)
        if not varying_m:
            _survive(s, numbers, fixed[0], no_m, ones)
        elif recorded:
            _fish_with_varying_m(s, numbers, f, mortality[year], paths.catch[year])
            grow_older(s, numbers)
        else:
            _survive(s, numbers, fixed[3], fixed[4], mortality[year])
        if len(survival):
            for age in range(len(numbers)):
                for r in range(count):
                    numbers[age, r] *= survival[year, r]
    return paths


@compiled
def _fixed_rates(s: Schedules, f: float) -> Array:
    """By age, with no error in M: a year's survival, the catch and the SSB per fish, the share
    that escapes fishing, and M."""
    rates = np.zeros((5, len(s.weight)))
    for age in range(len(s.weight)):
        alive = escaping = 1.0
        for step in range(len(s.m)):
            fishing = s.selectivity[step, age] * f
            z = s.m[step, age] + fishing + TINY
            rates[1, age] -= s.catch_weight[step, age] * alive * fishing / z * math.expm1(-z)
            rates[4, age] += s.m[step, age]
            alive, escaping = alive * math.exp(-z), escaping * math.exp(-fishing)
        before = s.m_before[age] + s.selectivity_before[age] * f
        rates[0, age], rates[2, age] = alive, s.fecundity[age] * math.exp(-before)
        rates[3, age] = escaping
    return rates


@compiled
def _survive(s: Schedules, numbers: Array, shares: Array, m: Array, m_factor: Array) -> None:
    """Move share · exp(−M · m_factor) of each cohort up one age, in one pass."""
    ages, count = len(numbers) // len(s.recruit_share), m_factor.size
    natural, natural_m = np.ones(count), 0.0
    for row in range(len(numbers) - 1, -1, -1):
        age, share, rate = row % ages, shares[row], m[row]
        if rate != natural_m:
            natural_m = rate
            for r in range(count):
                natural[r] = exp(-rate * m_factor[r])
        # Unsigned, so that the compiler need not allow for negative indices.
        now, older = np.uint64(row), np.uint64(row + 1)
        if age == ages - 1:
            for r in range(count):
                numbers[now, r] *= share * s.plus_group * natural[r]
        elif age == ages - 2:
            for r in range(count):
                numbers[older, r] += numbers[now, r] * share * natural[r]
        else:
            for r in range(count):
                numbers[older, r] = numbers[now, r] * share * natural[r]
        if age == 0:
            for r in range(count):
                numbers[now, r] = 0.0


@compiled
def _fish_with_varying_m(
    s: Schedules, numbers: Array, f: float, m_factor: Array, catch: Array
) -> None:
    """Survival factors into exp(−F) · exp(−M · m_factor), and ages with one M share the second."""
    natural, natural_m = np.empty(m_factor.size), -1.0
    for age in range(len(numbers)):
        for step in range(len(s.m)):
            m, fishing = s.m[step, age], s.selectivity[step, age] * f
            if m != natural_m:
                natural_m = m
                for r in range(natural.size):
                    natural[r] = exp(-m * m_factor[r])
            escaping, weight = math.exp(-fishing), s.catch_weight[step, age] * fishing
            for r in range(natural.size):
                alive, share = numbers[age, r], natural[r] * escaping
                catch[r] += weight * alive * (1 - share) / (m * m_factor[r] + fishing + TINY)
                numbers[age, r] = alive * share


@compiled
def _add(total: Array, w: Array, n: Array) -> None:
    """Σ weight · numbers, five rows at a time, since to store a sum takes longer than to add."""
    odd = len(n) % 5
    for i in range(odd):
        a = w[i]
        for r in range(total.size):
            total[r] += a * n[i, r]
    for i in range(odd, len(n), 5):
        a, b, c, d, e = w[i], w[i + 1], w[i + 2], w[i + 3], w[i + 4]
        for r in range(total.size):
            some = total[r] + a * n[i, r] + b * n[i + 1, r] + c * n[i + 2, r]
            total[r] = some + d * n[i + 3, r] + e * n[i + 4, r]
