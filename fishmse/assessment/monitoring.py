"""Several indices at once, with catches and perhaps lengths."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, PositiveFloat, model_validator

from fishmse.assessment.data import LengthSample, Survey, log_sd_of
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown
from fishmse.common.parameters import Parameters
from fishmse.stock.at_age import Amounts

MAX_INDICES = 20
MEAN_LENGTH = "mean_length"  # an index of this name is read as one
RESERVED = ("year", "catch", "advice")  # the other columns of a table of real data


def _measure(value: Any) -> Any:
    if callable(value) or value in ("biomass", "numbers"):
        return value
    raise InputError(unknown("measure", value, ("biomass", "numbers")))


def _pairs(value: Any) -> Any:
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return sorted((year, x) for year, x in value.items() if x is not None and x == x)
    return value


class Index(Parameters):
    """One index of abundance, such as a survey or a catch rate, for a `Monitoring`.

    I = q · (1 + drift)^years · X^hyperstability · error, with lognormal AR(1) error of mean 1. X is
    the sum over ages of selectivity × numbers, and × weight for biomass, once `timing` of the
    year's mortality has acted. Years of drift count from the scenario's `first_year`.
    """

    name: str = Field(
        default="index",
        pattern=r"^[^.]+$",
        max_length=80,
        description="What rules, paths and tables of real data call it. It may not hold a full "
        "stop",
    )
    measure: Annotated[str | Callable[..., Any], PlainValidator(_measure)] = Field(
        default="biomass",
        description='What X is: "biomass", "numbers", or your function of the `Truth`',
    )
    selectivity: Literal["fishery", "maturity", "all"] | Amounts = Field(
        default="fishery", title="The fish that it sees: a name, or one value an age"
    )
    timing: float = Field(
        default=0.0,
        ge=0,
        le=1,
        title="Share of the year that has passed",
        description="Share of the year that has passed when it is taken",
    )
    cv: float | None = Field(default=None, ge=0, le=10, title="CV of the index")
    sigma: float | None = Field(
        default=None,
        ge=0,
        le=5,
        title="SD of the log index",
        description="SD of the log index, in place of `cv`",
    )
    phi: float = Field(
        default=0.0,
        gt=-1,
        lt=1,
        title="Autocorrelation of the error",
        description="Correlation of the log error from one year to the next",
    )
    catchability: PositiveFloat | Literal["fitted"] = Field(
        default=1.0, title="Catchability, q; or fitted to `real` in each replicate's own history"
    )
    hyperstability: float = Field(
        default=1.0,
        gt=0,
        le=5,
        title="Below 1, it understates change",
        description="The power of X. Below 1, the index changes less than the stock",
    )
    drift: float = Field(default=0.0, ge=-0.5, le=0.5, title="Yearly change in q (0.02 is 2%)")
    lag: int = Field(
        default=1,
        ge=0,
        le=20,
        title="Years until it is known; a catch takes 1",
        description="Years until a value is known, before the procedure's own `lag`. A catch "
        "takes 1",
    )
    start: int | None = Field(default=None, title="First year (default: the first simulated)")
    every: int = Field(default=1, ge=1, le=100, title="Years between values")
    missing: tuple[int, ...] = Field(default=(), max_length=2000, title="Years without a value")
    real: Annotated[
        tuple[tuple[Annotated[int, Field(ge=0, le=9999)], Annotated[float, Field(ge=0)]], ...],
        BeforeValidator(_pairs),
    ] = Field(
        default=(),
        max_length=2000,
        title="The real values, by year",
        description="The real values, as a mapping by year. Simulated ones follow them",
    )
    residual: float | None = Field(
        default=None,
        ge=-20,
        le=20,
        title="log(the last real value / its median expectation)",
        description="log(the last real value / its median expectation), from which the error goes "
        "on",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cv is not None and self.sigma is not None:
            raise InputError("give cv or sigma, not both")
        if self.name in RESERVED:
            raise InputError(f"name: {self.name!r} is taken")
        if not self.lag and (self.timing or callable(self.measure)):
            raise InputError("lag: must be at least 1 for what is measured during the year")
        if callable(self.measure) and self.selectivity != "fishery":
            raise InputError("selectivity: has no effect when measure is a function")
        if self.name == MEAN_LENGTH and not callable(self.measure):
            raise InputError("measure: should be a function for mean_length; or sample `lengths`")
        if self.residual is not None and not self.real:
            raise InputError("residual: applies only with real values")
        if self.catchability == "fitted" and (self.residual is not None or not self.real):
            raise InputError("catchability: to be fitted it needs real values, and no residual")
        if len(dict(self.real)) < len(self.real):
            raise InputError("real: has a year twice")
        return self

    @property
    def log_sd(self) -> float:
        return log_sd_of(self.cv or 0) if self.sigma is None else self.sigma

    def taken(self, years: Array) -> Array:
        """Whether each simulated year has a simulated value. None precedes a real one."""
        since = years - (years[0] if self.start is None else self.start)
        due = (since >= 0) & (since % self.every == 0) & ~np.isin(years, self.missing)
        return np.asarray(due & (years > max(self.real)[0]) if self.real else due)


class Monitoring(Parameters):
    """The catch, any number of indices, and perhaps lengths of the catch."""

    kind: ClassVar[str] = "monitoring"

    indices: tuple[Index, ...] = Field(
        default=(),
        max_length=MAX_INDICES,
        description="The indices, each an `Index`. Rules read the first unless they name another",
    )
    lengths: LengthSample | None = Field(default=None, description="A `LengthSample` of the catch")
    catch_cv: float = Field(default=0.0, ge=0, le=2, title="CV of the reported catch")

    @model_validator(mode="before")
    @classmethod
    def _without_kind(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(lengths := values.get("lengths"), dict):
            return values | {"lengths": {k: v for k, v in lengths.items() if k != "kind"}}
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [index.name for index in self.indices]
        if len(set(names)) < len(names):
            raise InputError(f"indices: two are named {max(names, key=names.count)!r}")
        if self.lengths and MEAN_LENGTH in names:
            raise InputError("give lengths or an index named mean_length, not both")
        return self


Monitored = Survey | LengthSample | Monitoring


def length_sample_of(data: Monitored) -> LengthSample | None:
    sample = data.lengths if isinstance(data, Monitoring) else data
    return sample if isinstance(sample, LengthSample) else None


def label_of(name: str) -> str:
    """An index as a message names it."""
    return {"index": "index", MEAN_LENGTH: "mean length"}.get(name, f"index {name!r}")
