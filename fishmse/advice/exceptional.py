"""Exceptional circumstances: do the new data fall inside what was simulated?"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.assessment.monitoring import MEAN_LENGTH
from fishmse.assessment.series import span
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.management.procedure import Procedure

FEWEST_REPLICATES = 40


def compared(
    table: pd.DataFrame, indices: Sequence[str], results: Sequence[xr.Dataset], coverage: float
) -> pd.DataFrame:
    """A row for each series and managed year: the real value, and the central `coverage` of the
    simulated ones, pooled over the results."""
    for result in results:
        if not {"catch", "index"} <= set(result.variables) or "first_year" not in result.attrs:
            raise InputError("should be a result of simulate, or of a sweep")
    if (count := sum(x.sizes["replicate"] for x in results)) < FEWEST_REPLICATES:
        raise InputError(f"has {count} replicates, and a range needs {FEWEST_REPLICATES}")
    first = max(int(x.attrs["first_year"]) for x in results)
    last = min(int(x["year"][-1]) for x in results)
    named = [name for name in indices if name != MEAN_LENGTH]
    variables = {name: f"index_{i}" if i > 1 else "index" for i, name in enumerate(named, 1)}
    variables |= {"catch": "reported_catch", MEAN_LENGTH: MEAN_LENGTH}
    found, tail = [], (1 - coverage) / 2
    for name in (x for x in variables if x in table):
        stored = [x.get(variables[name], x["catch"] if name == "catch" else None) for x in results]
        if any(x is None for x in stored):
            continue
        for year, real in table[name].loc[first:last].dropna().items():
            values = np.concatenate([x.sel(year=year).values for x in stored if x is not None])
            if np.isfinite(values).any():
                low, median, high = np.nanquantile(values, [tail, 0.5, 1 - tail])
                inside = bool(low * (1 - 1e-9) <= real <= high * (1 + 1e-9))
                found.append((name, year, real, low, median, high, inside))
    if not found:
        raise InputError(
            f"manages {span(first, last)}, and the data, of {span(*table.index[[0, -1]])}, have no "
            "catch or index in those years. Simulate in calendar years, with the scenario's "
            "first_year"
        )
    return pd.DataFrame(
        found, columns=["series", "year", "real", "low", "median", "high", "inside"]
    )


def differences(procedure: Procedure, result: xr.Dataset) -> list[str]:
    """The settings in which a procedure differs from the one that a result tested."""

    def unlike(ours: Any, theirs: Any, path: str) -> list[str]:
        if not (isinstance(ours, dict) and isinstance(theirs, dict)):
            return [] if ours == theirs else [path]
        if ours.get("kind") != theirs.get("kind"):
            return [path]
        shared = (key for key in ours if key in theirs)
        return [x for key in shared for x in unlike(ours[key], theirs[key], f"{path}.{key}")]

    tested = json.loads(result.attrs.get("parameters", "{}")).get("procedure", {})
    return [x.lstrip(".") for x in unlike(json.loads(json.dumps(as_data(procedure))), tested, "")]
