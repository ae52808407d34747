"""The doubts about a column that could change the answer, each with the option that settles it."""

import re

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.lengths import names
from fishmse.io.lengths.columns import Column, Layout, Table, repeats


def ask(column: Column, doubt: str, *roles: str) -> InputError:
    answers = " or ".join(f'"{column.key}={role}"' for role in roles)
    return InputError(f"column {column} {doubt}; say which with the option columns: {answers}")


def check_counts(column: Column) -> None:
    if names.states_mass(column.name):
        raise _weights(column)
    if column.kind == "count" and len(column.values) >= 8 and column.counts_up:
        doubt = "runs 1, 2, 3…, so it may number the fish or count them"
        raise ask(column, doubt, "ignore", "count")


def check_alike(columns: list[Column]) -> None:
    """Samples of one stock's lengths are alike in size. Counts, weights and codes are not."""
    filled = [x for x in columns if (x.values > 0).any()]
    sizes = [np.median(x.values[x.values > 0][:10_000]) for x in filled]
    numbered = [x for x in filled if x.numbers_the_rows and len(x.values) > 4]
    if numbered or (sizes and max(sizes) > 4 * min(sizes)):
        odd = (numbered or [filled[int(np.argmin(sizes))]])[0]
        raise InputError(
            f"column {odd} is too unlike the others for each to be a sample of lengths. Give the "
            'roles with the option columns, as in "A=length; B=count", or set layout to raw'
        )


def check_weights(column: Column, length: Column, classes: bool) -> None:
    """The weights of single fish rise with length. The catch at length in weight falls again."""
    known = (column.values > 0) & (length.values > 0)
    x, y = np.log(length.values[known]), np.log(column.values[known])
    if x.size:
        slope = np.polyfit(x, y, 1)[0] if x.size > 4 and np.ptp(x) and np.ptp(y) else 0
        if classes or not (2 < slope < 4 and np.corrcoef(x, y)[0, 1] > 0.85):
            raise _weights(column)


def _weights(column: Column) -> InputError:
    return InputError(
        f"column {column} holds neither lengths nor counts of fish, but weights. LB-SPR needs "
        "numbers at length: divide each weight by that of one fish. If a row is one fish, say so "
        f'with the option columns: "{column.key}=ignore"'
    )


def settle_the_rest(table: Table, layout: Layout, rest: str | None) -> None:
    """What is left is not used, unless it could change the answer."""
    counted = bool(table.having("count"))
    for column in table.having("count", "length") + table.undecided("number"):
        if column.kind == "number" and not column.name and not column.given and column.numeric:
            column.cells.refuse(
                column.cells.filled, "is in a column with no name; are there decimal commas?"
            )
    pools = layout in ("long", "raw") or (
        layout == "frequencies" and bool(repeats(table.having("length")).any())
    )
    for column in table.undecided():
        if not (doubt := _doubt(column, layout, pools, counted)):
            column.role = "ignore"
        elif rest and column.kind not in ("stock", "unit"):
            column.role, column.given = rest, True
        else:
            raise doubt


def _doubt(column: Column, layout: Layout, pools: bool, counted: bool) -> InputError | None:
    if not column.distinct[1:]:
        if column.kind == "unit" and counted and any(map(names.states_mass, column.distinct)):
            return _weights(column)
        return None
    choose = (
        f'Choose one with the option select: "{column.key}={column.distinct[0]}"; or with the '
        f'option columns, fit each alone, "{column.key}=sample", or pool them, '
        f'"{column.key}=ignore"'
    )
    if column.kind in ("stock", "unit"):
        what = "stocks or species" if column.kind == "stock" else "units"
        return InputError(f"column {column} holds several {what} ({column.listed()}). {choose}")
    if column.numbers_the_rows:
        return None
    if column.numeric and counted and re.search("fact|rais|expan", column.name.lower()):
        return InputError(
            f"column {column} may raise the counts. Multiply them by it, or if they need no "
            f'raising, say so with the option columns: "{column.key}=ignore"'
        )
    if column.numeric and column.kind in ("", "dated", "count", "length"):
        if layout == "raw":
            return ask(column, "may hold lengths or something else", "length", "ignore")
        return ask(column, "may hold counts, or a label to pool over", "count", "ignore")
    if column.numeric and column.kind == "total" and not counted:
        return ask(column, "may hold counts, or a label to pool over", "count", "ignore")
    if column.numeric or not pools:
        return None
    if any(map(names.is_total, column.distinct)) and column.kind != "number":
        return InputError(
            f"column {column} has totals among its labels ({column.listed()}), so fish may be "
            f"counted twice. {choose}"
        )
    if column.kind == "" and repeats([column]).any():
        return InputError(
            f"column {column} may name stocks or species ({column.listed()}). {choose}"
        )
    return None
