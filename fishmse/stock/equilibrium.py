"""Per-recruit and equilibrium quantities under a constant F."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.compiled import compiled
from fishmse.common.errors import InputError
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import Schedules, survivorship
from fishmse.stock.stock import (
    Stock,
    adult_mortality,
    curve_of,
    schedules_of,
    unfished_ssb_per_recruit,
)

HIGHEST_F = 50.0  # searches stop here; nothing found at this bound is reported as a result


class PerRecruit(NamedTuple):
    numbers: Array  # ages × F
    ssb: Array
    biomass: Array
    catch: Array
    landings: Array


class Equilibrium(NamedTuple):
    numbers: Array  # ages × F
    recruits: Array
    ssb: Array
    biomass: Array
    catch: Array
    landings: Array


def catch_at_age(m: Array, fishing: Array, numbers: Array) -> Array:
    """Baranov's catch in numbers, steps × ages × replicates, from M and F of that shape."""
    z = m + fishing
    alive = numbers * np.exp(z - np.cumsum(z, axis=0)) if len(z) > 1 else numbers
    return floats(alive * ratio(fishing, z) * -np.expm1(-z))


def per_recruit(stock: Stock, f: Array, selectivity: Array | None = None) -> PerRecruit:
    """At each F. `selectivity` (ages × F) replaces the stock's own, as when estimated; the stock
    is then annual, with one sex and no fleets."""
    s = schedules_of(stock)
    if selectivity is not None:
        f_before = np.full(len(selectivity), stock.f_before_spawning, dtype=float)
        numbers, ssb, biomass, catch = _per_recruit_of_each(s, f_before, selectivity, f)
        return PerRecruit(numbers, ssb, biomass, catch, catch)
    fishing, fishing_before = s.selectivity[..., None] * f, s.selectivity_before[:, None] * f
    m = s.m[..., None]
    numbers = survivorship((m + fishing).sum(0), s)
    spawners = numbers * np.exp(-s.m_before[:, None] - fishing_before)
    killed = catch_at_age(m, fishing, numbers).reshape(-1, numbers.shape[-1])
    catch = sum_rows(killed * s.catch_weight.reshape(-1, 1))
    return PerRecruit(
        numbers=numbers,
        ssb=sum_rows(spawners * s.fecundity[:, None]),
        biomass=sum_rows(numbers * s.weight[:, None]),
        catch=catch,
        landings=sum_rows(killed * s.landings_weight.reshape(-1, 1)) if stock.fleets else catch,
    )


@compiled
def _per_recruit_of_each(
    s: Schedules, f_before: Array, selectivity: Array, f: Array
) -> tuple[Array, Array, Array, Array]:
    """Compiled, as an assessment in the loop searches each replicate's curve every year."""
    numbers, alive = np.empty(selectivity.shape), np.ones(f.size)
    ssb, biomass, catch = np.zeros(f.size), np.zeros(f.size), np.zeros(f.size)
    for age in range(len(numbers)):
        for r in range(f.size):
            fishing = selectivity[age, r] * f[r]
            z, before = s.m[0, age] + fishing, s.m_before[age] + f_before[age] * fishing
            survival = math.exp(-z)
            n = alive[r] / (1 - survival) if s.plus_group and age == len(numbers) - 1 else alive[r]
            numbers[age, r], alive[r] = n, n * survival
            ssb[r] += s.fecundity[age] * n * (math.exp(-before) if before else 1.0)
            biomass[r] += s.weight[age] * n
            catch[r] += s.catch_weight[0, age] * n * (fishing / z if z else 0.0) * (1 - survival)
    return numbers, ssb, biomass, catch


def equilibrium_at(
    stock: Stock, f: Array, curve: Curve | None = None, selectivity: Array | None = None
) -> Equilibrium:
    each = per_recruit(stock, f, selectivity)
    ssb = (curve or curve_of(stock)).equilibrium_ssb(each.ssb)
    recruits = ratio(ssb, each.ssb)
    catch = recruits * each.catch
    if stock.approximate_yield:
        catch = ssb * harvest_rate(f, adult_mortality(stock))
    numbers, biomass, landings = (recruits * x for x in (each.numbers, each.biomass, each.landings))
    return Equilibrium(numbers, recruits, ssb, biomass, catch, landings if stock.fleets else catch)


def harvest_rate(f: Array, m: float) -> Array:
    """The share of a fully selected biomass that F takes in a year."""
    return floats(f / (m + f) * -np.expm1(-m - f))


def f_where_falls_to(quantity: Callable[[Array], Array], target: Array) -> Array:
    """The F at which a falling quantity meets each target; infinite if it never does."""
    low, high = np.zeros_like(target), np.full_like(target, HIGHEST_F)
    for _ in range(56):
        middle = (low + high) / 2
        above = quantity(middle) > target
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(high < HIGHEST_F, low, np.inf)


def equilibrium(stock: Stock, *, f: ArrayLike) -> pd.DataFrame:
    """The equilibrium and per-recruit curves of a stock.

    Args:
        f: A list of values of F (per year).

    Returns:
        A table with a row for each `f`: `catch`, `ssb`, `biomass`, `recruits`, `yield_per_recruit`,
        `ssb_per_recruit`, `spr` and, with fleets, `landings`.
    """
    f = floats(f)
    if f.ndim != 1 or not (np.isfinite(f) & (f >= 0)).all():
        raise InputError("f: should be a list of finite numbers, none below zero")
    each, state = per_recruit(stock, f), equilibrium_at(stock, f)
    return pd.DataFrame(
        {
            "f": f,
            "catch": state.catch,
            "ssb": state.ssb,
            "biomass": state.biomass,
            "recruits": state.recruits,
            "yield_per_recruit": each.catch,
            "ssb_per_recruit": each.ssb,
            "spr": each.ssb / unfished_ssb_per_recruit(stock),
        }
        | ({"landings": state.landings} if stock.fleets else {})
    )
