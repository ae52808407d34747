"""The rows of xls and ods workbooks, which python-calamine reads.

It gives a blank for an error or an uncalculated formula, and ends the whole process if a sheet
does not fit in memory. So each file is first looked through for those cells, and for its size.
"""

import io
import struct
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from fishmse.common.errors import InputError
from fishmse.io.formats.cells import check_size
from fishmse.io.formats.xlsx import Overrides, Sheet

MAX_CELLS = 10_000_000
MAX_CHARACTERS = 200_000_000  # once repeated cells are written out

# The numbers of records and errors, from Microsoft's specification MS-XLS.
_SHEET, _FORMULA, _ERROR, _END, _PASSWORD, _SIZE = 0x85, 0x06, 0x205, 0x0A, 0x2F, 0x200
_ROW_OF_NUMBERS = 0xBD
_VALUES = {_FORMULA, _ERROR, _ROW_OF_NUMBERS, 0x203, 0x27E, 0xFD, 0x204, 0xD6}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_HAS_PASSWORD = "has a password; save a copy without one"


def xls_sheets(content: bytes) -> dict[str, Any]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        if file.exists("EncryptedPackage"):
            raise InputError(_HAS_PASSWORD)
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    starts = []
    for kind, data in _records(stream, 0):
        if kind == _PASSWORD:
            raise InputError(_HAS_PASSWORD)
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", data)[0])
    overrides, cells = [], 0
    for start in starts:
        found, size = _scan_xls(stream, start)
        overrides.append(found)
        cells += size
        check_size(cells, MAX_CELLS)
    return _sheets(content, overrides)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while (head := struct.unpack_from("<HH", stream, at))[0] != _END:
        yield head[0], stream[at + 4 : at + 4 + head[1]]
        at += 4 + head[1]


def _scan_xls(stream: bytes, start: int) -> tuple[Overrides, int]:
    found: Overrides = {}
    empty, height, width, writes_empty = [], 0, 0, False
    for kind, data in _records(stream, start):
        if kind == _SIZE and len(data) == 14:
            _, rows, _, columns = struct.unpack_from("<IIHH", data)
            if rows > 65_536 or columns > 257:
                raise ValueError("a sheet states an impossible size")
        if kind not in _VALUES:
            continue
        row, column = struct.unpack_from("<HH", data)
        last = column + (len(data) - 12) // 6 if kind == _ROW_OF_NUMBERS else column
        height, width = max(height, row + 1), max(width, last + 1)
        result = data[6] if kind == _FORMULA and data[12:14] == b"\xff\xff" else None
        if result == 2 or (kind == _ERROR and data[7]):
            code = data[8 if kind == _FORMULA else 6]
            found.setdefault(row, {})[column] = _ERRORS.get(code, "#N/A")
        elif result == 3:
            empty.append((row, column))
            writes_empty |= b"\x17\x00" in data[22:]  # the token for ""
    # An uncalculated formula is stored as if it gave "", which only one that holds "" can.
    for row, column in [] if writes_empty else empty:
        found.setdefault(row, {})[column] = "=…"
    return found, height * width


def ods_sheets(content: bytes, archive: zipfile.ZipFile) -> dict[str, Any]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError(_HAS_PASSWORD)
    cells = 0
    with archive.open("content.xml") as file:
        while block := file.read(4_000_000):
            cells += block.count(b"<table:table-cell")
            check_size(cells, MAX_CELLS)
    scan, parser = _OdsScan(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    parser.CharacterDataHandler = scan.text
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return _sheets(content, scan.overrides)


class _OdsScan:
    """An ods file says how often each row and cell repeats, so a small one can be vast."""

    def __init__(self) -> None:
        self.overrides: list[Overrides] = []
        self.cell: dict[str, str] = {}
        self.shown: list[str] | None = None  # None until the cell shows a paragraph
        self.row = self.rows = self.column = self.width = self.height = 0
        self.earlier_cells = self.characters = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.shown = attributes, None
        elif tag == "text:p":
            self.shown = self.shown or []
        elif tag == "text:s":
            self.characters += abs(int(attributes.get("text:c", 1)))
        elif tag == "table:table-row":
            self.row, self.column = self.row + self.rows, 0
            self.rows = abs(int(attributes.get("table:number-rows-repeated", 1)))
        elif tag == "table:table":
            self.overrides.append({})
            self.earlier_cells += self.width * self.height
            self.row = self.rows = self.width = self.height = 0

    def text(self, text: str) -> None:
        if self.shown is not None:
            self.shown.append(text)

    def end(self, tag: str) -> None:
        if tag not in ("table:table-cell", "table:covered-table-cell"):
            return
        first, shown = self.column, "".join(self.shown or ()).strip()
        self.column += abs(int(self.cell.get("table:number-columns-repeated", 1)))
        formula, has_value = self.cell.get("table:formula"), "office:value-type" in self.cell
        if not (formula or has_value or shown):
            return
        self.width, self.height = max(self.width, self.column), self.row + self.rows
        check_size(self.earlier_cells + self.width * self.height, MAX_CELLS)
        length = len(shown) + len(self.cell.get("office:string-value", ""))
        self.characters += length * (self.column - first) * self.rows
        if self.characters > MAX_CHARACTERS:
            raise InputError(f"has more than {MAX_CHARACTERS:,} characters in its cells")
        if formula and not has_value and self.shown is None:
            shown = "=" + formula.partition("=")[2]
        elif not shown.startswith(("#", "Err:")) or not formula:
            return
        for row in range(self.row, self.height):
            self.overrides[-1].setdefault(row, {}).update(
                dict.fromkeys(range(first, self.column), shown)
            )


def _sheets(content: bytes, overrides: list[Overrides]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(index: int) -> Sheet:
        rows = book.get_sheet_by_index(index).to_python(skip_empty_area=False)
        return iter(rows), overrides[index]

    return {
        sheet.name: lambda i=i: read(i)
        for i, sheet in enumerate(book.sheets_metadata)
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
