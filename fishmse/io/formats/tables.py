"""The one reader of users' tables: text or a workbook in, cells that know their place out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_bytes
from fishmse.io.formats.cells import Cells
from fishmse.io.formats.delimited import text_cells
from fishmse.io.formats.workbook import is_workbook, workbook_cells
from fishmse.io.stocks.units import is_unit

MAX_MEGABYTES = 100
MAX_LINES = 1_100_000  # of a stock's table: every age of every year. Single fish may be more
ONLY_DATA = "Remove any totals or means from the table"
_UNCALCULATED = "The formula was never calculated: open the file in a spreadsheet, and save it"


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet, without its empty rows and columns."""

    text: Array  # rows × columns
    values: Array  # NaN where a cell is blank or text
    is_text: Array
    row_numbers: Array
    column_numbers: Array
    how: str  # how the file was read, in words
    remarks: tuple[str, ...] = ()  # a text file's first comments, and units that fit no name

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

    def letter(self, column: int) -> str:
        letters, n = "", int(self.column_numbers[column]) + 1
        while n:
            n, rest = divmod(n - 1, 26)
            letters = chr(ord("A") + rest) + letters
        return letters

    def place(self, row: int, column: int) -> str:
        """Such as "row 7, column C"."""
        return f"row {self.row_numbers[row]}, column {self.letter(column)}"

    def refuse(self, where: Array, cause: str) -> None:
        """Raise for the first cell at which `where` is true."""
        if where.any():
            row, column = divmod(int(where.argmax()), where.shape[1])
            cell = self.text[row, column]
            if cell.startswith("="):
                cause += f". {_UNCALCULATED}"
            raise InputError(
                f"{self.place(row, column)}: {repr(cell[:40]) if cell else 'a blank'} {cause}"
            )

    def numbers(self) -> Array:
        self.refuse(self.is_text, "is not a number")
        return self.values


def plain(name: str) -> str:
    """A column name for matching: lower case, with no unit in brackets and no punctuation."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*[)\]]", "", name).lower())


def is_unknown_result(text: str) -> bool:
    """Whether a cell is a spreadsheet's error, or a formula that was never calculated."""
    return bool(re.match(r"=[^=]|#[A-Z/0]+[!?]$|Err:\d+$", text))


def read_grid(path: FilePath, sheet: str | None = None, decimal: str | None = None) -> Grid:
    """The one sheet that holds numbers, or the one named. Its `how` names the others."""
    sheets, names = _read(path, decimal, sheet, np.inf)
    if len(sheets) > 1:
        raise InputError(f"{path}: has several sheets ({', '.join(sheets)}); name one with sheet")
    [(name, grid)] = sheets.items()
    unused = ", ".join(repr(other) for other in names if other != name)
    return replace(grid, how=f"{grid.how} (not used: {unused})") if unused else grid


def read_sheets(
    path: FilePath, decimal: str | None = None, only: str | None = None
) -> dict[str, Grid]:
    """Every sheet that holds numbers; a text file is one sheet, named after the file."""
    return _read(path, decimal, only, MAX_LINES)[0]


def _read(
    path: FilePath, decimal: str | None, only: str | None, most_lines: float
) -> tuple[dict[str, Grid], list[str]]:
    content = read_bytes(path, MAX_MEGABYTES)
    with within(path):
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal: should be "." or ",", got {decimal!r}')
        if is_workbook(content):
            sheets, names = workbook_cells(content, only, decimal)
            found = {
                name: (x, f"sheet {name!r} of a workbook", list[str]())
                for name, x in sheets.items()
            }
        else:
            found, names = {Path(path).stem: text_cells(content, decimal, most_lines)}, []
        grids = {name: _grid(*each) for name, each in found.items() if _has_numbers(each[0])}
        if not grids:
            raise InputError("holds no numbers")
    return grids, names


def _has_numbers(cells: Cells) -> bool:
    return bool(np.isfinite(cells.values).any() or any(map(is_unknown_result, cells.text)))


def _grid(cells: Cells, how: str, remarks: Sequence[str]) -> Grid:
    filled = (cells.is_text | ~np.isnan(cells.values))[cells.codes]
    rows, columns = filled.any(axis=1), filled.any(axis=0)
    codes = cells.codes[rows][:, columns]
    grid = Grid(
        text=cells.text[codes],
        values=cells.values[codes],
        is_text=cells.is_text[codes],
        row_numbers=cells.row_numbers[rows],
        column_numbers=np.flatnonzero(columns),
        how=how,
        remarks=tuple(remarks),
    )
    return _with_units_in_header(grid)


def _with_units_in_header(grid: Grid) -> Grid:
    """A row of units under the header becomes part of it, as in "weight (kg)".

    A unit under a number, such as a year, becomes a remark.
    """
    top = grid[:20, :]
    for row in range(1, len(top.text)):
        columns = np.flatnonzero(top.filled[row])
        units = (text.strip("()[]") for text in top.text[row, columns])
        if top.filled[row - 1, columns].all() and all(map(is_unit, units)):
            remarks = list(grid.remarks)
            for column in columns:
                name = f"{top.text[row - 1, column]} ({top.text[row, column].strip('()[]')})"
                if top.is_text[row - 1, column]:
                    grid.text[row - 1, column] = name
                else:
                    remarks.append(name)
            return replace(grid[np.arange(len(grid.text)) != row, :], remarks=tuple(remarks))
    return grid


def repeated(names: Sequence[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
