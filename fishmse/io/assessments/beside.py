"""What may lie beside a folder's schedules: tables of the catch, and the ranges of ages.

An FLStock's slots, written as a file each, are such a folder.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, within
from fishmse.io.assessments import taf
from fishmse.io.formats.tables import plain, read_grid
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.labels import SCHEDULES, named, spoken
from fishmse.io.stocks.ledger import Ledger
from fishmse.io.stocks.schedule_files import in_file, tables_in

OF_CATCH = {name: names for name, names in taf.NAMES.items() if name not in SCHEDULES}
FBAR_ENDS = (("fbarfirstage", "minfbar"), ("fbarlastage", "maxfbar"))


def add_catch_tables(folder: Path, schedules: dict[str, Schedule], ledger: Ledger) -> int | None:
    """Adds the share landed and its weights. Gives the last year with a catch at age, if any."""
    for path in tables_in(folder):
        if path.name in ledger.unused and (name := named(path.stem, OF_CATCH)):
            if name in schedules:
                raise InputError(
                    f"{path.name}: {spoken(name)} is also given by {schedules[name].source}"
                )
            schedules.update(in_file(path, [name], ledger))
            ledger.unused.remove(path.name)
    catches = schedules.get("catch_numbers") or schedules.get("landings_numbers")
    taf.add_catch_schedules(schedules, ledger)
    if not (catches and catches.by_year):
        return None
    years = catches.values.index[(catches.values > 0).any(axis=1)]
    return int(years[-1]) if len(years) else None


def stated_fbar_ages(folder: Path, ledger: Ledger) -> tuple[int, int] | None:
    """From a table named range, whose values stand below their names or beside them."""
    path = next((x for x in tables_in(folder) if plain(x.stem) == "range"), None)
    if path is None or path.name not in ledger.unused:
        return None
    grid = read_grid(path)
    names = pd.DataFrame(grid.text).map(plain).to_numpy()
    places = [np.argwhere(np.isin(names, end)) for end in FBAR_ENDS]
    if [len(each) for each in places] != [1, 1]:
        return None
    (row, column), (other_row, other_column) = places[0][0], places[1][0]
    if row == other_row:
        cells = grid[row + 1 : row + 2, [column, other_column]]
    else:
        cells = grid[[row, other_row], column + 1 : column + 2]
    with within(path.name):
        ages = cells.numbers().ravel()
        if np.isnan(ages).all():
            return None
        if len(ages) != 2 or (ages % 1 != 0).any() or ages[0] > ages[1]:
            raise InputError("the ages of Fbar should be two whole numbers, the first and the last")
    ledger.unused.remove(path.name)
    ledger.notes.append(f"Fbar is of ages {ages[0]:.0f} to {ages[1]:.0f}, as {path.name} says.")
    return int(ages[0]), int(ages[1])
