"""FLR's arrays, which are all age × year × unit × season × area × iteration."""

import re

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import SourceIndex
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.from_r.parts import MOST_INDICES, Remarks, distinct, listed
from fishmse.io.formats.r.objects import RObject

DIMENSIONS = ("age", "year", "unit", "season", "area", "draw")


def quant(origin: RObject) -> xr.DataArray:
    """With its years as labels, and its ages unless it is a total."""
    shape = origin.shape
    if len(shape) not in (5, 6) or 0 in shape:  # the oldest objects have no iterations
        raise origin.refusal("must be an FLQuant, of age × year × unit × season × area × iter")
    check_size(**dict(zip(DIMENSIONS, shape, strict=False)))
    values = origin.numbers().reshape(*shape[:5], -1)
    found = xr.DataArray(values, {"year": _whole(origin, 1)}, DIMENSIONS)
    if shape[0] == 1 and not re.fullmatch(r"\d+\+?", "".join(origin.labels(0))):
        return found.isel(age=0)
    return found.assign_coords(age=_whole(origin, 0))


def _whole(origin: RObject, axis: int) -> Array:
    labels = origin.labels(axis)
    found = [re.fullmatch(r"\s*(-?\d{1,6})(\.0*)?\+?\s*", label) for label in labels]
    numbers = np.array([int(each[1]) for each in found if each], int)
    if len(numbers) != origin.shape[axis] or (np.diff(numbers) <= 0).any():
        raise origin.refusal(
            f"its {DIMENSIONS[axis]}s must be whole numbers that rise, "
            f"but are: {listed(labels) or 'not named'}"
        )
    return numbers


def in_range(parent: RObject, name: str) -> float:
    """A value from the `range` slot, or NaN."""
    origin = parent.slot("range")
    values = {} if origin.is_empty else dict(zip(origin.names, origin.vector(), strict=False))
    value = float(values.get(name, np.nan))
    return value if abs(value) < 1e6 else np.nan


def over_draws(values: xr.DataArray) -> xr.DataArray:
    """The median of the iterations that have a value."""
    known = values.notnull().any("draw")
    return values.where(known, 0).median("draw").where(known)


def is_index(found: RObject) -> bool:
    return found.slot("index").kind == "numbers" and "index.q" in found.attributes


def read_indices(
    surveys: list[tuple[str, RObject]], years: tuple[int, int], remarks: Remarks
) -> dict[str, SourceIndex]:
    if len(surveys) > MOST_INDICES:
        raise surveys[-1][1].refusal(f"is over the limit of {MOST_INDICES} indices")
    given = [x.slot("name").text() if name.isdigit() else name for name, x in surveys]
    found, merged, unused = {}, [], []
    for name, (_, survey) in zip(distinct(given, len(given), "Index"), surveys, strict=True):
        values = quant(survey.slot("index")).sel(year=slice(*years))
        values = values.where(values >= 0)  # −1 marks a gap
        if not values.notnull().any() or values.sizes["season"] > 1:
            unused.append(name)
            continue
        if values.size > values.isel(unit=0, area=0, draw=0).size:
            merged.append(name)
        values = over_draws(values.isel(season=0).sum(["unit", "area"], skipna=False))
        times = [t for t in (in_range(survey, "startf"), in_range(survey, "endf")) if 0 <= t <= 1]
        found[name] = SourceIndex(values.transpose("year", ...), float(np.mean(times or [0])))
    if merged:
        remarks.notes.append(
            f"These indices are sums over units and areas, and medians of draws: {listed(merged)}."
        )
    if unused:
        remarks.notes.append(
            f"Indices with seasons, or without fitted years, are not used: {listed(unused)}."
        )
    return found
