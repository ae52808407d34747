"""The fitted years' totals, worked out again from an assessment's arrays."""

import functools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import exprel

from fishmse.common.arrays import Array

if TYPE_CHECKING:
    from fishmse.io.assessments.assessment import Assessment

QUANTITIES = {"ssb": "SSB", "recruits": "Recruits", "catch": "Catch", "fbar": "Fbar"}


def completed(arrays: xr.Dataset) -> xr.Dataset:
    """With every optional variable, and with a fleet if it had none."""
    catch_weight = arrays.get("catch_weight", arrays["weight"])
    defaults = {
        "fecundity": arrays["weight"] * arrays["maturity"],
        "m_before_spawning": 0.0,
        "f_before_spawning": 0.0,
        "catch_weight": catch_weight,
        "landed_share": 1.0,
        "landings_weight": catch_weight,
    }
    full = arrays.assign({name: x for name, x in defaults.items() if name not in arrays})
    if "fleet" not in full["f"].dims:
        full["f"] = full["f"].expand_dims(fleet=[""])
    if "season" in full.dims:  # so that a rate which is the same in each season counts in each
        full["m"], full["f"] = (full[name].broadcast_like(full["season"]) for name in "mf")
    return full


def spawning_output(a: xr.Dataset) -> xr.DataArray:
    """In each cell of completed arrays."""
    fished_first = product(a["f"], a["f_before_spawning"]).sum("fleet", skipna=False)
    alive = survival(product(a["m"], a["m_before_spawning"]) + fished_first)
    return product(product(a["numbers"], alive), a["fecundity"])


def killed(a: xr.Dataset) -> xr.DataArray:
    """Numbers killed by each fleet: Baranov's equation."""
    z = a["m"] + a["f"].sum("fleet", skipna=False)
    return product(product(a["numbers"], a["f"]), z.copy(data=mean_survival(z.values)))


def survival(z: xr.DataArray) -> xr.DataArray:
    return z.copy(data=np.exp(-z.values))


def mean_survival(z: Array) -> Array:
    """(1 − exp(−Z)) / Z, which is 1 at Z = 0."""
    return np.asarray(exprel(-z))


def recruits(a: xr.Dataset) -> xr.DataArray:
    """The fish that join the first age, in each season and area."""
    youngest = a.isel(age=0, drop=True)
    numbers = youngest["numbers"]
    if "arriving" in youngest:
        return product(numbers, youngest["arriving"])
    if "season" not in numbers.dims:
        return numbers
    present = (numbers != 0).any({"area"} & set(numbers.dims))
    return numbers.where(present.cumsum("season") == 1, 0)


def totals(assessment: "Assessment") -> xr.Dataset:
    """SSB, recruits, catch, landings and Fbar, by year and any draw."""
    a = completed(assessment.arrays).sel(year=slice(*assessment.years))
    dead = killed(a)
    first, last = assessment.fbar_ages or (a["age"].values[0], a["age"].values[-1])
    return xr.Dataset(
        {
            "ssb": _by_year(spawning_output(a)),
            "recruits": _by_year(recruits(a)),
            "catch": _by_year(product(dead, a["catch_weight"])),
            "landings": _by_year(product(product(dead, a["landed_share"]), a["landings_weight"])),
            "fbar": _by_year(_stock_f(a).sel(age=slice(first, last)).mean("age", skipna=False)),
        }
    )


def history(assessment: "Assessment") -> pd.DataFrame:
    """A row a fitted year; with draws, the median."""
    return _history(assessment).copy()


@functools.lru_cache(maxsize=4)
def _history(assessment: "Assessment") -> pd.DataFrame:
    found = totals(assessment)
    if "draw" in found.dims:
        found = found.median("draw", skipna=False)
    return found.to_dataframe().reset_index()[["year", *found.data_vars]]


def comparison(assessment: "Assessment") -> pd.DataFrame:
    """Our totals beside the source's, and the gap as a share of the source's."""
    table = history(assessment).melt("year", list(QUANTITIES), "quantity", "worked_out")
    theirs = assessment.reported.reindex(index=table["year"].unique(), columns=list(QUANTITIES))
    table["reported"] = theirs.to_numpy(float).ravel(order="F")
    gap = table["worked_out"] / table["reported"] - 1
    return table.assign(gap=gap.mask(table["worked_out"] == table["reported"], 0.0))


def product(left: xr.DataArray, right: xr.DataArray) -> xr.DataArray:
    """No fish need no weight: zero times a missing value is zero."""
    both: xr.DataArray = xr.apply_ufunc(
        lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b), left, right, join="inner"
    )
    return both


def _stock_f(a: xr.Dataset) -> xr.DataArray:
    """F of all fleets. Areas count by their fish, and sexes alike."""
    f = a["f"].sum("fleet", skipna=False)
    if "area" in f.dims:
        fish = a["numbers"].broadcast_like(f)
        fish = fish.where(fish.sum("area") > 0, 1)
        f = product(f, fish / fish.sum("area")).sum("area", skipna=False)
    return f.mean("sex", skipna=False) if "sex" in f.dims else f


def _by_year(values: xr.DataArray) -> xr.DataArray:
    return values.sum(set(values.dims) - {"year", "draw"}, skipna=False)
