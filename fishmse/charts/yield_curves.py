"""Stochastic yield curves, and the distributions behind them."""

import pandas as pd

from fishmse.charts.stock import f_title
from fishmse.charts.tables import plus_minus
from fishmse.charts.theme import (
    BLUE,
    GREY,
    Chart,
    axis,
    category,
    faceted,
    finish,
    layers,
    lines,
    mark,
    reference,
    tooltips,
    with_interval,
)
from fishmse.evaluation.points.stochastic_msy import StochasticMsy

_NAMES = {"ssb": "SSB", "biomass": "Total biomass", "catch": "Catch"}
_KINDS = {
    "mean": "Mean",
    "q25": "25% and 75%",
    "q75": "25% and 75%",
    "q05": "5% and 95%",
    "q95": "5% and 95%",
}


def yield_curve(found: StochasticMsy, *, unit: str = "", title: str = "Yield curve") -> Chart:
    """Mean yield under process error, with its 95% Monte Carlo band, against the deterministic.

    Args:
        found: What `stochastic_msy` gave.
        unit: The unit of catch, for the axis.
    """
    curve, (f, se) = found.curve, found.points.loc["f_msy", ["value", "se"]]
    table = pd.concat(
        [
            with_interval(curve, "catch").assign(curve="With process error"),
            curve.assign(curve="Deterministic", catch=curve["deterministic"]),
        ]
    )
    y = "catch", f"Mean yield ({unit} a year)" if unit else "Mean yield a year"
    note = f"Stochastic {'Fbar' if found.fbar_ages else 'F'} at MSY = {plus_minus(f, se)} (dashed)"
    return lines(
        table,
        ("f", f_title(found)),
        y,
        by="curve",
        band=("low", "high"),
        extra=reference("x", f),
        title=title,
        note=note,
    )


def distribution(
    found: StochasticMsy,
    unit: str,
    title: str,
    quantities: tuple[str, ...] = tuple(_NAMES),
    smooth: bool = True,
) -> Chart:
    """Quantiles through time at F_MSY: grey as simulated, blue smoothed by LOWESS.

    Args:
        found: What `stochastic_msy` gives.
        unit: The unit of biomass, for the axis.
        title: The chart's title.
        quantities: Any of "ssb", "biomass" and "catch".
        smooth: Whether to smooth the blue lines.
    """
    frames = []
    for quantity in quantities:
        rows = found.through_time[found.through_time["quantity"] == quantity]
        rows = rows.iloc[:: max(len(rows) // 125, 1)]
        for name, kind in _KINDS.items():
            line = pd.DataFrame(
                {
                    "panel": _NAMES[quantity],
                    "line": name,
                    "kind": kind,
                    "year": rows["year"],
                    "value": rows[name],
                }
            )
            frames.append(line.assign(smoothed=_lowess(line) if smooth else line["value"]))
    table = pd.concat(frames).round(4)
    kinds = list(dict.fromkeys(_KINDS.values()))
    dashes = category(
        "kind",
        table,
        scale={"domain": kinds, "range": [[1, 0], [6, 3], [2, 2]]},
        legend={"orient": "bottom"},
    )
    where = {
        "x": axis("year", "Year"),
        "y": axis("value", unit),
        "detail": {"field": "line", "type": "nominal"},
    }
    parts = [
        mark(
            "line",
            None,
            {"color": GREY, "strokeWidth": 1, "opacity": 0.6},
            **where,
            tooltip=tooltips(table),
        ),
        mark(
            "line",
            None,
            {"color": BLUE, "strokeWidth": 1.5},
            **where | {"y": axis("smoothed", unit)},
            strokeDash=dashes,
        ),
    ]
    size = (250, 190) if len(quantities) > 1 else (380, 220)
    note = None if found.stationary else f"Not stationary: drifts by {found.drift:.0%} of mean SSB"
    return finish(faceted(layers(parts, *size), table, "panel", 3, free="y"), title, note)


def _lowess(line: pd.DataFrame) -> pd.Series:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    return lowess(line["value"], line["year"], frac=0.3, it=0, return_sorted=False)
