"""Procedures run side by side, and held against objectives."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from fishmse.common.errors import InputError, within
from fishmse.common.progress import progress
from fishmse.evaluation.objective import Objective, listed
from fishmse.evaluation.own_statistics import Statistic, Statistics, by_name, own_values
from fishmse.evaluation.performance import STATISTICS, performance
from fishmse.evaluation.quantities import (
    Period,
    rows_of,
)
from fishmse.evaluation.verdicts import FAILED, judge, without_cap
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import Run, calendar_of, check, closed_loop, simulate
from fishmse.simulation.results import period_rows
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams

Item = TypeVar("Item")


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
            period_rows(calendar_of(scenario, run.years), scenario.first_managed, period)


def try_statistics(
    scenario: Scenario,
    procedure: Procedure,
    statistics: Sequence[tuple[Statistic, Period | None]],
    run: Run,
) -> None:
    """On the run's first few replicates, so that a broken one stops it before it starts."""
    if not statistics:
        return
    few = Streams(run.seed, range(min(run.replicates, 5)))
    try:
        result = closed_loop(scenario, procedure, run.years, few, trial=True)
    except InputError:
        return  # the run itself will say what is wrong, in its own terms
    for function, period in statistics:
        own_values(function, result, rows_of(result, period))


class Comparison:
    """Procedures run on the same futures.

    Attributes:
        results: Each run's result, by the names (scenario, procedure).
        errors: By the same names, the message of each run that failed.
    """

    def __init__(
        self,
        results: dict[tuple[str, str], xr.Dataset],
        errors: dict[tuple[str, str], str],
        designs: Mapping[tuple[str, str], tuple[Scenario, Procedure, Run]] | None = None,
        statistics: Statistics = (),
    ):
        self._statistics = by_name(statistics, STATISTICS)
        self.results, self.errors, self._designs = results, errors, designs or {}

    def in_scenario(self, scenario: str) -> dict[str, xr.Dataset]:
        """The results of one scenario, by procedure, as `compare` and `charts.kobe` take them.

        Args:
            scenario: Its name; "scenario" if only one was given, without a name.
        """
        return {name: result for (where, name), result in self.results.items() if where == scenario}

    def performance(
        self, *, period: Period | None = None, statistics: Statistics = ()
    ) -> pd.DataFrame:
        """The statistics of every run.

        Returns:
            A table of `scenario`, `procedure`, `period`, `statistic`, `value` and `se`.
        """
        tables, own = {}, self._statistics | by_name(statistics, STATISTICS)
        for key, result in self.results.items():
            years = result["year"].values[rows_of(result, period)]
            tables[*key, f"{years[0]}-{years[-1]}"] = performance(
                result, period=period, statistics=own
            )
        return stacked(tables, ["scenario", "procedure", "period"])

    def satisficing(self, objectives: Sequence[Objective]) -> pd.DataFrame:
        """The verdict on each objective, for each scenario and procedure.

        Returns:
            By `scenario`, `procedure` and `objective`: the probability `required`; the `value`
            achieved, with its `se` and 95% interval from `low` to `high`; the `verdict` (met, not
            met or too close to call); and any `caution`.
        """
        objectives = listed(objectives)
        tables = {key: self._judged(key, objectives) for key in self.results}
        titles = [objective.title for objective in objectives]
        failed = {
            key: pd.DataFrame({"objective": titles, "verdict": FAILED, "caution": ""})
            for key in self.errors
        }
        return stacked(tables | failed, ["scenario", "procedure"])

    def _judged(self, key: tuple[str, str], objectives: Sequence[Objective]) -> pd.DataFrame:
        @functools.cache
        def uncapped() -> xr.Dataset:
            scenario, procedure, run = self._designs[key]
            streams = Streams(run.seed, range(run.replicates))
            return closed_loop(without_cap(scenario), procedure, run.years, streams, trial=True)

        first = next(other for other in self.results if other[1] == key[1])
        same_years = self.results[first]["year"].equals(self.results[key]["year"])
        base = (first[0], self.results[first]) if first != key and same_years else None
        return judge(self.results[key], objectives, uncapped if self._designs else None, base)


def stacked(tables: Mapping[Item, pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """Several tables as one long one, with their keys as its first columns.

    Args:
        tables: Tables with the same columns, each under a label or a tuple of labels.
        names: A column's name for each part of the key.
    """
    return pd.concat(tables, names=names).reset_index(names).reset_index(drop=True)


def evaluate(
    scenarios: Scenario | Mapping[str, Scenario],
    procedures: Procedure | Mapping[str, Procedure],
    *,
    objectives: Sequence[Objective] = (),
    statistics: Statistics = (),
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
) -> Comparison:
    """Run every procedure in every scenario. One that fails is reported, and the rest go on.

    Args:
        objectives: A list of `Objective`. They are only checked here, so that a wrong period stops
            the run early; `satisficing` judges them.
    """
    run, objectives = Run(years=years, replicates=replicates, seed=seed), listed(objectives)
    scenarios, procedures = named(scenarios, "scenario"), named(procedures, "procedure")
    check_design(scenarios, procedures, [objective.period for objective in objectives], run)
    own: list[Any] = [(x, None) for x in by_name(statistics, STATISTICS).values()]
    own += [(x.quantity, x.period) for x in objectives if callable(x.quantity)]
    try_statistics(next(iter(scenarios.values())), next(iter(procedures.values())), own, run)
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
    designs = {key: (scenarios[key[0]], procedures[key[1]], run) for key in results}
    return Comparison(results, errors, designs, statistics)
