"""The one reader of users' tables: CSV, TSV or xlsx in, cells that know their place out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_bytes
from fishmse.io.formats.delimited import Rows, text_rows
from fishmse.io.formats.numbers import number, tidy
from fishmse.io.formats.workbook import workbook_rows
from fishmse.io.stocks.units import is_unit

MAX_MEGABYTES = 100
MAX_CELLS = 20_000_000
ONLY_DATA = "Remove any totals or means from the table"


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet, without its empty rows and columns."""

    text: Array  # rows × columns
    values: Array  # NaN where a cell is blank or text
    is_text: Array
    row_numbers: Array
    column_numbers: Array
    how: str  # how the file was read, in words

    def __getitem__(self, key: tuple[Any, Any]) -> "Grid":
        rows, columns = key
        return replace(
            self,
            text=self.text[rows][:, columns],
            values=self.values[rows][:, columns],
            is_text=self.is_text[rows][:, columns],
            row_numbers=self.row_numbers[rows],
            column_numbers=self.column_numbers[columns],
        )

    @property
    def filled(self) -> Array:
        return np.asarray(self.is_text | ~np.isnan(self.values))

    def without_footnotes(self) -> "Grid":
        """Without any last rows that hold only a remark, such as the table's source."""
        alone = self.filled.sum(axis=1) == 1
        end = len(alone)
        while end and alone[end - 1] and re.match(r"\D*[^\W\d]{4}", "".join(self.text[end - 1])):
            end -= 1
        return self[:end, :]

    def place(self, row: int, column: int) -> str:
        """Such as "row 7, column C"."""
        letters, n = "", int(self.column_numbers[column]) + 1
        while n:
            n, rest = divmod(n - 1, 26)
            letters = chr(ord("A") + rest) + letters
        return f"row {self.row_numbers[row]}, column {letters}"

    def refuse(self, where: Array, cause: str) -> None:
        """Raise for the first cell at which `where` is true."""
        if where.any():
            row, column = np.argwhere(where)[0]
            cell = self.text[row, column]
            raise InputError(
                f"{self.place(row, column)}: {repr(cell[:40]) if cell else 'a blank'} {cause}"
            )

    def numbers(self) -> Array:
        self.refuse(self.is_text, "is not a number")
        return self.values


def plain(name: str) -> str:
    """A column name for matching: lower case, with no unit in brackets and no punctuation."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*[)\]]", "", name).lower())


def read_grid(path: FilePath, sheet: str | None = None, decimal: str | None = None) -> Grid:
    sheets = read_sheets(path, decimal, only=sheet)
    if len(sheets) > 1:
        raise InputError(f"{path}: has several sheets ({', '.join(sheets)}); name one with sheet")
    return next(iter(sheets.values()))


def read_sheets(
    path: FilePath, decimal: str | None = None, only: str | None = None
) -> dict[str, Grid]:
    """Every sheet that holds numbers; a text file is one sheet, named after the file."""
    content = read_bytes(path, MAX_MEGABYTES)
    with within(path):
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal: should be "." or ",", got {decimal!r}')
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old .xls workbook, or has a password; save it as .xlsx or CSV")
        if content.startswith(b"PK\x03\x04"):
            grids = {
                name: _grid(rows, mark, f"sheet {name!r} of a workbook")
                for name, (rows, mark) in workbook_rows(content, only, decimal).items()
            }
        else:
            grids = {Path(path).stem: _grid(*text_rows(content, decimal))}
        grids = {name: grid for name, grid in grids.items() if np.isfinite(grid.values).any()}
        if not grids:
            raise InputError("holds no numbers")
    return grids


def _grid(rows: Rows, decimal: str, how: str) -> Grid:
    width = max((len(row) for _, row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"has more than {MAX_CELLS:,} cells")
    flat = [cell for _, row in rows for cell in row + [""] * (width - len(row))]
    codes, distinct = pd.factorize(np.array(flat, dtype=object))  # each spelling is parsed once
    text = np.array([tidy(cell) for cell in distinct], dtype=object)
    parsed = [number(cell, decimal) for cell in text]
    codes = codes.reshape(len(rows), width)
    grid = Grid(
        text=text[codes],
        values=np.array(parsed, dtype=float)[codes],
        is_text=np.array([value is None for value in parsed], dtype=bool)[codes],
        row_numbers=np.array([n for n, _ in rows]),
        column_numbers=np.arange(width),
        how=how,
    )
    return _with_units_in_header(grid[grid.filled.any(axis=1), grid.filled.any(axis=0)])


def _with_units_in_header(grid: Grid) -> Grid:
    """A row of units under the header becomes part of it, as in "weight (kg)"."""
    top = grid[:20, :]
    for row in range(1, len(top.text)):
        columns = np.flatnonzero(top.filled[row])
        units = [text.strip("()[]") for text in top.text[row, columns]]
        if top.filled[row - 1, columns].all() and all(map(is_unit, units)):
            for column, unit in zip(columns, units, strict=True):
                if top.is_text[row - 1, column]:
                    grid.text[row - 1, column] += f" ({unit})"
            return grid[np.arange(len(grid.text)) != row, :]
    return grid


def repeated(names: Sequence[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
