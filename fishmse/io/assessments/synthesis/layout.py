"""A model's years, seasons, areas, morphs and fleets, and its tables laid out along them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.synthesis.report import Report, Table, number

_COLUMNS = {"year": "yr", "season": "seas"}
FISH = ("year", "season", "area", "morph")
BIOLOGY = ("year", "season", "morph")
FISHING = ("year", "season", "morph", "fleet")
MAX_GROUPS = 1_000  # morphs, or fleets


class Fleet(NamedTuple):
    name: str
    area: float = 1
    is_bycatch: bool = False
    survey_unit: float = 1  # 0 is numbers and 1 biomass; others are not of abundance


class Layout:
    """A morph is a group of fish of one sex, growth pattern, time of settlement and platoon."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.series = report.required("TIME_SERIES").where(era="TIME")
        self.fish = report.required("NUMBERS_AT_AGE").where(**{"beg/mid": "B"})
        years = np.unique(self.series.labels("yr"))
        if not years.size or not self.fish.where(era="TIME"):
            raise InputError("has no estimates: its tables have no fitted year")
        if not np.array_equal(years, np.unique(self.fish.where(era="TIME").labels("yr"))):
            raise InputError("is damaged: TIME_SERIES and NUMBERS_AT_AGE differ in their years")
        self.first, self.last = int(years[0]), int(years[-1])
        self.benchmark_year = self.first - 3  # the date of the rows that reference points use
        fishing = (re.fullmatch(r"dead\(b\):_(\d{1,4})", column) for column in self.series.keys)
        self.coords: dict[str, Array] = {
            "year": years,
            "season": np.unique(self.series.labels("seas")),
            "area": np.unique(self.series.labels("area")),
            "morph": np.unique(self.fish.labels("morph")),
            "fleet": np.unique([int(found[1]) for found in fishing if found]),
            "age": np.arange(self.fish.values.shape[1]),
        }
        sizes = {name: len(labels) for name, labels in self.coords.items()}
        if not sizes["fleet"] or sizes["age"] < 3:
            raise InputError("is damaged: TIME_SERIES has no fleet, or NUMBERS_AT_AGE no ages")
        if max(sizes["morph"], sizes["fleet"]) > MAX_GROUPS:
            raise InputError(f"has more morphs or fleets than the limit of {MAX_GROUPS:,}")
        check_size(**sizes)
        for name, start in [("year", self.first), ("season", 1)]:
            if not np.array_equal(self.coords[name], start + np.arange(sizes[name])):
                raise InputError(f"is damaged: TIME_SERIES skips a {name}")
        self.sex = self.of_morphs("sex")
        if set(self.sex.values) not in ({1}, {1, 2}):
            raise InputError("NUMBERS_AT_AGE: the sexes must be 1, or 1 and 2")
        self.pope = "pope" in report.opening("TIME_SERIES").partition("\n")[0].lower()

    def along(self, dimension: str, values: Sequence[float] | Array | None = None) -> xr.DataArray:
        labels = self.coords[dimension]
        return xr.DataArray(labels if values is None else values, {dimension: labels})

    def of_morphs(self, column: str) -> xr.DataArray:
        _, rows = np.unique(self.fish.labels("morph"), return_index=True)
        return self.along("morph", self.fish.labels(column)[rows])

    def grid(
        self, table: Table, by: Sequence[str], years: Sequence[int] | Array | None = None
    ) -> xr.DataArray:
        """A table at age as an array, by default over the fitted years. NaN where it has no row."""
        coords = {name: self.coords[name] for name in (*by, "age")}
        if years is not None:
            coords["year"] = np.asarray(years)
        if table.values.shape[1] != len(coords["age"]):
            raise InputError(f"{table.name}: its ages are not those of NUMBERS_AT_AGE")
        places = np.array(
            [pd.Index(coords[n]).get_indexer(table.labels(_COLUMNS.get(n, n))) for n in by]
        )
        wanted = (places >= 0).all(axis=0)
        values = np.full([len(labels) for labels in coords.values()], np.nan)
        values[tuple(places[:, wanted])] = table.values[wanted]
        return xr.DataArray(values, coords, name=table.name)

    def whole(self, table: Table, by: Sequence[str]) -> xr.DataArray:
        return complete(self.grid(table, by), table.name)

    def factor(self, name: str, years: Sequence[int] | Array | None = None) -> xr.DataArray:
        """One of the quantities of AGE_SELEX."""
        table = self.report.required("AGE_SELEX").where(factor=name)
        if years is None and name in _FORECAST_ONLY:
            return self.grid(table, FISHING[1:])
        return self.grid(table, BIOLOGY if name == "Fecund" else FISHING, years)

    def by_fleet(self, column: str) -> xr.DataArray:
        """One of the fleets' columns of TIME_SERIES, summed over areas."""
        columns = [f"{column}:_{fleet}" for fleet in self.coords["fleet"]]
        rows = pd.MultiIndex.from_arrays(
            [self.series.labels("yr"), self.series.labels("seas")], names=["year", "season"]
        )
        table = pd.DataFrame(np.transpose([self.series.numbers(c) for c in columns]), rows)
        table = table.set_axis(pd.Index(self.coords["fleet"], name="fleet"), axis=1)
        return xr.DataArray.from_series(table.groupby(["year", "season"]).sum().stack())

    @cached_property
    def durations(self) -> xr.DataArray:
        """Of the seasons, in years."""
        given = self.report.setting("DEFINITIONS", r"^Season_Durations:?(.*)") or "1"
        values = np.array([number(word) for word in given.split()])
        if len(values) != len(self.coords["season"]) or not ((values > 0) & (values <= 1)).all():
            raise InputError("DEFINITIONS: Season_Durations must give the length of each season")
        return self.along("season", values)

    @cached_property
    def fleets(self) -> dict[int, Fleet]:
        """By number, with surveys. DEFINITIONS has had three ways to list them."""
        text = self.report.opening("DEFINITIONS", 200_000).partition("\nLIKELIHOOD")[0]
        lines = [line.split() for line in text.split("\n")]
        lists = {re.split("[:(]", row[0].lower())[0]: row[1:] for row in lines if row}
        found = {}
        if "fleet_area" in lists:
            rows = zip(
                *(lists.get(k, []) for k in ("fleet_names", "fleet_area", "survey_units")),
                strict=False,
            )
            for i, (name, area, unit) in enumerate(rows, 1):
                found[i] = Fleet(name, number(area), False, number(unit))
        for row in (line.split() for line in text.partition("fleet_type")[2].split("\n")[1:]):
            if len(row) == 10 and (label := re.fullmatch(r"Fleet:_(\d{1,4})_", row[8])):
                row = [label[1], *row[:7], row[9]]
            if len(row) < 9 or not re.fullmatch("[0-9]{1,4}", row[0]):
                break
            found[int(row[0])] = Fleet(row[8], number(row[3]), row[1] == "2", number(row[6]))
        return {int(i): Fleet(f"fleet {i}") for i in self.coords["fleet"]} | found

    @cached_property
    def in_area(self) -> xr.DataArray:
        """By fleet and area: whether it fishes there."""
        areas = self.along("fleet", [self.fleets[i].area for i in self.coords["fleet"]])
        if not areas.isin(self.coords["area"]).all():
            raise InputError("DEFINITIONS: a fleet fishes in an area that the model lacks")
        return areas == self.along("area")


_FORECAST_ONLY = ("sel*wt", "sel*ret*wt", "sel_nums", "sel*ret_nums", "dead_nums", "dead*wt")


def complete(values: xr.DataArray, table: str) -> xr.DataArray:
    """Refuses a value that is missing, infinite or negative."""
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        first = np.unravel_index(bad.values.argmax(), bad.shape)
        place = ", ".join(
            f"{n} {values[n].values[i]}" for n, i in zip(values.dims, first, strict=True)
        )
        raise InputError(
            f"{table}: has no usable value for {place}. The file is damaged, or the run failed"
        )
    return values


def carried_forward(values: xr.DataArray) -> xr.DataArray:
    """For tables that leave a year out, or print zeros, when it is like the one before."""
    values = values.transpose("year", ...)
    rows = values.where((values > 0).any("age")).values.reshape(len(values), -1)
    return values.copy(data=pd.DataFrame(rows).ffill().to_numpy().reshape(values.shape))
