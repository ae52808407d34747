"""Tables as HTML, with estimates rounded to match their errors and all text escaped."""

import html
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from fishmse.evaluation.labels import label
from fishmse.evaluation.verdicts import TOO_CLOSE

# Half-transparent, so that they work on light and dark pages. Words or signs always say the same.
_TINTS = {
    "met": "0,158,115",
    "not met": "213,94,0",
    "too close": "230,159,0",
    "failed": "213,94,0",
    "✗": "213,94,0",
}
# Columns whose cells are fishmse's own names for things, and never a user's.
_OF_NAMES = (
    "name", "statistic", "quantity", "effect", "parameter", "input", "property", "curve",
    "outcome",
)  # fmt: skip
AS_TEXT = "tex2jax_ignore mathjax_ignore"  # or JupyterLab would typeset a label such as $x$


def plus_minus(value: float, se: float) -> str:
    """Such as 0.123 ± 0.004: the error to one figure, and the value to the same place.

    Args:
        value: An estimate.
        se: Its standard error.
    """
    if not (math.isfinite(value) and se > 1e-9 * max(abs(value), 1e-3)):
        return plain(value)
    places = min(-math.floor(math.log10(se)), 5)
    se = max(se, 1e-5)  # never shown as zero
    return " ± ".join(f"{round(x, places) + 0.0:,.{max(places, 0)}f}" for x in (value, se))


def plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "✗ no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "none"
    value = round(value, 12) + 0.0  # rounding dust is zero
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def merged(table: pd.DataFrame) -> pd.DataFrame:
    """Each `se` or `x_se` column folded into its `value` or `x` column."""
    pairs = {
        name: "value" if name == "se" else name[:-3]
        for name in map(str, table.columns)
        if name == "se" or name.endswith("_se")
    }
    pairs = {se: value for se, value in pairs.items() if value in table}
    shown = {value: list(map(plus_minus, table[value], table[se])) for se, value in pairs.items()}
    return table.assign(**shown).drop(columns=list(pairs))


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """With labels for people, in place of the names that CSV tables and programs use."""
    theirs, table = table.attrs.get("users_names", ()), merged(table)
    ours = {name: label(name) for name in table if name not in theirs}
    cells = {name: table[name].map(label) for name in _OF_NAMES if name in ours}
    return table.assign(**cells).rename(columns=ours)


def wide(
    table: pd.DataFrame, rows: Sequence[str], columns: str, cells: Sequence[str] | None = None
) -> pd.DataFrame:
    """A long table laid out as a paper prints it, in its own order.

    Args:
        table: A row for each cell, with its `value` and any `se`, `published` and `agrees`.
        rows: The columns that name the rows.
        columns: The column whose values head the columns.
        cells: The text of each cell, if not value ± se over the published value.
    """
    laid = table.assign(cell=beside(table) if cells is None else list(cells)).pivot_table(
        "cell", list(rows), columns, aggfunc="first", sort=False
    )
    laid = laid.reindex(columns=table[columns].unique()).rename_axis(columns=None).reset_index()
    laid = table[list(rows)].drop_duplicates().merge(laid)
    if columns in ("scenario", "procedure", "objective"):
        laid.attrs["users_names"] = list(table[columns].unique())
    return laid


def beside(table: pd.DataFrame, value: str = "value") -> list[str]:
    """Our value over the published one, marked where the two disagree."""
    errors = table["se"] if "se" in table else [0.0] * len(table)
    ours = list(map(plus_minus, table[value], errors))
    if "published" not in table:
        return ours
    return [
        f"{'✗ ' * (agrees is not None and agrees == 0)}{own}\n[{plain(theirs) or '–'}]"
        for own, theirs, agrees in zip(
            ours, table.get("printed", table["published"]), table["agrees"], strict=True
        )
    ]


def verdicts(table: pd.DataFrame, across: str = "objective") -> pd.DataFrame:
    """A satisficing table with a column an objective, or a scenario. Close calls show intervals.

    Args:
        table: What `satisficing` gives.
        across: "objective" or "scenario": what heads the columns.
    """
    cells = [
        f"{row.verdict}\n{plus_minus(row.value, row.se)}"
        + (f" ({row.low:.3f} to {row.high:.3f})" if row.verdict == TOO_CLOSE else "")
        + _remarks(getattr(row, "caution", ""))
        for row in table.itertuples()
    ]
    keys = [name for name in ("scenario", "procedure") if name in table and name != across]
    rows = [name for name in keys if table[name].nunique() > 1] or keys[-1:]
    laid_out = wide(table, rows, across, cells)
    # A lone scenario or procedure that was given no name is called after its kind.
    return laid_out.drop(columns=[name for name in rows if (table[name] == name).all()])


def _remarks(caution: Any) -> str:
    """A scenario that is no further test is no reason for alarm, and takes few words."""
    if not isinstance(caution, str):
        return ""
    alarming, _, like = caution.partition("no further test: in these years it is much as scenario ")
    alarming = alarming.removesuffix("; ")
    return f"\n⚠ {alarming}" * bool(alarming) + f"\nmuch as {like[1:-1]}" * bool(like)


def table_html(table: pd.DataFrame) -> str:
    table = merged(table)
    head = "".join(
        f'<th style="text-align:left">{html.escape(str(name))}</th>' for name in table.columns
    )
    body = "".join(
        f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.astype(object).to_numpy().tolist()
    )
    return (
        f'<div class="fishmse-table jp-RenderedHTMLCommon {AS_TEXT}" '
        'style="overflow-x:auto;padding:0">'
        f'<table style="margin-left:0;table-layout:auto"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _cell(value: Any) -> str:
    text = plain(value)
    tint = next(
        (
            f";background:rgba({rgb},0.22)"
            for word, rgb in _TINTS.items()
            if text.startswith((f"{word}\n", f"{word} "))
        ),
        "",
    )
    wrap = "pre" if len(text) < 34 else "pre-line;min-width:8em"
    return f'<td style="text-align:left;white-space:{wrap}{tint}">{html.escape(text)}</td>'


def text_html(text: str, warning: bool = False, lead: str = "") -> str:
    """Escaped, but for a setting's name in backticks, and the subscript of a symbol like F_MSY."""
    text = re.sub(r"`([^`\n]+)`", r"<code>\1</code>", html.escape(text))
    text = re.sub(r"(?<![\w/\\])(F|SSB|B|T)_(MSY|min)(?![\w/\\]|\.\w)", r"\1<sub>\2</sub>", text)
    style = ";border-left:4px solid #D55E00;padding-left:8px" if warning else ""
    lead = lead and f"<b>{html.escape(lead)}</b>"
    return (
        f'<p class="{AS_TEXT}" '
        f'style="white-space:pre-line;line-height:1.45{style}">{lead}{text}</p>'
    )
