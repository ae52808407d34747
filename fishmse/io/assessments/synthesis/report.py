"""The text of a Report.sso: named sections, most of them a table under a header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io import files

# The sections that are read, each with how the header of its table starts.
_HEADERS = {
    "DEFINITIONS": "",
    "PARAMETERS": "num label",
    "DERIVED_QUANTITIES": "label value",
    "RECRUITMENT_DIST": "settle#",
    "TIME_SERIES": "area yr",
    "SPAWN_RECRUIT": "",
    "INDEX_2": "fleet ",
    "AGE_SELEX": "factor fleet",
    "NUMBERS_AT_AGE": "area bio_pattern",
    "BIOMASS_AT_AGE": "area bio_pattern",
    "CATCH_AT_AGE": "area fleet",
    "DISCARD_AT_AGE": "area fleet",
    "Natural_Mortality": "(area )?bio_pattern",
    "Natural_Mortality_Bmark": "bio_pattern",
    "MEAN_BODY_WT(Begin)": "morph yr",
    "Z_AT_AGE_Annual_1": "bio_pattern",
}
_HEADING = re.compile(rf"\n ?({'|'.join(map(re.escape, _HEADERS))})(?=\s)", re.I)
_END_OF_TABLE = re.compile(r"\n[ \t]*([\n#]|Note)", re.I)
_MISSING = re.compile(r"(?<!\S)(_|NA|XX|-?nan\S{0,6}|-?1\.#(IND|QNAN)\d{0,9})(?!\S)", re.I)
_ALIASES = {"year": "yr", "gender": "sex", "fleet_name": "name", "yr.s": "time", "yr.frac": "time"}
_PREAMBLE = 5_000  # characters between a heading and its table
_MAX_COLUMNS = 5_000


@dataclass(frozen=True)
class Table:
    """Rows of text under lower-case names, and for tables at age, the values from age 0."""

    name: str
    keys: pd.DataFrame
    values: Array

    def __len__(self) -> int:
        return len(self.keys)

    def __contains__(self, column: str) -> bool:
        return column in self.keys

    def text(self, column: str) -> pd.Series:
        if column not in self:
            raise InputError(f"{self.name}: has no column {column!r}")
        return self.keys[column]

    def numbers(self, column: str) -> Array:
        """NaN where there is no number."""
        return np.asarray(pd.to_numeric(self.text(column), errors="coerce"), float)

    def labels(self, column: str) -> Array:
        """Whole numbers, such as years."""
        found = self.numbers(column)
        for row in np.flatnonzero(~(np.abs(found) < 1e6) | (found != found.round()))[:1]:
            raise InputError(
                f"{self.name}: {self.text(column).iloc[row][:20]!r} is no value for {column}"
            )
        return found.astype(int)

    def where(self, **wanted: str) -> "Table":
        return self.rows(np.all([self.text(k) == value for k, value in wanted.items()], axis=0))

    def rows(self, chosen: Array) -> "Table":
        return Table(self.name, self.keys[chosen], self.values[chosen])


class Report:
    def __init__(self, content: bytes) -> None:
        self.text = files.decode(content.replace(b"\r\r\n", b"\n"))[0]
        self._tables: dict[str, Table | None] = {}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._starts

    def opening(self, name: str, size: int = _PREAMBLE) -> str:
        """The first characters of a section; none if it is absent."""
        start = self._starts.get(name.lower())
        return "" if start is None else self.text[start : start + size]

    def setting(self, name: str, pattern: str) -> str | None:
        """What the pattern's group matches, near the start of a section."""
        found = re.search(pattern, self.opening(name), re.I | re.M)
        return found and found[1]

    def table(self, name: str) -> Table | None:
        if name not in self._tables:
            self._tables[name] = self._parsed(name)
        return self._tables[name]

    def required(self, name: str) -> Table:
        if table := self.table(name):
            return table
        raise InputError(
            f"has no table {name}. Either the file is cut short, or that table was switched off: "
            "set the detail of reports to 1 in starter.ss, and run Stock Synthesis again"
        )

    @cached_property
    def _starts(self) -> dict[str, int]:
        """The last of each heading, since a list of contents may come first."""
        return {found[1].lower(): found.start(1) for found in _HEADING.finditer(self.text)}

    def _parsed(self, name: str) -> Table | None:
        header = re.search(rf"^ ?{_HEADERS[name]}", self.opening(name), re.I | re.M)
        if not header or "\n\n" in header.string[: header.start()]:
            return None
        start = self._starts[name.lower()] + header.start()
        end = _END_OF_TABLE.search(self.text, start)
        if not end:
            raise InputError(f"is cut short, in {name}")
        first, *lines = self.text[start : end.start()].split("\n")
        names = [_ALIASES.get(word, word) for word in first.lower().split()]
        if len(names) > _MAX_COLUMNS:
            raise InputError(f"{name}: has more than the limit of {_MAX_COLUMNS:,} columns")
        ages = len(names) - names.index("0") if "0" in names else 0
        return _table(name, names[: len(names) - ages], ages, lines)


def number(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return np.nan


def _table(name: str, names: list[str], ages: int, lines: list[str]) -> Table:
    if name in ("PARAMETERS", "DERIVED_QUANTITIES"):  # rows differ in length
        names = names[: 4 if name == "PARAMETERS" else 2]
    rows = list(_rows(name, lines, len(names), ages > 0))
    keys = pd.DataFrame([row[: len(names)] for row in rows], columns=names, dtype=object)
    values = _values(name, [row[-1] for row in rows], ages) if ages and rows else None
    return Table(
        name,
        keys.loc[:, ~keys.columns.duplicated()],
        np.empty((len(rows), ages)) if values is None else values,
    )


def _rows(name: str, lines: list[str], keys: int, at_age: bool) -> Iterator[list[str]]:
    for line in lines:
        row = line.split(None, keys)
        if len(row) >= keys + at_age:
            yield row
        elif row and not row[0][0].isdigit():  # a remark, or the next heading
            return
        elif at_age or name == "TIME_SERIES":
            raise InputError(f"{name}: the row {line.strip()[:40]!r} is cut short")


def _values(name: str, lines: list[str], ages: int) -> Array:
    lines = [_MISSING.sub("nan", line) if re.search("[_AXn#]", line) else line for line in lines]
    try:
        values = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        values = np.empty((0, 0))
    if values.shape != (len(lines), ages):
        raise InputError(f"{name}: is damaged: a row does not hold {ages} numbers, one an age")
    return values
