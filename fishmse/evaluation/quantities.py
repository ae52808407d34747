"""Yearly quantities read from a result, for statistics, objectives and charts."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array, ratio, sum_rows
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation.monte_carlo import yearly_quantiles
from fishmse.evaluation.own_statistics import Statistic, own_values
from fishmse.simulation.results import period_rows

Period = tuple[int, int]

# name: (plain name, variable, the reference point that divides it)
RELATIVE = {
    "status": ("SSB / SSB at MSY", "ssb", "ssb_msy"),
    "depletion": ("SSB / unfished SSB", "ssb", "ssb0"),
    "f_ratio": ("F / F at MSY", "f", "f_msy"),
    "catch_ratio": ("Catch / MSY", "catch", "msy"),
}
CHANGE = "Change in catch from the year before"

# F solved from a TAC meets F_MSY only to rounding, and that is not overfishing.
ROUNDING = 1e-6


def array(result: xr.Dataset, name: str) -> Array:
    """A variable's values, without the cost of building a DataArray."""
    if name not in result.variables:
        known = [*RELATIVE, "catch_change", *map(str, result.data_vars)]
        raise InputError(unknown("quantity", name, known))
    variable = result.variables[name]
    if variable.dims not in (("year", "replicate"), ("replicate",), ("year",)):
        raise InputError(f"{name}: the result must keep its dimensions, year and replicate")
    return np.asarray(variable.values)


def rows_of(result: xr.Dataset, period: Period | None) -> slice:
    years = array(result, "year")
    return period_rows(years, max(int(result.attrs["first_year"]), int(years[0])), period)


def yearly(result: xr.Dataset, quantity: str | Statistic, rows: slice) -> Array:
    """Years × replicates. A user's function may give a single row for all the years."""
    if callable(quantity):
        return own_values(quantity, result, rows)
    if quantity in RELATIVE:
        _, name, point = RELATIVE[quantity]
        return np.asarray(array(result, name)[rows] / array(result, point))
    if quantity == "catch_change":
        catch, before = catch_and_year_before(result, rows)
        change = ratio(np.abs(catch - before), before, otherwise=np.inf)
        return np.where(catch == before, 0, change)
    return array(result, quantity)[rows]


def catch_and_year_before(result: xr.Dataset, rows: slice) -> tuple[Array, Array]:
    """The first managed year follows the real last catch. With neither that nor a history, it
    counts as unchanged."""
    catch = array(result, "catch")
    before = catch[np.maximum(np.arange(len(catch))[rows] - 1, 0)]
    if "last_catch" in result.variables:
        before[array(result, "year")[rows] == result.attrs["first_year"]] = result["last_catch"]
    return catch[rows], before


def zone_ssb(result: xr.Dataset) -> tuple[Array, Array]:
    """Each replicate's limit and upper reference, as SSB."""
    basis = array(result, "zone_basis" if "zone_basis" in result.variables else "ssb_msy")
    return result.attrs["zone_limit"] * basis, result.attrs["zone_upper"] * basis


def past_table(result: xr.Dataset, quantity: str) -> pd.DataFrame:
    """The assessed past of a quantity: year and value. A ratio is to the median point."""
    name, point = RELATIVE[quantity][1:] if quantity in RELATIVE else (quantity, None)
    if f"past_{name}" not in result.variables:
        return pd.DataFrame({"year": [], "value": []})
    values = result[f"past_{name}"].values / (np.median(array(result, point)) if point else 1)
    return pd.DataFrame({"year": result["past_year"].values, "value": values}).dropna()


def label(result: xr.Dataset, quantity: str) -> str:
    if quantity in RELATIVE or quantity == "catch_change":
        return RELATIVE[quantity][0] if quantity in RELATIVE else CHANGE
    attrs = result.variables[quantity].attrs
    name = attrs.get("long_name", quantity)
    return f"{name} ({attrs['units']})" if attrs.get("units") else str(name)


def envelope_table(result: xr.Dataset, quantity: str, history: bool = False) -> pd.DataFrame:
    """Quantiles over replicates, a row a year."""
    rows = slice(None) if history else rows_of(result, None)
    levels = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
    quantiles = yearly_quantiles(yearly(result, quantity, rows).astype(float), levels)
    columns = {f"q{100 * level:02.0f}": q for level, q in zip(levels, quantiles, strict=True)}
    return pd.DataFrame({"year": array(result, "year")[rows]} | columns)


def after_first(reached: Array) -> Array:
    """Years × replicates: True from the year after `reached` is first True."""
    return np.asarray(np.cumsum(reached, axis=0) - reached > 0)


def share_of(happened: Array, among: Array) -> Array:
    """Each replicate's share of the years `among`; 0 where there are none."""
    return ratio(np.count_nonzero(happened & among, axis=0), np.count_nonzero(among, axis=0))


def over_years(values: Array) -> Array:
    """Each replicate's mean."""
    return sum_rows(values) / len(values)
