"""An assessment's series of SSB and recruitment."""

import re

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath
from fishmse.io.tables import Grid, plain, read_sheets

NAMES = {
    "year": "year|years|yr",
    "ssb": "ssb|spawningbiomass|spawningstockbiomass|stocksize|spawners",
    "recruits": r"(recruits?|recruitment|rec|r)(age\d+)?",
}


def read_series(path: FilePath, decimal: str | None = None) -> pd.DataFrame:
    """Columns year, ssb and recruits. A blank, or −1, is a missing value."""
    sheets = read_sheets(path, decimal)
    with within(path):
        found = [table for grid in sheets.values() if (table := _series_in(grid)) is not None]
        if len(found) != 1:
            raise InputError("needs one table with the columns year, SSB and recruitment")
    return found[0]


def is_series(path: FilePath) -> bool:
    """Whether a file has a series' header, whatever is wrong below it."""
    try:
        sheets = read_sheets(path)
    except InputError:
        return False
    try:
        return any(_series_in(grid) is not None for grid in sheets.values())
    except InputError:
        return True


def _series_in(grid: Grid) -> pd.DataFrame | None:
    for row, header in enumerate(grid.text[:100]):
        columns = [
            [i for i, name in enumerate(header) if re.fullmatch(pattern, plain(name))]
            for pattern in NAMES.values()
        ]
        if all(columns):
            for name, matches in zip(NAMES, columns, strict=True):
                if len(matches) > 1:
                    raise InputError(f"row {grid.row_numbers[row]}: two columns could be {name}")
            cells = grid[row + 1 :, [matches[0] for matches in columns]]
            return _checked(cells[cells.filled.any(axis=1), :])
    return None


def _checked(cells: Grid) -> pd.DataFrame:
    values = np.where(cells.numbers() == -1, np.nan, cells.values)
    years, series = cells[:, :1], cells[:, 1:]
    years.refuse(~(years.values % 1 == 0), "stands where the row's year should")
    years.refuse(pd.Series(values[:, 0]).duplicated().to_numpy()[:, None], "is listed twice")
    series.refuse(values[:, 1:] <= 0, "should be above zero")
    # Assessments often end, or begin, with a year or two of only one of them.
    known = ~np.isnan(values[:, 1:])
    lengths = known.sum(axis=0)
    if abs(lengths[0] - lengths[1]) > 3:
        series.refuse(
            ~known & known.any(axis=1, keepdims=True),
            f"leaves series of unequal length: {lengths[0]} years of SSB, {lengths[1]} of "
            "recruitment",
        )
    table = pd.DataFrame(values, columns=list(NAMES)).astype({"year": int})
    return table.sort_values("year", ignore_index=True)
