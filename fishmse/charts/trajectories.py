"""Results through time."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.charts.theme import (
    BLUE,
    GREY,
    HEIGHT,
    INK,
    RED,
    WIDTH,
    Chart,
    axis,
    finish,
    layers,
    mark,
    reference,
    tooltips,
    zones,
)
from fishmse.evaluation.quantities import (
    RELATIVE,
    array,
    envelope_table,
    label,
    past_table,
    rows_of,
    yearly,
    zone_ssb,
)

_QUANTILES = {
    "q05": "5%",
    "q10": "10%",
    "q25": "25%",
    "q50": "Median",
    "q75": "75%",
    "q90": "90%",
    "q95": "95%",
}


def envelope(
    result: xr.Dataset,
    quantity: str = "status",
    *,
    traces: int = 0,
    history: bool = False,
    title: str | None = None,
    top: float | None = None,
) -> Chart:
    """A result through time: the median, and the middle 50% and 90% of replicates.

    SSB is drawn over the zones. An assessed past is always drawn, joined to the futures.

    Args:
        quantity: A variable of the result, such as ssb, catch or f; or status (SSB / SSB_MSY),
            depletion (SSB / unfished SSB), f_ratio or catch_ratio.
        traces: How many single futures to draw too.
        history: Whether to draw the years that were simulated before management.
        top: The top of the vertical axis (default: enough for what is drawn).
    """
    chart = layers(envelope_layers(result, quantity, traces, history, top), WIDTH, HEIGHT)
    note = "Median, with 50% and 90% of replicates"
    if len(past_table(result, quantity)):
        note = "Grey: assessed. Then the median, with 50% and 90% of replicates"
    return finish(chart, title or "Simulated futures", note)


def envelope_layers(
    result: xr.Dataset,
    quantity: str,
    traces: int = 0,
    history: bool = False,
    top: float | None = None,
) -> list[Chart]:
    past = past_table(result, quantity).rename(columns={"value": "q50"})
    history = history or "past_year" in result.coords
    table = envelope_table(result, quantity, history).dropna()
    rows = slice(None) if history else rows_of(result, None)
    paths = yearly(result, quantity, rows)[:, : min(traces, 4000 // result.sizes["year"])]
    bounds = zone_bounds(result, quantity)
    highest = np.nan_to_num(
        [table["q95"].max(), *past["q50"], np.nanmax(paths, initial=0), *(bounds or ())], posinf=0
    ).max()
    top = top or 1.08 * float(highest) or 1
    name = label(result, quantity)
    x, y = axis("year", "Year"), axis("q50", name, (min(0, table["q05"].min()), top))
    parts = [zones("y", *bounds, top)] if bounds else []
    for low, high in ("q05", "q95"), ("q25", "q75"):
        style = {"color": BLUE, "opacity": 0.25}
        parts.append(mark("area", table, style, x=x, y=y | {"field": low}, y2={"field": high}))
    if paths.size:
        each = pd.DataFrame(paths, index=pd.Index(array(result, "year")[rows], name="year"))
        long = each.melt(ignore_index=False, var_name="trace", value_name="q50").reset_index()
        thin = {"color": RED, "strokeWidth": 0.8}
        parts.append(
            mark("line", long, thin, x=x, y=y, detail={"field": "trace", "type": "nominal"})
        )
    if len(past):
        joined = pd.concat([past, table[["year", "q50"]][:1]])
        parts.append(mark("line", joined, {"color": GREY, "strokeWidth": 2}, x=x, y=y))
    parts.append(mark("line", table, {"color": INK}, x=x, y=y))
    parts.append(
        mark(
            "rule",
            table,
            {"opacity": 0, "strokeWidth": 8},
            x=x,
            tooltip=tooltips(table, _QUANTILES),
        )
    )
    if history and result.attrs["first_year"] > min([*past["year"], *table["year"]]):
        parts += reference("x", int(result.attrs["first_year"]), "Managed")
    return parts


def zone_bounds(result: xr.Dataset, quantity: str) -> tuple[float, float] | None:
    """In the quantity's own unit; none where replicates differ in their reference points."""
    if quantity not in ("status", "ssb", "depletion"):
        return None
    unit = array(result, RELATIVE[quantity][2]) if quantity in RELATIVE else 1
    limit, upper = (bound / unit for bound in zone_ssb(result))
    return None if np.ptp(upper) > 1e-9 * upper[0] else (float(limit[0]), float(upper[0]))
