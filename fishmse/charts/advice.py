"""The data behind a year's advice."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from fishmse.charts.theme import (
    BLUE,
    GREY,
    RED,
    Chart,
    axis,
    finish,
    grid,
    layers,
    mark,
    reference,
    tooltips,
)

if TYPE_CHECKING:  # it would load every reader of files
    from fishmse.advice.advise import Advice

SIZE = 290, 150
NOT_INDICES = ("catch", "advice", "discards", "advice_discards", "recruits")


def advice(result: Advice) -> Chart:
    """Catch and advice, each index and mean length, with any ranges that were simulated.

    Args:
        result: The `Advice` that `advise` gave.
    """
    terms = dict(zip(result.terms["name"], result.terms["value"], strict=True))
    data = result.data.dropna(axis=1, how="all")
    indices = [name for name in data if name not in NOT_INDICES]
    read = getattr(result.procedure.rule, "index", None) or next(iter(indices), None)
    panels = [_catches(result, data)]
    for name in indices:
        is_length = name == "mean_length"
        line, label = ("l_ref", "Reference") if is_length else ("i_trigger", "Trigger")
        parts = _series(result, data, name, "Length" if is_length else "Index", not is_length)
        if line in terms and (is_length or name == read):
            parts += reference("y", terms[line], label)
        title = {"mean_length": "Mean length", "index": "Index"}.get(name, name)
        panels.append(finish(layers(parts, *SIZE), title, _band_note(result, name)))
    return grid(panels, columns=3 if len(panels) != 4 else 2)


def _catches(result: Advice, data: pd.DataFrame) -> Chart:
    is_effort = result.procedure.gives == "effort"
    title = "Effort (F)" if is_effort else "Catch" + f" ({result.unit})" * bool(result.unit)
    parts = _series(result, data, "catch", title) if "catch" in data and not is_effort else []
    years = result.years
    earlier = data.get("advice", pd.Series()).dropna()
    for values, style in (
        (earlier, {"color": GREY, "filled": False, "size": 25}),
        (pd.Series(result.advice, years), {"color": RED, "filled": True, "size": 70}),
    ):
        table = pd.DataFrame({"year": values.index, "advice": values.to_numpy(float)})
        where = {"x": axis("year", None), "y": axis("advice", title), "tooltip": tooltips(table)}
        parts.append(mark("point", table, style | {"clip": False, "opacity": 1}, **where))
    note = ["Red: this advice." + " Rings: earlier advice." * bool(len(earlier))]
    note += filter(None, [_band_note(result, "catch")])
    chart = finish(layers(parts, *SIZE), "Advice" if is_effort else "Catch and advice")
    chart.title["subtitle"] = note
    return chart


def _series(
    result: Advice, data: pd.DataFrame, name: str, title: str, zero: bool = True
) -> list[Chart]:
    values = data[name].loc[data[name].first_valid_index() : data[name].last_valid_index()]
    table = pd.DataFrame({"year": values.index, "value": values.to_numpy()})
    x, y = axis("year", None), axis("value", title, zero=zero)
    parts = [
        mark("line", table, {"color": BLUE, "clip": False}, x=x, y=y),
        mark("circle", table, {"color": BLUE, "size": 14, "clip": False}, x=x, y=y),
    ]
    if _band_note(result, name):
        assert result.circumstances is not None
        ranges = result.circumstances[result.circumstances["series"] == name]
        bar = {"color": GREY, "opacity": 0.35, "strokeWidth": 5, "clip": False}
        cross = {"color": RED, "shape": "cross", "angle": 45, "filled": True, "size": 80}
        outside = ranges[~ranges["inside"]]
        parts.insert(
            0, mark("rule", ranges, bar, x=x, y=y | {"field": "low"}, y2={"field": "high"})
        )
        parts.append(mark("point", outside, cross | {"clip": False}, x=x, y=y | {"field": "real"}))
    return parts


def _band_note(result: Advice, name: str) -> str | None:
    compared = result.circumstances is not None and (result.circumstances["series"] == name).any()
    return "Grey bars: as simulated. Crosses: outside them." if compared else None
