"""The cells of a CSV-like text, whatever separates its columns."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.files import decode
from fishmse.io.formats.cells import MAX_CELLS, Cells, Rows, check_size, gather

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# A line that starts with # is a comment, unless that is a spreadsheet's error such as #DIV/0!,
# or the whole name of a first column. So is the fence around a table that was pasted.
_COMMENT = re.compile(r'^"?(?:#(?!N/A|[A-Z/0]+[!?]|"?[,;]"?[^\W\d])|sep=|```).*', re.MULTILINE)
_MARKED_HEADER = re.compile(r"#[#_ ]*((?:yr|year|age)s?[\s,;|].*)", re.IGNORECASE)
_QUOTED = re.compile('"[^"]*"')


def text_cells(
    content: bytes, decimal: str | None, most_lines: float
) -> tuple[Cells, str, list[str]]:
    """The cells, in words how they were read, and the first comments."""
    text, encoding = decode(content)
    if text.count("\n") > most_lines:
        raise InputError(f"has more than {most_lines:,} lines")
    text = _with_header_unmarked(text)
    declared = re.match(r' *"?sep=(.)"? *$', text, re.IGNORECASE | re.MULTILINE)
    separator = declared[1] if declared else _separator(_lines(text), decimal)
    _refuse_too_many(text, separator)
    usual = None if separator in ("\t", ";") else "."
    cells = _with_row_names(gather(_split(_lines(text), separator), decimal, usual))
    if separator == " ":
        _refuse_gaps(cells)
    parts = f"{SEPARATORS.get(separator, separator)} between columns" if separator else "one column"
    how = f"{encoding} text, {parts}, decimal {'point' if cells.decimal == '.' else 'comma'}"
    comments = [line for line in _COMMENT.findall(text[:20_000]) if "#" in line]
    return cells, how, comments


def _with_header_unmarked(text: str) -> str:
    """Stock Synthesis and NumPy write the header as a comment, such as "#Yr catch". It is one if
    it stands just above the first row, which has no words, and has as many cells."""
    lines = text[:20_000].split("\n")
    filled = [n for n, line in enumerate(lines) if line.strip()]
    for above, n in itertools.pairwise(filled):
        if not lines[above].startswith("#"):
            break
        header, row = _MARKED_HEADER.match(lines[above]), lines[n].strip()
        if header and re.fullmatch(r"\d(?:[-+\d.,;|\seE]|NA)*", row):
            separator = next((x for x in "\t;|," if x in header[1]), None)
            if len(header[1].strip().split(separator)) == len(row.split(separator)) > 1:
                start = sum(len(line) + 1 for line in lines[:above])
                return text[:start] + text[start + header.start(1) :]
    return text


def _blocks(text: str) -> Iterator[str]:
    """Whole lines, about a megabyte at a time, with comments blanked."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000)
        block = text[start : len(text) if end < 0 else end]
        start += len(block) + 1
        yield _COMMENT.sub("", block) if any(x in block for x in ("#", "sep=", "`")) else block


def _lines(text: str) -> Iterator[str]:
    return itertools.chain.from_iterable(block.split("\n") for block in _blocks(text))


def _refuse_too_many(text: str, separator: str) -> None:
    """A count of the separators and lines, which is many times quicker than reading the cells."""
    if text.count(separator or "\n") + text.count("\n") < MAX_CELLS:
        return
    cells = 0
    for block in _blocks(text):
        raw = np.frombuffer(f"{block}\n".encode(), dtype=np.uint8)
        newline, parts = raw == ord("\n"), raw == ord(separator or "\n")
        ends = (newline | parts) & ~np.logical_xor.accumulate(raw == ord('"'))
        if separator == " ":
            ends[1:] &= ~(newline | parts)[:-1]
        cells += int(np.count_nonzero(ends[1:] & ~(newline[1:] & newline[:-1])))
        check_size(cells)


def _refuse_gaps(cells: Cells) -> None:
    """With spaces between columns, a blank cell would move its neighbours to the left."""
    data = np.flatnonzero(~cells.is_text[cells.codes].any(axis=1))[1:]
    for row in data[cells.widths[data] != cells.widths[data[:1]]][:1]:
        raise InputError(
            f"row {cells.row_numbers[row]}: has {cells.widths[row]} values, not "
            f"{cells.widths[data[0]]}. With spaces between columns, write NA in the empty cells"
        )


def _split(lines: Iterable[str], separator: str) -> Rows:
    if separator == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader if row)
    except csv.Error as error:
        raise InputError(
            f"row {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None


def _with_row_names(cells: Cells) -> Cells:
    """R's write.table leaves out the header cell above its row names."""
    rows = len(cells.widths)
    one_short = rows > 2 and (cells.widths[1:] == cells.widths[0] + 1).all()
    if one_short and (cells.values[cells.codes[1:, 0]] == np.arange(1, rows)).all():
        cells.codes[0] = np.roll(cells.codes[0], 1)
    return cells


def _separator(lines: Iterable[str], decimal: str | None) -> str:
    """The first candidate that most lines with numbers have; empty for a single column."""
    sample = [line[:2000] for line in itertools.islice(filter(str.strip, lines), 3000)]
    numeric = [_QUOTED.sub("q", line) for line in sample if re.search(r"\d", line)]
    data = [line for line in numeric if not re.search(r"[^\W\d]{2}", line)] or numeric
    # Among words, and with the same commas in every line, a stray tab or semicolon is text.
    commas = {line.count(",") for line in numeric}
    wordy = len(commas) == 1 and commas != {0} and re.search(r"[^\W\d]{2}", numeric[-1])
    for separator in "\t;|":
        if wordy and not all(separator in line for line in numeric):
            continue
        if any(separator in line.strip(" ") for line in data[:1] + data[len(data) // 2 :][:1]):
            return separator
    spaced = [line for line in data if re.search(r"[\dq] +(?!\d\d?:)[-+\dq]", line)]  # no time
    if len(spaced) > len(data) / 2 and not any(re.search(r",\s|,,|,\S*,|q,|,q", x) for x in spaced):
        return " "
    if not any("," in line for line in data):
        return ""
    if decimal == "." or not all(re.fullmatch(r"\s*(q|-?\d+(,\d+)?)\s*", line) for line in data):
        return ","
    # Every line is like 41,5: two whole numbers, or one with a decimal comma.
    first = next(line for line in data if "," in line)
    above = itertools.takewhile(lambda line: line != first, sample)
    headers = [line for line in above if not re.fullmatch(r"\s*\d{1,3}\s*", line)]
    if decimal == "," or (headers and "," not in headers[-1] and len(headers[-1].split()) <= 2):
        return ""
    if (headers and "," in headers[-1]) or re.fullmatch(r"(19|20)\d\d,\d+", data[0].strip()):
        return ","
    raise InputError(
        f"{first.strip()} could be two columns or one number with a "
        'decimal comma; add a header, or say which with the option decimal ("." or ",")'
    )
