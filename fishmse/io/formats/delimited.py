"""The rows of a CSV-like text, whatever separates its columns."""

import csv
import re
from collections.abc import Sequence

from fishmse.common.errors import InputError
from fishmse.io.files import decode
from fishmse.io.formats.numbers import decimal_mark, number, tidy

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# A line that starts with # is a comment, unless that is a spreadsheet's error such as #DIV/0!
_COMMENT = re.compile(r'"?(#(?!N/A|[A-Z/0]+[!?])|sep=)')

Rows = list[tuple[int, list[str]]]  # each with its row number in the file


def text_rows(content: bytes, decimal: str | None) -> tuple[Rows, str, str]:
    """The rows, their decimal mark, and in words how they were read."""
    text, encoding = decode(content)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE)
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    separator = declared[1] if declared else _separator(lines, decimal)
    rows = _split(lines, separator)
    cells = {tidy(cell) for cell in {cell for _, row in rows for cell in row}}
    mark = decimal or decimal_mark(sorted(cells), None if separator in ("\t", ";") else ".")
    if separator == " ":
        _refuse_gaps(rows, mark)
    parts = f"{SEPARATORS.get(separator, separator)} between columns" if separator else "one column"
    return rows, mark, f"{encoding} text, {parts}, decimal {'point' if mark == '.' else 'comma'}"


def _refuse_gaps(rows: Rows, mark: str) -> None:
    """With spaces between columns, a blank cell would move its neighbours to the left."""
    data = [(n, len(row)) for n, row in rows if all(number(x, mark) is not None for x in row)]
    for n, width in data[2:]:
        if width != data[1][1]:
            raise InputError(
                f"row {n}: has {width} values, not {data[1][1]}. With spaces between columns, "
                "write NA in the empty cells"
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
