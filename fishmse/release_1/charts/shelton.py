"""The figures of Shelton (2017)."""

import pandas as pd

from fishmse.charts.comparison import intervals
from fishmse.charts.rules import STATUS
from fishmse.charts.theme import Chart, grid, lines, reference, with_interval
from fishmse.papers.shelton import ERRORS, TITLES, for_reading

_AXES = {
    "sigma_p": "σ of recruitment error",
    "phi_p": "φ of recruitment error",
    "sigma_m": "σ of measurement error",
    "phi_m": "φ of measurement error",
}
halves = for_reading


def rebuilding(paths: pd.DataFrame) -> Chart:
    marks = [
        *reference("y", 0.4, "LRP", (1, 0)),
        *reference("y", 0.8, "USR"),
        *reference("y", 1, dash=(2, 2)),
    ]
    parts = [
        lines(rows, ("year", "Year"), ("status", STATUS), by="population", extra=marks, title=title)
        for title, rows in paths.groupby("rule", sort=False)
    ]
    return grid(parts, shared=True)


def effect_of(performance: pd.DataFrame, error: str) -> Chart:
    """All twelve statistics as one error grows: σ at φ = 0, or φ at σ = 0.2."""
    held = dict.fromkeys(ERRORS, 0.0) | (
        {f"sigma_{error[-1]}": 0.2} if error.startswith("phi") else {}
    )
    rows = performance[performance["rule"] == "phcr"]
    for name, value in held.items():
        rows = rows if name == error else rows[rows[name] == value]
    rows = with_interval(rows).assign(panel=rows["statistic"].map(TITLES))
    return lines(
        rows,
        (error, _AXES[error]),
        ("value", ""),
        by="population",
        panel="panel",
        columns=4,
        free="y",
        band=("low", "high"),
        points=True,
        zero=False,
        size=(175, 110),
    )


def remedies(table: pd.DataFrame) -> Chart:
    risk = with_interval(table.assign(value=table["PBHC"]), se="PBHC_se")
    cost = with_interval(
        table.assign(value=100 * table["catch_change"], se=100 * table["catch_change_se"])
    )
    return grid(
        [
            intervals(
                risk,
                "change",
                "PBHC: share of years back below Healthy",
                panel="errors",
                by="population",
                line=0.1,
                width=300,
            ),
            intervals(
                cost,
                "change",
                "Change in mean catch (%)",
                panel="errors",
                by="population",
                line=0,
                width=300,
            ),
        ],
        columns=1,
        shared=True,
    )
