"""Excel workbooks: their cells as rows of text, and writing them so that text stays text."""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fishmse.common.errors import InputError, unknown
from fishmse.io import files
from fishmse.io.formats.delimited import Rows
from fishmse.io.formats.numbers import decimal_mark, tidy

MAX_UNPACKED_MEGABYTES = 1000

Sheets = dict[str, list[tuple[Any, ...]]]


def workbook_rows(
    content: bytes, only: str | None, decimal: str | None
) -> dict[str, tuple[Rows, str]]:
    """Each sheet's rows and their decimal mark, which matters for numbers stored as text."""
    try:
        sheets = _values(content, only)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"is not a readable .xlsx workbook ({error!s:.80})") from None
    found = {}
    for name, rows in sheets.items():
        texts = {tidy(cell) for row in rows for cell in row if isinstance(cell, str)}
        mark = decimal or decimal_mark(sorted(texts), ".")
        found[name] = [(n, [_spelt(x, mark) for x in row]) for n, row in enumerate(rows, 1)], mark
    return found


def _spelt(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    return "" if value is None else str(value)


def _values(content: bytes, only: str | None) -> Sheets:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 1e6 * MAX_UNPACKED_MEGABYTES:
            raise InputError(f"unpacks to more than {MAX_UNPACKED_MEGABYTES} MB")
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"<f[ >]", part) for part in parts)
    values = _cells(content, only, data_only=True)
    if not has_formulas:
        return values
    written = _cells(content, only, data_only=False)
    results = (
        value
        for name, rows in values.items()
        for pair in zip(rows, written[name], strict=True)
        for value, formula in zip(*pair, strict=True)
        if value != formula
    )
    # If no formula was ever calculated, each shows as its own text and is refused by cell.
    return values if any(value is not None for value in results) else written


def _cells(content: bytes, only: str | None, data_only: bool) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    chosen = [s for s in book.worksheets if only is None or s.title.lower() == only.lower()]
    if not chosen:
        raise InputError(unknown("sheet", only, book.sheetnames))
    for sheet in chosen:
        sheet.reset_dimensions()  # some programs write a wrong size
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in chosen}


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: files.FilePath) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row, values in enumerate([table.columns, *table.itertuples(index=False)], 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, str):
                    cell = sheet.cell(row, column, re.sub("[\x00-\x08\x0b-\x1f]", " ", value))
                    cell.data_type, cell.quotePrefix = "s", True  # never a formula
                    sheet.column_dimensions[cell.column_letter].width = 18
                elif not (isinstance(value, float) and not math.isfinite(value)):
                    sheet.cell(row, column, value)
    with files.replacing(path) as partial:
        book.save(partial)
