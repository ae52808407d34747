"""Workbooks: the cells of xlsx, xls and ods sheets, and writing xlsx so that text stays text."""

import datetime
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fishmse.common.errors import InputError, unknown
from fishmse.io import files
from fishmse.io.formats.calamine import ods_sheets, xls_sheets
from fishmse.io.formats.cells import Cells, Rows, check_size, gather
from fishmse.io.formats.xlsx import Overrides, xlsx_sheets

MAX_UNPACKED_MEGABYTES = 500
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def workbook_cells(
    content: bytes, only: str | None, decimal: str | None
) -> tuple[dict[str, Cells], list[str]]:
    """The cells of each sheet, or of the one named, and the names of all sheets.

    An uncalculated formula shows as its own text, and an error as such as #DIV/0!.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
            sheets, found = _sheets(content), {}
            for name, read in sheets.items():
                if only is None or name.strip().lower() == only.strip().lower():
                    found[name] = gather(_rows(*read()), decimal, ".")
                    check_size(sum(cells.codes.size for cells in found.values()))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file raises many kinds, a Rust panic among them
        raise InputError(
            f"is not a readable .xlsx, .xls or .ods workbook ({error!s:.80})"
        ) from None
    if only is not None and not found:
        raise InputError(unknown("sheet", only, sheets))
    return found, list(sheets)


def _sheets(content: bytes) -> dict[str, Any]:
    if content.startswith(_XLS):
        return xls_sheets(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > 1e6 * MAX_UNPACKED_MEGABYTES:
        raise InputError(f"unpacks to more than {MAX_UNPACKED_MEGABYTES} MB")
    return (ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets)(content, archive)


def _rows(rows: Iterator[Any], overrides: Overrides) -> Rows:
    seen, last = 0, max(overrides, default=-1)
    for n in itertools.count():
        if (row := next(rows, None)) is None and n > last:
            return
        cells = [x if type(x) in (str, int, float) else _text(x) for x in row or ()]
        for column, text in overrides.get(n, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        seen += len(cells) or 5
        check_size(seen)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield n + 1, cells


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value)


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
