"""Recognise the header, the columns and the layout of a table of lengths."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.tables import Grid, plain

Layout = Literal["frequencies", "raw", "long"]

_LENGTH = re.compile(
    r"(mean|mid|total|fork|lower)?(lengths?|len|lngt|size|tallas?|longueur|taille|l[aä]e?nge|"
    r"comprimento|lengde|longitud|[tfcs]l|l|bin|class|mid)(s|class|bin|mids?|midpoints?|points?|"
    r"lower|lowerbound)?(cm|mm)?"
)
_SAMPLE = re.compile(r"years?|yr|sample|a[nñ]+o|anio|ann[eé]e|jahr|[aå]r")
_COUNT = re.compile(
    r"(counts?|n|no|num|numbers?|freq|frequency|frecuencia|anzahl|antall?)(of)?(fish)?"
    r"(measured|sampled|caught|raised|atlength)?|fish|catch"
)
_RANGE = re.compile(r"\d{1,3}([.,]\d+)? ?[-–] ?\d{1,3}([.,]\d+)?")
_TOTAL = re.compile(r"(grand)?totals?|sum|all(years)?|pooled|mean|average")
_NOT_A_COUNT = re.compile(r"(total|round|gutted|mean)?(weight|wt|mass|peso|age)(k?g)?")


def _are_years(values: Array) -> bool:
    values = values[~np.isnan(values)]
    return bool(values.size and ((values >= 1850) & (values <= 2150) & (values % 1 == 0)).all())


def split_header(grid: Grid) -> tuple[list[str], Grid, int]:
    """The header (blank if there is none), the rows below it, and how many title rows went."""
    top, everything = grid[:200, :], slice(None)
    ranges = np.vectorize(lambda text: bool(_RANGE.fullmatch(text)))(top.text)
    if (ranges.mean(axis=0) > 0.6).any():
        top.refuse(ranges, "is a range; give mid-points, or lower bounds with bins set to lower")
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
    if len(body.text) and _TOTAL.fullmatch(plain(body.text[-1, 0])):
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


def wide_columns(header: list[str], body: Grid) -> list[int]:
    """The columns to read, with any one that is named for lengths first, and without notes."""
    numeric = np.asarray(~np.isnan(body.values).all(axis=0) | ~body.is_text.any(axis=0))
    named = _length_columns(header)
    lead = named if len(named) == 1 else [0]
    columns = lead + [i for i in range(len(header)) if i not in lead and numeric[i]]
    if len(columns) > 3 and not re.search(r"\d|^$", header[columns[-1]]):
        counts = np.nan_to_num(body.values[:, columns[1:]])
        if np.allclose(counts[:, :-1].sum(axis=1), counts[:, -1]):
            columns.pop()  # a total, in whatever language
    if len(columns) > 2:
        columns = lead + [i for i in columns[1:] if not _TOTAL.fullmatch(plain(header[i]))]
    for name in (header[i] for i in columns if _NOT_A_COUNT.fullmatch(plain(header[i]))):
        raise InputError(f"column {name!r} holds neither lengths nor counts of fish; remove it")
    if any(header) and (unnamed := [i for i in columns[1:] if not header[i]]):
        extra = body[:, unnamed]
        extra.refuse(
            extra.filled, "is in a column with no name; are there decimal commas in a CSV?"
        )
    return columns


def without_row_names(header: list[str], body: Grid) -> tuple[list[str], Grid]:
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


def long_columns(header: list[str], body: Grid, forced: bool) -> dict[str, int]:
    if columns := _named_columns(header):
        _check_counts(header, body, columns)
        return columns
    first = body.values[:, 0]
    if len(header) in (2, 3) and (forced or (_are_years(first) and len(set(first)) < len(first))):
        return dict(zip(("sample", "length", "count"), range(len(header)), strict=False))
    if forced:
        raise InputError("a long table needs the columns year, length and perhaps count")
    return {}


def _check_counts(header: list[str], body: Grid, columns: dict[str, int]) -> None:
    """Neither fish numbered 1, 2, 3… as counts, nor counts under a strange name as single fish."""
    if "count" in columns:
        values = body.values[:, columns["count"]]
        serial = max(np.mean(np.diff(x, prepend=0) == 1) for x in (values, np.sort(values)))
        if len(values) >= 8 and serial > 0.8:
            raise InputError(
                f"column {header[columns['count']]!r} runs 1, 2, 3…, so it seems to number the "
                "fish and not to count them; remove it"
            )
        return
    cells = pd.DataFrame(body.text)
    others = [i for i in range(len(header)) if i not in columns.values()]
    groups = [i for i in others if cells[i].nunique() <= len(cells) / 5]  # such as sex or gear
    for i in others:
        key = [*columns.values(), *(group for group in groups if group != i)]
        if not (body.is_text[:, i].any() or cells.duplicated(key).any()):
            raise InputError(
                f"column {header[i]!r} may hold counts; if so name it count, or else remove it"
            )


def _is_grid(body: Grid) -> bool:
    """Whether the first column lists classes: distinct, and mostly one step apart."""
    gaps = np.diff(np.sort(body.values[~np.isnan(body.values[:, 0]), 0]))
    distinct = len(gaps) >= 3 and (gaps > 0).mean() > 0.9
    return bool(distinct and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.02) >= 0.6)


def wide_layout(header: list[str], body: Grid) -> Layout:
    if _are_years(body.values[:, 0]):
        raise InputError("the first column holds years; put lengths in rows and years in columns")
    named = _length_columns(header)
    if len(header) in (1, len(named)) or re.fullmatch(r"X?\d{4}(\.0*)?", header[0]):
        return "raw"
    return "frequencies" if 0 in named or _is_grid(body) else "raw"
