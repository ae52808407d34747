"""Procedures against each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.charts.rules import STATUS
from fishmse.charts.theme import (
    GREY,
    INK,
    ZONES,
    Chart,
    axis,
    category,
    columns_of,
    faceted,
    finish,
    layers,
    mark,
    reference,
    tooltips,
    with_interval,
)
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation.performance import STATISTICS, pareto_front
from fishmse.evaluation.quantities import rows_of, yearly

_GOOD = {"mean_catch", "catch_ratio", "mean_status", "final_status", "mean_depletion", "p_healthy"}
_SHAPES = [
    "circle",
    "square",
    "triangle-up",
    "diamond",
    "cross",
    "triangle-down",
    "triangle-left",
    "triangle-right",
]


def _marks(table: pd.DataFrame) -> dict[str, object]:
    """Shape as well as colour, since there are more procedures than safe colours."""
    names = table["procedure"].unique().tolist()
    key = {"field": "procedure", "type": "nominal", "title": None, "scale": {"domain": names}}
    return {"color": key, "shape": key | {"scale": {"domain": names, "range": _SHAPES}}}


def trade_off(table: pd.DataFrame, *, x: str = "p_critical", y: str = "catch_ratio") -> Chart:
    """Two statistics of one scenario and period, with their errors and the Pareto front.

    Args:
        table: Procedure, statistic, value and se, as `evaluate(...).performance()` gives them.
        x: The statistic across.
        y: The statistic up.
    """
    for name in (x, y):
        if name not in set(table["statistic"]):
            raise InputError(unknown("statistic", name, table["statistic"].unique()))
    if table.duplicated(["procedure", "statistic"]).any():
        raise InputError("table: has several rows for a procedure; keep one scenario and period")
    across, up = (
        with_interval(table[table["statistic"] == name].set_index("procedure")) for name in (x, y)
    )
    both = pd.DataFrame({"x": across["value"], "y": up["value"]})
    cost, benefit = both["x"] * (-1 if x in _GOOD else 1), both["y"] * (1 if y in _GOOD else -1)
    both = both.assign(on_front=pareto_front(cost.to_numpy(), benefit.to_numpy()))
    both = both.assign(
        x_low=across["low"], x_high=across["high"], y_low=up["low"], y_high=up["high"]
    ).reset_index()
    titles = {"x": STATISTICS.get(x, x), "y": STATISTICS.get(y, y)}
    h, v = axis("x", titles["x"], zero=False), axis("y", titles["y"], zero=False)
    bar = {"color": GREY}
    parts = [
        mark("line", both[both["on_front"]], {"color": GREY, "strokeDash": [4, 3]}, x=h, y=v),
        mark("rule", both, bar, x=h | {"field": "x_low"}, x2={"field": "x_high"}, y=v),
        mark("rule", both, bar, x=h, y=v | {"field": "y_low"}, y2={"field": "y_high"}),
        mark(
            "point",
            both,
            {"filled": True, "size": 110, "opacity": 1, "clip": False},
            x=h,
            y=v,
            **_marks(both),
            tooltip=tooltips(both.iloc[:, :4], titles),
        ),
    ]
    bars = "95% Monte Carlo intervals"
    if "risk_worst_year" in (x, y):  # the highest of many estimates, with that one year's error
        bars = "± 2 standard errors; the worst year's risk runs high"
    return finish(layers(parts, 440, 300), "Trade-off", f"Bars: {bars}. Dashed: the Pareto front")


def quadrants(x: dict[str, Any], y: dict[str, Any], right: float, top: float) -> list[Chart]:
    """The ground of a Kobe plot."""
    parts = []
    for zone, (x1, x2, y1, y2) in zip(
        ("Critical", "Cautious", "Cautious", "Healthy"),
        ((0, 1, 1, top), (0, 1, 0, 1), (1, right, 1, top), (1, right, 0, 1)),
        strict=True,
    ):
        box = pd.DataFrame({"status": [x1], "x2": [x2], "f_ratio": [y1], "y2": [y2]})
        parts.append(
            mark(
                "rect",
                box,
                {"color": ZONES[zone]},
                x=x,
                x2={"field": "x2"},
                y=y,
                y2={"field": "y2"},
            )
        )
    return parts


def kobe(results: Mapping[str, xr.Dataset]) -> Chart:
    """Each procedure's median path in status and F, with a symbol at its end.

    Args:
        results: What `simulate` gave, in a dict by procedure.
    """
    frames = []
    for name, result in results.items():
        rows = rows_of(result, None)
        medians = {
            key: np.median(yearly(result, key, rows), axis=1) for key in ("status", "f_ratio")
        }
        frames.append(
            pd.DataFrame({"procedure": name, "year": result["year"].values[rows]} | medians)
        )
    table = pd.concat(frames)
    right, top = (max(1.5, 1.1 * table[key].max()) for key in ("status", "f_ratio"))
    x, y = axis("status", STATUS, (0, right)), axis("f_ratio", "F / F at MSY", (0, top))
    parts = quadrants(x, y, right, top)
    order = {"field": "year", "type": "quantitative"}
    parts += [
        mark(
            "line",
            table,
            {"strokeWidth": 1.3},
            x=x,
            y=y,
            order=order,
            color=_marks(table)["color"],
        ),
        mark(
            "point",
            table.groupby("procedure").tail(1),
            {"filled": True, "size": 110, "opacity": 1, "clip": False},
            x=x,
            y=y,
            **_marks(table),
            tooltip=tooltips(table),
        ),
    ]
    return finish(layers(parts, 440, 300), "Kobe plot", "Median paths, ending at the symbol")


def intervals(
    table: pd.DataFrame,
    label: str,
    x_title: str,
    *,
    panel: str,
    by: str | None = None,
    line: float | None = None,
    free: str = "",
    columns: int = 3,
    width: int = 220,
) -> Chart:
    """A dot and a bar for each row of a table.

    Args:
        table: With a column `value`; and `low` and `high`, or else `se` for a 95% interval.
        label: The column that names the rows.
        x_title: The title of the values' axis.
        panel: A column with a frame for each value.
        by: A column with a colour for each value.
        line: A value to mark with an upright line.
        free: "x", if each frame has its own scale.
        columns: Frames in a row.
        width: Of a frame, in pixels.
    """
    if "se" in table and "low" not in table:
        table = with_interval(table)
    table = columns_of(table, panel, label, by, "value", "low", "high")
    x, where = axis("value", x_title), {"y": category(label, table)}
    if by:
        where |= {
            "color": category(by, table, legend={"orient": "bottom"}),
            "yOffset": category(by, table),
        }
    parts = [
        mark(
            "rule",
            None,
            {"color": INK, "strokeWidth": 1.5},
            x=x | {"field": "low"},
            x2={"field": "high"},
            **where,
        ),
        mark(
            "circle",
            None,
            {"color": INK, "size": 45, "opacity": 1, "clip": False},
            x=x,
            **where,
            tooltip=tooltips(table),
        ),
        *(reference("x", line) if line is not None else ()),
    ]
    height = table[label].nunique() * (28 if by else 20) + 10
    return finish(faceted(layers(parts, width, height), table, panel, columns, free))
