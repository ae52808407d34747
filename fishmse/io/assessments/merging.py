"""Seasons and areas merged into one year and one stock.

Each age keeps its natural mortality, its survival, its spawning output and the weight of its catch.
F is what the survival leaves after M. One F cannot also keep the numbers caught, so the catch
weights take up that difference, which comes mostly from when in the year the fish were caught.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.history import (
    comparison,
    completed,
    history,
    killed,
    product,
    recruits,
    spawning_output,
    survival,
)

_ORDER = ("year", "season", "area", "sex", "fleet", "age", "draw")


def annual(arrays: xr.Dataset) -> xr.Dataset:
    """An assessment's arrays, or its benchmark, without seasons and areas."""
    merged = arrays
    if "area" in merged.dims:
        merged = pooled(merged, "area")
    if "season" in merged.dims:
        merged = _whole_year(completed(merged))
    if "fleet" not in arrays.dims and "fleet" in merged.dims:
        merged = merged.squeeze("fleet", drop=True)
    return merged if merged is arrays else in_order(merged)


def merging_caution(assessment: Assessment) -> str | None:
    """What `annual` costs against the source's own figures; None if there is nothing to merge."""
    sizes = assessment.arrays.sizes
    parts = [f"{sizes[name]} {name}s" for name in ("season", "area") if sizes.get(name, 1) > 1]
    if not parts:
        return None
    merged, costs = replace(assessment, arrays=annual(assessment.arrays)), []
    for quantity, name in [("ssb", "SSB"), ("catch", "catch")]:
        own, against = assessment.reported, "the source's"
        if quantity not in own or (quantity == "catch" and assessment.catch_is_observed):
            own, against = history(assessment).set_index("year"), "the unmerged"
        table = comparison(replace(merged, reported=own))
        gap = table.loc[table["quantity"] == quantity, "gap"].abs().max()
        if gap >= 0:
            costs.append(f"{name} is within {max(gap, 1e-4):.2%} of {against}")
    measured = f" Merged, each fitted year's {', and '.join(costs)}." if costs else ""
    return (
        f"The source's {' and '.join(parts)} are merged for projection.{measured} That holds for "
        "fishing as it was: the merged stock does not respond to a change in when or where fish "
        "are caught, and drifts from the source as F moves from its past values."
    )


def pooled(arrays: xr.Dataset, over: str) -> xr.Dataset:
    """Groups of fish that live side by side, such as areas, as one group."""
    a = completed(arrays)
    a["numbers"] = a["numbers"].broadcast_like(a[over])
    numbers, share = _sum(a["numbers"], over), _shares(a["numbers"], over)
    f = a["f"].sum("fleet", skipna=False)

    def rate(each: xr.DataArray) -> xr.DataArray:
        return _rate(_mean(survival(each), share, over))

    m, z = rate(a["m"]), rate(a["m"] + f)
    one = xr.Dataset({"numbers": numbers, "m": m})
    one["f"] = product((z - m).clip(min=0), _shares(_mean(_taken(a), share, over), "fleet"))
    for name in ("weight", "maturity", "m_before_spawning", "f_before_spawning"):
        one[name] = _mean(a[name], share, over) if over in a[name].dims else a[name]
    if "arriving" in a:
        young = a.isel(age=0, drop=True)
        one["arriving"] = _mean(young["arriving"], _shares(young["numbers"], over), over)
    return _with_same_totals(one, a, share, over)


def in_order(arrays: xr.Dataset) -> xr.Dataset:
    return arrays.transpose(*_ORDER, ..., missing_dims="ignore")


def _whole_year(a: xr.Dataset) -> xr.Dataset:
    """The first age starts the year with all its recruits, and has only the M that they meet."""
    season = a["season"]
    a["numbers"] = a["numbers"].broadcast_like(season)
    at_start = a["numbers"].where(season == season[0], 0)
    entering = at_start.where(a["age"] > a["age"][0], recruits(a))
    numbers = _sum(entering, "season")
    entry = (entering / numbers).where(numbers > 0, season == season[0])
    f = a["f"].sum("fleet", skipna=False)

    def rate(each: xr.DataArray) -> xr.DataArray:
        remaining = each.sortby(season, ascending=False).cumsum("season", skipna=False)
        return _rate(_mean(survival(remaining.sortby("season")), entry, "season"))

    m, z = rate(a["m"]), rate(a["m"] + f)
    share = (a["numbers"] / numbers).where(numbers > 0, 1)
    one = xr.Dataset({"numbers": numbers, "m": m, "weight": _mean(a["weight"], entry, "season")})
    one["f"] = product((z - m).clip(min=0), _shares(_mean(_taken(a), share, "season"), "fleet"))

    output = spawning_output(a)
    spawning = _shares(output.sum({"age", "sex"} & set(output.dims)), "season")
    one["maturity"] = _mean(a["maturity"], spawning, "season")
    fished_first = product(a["f"], a["f_before_spawning"]).sum("fleet", skipna=False)
    for name, whole, first in [
        ("m_before_spawning", a["m"], product(a["m"], a["m_before_spawning"])),
        ("f_before_spawning", f, fished_first),
    ]:
        before = _mean(whole.cumsum("season") - whole.fillna(0) + first, spawning, "season")
        one[name] = _ratio(before, whole.sum("season"), 0).clip(0, 1)
    return _with_same_totals(one, a, share, "season")


def _with_same_totals(one: xr.Dataset, a: xr.Dataset, share: xr.DataArray, over: str) -> xr.Dataset:
    """Adds the fecundity and weights with which a fish of `one` gives what `share` of `a` do."""

    def total(each: xr.DataArray) -> xr.DataArray:
        return _mean(each, share, over)

    def typical(name: str) -> xr.DataArray:
        return _mean(a[name], _shares(share, over), over)

    spawned = total(spawning_output(a.assign(numbers=1.0)))
    one["fecundity"] = _ratio(spawned, spawning_output(one.assign(numbers=1.0, fecundity=1.0)), 0)
    dead, merged_dead = _taken(a), _taken(one)
    landed = product(dead, a["landed_share"])
    one["landed_share"] = _ratio(total(landed), total(dead), typical("landed_share")).clip(max=1)
    one["catch_weight"] = _ratio(
        total(product(dead, a["catch_weight"])), merged_dead, typical("catch_weight")
    )
    one["landings_weight"] = _ratio(
        total(product(landed, a["landings_weight"])),
        merged_dead * one["landed_share"],
        typical("landings_weight"),
    )
    return one


def _taken(a: xr.Dataset) -> xr.DataArray:
    """The share of the fish that each fleet kills."""
    return killed(a.assign(numbers=1.0))


def _rate(alive: xr.DataArray) -> xr.DataArray:
    return alive.copy(data=np.abs(np.log(alive.values.clip(1e-300, 1))))


def _sum(values: xr.DataArray, over: str) -> xr.DataArray:
    return values.sum(over, skipna=False)


def _mean(values: xr.DataArray, shares: xr.DataArray, over: str) -> xr.DataArray:
    return _sum(product(values, shares), over)


def _shares(values: xr.DataArray, over: str) -> xr.DataArray:
    """Equal where there is nothing to share."""
    return _ratio(values, _sum(values, over), 1 / values.sizes[over])


def _ratio(
    top: xr.DataArray, bottom: xr.DataArray, otherwise: xr.DataArray | float
) -> xr.DataArray:
    return (top / bottom.where(bottom != 0)).where(bottom != 0, otherwise)
