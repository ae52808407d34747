"""Which of an FLStock's years were assessed. It marks none as a forecast."""

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.from_r.parts import Remarks


def fitted_years(slots: dict[str, xr.DataArray], remarks: Remarks) -> tuple[int, int, bool]:
    """The first and last, and whether the last is an intermediate year, without a catch."""
    numbers, harvest = slots["stock.n"], slots["harvest"]
    years = numbers["year"].values
    estimated = np.flatnonzero(_in_any((numbers > 0) & harvest.notnull()))
    whole = ~_in_any(numbers.isnull() | harvest.isnull())
    caught = (
        _in_any(slots["catch"] > 0) | _in_any(slots["catch.n"] > 0) | _in_any(slots["landings"] > 0)
    )
    # A closed fishery has a catch of zero, and an F to match.
    caught |= _in_any(slots["catch"] == 0) & ~_in_any(harvest > 1e-3)

    with_catch = estimated[caught[estimated]]
    last = int(with_catch[-1] if with_catch.size else estimated[-1])
    if (start := _forecast_start(slots, estimated[0], last)) is not None:
        is_forecast = last - start >= 2  # one or two such years bring a stock up to date
        remarks.cautions.append(
            f"From {years[start]} to {years[last]} it looks projected, not assessed: weights are "
            "exact means of earlier years', and selectivity is fixed. Those years are "
            + ("left out." if is_forecast else "kept, as they have catches.")
        )
        if is_forecast:
            return int(years[estimated[0]]), int(years[start - 1]), False
    intermediate = last + 1 in estimated and bool(whole[last + 1])
    last += intermediate
    if last + 1 < len(years):
        span = f"{years[last + 1]}" + f" to {years[-1]}" * (last + 2 < len(years))
        remarks.notes.append(f"Left out of the history, for lack of estimates or catches: {span}.")
    return int(years[estimated[0]]), int(years[last]), intermediate


def _forecast_start(slots: dict[str, xr.DataArray], first: int, last: int) -> int | None:
    """FLR's stf and fwdWindow fill each added year with the mean of the last few."""
    tables = [
        _by_year(slots[name].isel(draw=0, missing_dims="ignore"))
        for name in ("stock.wt", "landings.wt")
    ]
    weights = np.hstack(tables)[: last + 1]
    same = np.isclose(weights, weights[last], rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    start = int(np.flatnonzero(~same).max(initial=-1)) + 1
    if not all((table[last] > 0).any() for table in tables):
        return None
    for count in range(2, min(start - first, 20) + 1):
        mean = weights[start - count : start].mean(axis=0)
        if np.allclose(mean, weights[last], rtol=1e-9, atol=0, equal_nan=True):
            return start if _one_pattern(slots["harvest"], start, last, count) else None
    return None


def _one_pattern(harvest: xr.DataArray, start: int, last: int, count: int) -> bool:
    """Whether F at age is always in proportion to its mean before, scaled or not.

    An assessment may fill gaps in its weights with means too, but it estimates its F.
    """
    f = _by_year(harvest.isel(dict.fromkeys(set(harvest.dims) - {"year", "age"}, 0)))
    shares, before = f / f.sum(axis=1, keepdims=True), f[start - count : start]
    later = shares[start : last + 1][f[start : last + 1].sum(axis=1) > 0]
    means = [before.mean(axis=0), shares[start - count : start].mean(axis=0)]
    means.append((before / before.max(axis=1, keepdims=True)).mean(axis=0))
    alike = len(later) > 1 and np.allclose(later, later[0], rtol=1e-6)
    changed = not np.allclose(shares[start - 1], shares[start - count], rtol=1e-6)
    return changed and (alike or any(np.allclose(later, x / x.sum(), rtol=1e-6) for x in means))


def _by_year(values: xr.DataArray) -> Array:
    return values.transpose("year", ...).values.reshape(values.sizes["year"], -1)


def _in_any(mask: xr.DataArray) -> Array:
    return np.asarray(_by_year(mask).any(axis=1))
