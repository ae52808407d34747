"""The figures and tables of Cadigan (2012), on the reconstructed stock."""

import numpy as np
import pandas as pd

from fishmse.charts.stock import AGE, CURVE_NAMES, SMALL
from fishmse.charts.theme import Chart, grid, lines, reference, with_interval
from fishmse.evaluation.points.stochastic_msy import POINT_NAMES
from fishmse.papers.cadigan import for_reading
from fishmse.stock.stock import Stock, curve_of

TITLE = "Reconstructed stock"


def recruitment(stock: Stock) -> Chart:
    curve, ssb = curve_of(stock), np.linspace(0, 80, 81)
    table = pd.DataFrame({"ssb": ssb, "recruits": curve.recruits(ssb)})
    marks = [*reference("y", 20, "Maximum"), *reference("x", 10, "Half the maximum")]
    extra = marks if stock.recruitment.curve == "beverton_holt" else []
    return lines(
        table, ("ssb", "SSB (kt)"), ("recruits", "Recruits (millions)"), extra=extra, title=TITLE
    )


def schedules(stock: Stock) -> Chart:
    titles = {"weight": "Weight (kg)", "maturity": "Share mature", "selectivity": "Selectivity"}
    table = pd.DataFrame({"age": stock.ages} | {name: getattr(stock, name) for name in titles})
    return grid([lines(table, AGE, y, points=True, size=SMALL) for y in titles.items()], 3, TITLE)


def by_curve(table: pd.DataFrame) -> Chart:
    rows = with_interval(table.replace(CURVE_NAMES | POINT_NAMES), "ratio")
    return lines(
        rows,
        ("sigma", "σ of recruitment error"),
        ("ratio", "Stochastic / deterministic"),
        by="curve",
        panel="quantity",
        band=("low", "high"),
        points=True,
        zero=False,
        extra=reference("y", 1),
        size=SMALL,
        title=TITLE,
    )


def printed_table(rows: pd.DataFrame) -> pd.DataFrame:
    return for_reading(rows)[0]
