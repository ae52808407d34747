"""A long projection at constant F: the fast path for stochastic MSY. A test holds it equal to
the closed loop."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, own
from fishmse.common.vector_math import exp
from fishmse.simulation.operating_model import OperatingModel
from fishmse.stock.kernels import TINY, grow_older, put_recruits
from fishmse.stock.recruitment import Curve, recruits_from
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
    fecundity = s.fecundity * np.exp(-s.selectivity_before * f)
    fixed = _fixed_rates(s, f)
    for year in range(years):
        ssb, recorded = paths.ssb[year], year >= record_from
        if year > 0 and s.first_age > 0:
            spawners = paths.ssb[year - s.first_age] if year >= s.first_age else earlier_ssb
            _recruit(s, curve, spawners, recruitment[year], numbers)
        for age in range(len(numbers)):
            if len(mortality) and s.m_before[age] > 0:
                for r in range(count):
                    alive = numbers[age, r] * exp(-s.m_before[age] * mortality[year, r])
                    ssb[r] += fecundity[age] * alive
            else:
                _add(ssb, fecundity[age] * fixed[2, age], numbers, age)
        if year > 0 and s.first_age == 0:
            _recruit(s, curve, ssb, recruitment[year], numbers)

        if recorded:
            biomass, catch = paths.biomass[year], paths.catch[year]
            for age in range(len(numbers)):
                _add(biomass, s.weight[age], numbers, age)
                if not len(mortality):
                    _add(catch, fixed[1, age], numbers, age)
        if len(mortality):
            _fish_with_varying_m(s, numbers, f, mortality[year], paths.catch[year], recorded)
        else:
            for age in range(len(numbers)):
                share = fixed[0, age]
                for r in range(count):
                    numbers[age, r] *= share
        grow_older(s, numbers)
        if len(survival):
            for age in range(len(numbers)):
                for r in range(count):
                    numbers[age, r] *= survival[year, r]
    return paths


@compiled
def _fixed_rates(s: Schedules, f: float) -> Array:
    """With no error in M, by age: a year's survival, catch per fish, and survival of M to spawn."""
    rates = np.zeros((3, len(s.weight)))
    for age in range(len(s.weight)):
        alive = 1.0
        for step in range(len(s.m)):
            fishing = s.selectivity[step, age] * f
            z = s.m[step, age] + fishing + TINY
            rates[1, age] -= s.catch_weight[step, age] * alive * fishing / z * math.expm1(-z)
            alive *= math.exp(-z)
        rates[0, age], rates[2, age] = alive, math.exp(-s.m_before[age])
    return rates


@compiled
def _fish_with_varying_m(
    s: Schedules, numbers: Array, f: float, m_factor: Array, catch: Array, recorded: bool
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
            if recorded:
                for r in range(natural.size):
                    dying = numbers[age, r] * (1 - natural[r] * escaping)
                    catch[r] += weight * dying / (m * m_factor[r] + fishing + TINY)
            for r in range(natural.size):
                numbers[age, r] *= natural[r] * escaping


@compiled
def _add(total: Array, weight: float, numbers: Array, age: int) -> None:
    for r in range(total.size):
        total[r] += weight * numbers[age, r]


@compiled
def _recruit(s: Schedules, curve: Curve, ssb: Array, deviation: Array, numbers: Array) -> None:
    (shape, slope, scale), recruits = curve, np.empty(ssb.size)
    for r in range(ssb.size):
        recruits[r] = recruits_from(own(shape, None, r), slope[r], scale[r], ssb[r]) * deviation[r]
    put_recruits(s, numbers, recruits)
