"""The data-limited report's own charts."""

import pandas as pd

from fishmse.charts.theme import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    axis,
    category,
    finish,
    grid,
    layers,
    mark,
    reference,
    tooltips,
    with_interval,
)

SIZE = 290, 170


def past(table: pd.DataFrame, catch: "pd.Series[float]", unit: str) -> Chart:
    """The real series, over what the drawn stocks would have given."""
    x, catches = axis("year", "Year"), catch.rename("catch").reset_index()
    y = axis("catch", "Catch" + f" ({unit})" * bool(unit))
    line = mark("line", catches, {"color": INK, "point": {"color": INK, "size": 14}}, x=x, y=y)
    parts = [finish(layers([line], *SIZE), "Catch", "Every stock gives it exactly")]
    for name, rows in table.groupby("series", sort=False):
        is_length = name == "mean_length"
        y = axis("median", "Length" if is_length else "Index", zero=not is_length)
        dots = {"color": INK, "size": 24, "opacity": 1, "clip": False}
        band = {"y": y | {"field": "low"}, "y2": {"field": "high"}}
        marks = [
            mark("area", rows, {"color": BLUE, "opacity": 0.25}, x=x, **band),
            mark("line", rows, {"color": BLUE}, x=x, y=y),
            mark("circle", rows, dots, x=x, y=y | {"field": "real"}, tooltip=tooltips(rows)),
        ]
        title = {"mean_length": "Mean length", "index": "Index"}.get(str(name), str(name))
        parts.append(finish(layers(marks, *SIZE), title, "Dots: data. Band: 90% of the stocks"))
    return grid(parts, columns=3)


def risk_and_yield(table: pd.DataFrame, accepted: float, chosen: str | None) -> Chart:
    """A row a procedure, so that a dozen can be told apart."""
    y = {"field": "procedure", "type": "nominal", "title": None, "sort": list(table["procedure"])}
    parts = []
    for name, title in ("risk", "Risk"), ("catch_ratio", "Mean catch / MSY"):
        rows = with_interval(table, name, f"{name}_se")[["procedure", name, "low", "high"]]
        rows["low"] = rows["low"].clip(0)
        x, where = axis(name, title), y if name == "risk" else y | {"axis": {"labels": False}}
        x["axis"] |= {"format": "%"} if name == "risk" else {}
        marks = reference("x", accepted, "Accepted") if name == "risk" else []
        ends = {"x": x | {"field": "low"}, "x2": {"field": "high"}}
        marks.append(mark("rule", rows, {"color": GREY}, y=where, **ends))
        for each, colour, shape in (
            (rows, BLUE, "circle"),
            (rows[rows["procedure"] == chosen], RED, "diamond"),
        ):
            style = {"color": colour, "shape": shape, "filled": True, "opacity": 1, "clip": False}
            style["size"] = 55 if shape == "circle" else 170
            marks.append(mark("point", each, style, x=x, y=where, tooltip=tooltips(rows)))
        parts.append(layers(marks, 320, 20 * len(table)))
    note = "Bars: 95% Monte Carlo intervals" + ". Diamond: the one that advises" * bool(chosen)
    return finish(grid(parts), "Risk and yield, across the unknowns", note)


def across_unknowns(table: pd.DataFrame, procedure: str) -> Chart:
    """Risk and catch by thirds of each unknown."""
    parts = []
    for statistic, rows in with_interval(table).groupby("statistic", sort=False):
        rows = rows.assign(low=rows["low"].clip(0))
        x, third = (
            axis("value", str(statistic)),
            category("third", rows, legend={"orient": "bottom"}),
        )
        x["axis"] |= {"format": "%"} if statistic == "Risk" else {}
        y = category("unknown", rows, axis={"labels": statistic == "Risk"})
        where = {"y": y, "yOffset": category("third", rows), "color": third}
        dots = {"filled": True, "size": 45, "opacity": 1, "clip": False}
        marks = [
            mark("rule", rows, x=x | {"field": "low"}, x2={"field": "high"}, **where),
            mark("point", rows, dots, x=x, tooltip=tooltips(rows), **where),
        ]
        parts.append(layers(marks, 290, 36 * rows["unknown"].nunique()))
    note = "The stocks in three groups, by each unknown. Bars: 95% Monte Carlo intervals"
    return finish(grid(parts, shared=True), f"What the result turns on: {procedure}", note)
