"""Find a table of schedules in a sheet, and tell what each of its columns is."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.formats.tables import Grid, plain, repeated
from fishmse.io.stocks import rows
from fishmse.io.stocks.labels import KEYS, SCHEDULES, question
from fishmse.io.stocks.ledger import Ledger
from fishmse.io.stocks.rows import Table

AGE = re.compile(r"(?:ages?|a|x)?[ _.]?(\+)?(\d{1,3})(?:[.,]0*)? ?(\+|plus|\+ ?gp)?", re.I)
_YEAR = re.compile(r"[xy]?([12]\d{3})(?:[.,]0*)?", re.I)
_VALUES = re.compile("data|values?")
_SLOTS = re.compile("slot|qname|quantity|variable|factor")


class Layout(NamedTuple):
    """The index of each kind of column."""

    year: int | None
    age: int | None
    across: dict[int, int]  # those headed by an age or, if there is an age column, by a year
    quantities: dict[int, str]  # those headed by a quantity; "" if the table's name says which
    slot: int | None = None  # the one that names each row's quantity

    def others(self, table: Table) -> list[int]:
        taken = {self.year, self.age, self.slot, *self.across, *self.quantities}
        return [i for i in range(len(table.header)) if i not in taken]


def table_in(
    grid: Grid, path: Path, sheet: str | None, only: str | None, ledger: Ledger
) -> tuple[Table, Layout] | None:
    """The first row that heads a table: with age beside quantities, or with ages or years."""
    top = grid[: rows.HEADER_ROWS, :]
    for row, header in enumerate(top.text):
        keys = [ledger.named(text, KEYS) for text in header]
        quantities = sum(bool(ledger.named(text, SCHEDULES)) for text in header)
        heads = [_heading(text) for text in header]
        in_order = (np.abs(np.diff(np.array(heads, dtype=float))) == 1).any()
        is_full = top.filled[row].sum() >= max(2, len(header) - 1)
        is_full = is_full or (len(header) == 2 and (heads[1] or 0) >= 1000)
        is_wide = in_order or (is_full and any(head is not None for head in heads[1:]))
        has_slot = any(_SLOTS.fullmatch(plain(text)) for text in header)
        has_values = any(_VALUES.fullmatch(plain(text)) for text in header)
        has_values = has_values and bool(only or has_slot or not sheet)
        if "age" in keys and (quantities > is_wide or has_values or (only and is_full > is_wide)):
            table = rows.table_at(grid, row, path, sheet)
            return table, _down(table, ledger)
        if is_wide and (only or ((has_slot or keys[0] == "age") and row + 1 < len(grid.text))):
            table = rows.table_at(grid, row, path, sheet)
            if only or _slot(table, ledger) is not None:
                return table, _across(table, ledger)
        if is_wide and not top.is_text[row].any():
            break
    return None


def _heading(text: str) -> int | None:
    """The year or age that heads a column."""
    if year := _YEAR.fullmatch(text):
        return int(year[1])
    if re.fullmatch(r"\d(\.\d{1,15})?e\+?0?[0-3]", text, re.I) and float(text) % 1 == 0:
        return int(float(text))
    return int(age[2]) if (age := AGE.fullmatch(text)) else None


def _keys(table: Table, ledger: Ledger) -> dict[str, int]:
    names = [ledger.named(text, KEYS) for text in table.header]
    if twice := repeated([name for name in names if name]):
        raise InputError(two_could_be(table, twice, table.header[names.index(twice)]))
    return {name: column for column, name in enumerate(names) if name}


def _slot(table: Table, ledger: Ledger) -> int | None:
    for column, header in enumerate(table.header):
        is_named = bool(_SLOTS.fullmatch(plain(header)))
        if is_named or (column == 0 and table.body.is_text[:, 0].all()):
            found = sum(bool(ledger.named(x, SCHEDULES)) for x in table.distinct(column)[:200])
            if found >= (1 if is_named else 3):
                return column
    return None


def _down(table: Table, ledger: Ledger) -> Layout:
    """A row an age, or a year and age."""
    keys = _keys(table, ledger)
    for key, column in keys.items():
        ledger.label(table.header[column], key)
    named = {i: name for i, x in enumerate(table.header) if (name := ledger.named(x, SCHEDULES))}
    values: dict[int, str] = {
        i: "" for i, x in enumerate(table.header) if _VALUES.fullmatch(plain(x))
    }
    slot = None if named else _slot(table, ledger)
    return Layout(keys.get("year"), keys["age"], {}, named or values, slot)


def _across(table: Table, ledger: Ledger) -> Layout:
    """Ages across the top and years down the side, or the other way about."""
    heads = {i: head for i, x in enumerate(table.header) if (head := _heading(x)) is not None}
    heads = {i: head for i, head in heads.items() if not ledger.told(table.header[i])}
    keys, slot = _keys(table, ledger), _slot(table, ledger)
    free = [i for i in range(len(table.header)) if i not in heads and i != slot]
    if years := {i: head for i, head in heads.items() if head >= 1000}:
        if not free:
            raise InputError("has years across the top, but no column of ages")
        return Layout(None, keys.get("age", free[0]), years, {}, slot)
    side = next((i for i in free if rows.looks_like_years(table.column(i))), None)
    side = keys.get("year", side)
    if side is None and "age" in keys and keys["age"] != slot and len(table.body.text) > 1:
        return Layout(None, keys["age"], heads, {}, slot)
    if side is None and slot is None and len(table.body.text) > 1:
        raise InputError("should be a table of years and ages; head its first column year, or age")
    corner = "" if side is None else table.header[side]
    if re.search("cohort|year.?class|brood", corner, re.I) and not ledger.told(corner):
        raise InputError(question(corner, corner, "year", corner))
    return Layout(side, None, heads, {}, slot)


def two_could_be(table: Table, name: str, example: str, what: str = "columns") -> str:
    return (
        f"row {table.header_row}: two {what} could be {name}. Set one aside, as with "
        f'read_as: {{"{example}": unused}}'
    )
