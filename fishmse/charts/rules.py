"""Harvest rules over the status zones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishmse.charts.stock import f_title, ssb_title
from fishmse.charts.theme import (
    HEIGHT,
    INK,
    WIDTH,
    Chart,
    axis,
    category,
    finish,
    layers,
    mark,
    tooltips,
    zones,
)
from fishmse.common.errors import InputError
from fishmse.evaluation.objectives import named
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation.scenarios.scenario import Zones
from fishmse.stock.reference_points import reference_points
from fishmse.stock.stock import Stock

STATUS = "SSB / SSB at MSY"
DFO_ZONES = Zones()


def rule(
    rules: HockeyStick | Mapping[str, HockeyStick],
    stock: Stock,
    *,
    zones: Zones = DFO_ZONES,
    title: str = "Harvest rule",
) -> Chart:
    """F against estimated status, for one hockey-stick rule or several by name.

    Args:
        rules: A `HockeyStick`, or several in a dict by name.
        zones: The `Zones` to shade (default: 0.4 and 0.8 SSB_MSY).
    """
    return finish(layers(rule_layers(rules, stock, zones), WIDTH, HEIGHT), title)


def rule_layers(
    rules: HockeyStick | Mapping[str, HockeyStick],
    stock: Stock,
    bounds: Zones,
    right: float = 0,
    top: float = 0,
) -> list[Chart]:
    rules, points = named(rules, "rule"), reference_points(stock)
    if not all(isinstance(each, HockeyStick) for each in rules.values()):
        raise InputError("rules: only HockeyStick and Provisional rules can be drawn")
    # The axis is in SSB itself if any rule is.
    absolute = any(each.relative_to == "absolute" for each in rules.values())
    sizes = {"ssb_msy": points.ssb_msy, "ssb0": points.ssb0, "absolute": 1.0}
    size = {key: x / (1 if absolute else points.ssb_msy) for key, x in sizes.items()}
    units = {name: size[each.relative_to] for name, each in rules.items()}
    limit, upper = (x * size[bounds.relative_to] for x in (bounds.limit, bounds.upper))
    right = max(
        right,
        1.6 * size["ssb_msy"],
        1.2 * upper,
        *(1.2 * each.upper * units[name] for name, each in rules.items()),
    )
    frames = []
    for name, each in rules.items():
        status = np.unique([0, *np.linspace(each.lower, each.upper, 25) * units[name], right])
        frames.append(
            pd.DataFrame(
                {"rule": name, "status": status, "f": each.f_at(status / units[name], points.f_msy)}
            )
        )
    table = pd.concat(frames)
    top = max(top, 1.15 * table["f"].max(), 1.15 * points.f_msy)
    x = ssb_title(stock) if absolute else STATUS
    where = {"x": axis("status", x, (0, right)), "y": axis("f", f_title(stock), (0, top))}
    colour = (
        {"color": category("rule", table, legend={"orient": "bottom"})} if len(rules) > 1 else {}
    )
    at_msy = pd.DataFrame({"point": ["MSY"], "status": [size["ssb_msy"]], "f": [points.f_msy]})
    return [
        zones("x", limit, upper, right),
        mark(
            "line",
            table,
            {"color": INK, "strokeWidth": 2.5},
            **where,
            **colour,
            tooltip=tooltips(table),
        ),
        mark(
            "point",
            at_msy,
            {"color": INK, "fill": "white", "size": 70, "opacity": 1},
            **where,
            tooltip=tooltips(at_msy),
        ),
        mark("text", at_msy, {"text": "MSY", "dy": -12, "fontSize": 10}, **where),
    ]
