"""The figures of Kronlund et al. (2014), on our own stock."""

import numpy as np
import pandas as pd

from fishmse.assessment.data import log_sd_of
from fishmse.charts.rules import DFO_ZONES, STATUS, rule_layers
from fishmse.charts.theme import (
    Chart,
    finish,
    grid,
    layers,
    lines,
)
from fishmse.management.status_rules import HockeyStick, ramp
from fishmse.papers import decision_rules as paper
from fishmse.stock.stock import Stock

tolerances, new_zealand = paper.tolerances_chart, paper.new_zealand_chart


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


def decision(found: paper.Decision, unit: str) -> Chart:
    return found.chart
