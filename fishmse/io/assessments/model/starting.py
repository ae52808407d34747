"""Where an imported stock starts, and the years that are settled before advice."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.model.choices import Choices
from fishmse.io.assessments.model.schedules import Arrays
from fishmse.simulation.scenarios.first_years import Agreed, StartError
from fishmse.simulation.scenarios.past import Past

AS_KNOWN = "taken as known, since the file has no uncertainty; set start_cv"


def first_year(arrays: Arrays, assessment: Assessment) -> int:
    """The year after the last fitted one if the source has its numbers, else that last one.
    Numbers that follow a year with no catch are a forecast."""
    last = assessment.years[1]
    if assessment.intermediate_year:
        return last - copies_the_year_before(arrays, last)
    known = last + 1 in arrays.years and np.isfinite(arrays.of("numbers", last + 1)[:, 1:]).all()
    uncertain = {each.year for each in assessment.covariances}
    return last + 1 if known and (last + 1 in uncertain or not uncertain) else last


def copies_the_year_before(arrays: Arrays, year: int) -> bool:
    """As where a stock was stretched by a year, to hold a forecast's schedules."""
    if year - 1 not in arrays.years:
        return False
    same = np.array_equal(arrays.of("numbers", year), arrays.of("numbers", year - 1))
    # In an equilibrium the year before that is alike too.
    steady = year - 2 in arrays.years and np.allclose(
        arrays.of("numbers", year), arrays.of("numbers", year - 2)
    )
    return same and not steady


def starting_numbers(arrays: Arrays, year: int, mean_recruits: Array) -> tuple[Array, bool]:
    """By row, and whether the recruits are the source's own."""
    numbers = arrays.of("numbers", year).copy()
    own = bool((numbers[:, 0] > 0).all())
    if not own:
        numbers[:, 0] = mean_recruits
    if np.isnan(numbers).any():
        age = arrays.ages[np.argwhere(np.isnan(numbers))[0, 1]]
        raise InputError(
            f"numbers: age {age} has none in {year}, so there is nothing to start from"
        )
    return numbers.ravel(), own


def start_error(
    assessment: Assessment, annual: xr.Dataset, year: int, numbers: Array, cv: float | None
) -> tuple[StartError | None, str]:
    if cv is not None:
        return StartError(cv=cv), f"with a CV of {cv:g}"
    if "draw" in annual["numbers"].dims:
        drawn = annual["numbers"].sel(year=year).transpose("draw", ..., "age").values
        drawn = drawn.reshape(len(drawn), -1)
        said = f"each from one of the source's {len(drawn)} draws; schedules are their medians"
        return StartError(draws=np.where(drawn > 0, drawn, numbers).tolist()), said
    for each in assessment.covariances:
        if each.year == year:
            return StartError(covariance=each.matrix.tolist()), "with the source's covariance"
    return None, AS_KNOWN


def past_before(
    year: int, history: pd.DataFrame, residuals: pd.Series, phi: float, seen: bool
) -> Past:
    """The last residual fades by φ until the last year whose recruits are `seen`."""
    before = history.loc[: year - 1].rename(columns={"fbar": "f"})
    series: dict[str, Any] = {
        name: [None if np.isnan(x) else x for x in floats(before[name])] for name in before
    }
    year -= not seen
    known = residuals.loc[:year].dropna()
    return Past(**series, residual=known.iloc[-1] * phi ** (year - known.index[-1]))


def settled_years(
    first: int, last_f: float, assessment: Assessment, choices: Choices
) -> tuple[list[Agreed], list[str]]:
    """The years after `first` up to the first advice, and `first` itself unless it was fitted."""
    has_catch = assessment.years[1] - assessment.intermediate_year
    if early := [year for year in choices.catches if year <= has_catch]:
        raise InputError(
            f"catches: {early[0]} is history; the first year without one is {has_catch + 1}"
        )
    advice = max(assessment.years[1], has_catch + choices.intermediate_years, *choices.catches) + 1
    if advice > has_catch + 50:
        raise InputError(f"catches: {advice - 1} is more than 50 years after the last known catch")
    agreed, said = [], []
    for year in range(max(first, has_catch + 1), advice):
        if year in choices.catches:
            agreed.append(Agreed(catch=choices.catches[year]))
            said.append(f"{year} takes the agreed catch of {choices.catches[year]:,.10g}.")
        else:
            agreed.append(Agreed(f=last_f))
            said.append(f"{year} is fished at the Fbar of {has_catch}, {last_f:.3g}.")
    return agreed, said
