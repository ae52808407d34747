"""One value an age from arrays by year, with the repairs that gaps in them need."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io.stocks.labels import spoken
from fishmse.io.stocks.ledger import Ledger, listed, span

NEAREST_YEARS = 5
RECRUITMENT_YEARS = 10
NEGLIGIBLE = 1e-6  # of the next age's weight


def averaged(arrays: xr.Dataset, years: tuple[int, int] | None, ledger: Ledger) -> pd.DataFrame:
    """A row an age, and a column for each array but the numbers."""
    if years:
        ledger.notes.append(f"Schedules are means over {years[0]} to {years[1]}.")
    table = pd.DataFrame(
        {
            name: _mean(str(name), x, years, ledger)
            for name, x in arrays.items()
            if name != "numbers"
        }
    )
    _fill_weights(table, ledger)
    return table


def starting_numbers(
    numbers: xr.DataArray, year: int, recruits: pd.Series | None, ledger: Ledger
) -> pd.Series:
    """Those of `year`. Ages too young to have been seen get their recent geometric mean."""
    by_year = numbers.to_pandas()
    found, before = by_year.loc[year].copy(), by_year.loc[: year - 1]
    if recruits is not None and before.iloc[:, 0].isna().all():
        before = recruits.loc[:year].to_frame(found.index[0])
    for age in found.index[~(found > 0).cummax()]:
        past = before.get(age, pd.Series(dtype=float))
        past = past[past > 0].iloc[-RECRUITMENT_YEARS:]
        if len(past):
            found[age] = np.exp(np.log(past).mean())
            ledger.notes.append(
                f"There are no numbers yet at age {age}; they are taken as {found[age]:.6g}, the "
                f"geometric mean of {span(past.index[0], past.index[-1])}."
            )
        elif np.isnan(found[age]):
            raise InputError(f"numbers at age {age} is missing, and no earlier year can stand in")
    return found


def _mean(
    name: str, values: xr.DataArray, years: tuple[int, int] | None, ledger: Ledger
) -> pd.Series:
    table: pd.DataFrame = values.to_pandas()
    is_weight = "weight" in name
    if is_weight:
        table = table.where(table > 0)  # a weight of zero means that none were sampled
    if "year" not in values.dims:
        return table
    assert years is not None
    used = table.loc[years[0] : years[1]]
    means = used.mean()
    if gaps := int(used.loc[:, means.notna()].isna().sum().sum()):
        what = "missing or zero" if is_weight else "missing"
        ledger.notes.append(f"{gaps} {what} value(s) of {spoken(name)} were left out of its means.")
    for age in means.index[means.isna() & table.notna().any()]:
        known = table[age].dropna()
        nearest = known.iloc[np.argsort(abs(known.index - sum(years) / 2))[:NEAREST_YEARS]]
        means[age] = nearest.mean()
        ledger.notes.append(
            f"Age {age} has no {spoken(name)} in those years, and takes that of "
            f"{span(nearest.index.min(), nearest.index.max())}."
        )
    return means


def _fill_weights(table: pd.DataFrame, ledger: Ledger) -> None:
    """An age that was never weighed takes its other weight, or else that of its neighbours."""

    def fill(name: str, values: pd.Series, how: str, said: list[str]) -> None:
        if len(ages := table.index[table[name].isna() & values.notna()]):
            table[name] = table[name].fillna(values)
            said.append(f"Age {listed(list(map(str, ages)))} has no {spoken(name)}, and {how}.")

    if "catch_weight" in table:
        fill("weight", table["catch_weight"], "takes its catch weight", ledger.notes)
    weight = table["weight"]
    between = weight.interpolate()
    fill("weight", between, "takes that of the ages beside it", ledger.cautions)
    unseen = between.isna()
    matters = (table["maturity"][unseen] > 0.01).any()
    fill(
        "weight",
        between.bfill() * NEGLIGIBLE,
        "is taken to weigh next to nothing",
        ledger.cautions if matters else ledger.notes,
    )
    if "catch_weight" in table:
        fill("catch_weight", table["weight"], "takes its stock weight", ledger.notes)
