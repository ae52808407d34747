"""What `explore` shows of one setting, or of two on the same futures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.charts import theme
from fishmse.charts.tables import plus_minus, table_html, text_html
from fishmse.charts.trajectories import envelope_layers, zone_bounds
from fishmse.evaluation.own_statistics import Statistic
from fishmse.evaluation.performance import STATISTICS, compare, performance
from fishmse.evaluation.quantities import envelope_table, label, past_table
from fishmse.management.evidence import Advice
from fishmse.panels.live import Frame
from fishmse.panels.sliders import spelt

SIZE = 235, 190
SHOWN = ("mean_catch", "aav", "p_healthy", "p_critical")
SHOWN_UNLESS_ZERO = ("p_capped", "p_failed")
_NOT_DRAWN = "The rule is not drawn: it does not follow the level of SSB, or the first fit failed."
_PINNED = {"color": theme.RED, "strokeWidth": 2, "strokeDash": [5, 3]}


class Outcome(NamedTuple):
    values: dict[str, object]  # of the sliders
    result: xr.Dataset
    gives: Advice
    curve: pd.DataFrame
    verdicts: pd.DataFrame
    doubts: list[str]


def frame(now: Outcome, pinned: Outcome | None, statistics: Mapping[str, Statistic]) -> Frame:
    charts = [_futures(now, pinned, quantity) for quantity in ("ssb", "catch")]
    notes = [text_html(doubt, warning=True) for doubt in now.doubts]
    if now.curve["advice"].notna().any():
        charts.insert(0, _rule(now, pinned))
    else:
        notes.append(text_html(_NOT_DRAWN))
    result = now.result
    said = (
        f"{result.sizes['replicate']:,} futures, years {result.attrs['first_year']} to "
        f"{result['year'].values[-1]}, seed {result.attrs['seed']}. ± is one standard error."
    )
    if pinned:
        changed = [f"{k} = {spelt(x)}" for k, x in pinned.values.items() if x != now.values[k]]
        said += f" Pinned (dashed), on the same futures: {', '.join(changed) or 'these settings'}."
    tables = [_verdicts(now, pinned)] if len(now.verdicts) else []
    tables.append(_statistics(now, pinned, statistics))
    html = text_html(said) + "".join(map(table_html, tables)) + "".join(notes)
    return Frame(theme.grid(charts, columns=3, shared=True), html)


def _rule(now: Outcome, pinned: Outcome | None) -> theme.Chart:
    result, right = now.result, now.curve["ssb"].max()
    lines = [(now.curve, {"color": theme.INK, "strokeWidth": 2.5})]
    if pinned and pinned.gives == now.gives:
        lines.append((pinned.curve, _PINNED))
    top = 1.1 * float(np.nanmax(np.concatenate([curve["advice"] for curve, _ in lines]))) or 1
    advised = label(result, "tac" if now.gives == "tac" else "f")
    titles = {"ssb": f"Estimated {_lower(label(result, 'ssb'))}", "advice": advised}
    where = {
        "x": _short(theme.axis("ssb", titles["ssb"], (0, right))),
        "y": theme.axis("advice", advised, (0, top)),
    }
    bounds = zone_bounds(result, "ssb")
    parts = [theme.zones("x", *bounds, right)] if bounds else []
    parts += [
        theme.mark("line", curve, style, **where, tooltip=theme.tooltips(curve, titles))
        for curve, style in lines
    ]
    note = f"Year {result.attrs['first_year']} of one future, before any limits"
    return theme.finish(theme.layers(parts, *SIZE), "The rule", note)


def _short(axis: dict[str, object]) -> dict[str, object]:
    return axis | {"axis": {"tickCount": 4, "labelOverlap": True}}


def _lower(title: str) -> str:
    return title[:1].lower() + title[1:]


def _futures(now: Outcome, pinned: Outcome | None, quantity: str) -> theme.Chart:
    result, past = now.result, past_table(now.result, quantity)
    tables = [envelope_table(x.result, quantity, True) for x in (now, pinned) if x]
    heights = [
        *past["value"],
        *tables[0]["q95"],
        *tables[-1]["q50"],
        *(zone_bounds(result, quantity) or ()),
    ]
    parts = envelope_layers(result, quantity, history=True, top=1.08 * float(max(heights)))
    if pinned:
        where = {"x": theme.axis("year", "Year"), "y": {"field": "q50", "type": "quantitative"}}
        parts.append(theme.mark("line", tables[1][["year", "q50"]], _PINNED, **where))
    note = "Grey: assessed. " * bool(len(past)) + "Median, 50% and 90%"
    title = "The stock" if quantity == "ssb" else "The catch"
    return theme.finish(theme.layers(parts, *SIZE), title, note)


def _verdicts(now: Outcome, pinned: Outcome | None) -> pd.DataFrame:
    table = {
        "Objective": now.verdicts["objective"],
        "Chance needed": [f"{x:g}" for x in now.verdicts["required"]],
    }
    for name, outcome in ("Now", now), ("Pinned", pinned):
        if outcome:
            table[name] = [
                f"{row.verdict}\n{plus_minus(row.value, row.se)} "
                f"(95%: {row.low:.3f} to {row.high:.3f})" + (row.caution and f"\n⚠ {row.caution}")
                for row in outcome.verdicts.itertuples()
            ]
    return pd.DataFrame(table)


def _statistics(now: Outcome, pinned: Outcome | None, own: Mapping[str, Statistic]) -> pd.DataFrame:
    results = {name: x.result for name, x in (("Now", now), ("Pinned", pinned)) if x}
    found = {name: performance(x, statistics=own) for name, x in results.items()}
    found = {name: table.set_index("statistic") for name, table in found.items()}
    seen = [x for x in SHOWN_UNLESS_ZERO if any(table["value"][x] for table in found.values())]
    names = [*SHOWN, *seen, *own]
    if pinned:
        gaps = compare(results, baseline="Pinned", statistics=own).set_index("statistic")
        found["Now − pinned"] = gaps.rename(columns={"difference": "value"})
    titles = STATISTICS | {"mean_catch": f"Mean {_lower(label(now.result, 'catch'))}"}
    cells = {
        column: [plus_minus(table["value"][x], table["se"][x]) for x in names]
        for column, table in found.items()
    }
    return pd.DataFrame({"Statistic": [titles.get(x, x) for x in names]} | cells)
