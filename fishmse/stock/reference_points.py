"""Deterministic reference points."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.stock.equilibrium import HIGHEST_F, equilibrium_at, f_where_falls_to, per_recruit
from fishmse.stock.recruitment import Curve
from fishmse.stock.stock import (
    Stock,
    curve_of,
    schedules_of,
    unfished_ssb_at_age,
    unfished_ssb_per_recruit,
)


class MsyPoints(NamedTuple):
    """One value of each for every curve. F_MSY is infinite where yield has no maximum."""

    f_msy: Array
    msy: Array
    ssb_msy: Array
    ssb0: Array


@dataclass(frozen=True, kw_only=True)
class ReferencePoints:
    """F is the stock's Fbar, or else at selectivity 1. A point that does not exist is infinite.

    Attributes:
        f_msy: The F of highest equilibrium catch; or with the stock's `proxy_spr`, the F at that
            SPR.
        msy: The equilibrium catch a year at that F, dead discards included.
        ssb_msy: SSB at that F.
        biomass_msy: Total biomass at that F.
        ssb0: Unfished SSB.
        f01: F0.1, at which yield per recruit rises a tenth as steeply as at F = 0.
        f40: The F that leaves an SPR of 40%.
        f_max: The F of highest yield per recruit.
        f_crash: The F above which the stock cannot replace itself.
        generation_time: Mean age of the unfished spawning biomass (years).
        r_max: The stock's rate of increase when it is small and unfished (per year).
        basis: The years and curve that they rest on, in words.
    """

    f_msy: float
    msy: float
    ssb_msy: float
    biomass_msy: float
    ssb0: float
    f01: float
    f40: float
    f_max: float
    f_crash: float
    generation_time: float
    r_max: float
    basis: str = ""


@functools.lru_cache(maxsize=256)
def reference_points(stock: Stock) -> ReferencePoints:
    """Deterministic MSY, per-recruit and life-history reference points of a stock."""
    at_msy = msy_of(stock)
    step = 1e-6

    def yield_per_recruit(f: Array) -> Array:
        return per_recruit(stock, f).catch

    def slope(f: Array) -> Array:
        return floats((yield_per_recruit(f + step) - yield_per_recruit(f - step)) / (2 * step))

    return ReferencePoints(
        f_msy=at_msy.f_msy.item(),
        msy=at_msy.msy.item(),
        ssb_msy=at_msy.ssb_msy.item(),
        biomass_msy=equilibrium_at(stock, at_msy.f_msy).biomass.item(),
        ssb0=at_msy.ssb0.item(),
        f01=f_where_falls_to(slope, 0.1 * slope(floats(0))).item(),
        f40=f_at_spr(stock, spr=0.4),
        f_max=_peak(yield_per_recruit, 1).item(),
        f_crash=f_where_falls_to(
            lambda f: per_recruit(stock, f).ssb, 1 / curve_of(stock).slope
        ).item(),
        generation_time=_generation_time(stock),
        r_max=_r_max(stock),
        basis=stock.basis,
    )


def f_at_spr(stock: Stock, *, spr: float) -> float:
    """The F that leaves a stated spawning potential ratio.

    Args:
        spr: SSB per recruit as a share of the unfished, such as 0.4.

    Returns:
        F per year; infinite if no F leaves so little.
    """
    if not 0 < spr <= 1:
        raise InputError(f"spr: should be a share above 0 and at most 1, got {spr}")
    target = floats(spr * unfished_ssb_per_recruit(stock))
    return float(f_where_falls_to(lambda f: per_recruit(stock, f).ssb, target).item())


@functools.lru_cache(maxsize=256)
def msy_of(stock: Stock) -> MsyPoints:
    points = msy_points(stock, curve_of(stock))
    if np.isinf(points.f_msy).any():
        raise InputError(
            f"F_MSY does not exist: equilibrium yield still rises at F = {HIGHEST_F:g}, so the "
            "yield curve has no interior maximum. Check selectivity against maturity, and steepness"
            ", or give a proxy_spr"
        )
    return points


def msy_points(stock: Stock, curve: Curve, selectivity: Array | None = None) -> MsyPoints:
    count = curve.slope.size
    if stock.proxy_spr:
        target = np.full(count, stock.proxy_spr * unfished_ssb_per_recruit(stock))
        f_msy = f_where_falls_to(lambda f: per_recruit(stock, f, selectivity).ssb, target)
    else:
        f_msy = _peak(lambda f: equilibrium_at(stock, f, curve, selectivity).catch, count)
    state = equilibrium_at(stock, np.minimum(f_msy, HIGHEST_F), curve, selectivity)
    ssb0 = curve.equilibrium_ssb(floats(unfished_ssb_per_recruit(stock)))
    return MsyPoints(f_msy, state.catch, state.ssb, ssb0)


def _peak(quantity: Callable[[Array], Array], count: int) -> Array:
    """The F of each column's maximum, by a grid and then golden sections."""
    grid = np.append(0, np.geomspace(1e-3, HIGHEST_F, 32))
    heights = np.array([quantity(np.full(count, f)) for f in grid])
    best = heights.argmax(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    top, top_height = grid[best], heights.max(axis=0)
    for _ in range(40):
        right = high - top > top - low
        probe = top + 0.381966 * np.where(right, high - top, low - top)
        height = quantity(probe)
        better = height > top_height
        dropped = np.where(better, top, probe)
        low, high = (
            np.where(right == better, dropped, low),
            np.where(right != better, dropped, high),
        )
        top, top_height = np.where(better, probe, top), np.maximum(height, top_height)
    # A curve that only levels off has no peak, though rounding may put one on the plateau.
    return np.where(top_height > heights[-1] * (1 + 1e-9), top, np.inf)


def _lifetime_spawning(stock: Stock) -> tuple[Array, Array]:
    """Years since a cohort was spawned, and its SSB per recruit then, the plus group unrolled."""
    s = schedules_of(stock)
    spawning = unfished_ssb_at_age(stock).reshape(stock.sexes, -1)
    if s.plus_group:
        m = s.m.sum(axis=0).reshape(stock.sexes, -1)[:, -1:]
        older = np.exp(-m * np.arange(np.ceil(40 / m.min()))) * -np.expm1(-m)
        spawning = np.hstack([spawning[:, :-1], spawning[:, -1:] * older])
    return s.first_age + np.arange(spawning.shape[1]), spawning.sum(axis=0)


def _generation_time(stock: Stock) -> float:
    ages, spawning = _lifetime_spawning(stock)
    return float(np.average(ages, weights=spawning))


def _r_max(stock: Stock) -> float:
    """The root of the Euler-Lotka equation at the curve's slope at the origin."""
    ages, spawning = _lifetime_spawning(stock)
    offspring = curve_of(stock).slope * spawning
    growth = f_where_falls_to(lambda r: floats(offspring @ np.exp(-r * ages)), floats(1))
    return float(growth.item())


def without_proxy(stock: Stock) -> Stock:
    """With its own F_MSY, if it has a curve that gives one."""
    own = stock.replace(proxy_spr=None)
    exists = not stock.recruitment.mean and np.isfinite(msy_points(own, curve_of(own)).f_msy).all()
    return own if exists else stock
