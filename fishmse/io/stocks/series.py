"""An assessment's series of SSB and recruitment, with any catch and Fbar."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath
from fishmse.io.formats.tables import Grid, plain, read_sheets
from fishmse.io.stocks import rows
from fishmse.io.stocks.labels import KEYS, SERIES, Label, label_of, title_of
from fishmse.io.stocks.ledger import UNUSED, Ledger, listed, span
from fishmse.io.stocks.rows import Table

NEEDED = ("ssb", "recruits")

# Columns that describe another, as in the ICES database of stock assessments.
_RECRUITS_AGE = re.compile(
    r"(recruitment|recruits?|rec|r)age|age(at|of)?(recruitment|recruits?|rec)"
)
_ABOUT = {"ssb": "ssb|stocksize", "recruits": "rec", "catch": "catch", "landings": "landings"}


def read_series(path: FilePath, ledger: Ledger | None = None) -> pd.DataFrame:
    """Columns year, ssb, recruits, and any of catch, landings and fbar. −1 is a missing value.

    `attrs` has each column's Label, their `headers`, and the names of any `other_sheets`.
    """
    ledger = ledger or Ledger()
    sheets = read_sheets(path, ledger.choices.decimal)
    found = [
        name
        for name, grid in sheets.items()
        if has_series(grid, ledger) and (len(sheets) == 1 or ledger.told(name) != UNUSED)
    ]
    if len(found) > 1:
        raise InputError(
            f"{path}: has a series in each of the sheets {listed(found)}. Set all but one aside, "
            "as "
            f'with read_as: {{"{found[-1]}": unused}}'
        )
    if not found:
        raise InputError(f"{path}: {_lacking(next(iter(sheets.values())), ledger)}")
    grid, sheet = sheets[found[0]], found[0] if len(sheets) > 1 else None
    with within(f"{path}, sheet {sheet}" if sheet else path):
        row = next(i for i, header in enumerate(grid.text) if _heads_series(header, ledger))
        series = _series_in(rows.table_at(grid, row, Path(path), sheet), ledger)
    series.attrs["other_sheets"] = [name for name in sheets if name not in found]
    return series


def is_series(path: FilePath, ledger: Ledger | None = None) -> bool:
    """Whether a file has a series' header, whatever is wrong below it."""
    ledger = ledger or Ledger()
    try:
        sheets = read_sheets(path, ledger.choices.decimal)
    except InputError:
        return False
    return any(has_series(grid, ledger) for grid in sheets.values())


def has_series(grid: Grid, ledger: Ledger) -> bool:
    return any(_heads_series(header, ledger) for header in grid.text[: rows.HEADER_ROWS])


def _heads_series(header: Array, ledger: Ledger) -> bool:
    return {ledger.named(text, SERIES) for text in header} >= set(NEEDED)


def _lacking(grid: Grid, ledger: Ledger) -> str:
    header = grid.text[grid.is_text[: rows.HEADER_ROWS].sum(axis=1).argmax()]
    name = next(x for x in NEEDED if x not in [ledger.named(text, SERIES) for text in header])
    return (
        f"needs one table with the columns year, SSB and recruitment, and has none for {name} "
        "among "
        f"{listed(list(filter(None, header)))}. Say which it is with read_as: "
        f'{{"its name": {name}}}'
    )


def _series_in(table: Table, ledger: Ledger) -> pd.DataFrame:
    columns = _columns(table, ledger)
    year = columns.pop("year")
    others = [i for i in range(len(table.header)) if i not in (year, *columns.values())]
    table = table.rows(table.body[:, [year, *(columns[x] for x in NEEDED)]].filled.any(axis=1))
    if not len(table.body.text):
        raise InputError(f"row {table.header_row}: is a header with no rows under it")
    table = rows.history_rows(table, others, ledger, year)
    years = rows.years_in(table.column(year))
    rows.refuse_repeats(table, pd.DataFrame({"year": years}), others, year)
    late = years > ledger.last_year
    if late.all():
        raise InputError(f"last_year: the series begins after {ledger.last_year}")
    if late.any():
        ledger.notes.append(f"Left out of {table.keys[0]}: {span(years[late].min(), years.max())}.")
    table, years = table.rows(~late), years[~late]

    series, labels = {"year": years}, {}
    for name, column in columns.items():
        try:
            label, about = _label(table, name, column, others, ledger)
            values = table.column(column).numbers()[:, 0]
        except InputError:
            if name in NEEDED:
                raise
            others.append(column)
        else:
            series[name], labels[name] = np.where(values == -1, np.nan, values), label
            others = [i for i in others if i not in about]
    frame = pd.DataFrame(series)
    _check(frame, table.body[:, [columns[name] for name in NEEDED]], table.keys[0], ledger)
    ledger.unused += rows.not_used(table, sorted(others), ledger)
    frame = frame.sort_values("year", ignore_index=True)
    frame.attrs.update(labels, headers={name: table.header[i] for name, i in columns.items()})
    return frame


def _columns(table: Table, ledger: Ledger) -> dict[str, int]:
    names = {"year": KEYS["year"]} | SERIES
    found = [ledger.named(text, names) for text in table.header]
    columns = {}
    for name in names:
        matches = [i for i, each in enumerate(found) if each == name and table.distinct(i)]
        told = [i for i in matches if ledger.told(table.header[i])]
        if len(told or matches) == 1 or (matches and name not in ("year", *NEEDED)):
            columns[name] = (told or matches)[0]
        elif name in NEEDED and not matches:
            raise InputError(f"row {table.header_row}: the column of {name} is empty")
        elif matches:
            raise InputError(
                f"row {table.header_row}: two columns could be {name}. Choose, as with "
                f'read_as: {{"{table.header[matches[0]]}": {name}}}'
            )
    unnamed = [i for i, x in enumerate(table.header) if re.fullmatch(rows.ROW_NAMES, plain(x))]
    row_names = [i for i in unnamed if rows.looks_like_years(table.column(i))]
    if "year" in columns:
        ledger.label(table.header[columns["year"]], "year")
    elif len(row_names) == 1:
        columns["year"] = row_names[0]
        ledger.notes.append(f"The years of {table.keys[0]} are its row names.")
    else:
        raise InputError(
            f"row {table.header_row}: has no column of years. Head it year; a year's recruits are "
            "those that enter in it, not those spawned in it"
        )
    return columns


def _label(
    table: Table, name: str, column: int, others: list[int], ledger: Ledger
) -> tuple[Label, list[int]]:
    """What the header, the titles and any describing columns say; and which columns those are."""
    header = table.header[column]
    if name == "fbar" or ledger.told(header):
        return Label(), []
    label = ledger.label(header, name)
    about: list[int] = []
    statements = label.statements + table.statements(name, ledger)
    for other in (i for i in others if not ledger.told(table.name(i))):
        text, values = plain(table.header[other]), table.distinct(other)
        is_age = _RECRUITS_AGE.fullmatch(text) or (text == "age" and len(values) == 1)
        if name == "recruits" and values and is_age:
            age = re.fullmatch(r"\D*(\d{1,3})(?:[.,]0*)?\D*", values[0])
            if not age or len(values) > 1 or label.age not in (None, int(age[1])):
                raise InputError(
                    f"column {table.name(other)}: recruits must all be of one age, but are given "
                    f"as {listed(values + [header] * (label.age is not None))}"
                )
            label, about = label._replace(age=int(age[1])), [*about, other]
        elif re.search("unit|description", text) and re.search(_ABOUT[name], text):
            said = [label_of(f"{name} ({value})", name, header) for value in values]
            statements += tuple(each for one in said for each in one.statements)
            about.append(other)
        elif text in ("unit", "units"):
            statements += tuple(x for value in values for x in title_of(f"({value})", name, header))
        elif text in ("sex", "gender") and re.fullmatch("f|females?", "".join(values).lower()):
            label_of(f"{header} (female)", name, header)
    return label._replace(statements=statements), about


def _check(series: pd.DataFrame, cells: Grid, name: str, ledger: Ledger) -> None:
    last = series["year"].idxmax()
    if series.loc[last, "recruits"] == 0:
        series.loc[last, "recruits"] = np.nan
        ledger.notes.append(f"The last recruitment of {name} is zero, and is taken as missing.")
    values = series[list(NEEDED)].to_numpy()
    cells.refuse(values <= 0, "should be above zero")
    known, years = ~np.isnan(values), series["year"].to_numpy()
    for column in np.flatnonzero(~known.any(axis=0)):
        raise InputError(f"has no value of {NEEDED[column]}")
    # One may begin long before the other; but one that ends early has probably lost its place.
    lengths, ends = known.sum(axis=0), [years[each].max() for each in known.T]
    if abs(lengths[0] - lengths[1]) > 3 and abs(ends[0] - ends[1]) > 3:
        cells.refuse(
            ~known & (years > min(ends))[:, None],
            f"leaves series of unequal length: SSB ends in {ends[0]}, and recruitment in "
            f"{ends[1]}. If their years are right, write last_year: {min(ends)}",
        )
    if abs(lengths[0] - lengths[1]) > 3:
        ledger.notes.append(
            f"{name} has {lengths[0]} years of SSB and {lengths[1]} of recruitment; only the year "
            "classes with both are fitted."
        )
