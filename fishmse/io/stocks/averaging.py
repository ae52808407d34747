"""Check schedules value by value, and average those that come by year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError
from fishmse.io.stocks.age_tables import Schedule

DEFAULT_YEARS = 5

_SHARE = (0, 1, "should be a share from 0 to 1")
_WEIGHT = (1e-300, np.inf, "should be above zero")
_RANGES = {
    "weight": _WEIGHT,
    "catch_weight": _WEIGHT,
    "maturity": _SHARE,
    "f_before_spawning": _SHARE,
    "m_before_spawning": _SHARE,
    "natural_mortality": (0.001, 20, "should be from 0.001 to 20 a year"),
}


def averaged(
    schedules: Mapping[str, Schedule], years: tuple[int, int] | None
) -> tuple[pd.DataFrame, list[str]]:
    """A row an age, and notes on what was done. Numbers come from their last year alone."""
    by_year = [
        s.cells["year"]
        for name, s in schedules.items()
        if name != "numbers" and s.cells["year"].notna().all()
    ]
    if by_year and years is None:
        last = int(min(each.max() for each in by_year))
        years = max(last - DEFAULT_YEARS + 1, int(max(each.min() for each in by_year))), last
    if years and not by_year:
        raise InputError("years: the schedules do not come by year")
    every_age = pd.concat([schedule.cells["age"] for schedule in schedules.values()])
    ages = range(every_age.min(), every_age.max() + 1)
    notes = [f"Schedules are means over {years[0]} to {years[1]}."] if years else []
    columns = {
        name: _mean(name, schedule, ages, years, notes) for name, schedule in schedules.items()
    }
    return pd.DataFrame({"age": ages} | columns), notes


def _mean(
    name: str, schedule: Schedule, ages: range, years: tuple[int, int] | None, notes: list[str]
) -> list[float]:
    cells, source = schedule.cells, schedule.source
    if cells["year"].notna().all():
        first, last = int(cells["year"].min()), int(cells["year"].max())
        if name == "numbers":
            years = last, last
            notes.append(f"Numbers at age are those of {last}.")
        assert years is not None
        if years[0] > years[1] or not set(range(years[0], years[1] + 1)) <= set(cells["year"]):
            raise InputError(
                f"{source}: years: does not have each of {years[0]} to {years[1]}; it runs from "
                f"{first} to {last}"
            )
        cells = cells[cells["year"].between(*years)]
        cells = cells.assign(value=cells["value"].mask(cells["value"] == -1))

    low, high, cause = _RANGES.get(name, (0, np.inf, "should not be negative"))
    for cell in cells[(cells["value"] < low) | (cells["value"] > high)].head(1).itertuples():
        raise InputError(
            f"{source}: {cell.place}: {name} at age {cell.age} is {cell.value:g}; it {cause}"
        )
    means = cells.groupby("age")["value"].mean()
    for age in ages:
        if age not in means:
            after = cells[cells["age"] > age].head(1)["place"].tolist()
            where = f"{after[0]}: " if after else ""
            raise InputError(
                f"{source}: {where}age {age} is missing; ages must run from {ages[0]} to {ages[-1]}"
            )
        if np.isnan(means[age]):
            place = cells[cells["age"] == age]["place"].iloc[0]
            raise InputError(f"{source}: {place}: {name} at age {age} is missing")
    if gaps := int(cells["value"].isna().sum()):
        notes.append(f"{gaps} missing value(s) of {name} were left out of its means.")
    return list(means)
