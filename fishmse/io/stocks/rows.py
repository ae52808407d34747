"""A table under its header, and what its other columns say of its rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.tables import ONLY_DATA, Grid, plain
from fishmse.io.stocks.labels import KEYS, Statement, named, title_of
from fishmse.io.stocks.ledger import MOST_YEARS, UNUSED, Cell, Ledger, listed, span

HEADER_ROWS = 100  # how far down a header is sought
ROW_NAMES = r"|x|1|unnamed0|rownames?"  # in `plain` form, as R and pandas head them

# Columns whose values part things that must not be taken for one.
APART = re.compile(
    r"(fish)?stock(name|code|keylabel)?|species|sex|gender|area|region|fleet|scenario|run|era|unit"
    r"|iter(ation)?|seas(on)?|step|quarter|morph|platoon|biopattern|assessmentyear|assmt"
)
_FORECAST = re.compile(r"^(fore|fcst|proj|stf|pred(icted)?)$|forecast|project(ed|ion)|prediction")
_NOT_A_YEAR = re.compile(r"virg(in)?|init|bench|(arith|geo)?(mean|average|avg)\d*|total|sum")
_YES = re.compile(r"true|t|yes|y|x|1|10")


@dataclass(frozen=True)
class Table:
    source: str  # its file, and its sheet if the file has several
    keys: tuple[str, ...]  # the names by which `read_as` may know it; the first is the best
    header: list[str]
    header_row: int
    body: Grid
    titles: list[str]  # and footnotes

    def rows(self, keep: Any) -> "Table":
        return replace(self, body=self.body[keep, :])

    def column(self, index: int) -> Grid:
        return self.body[:, [index]]

    def distinct(self, index: int) -> list[str]:
        cells = self.column(index)
        return list(pd.unique(cells.text[cells.filled]))

    def name(self, index: int) -> str:
        """A column's header or, if it has none, its letter."""
        return self.header[index] or self.body.place(0, index).split()[-1]

    def statements(self, quantity: str, ledger: Ledger) -> tuple[Statement, ...]:
        if ledger.told(*self.keys):
            return ()
        texts = [*self.titles, self.keys[-1]]
        return tuple(said for text in texts for said in title_of(text, quantity, self.keys[0]))


def table_at(grid: Grid, row: int, path: Path, sheet: str | None) -> Table:
    body, header = grid[row + 1 :, :].without_footnotes(), list(grid.text[row])
    around = [*grid.text[:row], *grid.text[row + 1 + len(body.text) :]]
    if len(body.text) > 1 and not np.isfinite(body.values[0]).any() and body.is_text[0].any():
        # A second row of words, such as units, belongs to the header.
        second = [text.strip("()[]") for text in body.text[0]]
        header = [f"{a} ({b})" if a and b else a or b for a, b in zip(header, second, strict=True)]
        body = body[1:, :]
    if not len(body.text):
        raise InputError(f"row {grid.row_numbers[row]}: is a header with no rows under it")
    if header[0] and not header[-1] and _has_row_names(header, body):
        header = ["", *header[:-1]]
    keep = np.flatnonzero((np.array(header, dtype=object) != "") | body.filled.any(axis=0))
    return Table(
        source=f"{path}, sheet {sheet}" if sheet else str(path),
        keys=(sheet,) if sheet else (path.name, path.stem),
        header=[header[i] for i in keep],
        header_row=int(grid.row_numbers[row]),
        body=body[:, keep],
        titles=[" ".join(filter(None, cells)) for cells in around],
    )


def _has_row_names(header: list[str], body: Grid) -> bool:
    """R's write.table leaves out the header cell above its row names."""
    counts_up = len(body.text) > 1 and (np.diff(body.values[:, 0]) == 1).all()
    starts_with_data = re.search(r"\d", header[0]) or not any(named(x, KEYS) for x in header)
    return bool(counts_up and starts_with_data and body.filled[:, -1].any())


def looks_like_years(cells: Grid) -> bool:
    return bool(((cells.values >= 1000) & (cells.values < 3000)).mean() > 0.5)


def years_in(cells: Grid) -> Array:
    values = cells.values
    if cells.is_text.any():
        marked = np.vectorize(lambda text: bool(re.fullmatch(r"\d{4} ?\*+", text)))(cells.text)
        cells.refuse(
            marked, "is a marked year. Remove the row if it is a forecast, or else the mark"
        )
    cells.refuse(
        ~((values % 1 == 0) & (values >= 0) & (values <= 9999)), f"is not a year. {ONLY_DATA}"
    )
    far = np.abs(values - np.median(values)) > MOST_YEARS / 2
    cells.refuse(far & (np.ptp(values) >= MOST_YEARS), f"makes more than {MOST_YEARS:,} years")
    return np.asarray(values.ravel(), dtype=int)


def history_rows(
    table: Table, others: Iterable[int], ledger: Ledger, year: int | None, age: int | None = None
) -> Table:
    """Without the rows that `select` passes over, or that the `others` columns mark as no history.

    Rows that are then still of several stocks, sexes or the like stop the run.
    """
    for column, header in enumerate(table.header):
        if wanted := ledger.selected(header):
            table = _selected(table, column, wanted, ledger)
    others = [i for i in others if ledger.told(table.name(i)) != UNUSED]
    free = [i for i in others if not ledger.selected(table.header[i])]
    for column in free + [key for key in (year, age) if key is not None]:
        table = _without_marked(table, column, column not in free, year, ledger)
    for column in free:
        kinds = len({text.casefold().rstrip(".") for text in table.distinct(column)})
        if APART.fullmatch(plain(table.header[column])) and 1 < kinds < len(table.body.text):
            raise InputError(which_rows(table, column))
    if year is not None and ledger.choices.last_year is None:
        for column in free:
            _caution_if_last_years_differ(table, column, year, ledger)
    return table


def which_rows(table: Table, column: int) -> str:
    name, values = table.name(column), table.distinct(column)
    return (
        f"its rows differ in {name} ({listed(values)}), and fishmse does not add them up or choose "
        f'among them. Choose with select: {{"{name}": {values[0]}}}; or, if that makes no '
        f'difference, write read_as: {{"{name}": unused}}'
    )


def refuse_repeats(table: Table, keys: pd.DataFrame, others: Iterable[int], column: int) -> None:
    """Two rows for one year or age: name the column that tells them apart, or else the row."""
    twice = keys.duplicated().to_numpy()
    if not twice.any():
        return
    for other in others:
        apart = keys.assign(label=table.body.text[:, other])
        is_label = len(table.distinct(other)) <= len(keys) / 2 or APART.fullmatch(
            plain(table.header[other])
        )
        if is_label and not apart.duplicated().any():
            raise InputError(which_rows(table, other))
    row = int(twice.argmax())
    what = " of ".join(f"{name} {keys[name].iloc[row]}" for name in keys)
    raise InputError(f"{table.body.place(row, column)}: {what} is listed twice")


def not_used(table: Table, columns: Iterable[int], ledger: Ledger) -> list[str]:
    """Each column by name, with its value if it has only one."""
    return [
        f"column {table.name(i)}" + (f" ({only[0]})" if len(only := table.distinct(i)) == 1 else "")
        for i in columns
        if not ledger.selected(table.header[i])
    ]


def _selected(table: Table, column: int, wanted: list[Cell], ledger: Ledger) -> Table:
    cells, name = table.column(column), table.header[column]
    words = [str(each).casefold() for each in wanted]
    numbers = [each for each in wanted if not isinstance(each, str)]
    keep = pd.Series(cells.text[:, 0]).str.casefold().isin(words).to_numpy()
    keep = keep | np.isin(cells.values[:, 0], numbers)
    if not keep.any():
        raise InputError(
            f"select: no row has {name} {listed(words)}; there are {listed(table.distinct(column))}"
        )
    chosen = table.rows(keep)
    if not keep.all():
        ledger.notes.append(
            f"Of {table.keys[0]}, only the rows with {name} {listed(chosen.distinct(column))} are "
            "used."
        )
    return chosen


def _without_marked(
    table: Table, column: int, is_key: bool, year: int | None, ledger: Ledger
) -> Table:
    name, cells = plain(table.header[column]), table.column(column)
    marks = pd.Series(cells.text[:, 0], dtype=object).where(cells.filled[:, 0])
    if cells.filled[0, 0] and name in ("era", "type", "period", "status"):
        marks = marks.ffill()  # as merged cells are saved
    marks = marks.fillna("")
    words = marks.map({x: re.sub(r"[\W_]+", "", x.lower()) for x in marks.unique()})

    def where(test: Any) -> Array:
        return np.asarray(words.isin([word for word in words.unique() if test(word)]))

    is_flag = _FORECAST.search(name) and not is_key and words.nunique() <= 2
    forecast = where(_YES.fullmatch if is_flag else _FORECAST.search)
    if name != "era" and not (is_key or forecast.all() or _come_last(forecast, table, year)):
        if forecast.any() and year is not None and ledger.choices.last_year is None:
            ledger.cautions.append(
                f"In {table.keys[0]}, column {table.name(column)} speaks of a forecast, but not "
                "for the last years alone. All are taken as history; give last_year if they are "
                "not."
            )
        forecast = np.zeros_like(forecast)
    other = where(_NOT_A_YEAR.fullmatch) & (is_key or name == "era")
    if name == "begmid":
        other = where(lambda word: word != "b")
    drop = forecast | other
    if not drop.any():
        return table
    said = f"{table.name(column)} {listed([mark or 'blank' for mark in marks[drop].unique()])}"
    if drop.all():
        raise InputError(
            f"every row is marked {said}, so none is history at the start of a year. To use them "
            f'all the same, write read_as: {{"{table.name(column)}": unused}}'
        )
    when = ""
    if year is not None:
        years = pd.Series(table.body.values[:, year])
        future = years[forecast].dropna()
        if len(future):
            when = f" ({span(future.min(), future.max())})"
        if len(future) and future.min() > years[~drop].max():
            ledger.first_forecast = min(int(future.min()), ledger.first_forecast or 9999)
    ledger.notes.append(f"Left out of {table.keys[0]}: {drop.sum()} row(s) marked {said}{when}.")
    return table.rows(~drop)


def _come_last(marked: Array, table: Table, year: int | None) -> bool:
    if year is None:
        return False
    years = pd.Series(table.body.values[:, year])
    return bool(years[marked].min() > years[~marked].max())


def _caution_if_last_years_differ(table: Table, column: int, year: int, ledger: Ledger) -> None:
    """A word that only the last years have may mean a forecast, in any language."""
    cells, years = table.column(column), table.body.values[:, year]
    if np.isnan(years).any() or not cells.is_text.any() or len(table.distinct(column)) > 3:
        return
    mark = cells.text[years.argmax(), 0]
    same = cells.text[:, 0] == mark
    if not same.all() and years[same].min() > years[~same].max() and same.mean() < 0.5:
        ledger.cautions.append(
            f"In {table.keys[0]}, column {table.name(column)} sets "
            f"{span(years[same].min(), years.max())} apart ({mark[:40] or 'blank'}). All years are "
            "taken as history; give last_year to say where it ends."
        )
