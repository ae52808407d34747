"""What a procedure should achieve."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import xarray as xr
from pydantic import Field, PlainValidator, model_validator

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown
from fishmse.common.keywords import function_name
from fishmse.common.parameters import Parameters
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.monte_carlo import Estimated
from fishmse.evaluation.own_statistics import Statistic
from fishmse.evaluation.quantities import (
    CHANGE,
    RELATIVE,
    ROUNDING,
    Period,
    after_first,
    rows_of,
    share_of,
    yearly,
)
from fishmse.simulation.results import VARIABLES

MEASURES = {
    "average": "on average over years",
    "worst_year": "in the worst year",
    "every_year": "in every year",
    "at_least_once": "at least once",
    "once_reached": "once it has been reached",
}
WANTED = {"above": ("status", "depletion", "ssb"), "below": ("f_ratio", "f", "catch_change")}
HIGHEST_RATIO = 20  # no stock, catch or F is wanted at so many times its reference point

Quantity = Literal[
    "status",
    "depletion",
    "f_ratio",
    "catch_ratio",
    "catch_change",
    "ssb",
    "catch",
    "landings",
    "f",
]


def _quantity(value: Any) -> Any:
    name = re.sub(r"[-– ]", "_", value.lower()) if isinstance(value, str) else value
    if callable(name) or name in get_args(Quantity):
        return name
    raise InputError(unknown("quantity", value, get_args(Quantity)))


class Objective(Parameters):
    """A quantity should be above or below a threshold, with a probability, over a period.

    State what is wanted, not what is feared: "at most a 5% risk of SSB below Blim" is
    `quantity="ssb", above=blim, probability=0.95`.
    """

    quantity: Annotated[Quantity | Statistic, PlainValidator(_quantity)] = Field(
        default="status",
        description="What is judged: `status` is SSB / SSB_MSY, `depletion` SSB / unfished SSB, "
        "`f_ratio` F / F_MSY, `catch_ratio` catch / MSY, and `catch_change` the size "
        "of the change as a share of the year before. Or your function of the "
        "period's result, giving a value for each replicate, or each year and "
        "replicate",
    )
    above: float | None = Field(
        default=None, description="The quantity should be at least this, in its own unit"
    )
    below: float | None = Field(default=None, description="Or it should be at most this")
    probability: float = Field(
        gt=0, lt=1, description="The lowest acceptable chance that this holds, such as 0.95"
    )
    period: Period | None = Field(
        default=None,
        title="First and last year (default: all managed)",
        description="First and last year, as calendar years if the scenario has them (default: "
        "all managed years)",
    )
    measure: Literal["average", "worst_year", "every_year", "at_least_once", "once_reached"] = (
        Field(
            default="average",
            description="How years count. `average` is the share of all years and replicates; "
            "`worst_year` the lowest yearly share; `every_year` and `at_least_once` the "
            "share of replicates in which it holds so; `once_reached` the share of the "
            "years after it first holds",
        )
    )
    name: str = Field(
        default="", description="What tables call it (default: the objective in words)"
    )

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise InputError("give either above or below")
        for doubt in self._doubts():
            warnings.warn(f"objective: {doubt}", stacklevel=4)
        return self

    def _doubts(self) -> Iterator[str]:
        """Allowed, but almost surely not what was meant."""
        bound, other = (self.above, "below") if self.below is None else (self.below, "above")
        if self.quantity in RELATIVE and (bound or 0) > HIGHEST_RATIO:
            ratio, name, _ = RELATIVE[self.quantity]
            yield f'{bound:,.10g} is compared with {ratio}. For an amount, set quantity="{name}"'
        if self.probability < 0.5 and self.quantity in WANTED[other]:
            yield (
                f"this asks for a chance of at least {self.probability:g} that things go badly. "
                f"For a risk of at most that, write {other}={bound:.10g}, "
                f"probability={1 - self.probability:g}"
            )

    @property
    def title(self) -> str:
        if self.name:
            return self.name
        names = {key: value[0] for key, value in (RELATIVE | VARIABLES).items()}
        side = f"≥ {self.above:g}" if self.above is not None else f"≤ {self.below:g}"
        years = f", years {self.period[0]}–{self.period[1]}" if self.period else ""
        chance = f"{100 * self.probability:g}% {MEASURES[self.measure]}"
        quantity = self.quantity
        what = function_name(quantity) if callable(quantity) else names.get(quantity, CHANGE)
        return f"{what} {side}: {chance}{years}"

    def holds(self, result: xr.Dataset) -> Array:
        """Years of the period × replicates."""
        values = yearly(result, self.quantity, rows_of(result, self.period))
        if self.above is not None:
            return np.asarray(values >= self.above - ROUNDING * abs(self.above))
        return np.asarray(values <= (self.below or 0) + ROUNDING * abs(self.below or 0))

    def achieved(self, result: xr.Dataset) -> Estimated:
        """The probability with which it holds, and its standard error."""
        return self._probability(self.holds(result))

    def _probability(self, holds: Array) -> Estimated:
        match self.measure:
            case "average":
                return monte_carlo.mean(holds.mean(axis=0))
            case "every_year":
                return monte_carlo.mean(np.asarray(holds.all(axis=0)))
            case "at_least_once":
                return monte_carlo.mean(np.asarray(holds.any(axis=0)))
            case "once_reached":
                return monte_carlo.mean(1 - share_of(~holds, after_first(holds)))
        return monte_carlo.mean(holds[np.argmin(holds.mean(axis=1))])


def listed(objectives: Objective | Sequence[Objective]) -> list[Objective]:
    """One objective or several, as a list."""
    given: Any = [objectives] if isinstance(objectives, Objective) else objectives
    found = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Objective) for each in found):
        raise InputError("objectives: should be a list of Objective")
    return found
