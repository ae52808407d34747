"""Kronlund et al. (2014): its decision rules, compared and tuned on the example groundfish."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from fishmse.assessment.catch_at_age import CatchAtAge
from fishmse.assessment.data import Survey
from fishmse.assessment.index_filters import KalmanFilter
from fishmse.common.noise import Noise
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import Comparison, evaluate
from fishmse.evaluation.performance import STATISTICS, compare, performance
from fishmse.evaluation.quantities import array, rows_of
from fishmse.evaluation.tuning import Tuning, tune
from fishmse.management.acceptable_risk import AcceptableRisk
from fishmse.management.new_zealand import NewZealand
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF, IndexLevel, IndexTrend, NoFishing
from fishmse.management.status_rules import Froese, HockeyStick, Provisional
from fishmse.papers import decision_rules as paper
from fishmse.release_1.studies import shelton
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples

BOUNDS = {"rule.lam": (0.2, 1.3), "rule.lower": (0.0, 0.8), "rule.upper": (0.5, 1.6)}
RISK, ASSESSED = "acceptable risk", "provisional, assessed"
SCENARIO = "simulated groundfish"
LIMIT_STATISTICS = "catch_ratio", "f_ratio", "p_overfishing", "p_healthy", "p_critical"
risk_rule_record = paper.record


class Settings(paper.Settings):
    def size(self) -> dict[str, Any]:
        return {"years": self.years, "replicates": self.replicates, "seed": self.seed}

    def scenario(self) -> Scenario:
        noise = Noise(sigma=self.sigma_r, phi=self.phi_r)
        return Scenario(
            stock=examples.groundfish(), depletion=self.depletion, history=20, recruitment=noise
        )

    def objectives(self) -> list[Objective]:
        return [
            Objective(
                above=self.limit,
                probability=self.p_limit,
                measure="worst_year",
                period=(10, self.years),
            ),
            Objective(
                above=self.target, probability=self.p_target, period=(self.years - 9, self.years)
            ),
            Objective(quantity="f_ratio", below=1, probability=self.p_f),
        ]

    def surveyed(self, rule: Any) -> Procedure:
        return Procedure(
            data=Survey(cv=self.survey_cv), estimator=KalmanFilter(gain=0.6), rule=rule
        )

    def assessed(self, rule: Any, **more: Any) -> Procedure:
        data = Survey(cv=self.survey_cv, fish_aged=200, catch_cv=0.05)
        return Procedure(data=data, estimator=CatchAtAge(), rule=rule, **more)

    def procedures(self) -> dict[str, Procedure]:
        rules = {
            "provisional": Provisional(),
            "New Zealand": NewZealand(),
            "Froese": Froese(),
            "index level": IndexLevel(),
            "index trend": IndexTrend(),
            "constant F": ConstantF(),
            "no fishing": NoFishing(),
        }
        return {name: self.surveyed(rule) for name, rule in rules.items()}

    def tune(self, bounds: Mapping[str, tuple[float, float]] = BOUNDS) -> Tuning:
        start, objectives = self.surveyed(HockeyStick()), self.objectives()
        return tune(
            self.scenario(),
            start,
            parameters=bounds,
            objectives=objectives,
            rounds=self.rounds,
            **self.size(),
        )


def comparison(settings: Settings, tuning: Tuning) -> Comparison:
    """All the procedures. Those with an assessment meet the first of the others' replicates."""
    scenario, procedures = {SCENARIO: settings.scenario()}, settings.procedures()
    name = "tuned" if tuning.procedure else "tuned (nearest miss)"
    procedures[name] = settings.surveyed(HockeyStick()).replace(tuning.values)
    # Another seed, so that the tuned rule is not judged on the futures that chose it.
    size: dict[str, Any] = settings.size() | {"seed": (settings.seed + 1) % 2**63}
    cheap = evaluate(scenario, procedures, **size)
    assessed = {
        ASSESSED: settings.assessed(Provisional()),
        RISK: settings.assessed(AcceptableRisk()),
    }
    size["replicates"] = min(settings.replicates, settings.assessed_replicates)
    costly = evaluate(scenario, assessed, **size)
    return Comparison(cheap.results | costly.results, cheap.errors | costly.errors)


def differences(results: Mapping[str, xr.Dataset], baseline: str = "provisional") -> pd.DataFrame:
    """Paired on as many replicates as each procedure shares with the baseline."""
    return pd.concat(
        compare(
            {baseline: results[baseline].sel(replicate=result["replicate"]), name: result},
            baseline=baseline,
        )
        for name, result in results.items()
        if name != baseline
    )


def harvest_limits(settings: Settings, with_ramp: xr.Dataset) -> pd.DataFrame:
    """The acceptable-risk rule under each limit on the harvest rate, on the same futures."""
    size = {"replicates": with_ramp.sizes["replicate"], "seed": int(with_ramp.attrs["seed"])}
    results = {"ramp": with_ramp}
    for limit in ("f_msy", "none"):
        procedure = settings.assessed(AcceptableRisk(harvest_limit=limit))
        results[limit] = simulate(settings.scenario(), procedure, years=settings.years, **size)
    rows = []
    for limit, result in results.items():
        found = performance(result).set_index("statistic")
        rows += [(limit, STATISTICS[x], *found.loc[x, ["value", "se"]]) for x in LIMIT_STATISTICS]
        binds = array(result, "at_harvest_limit")[rows_of(result, None)]
        rows.append(
            (
                limit,
                "Years in which the limit sets the catch",
                *monte_carlo.mean(binds.mean(axis=0)),
            )
        )
    return pd.DataFrame(rows, columns=["harvest_limit", "statistic", "value", "se"])


def one_decision(settings: Settings) -> paper.Decision:
    procedure = settings.assessed(AcceptableRisk())
    return paper.one_decision(
        settings.scenario(), procedure, mcmc_draws=settings.mcmc_draws, seed=settings.seed
    )


def tune_shelton(settings: Settings) -> pd.DataFrame:
    """λ and the breakpoints for PBHC below 0.1, under errors of 0.3 in recruitment and survey."""
    objectives = [
        Objective(name="PBHC below 0.1", above=0.8, probability=0.9, measure="once_reached"),
        # Without this, a rule that never rebuilds would score a PBHC of 0.
        Objective(name="PRHZ above 0.75", above=0.8, probability=0.75, measure="at_least_once"),
    ]
    rows = []
    for name in shelton.POPULATIONS:
        case = shelton.Settings(population=name, replicates=settings.replicates, seed=settings.seed)  # type: ignore[arg-type]
        size = settings.size() | {"years": shelton.YEARS, "rounds": settings.rounds}
        found = tune(
            case.scenario(), case.procedure(), parameters=BOUNDS, objectives=objectives, **size
        )
        values = {path.removeprefix("rule."): value for path, value in found.values.items()}
        fresh = case.replace(seed=(settings.seed + 1) % 2**63)
        tuned = "tuned" if found.procedure else "nearest miss"
        for label, each in ("provisional", fresh), (tuned, fresh.replace(values)):
            stats = shelton.statistics(each.simulate()).set_index("statistic")
            row = {"population": name, "rule": label} | {key: getattr(each, key) for key in values}
            for key in ("PBHC", "PRHZ", "AC50"):
                row |= {key: stats.at[key, "value"], f"{key}_se": stats.at[key, "se"]}
            rows.append(row)
    return pd.DataFrame(rows)
