"""The one reader of users' tables: CSV, TSV or xlsx in, cells that know their place out."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown, within
from fishmse.io.files import FilePath, decode, read_bytes
from fishmse.io.numbers import decimal_mark, number, tidy

MAX_MEGABYTES = 100
MAX_CELLS = 20_000_000
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

Rows = list[tuple[int, list[str]]]  # each with its row number in the file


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
                name: _grid(rows, decimal or ".", f"sheet {name!r} of a workbook")
                for name, rows in _workbook_rows(content, only).items()
            }
        else:
            grids = {Path(path).stem: _text_grid(content, decimal)}
        grids = {name: grid for name, grid in grids.items() if np.isfinite(grid.values).any()}
        if not grids:
            raise InputError("holds no numbers")
    return grids


def _text_grid(content: bytes, decimal: str | None) -> Grid:
    text, encoding = decode(content)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE)
    lines = ["" if re.match(r'"?(#(?!N/A)|sep=)', line) else line for line in lines]
    separator = declared[1] if declared else _separator(lines, decimal)
    rows = _split(lines, separator)
    cells = {tidy(cell) for cell in {cell for _, row in rows for cell in row}}
    mark = decimal or decimal_mark(cells, None if separator in ("\t", ";") else ".")
    parts = (
        SEPARATORS.get(separator, repr(separator)) + " between columns"
        if separator
        else "one column"
    )
    return _grid(
        rows, mark, f"{encoding} text, {parts}, decimal {'point' if mark == '.' else 'comma'}"
    )


def _split(lines: Sequence[str], separator: str) -> Rows:
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader if row]
    except csv.Error as error:
        raise InputError(
            f"row {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None
    # R's write.table leaves out the header cell above its row names.
    if len(rows) > 2 and all(
        len(row) == len(rows[0][1]) + 1 and row[0] == str(i)
        for i, (_, row) in enumerate(rows[1:], 1)
    ):
        rows[0][1].insert(0, "")
    return rows


def _separator(lines: Sequence[str], decimal: str | None) -> str:
    """The first candidate that most lines with numbers have; empty for a single column."""
    sample = [line for line in lines[:3000] if line.strip()]
    numeric = [re.sub('"[^"]*"', "q", line) for line in sample if re.search(r"\d", line)]
    data = [line for line in numeric if not re.search(r"[^\W\d]{2}", line)] or numeric
    for separator in "\t;|":
        if any(separator in line.strip(" ") for line in data[:1] + data[len(data) // 2 :][:1]):
            return separator
    spaced = [line for line in data if re.search(r"[\dq] +[-+\dq]", line)]
    if len(spaced) > len(data) / 2 and not any(re.search(r",\s|,,|,\S*,|q,|,q", x) for x in spaced):
        return " "
    if not any("," in line for line in data):
        return ""
    if decimal == "." or not all(re.fullmatch(r"\s*(q|-?\d+(,\d+)?)\s*", line) for line in data):
        return ","
    # Every line is like 41,5: two whole numbers, or one with a decimal comma.
    headers = [
        line
        for line in sample[: sample.index(next(x for x in data if "," in x))]
        if not re.fullmatch(r"\s*\d{1,3}\s*", line)
    ]
    if decimal == "," or (headers and "," not in headers[-1] and len(headers[-1].split()) <= 2):
        return ""
    if (headers and "," in headers[-1]) or re.fullmatch(r"(19|20)\d\d,\d+", data[0].strip()):
        return ","
    raise InputError(
        f"{next(x for x in data if ',' in x).strip()} could be two columns or one number with a "
        'decimal comma; add a header, or say which with the option decimal ("." or ",")'
    )


def _workbook_rows(content: bytes, only: str | None) -> dict[str, Rows]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 10e6 * MAX_MEGABYTES:
                raise InputError(f"unpacks to more than {10 * MAX_MEGABYTES} MB")
            sheets = [name for name in archive.namelist() if "worksheets/" in name]
            has_formulas = any(re.search(rb"<f[ >]", archive.read(name)) for name in sheets)

        def cells(data_only: bool) -> dict[str, list[tuple[Any, ...]]]:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            chosen = [s for s in book.worksheets if only is None or s.title.lower() == only.lower()]
            if not chosen:
                raise InputError(unknown("sheet", only, book.sheetnames))
            for sheet in chosen:
                sheet.reset_dimensions()  # some programs write a wrong size
            return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in chosen}

        values = cells(data_only=True)
        written = cells(data_only=False) if has_formulas else values
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"is not a readable .xlsx workbook ({error!s:.80})") from None
    # A formula that was never calculated shows as its own text, and is then refused by cell.
    return {
        name: [
            (
                n,
                [
                    _cell(formula if value is None else value)
                    for value, formula in zip(*pair, strict=True)
                ],
            )
            for n, pair in enumerate(zip(rows, written[name], strict=True), 1)
        ]
        for name, rows in values.items()
    }


class _Typed(str):
    """A workbook's own number, which no decimal mark can change."""


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _Typed(repr(value))
    return "" if value is None else str(value)


def _grid(rows: Rows, decimal: str, how: str) -> Grid:
    width = max((len(row) for _, row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"has more than {MAX_CELLS:,} cells")
    flat = [cell for _, row in rows for cell in row + [""] * (width - len(row))]
    codes, distinct = pd.factorize(np.array(flat, dtype=object))  # each spelling is parsed once
    text = np.array([tidy(cell) for cell in distinct], dtype=object)
    parsed = [
        float(raw) if isinstance(raw, _Typed) else number(cell, decimal)
        for raw, cell in zip(distinct, text, strict=True)
    ]
    codes = codes.reshape(len(rows), width)
    grid = Grid(
        text=text[codes],
        values=np.array(parsed, dtype=float)[codes],
        is_text=np.array([value is None for value in parsed], dtype=bool)[codes],
        row_numbers=np.array([n for n, _ in rows]),
        column_numbers=np.arange(width),
        how=how,
    )
    return grid[grid.filled.any(axis=1), grid.filled.any(axis=0)]


def repeated(names: Sequence[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
