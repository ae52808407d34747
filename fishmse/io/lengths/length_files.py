"""Length data in the layouts that people keep them in, and an account of how they were read."""

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np

from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.common.errors import InputError, unknown, within
from fishmse.io.files import FilePath
from fishmse.io.formats.numbers import tidy
from fishmse.io.formats.tables import read_grid, repeated
from fishmse.io.lengths import names
from fishmse.io.lengths.columns import Column, Layout, Table, table_of
from fishmse.io.lengths.roles import ROLES, decide, named
from fishmse.io.lengths.samples import Sample, samples_of

Bins = Literal["mid", "lower", "upper"]
Pairs = str | Mapping[str, object]  # or as text: "Stock=cod; Sex=F"

LAYOUTS = {
    "frequencies": "a frequency table, a row a length class",
    "raw": "raw lengths, a column a sample",
    "long": "a long table",
    "rows": "a frequency table, a row a sample",
}
BINS = {"mid": "mid-points", "lower": "lower bounds", "upper": "upper bounds"}


def read_lengths(
    path: FilePath,
    *,
    layout: Layout | None = None,
    bins: Bins | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    columns: Pairs | None = None,
    select: Pairs | None = None,
    plus_group: bool = False,
) -> LengthData:
    """Read a text table or a workbook of lengths. The result's `description` says how.

    Args:
        path: The file.
        layout: The table's shape: a column of counts a sample (frequencies), a column of fish a
            sample (raw), a row a fish or class (long), or a row of counts a sample (rows) (default:
            found from the file).
        bins: Which point of its class a length is (default: as the column's name says, or else the
            middle).
        sheet: The name of the workbook's sheet, if several hold numbers.
        decimal: The decimal mark, "." or ",", if the file leaves it in doubt.
        columns: Roles by column, as in {"Stk": "count"}: length, count, year, sample or ignore.
        select: Keeps only the rows that have a label, as in {"Stock": "cod"}.
        plus_group: Whether the last class holds all longer fish, as if it were written 77+.
    """
    roles = {key: role.lower() for key, role in _pairs(columns, "columns").items()}
    choices = [("layout", layout, LAYOUTS), ("bins", bins, BINS)]
    for name, value, known in [*choices, *(("role", role, ROLES) for role in roles.values())]:
        if value is not None and value not in known:
            raise InputError(unknown(name, value, known))
    chosen, grid = _pairs(select, "select"), read_grid(path, sheet, decimal)
    with within(path):
        table, how = table_of(grid), grid.how
        del grid
        for key, label in chosen.items():
            _select(table, named(table, key, "select")[0], label)
        layout = decide(table, layout, roles)
        _check_units(table, asked="count" in roles.values())
        point = bins or _stated_bins(table)
        samples = samples_of(table, layout)
        if twice := repeated([sample.name for sample in samples]):
            raise InputError(f"two columns are named {twice!r}; is there more than one header row?")

    longest = max(x.lengths[x.counts > 0].max(initial=0) for x in samples)
    if plus_group:
        samples = [_ending_at(sample, longest) for sample in samples]
    counts, keys = table.having("count"), table.having("year", "sample")
    stated = [x.name for x in counts] + [x.listed() for x in table.columns if x.kind == "unit"]
    stated += [unit for x in table.remarks for unit in re.findall(r"\(\D+\)|\bin \w+", x)]
    relative = bool(counts) and any(map(names.states_scale, stated))
    if relative:
        table.notes.append("The counts are not of single fish, so they give no sample size.")
    columns_are_samples = layout != "rows" and len(counts or table.having("length")) > 1
    return LengthData(
        names=tuple(sample.name for sample in samples),
        lengths=tuple(sample.lengths for sample in samples),
        counts=tuple(sample.counts for sample in samples),
        binned=bool(counts),
        lower_bounds=point == "lower",
        upper_bounds=point == "upper",
        plus_groups=tuple(sample.plus_group for sample in samples),
        relative=relative,
        one_series=len(keys) + columns_are_samples < 2 and all(x.kind != "stock" for x in keys),
        longest_at=_place(table, longest),
        description=f"Read as {how}; {_account(table, layout, samples, point, longest)}",
    )


def _pairs(option: Pairs | None, name: str) -> dict[str, str]:
    if isinstance(option, str):
        parts = [part.partition("=") for part in re.split(r"[;,](?=[^;,]*=)", option) if part]
        if not all(key.strip() and value.strip() for key, _, value in parts):
            raise InputError(f"{name}: should be COLUMN=VALUE, got {option!r}")
        if twice := repeated([key.strip() for key, _, _ in parts]):
            raise InputError(f"{name}: {twice!r} is given twice")
        option = {key: value for key, _, value in parts}
    if not isinstance(option, Mapping | None):
        raise InputError(f"{name}: should be a dict, or text such as COLUMN=VALUE, got {option!r}")
    return {tidy(str(key)): tidy(str(value)) for key, value in (option or {}).items()}


def _select(table: Table, column: Column, label: str) -> None:
    codes, labels = column.labels
    wanted = names.sample_name(label).casefold()
    rows = np.array([names.sample_name(each).casefold() == wanted for each in labels])[codes]
    if not rows.any():
        raise InputError(f"select: {unknown(column.key, label, column.distinct[:100])}")
    if column.kind in ("stock", "year"):  # as under a merged cell
        column.cells.refuse(~column.cells.filled, f"stands where the {column.kind} should")
    table.keep(rows, f"whose {column.key} is not {label}")


def _check_units(table: Table, asked: bool) -> None:
    units = {names.length_unit(column.name) for column in table.having("length")} - {""}
    if len(units) > 1:
        raise InputError(f"has lengths in different units ({', '.join(sorted(units))})")
    for remark in table.remarks if table.having("count") and not asked else ():
        if names.remark_states_mass(remark):
            raise InputError(
                f"{remark[:80]!r} speaks of weights, and LB-SPR needs numbers at length. If the "
                'table holds numbers, say so with the option columns: "*=count"'
            )


def _stated_bins(table: Table) -> str:
    """What the name of the column of lengths says. A sample's name says nothing."""
    named_so = [column for column in table.having("length") if column.kind == "length"]
    stated = {names.bound(column.name) for column in named_so} - {None}
    doubts = [x for x in table.remarks if names.remark_states_bound(x) and not stated]
    if len(stated) > 1 or "?" in stated or doubts:
        said = doubts[0][:80] if doubts else ", ".join(column.name for column in named_so)
        raise InputError(
            f"{said!r} speaks of the classes' bounds; say what the lengths are with the option "
            "bins: mid, lower or upper"
        )
    return str(stated.pop()) if stated else "mid"


def _ending_at(sample: Sample, last: float) -> Sample:
    kept = sample.lengths <= last
    return Sample(sample.name, sample.lengths[kept], sample.counts[kept], min(last, sample[-1]))


def _place(table: Table, length: float) -> str:
    for column in table.having("length"):
        if (column.values == length).any():
            return column.cells.place(int((column.values == length).argmax()), 0)
    return ""


def _account(table: Table, layout: Layout, samples: list[Sample], bins: str, top: float) -> str:
    """Every column is named with its use, unless it is one of many samples or classes."""
    parts = [LAYOUTS[layout] + (", with no header" * (not any(x.name for x in table.columns)))]
    uses = {"length": "lengths", "count": "counts", "year": "years", "sample": "samples"}
    for role, use in uses.items():
        if found := table.having(role):
            shown = f"s {found[0]} to {found[-1]}" if found[1:] else f" {found[0]}"
            parts.append(f"{use} in column{shown}")
    if not table.having("count"):
        parts.append("each length is one fish")
    ends = " to ".join(dict.fromkeys([samples[0].name, samples[-1].name]))
    unit = next(filter(None, (names.length_unit(x.name) for x in table.having("length"))), "")
    parts += [
        f"{len(samples)} sample(s), {ends}",
        f"lengths are {BINS[bins]}, up to {top:g} {unit}",
    ]
    sentences = ["; ".join(parts).strip() + "."]
    if any(np.isfinite(sample.plus_group) for sample in samples):
        sentences.append("The last class is a plus group.")
    if unused := table.having("ignore"):
        labels = [
            x.key + (f" ({x.listed()})" if x.distinct and not x.distinct[8:] else "")
            for x in unused
        ]
        pooled = ", so rows are pooled over them" * (layout == "long")
        sentences.append(f"Columns not used{pooled}: {', '.join(labels)}.")
    return " ".join(sentences + table.notes)
