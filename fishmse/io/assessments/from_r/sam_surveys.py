"""The observations in a SAM or CCAM fit: which are catches, and which are surveys."""

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import SourceIndex
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.from_r.parts import Grid, Remarks, listed
from fishmse.io.formats.r.objects import RObject

_CATCH_AT_AGE, _SURVEY_AT_AGE, _TOTAL, _SUMMED_CATCH = 0, 2, 3, 7  # types of fleet
_OF_CATCH, _OF_FISHING = (3, 4), (1, 10)  # what a total measures, if not the stock


class Observations:
    """One row each, with its year, fleet (from 1) and age, and the log of its value."""

    def __init__(
        self, fit: RObject, grid: Grid, types: Array, names: list[str], is_ccam: bool
    ) -> None:
        self.data, self.grid, self.types, self.names = fit.field("data"), grid, types, names
        rows, logs = np.zeros((0, 3)), np.zeros(0)
        if self.data.has("aux"):
            rows = self.data.field("aux").numbers(None, None)
            # CCAM has a second column, for the upper bounds of catches.
            logs = self.data.field("logobs").vector()[: len(rows)]
            if rows.shape[1] < 3 or len(logs) != len(rows):
                raise self.data.field("aux").refusal("needs a year, fleet and age for each logobs")
        known = np.isfinite(logs) & (np.abs(rows[:, :3]) < 1e6).all(axis=1)
        self.year, self.fleet, self.age = rows[known, :3].astype(int).T
        self.values = np.exp(logs[known])
        treat = fit.field("conf", "keyBiomassTreat")
        measures = np.full(len(types), -1) if treat.is_empty else treat.vector(len(types))
        self.is_catch = np.isin(types, (_CATCH_AT_AGE, 6 if is_ccam else _SUMMED_CATCH))
        self.is_catch |= (types == _TOTAL) & np.isin(measures, _OF_CATCH)
        self.is_survey = (types == _SURVEY_AT_AGE) | (
            (types == _TOTAL) & ~np.isin(measures, _OF_CATCH + _OF_FISHING)
        )

    def has_catch_in(self, year: int) -> bool:
        years = self.year[np.isin(self.fleet - 1, np.flatnonzero(self.is_catch))]
        if not years.size:  # the catch weights then tell
            return len(self.data.field("catchMeanWeight").numbers()) > year - self.grid.span[0]
        return year in years

    def indices(self, remarks: Remarks) -> dict[str, SourceIndex]:
        if unused := [self.names[i] for i in np.flatnonzero(~self.is_catch & ~self.is_survey)]:
            remarks.notes.append(
                f"Data that are not catches or surveys are not used: {listed(unused)}."
            )
        fitted = np.isin(self.year, self.grid.years)
        found = {}
        for i in np.flatnonzero(self.is_survey).tolist():
            if (rows := fitted & (self.fleet == i + 1)).any():
                found[self.names[i]] = SourceIndex(self._table(i, rows), self._timing(i))
        return found

    def _table(self, fleet: int, rows: Array) -> xr.DataArray:
        year, age = self.year[rows], self.age[rows]
        years, ages = np.arange(year.min(), year.max() + 1), np.unique(age)
        check_size(year=len(years), age=len(ages), fleet=len(self.types))
        values = np.full((len(years), len(ages)), np.nan)
        values[year - years[0], np.searchsorted(ages, age)] = self.values[rows]
        table = xr.DataArray(values, {"year": years, "age": ages})
        return table.isel(age=0, drop=True) if self.types[fleet] == _TOTAL else table

    def _timing(self, fleet: int) -> float:
        names = ("sampleTimes", "sampleTimesStart", "sampleTimesEnd")
        times = [
            self.data.field(n).vector(len(self.types))[fleet] for n in names if self.data.has(n)
        ]
        return float(np.nan_to_num(np.mean(times or [0])).clip(0, 1))
