"""Search a procedure's parameters for the best catch that meets the objectives."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Z_95, Array, floats
from fishmse.common.errors import InputError, within
from fishmse.common.paths import setting_at
from fishmse.common.progress import progress
from fishmse.evaluation.monte_carlo import replicates_to_show
from fishmse.evaluation.objective import Objective, listed
from fishmse.evaluation.objectives import check_design, named
from fishmse.evaluation.quantities import rows_of, yearly
from fishmse.evaluation.verdicts import (
    MET,
    NOT_MET,
    Verdict,
    cautions,
    could_turn,
    verdict_on,
    without_cap,
)
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import Run, check_own_rule, closed_loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams

ATTEMPTS = 3  # at confirmation; each uses fresh replicates and a safer candidate


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The outcome of a search. Read `message` first.

    Attributes:
        procedure: The tuned `Procedure`, or None if nothing qualifies.
        values: By path, the values of the winner, or else of the nearest miss.
        binding: The objective with the least room to spare.
        message: What happened, in either case.
        confirmation: The verdicts on fresh replicates, as `satisficing` gives them.
        trials: A row for each candidate: its values, its mean catch / MSY as `catch_ratio`, its
            `binding` objective, and that one's `margin`, which is below 0 if it does not qualify.
    """

    procedure: Procedure | None
    values: dict[str, float]
    binding: str
    message: str
    confirmation: pd.DataFrame
    trials: pd.DataFrame

    def __repr__(self) -> str:
        return self.message


class Trial(NamedTuple):
    place: Array  # in the unit cube of the parameters' ranges
    values: dict[str, float]
    catch: float  # mean catch / MSY, over scenarios
    margin: float  # the smallest gap from an objective's probability up to its interval
    se: float  # of the probability with that gap
    binding: str

    @property
    def rank(self) -> tuple[float, float]:
        return min(self.margin, 0), self.catch


def tune(
    scenarios: Scenario | Mapping[str, Scenario],
    procedure: Procedure,
    *,
    parameters: Mapping[str, tuple[float, float]],
    objectives: Sequence[Objective],
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
    rounds: int = 8,
) -> Tuning:
    """Maximise mean catch / MSY, subject to every objective in every scenario.

    All candidates meet the same replicates, and qualify if every objective is met with 95%
    confidence. The winner is then run on fresh replicates. An objective that is met only because F
    is capped counts as it would without the cap.

    Args:
        procedure: The `Procedure` to tune. Its other settings stay as they are.
        parameters: The range of each parameter by its path, as in {"rule.lam": (0.2, 1.2)}. A
            keyword argument of your own rule has such a path too.
        rounds: How many times the search samples a smaller box about the best so far.
    """
    from scipy.stats import qmc

    run = Run(years=years, replicates=replicates, seed=seed)
    objectives = listed(objectives)
    search = _Search(named(scenarios, "scenario"), procedure, parameters, objectives, run)
    if not 1 <= rounds <= 100:
        raise InputError(f"rounds: should be from 1 to 100, got {rounds}")
    size = len(parameters)
    points = qmc.Halton(size, scramble=False)
    trials = search.trials([*points.random(8 * size), np.ones(size), 1 - np.eye(size)[0]])
    if not trials:
        raise InputError(f"parameters: no values in these ranges are allowed: {search.refusal}")
    width = 0.6 if size > 1 else 0.25
    for _ in progress(range(rounds), "Tuning"):
        best = max(trials, key=lambda trial: trial.rank)
        trials += search.trials(np.clip(best.place + width * (points.random(4 * size) - 0.5), 0, 1))
        width *= 0.7 if size > 1 else 0.5
    return search.confirmed(trials)


class _Search:
    def __init__(
        self,
        scenarios: dict[str, Scenario],
        procedure: Procedure,
        parameters: Mapping[str, tuple[float, float]],
        objectives: Sequence[Objective],
        run: Run,
    ) -> None:
        if not objectives or not 1 <= len(parameters) <= 10:
            raise InputError("tuning needs an objective, and from 1 to 10 parameters")
        check_design(scenarios, {"to tune": procedure}, [each.period for each in objectives], run)
        check_own_rule(next(iter(scenarios.values())), procedure, run.years)
        self.scenarios, self.procedure = scenarios, procedure
        self.objectives, self.run = objectives, run
        self.ranges = {
            path: _checked_range(procedure, path, parameters[path]) for path in parameters
        }
        self.tried: set[tuple[float, ...]] = set()
        self.refusal = ""

    def trials(self, places: Sequence[Array] | Array) -> list[Trial]:
        found = []
        for place in places:
            values = {
                path: round(low + x * (high - low))
                if whole
                else float(f"{low + x * (high - low):.4g}")
                for x, (path, (low, high, whole)) in zip(place, self.ranges.items(), strict=True)
            }
            if (key := tuple(values.values())) in self.tried:
                continue
            self.tried.add(key)
            try:
                candidate = self.procedure.replace(values)
            except InputError as error:
                self.refusal = str(error)  # such as breakpoints that cross
                continue
            found.append(self._trial(floats(place), values, candidate))
        return found

    def _trial(self, place: Array, values: dict[str, float], candidate: Procedure) -> Trial:
        streams, catches, gaps = Streams(self.run.seed, range(self.run.replicates)), [], []
        for name, scenario in self.scenarios.items():
            result, verdicts = self._judged(scenario, candidate, streams, trial=True)
            catches.append(yearly(result, "catch_ratio", rows_of(result, None)).mean())
            where = f" (scenario {name})" if len(self.scenarios) > 1 else ""
            gaps += [(x.low - x.required, x.se, x.objective + where) for x in verdicts]
        return Trial(place, values, float(np.mean(catches)), *min(gaps))

    def _judged(
        self, scenario: Scenario, candidate: Procedure, streams: Streams, trial: bool
    ) -> tuple[xr.Dataset, list[Verdict]]:
        """A verdict that the cap on F flatters gives way to the one without the cap."""
        result = closed_loop(scenario, candidate, self.run.years, streams, trial)
        uncapped = functools.cache(
            lambda: closed_loop(without_cap(scenario), candidate, self.run.years, streams, True)
        )
        verdicts = []
        for objective in self.objectives:
            found = verdict_on(objective, objective.holds(result))
            if found.value >= found.required and could_turn(objective, result, "capped"):
                lifted = verdict_on(objective, objective.holds(uncapped()))
                # With room to spare, or on other futures the verdict would rest on the cap again.
                low = lifted.low - Z_95 * lifted.se * trial
                if low < found.required and lifted.low < found.low - 1e-3:
                    found = lifted._replace(low=low, caution="judged without the cap on F")
            verdicts.append(found)
        return result, verdicts

    def confirmed(self, trials: list[Trial]) -> Tuning:
        table = pd.DataFrame(
            trial.values
            | {"catch_ratio": trial.catch, "margin": trial.margin, "binding": trial.binding}
            for trial in trials
        )
        best, n = max(trials, key=lambda trial: trial.rank), self.run.replicates
        if best.margin < 0:
            message = (
                f"Nothing in these ranges meets every objective at {n} replicates. The objective "
                f"that binds is: {best.binding}. The nearest miss is {_spelt(best.values)}."
            )
            if n < (needed := max(replicates_to_show(x.probability) for x in self.objectives)):
                message += f" No rule could pass with fewer than {needed} replicates."
            return self._outcome(best, False, message, self._fresh(best, 1), table)
        for attempt in range(1, ATTEMPTS + 1):
            verdicts = self._fresh(best, attempt)
            safer = [trial for trial in trials if trial.margin > best.margin + best.se * Z_95 / 2]
            if (verdicts["verdict"] == MET).all() or not safer or attempt == ATTEMPTS:
                break
            best = max(safer, key=lambda trial: trial.rank)
        passed = (verdicts["verdict"] != NOT_MET) & (verdicts["value"] >= verdicts["required"])
        if not passed.all():
            message = (
                f"The best candidate, {_spelt(best.values)}, failed on {n} fresh replicates: "
                f"{verdicts['objective'][~passed].iloc[0]}. Tune again with more replicates."
            )
        else:
            sure = (verdicts["verdict"] == MET).all()
            message = (
                f"Tuned: {_spelt(best.values)}, for a mean catch of {best.catch:.3f} MSY. On {n} "
                "fresh replicates every objective is "
                f"{'met' if sure else 'reached, some narrowly'}. "
                f"The one with least to spare is: {best.binding}."
            )
        return self._outcome(best, bool(passed.all()), message, verdicts, table)

    def _fresh(self, trial: Trial, attempt: int) -> pd.DataFrame:
        """Verdicts on replicates that the search has not seen."""
        n, candidate = self.run.replicates, self.procedure.replace(trial.values)
        streams = Streams(self.run.seed, range(attempt * n, (attempt + 1) * n))
        tables = {}
        for name, scenario in self.scenarios.items():
            result, verdicts = self._judged(scenario, candidate, streams, trial=False)
            tables[name] = pd.DataFrame(
                found._replace(
                    caution="; ".join(filter(None, [found.caution, *cautions(x, result)]))
                )
                for x, found in zip(self.objectives, verdicts, strict=True)
            )
        return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)

    def _outcome(
        self, trial: Trial, found: bool, message: str, verdicts: pd.DataFrame, table: pd.DataFrame
    ) -> Tuning:
        return Tuning(
            procedure=self.procedure.replace(trial.values) if found else None,
            values=trial.values,
            binding=trial.binding,
            message=message,
            confirmation=verdicts,
            trials=table,
        )


def _checked_range(procedure: Procedure, path: str, bounds: Any) -> tuple[float, float, bool]:
    """Low, high, and whether the parameter is a whole number."""
    with within(f"parameters: {path}"):
        setting = setting_at(procedure, path)
        if np.shape(bounds) != (2,) or not (np.isfinite(bounds).all() and bounds[0] < bounds[1]):
            raise InputError(f"should be a range (low, high), got {bounds!r}")
    return bounds[0], bounds[1], setting.is_whole(*bounds)


def _spelt(values: dict[str, float]) -> str:
    return ", ".join(f"{path} = {value:g}" for path, value in values.items())
