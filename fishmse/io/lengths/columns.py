"""Find the header of a table of lengths, and part the rows below it into columns."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.tables import Grid, is_unknown_result
from fishmse.io.lengths.names import are_years, kind_of, length_class

Layout = Literal["frequencies", "raw", "long", "rows"]

MAX_SAMPLES = 5000
_RANGE = re.compile(r"\d{1,3}([.,]\d+)? ?[-–] ?\d{1,3}([.,]\d+)?")


@dataclass(eq=False)
class Column:
    name: str  # blank if there is no header
    cells: Grid
    kind: str  # what its name or values suggest
    role: str = ""  # what is done with it
    given: bool = False  # the role is the user's

    def __str__(self) -> str:
        return repr(self.name[:60]) if self.name else self.cells.letter(0)

    @property
    def key(self) -> str:
        """How an option names it."""
        return self.name or self.cells.letter(0)

    @property
    def values(self) -> Array:
        return self.cells.values[:, 0]

    @cached_property
    def labels(self) -> tuple[Array, list[str]]:
        """Each row's place in the list of distinct labels, and that list."""
        codes, distinct = pd.factorize(self.cells.text[:, 0])
        return codes, list(distinct)

    @cached_property
    def distinct(self) -> list[str]:
        """Its labels in order, without blanks, whatever their letter case."""
        found = pd.unique(self.cells.text[self.cells.filled])[: MAX_SAMPLES + 1]
        return list({label.casefold(): label for label in found}.values())

    @cached_property
    def numeric(self) -> bool:
        """It holds a number, or a formula that should have given one, or nothing."""
        if not self.cells.is_text.any() or not np.isnan(self.values).all():
            return True
        return any(map(is_unknown_result, self.distinct))

    @cached_property
    def numbers_the_rows(self) -> bool:
        return bool(self.values[0] in (0, 1) and (np.diff(self.values) == 1).all())

    @cached_property
    def counts_up(self) -> bool:
        """It mostly runs 1, 2, 3…, perhaps starting again, or shuffled."""
        orders = self.values, np.sort(self.values)
        steps = max(np.mean(np.diff(x, prepend=0) == 1) for x in orders)
        return bool(steps > 0.8 and not (self.values % 1 > 0).any())

    def listed(self, most: int = 5) -> str:
        more = len(self.distinct) - most
        shown = ", ".join(label[:30] for label in self.distinct[:most])
        return shown + (f" and {more:,} more" if more > 0 else "")


@dataclass
class Table:
    columns: list[Column]
    remarks: list[str]  # titles, comments and footnotes
    notes: list[str]  # what was left out or assumed, in words

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def undecided(self, *kinds: str) -> list[Column]:
        return [each for each in self.having("") if not kinds or each.kind in kinds]

    def keep(self, rows: Array, what: str) -> None:
        """Leave out the other rows, with a note of `what` they are."""
        if rows.all():
            return
        if not rows.any():
            raise InputError(f"has only rows {what}")
        gone = self.columns[0].cells.row_numbers[~rows]
        count = f"row {gone[0]}" if len(gone) == 1 else f"{len(gone):,} rows"
        self.notes.append(f"Left out: {count} {what}.")
        self.columns = [replace(column, cells=column.cells[rows, :]) for column in self.columns]


def table_of(grid: Grid) -> Table:
    if grid.text.shape[1] > MAX_SAMPLES + 100:
        raise InputError(
            f"has {grid.text.shape[1]:,} columns, and the limit is {MAX_SAMPLES:,} samples"
        )
    top = grid[:200, :]
    header, first = _header(top)
    start = first if header is None else header
    body = grid[first:, :]
    if body.filled[:200].sum(axis=1).max(initial=0) > 1:  # in one column, a remark may be a slip
        body = body.without_footnotes()
    if not len(body.text):
        raise InputError("has a header but no data")
    end = first + len(body.text)
    remarks = [" ".join(filter(None, row)) for row in (*grid.text[:start], *grid.text[end:][:20])]
    notes = [f"Left out: {len(grid.text) - end} footnote row(s)."] if end < len(grid.text) else []
    if start:
        notes.insert(0, f"Left out: {start} title row(s).")
    heads = [""] * grid.text.shape[1] if header is None else _names(top, header)
    columns = [
        Column(name, body[:, i : i + 1], "" if header is None else kind_of(name))
        for i, name in enumerate(heads)
        if name or body[:, i : i + 1].filled.any()
    ]
    return Table(columns, [*grid.remarks, *remarks], notes)


def _header(top: Grid) -> tuple[int | None, int]:
    """The row of the header, if there is one, and the first row of data."""
    ranges = np.vectorize(lambda text: bool(_RANGE.fullmatch(text)))(top.text)
    ranges &= np.array([not _is_label(column) for column in top.text[:5].T])
    if (ranges.mean(axis=0) > 0.6).any() or (ranges.sum(axis=1) > 3).any():
        top.refuse(ranges, "is a range; give mid-points, or lower bounds with bins set to lower")
    leads = top.filled.argmax(axis=1)
    numeric = ~top.is_text[np.arange(len(leads)), leads]
    for row in range(len(top.text) - 1):
        if numeric[:row].sum() > 3:
            break  # these are data, and not titles
        if _names_lengths(top, row) or _lists_classes(top, row):
            return row, row + 1
    if not numeric.any():
        numeric = ~np.isnan(top.values).all(axis=1)
    first = int(numeric.argmax())
    if are_years(top.values[first]) and not are_years(top.values[first + 1 :][:5]):
        return first, first + 1
    above, below = top.filled[first - 1], top.filled[first:].any(axis=0)
    over_row_names = below.tolist() == [True, True] and above[1]
    if first and (above.sum() > 1 or below.sum() == 1 or over_row_names):
        if not _could_be_header(top[[first - 1], :]):
            top[[first - 1], :].numbers()  # a slip in the first row of data
        return first - 1, first
    return None, first


def _is_label(first_cells: Array) -> bool:
    """Whether a column is named for something other than lengths, such as a depth of 10-20."""
    return any(kind_of(text) not in ("", "length", "number", "dated") for text in first_cells)


def _names_lengths(top: Grid, row: int) -> bool:
    """Whether a row names a column of lengths, and is not a title that speaks of them."""
    kinds = [kind_of(text) for text in top.text[row]]
    if "length" not in kinds:
        return False
    below = top[row + 1 : row + 2, :]
    if top.filled[row].sum() == 1:
        text = "".join(below.text[0])
        slip = is_unknown_result(text) or re.search(r"(?<!\d)\d{1,3}(?!\d)[.,]\d|^inf$", text)
        return bool(below.filled.sum() == 1 and (slip or not below.is_text.any()))
    named = {"year", "sample", "date", "count"} & set(kinds)
    if named and not (are_years(below.values) and (~np.isnan(below.values)).sum() > 1):
        return True
    return any(
        kind == "length" and not np.isnan(below.values[0, i]) for i, kind in enumerate(kinds)
    )


def _names(top: Grid, row: int) -> list[str]:
    """A row's cells, with numbers such as 2.013E+03 and 1,200 written plainly."""
    return [
        f"{value:.15g}" if value > 0 and (value >= 1000 or "e" in text.lower()) else text
        for text, value in zip(top.text[row], top.values[row], strict=True)
    ]


def _lists_classes(top: Grid, row: int) -> bool:
    """Whether a row has a name or a blank, and then evenly rising classes."""
    classes = np.array([found[0] for text in _names(top, row) if (found := length_class(text))])
    if length_class(top.text[row, 0]) or are_years(classes):
        return False
    return bool(is_grid(classes) and (np.diff(classes) > 0).mean() > 0.9)


def _could_be_header(row: Grid) -> bool:
    """Names, years, or 1, 2, 3…; other numbers only under a heading for lengths."""
    numbers = row.values[~np.isnan(row.values)]
    counted = (numbers == np.arange(1, numbers.size + 1)).all()
    return bool(counted or are_years(numbers) or "length" in map(kind_of, row.text[0]))


def is_grid(values: Array) -> bool:
    """Whether values list classes: distinct, and mostly one step apart."""
    gaps = np.diff(np.sort(values[~np.isnan(values)]))
    distinct = len(gaps) >= 3 and (gaps > 0).mean() > 0.9
    return bool(distinct and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.02) >= 0.6)


def groups(codes: list[Array], rows: int) -> Array:
    """A number for each distinct combination of codes, in order of appearance."""
    combined = np.zeros(rows, dtype=np.int64)
    for each in codes:
        combined = pd.factorize(combined * (int(each.max()) + 1) + each)[0]
    return combined


def repeats(columns: list[Column]) -> Array:
    """The rows whose labels in all these columns are those of an earlier row."""
    combined = groups([column.labels[0] for column in columns], len(columns[0].values))
    return np.asarray(np.diff(np.maximum.accumulate(combined), prepend=-1) == 0)
