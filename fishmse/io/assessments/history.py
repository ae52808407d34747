"""The fitted years' totals, worked out again from an assessment's arrays."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.io.assessments.assessment import Assessment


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
    return full if "fleet" in full["f"].dims else full.assign(f=full["f"].expand_dims(fleet=[""]))


def totals(assessment: Assessment) -> xr.Dataset:
    """SSB, recruits, catch, landings and Fbar, by year and any draw."""
    a = completed(assessment.arrays).sel(year=slice(*assessment.years))
    f = a["f"].sum("fleet", skipna=False)
    z = a["m"] + f
    fished_first = _product(a["f"], a["f_before_spawning"]).sum("fleet", skipna=False)
    spawners = a["numbers"] * np.exp(-a["m"] * a["m_before_spawning"] - fished_first)
    killed = a["numbers"] * a["f"] * (-np.expm1(-z) / z.where(z != 0, 1))
    first, last = assessment.fbar_ages or (a["age"].values[0], a["age"].values[-1])
    fbar = f.sel(age=slice(first, last)).mean("age", skipna=False)
    return xr.Dataset(
        {
            "ssb": _by_year(_product(spawners, a["fecundity"])),
            "recruits": _by_year(a["numbers"].isel(age=0, drop=True)),
            "catch": _by_year(_product(killed, a["catch_weight"])),
            "landings": _by_year(_product(killed * a["landed_share"], a["landings_weight"])),
            "fbar": _by_year(fbar.mean({"sex", "area"} & set(fbar.dims), skipna=False)),
        }
    )


def history(assessment: Assessment) -> pd.DataFrame:
    """A row a fitted year; with draws, the median."""
    found = totals(assessment)
    if "draw" in found.dims:
        found = found.median("draw", skipna=False)
    return found.to_dataframe().reset_index()


def _product(left: xr.DataArray, right: xr.DataArray) -> xr.DataArray:
    """No fish need no weight: zero times a missing value is zero."""
    return (left * right).where((left != 0) & (right != 0), 0)


def _by_year(values: xr.DataArray) -> xr.DataArray:
    return values.sum(set(values.dims) - {"year", "draw"}, skipna=False)
