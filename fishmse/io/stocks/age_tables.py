"""Schedules at age from one table, in any layout, each value with the place it came from."""

import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.tables import ONLY_DATA, Grid, plain, repeated
from fishmse.io.stocks import rows
from fishmse.io.stocks.labels import SCHEDULES, Label, label_of
from fishmse.io.stocks.layouts import AGE, Layout, table_in, two_could_be
from fishmse.io.stocks.ledger import UNUSED, Ledger, listed
from fishmse.io.stocks.rows import Table
from fishmse.io.stocks.units import units_in

UNDATED = -1  # the one year of a schedule that has none

_NO_AGE = re.compile("time|(total|sum|mean|average|avg|fbar).*")
# A file that is named for the first of a pair may head its column as the second.
_STANDS_IN = {("catch_weight", "weight"), ("selectivity", "f"), ("harvest_rate", "f")}


class Schedule(NamedTuple):
    """One quantity as read."""

    values: pd.DataFrame  # years × ages; NaN where there is none
    source: str
    place: Callable[[int, int], str]  # of a year and age
    plus_group: bool = False
    label: Label = Label()

    @property
    def by_year(self) -> bool:
        return bool(self.values.index[0] != UNDATED)


def schedules_in(
    grid: Grid,
    path: Path,
    sheet: str | None,
    wanted: Collection[str],
    ledger: Ledger,
    named_for: str | None = None,
) -> dict[str, Schedule]:
    """The `wanted` quantities; if none, whatever the table names, or else what it is named for."""
    only = next(iter(wanted)) if len(wanted) == 1 else None if wanted else named_for
    if not (found := table_in(grid, path, sheet, only, ledger)):
        return {}
    table, layout = found
    if layout.slot is None:
        return _read(table, layout, wanted, only, ledger)
    schedules: dict[str, Schedule] = {}
    for slot in table.distinct(layout.slot):
        name = ledger.named(slot, SCHEDULES)
        if name is None or (wanted and name not in wanted):
            ledger.unused.append(f"rows of {slot}")
        elif name in schedules:
            raise InputError(two_could_be(table, name, slot, "sets of rows"))
        else:
            part = table.rows(table.body.text[:, layout.slot] == slot)
            schedules |= _read(part, layout, [name], name, ledger, slot)
    return schedules


def _read(
    table: Table,
    layout: Layout,
    wanted: Collection[str],
    only: str | None,
    ledger: Ledger,
    slot: str = "",
) -> dict[str, Schedule]:
    if not layout.across:
        layout = layout._replace(quantities=_columns(table, layout, wanted, only, ledger))
    others = layout.others(table)
    table = rows.history_rows(table, others, ledger, layout.year, layout.age)
    if layout.across:
        _refuse_lost_ages(table, layout, ledger)
    keys, plus_group = {}, False
    if layout.age is not None:
        keys["age"], plus_group = _ages(table.column(layout.age))
    if layout.year is not None:
        keys["year"] = rows.years_in(table.column(layout.year))
    if not keys and len(table.body.text) > 1:
        raise InputError(f"has several rows of {slot[:40]}, but no column of years")
    if keys:
        column = next((i for i in (layout.age, layout.year) if i is not None), 0)
        rows.refuse_repeats(table, pd.DataFrame(keys), others, column)
    said = [i for i in others if _states_a_unit(table, i, ledger)]
    ledger.unused += rows.not_used(table, [i for i in others if i not in said], ledger)

    def schedule(name: str, columns: list[int], header: str) -> Schedule:
        cells = table.body[:, columns]
        at = {key: values[:, None] for key, values in keys.items()}
        plus = plus_group
        if layout.across:
            heads = np.array(list(layout.across.values()))
            if twice := repeated([str(head) for head in heads]):
                raise InputError(f"row {table.header_row}: {twice} is listed twice")
            at["age" if layout.age is None else "year"] = heads[None, :]
            plus = plus or _plus_among([table.header[i] for i in columns], table.header_row)
        label = _label(table, name, header, said, ledger)
        return _gathered(cells, at, table.source, plus, label)

    if layout.across:
        assert only is not None
        corner = [table.header[i] for i in (layout.year, layout.age) if i is not None]
        table.titles.extend(corner)
        return {only: schedule(only, list(layout.across), slot)}
    return {
        name: schedule(name, [column], f"{slot} {table.header[column]}".strip())
        for column, name in layout.quantities.items()
    }


def _columns(
    table: Table, layout: Layout, wanted: Collection[str], only: str | None, ledger: Ledger
) -> dict[int, str]:
    """The columns of values that are wanted, each with its quantity."""
    found = {
        i: name for i, name in layout.quantities.items() if name in (wanted or [name]) and name
    }
    if only and not found:
        unnamed = [
            i
            for i in layout.others(table)
            if not table.column(i).is_text.any()
            and not re.fullmatch(f"{rows.ROW_NAMES}|{rows.APART.pattern}", plain(table.header[i]))
        ]
        near = [
            i for i, name in layout.quantities.items() if not name or (only, name) in _STANDS_IN
        ]
        if near or (not layout.quantities and len(unnamed) == 1 and ledger.told(*table.keys)):
            found = dict.fromkeys(near or unnamed, only)
    if missing := [name for name in wanted if name not in found.values()]:
        raise InputError(
            f"has no column for {missing[0]} among {listed(list(filter(None, table.header)))}. "
            f'Say which it is with read_as: {{"its name": {missing[0]}}}'
        )
    if not found:
        raise InputError(
            "does not say what its values are. Name the file for them, or give it under its "
            "quantity, as in schedules: {weight: a.csv}"
        )
    if twice := repeated(list(found.values())):
        last = max(i for i, name in found.items() if name == twice)
        raise InputError(two_could_be(table, twice, table.header[last]))
    return found


def _refuse_lost_ages(table: Table, layout: Layout, ledger: Ledger) -> None:
    """Numbers under any other header may be an age or a year that was not recognised."""
    for i in layout.others(table):
        name, cells = plain(table.header[i]), table.column(i)
        before = i < min(layout.across)
        known = _NO_AGE.fullmatch(name) or (i == 0 and re.fullmatch(rows.ROW_NAMES, name))
        is_label = before and (rows.APART.fullmatch(name) or "seas" in name or "settle" in name)
        is_label = is_label or (before and name.isalpha() and len(table.distinct(i)) == 1)
        settled = ledger.told(table.name(i)) == UNUSED or ledger.selected(table.header[i])
        if cells.filled.any() and not (known or is_label or settled or cells.is_text.any()):
            what = "an age" if layout.age is None else "a year"
            raise InputError(
                f"row {table.header_row}: column {table.name(i)!r} is not headed by {what}. "
                f'Correct its header, or write read_as: {{"{table.name(i)}": unused}}'
            )


def _states_a_unit(table: Table, column: int, ledger: Ledger) -> bool:
    name, values = plain(table.header[column]), table.distinct(column)
    if ledger.told(table.header[column]) or not values:
        return False
    return name == "units" or (name == "unit" and bool(units_in(values[0])[0]))


def _label(table: Table, name: str, header: str, said: list[int], ledger: Ledger) -> Label:
    if name == "harvest_rate" or ledger.told(header, header.rpartition(" ")[0]):
        return Label()
    label = ledger.label(header, name)
    statements = label.statements + table.statements(name, ledger)
    for column in said:
        for unit in table.distinct(column):
            if not ledger.told(*table.keys):
                more = label_of(f"{name} ({unit})", name, table.keys[0])
                label = label._replace(scale=min(label.scale, more.scale))
                statements += more.statements
    return label._replace(statements=statements)


def _gathered(
    cells: Grid, at: Mapping[str, Array], source: str, plus_group: bool, label: Label
) -> Schedule:
    """Cells, each with its age and any year, as years × ages."""
    years, ages, values = np.broadcast_arrays(at.get("year", UNDATED), at["age"], cells.numbers())

    def place(year: int, age: int) -> str:
        nearest = np.lexsort(
            ((ages < age).ravel(), abs(ages - age).ravel(), (years != year).ravel())
        )
        return cells.place(*divmod(int(nearest[0]), ages.shape[1]))

    each_year, each_age = np.unique(years), np.arange(ages.min(), ages.max() + 1)
    for age in np.setdiff1d(each_age, ages)[:1]:
        raise InputError(
            f"{place(each_year[0], age)}: age {age} is missing; ages must run from {each_age[0]} "
            f"to {each_age[-1]}"
        )
    table = np.full((len(each_year), len(each_age)), np.nan)
    table[np.searchsorted(each_year, years), ages - each_age[0]] = values
    if "year" in at:
        table[table == -1] = np.nan
    frame = pd.DataFrame(table * label.scale, each_year, each_age)
    return Schedule(frame, source, place, plus_group, label)


def _ages(cells: Grid) -> tuple[Array, bool]:
    """Such as 3, 3.0, age 3, X3 or 10+."""
    codes, texts = pd.factorize(cells.text.ravel())
    found = [AGE.fullmatch(text) for text in texts]
    cells.refuse(np.array([not x for x in found])[codes, None], f"is not an age. {ONLY_DATA}")
    ages = np.array([int(match[2]) for match in found if match])[codes]
    plus = np.array([bool(match[1] or match[3]) for match in found if match])[codes]
    cells.refuse((plus & (ages < ages.max()))[:, None], "is a plus group, but not the last age")
    return ages, bool(plus.any())


def _plus_among(headers: list[str], row: int) -> bool:
    found = [match for text in headers if (match := AGE.fullmatch(text))]
    marked = [match for match in found if match[1] or match[3]]
    for match in marked:
        if int(match[2]) < max(int(each[2]) for each in found):
            raise InputError(f"row {row}: {match[0]!r} is a plus group, but not the last age")
    return bool(marked)
