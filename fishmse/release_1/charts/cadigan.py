"""The figures and tables of Cadigan (2012), on the reconstructed stock."""

import numpy as np
import pandas as pd

from fishmse.charts.stock import AGE, CURVE_NAMES, SMALL
from fishmse.charts.tables import plus_minus, wide
from fishmse.charts.theme import Chart, grid, lines, reference, with_interval
from fishmse.evaluation.stochastic_msy import POINT_NAMES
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
    """One of Tables 1-15: σ down, φ across, and the published values if `rows` has them."""

    def spread(low: float, high: float) -> str:
        return "" if np.isnan(low) else f" ({low:.3g}, {high:.3g})"

    cells = []
    for row in rows.itertuples():
        cell = plus_minus(row.mean, row.se) + spread(row.q05, row.q95) + " †" * (not row.stationary)
        if "published" in rows:
            cell = (
                f"{'✗ ' * (not row.agrees)}{cell}\n"
                f"[{row.published:g}{spread(row.published_q05, row.published_q95)}]"
            )
        cells.append(cell)
    return wide(rows.assign(phi=[f"φ = {phi:g}" for phi in rows["phi"]]), ["sigma"], "phi", cells)
