"""The plots of mseR's viewer and performance controls."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.charts.rules import rule_layers
from fishmse.charts.theme import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    axis,
    boxes,
    category,
    faceted,
    finish,
    grid,
    layers,
    mark,
    reference,
    tooltips,
    zones,
)
from fishmse.charts.trajectories import envelope_layers, zone_bounds
from fishmse.evaluation.quantities import Period, envelope_table, label, rows_of, yearly
from fishmse.studies import mser
from fishmse.studies.mser_statistics import Reporting, outcomes

SIZE = (260, 150)
Results = Mapping[str, xr.Dataset]


def replicate(result: xr.Dataset, number: int, until: int) -> Chart:
    """One replicate up to a year. The axes stay as they will end, so that playing is steady."""
    names = ["ssb", "catch", "f", "recruits", "index", "ssb_estimate"]
    whole = result[names].isel(replicate=number).to_dataframe().reset_index()[["year", *names]]
    whole["status"] = whole["ssb"] / result["ssb_msy"].values[number]
    table, first = whole[whole["year"] <= until], int(result.attrs["first_year"])
    x = axis("year", "Year")
    x["scale"] |= {"domain": [int(whole["year"].min()), int(whole["year"].max())]}
    tops = {name: 1.05 * float(np.nanmax(whole[name])) or 1 for name in [*names, "status"]}
    tops["ssb"] = tops["index"] = max(tops["ssb"], tops["index"])
    tips = tooltips(table)

    def y(name: str) -> dict[str, object]:
        title = label(result, name).replace(" (biomass / weight)", " (millions)")
        return axis(name, title, (0, tops[name]))

    def series(name: str, *more: Chart) -> Chart:
        line = mark("line", table, {"color": BLUE}, x=x, y=y(name), tooltip=tips)
        return layers([line, *more, *reference("x", first)], *SIZE)

    surveyed = table.dropna(subset="index")
    dots = {"color": RED, "size": 14}
    diagonal = pd.DataFrame({"ssb": [0, tops["ssb"]], "index": [0, tops["ssb"]]})
    survey = [
        mark("line", diagonal, {"color": GREY}, x=y("ssb"), y=y("index")),
        mark("circle", surveyed, dots, x=y("ssb"), y=y("index"), tooltip=tips),
    ]
    managed = table[table["year"] >= first]
    late = whole[whole["year"] >= first]
    where = {
        "x": {"field": "status", "type": "quantitative"},
        "y": {"field": "f", "type": "quantitative"},
    }
    shade = {
        "field": "year",
        "type": "quantitative",
        "scale": {"scheme": "viridis", "domain": [first, int(whole["year"].max())]},
        "legend": None,
    }
    path = [
        *_rule(result, 1.05 * late["status"].max(), 1.05 * late["f"].max()),
        mark(
            "line", managed, {"color": GREY, "strokeWidth": 0.6}, **where, order={"field": "year"}
        ),
        mark("circle", managed, {"size": 25, "opacity": 1}, **where, color=shade, tooltip=tips),
    ]
    index = mark("circle", surveyed, dots, x=x, y=y("ssb") | {"field": "index"})
    parts = [
        series("ssb", index),
        series("catch"),
        series("f"),
        series("recruits"),
        layers(survey, *SIZE),
        layers(path, *SIZE),
    ]
    return grid(
        parts,
        3,
        f"Replicate {number + 1}. Orange dots are surveys; the path over the rule lightens with "
        "time",
    )


def _rule(result: xr.Dataset, right: float, top: float) -> list[Chart]:
    p = mser.parameters_of(result)
    return rule_layers(
        mser.rule(p), mser.stock(p), mser.scenario(p).zones, float(right), float(top)
    )


def envelopes(
    results: Results, quantity: str, goal: Reporting, traces: int = 3, line: float | None = None
) -> Chart:
    """With red lines at the reporting quantiles, and for depletion the three objective outcomes."""
    top = 1.25 * max(envelope_table(result, quantity)["q95"].max() for result in results.values())
    parts = []
    for name, result in results.items():
        rows = rows_of(result, None)
        low, high = np.quantile(yearly(result, quantity, rows), [goal.q1, goal.q2], axis=1)
        edges = pd.DataFrame({"year": result["year"].values[rows], "low": low, "high": high})
        drawn, note = envelope_layers(result, quantity, traces, top=top or 1), None
        for edge in ("low", "high"):
            dashed = {"color": INK, "strokeWidth": 1, "strokeDash": [3, 2]}
            drawn.append(
                mark(
                    "line",
                    edges,
                    dashed,
                    x=axis("year", "Year"),
                    y={"field": edge, "type": "quantitative"},
                )
            )
        if quantity == "depletion":
            year, chance, depletion = (each.value for each in outcomes(result, goal).values())
            when = "not met" if np.isnan(year) else f"met in {year:.0f}"
            note = (
                f"Year {goal.year}: P(≥ {goal.depletion:g}) = {chance:.2f}; {goal.certainty:.0%} "
                f"sure of {depletion:.3f}. Goal {when}"
            )
            drawn += reference("y", line or goal.depletion, "0.5 B_MSY" if line else "Goal", (1, 0))
        parts.append(finish(layers(drawn, 380, 190), name, note))
    return grid(parts, 2, shared=True)


def bars(statistics: pd.DataFrame) -> Chart:
    """Median and quantiles of average depletion, average catch and AAV, by period."""
    table = statistics.pivot_table(
        "value", ["period", "simulation"], "statistic", sort=False
    ).reset_index()
    titles = {
        "AvgDep": "Average depletion",
        "AvgCatch": "Average catch (kt)",
        "AAV": "Annual variation in catch (AAV)",
    }
    parts = []
    for key, title in titles.items():
        rows = table[["period", "simulation", f"med{key}", f"Q1{key}", f"Q2{key}"]]
        where = {
            "x": category("period", rows, "Period", axis={"labelAngle": 0}),
            "xOffset": category("simulation", rows),
        }
        colour = category("simulation", rows, legend={"orient": "bottom"})
        y = axis(f"med{key}", title)
        drawn = [
            mark("bar", rows, **where, y=y, color=colour, tooltip=tooltips(rows)),
            mark("rule", rows, **where, y=y | {"field": f"Q1{key}"}, y2={"field": f"Q2{key}"}),
        ]
        parts.append(layers(drawn, 250, 220))
    return grid(parts, 3, "Medians over replicates, with the reporting quantiles", shared=True)


def f_against_ssb(results: Results, period: Period) -> Chart:
    parts = []
    for name, result in results.items():
        rows = rows_of(result, period)
        shown = slice(max(2000 // (rows.stop - rows.start), 1))
        table = pd.DataFrame(
            {key: yearly(result, key, rows)[:, shown].ravel() for key in ("status", "f")}
        ).round(3)
        base = _rule(result, table["status"].quantile(0.995), table["f"].quantile(0.995))
        where = {
            "x": {"field": "status", "type": "quantitative"},
            "y": {"field": "f", "type": "quantitative"},
        }
        dots = mark(
            "circle",
            table,
            {"size": 8, "color": BLUE, "opacity": 0.35},
            **where,
            tooltip=tooltips(table),
        )
        note = (
            f"Years {period[0]} to {period[1]}, first {len(table) // (rows.stop - rows.start)} "
            "replicates"
        )
        parts.append(finish(layers([base[0], dots, *base[1:]], 380, 190), name, note))
    return grid(parts, 2, shared=True)


def depletion_boxes(results: Results, goal: Reporting) -> Chart:
    rows = [
        (
            f"{period} ({years[0]}–{years[1]})",
            name,
            *np.quantile(
                yearly(result, "depletion", rows_of(result, years)).mean(axis=0),
                [0, goal.q1, 0.5, goal.q2, 1],
            ),
        )
        for period, years in goal.periods.items()
        for name, result in results.items()
    ]
    table = pd.DataFrame(
        rows, columns=["period", "simulation", "lowest", "low", "median", "high", "highest"]
    )
    top, bounds = (
        1.05 * table["highest"].max(),
        {zone_bounds(result, "depletion") for result in results.values()},
    )
    x, y = (
        category("simulation", table, axis={"labelAngle": -30}),
        axis("median", "Average depletion", (0, top)),
    )
    shared = bounds.pop() if len(bounds) == 1 else None  # zones only where all have the same
    parts = [
        *([zones("y", *shared, top)] if shared else ()),
        *boxes(table, x, y, ("lowest", "low", "high", "highest"), 22),
    ]
    note = "Box: the reporting quantiles. Whiskers: all replicates"
    return finish(faceted(layers(parts, 250, 220), table, "period", 3), "Depletion by period", note)
