"""Real data by year, from a file or a DataFrame."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.assessment.lbspr.length_data import MAX_BINS, LengthData
from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters
from fishmse.io.formats.tables import Grid, plain, read_grid
from fishmse.io.lengths.length_files import read_lengths
from fishmse.io.stocks import rows
from fishmse.io.stocks.labels import KEYS, named
from fishmse.io.stocks.ledger import MOST_YEARS, listed
from fishmse.io.stocks.units import split_unit, units_in

NAMES = {
    "year": KEYS["year"],
    "catch": "(total)?(catch|catches)",
    "advice": "advice|advisedcatch|catchadvice",
    "index": "index|(biomass|survey|abundance|stock)index",
    "mean_length": "meanlength|lmean",
    "recruits": "recruits|recruitment",
    "discards": "discards",
    "advice_discards": "advicediscards|adviseddiscards",
}
IN_WEIGHT = ("catch", "advice", "discards", "advice_discards")
_CATCH_CATEGORY = re.compile(r"(?i)land|discard|\bbms\b")
_LENGTH_OPTIONS = ("layout", "bins", "sheet", "decimal", "columns", "select", "plus_group")


class TableFile(Parameters):
    file: Path
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = Field(default={}, title="What a column holds, by its header")


class Yearly(NamedTuple):
    table: pd.DataFrame  # a row for every year from the first to the last; NaN in a gap
    unit: str  # of catch and advice, if the headers state it
    notes: list[str]


def yearly(source: Any, folder: Path, indices: Sequence[str]) -> Yearly:
    """`indices` are the procedure's names for its indices."""
    if isinstance(source, pd.DataFrame):
        return _yearly(_table_of_frame(source), {}, indices, [])
    given = _table_file(source)
    grid = read_grid(path := folder / given.file, given.sheet, given.decimal)
    with within(path):
        said = [f"Read {path.name} as {grid.how}."]
        return _yearly(_under_header(grid, path, given.columns), given.columns, indices, said)


def _table_file(source: Any) -> TableFile:
    return TableFile(**(source if isinstance(source, Mapping) else {"file": source}))


def _under_header(grid: Grid, path: Path, told: Mapping[str, str]) -> rows.Table:
    for row, header in enumerate(grid.text[: rows.HEADER_ROWS]):
        is_year = any(_meaning(text, told, ()) == "year" for text in header)
        if is_year and grid.filled[row].sum() > 1:
            return rows.table_at(grid, row, path, None)
    raise InputError("needs a header row with a column named year, and others beside it")


def _table_of_frame(frame: pd.DataFrame) -> rows.Table:
    frame = frame.reset_index() if named(str(frame.index.name), KEYS) == "year" else frame
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    text = np.where(frame.notna(), frame.to_numpy(object).astype(str), "").astype(object)
    is_text = frame.notna().to_numpy() & ~np.isfinite(values)
    places = np.arange(len(frame)) + 1, np.arange(frame.shape[1])
    if not len(frame):
        raise InputError("has no rows")
    body = Grid(text, np.where(is_text, np.nan, values), is_text, *places, how="a DataFrame")
    return rows.Table("data", ("data",), list(map(str, frame.columns)), 0, body, [])


def _meaning(header: str, told: Mapping[str, str], indices: Sequence[str]) -> str | None:
    for key, meaning in told.items():
        if key.casefold().split() == header.casefold().split():
            return meaning
    exact = [name for name in indices if name == header]
    near = [
        name for name in indices if plain(name) and named(header, {name: re.escape(plain(name))})
    ]
    return next(iter(exact + near), None) or named(header, NAMES)


def _yearly(
    table: rows.Table, told: Mapping[str, str], indices: Sequence[str], notes: list[str]
) -> Yearly:
    for header, meaning in told.items():
        if meaning not in (known := [*NAMES, *indices, "unused"]):
            raise InputError(f"columns: {unknown('quantity', meaning, known)}")
        if header.casefold().split() not in [x.casefold().split() for x in table.header]:
            raise InputError(f"columns: {unknown('column', header, table.header)}")
    columns: dict[str, int] = {}
    for i, header in enumerate(table.header):
        found = _meaning(header, told, indices)
        if found in columns:
            raise InputError(
                f"both {table.header[columns[found]]!r} and {header!r} could be the {found}. Set "
                f'one aside with columns: {{"{header}": unused}}'
            )
        if found and found != "unused":
            columns[found] = i
    if "year" not in columns or len(columns) < 2:
        raise InputError(
            "needs the column year, and any of catch, advice and index; it has "
            f'{listed(table.header)}. Say what a column is with columns: {{"its name": index}}'
        )
    others = [i for i in range(len(table.header)) if i not in columns.values()]
    for i in others:
        if rows.APART.fullmatch(plain(table.header[i])) and len(table.distinct(i)) > 1:
            raise InputError(
                f"its rows differ in {table.name(i)} ({listed(table.distinct(i))}); keep one"
            )
    table = table.rows(table.body[:, list(columns.values())].filled.any(axis=1))
    years = _years(table, columns.pop("year"))
    cells = table.body[:, list(columns.values())]
    for row in np.flatnonzero((cells.is_text | (cells.values < 0)).any(axis=1))[:1]:
        with within(f"year {years[row]}"):
            one = cells[[row], :]
            one.refuse(one.numbers() < 0, "is negative; leave a missing value blank")
    frame = pd.DataFrame(cells.values, index=years, columns=list(columns))
    frame = frame.reindex(pd.RangeIndex(years.min(), years.max() + 1, name="year"))
    if others:
        notes.append(f"Not used: {listed([f'column {table.name(i)}' for i in others], 30)}.")
    return Yearly(
        frame, _unit([table.header[columns[x]] for x in IN_WEIGHT if x in columns]), notes
    )


def _years(table: rows.Table, column: int) -> Array:
    if not len(table.body.text):
        raise InputError("has no rows of data")
    years = rows.years_in(table.column(column))
    twice = pd.Series(years).duplicated().to_numpy()
    table.column(column).refuse(twice[:, None], "is a year that is listed twice")
    return years


def _unit(headers: list[str]) -> str:
    """Nothing is converted, so the headers must not disagree."""
    stated = {x: split_unit(x)[1] or "".join(units_in(x)[0][:1]) for x in headers}
    if len(units := set(stated.values()) - {""}) > 1:
        raise InputError(f"{listed([x for x in stated if stated[x]])} are in different units")
    return "".join(units)


def as_series(name: str, column: pd.Series, **more: Any) -> Series:
    values = floats(column.to_numpy(float)[:, None])
    return Series(name, int(column.index[0]), values, ~np.isnan(values[:, 0]), real=True, **more)


def length_data(source: Any, folder: Path) -> LengthData:
    """From a file, perhaps with the options of read_lengths. Landings and discards are added."""
    if isinstance(source, LengthData):
        return source
    options = dict(source) if isinstance(source, Mapping) else {"file": source}
    for key in options.keys() - {"file", *_LENGTH_OPTIONS}:
        raise InputError(unknown("option", key, ("file", *_LENGTH_OPTIONS)))
    path = folder / TableFile(file=options.pop("file", None)).file
    if not options.keys() & {"columns", "select"}:
        grid = read_grid(path, options.get("sheet"), options.get("decimal"))
        for text, is_text in zip(grid.text.T, grid.is_text.T, strict=True):
            words = list(dict.fromkeys(text[is_text]))
            if is_text.sum() > 10 and all(map(_CATCH_CATEGORY.search, words[1:])) and words[1:]:
                options["columns"] = {words[0]: "ignore"}
    return read_lengths(path, **options)


def length_samples(data: LengthData, width: float | None, edges: Array | None) -> Series:
    """Years × classes. Classes keep their labels; single fish go into classes of `width`, named by
    their mid-points. With `edges`, all go into those."""
    if not all(re.fullmatch(r"\d{1,4}", name) for name in data.names):
        raise InputError(f"needs one sample a year, named by it; there are {listed([*data.names])}")
    years = np.array([int(name) for name in data.names])
    if np.ptp(years) >= MOST_YEARS or len(set(years)) < len(years):
        raise InputError(f"needs one sample a year, over at most {MOST_YEARS:,} years")
    lengths = list(data.lengths)
    if edges is not None:
        step = edges[1] - edges[0]
        shift = step / 100 * (data.lower_bounds - data.upper_bounds)
        classes = (edges[:-1] + edges[1:]) / 2
        lengths = [classes[np.searchsorted(edges[1:-1], x + shift, "right")] for x in lengths]
    else:
        if width and not data.binned:
            lengths = [(np.floor(x / width + 1e-9) + 0.5) * width for x in lengths]
        classes = np.unique(np.concatenate(lengths))
    if len(classes) > MAX_BINS:
        raise InputError(f"has over {MAX_BINS} different lengths; group them into classes")
    counts = np.zeros((np.ptp(years) + 1, len(classes), 1))
    for year, each, numbers in zip(years, lengths, data.counts, strict=True):
        np.add.at(counts[year - years.min(), :, 0], np.searchsorted(classes, each), numbers)
    known = counts.sum(axis=(1, 2)) > 0
    return Series("length sample", int(years.min()), counts, known, real=True, classes=classes)


def fish_aged(source: Any, folder: Path, ages: Array) -> pd.DataFrame:
    """Years × ages, from a table with a column of years and one for each age."""
    if isinstance(source, pd.DataFrame):
        table, place = _table_of_frame(source), "the table"
    else:
        given = _table_file(source)
        grid = read_grid(path := folder / given.file, given.sheet, given.decimal)
        with within(place := str(path)):
            table = _under_header(grid, path, {})
    with within(place):
        headed = [re.sub(r"(?i)^(age|a|x)?[\s_.]*|(\.0)?\+?$", "", x) for x in table.header]
        if _meaning(table.header[0], {}, ()) != "year" or headed[1:] != [f"{x:g}" for x in ages]:
            raise InputError(f"needs the columns year, and then ages {ages[0]:g} to {ages[-1]:g}")
        cells = table.body[:, 1:]
        cells.refuse(cells.numbers() < 0, "is negative")
        return pd.DataFrame(np.nan_to_num(cells.values), index=_years(table, 0))
