"""A year's advice on one page."""

import html
from pathlib import Path
from typing import Any

import pandas as pd

from fishmse.advice.advise import Advice
from fishmse.batch.pages.html_page import GENERATED, page, picture_html
from fishmse.charts import advice as chart
from fishmse.charts.output import specification, svg
from fishmse.charts.tables import table_html, text_html
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, as_data
from fishmse.common.version import __version__
from fishmse.io import files
from fishmse.simulation.results import VARIABLES

MEANINGS = {name: title for name, (title, _) in VARIABLES.items()} | {
    "year": "The year advised for",
    "exceptional_circumstances": "1 if new data fall outside what was simulated",
    "last_advice": "The last advice",
    "last_catch": "The last catch, in place of earlier advice",
    "recent_catch": "Recent catch",
    "index_recent": "Mean index of the latest years",
    "index_earlier": "Mean index of the years before them",
    "r": "Their ratio",
    "lc": "Length at first capture",
    "l_ref": "Reference length",
    "mean_length": "Mean length",
    "f": "Mean length / reference length",
    "index": "The latest index",
    "i_trigger": "Index trigger",
    "b": "Safeguard: index / trigger, at most 1",
    "m": "Precautionary multiplier",
    "harvest_rate": "Target catch / index",
    "uncapped": "The rule's catch, before its stability clause",
    "multiplier": "What the rule multiplies by",
    "slope": "Yearly slope of the log index",
    "level": "Recent index / its target",
    "c_star": "Reference catch, C*",
    "average_years": "Years in the past average",
    "average": "Past average",
    "recent": "Recent average",
    "status": "Recent / past average",
    **{
        f"smooth_{i}": f"Smoothed index, {x}"
        for i, x in enumerate(("third last", "second last", "last"), 1)
    },
    "years": "Years of catch",
    "total_catch": "Their total catch",
    "windfall_ratio": "Years of sustainable catch that the stock's decline gave",
    "b_ratio": "Estimated SSB / SSB at MSY",
    "median_catch": "Median catch at the advised F",
    "catch_log_sd": "SD of its logarithm",
    "before_limits": "Before the procedure's limits",
    "dead_catch": "Catch that dies",
    "discards": "Discards",
    "advice": "Advice",
}
_STYLE = """<style>
h1 { margin-bottom: 0; font-size: 1.6em; } h2 { margin-top: 0.8em; font-size: 1.1em; }
.parts { display: flex; gap: 2em; } .parts > div { flex: 1; }
.small { font-size: 12px; color: #555; }
td { padding: 1px 8px; } @page { margin: 12mm; }</style>"""


def write_sheet(advice: Advice, out: Path) -> Path:
    """To `out` if it ends in .html; or else as advice.html and advice.csv in that folder."""
    is_page = out.suffix.lower() in (".html", ".htm")
    if not is_page and (out.is_file() or out.suffix.lower() in (".pdf", ".csv", ".png", ".docx")):
        raise InputError(f"--out: {out} should be a folder, or end in .html")
    path = out if is_page else out / "advice.html"
    if path.is_file() and GENERATED.encode() not in path.read_bytes()[:200]:
        raise InputError(f"--out: {path} was not written by fishmse, and would be lost")
    files.write(path, sheet(advice))
    table = out / "advice.csv"
    if not is_page and (not table.exists() or table.read_bytes().startswith(b"name,value")):
        files.write(table, files.csv_text(advice.terms))
    return path


def terms_in_words(advice: Advice) -> pd.DataFrame:
    names, values = advice.terms["name"].tolist(), advice.terms["value"].tolist()
    meanings = [MEANINGS.get(name, "") for name in names]
    if advice.procedure.estimator.kind == "surplus_production":  # whose biomass is the fished one
        meanings = [text.replace("spawning ", "").replace("SSB", "biomass") for text in meanings]
    shown = [str(advice.year), *values[1:]]
    return pd.DataFrame({"Term": names, "Meaning": meanings, "Value": shown})


def sheet(advice: Advice) -> str:
    given, rule = as_data(advice.procedure), advice.procedure.rule
    shown = _as_given(advice.procedure, given) | {"rule": given["rule"]}
    settings = pd.DataFrame(_flat(shown), columns=["Setting", "Value"])
    equation = " ".join((rule.__doc__ or "").split())
    title = f"{advice.name}: advice" if advice.name else "Advice"
    return page(
        f"{title} for {advice.year}",
        "\n".join(
            [
                _STYLE,
                f"<h1>{html.escape(advice.summary)}</h1>",
                text_html(advice.name),
                *(text_html(text, warning=True) for text in advice.cautions),
                picture_html(svg(specification(chart(advice)))),
                '<div class="parts"><div><h2>How it was worked out</h2>',
                table_html(terms_in_words(advice)),
                f"</div><div><h2>The procedure</h2>{text_html(equation)}{table_html(settings)}",
                '</div></div><div class="small">',
                text_html(" ".join([*advice.notes, f"Made with fishmse {__version__}."])),
                "</div>",
            ]
        ),
    )


def _as_given(value: Any, data: Any) -> Any:
    """`data` without the settings that were left to their defaults."""
    if isinstance(value, Parameters):
        given = [name for name in data if name in {"kind", *value.model_fields_set}]
        return {name: _as_given(getattr(value, name), data[name]) for name in given}
    return list(map(_as_given, value, data)) if isinstance(value, tuple) else data


def _flat(settings: Any, path: str = "") -> list[tuple[str, str]]:
    if isinstance(settings, list) and settings and isinstance(settings[0], dict):
        settings = {x.get("name", str(i)): x for i, x in enumerate(settings)}
    if not isinstance(settings, dict):
        long = isinstance(settings, list) and len(settings) > 8
        return [(path, f"{len(settings)} values" if long else str(settings))]
    return [
        row
        for key, value in settings.items()
        if key != "name" and value is not None
        for row in _flat(value, path if key == "kind" else f"{path}.{key}".lstrip("."))
    ]
