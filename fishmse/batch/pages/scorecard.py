"""The index of a folder of reports, and the scorecard of agreement with the papers."""

import html
import json
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from fishmse.batch.jobs import PAPERS, REPORTS
from fishmse.batch.notebook import MANIFEST
from fishmse.batch.pages.html_page import GENERATED, page
from fishmse.charts.tables import in_words, table_html, text_html
from fishmse.evaluation.labels import label
from fishmse.io import files

Manifest = dict[str, Any]
NOTHING_PUBLISHED = "There are no published results to compare with."


def write_index(out: Path) -> None:
    manifests = _manifests(out)
    parts = ["<h1>fishmse reports</h1>"]
    for report, title in REPORTS.items():
        runs = {folder: each for folder, each in manifests.items() if each["report"] == report}
        if runs:
            parts += [f"<h2>{html.escape(title)}</h2>", *_section(runs)]
    _write_ours(out / "index.html", page("fishmse reports", "\n".join(parts)))

    papers = {name: manifests[name] for name in PAPERS if name in manifests}
    complete = len(papers) == len(PAPERS) and not any(
        x["quick"] or x["departures"] for x in papers.values()
    )
    earlier = (
        (out / "README.md").read_text(encoding="utf-8", errors="replace")
        if (out / "README.md").exists()
        else ""
    )
    # A scorecard of all five at full size is not given up for one of less.
    if papers and (complete or _COMPLETE not in earlier):
        _write_ours(out / "README.md", _markdown(papers, complete))


def _manifests(out: Path) -> dict[str, Manifest]:
    found = {}
    for path in sorted(out.glob(f"[!.]*/{MANIFEST}")):
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            if {"report", "quick", "parameters", "agreement", "headlines", "departures"} <= set(
                manifest
            ):
                found[path.parent.name] = manifest
        except (OSError, ValueError, TypeError):
            print(f"{path}: cannot be read, and is left out of the index", file=sys.stderr)
    return found


def _section(runs: dict[str, Manifest]) -> list[str]:
    links = [
        f'<a href="{quote(folder)}/report.html">{html.escape(folder)}</a>'
        + " (quick run)" * each["quick"]
        for folder, each in runs.items()
    ]
    given = pd.DataFrame(
        {folder: pd.Series(each["parameters"]).map(str) for folder, each in runs.items()}
    )
    results = pd.DataFrame(
        {folder: pd.Series(each["headlines"], dtype=object) for folder, each in runs.items()}
    )
    side_by_side = pd.concat([given[given.nunique(axis=1) > 1].rename(label), results])
    parts = [f"<p>{' · '.join(links)}</p>", table_html(side_by_side.rename_axis("").reset_index())]
    for folder, each in runs.items():
        if each["agreement"]:
            parts += [
                text_html(f"{folder} against the paper:"),
                table_html(in_words(pd.DataFrame(each["agreement"]))),
            ]
        elif each["departures"]:
            parts.append(
                text_html(
                    f"{folder} is not compared with the paper: {'; '.join(each['departures'])}."
                )
            )
    return parts


_COMPLETE = "All five papers, at full size."


def _markdown(papers: dict[str, Manifest], complete: bool) -> str:
    lines = [f"<!-- {GENERATED} -->", "# Agreement with the papers", ""]
    lines += [
        f"{_COMPLETE if complete else 'A partial run.'} `fishmse report` writes this page; all "
        "results are simulated.",
        "",
    ]
    for name, each in papers.items():
        size = (
            f"fishmse {each['version']}, seed {each['parameters']['seed']}, "
            f"{each['parameters']['replicates']} replicates"
        )
        lines += [f"## {PAPERS[name]}", "", f"{size}{', a quick run' * each['quick']}.", ""]
        if each["agreement"]:
            lines += ["| Compared | Criterion | Agree | Do not agree |", "|---|---|---|---|"]
            lines += [
                f"| {x['compared']} | {x['criterion']} | {x['agree']} of {x['total']} | "
                f"{x['misses']} |"
                for x in each["agreement"]
            ]
        elif each["departures"]:
            lines.append(
                "Not compared, since the settings differ from the paper's: "
                f"{'; '.join(each['departures'])}."
            )
        else:
            lines += [
                NOTHING_PUBLISHED,
                "",
                *(f"- {key}: {value}" for key, value in each["headlines"].items()),
            ]
        lines.append("")
    return "\n".join(lines)


def _write_ours(path: Path, text: str) -> None:
    if path.exists() and GENERATED.encode() not in path.read_bytes()[:200]:
        print(f"{path}: is not fishmse's own, so it is left as it is", file=sys.stderr)
    else:
        files.write(path, text)
