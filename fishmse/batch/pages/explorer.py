"""explorer.html: results for a meeting, as one file that needs neither Python nor a network."""

import contextlib
import html
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.version import __version__
from fishmse.evaluation.monte_carlo import yearly_quantiles
from fishmse.evaluation.performance import STATISTICS, by_replicate, summarise
from fishmse.evaluation.quantities import (
    RELATIVE,
    Period,
    array,
    label,
    past_table,
    rows_of,
    yearly,
    zone_ssb,
)
from fishmse.io import files

NAME = "explorer.html"
ALL_YEARS = "All managed years"
# These keep the page small and quick to write, however large the sweep.
MAX_SCENARIOS, MAX_PERIODS, MAX_TABLES, MAX_DRAWN, MAX_POINTS = 30, 20, 3000, 100, 200
QUANTITIES = ("ssb", "catch", "f", "recruits", "status", "f_ratio")
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
TRACES = 5
STEPS = 9999  # a drawn value is stored as so many steps of its series' highest

Rows = Sequence[Mapping[str, Any]]
Periods = Mapping[str, Period | None]


class Pairing(NamedTuple):
    """One procedure in one scenario."""

    statistics: Rows  # period, statistic, value, se
    verdicts: Rows
    futures: Callable[[], xr.Dataset | None]  # called only for those that are drawn


def write_results(
    folder: Path,
    results: Mapping[tuple[str, str], xr.Dataset],
    verdicts: pd.DataFrame | None = None,
    title: str = "",
    cautions: Sequence[str] = (),
) -> None:
    """From whole results by (scenario, procedure), with periods for the short and long term."""
    spans = {tuple(array(x, "year")[rows_of(x, None)][[0, -1]].tolist()) for x in results.values()}
    periods: dict[str, Period | None] = {ALL_YEARS: None}
    first, last = min(spans)
    if len(spans) == 1 and last - first >= 5:
        third = (last - first + 1) // 3
        periods["Short term"] = first, first + third - 1
        periods["Medium term"] = first + third, last - third
        periods["Long term"] = last - third + 1, last
    judged = [] if verdicts is None else verdicts.to_dict("records")

    def pairing(key: tuple[str, str]) -> Pairing:
        rows = [
            {"period": name} | row
            for name, period in periods.items()
            for row in summarise(by_replicate(results[key], period))
        ]
        own = [row for row in judged if (row["scenario"], row["procedure"]) == key]
        return Pairing(rows, own, lambda: results[key])

    sizes = {f"{x.sizes['replicate']:,} futures, seed {x.attrs['seed']}" for x in results.values()}
    pairings = {key: pairing(key) for key in results}
    write(folder, pairings, periods, "; ".join(sorted(sizes)), title, cautions)


def after_past(result: xr.Dataset, dated: xr.Dataset) -> xr.Dataset:
    """A result whose years count from 1, with the calendar and assessed past of another."""
    if result.attrs["first_year"] != 1:
        return result
    first = dated.attrs["first_year"]
    past = {name: x for name, x in dated.coords.items() if str(name).startswith("past_")}
    moved = result.assign_coords(past | {"year": array(result, "year") + first - 1})
    return moved.assign_attrs(first_year=first)


def write(
    folder: Path,
    pairings: Mapping[tuple[str, str], Pairing],
    periods: Periods,
    size: str,
    title: str = "",
    cautions: Sequence[str] = (),
) -> None:
    data = _content(pairings, periods)
    said = dict.fromkeys([*cautions[:20], *data["cautions"]])
    data["cautions"] = [re.sub(r"`(\w+)`", r"“\1”", text) for text in said]
    data["source"] = f"Simulated with fishmse {__version__}: {size}."
    template, script = (
        Path(__file__).with_suffix(suffix).read_text(encoding="utf-8")
        for suffix in (".html", ".js")
    )
    parts = {
        "title": html.escape(title or "Procedures compared"),
        # No name in the data may close the script element.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": script,
    }
    files.write(folder / NAME, re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template))


def _content(pairings: Mapping[tuple[str, str], Pairing], periods: Periods) -> dict[str, Any]:
    every = {
        "scenarios": _unique(scenario for scenario, _ in pairings),
        "procedures": _unique(procedure for _, procedure in pairings),
        "periods": list(periods),
    }
    scenarios, spans = every["scenarios"][:MAX_SCENARIOS], every["periods"][:MAX_PERIODS]
    procedures = every["procedures"][: max(MAX_TABLES // (len(scenarios) * len(spans)), 12)]
    kept = {"scenarios": scenarios, "procedures": procedures, "periods": spans}
    cautions = [
        f"This page has the first {len(kept[kind]):,} of {len(names):,} {kind}. "
        "performance.csv has them all."
        for kind, names in every.items()
        if len(names) > len(kept[kind])
    ]
    cells = {
        (i, j): pairings[scenario, procedure]
        for i, scenario in enumerate(scenarios)
        for j, procedure in enumerate(procedures)
        if (scenario, procedure) in pairings
    }
    statistics = _unique(row["statistic"] for cell in cells.values() for row in cell.statistics)
    content = {key: _tables(cell, spans, statistics) for key, cell in cells.items()}

    # Those that the page opens with come first.
    drawn = sorted(cells, key=lambda key: (key[0] >= 6 or key[1] >= 12, key))[:MAX_DRAWN]
    if len(cells) > len(drawn):
        cautions.append(f"Only {len(drawn)} pairings have trajectories and Kobe plots here.")
    settings: dict[int, Any] = {}
    for key in drawn:
        # The page says what it lacks, for a damaged file; a value that is not finite is left out.
        with contextlib.suppress(InputError), np.errstate(all="ignore"):
            if (result := cells[key].futures()) is not None:
                if key[0] not in settings:
                    settings[key[0]] = _setting(result)
                    cautions += result.attrs.get("cautions", "").splitlines()
                content[key]["futures"] = _futures(result)
    judged = max((cell.verdicts for cell in cells.values()), key=len)
    return {
        "scenarios": [{"name": str(x)} | settings.get(i, {}) for i, x in enumerate(scenarios)],
        "procedures": list(map(str, procedures)),
        "periods": [{"name": name, "span": periods[name]} for name in spans],
        "statistics": [{"key": key, "name": STATISTICS.get(key, key)} for key in statistics],
        "objectives": [{"name": x["objective"], "required": x["required"]} for x in judged],
        "cells": {f"{i},{j}": each for (i, j), each in content.items()},
        "steps": STEPS,
        "cautions": cautions,
    }


def _unique(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None


def _tables(cell: Pairing, periods: Sequence[str], statistics: Sequence[str]) -> dict[str, Any]:
    found = {
        # Where there is one period, scenarios may each have their own years and name for it.
        (row["period"] if list(periods) != [ALL_YEARS] else ALL_YEARS, row["statistic"]): [
            _number(row["value"]),
            _number(row["se"]),
        ]
        for row in cell.statistics
    }
    return {
        "statistics": [[found.get((period, name)) for name in statistics] for period in periods],
        "verdicts": [
            [
                row["verdict"],
                row["caution"],
                *(_number(row[x]) for x in ("value", "se", "low", "high")),
            ]
            for row in cell.verdicts
        ],
    }


def _futures(result: xr.Dataset) -> dict[str, Any]:
    """Of each quantity, the quantiles and then the first few replicates."""
    years = array(result, "year")
    rows = np.unique(np.linspace(0, len(years) - 1, min(len(years), MAX_POINTS)).round()).astype(
        int
    )
    series = {}
    for quantity in QUANTITIES:
        values = yearly(result, quantity, slice(None))[rows].astype(float)
        series[quantity] = _in_steps(
            np.vstack([*yearly_quantiles(values, LEVELS), *values.T[:TRACES]])
        )
    return {
        "years": years[rows].tolist(),
        "thinned": len(rows) < len(years),
        "count": result.sizes["replicate"],
        "series": series,
    }


def _in_steps(lines: Array) -> dict[str, Any]:
    """-1 marks a value that does not exist."""
    finite = np.isfinite(lines)
    top = float(lines.max(where=finite, initial=0)) or 1.0
    steps = np.where(finite, np.rint(lines / top * STEPS), -1)
    return {"top": top, "lines": steps.astype(int).tolist()}


def _setting(result: xr.Dataset) -> dict[str, Any]:
    """What a scenario's procedures share: labels, the assessed past and the zones' bounds."""
    quantities = {}
    for quantity in QUANTITIES:
        past = past_table(result, quantity)
        quantities[quantity] = {
            "name": label(result, quantity),
            "past": [[int(year), _number(x)] for year, x in past.to_numpy()],
            "bounds": _bounds(result, quantity),
        }
    unit = result.variables["catch"].attrs.get("units", "")
    return {"quantities": quantities, "unit": unit, "first": int(result.attrs["first_year"])}


def _bounds(result: xr.Dataset, quantity: str) -> list[float | None]:
    """The limit and upper reference; none where the replicates' own differ."""
    if quantity not in ("ssb", "status"):
        return []
    unit = array(result, RELATIVE[quantity][2]) if quantity in RELATIVE else 1
    limit, upper = (bound / unit for bound in zone_ssb(result))
    return [_number(limit[0]), _number(upper[0])] if np.ptp(upper) <= 1e-9 * upper[0] else []
