"""A stock: its schedules at age and its recruitment curve."""

import functools
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.at_age import (
    Amounts,
    AtAge,
    BySex,
    Mortalities,
    OneOrShares,
    Shares,
    Weights,
    by_sex,
)
from fishmse.stock.fleet import MAX_FLEETS, Fleet
from fishmse.stock.lengths import Lengths
from fishmse.stock.recruitment import Curve, StockRecruit
from fishmse.stock.schedules import Schedules, rows_of, schedules_from, survivorship

_MAY_BE_ONE = (
    *("natural_mortality", "m_before_spawning", "f_before_spawning"),
    *("retention", "discard_survival"),
)
_AT_AGE = (
    *("weight", "maturity", "selectivity", "catch_weight", "fecundity", "discard_weight"),
    *_MAY_BE_ONE,
)


class Seasons(Parameters):
    """Several steps a year. One pulse of recruits, spawned a step earlier, enters each year."""

    steps: int = Field(ge=2, le=12, title="Steps a year")
    recruitment_step: int = Field(ge=2, title="The step, from 1, at which recruits enter")

    @model_validator(mode="after")
    def _within_year(self) -> Self:
        if self.recruitment_step > self.steps:
            raise InputError(f"recruitment_step: the year has only {self.steps} steps")
        return self


class Stock(Parameters):
    """A stock's biology and fishery: schedules at age, and a recruitment curve.

    A schedule has one value an age, from `first_age`; with seasons, one value a step of age.
    Recruits enter at `first_age`, that many years after they were spawned. Natural mortality and
    the shares of mortality before spawning may be one number for all ages. Any schedule may be
    {"female": ..., "male": ...}; for an SSB of females alone, give males a maturity of 0.
    """

    weight: Weights = Field(
        description="Weight of one fish at each age, such that numbers × weight is in `unit`"
    )
    maturity: Shares = Field(description="Share that is mature at each age, from 0 to 1")
    selectivity: Shares | None = Field(
        default=None,
        title="Required, unless there are fleets",
        description="Share of the full F that each age bears, from 0 to 1. Required, unless there "
        "are `fleets`",
    )
    natural_mortality: Mortalities = Field(title="Natural mortality (per year)")
    recruitment: StockRecruit = Field(description="The `StockRecruit` curve")
    first_age: int = Field(default=1, ge=0, le=50, title="Age at recruitment (years)")
    plus_group: bool = Field(default=True, title="The last age holds all older fish")
    catch_weight: Weights | None = Field(
        default=None, description="Weight of one fish in the catch, at each age (default: `weight`)"
    )
    m_before_spawning: OneOrShares = Field(
        default=(0.0,), description="Share of the year's M that acts before spawning"
    )
    f_before_spawning: OneOrShares = Field(
        default=(0.0,), description="Share of the year's F that acts before spawning"
    )
    unit: str = Field(
        default="t",
        max_length=40,
        title="Unit of biomass and catch",
        description="Unit of biomass and catch. It is a label: nothing is converted",
    )
    lengths: Lengths | None = Field(
        default=None, description="Growth, as `Lengths`. Length samples need it"
    )
    seasons: Seasons | None = Field(
        default=None, description="`Seasons`, for several steps a year (default: one step)"
    )
    approximate_yield: bool = Field(
        default=False, title="Equilibrium yield as mseR has it: SSB · F/Z · (1 − exp(−Z))"
    )
    female_share: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        title="Of recruits (default: half, if there are two sexes)",
        description="Share of recruits that are female (default: half, if there are two sexes)",
    )
    fecundity: Amounts | None = Field(
        default=None, title="Spawning output of a mature fish (default: its weight)"
    )
    ssb_unit: str | None = Field(
        default=None,
        max_length=80,
        title="If not `unit`, such as eggs",
        description="Unit of SSB, such as eggs (default: `unit`)",
    )
    fleets: tuple[Fleet, ...] = Field(
        default=(),
        max_length=MAX_FLEETS,
        description="A `Fleet` for each part of the fishery, in place of `selectivity`",
    )
    fbar_ages: tuple[int, int] | None = Field(
        default=None,
        title="Every F is the mean over these ages (default: F at selectivity 1)",
        description="First and last age of Fbar. Every F is then the mean over these ages "
        "(default: F at selectivity 1)",
    )
    proxy_spr: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        title="Take F_MSY to be the F that leaves this SPR",
        description="Take F_MSY to be the F that leaves this SPR (default: the F of highest yield)",
    )
    basis: str = Field(
        default="",
        max_length=2000,
        title="The years and curve that it rests on",
        description="Words on the years and curve that it rests on, which `reference_points` "
        "repeats",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.selectivity is None) == (not self.fleets):
            cause = "goes in each fleet" if self.fleets else "is required"
            raise InputError(f"selectivity: {cause}")
        self._check_ages()
        self._check_fleets()
        early = any(map(np.any, by_sex(self.m_before_spawning) + by_sex(self.f_before_spawning)))
        if self.seasons and (self.first_age or self.plus_group or early):
            raise InputError(
                "seasons: need first_age 0, no plus group and no mortality before spawning"
            )
        if self.seasons and (self.sexes > 1 or self.fleets or self.fbar_ages):
            raise InputError("seasons: need one sex, and neither fleets nor fbar_ages")
        if self.lengths and self.sexes > 1:
            raise InputError("lengths: need one sex")
        s = schedules_of(self)
        for name, values in ("maturity", s.fecundity), ("selectivity", s.selectivity):
            if not values.any():
                where = "age of fbar_ages" if self.fbar_ages and name == "selectivity" else "age"
                raise InputError(f"{name}: is zero at every {where}")
        if self.first_age == 0 and not self.seasons and s.maturity[:: len(self.ages)].any():
            raise InputError("maturity: must be 0 at age 0, or recruits would spawn themselves")
        gain = float(curve_of(self).slope[0]) * unfished_ssb_per_recruit(self)
        if gain <= 1:
            raise InputError(
                "recruitment: the stock cannot replace itself; even unfished and at low density, "
                f"one unit of SSB gives only {gain:.3g}. Check the units of the slope and weights"
            )
        return self

    def _check_ages(self) -> None:
        count = len(self.ages)
        if count < 2:
            raise InputError("weight: should have at least 2 values, one an age")
        for name, values in self._schedules():
            single = isinstance(values, BySex) or name.endswith(_MAY_BE_ONE)
            for each in by_sex(values):
                if len(each) != count and not (single and len(each) == 1):
                    raise InputError(f"{name}: has {len(each)} values, but weight has {count}")
        last = self.first_age + count - 1
        if (ages := self.fbar_ages) and not self.first_age <= ages[0] <= ages[1] <= last:
            raise InputError(
                f"fbar_ages: should be a first and last age, {self.first_age} to {last}"
            )

    def _check_fleets(self) -> None:
        names = [fleet.name for fleet in self.fleets]
        if len(set(names)) < len(names):
            raise InputError(f"fleets: two are named {max(names, key=names.count)!r}")
        if self.fleets and not any(fleet.share for fleet in self.fleets):
            raise InputError("fleets: every share is zero")

    def _schedules(self) -> Iterator[tuple[str, AtAge]]:
        for prefix, owner in [("", self), *((f"fleets: {x.name}: ", x) for x in self.fleets)]:
            for name in _AT_AGE:
                if (values := vars(owner).get(name)) is not None:
                    yield prefix + name, values

    @property
    def ages(self) -> Array:
        """The age in years of each entry of the schedules."""
        classes = np.arange(max(map(len, by_sex(self.weight))))
        return floats(
            (classes + 1) / self.seasons.steps if self.seasons else classes + self.first_age
        )

    @property
    def sexes(self) -> int:
        """The number of sexes, 1 or 2."""
        apart = self.female_share or any(isinstance(x, BySex) for _, x in self._schedules())
        return 2 if apart else 1


@functools.lru_cache(maxsize=256)
def schedules_of(stock: Stock) -> Schedules:
    return schedules_from(stock)


def schedule_table(stock: Stock) -> pd.DataFrame:
    """A row an age, and sex if there are two. Fleets' selectivity is that of the F that kills."""
    together = schedules_of(stock).selectivity[0]
    table = pd.DataFrame(
        {
            "sex": np.repeat(["female", "male"][: stock.sexes], len(stock.ages)),
            "age": np.tile(stock.ages, stock.sexes),
            "weight": rows_of(stock, stock.weight),
            "maturity": rows_of(stock, stock.maturity),
            "selectivity": (
                rows_of(stock, stock.selectivity)
                if stock.selectivity
                else together / together.max()
            ),
            "natural_mortality": rows_of(stock, stock.natural_mortality),
        }
    )
    return table if stock.sexes > 1 else table.drop(columns="sex")


def unfished_ssb_at_age(stock: Stock) -> Array:
    """Each row's contribution to unfished SSB per recruit."""
    s = schedules_of(stock)
    return floats(survivorship(s.m.sum(0), s) * np.exp(-s.m_before) * s.fecundity)


def unfished_ssb_per_recruit(stock: Stock) -> float:
    return float(unfished_ssb_at_age(stock).sum())


@functools.lru_cache(maxsize=256)
def curve_of(stock: Stock) -> Curve:
    return stock.recruitment.in_numbers(unfished_ssb_per_recruit(stock))


@functools.lru_cache(maxsize=256)
def adult_mortality(stock: Stock) -> float:
    """One M for formulas that take one: its mean over the unfished spawning biomass."""
    if len(values := {m for each in by_sex(stock.natural_mortality) for m in each}) == 1:
        return values.pop()
    return float(np.average(schedules_of(stock).m.sum(0), weights=unfished_ssb_at_age(stock)))
