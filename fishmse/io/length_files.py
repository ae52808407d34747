"""Length data in the three layouts that people keep them in."""

import re
from typing import Literal

import numpy as np

from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown, within
from fishmse.io.files import FilePath
from fishmse.io.tables import Grid, plain, read_grid, repeated

Layout = Literal["frequencies", "raw", "long"]
LAYOUTS = {
    "frequencies": "a frequency table, a row a length class",
    "raw": "raw lengths, a column a sample",
    "long": "a long table",
}
MAX_SAMPLES = 5000

_LENGTH = re.compile(
    r"(mean|mid|total|fork|lower)?(lengths?|len|lngt|size|tallas?|longueur|taille|l[aä]e?nge|"
    r"comprimento|lengde|longitud|[tfcs]l|l|bin|class|mid)(s|class|bin|mids?|midpoints?|points?|"
    r"lower|lowerbound)?(cm|mm)?"
)
_SAMPLE = re.compile(r"years?|yr|sample|a[nñ]+o|anio|ann[eé]e|jahr|[aå]r")
_COUNT = re.compile(r"counts?|n|no|num|numbers?|freq|frequency|frecuencia|fish|nfish|catch|anzahl")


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
        header, body, skipped = _split_header(grid)
        header, body = _without_row_names(header, body)
        columns = _long_columns(header, body, forced=layout == "long")
        if columns and layout in (None, "long"):
            layout, used = "long", list(columns.values())
            names, lengths, counts, cells = _long(body, columns)
        else:
            used = _wide_columns(header, body)
            wide = [header[i] for i in used], body[:, used]
            layout = layout or _wide_layout(*wide)
            names, lengths, counts, cells = (_raw if layout == "raw" else _frequencies)(*wide)
        if twice := repeated(names):
            raise InputError(f"two columns are named {twice!r}; is there more than one header row?")
        if len(names) > MAX_SAMPLES:
            raise InputError(f"has {len(names):,} samples, and the limit is {MAX_SAMPLES:,}")

    lower = bins == "lower" or (bins is None and any("lower" in plain(name) for name in header))
    is_binned = layout == "frequencies" or (layout == "long" and "count" in columns)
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
            + f"; {len(names)} sample(s), {names[0]} to {names[-1]}; "
            + f"lengths are {'lower bounds' if lower else 'mid-points'}, up to {longest:g}."
            + (f" Not used, so all its rows are pooled: {unused}." if unused else "")
        ),
    )


def _are_years(values: Array) -> bool:
    values = values[~np.isnan(values)]
    return bool(values.size and ((values >= 1850) & (values <= 2150) & (values % 1 == 0)).all())


def _split_header(grid: Grid) -> tuple[list[str], Grid, int]:
    """The header (blank if there is none), the rows below it, and how many title rows went."""
    top, everything = grid[:200, :], slice(None)
    header = next((i for i, row in enumerate(top.text) if _named_columns(list(row))), None)
    if header is None:
        leads = top.filled.argmax(axis=1)
        numeric = ~top.is_text[np.arange(len(leads)), leads]
        if not numeric.any():
            raise InputError("no row starts with a number; the first column should hold lengths")
        first = int(numeric.argmax())
        if _are_years(top.values[first]) and not _are_years(top.values[first + 1 :][:5]):
            header = first
        elif first and (
            top.filled[first - 1].sum() > 1 or top.filled[first:].any(axis=0).sum() == 1
        ):
            header = first - 1
            if not _could_be_header(top[[header], :]):
                top[[header], :].numbers()  # a slip in the first row of data, not a header
    else:
        first = header + 1
    body = grid[first if header is None else header + 1 :, everything]
    if len(body.text) and plain(body.text[-1, 0]) in ("total", "totals", "sum"):
        body = body[:-1, :]
    if not len(body.text):
        raise InputError("has a header but no data")
    used = np.asarray(grid.filled[first if header is None else header :].any(axis=0))
    names = [""] * len(used) if header is None else list(grid.text[header])
    kept = [name for name, keep in zip(names, used, strict=True) if keep]
    return kept, body[:, used], first if header is None else header


def _could_be_header(row: Grid) -> bool:
    """Names, years, or 1, 2, 3…; other numbers only under a heading for lengths."""
    numbers = row.values[~np.isnan(row.values)]
    counted = (numbers == np.arange(1, numbers.size + 1)).all()
    return bool(counted or _are_years(numbers) or _length_columns(list(row.text[0])))


def _length_columns(header: list[str]) -> list[int]:
    return [i for i, name in enumerate(header) if _LENGTH.fullmatch(plain(name))]


def _wide_columns(header: list[str], body: Grid) -> list[int]:
    """The columns to read, with any one that is named for lengths first, and without notes."""
    numeric = np.asarray(~np.isnan(body.values).all(axis=0) | ~body.is_text.any(axis=0))
    named = _length_columns(header)
    lead = named if len(named) == 1 else [0]
    columns = lead + [i for i in range(len(header)) if i not in lead and numeric[i]]
    if any(header) and (unnamed := [i for i in columns[1:] if not header[i]]):
        extra = body[:, unnamed]
        extra.refuse(
            extra.filled, "is in a column with no name; are there decimal commas in a CSV?"
        )
    return columns


def _without_row_names(header: list[str], body: Grid) -> tuple[list[str], Grid]:
    """R and pandas write a first column of row numbers under a blank name."""
    first = body.values[:, 0]
    unnamed = plain(header[0]) in ("", "x", "unnamed0", "id", "row") and any(header[1:])
    if not (unnamed and first[0] in (0, 1) and (np.diff(first) == 1).all()):
        return header, body
    rest = body[:, 1:]
    # Classes 1, 2, 3… can be row names too; their counts then include zeros, as lengths cannot.
    lengths_follow = _length_columns(header[1:]) or _is_grid(rest)
    return (header[1:], rest) if lengths_follow or not (rest.values == 0).any() else (header, body)


def _named_columns(header: list[str]) -> dict[str, int]:
    """The columns of a long table, if this is the header of one."""
    found = {
        role: [i for i, name in enumerate(header) if pattern.fullmatch(plain(name))]
        for role, pattern in {"length": _LENGTH, "sample": _SAMPLE, "count": _COUNT}.items()
    }
    if not (found["length"] and (found["sample"] or len(found["count"]) == 1)):
        return {}
    for role, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"columns {' and '.join(header[i] for i in columns)} could each be the {role}"
            )
    return {role: columns[0] for role, columns in found.items() if columns}


def _long_columns(header: list[str], body: Grid, forced: bool) -> dict[str, int]:
    if columns := _named_columns(header):
        others = [i for i in range(len(header)) if i not in columns.values()]
        numeric = [header[i] for i in others if not body.is_text[:, i].any()]
        if numeric and "count" not in columns:
            pairs = body.text[:, [columns["sample"], columns["length"]]].tolist()
            if len(set(map(tuple, pairs))) == len(pairs):
                raise InputError(
                    f"column {numeric[0]!r} may hold counts; if so name it count, or else remove it"
                )
        return columns
    first = body.values[:, 0]
    if len(header) in (2, 3) and (forced or (_are_years(first) and len(set(first)) < len(first))):
        return dict(zip(("sample", "length", "count"), range(len(header)), strict=False))
    if forced:
        raise InputError("a long table needs the columns year, length and perhaps count")
    return {}


def _is_grid(body: Grid) -> bool:
    """Whether the first column lists classes: distinct, and mostly one step apart."""
    gaps = np.diff(np.sort(body.values[~np.isnan(body.values[:, 0]), 0]))
    distinct = len(gaps) >= 3 and (gaps > 0).mean() > 0.9
    return bool(distinct and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.02) >= 0.6)


def _wide_layout(header: list[str], body: Grid) -> Layout:
    if _are_years(body.values[:, 0]):
        raise InputError("the first column holds years; put lengths in rows and years in columns")
    named = _length_columns(header)
    if len(header) in (1, len(named)) or re.fullmatch(r"X?\d{4}(\.0*)?", header[0]):
        return "raw"
    return "frequencies" if 0 in named or _is_grid(body) else "raw"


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
