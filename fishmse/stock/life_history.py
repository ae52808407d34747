"""A stock described by growth and ogives instead of tables."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import logistic
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, require_order
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.stock import Stock


class LifeHistory(Parameters):
    """A stock described by growth and ogives, in place of tables at age.

    L = linf · (1 − exp(−k · (age − t0))), W = weight_a · L^weight_b, and the ogives are logistic.
    """

    max_age: int = Field(ge=1, le=300, title="Oldest age (years)")
    first_age: int = Field(default=1, ge=0, le=50, title="Age at recruitment (years)")
    plus_group: bool = Field(
        default=True, description="Whether the oldest age also holds all older fish"
    )
    natural_mortality: float = Field(ge=0.001, le=20, title="Natural mortality (per year)")
    linf: float = Field(gt=0, title="Asymptotic length")
    k: float = Field(gt=0, le=10, title="Growth rate (per year)")
    t0: float = Field(default=0.0, title="Age at zero length (years)")
    weight_a: float = Field(
        default=1e-5,
        gt=0,
        title="Weight at unit length",
        description="Weight at a length of 1. The default gives kg from cm, for a cod-shaped fish",
    )
    weight_b: float = Field(default=3.0, gt=0, le=5, title="Exponent of weight on length")
    maturity_a50: float = Field(title="Age at 50% maturity (years)")
    maturity_a95: float = Field(title="Age at 95% maturity (years)")
    selectivity_a50: float = Field(title="Age at 50% selectivity (years)")
    selectivity_a95: float = Field(title="Age at 95% selectivity (years)")
    recruitment: StockRecruit = Field(description="The `StockRecruit` curve")
    unit: str = Field(
        default="t",
        title="Unit of biomass and catch",
        description="Unit of biomass and catch. It is a label: nothing is converted",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "first_age", "max_age")
        require_order(self, "maturity_a50", "maturity_a95")
        require_order(self, "selectivity_a50", "selectivity_a95")
        require_order(self, "maturity_a50", "max_age")
        if self.t0 >= self.first_age:
            raise InputError(f"t0 ({self.t0:g}) must be below first_age, or recruits have no size")
        return self

    def stock(self) -> Stock:
        """The `Stock` with these schedules."""
        ages = np.arange(self.first_age, self.max_age + 1)
        length = self.linf * (1 - np.exp(-self.k * (ages - self.t0)))
        return Stock(
            weight=tuple(self.weight_a * length**self.weight_b),
            maturity=tuple(logistic(ages, self.maturity_a50, self.maturity_a95) * (ages > 0)),
            selectivity=tuple(logistic(ages, self.selectivity_a50, self.selectivity_a95)),
            natural_mortality=(self.natural_mortality,),
            recruitment=self.recruitment,
            first_age=self.first_age,
            plus_group=self.plus_group,
            unit=self.unit,
        )
