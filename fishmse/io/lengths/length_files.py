"""Length data in the three layouts that people keep them in."""

import re
from typing import Literal

import numpy as np

from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown, within
from fishmse.io.files import FilePath
from fishmse.io.formats.tables import Grid, plain, read_grid, repeated
from fishmse.io.lengths.length_layouts import (
    Layout,
    long_columns,
    split_header,
    wide_columns,
    wide_layout,
    without_row_names,
)

LAYOUTS = {
    "frequencies": "a frequency table, a row a length class",
    "raw": "raw lengths, a column a sample",
    "long": "a long table",
}
MAX_SAMPLES = 5000


def read_lengths(
    path: FilePath,
    *,
    layout: Layout | None = None,
    bins: Literal["mid", "lower"] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> LengthData:
    """Read a CSV, TSV or xlsx file of lengths. The result's `description` says how.

    `bins` says whether a length is its class's mid-point (the default) or its lower bound.
    """
    for name, value, known in ("layout", layout, LAYOUTS), ("bins", bins, ("mid", "lower")):
        if value is not None and value not in known:
            raise InputError(unknown(name, value, known))
    grid = read_grid(path, sheet, decimal)
    with within(path):
        header, body, skipped = split_header(grid)
        header, body = without_row_names(header, body)
        columns = long_columns(header, body, forced=layout == "long")
        if columns and layout in (None, "long"):
            layout, used = "long", list(columns.values())
            names, lengths, counts, cells = _long(body, columns)
        else:
            used = wide_columns(header, body)
            wide = [header[i] for i in used], body[:, used]
            layout = layout or wide_layout(*wide)
            names, lengths, counts, cells = (_raw if layout == "raw" else _frequencies)(*wide)
        if twice := repeated(names):
            raise InputError(f"two columns are named {twice!r}; is there more than one header row?")
        if len(names) > MAX_SAMPLES:
            raise InputError(f"has {len(names):,} samples, and the limit is {MAX_SAMPLES:,}")

    lower = bins == "lower" or (bins is None and any("lower" in plain(name) for name in header))
    is_binned = layout == "frequencies" or (layout == "long" and "count" in columns)
    counts_named = layout == "long" and "count" in columns and any(header)
    unused = ", ".join(name for i, name in enumerate(header) if i not in used)
    longest = max(x[n > 0].max(initial=0) for x, n in zip(lengths, counts, strict=True))
    found = np.argwhere(cells.values == longest)
    return LengthData(
        names=tuple(names),
        lengths=tuple(lengths),
        counts=tuple(counts),
        binned=is_binned,
        lower_bounds=lower,
        longest_at=cells.place(*found[0]) if len(found) else "",
        description=(
            f"Read as {grid.how}; {LAYOUTS[layout]}, {'with a' if any(header) else 'with no'} "
            "header"
            + (f" after {skipped} title row(s)" if skipped else "")
            + (f"; counts in column {header[columns['count']]!r}" if counts_named else "")
            + f"; {len(names)} sample(s), {' to '.join(dict.fromkeys([names[0], names[-1]]))}; "
            + f"lengths are {'lower bounds' if lower else 'mid-points'}, up to {longest:g}."
            + (f" Columns not used: {unused}." if unused else "")
        ),
    )


def _sample_name(name: str, position: int) -> str:
    year = re.fullmatch(r"X?(\d{4})([.,]0*)?", name)
    return year[1] if year else name or str(position)


Samples = tuple[list[str], list[Array], list[Array], Grid]  # the Grid holds the lengths' cells


def _checked(cells: Grid, what: str) -> Array:
    cells.refuse(cells.numbers() < 0, f"is a negative {what}")
    return cells.values


def _frequencies(header: list[str], body: Grid) -> Samples:
    if len(header) < 2:
        raise InputError("a frequency table needs a column of lengths and one of counts")
    classes = body[:, :1]
    lengths, counts = _checked(classes, "length")[:, 0], _checked(body[:, 1:], "count")
    classes.refuse(np.isnan(classes.values), "stands where the row's length should")
    first_rows = np.unique(lengths, return_index=True)[1]
    classes.refuse(~np.isin(np.arange(len(lengths)), first_rows)[:, None], "is listed twice")
    names = [_sample_name(name, i) for i, name in enumerate(header[1:], 1)]
    return names, [floats(lengths)] * len(names), list(floats(np.nan_to_num(counts).T)), classes


def _raw(header: list[str], body: Grid) -> Samples:
    columns = _checked(body, "length").T
    body.refuse(body.values == 0, "cannot be a fish's length. If these are counts, set layout")
    lengths = [floats(column[~np.isnan(column)]) for column in columns]
    names = [_sample_name(name, i) for i, name in enumerate(header, 1)]
    return names, lengths, [np.ones(len(x)) for x in lengths], body


def _long(body: Grid, columns: dict[str, int]) -> Samples:
    cells = body[:, [columns["length"]]]
    lengths = _checked(cells, "length")[:, 0]
    counts = np.isfinite(lengths).astype(float)
    if "count" in columns:
        counts = np.nan_to_num(_checked(body[:, [columns["count"]]], "count")[:, 0])
        cells.refuse((np.isnan(lengths) & (counts > 0))[:, None], "stands where the length should")
    labels = np.full(len(lengths), "1", dtype=object)
    if "sample" in columns:
        years = body[:, [columns["sample"]]]
        years.refuse(~years.filled & (counts > 0)[:, None], "stands where the year should")
        if years.is_text.mean() < 0.1:
            years.numbers()
        labels = years.text[:, 0]
    spellings, codes = np.unique(labels.astype(str), return_inverse=True)
    named = np.array([_sample_name(str(label), 0) for label in spellings], dtype=object)
    names = sorted(set(named[spellings != ""]), key=lambda name: (len(name), name))
    if len(names) > MAX_SAMPLES:
        raise InputError(f"has {len(names):,} samples, and the limit is {MAX_SAMPLES:,}")
    rows = [(named == name)[codes] & np.isfinite(lengths) for name in names]
    return names, [lengths[each] for each in rows], [counts[each] for each in rows], cells
