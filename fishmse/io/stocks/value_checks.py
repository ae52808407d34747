"""Check, cell by cell, the values from which a stock will be made."""

from collections.abc import Mapping

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.labels import SHARES, spoken
from fishmse.io.stocks.ledger import Ledger, listed, span

DEFAULT_YEARS = 5
OTHER_UNIT = 30  # times the usual weight: far more than growth varies, and far less than g to kg

_RANGES = dict.fromkeys(set(SHARES) - {"selectivity"}, (0.0, 1.0, "should be a share from 0 to 1"))
_RANGES["natural_mortality"] = 0.001, 20, "should be from 0.001 to 20 a year"


def years_to_average(
    schedules: Mapping[str, Schedule], years: tuple[int, int] | None
) -> tuple[int, int] | None:
    """Those asked for, or else the last five that all the schedules by year have."""
    dated = [each for name, each in schedules.items() if each.by_year and name != "numbers"]
    if not dated:
        if years:
            raise InputError("years: the schedules do not come by year")
        return None
    if years is None:
        ending = min(dated, key=lambda each: each.values.index[-1])
        beginning = max(dated, key=lambda each: each.values.index[0])
        first, last = int(beginning.values.index[0]), int(ending.values.index[-1])
        if first > last:
            raise InputError(
                f"schedules: have no year in common: {ending.source} ends in {last}, and "
                f"{beginning.source} begins in {first}"
            )
        years = max(last - DEFAULT_YEARS + 1, first), last
    for each in dated:
        has = each.values.index
        if years[0] > years[1] or has.to_series().between(*years).sum() <= years[1] - years[0]:
            raise InputError(
                f"{each.source}: years: does not have each of {years[0]} to {years[1]}; it runs "
                f"from {span(has[0], has[-1])}" + ", with gaps" * bool(len(has) <= has[-1] - has[0])
            )
    return years


def check_values(
    schedules: Mapping[str, Schedule], years: tuple[int, int] | None, start: int
) -> None:
    """In the years averaged; for numbers, in the `start` year. What can be repaired passes."""
    for name, schedule in schedules.items():
        used = values = schedule.values
        if schedule.by_year:
            used = values.loc[slice(*(years if years and name != "numbers" else (start, start)))]
        low, high, cause = _RANGES.get(name, (0, np.inf, "should not be negative"))
        faults = [
            (used.index[row], used.columns[column], cause)
            for row, column in np.argwhere(((used < low) | (used > high)).to_numpy())[:1]
        ]
        has = (used if name == "numbers" else values).notna().any()
        if name == "weight":
            has = (values > 0).any()
            if "catch_weight" in schedules:
                has |= (schedules["catch_weight"].values > 0).any()
        if name in ("weight", "numbers") and has.any():
            has |= ~has.cummax()  # the youngest may not have been seen yet
        if name != "catch_weight" and not (name == "weight" and schedule.by_year and has.any()):
            faults += [(used.index[0], age, "should be above zero") for age in has.index[~has]]
        for year, age, why in faults[:1]:
            value = values.at[year, age]
            said = "is missing" if np.isnan(value) else f"is {value:g}; it {why}"
            raise InputError(
                f"{schedule.source}: {schedule.place(year, age)}: {name} at age {age} {said}"
            )


def doubt_weights(schedules: Mapping[str, Schedule], ledger: Ledger) -> None:
    """A caution for years whose weights, at most ages, are far from those of the other years."""
    for name, schedule in schedules.items():
        if "weight" not in name or not schedule.by_year:
            continue
        weights = (
            schedule.values.where(schedule.values > 0).dropna(how="all").dropna(how="all", axis=1)
        )
        times = (weights / weights.quantile(0.5, interpolation="lower")).median(axis=1)
        if len(odd := times[~times.between(1 / OTHER_UNIT, OTHER_UNIT)]):
            ledger.cautions.append(
                f"{schedule.source}: the {spoken(name)} of {listed(list(map(str, odd.index)))} is "
                f"about {float(f'{odd.iloc[0]:.1g}'):,g} times that of the other years, and is "
                "used as it stands. Is it in another unit?"
            )
