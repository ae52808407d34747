"""Give every column of a table of lengths one role, or ask.

A role comes from the user, else from the column's name, else from its values. A column that is
left over, and that varies, could be counts or species, so the reader asks.
"""

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np

from fishmse.common.errors import InputError, unknown
from fishmse.io.lengths import names
from fishmse.io.lengths.columns import Column, Table, is_grid, repeats
from fishmse.io.lengths.names import are_years, kind_of, length_class

Layout = Literal["frequencies", "raw", "long", "rows"]

ROLES = ("length", "count", "year", "sample", "ignore")
REST = "*"  # in the option columns, stands for every column in doubt
_LABELS = ("label", "sample", "season", "date", "number", "stock", "unit")


def named(table: Table, key: str, option: str) -> list[Column]:
    """The columns of that name, in any letter case, or else of that letter."""
    for spelling in (lambda x: x.name), (lambda x: x.cells.letter(0)):
        if found := [x for x in table.columns if spelling(x).casefold() == key.casefold()]:
            return found
    raise InputError(f"{option}: {unknown('column', key, [x.key for x in table.columns[:30]])}")


def decide(table: Table, layout: Layout | None, given: Mapping[str, str]) -> Layout:
    """Set each column's role, and return the layout that the roles make."""
    for key, role in given.items():
        for column in named(table, key, "columns") if key != REST else ():
            column.role, column.given = role, True
    _leave_out_totals(table)
    _see_values(table)
    if layout == "rows" or (layout is None and _has_classes_across(table)):
        layout = "rows"
        _rows(table)
    elif layout != "raw" and _find_length(table, layout):
        _find_samples(table)
        _find_counts(table, layout)
        layout = _long_or_frequencies(table)
    else:
        _raw(table, asked=layout == "raw")
        layout = "raw"
    _settle_the_rest(table, layout, given.get(REST))
    if layout == "rows":
        _tell_rows_apart(table)
    elif layout != "raw":
        layout = _long_or_frequencies(table)
    return layout


def _ask(column: Column, doubt: str, *roles: str) -> InputError:
    answers = " or ".join(f'"{column.key}={role}"' for role in roles)
    return InputError(f"column {column} {doubt}; say which with the option columns: {answers}")


def _long_or_frequencies(table: Table) -> Layout:
    return "long" if table.having("year", "sample") or not table.having("count") else "frequencies"


def _leave_out_totals(table: Table) -> None:
    """Rows marked as totals where a length or year should be, or a last row that sums the rest."""
    totals = np.zeros(len(table.columns[0].values), dtype=bool)
    for column in table.columns:
        if column.kind in ("length", "year") or (column is table.columns[0] and column.numeric):
            texts = np.flatnonzero(column.cells.is_text[:, 0])[-100_000:]
            totals[texts] |= np.array([_is_total(x) for x in column.cells.text[texts, 0]], bool)
    lead, others = table.columns[0], [x.values for x in table.columns[1:] if x.numeric]
    if np.isnan(lead.values[-1]) and not length_class(lead.cells.text[-1, 0]) and len(totals) > 4:
        sums = [(np.nansum(x[:-1]), x[-1]) for x in others if x[-1] > 0]
        totals[-1] |= bool(sums) and all(np.isclose(*pair) for pair in sums)
    table.keep(~totals, "of totals")


def _is_total(label: str) -> bool:
    return kind_of(label) == "total" or "total" in names.words(label).split()


def _see_values(table: Table) -> None:
    """Years and dates are known by their values, under any name; so are R's row names."""
    first = table.columns[0]
    for column in table.undecided("number"):
        if column.numeric and column.name.lower().endswith(("no", "num", "number")):
            column.kind = "number" if column.counts_up else ""  # "fish number" may be a count
    if first.kind == "number" and first.numeric and not first.role and table.columns[1:]:
        rest = table.columns[1:]
        # Classes can be row names too. Their counts then include zeros, as lengths cannot.
        named_follow = any(x.kind in ("length", "year") for x in rest)
        raw_follows = first.numbers_the_rows and not any((x.values == 0).any() for x in rest)
        if are_years(first.values):
            first.kind = "year"
        elif named_follow or raw_follows or is_grid(rest[0].values):
            first.role = "ignore"
        elif not first.name or first.name in "Xx":
            first.kind = ""
    for column in table.undecided("", "label", "season", "length"):
        if column.kind == "length" and not (column is first and table.columns[4:]):
            continue  # but "Year/length" may stand over the years of a row a sample
        if are_years(column.values) and column.kind != "label":
            column.kind = "year"
        elif not column.numeric and all(map(_is_date, column.distinct)):
            column.kind = "date"


def _is_date(label: str) -> bool:
    return sum(map(label.count, "/.- ")) >= 2 and label[0].isdigit() and bool(names.year_of(label))


def _classes_across(table: Table) -> list[Column]:
    found = [(x, length_class(x.name)) for x in table.undecided() if x.kind != "dated"]
    classes = [(column, each[2]) for column, each in found if each and each[2] != "unnamed"]
    return [column for column, prefix in classes if prefix == classes[0][1]]


def _has_classes_across(table: Table) -> bool:
    classes = _classes_across(table)
    if table.having("length") or table.undecided("length") or len(classes) < 4:
        return False
    others = [x for x in table.columns if x not in classes and x.kind != "total"]
    return any(
        x.kind in ("year", *_LABELS) or x.given or not x.numeric for x in others if x.name
    ) or (any(x.kind == "year" or not x.numeric for x in others))


def _rows(table: Table) -> None:
    classes = _classes_across(table)
    if not classes:
        raise InputError("a table with a row a sample needs length classes in its header")
    for column in classes:
        column.role = "count"
    _find_samples(table)
    for column in table.undecided():
        size = re.match(
            r"(n|no|num|numbers?|eff|input) \w\w|nsamp|effn|sample ?size", names.words(column.name)
        )
        if size or column.kind in ("count", "weight"):
            column.kind = "total"  # of the whole sample


def _tell_rows_apart(table: Table) -> None:
    """A row is a sample, so labels join its name until no two rows share one."""
    keys = table.having("year", "sample")
    for column in table.having("ignore"):
        if column.given or column.kind not in (*_LABELS, ""):
            continue
        if keys and repeats([*keys, column]).sum() == repeats(keys).sum():
            continue
        if column.distinct[1:]:
            column.role = "sample"
            keys.append(column)
    if keys and not any(column.given for column in table.having("ignore")):
        keys[0].cells.refuse(repeats(keys)[:, None], "is listed twice")


def _find_length(table: Table, layout: Layout | None) -> bool:
    """Whether one column holds all the lengths. If not, each column is a sample of single fish."""
    found = table.having("length") or table.undecided("length")
    numeric = [x for x in table.undecided() if x.numeric and x not in found]
    if found[1:]:
        if layout is None and (found[0].given or not any(x.kind != "number" for x in numeric)):
            return False
        raise _ask(found[0], f"and column {found[1]} could each be the length", "length", "ignore")
    found = found or _unnamed_length(table, numeric, layout)
    for column in found:
        column.role = "length"
    return bool(found)


def _unnamed_length(table: Table, numeric: list[Column], layout: Layout | None) -> list[Column]:
    free = [x for x in numeric if x.kind == ""]
    if layout == "long" and not table.undecided("year", "sample", "date") and free[1:]:
        free.pop(0).kind = "sample"
    if (
        table.undecided("year", "date", "count")
        or table.having("year", "count")
        or layout == "long"
    ):
        if not free or (table.undecided("year") and free[2:]):
            raise InputError(
                "no column is named for lengths, and the header does not list length classes; "
                'name one with the option columns, as in "B=length"'
            )
        if free[1:] and (
            not free[1].name or not repeats([*table.undecided("year"), free[0]]).any()
        ):
            free[1].kind = "count"  # year, length and count, in that order
        return free[:1]
    leads = [x for x in numeric[:1] if x.kind != "dated" and numeric[1:]]
    return [x for x in leads if layout == "frequencies" or is_grid(x.values)]


def _find_samples(table: Table) -> None:
    """Samples are years if there are any; else as a column says; else the years of dates."""
    if table.having("year", "sample"):
        for column in table.undecided("year")[:1] if not table.having("year") else ():
            column.role = "year"
        return
    for kind, role in (
        ("year", "year"),
        ("sample", "sample"),
        ("date", "year"),
        ("season", "sample"),
    ):
        found = table.undecided(kind)
        if found[1:] and kind != "date":
            raise _ask(found[0], f"and column {found[1]} could each be the {kind}", role, "ignore")
        if found:
            found[0].role = role
            return


def _find_counts(table: Table, layout: Layout | None) -> None:
    """In a table of classes, which lists each length once, any other numbers may be counts."""
    [length], keys = table.having("length"), table.having("year", "sample")
    steps = np.diff(length.values[~np.isnan(length.values)])
    once = repeats([*keys, length]).mean() < 0.1
    ordered = max((steps > 0).mean(), (steps < 0).mean()) > 0.7 if steps.size else False
    classes = layout == "frequencies" or (once and (ordered or is_grid(length.values)))
    for column in table.undecided("label", "stock", "number") if classes else ():
        if column.name and column.numeric and column.distinct[1:] and not column.counts_up:
            column.kind = ""  # such as a sample that is named Survey
    if table.having("count") and not table.undecided("dated"):
        return
    counts = table.undecided("dated", "count")
    wide = not keys and layout != "long"
    if wide and classes and not (counts and counts[0].kind == "count" and not counts[1:]):
        counts = [x for x in table.undecided("", "dated", "count") if x.numeric or x.kind]
    elif not wide and counts[1:]:
        raise _ask(counts[0], f"and column {counts[1]} could each be the count", "count", "ignore")
    if wide and counts[2:] and not any(map(str.isdigit, counts[-1].name or "0")):
        summed = np.nansum([x.values for x in counts[:-1]], axis=0)
        if np.allclose(summed, np.nan_to_num(counts[-1].values)):
            counts.pop().role = "ignore"  # a total, in whatever language
    for column in counts or [x for x in table.undecided("total") if x.numeric and classes][:1]:
        _check_counts(column)
        column.role = "count"
    if not table.having("count"):
        for column in table.undecided("weight"):
            _check_weights(column, length)


def _check_counts(column: Column) -> None:
    if names.states_mass(column.name):
        raise _weights(column)
    if column.kind == "count" and len(column.values) >= 8 and column.counts_up:
        doubt = "runs 1, 2, 3…, so it may number the fish or count them"
        raise _ask(column, doubt, "ignore", "count")


def _check_weights(column: Column, length: Column) -> None:
    """The weights of single fish rise with length. The catch at length in weight falls again."""
    known = (column.values > 0) & (length.values > 0)
    x, y = np.log(length.values[known]), np.log(column.values[known])
    if x.size:
        slope = np.polyfit(x, y, 1)[0] if x.size > 4 and np.ptp(x) and np.ptp(y) else 0
        if not (2 < slope < 4 and np.corrcoef(x, y)[0, 1] > 0.85):
            raise _weights(column)


def _weights(column: Column) -> InputError:
    return InputError(
        f"column {column} holds neither lengths nor counts of fish, but weights. LB-SPR needs "
        "numbers at length: divide each weight by that of one fish. If a row is one fish, say so "
        f'with the option columns: "{column.key}=ignore"'
    )


def _raw(table: Table, asked: bool) -> None:
    if not table.having("length"):
        kinds = ("length",) if table.undecided("length") else ("", "dated")
        for column in table.undecided(*kinds, *(("dated", "label", "count") if asked else ())):
            if column.numeric or column.kind:
                column.role = "length"
    if not table.having("length"):
        raise InputError('no column of lengths was found; name one with columns, as in "B=length"')
    for column in table.undecided("label"):
        if column.numeric and table.having("length")[0].kind != "length":
            column.kind = ""  # such as a sample that is named Survey
    _find_samples(table)


def _settle_the_rest(table: Table, layout: Layout, rest: str | None) -> None:
    """What is left is not used, unless it could change the answer."""
    counted = bool(table.having("count"))
    for column in table.having("count", "length") + table.undecided("number"):
        if column.kind == "number" and not column.name and not column.given and column.numeric:
            column.cells.refuse(
                column.cells.filled, "is in a column with no name; are there decimal commas?"
            )
    pools = layout in ("long", "raw") or (
        layout == "frequencies" and repeats(table.having("length")).any()
    )
    for column in table.undecided():
        if (doubt := _doubt(column, layout, pools, counted)) and not rest:
            raise doubt
        column.role = rest if doubt and rest and column.kind not in ("stock", "unit") else "ignore"
        if doubt and column.kind in ("stock", "unit"):
            raise doubt
        column.given = bool(doubt)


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
    if column.numeric and column.kind in ("", "dated", "count", "length"):
        if layout == "raw":
            return _ask(column, "may hold lengths or something else", "length", "ignore")
        return _ask(column, "may hold counts, or a label to pool over", "count", "ignore")
    if column.numeric and column.kind == "total" and not counted:
        return _ask(column, "may hold counts, or a label to pool over", "count", "ignore")
    if column.numeric or not pools:
        return None
    if any(map(_is_total, column.distinct)) and column.kind != "number":
        return InputError(
            f"column {column} has totals among its labels ({column.listed()}), so fish may be "
            f"counted twice. {choose}"
        )
    if column.kind == "" and repeats([column]).any():
        return InputError(
            f"column {column} may name stocks or species ({column.listed()}). {choose}"
        )
    return None
