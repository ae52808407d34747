"""Objectives, and whether procedures meet them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from fishmse.common.errors import InputError, within
from fishmse.common.parameters import Parameters
from fishmse.common.progress import progress
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.monte_carlo import Estimated
from fishmse.evaluation.performance import performance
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
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import Run, calendar_of, check, simulate
from fishmse.simulation.results import VARIABLES, period_rows
from fishmse.simulation.scenario import Scenario

MET, NOT_MET, TOO_CLOSE, FAILED = "met", "not met", "too close to call", "failed"
MEASURES = {
    "average": "on average over years",
    "worst_year": "in the worst year",
    "every_year": "in every year",
    "at_least_once": "at least once",
    "once_reached": "once it has been reached",
}
Item = TypeVar("Item")


class Objective(Parameters):
    """A quantity should be above or below a threshold, with a probability, over a period.

    `measure` says how years count: `average` is the share of all years and replicates;
    `worst_year` the lowest yearly probability; `every_year` and `at_least_once` the share of
    replicates in which it holds so; `once_reached` the share of the years after it first holds.
    """

    quantity: Literal[
        "status", "depletion", "f_ratio", "catch_ratio", "catch_change", "ssb", "catch", "f"
    ] = "status"
    above: float | None = None
    below: float | None = None
    probability: float = Field(gt=0, lt=1)
    period: Period | None = Field(default=None, title="First and last year (default: all managed)")
    measure: Literal["average", "worst_year", "every_year", "at_least_once", "once_reached"] = (
        "average"
    )
    name: str = ""

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise InputError("give either above or below")
        return self

    @property
    def title(self) -> str:
        if self.name:
            return self.name
        names = {key: value[0] for key, value in (RELATIVE | VARIABLES).items()}
        side = f"≥ {self.above:g}" if self.above is not None else f"≤ {self.below:g}"
        years = f", years {self.period[0]}–{self.period[1]}" if self.period else ""
        chance = f"{100 * self.probability:g}% {MEASURES[self.measure]}"
        return f"{names.get(self.quantity, CHANGE)} {side}: {chance}{years}"

    def achieved(self, result: xr.Dataset) -> Estimated:
        """The probability with which it holds, and its standard error."""
        values = yearly(result, self.quantity, rows_of(result, self.period))
        holds: Any
        if self.above is not None:
            holds = values >= self.above - ROUNDING * abs(self.above)
        else:
            holds = values <= (self.below or 0) + ROUNDING * abs(self.below or 0)
        match self.measure:
            case "average":
                return monte_carlo.mean(holds.mean(axis=0))
            case "every_year":
                return monte_carlo.mean(holds.all(axis=0))
            case "at_least_once":
                return monte_carlo.mean(holds.any(axis=0))
            case "once_reached":
                return monte_carlo.mean(1 - share_of(~holds, after_first(holds)))
        return monte_carlo.mean(holds[np.argmin(holds.mean(axis=1))])


def judge(result: xr.Dataset, objectives: Sequence[Objective]) -> pd.DataFrame:
    """A row an objective: met or not met if its 95% interval says so, else too close to call."""
    rows = []
    for objective in objectives:
        achieved, needed = objective.achieved(result), objective.probability
        low, high = monte_carlo.probability_interval(achieved, result.sizes["replicate"])
        verdict = MET if low >= needed else NOT_MET if high < needed else TOO_CLOSE
        rows.append((objective.title, needed, *achieved, low, high, verdict))
    columns = ["objective", "required", "value", "se", "low", "high", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def named(items: Item | Mapping[str, Item], default: str) -> dict[str, Item]:
    found = dict(items) if isinstance(items, Mapping) else {default: items}
    if not found:
        raise InputError(f"at least one {default} is needed")
    return found


def check_design(
    scenarios: Mapping[str, Scenario],
    procedures: Mapping[str, Procedure],
    periods: Sequence[Period | None],
    run: Run,
) -> None:
    for scenario_name, scenario in scenarios.items():
        for name, procedure in procedures.items():
            with within(f"procedure {name!r} in scenario {scenario_name!r}"):
                check(scenario, procedure, run.years, run.replicates)
        for period in periods:
            period_rows(calendar_of(scenario, run.years), scenario.first_year, period)


class Comparison:
    """Procedures run on the same futures. `results` and `errors` are by (scenario, procedure)."""

    def __init__(
        self, results: dict[tuple[str, str], xr.Dataset], errors: dict[tuple[str, str], str]
    ):
        self.results, self.errors = results, errors

    def in_scenario(self, scenario: str) -> dict[str, xr.Dataset]:
        """The results of one scenario, by procedure."""
        return {name: result for (where, name), result in self.results.items() if where == scenario}

    def performance(self, *, period: Period | None = None) -> pd.DataFrame:
        """Scenario, procedure, period, statistic, value and standard error."""
        tables = {}
        for key, result in self.results.items():
            years = result["year"].values[rows_of(result, period)]
            tables[*key, f"{years[0]}-{years[-1]}"] = performance(result, period=period)
        return _stacked(tables, ["scenario", "procedure", "period"])

    def satisficing(self, objectives: Sequence[Objective]) -> pd.DataFrame:
        """The verdict on each objective, for each scenario and procedure."""
        tables = {key: judge(result, objectives) for key, result in self.results.items()}
        titles = [objective.title for objective in objectives]
        failed = {
            key: pd.DataFrame({"objective": titles, "verdict": FAILED}) for key in self.errors
        }
        return _stacked(tables | failed, ["scenario", "procedure"])


def _stacked(tables: Mapping[Item, pd.DataFrame], names: list[str]) -> pd.DataFrame:
    return pd.concat(tables, names=names).reset_index(names).reset_index(drop=True)


def evaluate(
    scenarios: Scenario | Mapping[str, Scenario],
    procedures: Procedure | Mapping[str, Procedure],
    *,
    objectives: Sequence[Objective] = (),
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
) -> Comparison:
    """Run every procedure in every scenario. One that fails is reported, and the rest go on.

    Any `objectives` are only checked against the years, so that a wrong period stops it early.
    """
    run = Run(years=years, replicates=replicates, seed=seed)
    scenarios, procedures = named(scenarios, "scenario"), named(procedures, "procedure")
    check_design(scenarios, procedures, [objective.period for objective in objectives], run)
    results, errors = {}, {}
    for where, name in progress([(s, p) for s in scenarios for p in procedures], "Procedures"):
        try:
            results[where, name] = simulate(scenarios[where], procedures[name], **dict(run))
        except Exception as error:
            errors[where, name] = f"procedure {name!r} in scenario {where!r}: {error}"
    if not results:
        raise InputError(next(iter(errors.values())))
    for message in errors.values():
        warnings.warn(message, stacklevel=2)
    return Comparison(results, errors)
