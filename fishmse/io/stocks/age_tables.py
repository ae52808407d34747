"""Schedules at age from tables and Lowestoft files, each value with the place it came from."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, unknown, within
from fishmse.io.formats.tables import ONLY_DATA, Grid, plain, read_sheets, repeated
from fishmse.io.stocks import lowestoft
from fishmse.io.stocks.series import has_series, is_series
from fishmse.io.stocks.units import split_unit

# The usual names of columns, sheets and files, in `plain` form.
NAMES = {
    "weight": "weight|weights|wt|w|stockweights?|stockwt|sw|west|waa|weightatage|meanweight",
    "catch_weight": "catchweights?|catchwt|cw|weca|catchmeanweight",
    "maturity": "maturity|mat|mo|matprop|propmat|propmature|proportionmature|maturityogive|mature",
    "natural_mortality": "m|naturalmortality|natmor|natmort|nm",
    "selectivity": "selectivity|sel|selection|s|vulnerability|pr|partialrecruitment",
    "f": "f|fishingmortality|harvest|fatage|faa",
    "numbers": r"(n|numbers?|numbersatage|stockn|stocknumbers?|abundance|naa)(\d{4})?",
    "f_before_spawning": "fbeforespawning|pf|fprop|propf|harvestspwn",
    "m_before_spawning": "mbeforespawning|pm|mprop|propm|mspwn",
}


class Schedule(NamedTuple):
    """One quantity as read. `cells` has columns year (NaN if none), age, value and place."""

    cells: pd.DataFrame
    source: str
    plus_group: bool
    header: str  # the name of its column or sheet, which may state a unit


def quantity_named(name: str) -> str | None:
    bare = plain(split_unit(name)[0])
    return next((key for key, known in NAMES.items() if re.fullmatch(known, bare)), None)


def read_schedules(
    source: Path | Mapping[str, Path], decimal: str | None
) -> tuple[dict[str, Schedule], list[str]]:
    """From one file, a folder of files with the usual names, or a file for each quantity.

    Also returns the names of the columns, sheets and files that were not used.
    """
    files: list[tuple[Path, str | None]]
    ignored: list[str] = []
    if isinstance(source, Mapping):
        for name in source:
            if name not in NAMES:
                raise InputError(unknown("schedule", name, NAMES))
        files = [(path, name) for name, path in source.items()]
    elif source.is_dir():
        listed = [(path, quantity_named(path.stem)) for path in sorted(source.iterdir())]
        files = [(path, name) for path, name in listed if name]
        ignored = [path.name for path, name in listed if not (name or is_series(path))]
    else:
        files = [(source, None)]
    schedules: dict[str, Schedule] = {}
    for path, given in files:
        for name, schedule in _in_file(path, given, decimal, ignored):
            if name in schedules:
                raise InputError(
                    f"{schedule.source}: {name} is also given by {schedules[name].source}"
                )
            schedules[name] = schedule
    return schedules, ignored


def _in_file(
    path: Path, given: str | None, decimal: str | None, ignored: list[str]
) -> Iterator[tuple[str, Schedule]]:
    if path.suffix.lower() == ".dat" or lowestoft.is_lowestoft(path):
        if given is None:
            raise InputError(
                f"{path}: a Lowestoft file holds one schedule; give its folder instead"
            )
        table, lines = lowestoft.read_lowestoft(path)
        cells = [
            (year, age, table.at[year, age], f"line {line}")
            for year, line in zip(table.index, lines, strict=True)
            for age in table.columns
        ]
        yield given, Schedule(_cells(cells), str(path), plus_group=False, header=path.stem)
        return
    sheets = read_sheets(path, decimal)
    for sheet, grid in sheets.items():
        source = f"{path}, sheet {sheet}" if len(sheets) > 1 else str(path)
        name = quantity_named(sheet) if len(sheets) > 1 else given or quantity_named(sheet)
        with within(source):
            table = grid.without_footnotes()
            found = _by_row(table, source, ignored)
            if name and not found:
                found = {name: _year_by_age(table, source, sheet)}
            if not found and len(sheets) == 1:
                raise InputError("has no column named age beside one such as weight or maturity")
        if not (found or has_series(grid)):
            ignored.append(f"sheet {sheet}")
        yield from ((key, each) for key, each in found.items() if given in (None, key))


def _by_row(grid: Grid, source: str, ignored: list[str]) -> dict[str, Schedule]:
    """A row an age, or a year and age, with a column for each quantity."""
    for row, header in enumerate(grid.text[:100]):
        names = [plain(name) for name in header]
        quantities = [quantity_named(name) for name in header]
        if {"age", "ages"} & set(names) and any(quantities):
            body = grid[row + 1 :, :]
            break
    else:
        return {}
    if twice := repeated([name for name in quantities if name]):
        raise InputError(f"row {grid.row_numbers[row]}: two columns could be {twice}")
    age_column = names.index("age" if "age" in names else "ages")
    ages, plus_group = _ages(body[:, [age_column]])
    years = _years(body[:, [names.index("year")]]) if "year" in names else [np.nan] * len(ages)
    ignored += [
        f"column {name}"
        for name, known in zip(header, quantities, strict=True)
        if name and not known and plain(name) not in ("age", "ages", "year")
    ]
    schedules = {}
    for column, quantity in enumerate(quantities):
        if quantity:
            values = body[:, [column]].numbers()[:, 0]
            places = [body.place(i, column) for i in range(len(ages))]
            cells = _cells(list(zip(years, ages, values, places, strict=True)))
            schedules[quantity] = Schedule(cells, source, plus_group, header[column])
    return schedules


def _year_by_age(grid: Grid, source: str, sheet: str) -> Schedule:
    """Years down the first column and ages across the top, or the other way about."""
    wide = np.flatnonzero(grid.filled.sum(axis=1) >= max(2, grid.filled.shape[1] - 1))
    if not wide.size or wide[0] == len(grid.text) - 1:
        raise InputError("should be a table of years and ages")
    top, side, body = grid[wide[:1], 1:], grid[wide[0] + 1 :, :1], grid[wide[0] + 1 :, 1:]
    years_down = not (side.values < 1000).all() and not side.is_text[-1, 0]
    ages, plus_group = _ages(top if years_down else side)
    years, values = _years(side if years_down else top), body.numbers()
    cells = [
        (
            years[i if years_down else j],
            ages[j if years_down else i],
            values[i, j],
            body.place(i, j),
        )
        for i, j in np.ndindex(values.shape)
    ]
    return Schedule(_cells(cells), source, plus_group, sheet)


def _ages(cells: Grid) -> tuple[list[int], bool]:
    """Such as 3, 3.0, age 3, X3 or 10+."""
    pattern = re.compile(r"(?:age|a|x)?[ _.]?(\+)?(\d{1,3})(?:[.,]0*)? ?(\+|plus)?", re.IGNORECASE)
    found = [pattern.fullmatch(text) for text in cells.text.ravel()]
    cells.refuse(
        np.reshape([not match for match in found], cells.text.shape), f"is not an age. {ONLY_DATA}"
    )
    ages = [int(match[2]) for match in found if match]
    plus = np.reshape([bool(match and (match[1] or match[3])) for match in found], cells.text.shape)
    cells.refuse(
        plus & (np.reshape(ages, plus.shape) < max(ages)), "is a plus group, but not the last age"
    )
    return ages, bool(plus.any())


def _years(cells: Grid) -> list[float]:
    cells.refuse(~(cells.values % 1 == 0), f"is not a year. {ONLY_DATA}")
    return list(cells.values.ravel())


def _cells(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    cells = pd.DataFrame(rows, columns=["year", "age", "value", "place"])
    if (twice := cells[cells.duplicated(["year", "age"])]).size:
        raise InputError(f"{twice['place'].iloc[0]}: age {twice['age'].iloc[0]} is listed twice")
    return cells
