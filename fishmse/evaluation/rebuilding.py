"""Shelton's (2017) twelve statistics of rebuilding."""

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array, ratio
from fishmse.evaluation.performance import zones_of
from fishmse.evaluation.quantities import ROUNDING, after_first, rows_of, share_of, yearly

NAMES = {
    "TRCZ": "Years to reach the Cautious zone",
    "PBCC": "Share of years back in Critical, after Cautious",
    "PRHZ": "Chance of reaching the Healthy zone",
    "TRHZ": "Years to reach the Healthy zone",
    "PBHC": "Share of years below Healthy, after Healthy",
    "PBHL": "Share of years in Critical, after Healthy",
    "PFCM": "Share of Cautious years with F above F at MSY",
    "PFA2": "Share of years with F above 1.2 F at MSY",
    "PFA5": "Share of years with F above 1.5 F at MSY",
    "CV10": "CV of catch in the last 10 years",
    "AC50": "Mean catch / MSY",
    "AC10": "Mean catch / MSY in the last 10 years",
}


def rebuilding_values(result: xr.Dataset) -> dict[str, Array]:
    """One value a replicate; the two times have one only for replicates that get there."""
    rows = rows_of(result, None)
    critical, healthy = zones_of(result, rows)
    f, catch = yearly(result, "f_ratio", rows), yearly(result, "catch_ratio", rows)
    since_healthy, late = after_first(healthy), catch[-10:]
    return {
        "TRCZ": _year_of_first(~critical),
        "PBCC": share_of(critical, after_first(~critical) | ~critical),
        "PRHZ": healthy.any(axis=0),
        "TRHZ": _year_of_first(healthy),
        "PBHC": share_of(~healthy, since_healthy),
        "PBHL": share_of(critical, since_healthy | healthy),
        "PFCM": share_of(f > 1 + ROUNDING, ~critical & ~healthy),
        "PFA2": (f > 1.2).mean(axis=0),
        "PFA5": (f > 1.5).mean(axis=0),
        "CV10": ratio(late.std(axis=0, ddof=1), late.mean(axis=0)),
        "AC50": catch.mean(axis=0),
        "AC10": late.mean(axis=0),
    }


def _year_of_first(reached: Array) -> Array:
    return np.asarray(1.0 + reached.argmax(axis=0)[reached.any(axis=0)])
