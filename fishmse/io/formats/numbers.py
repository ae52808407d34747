"""Numbers as people write them, with either decimal mark and any thousands separator."""

import math
import re
import unicodedata
from collections.abc import Iterable

from fishmse.common.errors import InputError

MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a", "."}

_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"(?:{_GROUPED.format(group)}(?:[{mark}]\d*)?|[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+))"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in {".": "[, '’]", ",": "[. '’]"}.items()
}


def tidy(cell: str) -> str:
    """Without the padding, odd spaces and typographic minus that spreadsheets add."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip()


def number(cell: str, decimal: str = ".") -> float | None:
    """The value of a tidy cell: NaN if it is blank or marked missing, None if it is text."""
    if len(cell) < 300 and cell.replace(decimal, "", 1).isdecimal():  # most cells, and quick
        return float(cell.replace(decimal, "."))
    if len(cell) < 1000 and _NUMBER[decimal].fullmatch(cell):
        digits = re.sub("[, '’]" if decimal == "." else "[. '’]", "", cell)
        value = float(digits.replace(",", "."))
        return value if math.isfinite(value) else None
    return math.nan if cell.lower() in MISSING else None


def decimal_mark(cells: Iterable[str], usual: str | None) -> str:
    """The mark that the cells show. 1,234 shows neither, and then only `usual` can decide."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if abs(votes["."] - votes[","]) > 100_000:
            break
        if ("." in cell or "," in cell) and len(cell) < 1000:
            readable = [mark for mark in votes if _NUMBER[mark].fullmatch(cell)]
            if len(readable) == 1:
                votes[readable[0]] += 1
            elif readable and (doubtful is None or "," in cell):
                doubtful = cell
    if any(votes.values()) or doubtful is None:
        return "," if votes[","] > votes["."] else "."
    if usual is None or "," in doubtful:
        raise InputError(
            f"{doubtful} could be a decimal or have a thousands separator; "
            'say which with the option decimal ("." or ",")'
        )
    return usual
