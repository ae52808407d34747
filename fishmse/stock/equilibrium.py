"""Per-recruit and equilibrium quantities under a constant F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.errors import InputError
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import rows_of, survivorship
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
    """At each F. `selectivity` (ages × F) replaces an annual stock's own, as when estimated."""
    s = schedules_of(stock)
    if selectivity is None:
        fishing, fishing_before = s.selectivity[..., None] * f, s.selectivity_before[:, None] * f
    else:
        fishing = selectivity[None] * f
        fishing_before = fishing[0] * rows_of(stock, stock.f_before_spawning)[:, None]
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
