"""Lowestoft (CEFAS VPA) files: a title, two identifiers, years, ages, a layout code, then data."""

import re

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_text
from fishmse.io.formats.numbers import number, tidy

LAYOUTS = {1: "a row a year", 2: "one row for all years", 3: "one value", 5: "one value a year"}
MAX_MEGABYTES = 20

Line = tuple[int, list[str]]


def is_lowestoft(path: FilePath) -> bool:
    """By its lines of years, ages and layout, whatever is wrong below them."""
    try:
        return _start(_lines(read_text(path, MAX_MEGABYTES)[:20_000])) is not None
    except InputError:
        return False


def read_lowestoft(path: FilePath) -> tuple[pd.DataFrame, list[int]]:
    """Years × ages, with NaN for negative (missing) values, and the line each year came from.

    The table's `attrs` has the `title`; and the `surplus` that was passed over, in words, with
    whether it casts `doubt` on the header.
    """
    lines = _lines(read_text(path, MAX_MEGABYTES))
    with within(path):
        start = _start(lines) or 2
        years, ages, layout = _header(lines[start : start + 3])
        shape = len(years) if layout in (1, 5) else 1, len(ages) if layout in (1, 2) else 1
        data = _words(lines[start + 3 :], shape)
        if layout != 1 and sum(len(words) for _, words in data) == shape[0] * shape[1]:
            data = [(n, [word]) for n, words in data for word in words]
        found, beside, below = _rows(data, years, shape, layout)
    values = np.array([[value for _, value in row] for row in found])
    table = np.broadcast_to(np.where(values < 0, np.nan, values), (len(years), len(ages)))
    frame = pd.DataFrame(table, index=years, columns=ages)
    surplus = [f"values beyond the {shape[1]} of a row, from line {n}" for n, _ in beside[:1]]
    surplus += [f"{len(below)} more line(s), from line {n}" for n, _ in below[:1]]
    # Rows that all years share, or that only some lines add to, suggest a wrong header or a slip.
    more = {number(word) for _, words in beside + below for word in words} - {None}
    doubt = (layout in (2, 3) and not more <= set(values.ravel())) or (
        layout in (1, 5) and 0 < sum(number(x[0]) is not None for _, x in beside) < len(years)
    )
    title = " ".join(text for _, text in lines[: max(start - 1, 1)])
    frame.attrs.update(title=title, surplus=" and ".join(surplus), doubt=doubt)
    return frame, [row[0][0] for row in found] * (len(years) // shape[0])


def _lines(text: str) -> list[tuple[int, str]]:
    """Without blank lines and comments, but for the first two, which may be anything."""
    lines = [tidy(line.partition("#")[0]) for line in text.split("\n")]
    return [(n, line) for n, line in enumerate(lines, 1) if n <= 2 or line.strip(',;" \t')]


def _whole_numbers(line: str) -> list[int]:
    words = [word for word in re.split(r'[\s,;"]+', line) if re.fullmatch(r"[\d.]+\+?", word)]
    whole = [re.fullmatch(r"(\d{1,4})(?:\.0*)?\+?", word) for word in words]
    return [int(match[1]) for match in whole if match] if all(whole) else []


def _start(lines: list[tuple[int, str]]) -> int | None:
    """Which line gives the years."""
    counts = [len(_whole_numbers(text)) for _, text in lines[:40]]
    return next((i for i in range(1, len(counts)) if counts[i : i + 3] == [2, 2, 1]), None)


def _header(lines: list[tuple[int, str]]) -> tuple[range, range, int]:
    if len(lines) < 3:
        raise InputError("is too short for a Lowestoft file, which has five lines of header")
    found = [_whole_numbers(text) for _, text in lines]
    for (n, _), numbers, what, count in zip(
        lines, found, ("years", "ages", "layout code"), (2, 2, 1), strict=True
    ):
        if len(numbers) != count:
            raise InputError(f"line {n}: should give the {what} of a Lowestoft file")
        beyond = what == "ages" and numbers[-1] >= 1000
        if count == 2 and (beyond or not 0 <= numbers[1] - numbers[0] < 1000):
            raise InputError(f"line {n}: should give the first and then the last of the {what}")
    years, ages, (layout,) = found
    if layout not in LAYOUTS:
        raise InputError(f"line {lines[2][0]}: layout code {layout} is not one of 1, 2, 3 and 5")
    return range(years[0], years[1] + 1), range(ages[0], ages[1] + 1), layout


def _words(lines: list[tuple[int, str]], shape: tuple[int, int]) -> list[Line]:
    """A comma between digits parts two values, unless something else does that."""
    texts = [text.replace('"', " ").strip(",; \t") for _, text in lines]
    data = [text for text in texts if not re.search(r"[^\W\d]{3}", text)]
    parted = any(re.search(r"\d,\d+[\s;]+\d|\d[\s;]+\d+,\d", text) for text in data)
    alone = shape[1] == 1 and len(data) >= shape[0] and all(x.count(",") <= 1 for x in data)
    if (parted or alone) and "." not in "".join(data):
        texts = [re.sub(r"(?<=\d),(?=\d)", ".", text) for text in texts]
    words = [(n, re.findall(r"[^\s,;]+", x)) for (n, _), x in zip(lines, texts, strict=True)]
    if sum(len(each) for _, each in words) != shape[0] * shape[1]:
        for (n, _), text in zip(lines, texts, strict=True):
            if (odd := re.search(r"\S*\d,\d\S*", text)) and (parted or re.search(r"\d\s+\d", text)):
                raise InputError(f"line {n}: {odd[0][:40]!r} could be one value or two")
            if re.search(r"[,;]\s*[,;]|\t *\t", text) and re.search("[,;]", text):
                raise InputError(f"line {n}: has an empty cell; write -1 for a missing value")
    return words


def _rows(
    data: list[Line], years: range, shape: tuple[int, int], layout: int
) -> tuple[list[list[tuple[int, float]]], list[Line], list[Line]]:
    """Each value with its line; then what stands beside the rows, and below them.

    A row may run over several lines, but the next must start on a new one.
    """
    count, columns = shape
    if len(data) >= count > 1 and all(
        words[0] == str(year) and len(words) > columns
        for (_, words), year in zip(data, years, strict=False)
    ):
        data = [(n, words[1:] or words) for n, words in data]  # each row starts with its year
    total = sum(len(words) for _, words in data)
    uneven = [(n, len(words)) for n, words in data if len(words) != columns]
    where = f"line {uneven[0][0]} has {uneven[0][1]} values, not {columns}; " if uneven else ""
    mismatch = InputError(
        f"{where}the header promises {count} × {columns} values ({LAYOUTS[layout]}), and there are "
        f"{total}"
    )
    found: list[list[tuple[int, float]]] = []
    row: list[tuple[int, float]] = []
    beside: list[Line] = []
    for position, (n, words) in enumerate(data):
        if len(found) == count:
            return found, beside, data[position:]
        if row and len(row) + len(words) > columns:
            if total != count * columns:
                raise mismatch
            raise InputError(f"line {n}: a year's {columns} values end in the middle of it")
        for word in words[:columns]:
            if (value := number(word)) is None:
                raise InputError(f"line {n}: {word[:40]!r} is not a number")
            row.append((n, value))
        beside += [(n, words[columns:])] * (len(words) > columns)
        if len(row) == columns:
            found, row = [*found, row], []
    if len(found) < count:
        raise mismatch
    return found, beside, []
