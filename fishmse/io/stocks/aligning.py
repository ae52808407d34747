"""Bring schedules whose ages and years differ onto the stock's own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.labels import REQUIRED, spoken
from fishmse.io.stocks.ledger import Ledger, span

_STARTS_FROM_ZERO = ("maturity", "f", "selectivity", "harvest_rate")
_CANNOT_BE_GUESSED = ("weight", "natural_mortality", "numbers")


def aligned(
    schedules: Mapping[str, Schedule], ledger: Ledger, recruits_age: int | None = None
) -> dict[str, Schedule]:
    """Each with the same ages, and without years after the history's last."""
    if any(each.plus_group for each in schedules.values()) and ledger.choices.plus_group is False:
        raise InputError("plus_group: is false, but the last age is marked with +")
    blank = [x for x in schedules.keys() - REQUIRED if schedules[x].values.isna().all(axis=None)]
    ledger.unused += [f"{spoken(name)} (blank)" for name in sorted(blank)]
    cut = {name: _trimmed(name, x, ledger) for name, x in schedules.items() if name not in blank}
    ages = _ages(cut, ledger, recruits_age)
    found = {name: each._replace(values=_on(ages, name, cut, ledger)) for name, each in cut.items()}
    if rate := found.pop("harvest_rate", None):
        if "f" in found:
            raise InputError(f"{rate.source}: F is also given by {found['f'].source}")
        found["f"] = rate._replace(values=_f_from(rate, found["natural_mortality"]))
        ledger.notes.append("F is worked out from the harvest rate and M, by Baranov's equation.")
    return found


def in_years(schedule: Schedule, years: pd.Index) -> pd.DataFrame:
    """Its values in those years; in a year that it lacks, those of the nearest."""
    return schedule.values.reindex(years, method="nearest")


def _trimmed(name: str, schedule: Schedule, ledger: Ledger) -> Schedule:
    values, last = schedule.values, ledger.last_year
    if name == "numbers":
        last = max(last, ledger.choices.numbers_year or 0)
    if len(late := values.index[values.index > last]):
        if len(late) == len(values):
            raise InputError(f"{schedule.source}: begins after the history's last year, {last}")
        ledger.notes.append(f"The years after {last} are left out of the schedules.")
        values = values.drop(late)
    has_any = values.columns[values.notna().any()]
    if not len(has_any):
        raise InputError(f"{schedule.source}: has no value of {name}")
    if schedule.by_year and name != "weight":  # an age that is always blank is not in the table
        values = values.loc[:, has_any[0] : has_any[-1]]
    return schedule._replace(values=values)


def _ages(schedules: Mapping[str, Schedule], ledger: Ledger, recruits_age: int | None) -> range:
    """Those that have a weight, any numbers, and at least one of the other main schedules."""
    if chosen := ledger.choices.ages:
        return range(chosen[0], chosen[1] + 1)
    firsts = {name: int(each.values.columns[0]) for name, each in schedules.items()}
    lasts = {name: int(each.values.columns[-1]) for name, each in schedules.items()}
    youngest = max(firsts[name] for name in _CANNOT_BE_GUESSED if name in firsts)
    later = [firsts[name] for name in _STARTS_FROM_ZERO if name in firsts]
    first = max(youngest, min(later))
    if recruits_age is not None and youngest <= recruits_age <= max(later):
        first = recruits_age
    last = max(lasts[name] for name in (*_STARTS_FROM_ZERO, "natural_mortality") if name in lasts)
    if not schedules["weight"].plus_group:
        last = min(last, lasts["weight"])
    last = min(last, lasts.get("numbers", last))
    if last <= first:
        ranges = "; ".join(f"{name} {span(firsts[name], lasts[name])}" for name in schedules)
        raise InputError(f"schedules: need at least two ages in common, but have {ranges}")
    return range(first, last + 1)


def _on(ages: range, name: str, schedules: Mapping[str, Schedule], ledger: Ledger) -> pd.DataFrame:
    schedule = schedules[name]
    own, first, last = schedule.values, ages[0], ages[-1]
    low, high = own.columns[0], own.columns[-1]
    if (low, high) == (first, last):
        return own
    values, did = own.reindex(columns=ages), []
    has = f"{schedule.source}: {name} has ages {span(low, high)}, and the stock {span(first, last)}"
    lacks = (low > first and name in _CANNOT_BE_GUESSED) or (high < last and name == "numbers")
    if lacks or low > last or high < first:
        raise InputError(f"{has}. Add the others, or write ages: [first, last]")

    if low < first:
        did.append(f"age {span(low, first - 1)} is not used")
    if high > last and ledger.choices.plus_group is False:
        did.append(f"age {span(last + 1, high)} is not used")
    elif high > last:
        values[last], how = _pooled(name, schedule, last, schedules.get("numbers"), ledger)
        did.append(how)
    for lacking, edge in (range(first, low), low), (range(high + 1, last + 1), high):
        if not lacking:
            continue
        covered = edge == high and schedule.plus_group
        filler, what = own[[edge] * len(lacking)].to_numpy(), f"that of age {edge}"
        if name == "catch_weight" and not covered:
            weight = in_years(schedules["weight"], own.index)
            filler, what = (
                weight.reindex(columns=lacking, method="nearest").to_numpy(),
                "the stock's",
            )
        elif name in _STARTS_FROM_ZERO and lacking[0] == first:
            filler, what = filler * 0, "zero"
        values[list(lacking)] = filler
        did.append(f"at age {span(lacking[0], lacking[-1])} it is taken as {what}")
        if not covered and _is_a_leap(name, own.mean(), at_start=lacking[0] == first):
            ledger.cautions.append(
                f"The table of {spoken(name)} has no age {span(lacking[0], lacking[-1])}, where it "
                f"is taken as {what}. Add the values, or give ages."
            )
    ledger.notes.append(
        f"The table of {spoken(name)} has ages {span(low, high)}: {'; '.join(did)}."
    )
    return values


def _is_a_leap(name: str, means: pd.Series, at_start: bool) -> bool:
    """Whether the schedule is far from zero where it starts, or still changing where it ends."""
    if at_start:
        return name in _STARTS_FROM_ZERO and bool(means.iloc[0] > 0.25 * means.max())
    change = abs(means.iloc[-1] - means.iloc[-2:].iloc[0])
    return name != "catch_weight" and bool(len(means) < 2 or change > 0.05 * means.max())


def _pooled(
    name: str, schedule: Schedule, last: int, numbers: Schedule | None, ledger: Ledger
) -> tuple[pd.Series, str]:
    """The value for a plus group that begins at `last`, and in words how it was found."""
    older = schedule.values.loc[:, last:]
    ages = span(last, older.columns[-1])
    if name == "numbers":
        return older.sum(axis=1).where(older[last].notna()), f"ages {ages} are added up"
    if numbers and numbers.values.columns[-1] > last:
        years = older.index if schedule.by_year else numbers.values.index[-1:]
        fish = in_years(numbers, years).loc[:, last:].set_axis(older.index)
        values = older.reindex(columns=fish.columns, method="nearest")
        fish = fish.where(values > 0 if "weight" in name else values.notna())
        mean = (values * fish).sum(axis=1) / fish.sum(axis=1)
        return mean.fillna(older[last]), f"ages {ages} are averaged by their numbers"
    if name == "weight" and older.iloc[-5:].mean().max() > 1.1 * older[last].iloc[-5:].mean():
        ledger.cautions.append(
            f"The plus group has the weight of age {last}, although the table shows that older "
            "fish are heavier. Give its mean weight instead."
        )
    return older[last], f"the plus group takes the value of age {last}"


def _f_from(rate: Schedule, natural_mortality: Schedule) -> pd.DataFrame:
    """By bisection of catch / numbers = F / Z · (1 − exp(−Z))."""
    for row, column in np.argwhere(((rate.values < 0) | (rate.values > 0.95)).to_numpy())[:1]:
        place = rate.place(rate.values.index[row], rate.values.columns[column])
        raise InputError(f"{rate.source}: {place}: a harvest rate should be from 0 to 0.95")
    m = in_years(natural_mortality, rate.values.index).clip(lower=1e-6)
    f, step = (rate.values + m) * 0, 100.0
    for _ in range(60):
        step /= 2
        z = f + step + m
        f += step * ((f + step) / z * -np.expm1(-z) <= rate.values)
    return f
