"""A stated change in the true stock, of which procedures are not told."""

from typing import Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.at_age import AtAge, BySex, Factors, at_age, by_sex, table_of
from fishmse.stock.stock import Stock

# The schedules, of a stock or a fleet, that change together.
AFFECTED = {"weight": ("weight", "catch_weight", "discard_weight", "fecundity")}

Owner = TypeVar("Owner", bound=Parameters)


class Change(Parameters):
    """A lasting change in the true stock, of which procedures are not told.

    It is a step in year `start`, or a straight trend from then that takes `years`.
    """

    quantity: Literal["natural_mortality", "weight", "maturity", "selectivity"] = Field(
        description="The schedule that changes"
    )
    factor: Factors = Field(
        default=(1.0,),
        title="Multiplies it: one number, or one an age",
        description="Multiplies the schedule: one number, or one an age",
    )
    shift: float = Field(
        default=0.0,
        ge=-50,
        le=50,
        title="Moves it to older ages (years)",
        description="Moves the schedule to older ages (years)",
    )
    start: int = Field(
        title="The first year that differs",
        description="The first year that differs, on the calendar of the scenario's `first_year`",
    )
    years: int = Field(
        default=1,
        ge=1,
        le=2000,
        title="Years until it is complete",
        description="Years until the change is complete; 1 is a step",
    )

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.model_fields_set & {"factor", "shift"}:
            raise InputError("give a factor or a shift")
        return self

    def check(self, stock: Stock) -> None:
        if isinstance(self.factor, BySex) and stock.sexes == 1:
            raise InputError("factor: is by sex, but the stock has one")
        if any(len(each) not in (1, len(stock.ages)) for each in by_sex(self.factor)):
            raise InputError(f"factor: needs one value, or one for each of {len(stock.ages)} ages")

    def progress(self, year: int) -> float:
        return min(max((year - self.start + 1) / self.years, 0), 1)

    def applied(self, stock: Stock, progress: float) -> Stock:
        """Unchecked, since a stock may well change so that it cannot replace itself."""
        ages, shape = stock.ages, (stock.sexes, len(stock.ages))
        factor = 1 + progress * (table_of(self.factor, *shape) - 1)

        def new(values: AtAge) -> AtAge:
            earlier = ages - progress * self.shift
            table = factor * [np.interp(earlier, ages, row) for row in table_of(values, *shape)]
            return at_age(np.minimum(table, ages > 0) if self.quantity == "maturity" else table)

        def changed(owner: Owner, **parts: Any) -> Owner:
            names = AFFECTED.get(self.quantity, (self.quantity,))
            values = {name: new(x) for name in names if (x := vars(owner).get(name))}
            return owner.model_copy(update=values | parts)

        return changed(stock, fleets=tuple(map(changed, stock.fleets)))
