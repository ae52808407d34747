"""An executed notebook as a report: findings, contents, its cells, and how it was made."""

import functools
import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mistune
import pandas as pd
import yaml
from latex2mathml.converter import convert

from fishmse.batch.jobs import Job
from fishmse.batch.notebook import MANIFEST
from fishmse.batch.pages import explorer
from fishmse.batch.pages.html_page import GENERATED, folded, page, picture_html
from fishmse.charts.output import VEGA_LITE, with_vega
from fishmse.charts.tables import table_html, text_html
from fishmse.common.parameters import as_data
from fishmse.common.version import __version__
from fishmse.evaluation.labels import label, with_labels

RECIPE = "report.yaml"
FINDINGS = "<h2>Findings</h2>"
BESIDE = {
    "summary.html": "A summary for managers",
    explorer.NAME: "The explorer, for a meeting",
}
# Each picture gives way to a chart with tooltips as it comes into view.
_LIVE_CHARTS = """
const watcher = new IntersectionObserver((entries) => entries.forEach(async (entry) => {
  if (!entry.isIntersecting) return;
  watcher.unobserve(entry.target);
  const chart = document.createElement("div");
  const spec = JSON.parse(entry.target.querySelector("script").textContent);
  delete spec.$schema;
  await vegaEmbed(chart, spec, { mode: "vega-lite", actions: false, renderer: "svg" });
  entry.target.querySelector("img").replaceWith(chart);
}));
document.querySelectorAll("figure:has(script)").forEach((figure) => watcher.observe(figure));
let folded = [];  // paper cannot be clicked
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((each) => { each.open = true; });
});
addEventListener("afterprint", () => folded.forEach((each) => { each.open = false; }));
"""


def recipe(job: Job) -> str:
    """A parameter file that makes the same report."""
    content = {"report": job.report} | as_data(job.settings)
    return f"# {GENERATED}\n{yaml.safe_dump(content, sort_keys=False, allow_unicode=True)}"


def report_html(notebook: Any, job: Job, folder: Path) -> str:
    """`folder` holds what the notebook saved."""
    manifest: dict[str, Any] = {"agreement": [], "headlines": {}, "cautions": [], "inputs": {}}
    if (folder / MANIFEST).exists():
        manifest |= json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    cells = "\n".join(map(_cell_html, notebook.cells))
    # Only markdown makes headings: everything else is escaped.
    opening, *sections = re.split("(?=<h2>)", f"{cells}\n{_how_made(job, manifest)}")
    findings = sections.pop(0) if sections[0].startswith(FINDINGS) else _findings(manifest)
    warned = map(html.unescape, re.findall(r"(?m)^(?:<pre>)?Warning: ([^<\n]*)", cells))
    cautions = [text_html(x, True) for x in dict.fromkeys([*manifest["cautions"], *warned])]
    not_yet_said = "".join(x for x in cautions if x not in findings)
    findings = findings.replace(FINDINGS, FINDINGS + not_yet_said, 1)
    if links := [
        f'<a href="{x}">{text}</a>' for x, text in BESIDE.items() if (folder / x).exists()
    ]:
        findings += f"<p>Beside this report: {' · '.join(links)}</p>"

    titles = [section[len("<h2>") : section.index("</h2>")] for section in sections]
    contents = "".join(f'<li><a href="#part-{n}">{x}</a></li>' for n, x in enumerate(titles, 1))
    # The introduction ends where the notebook's first cell of code begins.
    introduction, code, setting_up = opening.partition('<pre class="code">')
    for caution in cautions:  # or it would be said again right after the contents
        setting_up = setting_up.replace(caution, "")
    parts = [
        '<input type="checkbox" id="code"><label for="code"> Show the code</label>',
        introduction,
        findings,
        f'<nav aria-label="Contents"><h2>Contents</h2><ol>{contents}</ol></nav>',
        code + setting_up,
        *(x.replace("<h2>", f'<h2 id="part-{n}">', 1) for n, x in enumerate(sections, 1)),
        f'<script type="module">{_vega()}</script>',
    ]
    return page(f"fishmse: {job.report}", "\n".join(parts))


def _findings(manifest: Mapping[str, Any]) -> str:
    """For a notebook with no findings of its own: its headlines, and agreement with the paper."""
    headlines = [(key, with_labels(x) or "none") for key, x in manifest["headlines"].items()]
    figures = {key: text for key, text in headlines if len(text) < 40}
    parts = [FINDINGS]
    parts += [text_html(text, lead=f"{key}. ") for key, text in headlines if key not in figures]
    if figures:
        parts.append(table_html(pd.DataFrame(figures.items(), columns=["Main results", "Value"])))
    if manifest["agreement"]:
        counts = "".join(
            f"<li>{html.escape(x['compared'])}: <b>{x['agree']:,} of {x['total']:,}</b> agree. "
            f"Criterion: {html.escape(x['criterion'])}.</li>"
            for x in manifest["agreement"]
        )
        parts.append(f"<p>Compared with the paper:</p><ul>{counts}</ul>")
    return "".join(parts)


def _how_made(job: Job, manifest: Mapping[str, Any]) -> str:
    values = as_data(job.settings)
    fields = type(job.settings).model_fields
    given = [
        (
            key,
            "not set"
            if x is None
            else x
            if isinstance(x, str)
            else json.dumps(x, ensure_ascii=False),
            fields[key].title or label(key),
        )
        for key, x in values.items()
    ]
    # --quick would undo a -p that had overridden it.
    as_quick = job.quick and values == as_data(job.settings.replace(job.settings.QUICK))
    read = pd.DataFrame(manifest["inputs"].items(), columns=["File", "SHA-256 checksum"])
    parts = [
        "<h2>How this report was made</h2>",
        text_html(
            f"fishmse {__version__}, report {job.report}, seed {job.settings.seed}. To make it "
            "again, run this in the report's folder, with the same version and files:"
        ),
        f"<pre>fishmse report {RECIPE}{' --quick' * as_quick}</pre>",
        folded(pd.DataFrame(given, columns=["Parameter", "Value", "Meaning"]), "Parameters"),
        folded(read, "Files read") if len(read) else text_html("No file of data was read."),
    ]
    return "\n".join(parts)


def _cell_html(cell: Any) -> str:
    if cell.cell_type == "code":
        outputs = map(_output_html, cell.outputs)
        return "\n".join([f'<pre class="code">{html.escape(cell.source)}</pre>', *outputs])
    return str(_markdown()(cell.source)) if cell.cell_type == "markdown" else ""


def _output_html(output: Any) -> str:
    data = output.get("data", {})
    if "image/svg+xml" in data:
        return picture_html(data["image/svg+xml"], data.get(VEGA_LITE))
    if "text/html" in data:
        return str(data["text/html"])
    text = data.get("text/plain") or output.get("text", "")
    text = re.sub(r"fishmse: compiling.*\n", "", text)
    text = re.sub(r"(?m)^\S.*: UserWarning: (.*)\n.*$", r"Warning: \1", text)
    return f"<pre>{html.escape(text)}</pre>" if text.strip() else ""


@functools.cache
def _markdown() -> Any:
    """With maths as MathML, which browsers draw by themselves."""
    markdown: Any = mistune.create_markdown(escape=False, plugins=["table", "math"])
    markdown.renderer.register("block_math", lambda _, latex: convert(latex, display="block"))
    markdown.renderer.register("inline_math", lambda _, latex: convert(latex))
    return markdown


@functools.cache
def _vega() -> str:
    return with_vega(_LIVE_CHARTS).replace("</script", "<\\/script")
