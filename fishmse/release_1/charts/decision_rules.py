"""The figures of Kronlund et al. (2014), on our own stock."""

import numpy as np
import pandas as pd

from fishmse.assessment.data import log_sd_of
from fishmse.charts.rules import DFO_ZONES, STATUS, rule_layers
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
from fishmse.management.acceptable_risk import TRENDS, AcceptableRisk
from fishmse.management.new_zealand import limits, rebuilding_plans
from fishmse.management.status_rules import HockeyStick, ramp
from fishmse.release_1.studies.decision_rules import Decision
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock, adult_mortality

SIZE = (260, 180)


def status_rules(stock: Stock) -> Chart:
    rules = {
        "Bounds at the reference points": HockeyStick(),
        "Higher bounds and a lower F": HockeyStick(lam=0.7, lower=0.6, upper=1.1),
        "Lower bounds": HockeyStick(lower=0.2, upper=0.55),
        "A curved ramp": HockeyStick(lower=0.3, upper=1, curvature=2.5),
    }
    parts = [
        finish(layers(rule_layers(rule, stock, DFO_ZONES), 340, 160), name)
        for name, rule in rules.items()
    ]
    return grid(parts, 2, shared=True)


def uncertainty_adjustment() -> Chart:
    """Table 2 scales the catch by exp(−σ²/2), and so the removal rate that it implies."""
    cv, status = np.linspace(0, 1, 41), np.linspace(0, 1.6, 33)
    factor = pd.DataFrame({"cv": cv, "factor": [np.exp(-(log_sd_of(x) ** 2) / 2) for x in cv]})
    rates = pd.concat(
        pd.DataFrame(
            {"status": status, "rate": ramp(status, 0.4, 0.8) * row.factor, "cv": f"CV {row.cv:g}"}
        )
        for row in factor.iloc[[0, 12, 24, 40]].round(6).itertuples()
    )
    return grid(
        [
            lines(
                factor,
                ("cv", "CV of the estimate"),
                ("factor", "Multiplier of the estimate"),
                zero=False,
            ),
            lines(rates, ("status", STATUS), ("rate", "Removal rate / highest"), by="cv"),
        ]
    )


def tolerances(rule: AcceptableRisk, status: float | None = None) -> Chart:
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
        size=SIZE,
    )


def decision(found: Decision, unit: str) -> Chart:
    counts, edges = np.histogram(found.slopes["slope"], bins=30)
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
            found.decline,
            ("catch", f"Constant catch ({unit})"),
            ("decline", "Chance that SSB declines"),
            points=True,
            extra=marks,
            size=(380, 200),
            title="Projections",
        ),
    ]
    return grid([tolerances(AcceptableRisk(), found.status), grid(lower)], columns=1)


def new_zealand(stock: Stock) -> Chart:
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
