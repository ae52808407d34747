"""Give every column of a table of lengths one role, or ask.

A role comes from the user, else from the column's name, else from its values. A column that is
left over, and that varies, could be counts or species, so the reader asks.
"""

import re
from collections.abc import Mapping

import numpy as np

from fishmse.common.errors import InputError, unknown
from fishmse.io.lengths import names
from fishmse.io.lengths.columns import Column, Layout, Table, is_grid, repeats
from fishmse.io.lengths.names import are_years, length_class
from fishmse.io.lengths.questions import (
    ask,
    check_alike,
    check_counts,
    check_weights,
    settle_the_rest,
)

ROLES = ("length", "count", "year", "sample", "ignore")
REST = "*"  # in the option columns, stands for every column in doubt
_LABELS = ("label", "sample", "season", "date", "number", "stock", "unit")
_PREFIXES = ("", "x", "l", "f", "m", "n", "tl", "fl", "cl", "lc", "len", "length", "bin", "size")


def named(table: Table, key: str, option: str) -> list[Column]:
    """The columns of that name, in any letter case, or else of that letter."""
    found = [x for x in table.columns if x.name.casefold() == key.casefold()]
    if found := found or [x for x in table.columns if x.cells.letter(0) == key.upper()]:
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
    elif _find_length(table, layout):
        if _lists_classes(table, layout) and not table.undecided("year"):
            _distrust([x for x in table.undecided(*_LABELS) if x.kind != "unit"])
        _find_samples(table)
        _find_counts(table, layout)
        layout = _long_or_frequencies(table)
    else:
        _raw(table, asked=layout == "raw")
        layout = "raw"
    settle_the_rest(table, layout, given.get(REST))
    if layout == "rows":
        _tell_rows_apart(table)
    elif layout != "raw":
        layout = _long_or_frequencies(table)
    return layout


def _long_or_frequencies(table: Table) -> Layout:
    return "long" if table.having("year", "sample") or not table.having("count") else "frequencies"


def _leave_out_totals(table: Table) -> None:
    """Rows marked as totals where a length or year should be, or a last row that sums the rest."""
    totals = np.zeros(len(table.columns[0].values), dtype=bool)
    for column in table.columns:
        if column.kind in ("length", "year") or (column is table.columns[0] and column.numeric):
            texts = np.flatnonzero(column.cells.is_text[:, 0])[-100_000:]
            totals[texts] |= np.array(
                [names.is_total(x) for x in column.cells.text[texts, 0]], bool
            )
    lead, others = table.columns[0], [x.values for x in table.columns[1:] if x.numeric]
    if np.isnan(lead.values[-1]) and not length_class(lead.cells.text[-1, 0]) and len(totals) > 4:
        sums = [(np.nansum(x[:-1]), x[-1]) for x in others if x[-1] > 0]
        totals[-1] |= bool(sums) and all(np.isclose(*pair) for pair in sums)
    table.keep(~totals, "of totals")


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
        elif not column.numeric and all(map(names.is_date, column.distinct)):
            column.kind = "date"
        elif names.bound(column.name) in ("lower", "upper") and _steps_evenly(column):
            column.kind = "length"  # and not a sample that is named Upper


def _steps_evenly(column: Column) -> bool:
    steps = np.diff(column.values[:10_000])
    return bool(
        steps.size and np.median(steps) and np.isclose(steps, np.median(steps)).mean() > 0.7
    )


def _classes_across(table: Table) -> list[Column]:
    found = [(x, length_class(x.name)) for x in table.undecided() if x.kind != "dated"]
    classes = [(column, each[2]) for column, each in found if each and each[2] in _PREFIXES]
    return [column for column, prefix in classes if prefix == classes[0][1]]


def _has_classes_across(table: Table) -> bool:
    classes = _classes_across(table)
    if table.having("length") or table.undecided("length") or len(classes) < 4:
        return False
    others = [x for x in table.columns if x not in classes and x.kind != "total"]
    if any(x.kind in ("year", "date") or x.role == "year" for x in others):
        return True
    numbered = re.fullmatch(r"\D*0?1", classes[0].name)  # as samples are
    lead = table.columns[0]
    return not numbered and (lead.given or not lead.numeric or lead.kind in _LABELS)


def _rows(table: Table) -> None:
    classes = _classes_across(table)
    if not classes:
        raise InputError("a table with a row a sample needs length classes in its header")
    for column in classes:
        column.role = "count"
    if len(others := _classes_across(table)) > 3:  # as where males follow females
        raise InputError(
            f"has two sets of length classes, from columns {classes[0]} and {others[0]}. Add them "
            "together, or give each a row of its own"
        )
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


def _distrust(columns: list[Column]) -> None:
    """Where each column may be a sample, Survey or North site may be a sample's name."""
    for column in columns:
        if column.name and column.numeric and column.distinct[1:] and not column.counts_up:
            column.kind = ""


def _lists_classes(table: Table, layout: Layout | None) -> bool:
    """Whether each length is listed once, or once in each sample that has been found."""
    [length], keys = table.having("length"), table.having("year", "sample")
    steps = np.diff(length.values[~np.isnan(length.values)])
    once = repeats([*keys, length]).mean() < 0.1
    ordered = max((steps > 0).mean(), (steps < 0).mean()) > 0.7 if steps.size else False
    return layout == "frequencies" or bool(once and (ordered or is_grid(length.values)))


def _find_length(table: Table, layout: Layout | None) -> bool:
    """Whether one column holds all the lengths. If not, each column is a sample of single fish."""
    if not (table.having("length") or table.undecided("length")):
        if table.undecided("dated") or not table.undecided()[1:]:
            for column in table.undecided("year", "count"):
                column.kind = "year" if are_years(column.values) else ""
        if not table.undecided("year", "date", "count"):
            _distrust(table.undecided("label", "sample", "season", "number"))
    if layout == "raw":
        return False
    if any(map(_steps_evenly, table.undecided("length"))):
        for column in table.undecided("length"):
            column.kind = "length" if _steps_evenly(column) else ""  # a sample named Mid
    found = table.having("length") or table.undecided("length")
    numeric = [x for x in table.undecided() if x.numeric and x not in found]
    if found[1:]:
        if layout is None and (found[0].given or not any(x.kind != "number" for x in numeric)):
            return False
        raise ask(found[0], f"and column {found[1]} could each be the length", "length", "ignore")
    found = found or _unnamed_length(table, numeric, layout)
    for column in found:
        column.role = "length"
    return bool(found)


def _unnamed_length(table: Table, numeric: list[Column], layout: Layout | None) -> list[Column]:
    free = [x for x in numeric if x.kind == ""]
    if layout == "long" and not table.undecided("year", "sample", "date") and free[1:]:
        free.pop(0).kind = "sample"
    years = table.having("year") or table.undecided("year")
    if years or table.undecided("date", "count") or table.having("count") or layout == "long":
        # With no names, the order is year, length and count.
        counted = table.having("count") or table.undecided("count")
        if len(free) == 2 and not counted:
            once = not repeats([*years, *table.undecided("sample", "date"), free[0]]).any()
            if once or not free[1].name:
                free.pop().kind = "count"
        if len(free) != 1:
            raise InputError(
                "no column is named for lengths, and the header does not list length classes; "
                'name one with the option columns, as in "B=length"'
            )
        return free
    leads = [x for x in numeric[:1] if x.kind != "dated" and numeric[1:]]
    if leads and layout is None and leads[0].numbers_the_rows:
        # Classes 1, 2, 3… begin with few fish. Numbered fish begin with an ordinary length.
        first = numeric[1].values
        if np.nanmin(first, initial=np.inf) > 0.1 * np.nanmax(first, initial=0):
            raise ask(leads[0], "may number the fish, or list classes", "ignore", "length")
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
        if kind == "sample" and table.having("length"):
            found = [x for x in found if repeats([x]).any()]  # else it numbers the fish
        if found[1:] and kind != "date":
            raise ask(found[0], f"and column {found[1]} could each be the {kind}", role, "ignore")
        if found:
            found[0].role = role
            return


def _find_counts(table: Table, layout: Layout | None) -> None:
    """In a table of classes, which lists each length once, any other numbers may be counts."""
    [length], keys = table.having("length"), table.having("year", "sample")
    classes = _lists_classes(table, layout)
    if classes and not (table.having("count") or table.undecided("count")):
        _distrust(table.undecided("label", "number"))
    if table.having("count") and not table.undecided("dated"):
        return
    counts = table.undecided("dated", "count")
    wide = not keys and layout != "long"
    if wide and classes and not (counts and counts[0].kind == "count" and not counts[1:]):
        counts = [x for x in table.undecided("", "dated", "count") if x.numeric or x.kind]
    elif not wide and counts[1:]:
        raise ask(counts[0], f"and column {counts[1]} could each be the count", "count", "ignore")
    if wide and counts[2:] and not any(map(str.isdigit, counts[-1].name or "0")):
        summed = np.nansum([x.values for x in counts[:-1]], axis=0)
        if np.allclose(summed, np.nan_to_num(counts[-1].values)):
            counts.pop().role = "ignore"  # a total, in whatever language
    for column in counts or [x for x in table.undecided("total") if x.numeric and classes][:1]:
        check_counts(column)
        column.role = "count"
    if not table.having("count"):
        # Only single fish can share a length and all their labels.
        fish = repeats([*keys, length, *table.undecided("label", "date", "stock")]).mean() > 0.1
        for column in table.undecided("weight"):
            if not fish or re.search("catch|land|biomass|total|sum|yield", column.name.lower()):
                check_weights(column, length, classes)


def _raw(table: Table, asked: bool) -> None:
    if not table.having("length"):
        kinds = ("length",) if table.undecided("length") else ("", "dated")
        for column in table.undecided(*kinds, *(("dated", "label", "count") if asked else ())):
            if column.numeric or column.kind:
                column.role = "length"
    if not table.having("length"):
        raise InputError('no column of lengths was found; name one with columns, as in "B=length"')
    if not asked and not table.having("length")[0].given:
        check_alike([x for x in table.having("length") if x.kind == ""])
    _find_samples(table)
