"""A stock: its schedules at age and its recruitment curve."""

import functools
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.lengths import Lengths
from fishmse.stock.recruitment import Curve, StockRecruit

MAX_AGE_CLASSES = 1000

Positive = Annotated[float, Field(gt=0, le=1e12)]
Share = Annotated[float, Field(ge=0, le=1)]
Mortality = Annotated[float, Field(ge=0.001, le=20)]

_AT_AGE = ("maturity", "selectivity", "catch_weight")
_ONE_OR_AT_AGE = ("natural_mortality", "m_before_spawning", "f_before_spawning")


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
    """Schedules with one value an age, from `first_age`; with seasons, one value a step of age.

    Recruits enter at `first_age`, that many years after they were spawned. Natural mortality
    and the shares of mortality before spawning may be one number for all ages.
    """

    weight: tuple[Positive, ...] = Field(min_length=2, max_length=MAX_AGE_CLASSES)
    maturity: tuple[Share, ...]
    selectivity: tuple[Share, ...]
    natural_mortality: tuple[Mortality, ...] = Field(title="Natural mortality (per year)")
    recruitment: StockRecruit
    first_age: int = Field(default=1, ge=0, le=50, title="Age at recruitment (years)")
    plus_group: bool = Field(default=True, title="The last age holds all older fish")
    catch_weight: tuple[Positive, ...] | None = None
    m_before_spawning: tuple[Share, ...] = (0.0,)
    f_before_spawning: tuple[Share, ...] = (0.0,)
    unit: str = Field(default="t", max_length=40, title="Unit of biomass and catch")
    lengths: Lengths | None = None
    seasons: Seasons | None = None
    approximate_yield: bool = Field(
        default=False, title="Equilibrium yield as mseR has it: SSB · F/Z · (1 − exp(−Z))"
    )

    @model_validator(mode="before")
    @classmethod
    def _one_number_for_all_ages(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        single = [name for name in _ONE_OR_AT_AGE if np.isscalar(values.get(name))]
        return values | {name: (values[name],) for name in single}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in _AT_AGE + _ONE_OR_AT_AGE:
            values = getattr(self, name)
            allowed = {len(self.weight), 1} if name in _ONE_OR_AT_AGE else {len(self.weight)}
            if values is not None and len(values) not in allowed:
                raise InputError(
                    f"{name}: has {len(values)} values, but weight has {len(self.weight)}"
                )
        for name in ("maturity", "selectivity"):
            if not any(getattr(self, name)):
                raise InputError(f"{name}: is zero at every age")
        if self.first_age == 0 and not self.seasons and self.maturity[0] > 0:
            raise InputError("maturity: must be 0 at age 0, or recruits would spawn themselves")
        early = any(self.m_before_spawning + self.f_before_spawning)
        if self.seasons and (self.first_age or self.plus_group or early):
            raise InputError(
                "seasons: need first_age 0, no plus group and no mortality before spawning"
            )
        gain = float(curve_of(self).slope[0]) * unfished_ssb_per_recruit(self)
        if gain <= 1:
            raise InputError(
                "recruitment: the stock cannot replace itself; even unfished and at low density, "
                f"one unit of SSB gives only {gain:.3g}. Check the units of the slope and weights"
            )
        return self

    @property
    def ages(self) -> Array:
        """The age in years of each entry of the schedules."""
        classes = np.arange(len(self.weight))
        return floats(
            (classes + 1) / self.seasons.steps if self.seasons else classes + self.first_age
        )


class Schedules(NamedTuple):
    """A stock as the kernels read it. Each cohort is one row of numbers at age."""

    m: Array  # steps × ages: natural mortality within the step
    selectivity: Array  # steps × ages: the share of a year's F that acts within the step
    catch_weight: Array  # steps × ages
    weight: Array  # ages, at the start of the year
    maturity: Array  # ages, at spawning
    fecundity: Array  # ages: maturity × weight at spawning
    m_before: Array  # ages: natural mortality before spawning
    selectivity_before: Array  # ages: the share of F that acts before spawning
    plus_group: bool
    first_age: int


def by_step(stock: Stock, values: Any) -> Array:
    """A schedule as steps × cohorts, and zero before recruitment and after the last age."""
    values = np.broadcast_to(floats(values), len(stock.weight))
    if stock.seasons is None:
        return np.array(values, ndmin=2)
    steps, waiting = stock.seasons.steps, stock.seasons.recruitment_step - 1
    padded = np.pad(values, (waiting, -(waiting + len(values)) % steps))
    return floats(padded.reshape(-1, steps).T)


@functools.lru_cache(maxsize=256)
def schedules_of(stock: Stock) -> Schedules:
    steps = stock.seasons.steps if stock.seasons else 1
    m = by_step(stock, stock.natural_mortality) / steps
    selectivity = by_step(stock, stock.selectivity) / steps
    weight, maturity = by_step(stock, stock.weight), by_step(stock, stock.maturity)
    if stock.seasons:
        spawning = stock.seasons.recruitment_step - 2
        m_before, selectivity_before = m[:spawning].sum(0), selectivity[:spawning].sum(0)
    else:
        spawning = 0
        m_before = m[0] * floats(stock.m_before_spawning)
        selectivity_before = selectivity[0] * floats(stock.f_before_spawning)
    return Schedules(
        m=m,
        selectivity=selectivity,
        catch_weight=by_step(stock, stock.catch_weight or stock.weight),
        weight=weight[0],
        maturity=maturity[spawning],
        fecundity=maturity[spawning] * weight[spawning],
        m_before=m_before,
        selectivity_before=selectivity_before,
        plus_group=stock.plus_group,
        first_age=stock.first_age,
    )


def survivorship(total_mortality: Array, plus_group: bool) -> Array:
    """Numbers per recruit at the start of each age, from a year's Z at age (first axis)."""
    alive = np.exp(total_mortality - np.cumsum(total_mortality, axis=0))
    if plus_group:
        alive[-1] /= -np.expm1(-total_mortality[-1])
    return floats(alive)


def unfished_ssb_at_age(stock: Stock) -> Array:
    """Each age's contribution to unfished SSB per recruit."""
    s = schedules_of(stock)
    return floats(survivorship(s.m.sum(0), s.plus_group) * np.exp(-s.m_before) * s.fecundity)


def unfished_ssb_per_recruit(stock: Stock) -> float:
    return float(unfished_ssb_at_age(stock).sum())


@functools.lru_cache(maxsize=256)
def curve_of(stock: Stock) -> Curve:
    return stock.recruitment.in_numbers(unfished_ssb_per_recruit(stock))


@functools.lru_cache(maxsize=256)
def adult_mortality(stock: Stock) -> float:
    """One M for formulas that take one: its mean over the unfished spawning biomass."""
    if len(set(stock.natural_mortality)) == 1:
        return stock.natural_mortality[0]
    return float(np.average(schedules_of(stock).m.sum(0), weights=unfished_ssb_at_age(stock)))
