"""A user's function of a result, as a statistic or as an objective's quantity."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array, read_only
from fishmse.common.errors import InputError
from fishmse.common.keywords import function_name
from fishmse.common.own_functions import answer_of, is_one_at_a_time

Statistic = Callable[..., Any]
Statistics = Mapping[str, Statistic] | Sequence[Statistic] | Statistic

MAX_STATISTICS = 100


def by_name(statistics: Statistics, taken: Iterable[str]) -> dict[str, Statistic]:
    """Functions in a list go by their own names."""
    given: Any = [statistics] if callable(statistics) else statistics
    pairs = list(given.items()) if isinstance(given, Mapping) else None
    if isinstance(given, list | tuple):
        pairs = [(function_name(each), each) for each in given]
    if pairs is None or not all(isinstance(name, str) and callable(x) for name, x in pairs):
        raise InputError("statistics: should be functions of a result, in a list or by name")
    if len(pairs) > MAX_STATISTICS:
        raise InputError(f"statistics: may be at most {MAX_STATISTICS}, got {len(pairs)}")
    names = [*taken, *(name for name, _ in pairs)]
    if twice := [name for name, _ in pairs if names.count(name) > 1]:
        raise InputError(
            f'statistics: the name {twice[0]!r} is taken. Name yours, as in {{"mine": function}}'
        )
    return dict(pairs)


def own_values(function: Statistic, result: xr.Dataset, rows: slice) -> Array:
    """Years × replicates, or a single row. The function sees only the years in `rows`."""
    who, count = f"statistic {function_name(function)}", result.sizes["replicate"]
    seen = result.isel(year=rows)
    seen = seen.copy(data={name: read_only(x.values) for name, x in seen.data_vars.items()})
    if is_one_at_a_time(function):
        each = (seen.isel(replicate=[r]) for r in range(count))
        return np.hstack([_answer(who, function, one) for one in each])
    values = _answer(who, function, seen)
    # The standard error holds only if replicates are independent.
    for some in (slice(min(2, count - 1)), slice(-1, None)) if count > 1 else ():
        alone, among = _answer(who, function, seen.isel(replicate=some)), values[:, some]
        dust = 1e-9 * np.abs(values).max()
        if alone.shape != among.shape or not np.allclose(alone, among, rtol=1e-6, atol=dust):
            raise InputError(
                f"{who}: a replicate's value depends on the other replicates, or on random "
                'numbers. Take means and sums over years alone, as in result.catch.mean("year")'
            )
    return values


def _answer(who: str, function: Statistic, seen: xr.Dataset) -> Array:
    answer, (years, count) = answer_of(who, function, seen), map(seen.sizes.get, _DIMENSIONS)
    fits = True
    if isinstance(answer, xr.DataArray):
        fits = "replicate" in answer.dims and set(answer.dims) <= set(_DIMENSIONS)
        answer = answer.transpose(..., "replicate") if fits else answer
    values = np.atleast_2d(answer if isinstance(answer, xr.DataArray) else np.asarray(answer))
    fits &= values.ndim == 2 and values.shape[1] == count and 1 <= len(values) <= (years or 0)
    if not fits or values.dtype.kind not in "biuf":
        shape = getattr(answer, "dims", None) or np.shape(answer)
        raise InputError(
            f"{who}: should return a number for each replicate, or for each year and replicate; "
            f"it returned {type(answer).__name__} of shape {shape}"
        )
    if not np.isfinite(values).all():
        bad = values[~np.isfinite(values)][0]
        raise InputError(
            f"{who}: returned {'NaN' if np.isnan(bad) else bad}; a statistic must be finite in "
            "every replicate, even one with no catch"
        )
    return np.array(values, dtype=float)


_DIMENSIONS = ("year", "replicate")
