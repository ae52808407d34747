"""The rows of an xlsx workbook. openpyxl streams them, and keeps the errors in cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from fishmse.common.errors import InputError
from fishmse.io.formats.cells import check_size

MAX_STYLE_MEGABYTES = 50

Overrides = dict[int, dict[int, str]]  # by row and column, from 0: the text to show in a cell
Sheet = tuple[Iterator[Any], Overrides]


def xlsx_sheets(content: bytes, archive: zipfile.ZipFile) -> dict[str, Any]:
    """For each sheet's name, a function that gives its rows and its uncalculated formulas."""
    import openpyxl

    with_formulas = _checked_parts(archive)
    book = openpyxl.load_workbook(io.BytesIO(content), True, data_only=True, keep_links=False)
    # A program that cannot calculate asks Excel to, and may store a zero until then.
    zeros_unknown = bool(book.calculation and book.calculation.fullCalcOnLoad) and any(
        b"fullCalcOnLoad" in archive.read(name)
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )

    def read(sheet: Any) -> Sheet:
        sheet.reset_dimensions()  # some programs write a wrong size
        part = sheet._worksheet_path
        formulas = _uncalculated(archive, part, zeros_unknown) if part in with_formulas else {}
        return sheet.iter_rows(values_only=True), formulas

    return {sheet.title: lambda sheet=sheet: read(sheet) for sheet in book.worksheets}


def _checked_parts(archive: zipfile.ZipFile) -> set[str]:
    """Refuse too many cells before any is parsed. Returns the parts that may have formulas."""
    with_formulas, cells, strings = set(), 0, 0
    for part in archive.infolist():
        if not re.search("worksheets/|sharedStrings", part.filename):
            is_parsed = re.search(r"styles|workbook|Content_Types|docProps|theme", part.filename)
            if is_parsed and part.file_size > 1e6 * MAX_STYLE_MEGABYTES:
                raise InputError(f"has more than {MAX_STYLE_MEGABYTES} MB of styles and settings")
            continue
        with archive.open(part) as file:
            while block := file.read(4_000_000) + file.readline(200):
                cells += block.count(b"<c") + block.count(b":c ")  # and a few other tags
                strings += block.count(b"<si>")
                check_size(max(cells, strings))
                if part.filename not in with_formulas and re.search(rb"f[ >/](?<=[<:]f.)", block):
                    with_formulas.add(part.filename)
    return with_formulas


def _uncalculated(archive: zipfile.ZipFile, part: str, zeros_unknown: bool) -> Overrides:
    """A formula that gives "" has an empty result of type text. An uncalculated one has none."""
    from openpyxl.utils import coordinate_to_tuple

    found: Overrides = {}
    row = 0
    with archive.open(part) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] != "row":
                continue
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                place = cell.get("r")
                column = coordinate_to_tuple(place)[1] if place else column + 1
                if (formula := cell.find("{*}f")) is None:
                    continue
                result, is_text = cell.findtext("{*}v"), cell.get("t") == "str"
                if (
                    result is None
                    or (result, is_text) == ("", False)
                    or (zeros_unknown and result == "0")
                ):
                    found.setdefault(row - 1, {})[column - 1] = f"={formula.text or '…'}"
            element.clear()
    return found
