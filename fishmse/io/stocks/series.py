"""An assessment's series of SSB and recruitment."""

import re

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath
from fishmse.io.formats.tables import ONLY_DATA, Grid, plain, read_sheets
from fishmse.io.stocks.units import split_unit

NAMES = {
    "year": "year|years|yr",
    "ssb": "ssb|spawningbiomass|spawningstockbiomass|stocksize|spawners",
    "recruits": r"(recruits?|recruitment|rec|r)((at)?age\d+)?",
}


def read_series(path: FilePath, decimal: str | None = None) -> pd.DataFrame:
    """Columns year, ssb and recruits. A blank, or −1, is a missing value.

    The file's own names for them are in `attrs`, since they may state a unit or an age.
    """
    sheets = read_sheets(path, decimal)
    found = [name for name, grid in sheets.items() if has_series(grid)]
    if len(found) != 1:
        raise InputError(f"{path}: needs one table with the columns year, SSB and recruitment")
    with within(f"{path}, sheet {found[0]}" if len(sheets) > 1 else path):
        return _series_in(sheets[found[0]])


def is_series(path: FilePath) -> bool:
    """Whether a file has a series' header, whatever is wrong below it."""
    try:
        sheets = read_sheets(path)
    except InputError:
        return False
    return any(map(has_series, sheets.values()))


def has_series(grid: Grid) -> bool:
    return any(all(_columns(header)) for header in grid.text[:100])


def _columns(header: Array) -> list[list[int]]:
    names = [plain(split_unit(name)[0]) for name in header]
    return [
        [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        for pattern in NAMES.values()
    ]


def _series_in(grid: Grid) -> pd.DataFrame:
    row = next(i for i, header in enumerate(grid.text) if all(_columns(header)))
    columns = _columns(grid.text[row])
    for name, matches in zip(NAMES, columns, strict=True):
        if len(matches) > 1:
            raise InputError(f"row {grid.row_numbers[row]}: two columns could be {name}")
    used = [matches[0] for matches in columns]
    cells = grid[row + 1 :, :].without_footnotes()[:, used]
    table = _checked(cells[cells.filled.any(axis=1), :])
    table.attrs.update(zip(NAMES, grid.text[row, used], strict=True))
    return table


def _checked(cells: Grid) -> pd.DataFrame:
    years, series = cells[:, :1], cells[:, 1:]
    years.refuse(~(years.values % 1 == 0), f"stands where the row's year should. {ONLY_DATA}")
    values = np.where(cells.numbers() == -1, np.nan, cells.values)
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
