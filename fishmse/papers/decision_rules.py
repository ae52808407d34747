"""Kronlund, Holt, Shelton and Rice (2014): two of its rules, laid open as in its figures."""

from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.assessment.catch_at_age import CatchAtAge, data_of, model_of
from fishmse.assessment.sca.mcmc import laplace_against_mcmc
from fishmse.charts.rules import STATUS
from fishmse.charts.theme import (
    SKY,
    Chart,
    axis,
    finish,
    grid,
    layers,
    lines,
    mark,
    reference,
    zones,
)
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.quantities import array, rows_of
from fishmse.management.acceptable_risk import TRENDS, AcceptableRisk, largest_catch
from fishmse.management.evidence import Evidence
from fishmse.management.new_zealand import limits, rebuilding_plans
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import log_slope
from fishmse.management.status_rules import Provisional, ramp
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock, adult_mortality
from fishmse.studies.settings import ReportSettings

__all__ = ["new_zealand_chart", "one_decision", "record", "tolerances_chart"]

FLAT = 0.02  # a true slope within this, per year, is called stable


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100, "assessed_replicates": 8, "rounds": 2, "mcmc_draws": 100}

    years: int = Field(default=30, ge=15, le=100, title="Managed years")
    assessed_replicates: int = Field(default=100, ge=2, le=5000, title="With catch-at-age fits")
    depletion: float = Field(default=0.2, ge=0.02, le=1, title="Starting SSB / unfished SSB")
    sigma_r: float = Field(default=0.6, ge=0, le=1.5, title="Recruitment error: σ")
    phi_r: float = Field(default=0.3, gt=-1, lt=1, title="Recruitment error: φ")
    survey_cv: float = Field(default=0.25, ge=0, le=1, title="Survey CV")
    limit: float = Field(default=0.4, gt=0, le=2, title="Limit (× SSB at MSY)")
    p_limit: float = Field(default=0.95, gt=0, lt=1, title="Chance of being above it, worst year")
    target: float = Field(default=1.0, gt=0, le=3, title="Target (× SSB at MSY)")
    p_target: float = Field(default=0.5, gt=0, lt=1, title="Share of late years above it")
    p_f: float = Field(default=0.8, gt=0, lt=1, title="Share of years with F below F at MSY")
    rounds: int = Field(default=6, ge=1, le=100, title="Rounds of tuning")
    mcmc_draws: int = Field(default=400, ge=20, le=100_000, title="MCMC draws a chain")

    def check(self) -> None:
        scenario = Scenario(stock=examples.groundfish(), history=20)
        loop.check(scenario, Procedure(rule=Provisional()), self.years, self.replicates)


def record(result: xr.Dataset, rule: AcceptableRisk) -> pd.DataFrame:
    """How often the trend is called wrongly, F passes F_MSY, and the fit fails.

    Args:
        result: What `simulate` gives under the acceptable-risk rule.
        rule: That rule.
    """
    rows, ssb, span = rows_of(result, None), array(result, "ssb"), rule.trend_years
    true = np.array(
        [
            log_slope(np.arange(span), ssb[t + 1 - span : t + 1])
            for t in range(rows.start, rows.stop)
        ]
    )
    called = array(result, "trend")[rows]
    events = {
        f"Trend misclassified (stable: within {FLAT:.0%} a year)": called
        != np.sign(true) * (np.abs(true) > FLAT),
        "Trend called in the wrong direction": called * true < 0,
        "Trend called stable": called == 0,
        "F above F_REF (the true F_MSY)": array(result, "f")[rows] > array(result, "f_msy"),
        "Fit failed": array(result, "failed")[rows],
    }
    table = [(name, *monte_carlo.mean(happened.mean(axis=0))) for name, happened in events.items()]
    return pd.DataFrame(table, columns=["event", "value", "se"])


class Decision(NamedTuple):
    status: float
    trend: str
    acceptable: float
    catch: float
    limit: float
    mcmc: pd.DataFrame
    chart: Chart = None


def one_decision(
    scenario: Scenario, procedure: Procedure, *, mcmc_draws: int = 400, seed: int = 1
) -> Decision:
    """The first year of the acceptable-risk rule in one future, as in Figure 4.

    It has the estimated `status` and `trend`, the `acceptable` chance of decline, the `catch`
    advised, the `limit` that the highest harvest rate puts on it, and a `chart`. The table `mcmc`
    sets the assessment's Laplace approximation against four chains.

    Args:
        scenario: The true stock and its history.
        procedure: One with `CatchAtAge` and `AcceptableRisk`.
        mcmc_draws: Draws in each chain.
        seed: Of the random numbers.
    """
    rule, estimator = procedure.rule, procedure.estimator
    if not (isinstance(rule, AcceptableRisk) and isinstance(estimator, CatchAtAge)):
        raise InputError("procedure: needs the acceptable-risk rule")
    shown: list[Evidence] = []

    def look(evidence: Evidence) -> float:
        shown.append(evidence)
        return 0.0

    looking = procedure.replace(rule=look, advice="tac")
    loop.simulate(scenario, looking, years=1, replicates=1, seed=seed)
    evidence, rule = shown[0], rule.replace(draws=2000)
    outlook = rule.outlook(evidence, 0, np.random.default_rng(seed))
    status, trend = (evidence.ssb / evidence.ssb_msy).item(), rule.trend(outlook.slopes)
    levels = np.linspace(0, rule.highest_catch * evidence.msy.item(), rule.levels)
    acceptable, data = rule.tolerance(status, trend), data_of(evidence._seen, 0)
    model, mode = model_of(estimator, evidence.stock), estimator.fit(data, evidence.stock)
    limit = rule.catch_limit(evidence).item()
    catch = min(largest_catch(levels, outlook.decline, acceptable), limit)
    mcmc = laplace_against_mcmc(model, data, mode, seed, draws=mcmc_draws)
    found = Decision(status, TRENDS[trend], acceptable, catch, limit, mcmc)
    decline = pd.DataFrame({"catch": levels, "decline": list(map(outlook.decline, levels))})
    chart = _decision_chart(found, rule, outlook.slopes, decline, scenario.stock.unit)
    return found._replace(chart=chart)


def tolerances_chart(rule: AcceptableRisk, status: float | None = None) -> Chart:
    """Figure 3: the acceptable chance of decline against status, for each trend.

    Args:
        rule: The rule whose tolerances are drawn.
        status: An SSB / SSB at MSY to mark.
    """
    knots = [0, rule.lower - 1e-9, rule.lower, rule.upper - 1e-9, rule.upper, rule.top]
    table = pd.DataFrame(
        [(TRENDS[trend], x, rule.tolerance(x, trend)) for trend in (1, 0, -1) for x in knots],
        columns=["trend", "status", "acceptable"],
    )
    extra = [
        zones("x", rule.lower, rule.upper, rule.top),
        *(reference("x", status) if status else ()),
    ]
    return lines(
        table,
        ("status", STATUS),
        ("acceptable", "Acceptable chance of decline"),
        panel="trend",
        extra=extra,
        size=(260, 180),
    )


def _decision_chart(
    found: Decision, rule: AcceptableRisk, slopes: Array, decline: pd.DataFrame, unit: str
) -> Chart:
    counts, edges = np.histogram(slopes, bins=30)
    bins = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "draws": counts})
    bars = mark(
        "rect",
        bins,
        {"color": SKY, "tooltip": True},
        x=axis("from", "Slope of log SSB (per year)"),
        x2={"field": "to"},
        y=axis("draws", "Posterior draws"),
        y2={"datum": 0},
    )
    marks = [
        *reference("y", found.acceptable, "Acceptable"),
        *reference("x", found.catch, "Advice" if found.catch < found.limit else "Advice (limited)"),
    ]
    lower = [
        finish(
            layers([bars, *reference("x", 0)], 380, 200),
            f"The recent trend is called {found.trend}",
        ),
        lines(
            decline,
            ("catch", f"Constant catch ({unit})"),
            ("decline", "Chance that SSB declines"),
            points=True,
            extra=marks,
            size=(380, 200),
            title="Projections",
        ),
    ]
    return grid([tolerances_chart(rule, found.status), grid(lower)], columns=1)


def new_zealand_chart(stock: Stock) -> Chart:
    """Figure 5: New Zealand's default rule, and the shortest time in which a stock can rebuild.

    Args:
        stock: The stock whose limits and times are drawn.
    """
    points = msy_of(stock)
    bounds = [
        (x / points.ssb_msy).item()
        for x in limits(points.ssb_msy, points.ssb0, adult_mortality(stock))
    ]
    plans = rebuilding_plans(stock, 2.0)
    status = np.unique([0, *bounds, 1.4 * bounds[3]])
    table = pd.DataFrame(
        {"status": status, "f": plans.target_f_over_f_msy * ramp(status, bounds[0], bounds[2])}
    )
    names = "Hard limit", "Soft limit", "Threshold", "Target"
    marks = [
        line for x, name in zip(bounds, names, strict=True) for line in reference("x", x, name)
    ]
    t_min = pd.DataFrame({"status": plans.status * bounds[3], "years": plans.t_min})
    return grid(
        [
            lines(
                table,
                ("status", STATUS),
                ("f", "F / F at MSY"),
                extra=[*marks, *reference("y", 1, dash=(1, 2))],
                size=(460, 220),
            ),
            lines(
                t_min,
                ("status", STATUS),
                ("years", "Tmin: years to the target, unfished"),
                size=(300, 220),
            ),
        ]
    )
