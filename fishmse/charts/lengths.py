"""LB-SPR fits."""

import pandas as pd

from fishmse.assessment.lbspr.assess import LengthFit, years_of
from fishmse.charts.theme import (
    BLUE,
    INK,
    RED,
    SKY,
    Chart,
    axis,
    faceted,
    finish,
    layers,
    lines,
    mark,
    reference,
    tooltips,
)

PAGE = 12


def length_fits(fit: LengthFit, *, page: int = -1) -> Chart:
    """The LB-SPR fit over each histogram, up to a dozen samples to a page.

    Args:
        fit: The `LengthFit` that `fit_lbspr` gave.
        page: The page to draw: 0 is the first, and -1 the last.
    """
    table = pages(fit)[page]
    half = (table["length"].iloc[1] - table["length"].iloc[0]) / 2
    table = table.assign(start=table["length"] - half, end=table["length"] + half).round(5)
    x, y = (
        axis("length", "Length (the data's unit)", zero=False),
        axis("observed", "Share of the catch"),
    )
    parts = [
        mark(
            "rect",
            None,
            {"color": SKY},
            x=x | {"field": "start"},
            x2={"field": "end"},
            y=y,
            y2={"datum": 0},
            tooltip=tooltips(table.iloc[:, :4]),
        ),
        mark("line", None, {"color": INK, "strokeWidth": 1.5}, x=x, y=y | {"field": "fitted"}),
    ]
    return finish(
        faceted(layers(parts, 190, 110), table, "sample", 4), "Lengths (bars) and the fit (line)"
    )


def pages(fit: LengthFit) -> list[pd.DataFrame]:
    table = fit.histograms()
    used = table.loc[(table["observed"] > 0) | (table["fitted"] > 1e-4), "length"]
    table = table[table["length"].between(used.min(), used.max())]
    names = table["sample"].unique()
    size = min(PAGE, 4800 * len(names) // len(table))  # altair takes 5,000 rows
    return [table[table["sample"].isin(names[i : i + size])] for i in range(0, len(names), size)]


def spr_series(fit: LengthFit, *, limit: float = 0.2, target: float = 0.4) -> Chart:
    """SPR by sample with 95% intervals and its smoothed trend, against a limit and a target.

    Args:
        fit: The `LengthFit` that `fit_lbspr` gave.
        limit: The SPR to mark as the limit.
        target: The SPR to mark as the target.
    """
    table = fit.estimates[["sample", "spr", "spr_low", "spr_high", "spr_smooth", "warning"]]
    table = table.assign(year=years_of(table["sample"].tolist())).dropna(subset="spr")
    dated = table["sample"].str.isdecimal().all()
    x, y = (
        axis("year", "Year" if dated else "Sample, in the file's order"),
        axis("spr", "Spawning potential ratio", (0, 1)),
    )
    x["scale"] |= {"domain": [table["year"].min() - 0.5, table["year"].max() + 0.5]}
    flagged = {"condition": {"test": "datum.warning != ''", "value": RED}, "value": INK}
    parts = [
        *reference("y", limit, "Limit", (2, 2)),
        *reference("y", target, "Target"),
        mark(
            "rule", table, x=x, y=y | {"field": "spr_low"}, y2={"field": "spr_high"}, color=flagged
        ),
        mark("line", table, {"color": BLUE}, x=x, y=y | {"field": "spr_smooth"}),
        mark(
            "circle",
            table,
            {"size": 45, "opacity": 1, "clip": False},
            x=x,
            y=y,
            color=flagged,
            tooltip=tooltips(table.iloc[:, :6]),
        ),
    ]
    return finish(
        layers(parts, 480, 240),
        "SPR through time",
        "Dots: each fit, orange if flagged. Line: smoothed",
    )


def sensitivity(table: pd.DataFrame) -> Chart:
    """The last sample's SPR as each assumption changes."""
    last = table[table["sample"] == table.dropna(subset="spr")["sample"].iloc[-1]]
    last = last.assign(
        change=100 * last["change"], parameter=last["parameter"].map({"linf": "L∞", "mk": "M/k"})
    )
    x, y = ("change", "Change in the assumed value (%)"), ("spr", "Spawning potential ratio")
    return lines(
        last,
        x,
        y,
        by="parameter",
        points=True,
        title=f"Sensitivity of sample {last['sample'].iloc[0]}",
    )
