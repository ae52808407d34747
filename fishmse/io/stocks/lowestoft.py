"""Lowestoft (CEFAS VPA) files: a title, two identifiers, years, ages, a layout code, then data."""

import re

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_text
from fishmse.io.formats.numbers import number, tidy

LAYOUTS = {1: "a row a year", 2: "one row for all years", 3: "one value", 5: "one value a year"}

Line = tuple[int, list[str]]


def is_lowestoft(path: FilePath) -> bool:
    try:
        _header(_lines(read_text(path, 20)))
    except InputError:
        return False
    return True


def read_lowestoft(path: FilePath) -> tuple[pd.DataFrame, list[int]]:
    """Years × ages, with NaN for negative (missing) values, and the line each year came from."""
    lines = _lines(read_text(path, 20))
    with within(path):
        years, ages, layout = _header(lines)
        rows, columns = len(years) if layout in (1, 5) else 1, len(ages) if layout in (1, 2) else 1
        cells = [(n, cell) for n, words in lines[4:] for cell in words]
        if len(cells) != rows * columns:
            uneven = [(n, len(words)) for n, words in lines[4:] if len(words) != columns]
            where = (
                f"line {uneven[0][0]} has {uneven[0][1]} values, not {columns}; " if uneven else ""
            )
            raise InputError(
                f"{where}the header promises {rows} × {columns} values ({LAYOUTS[layout]}), "
                f"and there are {len(cells)}"
            )
        ends = set(np.cumsum([len(words) for _, words in lines[4:]]))
        values = []
        for position, (n, cell) in enumerate(cells, 1):
            if (value := number(cell)) is None:
                raise InputError(f"line {n}: {cell!r} is not a number")
            # A year may run over several lines, but the next must start on a new one.
            if layout == 1 and position % columns == 0 and position not in ends:
                raise InputError(f"line {n}: a year's {columns} values end in the middle of it")
            values.append(np.nan if value < 0 else value)
    table = np.broadcast_to(np.reshape(values, (rows, columns)), (len(years), len(ages)))
    line_of_year = [n for n, _ in cells[::columns]] * (len(years) // rows)
    return pd.DataFrame(table, index=years, columns=ages), line_of_year


def _lines(text: str) -> list[Line]:
    """The words of each line after the title, without blank lines and comments."""
    lines = [(n, tidy(line.partition("#")[0])) for n, line in enumerate(text.split("\n"), 1)]
    start = next(
        (i for i, (_, line) in enumerate(lines) if re.match(r"\d+[\s,;]+\d+\b", line) and i), 1
    )
    data = [line for _, line in lines[start + 4 :]]
    if any(re.search(r"\d,\d+[\s;]+\d", line) for line in data) and "." not in "".join(data):
        lines = [(n, line.replace(",", ".")) for n, line in lines]  # decimal commas
    split = [(n, re.findall(r"[^\s,;]+", line)) for n, line in lines[start:]]
    return [(n, words) for n, words in split if words]


def _header(lines: list[Line]) -> tuple[range, range, int]:
    if len(lines) < 5:
        raise InputError("is too short for a Lowestoft file, which has five lines of header")
    found = []
    for (n, words), what, count in zip(
        lines[1:4], ("years", "ages", "layout code"), (2, 2, 1), strict=True
    ):
        numbers = [word for word in words if re.fullmatch(r"[\d.]+", word)]
        if len(numbers) != count or not all(word.isdecimal() for word in numbers):
            raise InputError(f"line {n}: should give the {what} of a Lowestoft file")
        if count == 2 and not 0 <= int(numbers[1]) - int(numbers[0]) < 1000:
            raise InputError(f"line {n}: should give the first and then the last of the {what}")
        found.append([int(word) for word in numbers])
    years, ages, (layout,) = found
    if layout not in LAYOUTS:
        raise InputError(f"line {lines[3][0]}: layout code {layout} is not one of 1, 2, 3 and 5")
    return range(years[0], years[1] + 1), range(ages[0], ages[1] + 1), layout
