"""One look for every chart, and the few marks that they are all made of.

Colours are Okabe and Ito's, which colour-blind readers can tell apart. Charts bring their own white
background, so that they read the same in light and dark pages.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import pandas as pd

from fishmse.common.arrays import Z_95
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation.labels import label

Chart = Any  # altair has a class for each way of composing, with no common public base

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#777777"
PALETTE = [BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY, "#882255", "#999933", "#332288"]
ZONES = {"Critical": "#F4C7B0", "Cautious": "#FBF1C0", "Healthy": "#CFEAE6"}
WIDTH, HEIGHT = 380, 240

_CONFIG = {
    "background": "white",
    "view": {"stroke": "#CCCCCC"},
    "axis": {
        "grid": False,
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelLimit": 260,
    },
    "axisXQuantitative": {"labelSeparation": 8},  # or long numbers run together
    "legend": {"labelFontSize": 11, "titleFontSize": 12, "labelLimit": 320, "symbolOpacity": 1},
    "header": {"labelFontSize": 12, "labelFontWeight": "bold", "labelLimit": 260, "title": None},
    "title": {"fontSize": 13, "anchor": "start", "subtitleColor": "#555555"},
    "range": {"category": PALETTE},
}


def finish(chart: Chart, title: str | None = None, note: str | None = None) -> Chart:
    """Give a chart the theme, and perhaps a title with a line of explanation."""
    chart = chart.copy(deep=False)
    if title:
        chart.title = {"text": title} | ({"subtitle": note} if note else {})
    chart.config = _CONFIG
    return chart


def grid(
    charts: Sequence[Chart], columns: int = 2, title: str | None = None, shared: bool = False
) -> Chart:
    """Charts side by side.

    Args:
        charts: Any of fishmse's charts.
        columns: How many stand in a row.
        title: A title above them all.
        shared: Whether they have one colour scale and one legend.
    """
    parts = [chart.copy(deep=False) for chart in charts]
    for part in parts:
        part.config = alt.Undefined
    resolve = {
        "scale": dict.fromkeys(
            ("color", "strokeDash", "shape", "fill"), "shared" if shared else "independent"
        )
    }
    return finish(alt.ConcatChart(concat=parts, columns=columns, resolve=resolve), title)


def axis(
    field: str, title: str | None, domain: Sequence[float] | None = None, zero: bool = True
) -> dict[str, Any]:
    """A numeric position. Years keep to their range and have no thousands separator."""
    spec: dict[str, Any] = {"field": field, "type": "quantitative", "title": title}
    if field == "year":
        return spec | {
            "axis": {"format": "d", "tickMinStep": 1, "tickCount": 6},
            "scale": {"zero": False, "nice": False},
        }
    scale = {"domain": list(domain), "nice": False} if domain else {"zero": zero}
    return spec | {
        "scale": scale,
        "axis": {"tickCount": 6},
    }


def category(
    field: str, table: pd.DataFrame, title: str | None = None, **more: Any
) -> dict[str, Any]:
    """Categories in the table's own order, so that each keeps its colour from chart to chart."""
    return {
        "field": field,
        "type": "nominal",
        "title": title,
        "sort": table[field].unique().tolist(),
    } | more


def tooltips(
    table: pd.DataFrame, titles: Mapping[str, str | None] | None = None
) -> list[dict[str, Any]]:
    return [
        {"field": name, "title": (titles or {}).get(name) or name.replace("_", " ")}
        | (
            {"type": "quantitative", "format": ".4~r"}
            if table[name].dtype.kind == "f"
            else {"type": "nominal"}
        )
        for name in table.columns[:10]
    ]


class _Encoding(alt.FacetedEncoding):
    # Checking each mark against the schema takes longer than simulating; tests check whole charts.
    _class_is_valid_at_instantiation = False


def _data(table: Any) -> Any:
    """Altair refuses a DataFrame of over 5,000 rows. Its limit is the user's to set."""
    long = isinstance(table, pd.DataFrame) and len(table) > 5000
    return alt.to_values(table.reset_index(drop=True)) if long else table


def mark(
    kind: str, table: pd.DataFrame | None, style: Mapping[str, Any] | None = None, **encoding: Any
) -> Chart:
    data = alt.Undefined if table is None else _data(table)
    shape: Any = {"type": kind, "clip": kind != "text"} | dict(style or {})
    return alt.Chart(data, mark=shape, encoding=_Encoding(**encoding))


def layers(
    parts: Sequence[Chart], width: int = WIDTH, height: int = HEIGHT, data: Any = alt.Undefined
) -> Chart:
    return alt.LayerChart(data=_data(data), layer=list(parts), width=width, height=height)


def faceted(chart: Chart, table: pd.DataFrame, field: str, columns: int, free: str = "") -> Chart:
    """Small multiples of layers that have no data of their own. `free` names unshared axes."""
    resolve: Any = {"scale": dict.fromkeys(free, "independent")}
    facet: Any = category(field, table)
    return alt.FacetChart(_data(table), spec=chart, facet=facet, columns=columns, resolve=resolve)


def reference(
    direction: str, value: float, label: str = "", dash: Sequence[int] = (5, 4)
) -> list[Chart]:
    """A dashed line across the chart at x or y = value, named at its end."""
    one, at = pd.DataFrame({"at": [value]}), {direction: {"field": "at", "type": "quantitative"}}
    line = mark("rule", one, {"strokeDash": list(dash), "color": INK, "opacity": 0.7}, **at)
    place = (
        {"x": "width", "align": "right", "dx": -3, "dy": -7}
        if direction == "y"
        else {"y": 8, "align": "left", "dx": 3}
    )
    return (
        [line, mark("text", one, {"text": label, "fontSize": 10} | place, **at)]
        if label
        else [line]
    )


def boxes(
    table: pd.DataFrame, x: dict[str, Any], y: dict[str, Any], ends: Sequence[str], size: int
) -> list[Chart]:
    """Box plots about the median `y`. `ends` names the whiskers' and box's fields, lowest first."""
    lowest, low, high, highest = ({"field": name} for name in ends)
    box, line = {"color": BLUE, "size": size}, {"color": "white", "thickness": 2, "opacity": 1}
    return [
        mark("rule", None, x=x, y=y | lowest, y2=highest),
        mark("bar", None, box, x=x, y=y | low, y2=high, tooltip=tooltips(table)),
        mark("tick", None, box | line, x=x, y=y),
    ]


def zones(direction: str, limit: float, upper: float, top: float) -> Chart:
    """The three zones as bands along x or y, up to `top`."""
    bounds = [min(bound, top) for bound in (0, limit, upper, top)]
    table = pd.DataFrame({"zone": list(ZONES), "from": bounds[:-1], "to": bounds[1:]})
    fill = category(
        "zone", table, "Zone", scale={"domain": list(ZONES), "range": list(ZONES.values())}
    )
    span = {direction: {"field": "from", "type": "quantitative"}, f"{direction}2": {"field": "to"}}
    return mark("rect", table, fill=fill | {"legend": {"orient": "bottom", "title": None}}, **span)


def lines(
    table: pd.DataFrame,
    x: str | tuple[str, str],
    y: str | tuple[str, str],
    *,
    by: str | None = None,
    panel: str | None = None,
    columns: int = 3,
    free: str = "",
    band: str | tuple[str, str] | None = None,
    dashed: str | None = None,
    x_marks: Mapping[float, str] | None = None,
    y_marks: Mapping[float, str] | None = None,
    points: bool = False,
    zero: bool = True,
    extra: Sequence[Chart] = (),
    size: tuple[int, int] = (WIDTH, HEIGHT),
    title: str | None = None,
    note: str | None = None,
) -> Chart:
    """Lines of one column of a table against another.

    Args:
        table: A long table, with a row for each point.
        x: The column across, or (column, axis title).
        y: The column up, or (column, axis title).
        by: A column with a line, in its own colour, for each value.
        panel: A column with a frame for each value.
        columns: Frames in a row.
        free: The axes that frames do not share: "x", "y" or "xy".
        band: A column of standard errors, for a 95% interval; or the columns (low, high).
        dashed: Another column to draw up, as a dashed line.
        x_marks: Upright lines, as {value: label}.
        y_marks: Level lines, as {value: label}.
        points: Whether to mark each point.
        zero: Whether the y axis reaches zero.
        extra: Altair layers to draw beneath the lines.
        size: Width and height of a frame, in pixels.
        title: The chart's title.
        note: A line beneath the title.
    """
    x, y = ((each, label(each)) if isinstance(each, str) else each for each in (x, y))
    ends = [band] if isinstance(band, str) else band or ()
    table = columns_of(table, panel, by, x[0], y[0], dashed, *ends)
    if isinstance(band, str):
        table, band = with_interval(table, y[0], band), ("low", "high")
    where = {"x": axis(*x, zero=bool(table[x[0]].min() == 0)), "y": axis(*y, zero=zero)}
    colour = {"color": category(by, table, legend={"orient": "bottom", "columns": 4})} if by else {}
    parts = list(extra)
    for direction, marks in ("x", x_marks), ("y", y_marks):
        parts += [part for each in (marks or {}).items() for part in reference(direction, *each)]
    if band:
        span = where | {"y": axis(band[0], y[1], zero=zero), "y2": {"field": band[1]}}
        parts.append(mark("area", None, {"opacity": 0.18, "color": BLUE}, **span, **colour))
    parts.append(mark("line", None, {"color": BLUE, "clip": False}, **where, **colour))
    if dashed:
        other = where | {"y": axis(dashed, y[1], zero=zero)}
        thin = {"color": BLUE, "strokeWidth": 1, "strokeDash": [3, 2]}
        parts.append(mark("line", None, thin, **other, **colour))
    dots = {"color": BLUE, "size": 30, "opacity": int(points), "clip": False}
    parts.append(
        mark("circle", None, dots, **where, **colour, tooltip=tooltips(table, dict([x, y])))
    )
    chart = (
        faceted(layers(parts, *size), table, panel, columns, free)
        if panel
        else layers(parts, *size, data=table)
    )
    return finish(chart, title, note)


def columns_of(table: pd.DataFrame, *names: str | None) -> pd.DataFrame:
    """Only those that a chart uses, since it carries its data."""
    used = list(dict.fromkeys(filter(None, names)))
    for name in used:
        if name not in table:
            raise InputError(unknown("column", name, map(str, table.columns)))
    return table[used]


def with_interval(table: pd.DataFrame, value: str = "value", se: str = "se") -> pd.DataFrame:
    """Adds `low` and `high`: the 95% Monte Carlo interval."""
    reach = Z_95 * table[se].fillna(0)
    return table.assign(low=table[value] - reach, high=table[value] + reach)
