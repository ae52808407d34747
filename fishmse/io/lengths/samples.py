"""From columns that have their roles to named samples of lengths and counts."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.io.lengths.columns import MAX_SAMPLES, Column, Layout, Table, groups, repeats
from fishmse.io.lengths.names import length_class, sample_name, year_of


class Sample(NamedTuple):
    name: str
    lengths: Array
    counts: Array
    plus_group: float


def samples_of(table: Table, layout: Layout) -> list[Sample]:
    if blanks := sum(int((~x.cells.filled).sum()) for x in table.having("count")):
        table.notes.append(f"{blanks:,} blank count(s) are read as zero.")
    if layout == "rows":
        return _across(table)
    if layout != "raw":
        _leave_out_rows_without_fish(table)
    lengths, counts = table.having("length"), table.having("count")
    several = lengths if layout == "raw" else counts
    parts = _parts(table, len(several))
    if layout == "frequencies" and counts[0].kind != "count" and not counts[0].given:
        labels = [x for x in table.having("ignore") if x.kind != "total"]
        lengths[0].cells.refuse(repeats([*lengths, *labels])[:, None], "is listed twice")
    samples, shared = [], None if layout == "raw" else _lengths(lengths[0])
    for position, column in enumerate(several or lengths, 1):
        values, plus = shared or _lengths(column)
        if layout == "raw":
            cause = "cannot be a fish's length. If these are counts, set layout"
            column.cells.refuse((values == 0)[:, None], cause)
        numbers = _counts(column) if column.role == "count" else np.ones(len(values))
        own = sample_name(column.name) or str(position)
        for name, rows in parts:
            if not name:
                unnamed = column.kind == "count" and lengths[0].kind == "length" and not several[1:]
                name = "1" if unnamed else own
            elif several[1:]:
                name = f"{name} {own}"
            samples.append(_sample(name, values[rows], numbers[rows], plus[rows]))
    return samples


def _across(table: Table) -> list[Sample]:
    columns = table.having("count")
    classes = [length_class(column.name) for column in columns]
    for column, found in zip(columns, classes, strict=True):
        if not found:
            raise InputError(f"column {column} is not named for a length class")
    lengths, plus = (np.array([found[i] for found in classes if found]) for i in (0, 1))
    labels = [(found[0], found[1], found[2]) for found in classes if found]
    if len(set(labels)) < len(labels):
        raise InputError("the header lists a length class twice")
    counts = np.column_stack([_counts(column) for column in columns])
    parts = _parts(table, 1)
    if not parts[0][0]:
        _check_size(len(counts))
        parts = [(str(i + 1), slice(i, i + 1)) for i in range(len(counts))]
    return [_sample(name, lengths, counts[rows].sum(axis=0), plus) for name, rows in parts]


def _sample(name: str, lengths: Array, counts: Array, plus: Array) -> Sample:
    if not (known := ~np.isnan(lengths)).all():
        lengths, counts, plus = lengths[known], counts[known], plus[known]
    if not plus.any():
        return Sample(name, floats(lengths), floats(counts), math.inf)
    start, ordinary = lengths[plus].min(), np.unique(lengths[~plus])
    if (lengths[counts > 0] > start).any():
        raise InputError(f"sample {name!r}: {start:g}+ is a plus group, but not the last class")
    if start in ordinary[1:]:  # as in 75, 76, >76
        start += np.diff(ordinary).min()
    kept = plus | (lengths < start)
    return Sample(name, np.where(plus, start, lengths)[kept], floats(counts[kept]), float(start))


def _lengths(column: Column) -> tuple[Array, Array]:
    """The lengths, NaN where blank, and which of them are plus groups."""
    codes, labels = column.labels
    plus = np.array([label.startswith("+") for label in labels])
    if not column.cells.is_text.any():
        values = column.values
    else:
        written = np.full(len(labels), np.nan)
        for code in np.unique(codes[column.cells.is_text[:, 0]]):
            if (found := length_class(labels[code])) and not found[2]:
                written[code], plus[code] = found[:2]
        values = np.where(np.isnan(column.values), written[codes], column.values)
        column.cells.refuse(column.cells.is_text & np.isnan(values)[:, None], "is not a number")
        if sum(any(unit in label.lower() for label in labels) for unit in ("cm", "mm")) > 1:
            raise InputError(f"column {column} has lengths in both cm and mm")
    column.cells.refuse((values < 0)[:, None], "is a negative length")
    return values, plus[codes]


def _counts(column: Column) -> Array:
    column.cells.refuse(column.cells.numbers() < 0, "is a negative count")
    return floats(np.nan_to_num(column.values))


def _leave_out_rows_without_fish(table: Table) -> None:
    [length], counts = table.having("length"), table.having("count")
    blank = ~length.cells.filled[:, 0]
    for column in counts:
        length.cells.refuse(
            (blank & (_counts(column) > 0))[:, None], "stands where the row's length should"
        )
    table.keep(~blank if counts else ~blank & (length.values != 0), "with no length")


def _parts(table: Table, columns: int) -> list[tuple[str, Array | slice]]:
    """The name and rows of each sample; one blank name if no column names samples."""
    keys = sorted(table.having("year", "sample"), key=lambda column: column.role != "year")
    if not keys:
        return [("", slice(None))]
    named = [_labels(column, several=len(keys) > 1) for column in keys]
    combined = groups([codes for codes, _ in named], len(keys[0].values))
    _check_size((int(combined.max()) + 1) * max(columns, 1))
    order = np.argsort(combined, kind="stable")
    parts: list[tuple[str, Array | slice]] = []
    for rows in np.split(order, np.flatnonzero(np.diff(combined[order])) + 1):
        labels = [labels[codes[rows[0]]] for codes, labels in named]
        if all(labels):
            parts.append((", ".join(labels), rows))
            continue
        key = keys[labels.index("")]
        fish = [x.values[rows] > 0 for x in table.having("count") or table.having("length")]
        key.cells[rows, :].refuse(
            np.any(fish, axis=0)[:, None], f"stands where the {key.role} should"
        )
    if not parts:
        raise InputError("there are no fish in any sample")
    return parts if keys[1:] else sorted(parts, key=lambda part: (len(part[0]), part[0]))


def _labels(column: Column, several: bool) -> tuple[Array, list[str]]:
    """Each row's place in a list of labels, one for all the spellings of a year."""
    codes, written = column.labels
    if len(written) > 100_000:
        _check_size(len(written))
    missing = set(column.cells.text[~column.cells.filled])
    labels = ["" if label in missing else sample_name(label) for label in written]
    if column.role == "year" and column.kind != "year":
        years = [year_of(label) if label else "" for label in labels]
        cause = (
            f'is not a date with a clear year; to pool all rows, set columns: "{column.key}=ignore"'
        )
        column.cells.refuse(np.array([year is None for year in years])[codes, None], cause)
        labels = [year or "" for year in years]
    elif column.role == "year" and column.cells.is_text.mean() < 0.1:
        column.cells.numbers()
    elif several and column.role == "sample":
        labels = [f"{column.key} {label or 'blank'}" for label in labels]
    distinct, places = np.unique(labels, return_inverse=True)
    return places[codes], [str(label) for label in distinct]


def _check_size(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"has {samples:,} samples, and the limit is {MAX_SAMPLES:,}")
