"""What a report's notebook calls to show its results and, in a batch, to save them."""

import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from IPython.display import display

from fishmse.batch.jobs import REPORTS, settings_of
from fishmse.batch.pages import explorer
from fishmse.batch.pages.html_page import folded, page, picture_html
from fishmse.charts import output
from fishmse.charts.tables import in_words, plus_minus, table_html, text_html
from fishmse.charts.theme import Chart
from fishmse.common.errors import InputError, unknown
from fishmse.common.parameters import as_data
from fishmse.common.version import __version__
from fishmse.evaluation.labels import with_labels
from fishmse.evaluation.objectives import Comparison
from fishmse.io import files
from fishmse.studies.settings import Agreement, ReportSettings

MANIFEST = "report.json"
MANIFEST_FORMAT = 1
QUICK = "This is a quick run, with few replicates. Do not quote its numbers."


def _show(html: str) -> None:
    display({"text/html": html}, raw=True)


class Report:
    """What a report's notebook calls to show its results and, in a batch, to save them.

    Args:
        name: The report's name, such as "shelton".
        parameters: The notebook's `globals()`. The report's parameters among them are checked.
        out: The folder to write to. With none, as in JupyterLab, results are only shown.
        quick: Whether to warn that the run has too few replicates to quote.
    """

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, Any] | ReportSettings,
        out: str | None = None,
        quick: bool = False,
    ) -> None:
        is_checked = isinstance(parameters, ReportSettings)
        if not is_checked and name not in REPORTS:
            raise InputError(unknown("report", name, REPORTS))
        settings: Any = parameters if is_checked else settings_of(name).named_in(dict(parameters))
        self.settings, self.out, self.quick = settings, Path(out) if out else None, quick
        self._manifest: dict[str, Any] = {
            "format": MANIFEST_FORMAT,
            "report": name,
            "version": __version__,
            "quick": quick,
            "parameters": as_data(settings),
            "departures": [],
            "agreement": [],
            "headlines": {},
            "cautions": [],
            "inputs": files.INPUTS.checksums,
        }
        self._record()
        if quick:
            self.say(QUICK, warning=True)

    @property
    def comparable(self) -> bool:
        """Whether the paper's numbers apply to these settings."""
        return not self.settings.departures

    def say(self, text: str, warning: bool = False) -> None:
        """Show a paragraph.

        Args:
            text: Plain text.
            warning: Whether it is also among the cautions that the page opens with.
        """
        text = with_labels(text)
        _show(text_html(text, warning))
        if warning:
            self._manifest["cautions"].append(text)
            self._record()

    def answers(self, by_question: Mapping[str, str]) -> None:
        """Show the findings that a report opens with.

        Args:
            by_question: A few sentences under each short heading.
        """
        _show("".join(text_html(text, lead=f"{key}. ") for key, text in by_question.items()))

    def show(self, table: pd.DataFrame, caption: str = "") -> None:
        """Show a table, with labels in words and digits to match its errors. A long one folds.

        Args:
            table: Any table. A column `se` or `x_se` is shown as ± in `value` or `x`.
            caption: Its heading.
        """
        _show(folded(in_words(table), caption))

    def keep(self, name: str, table: pd.DataFrame) -> None:
        """Save a table as tables/NAME.csv.

        Args:
            name: The file's name, without .csv.
            table: Any table.
        """
        if self.out:
            files.write(self.out / "tables" / f"{name}.csv", files.csv_text(table))
            if self._inputs_recorded < len(files.INPUTS.checksums):
                self._record()

    def table(self, name: str, table: pd.DataFrame, caption: str = "") -> None:
        """Both `keep` a table and `show` it.

        Args:
            name: The file's name, without .csv.
            table: Any table.
            caption: Its heading.
        """
        self.keep(name, table)
        self.show(table, caption)

    def figure(self, name: str, chart: Chart, caption: str = "") -> None:
        """Show a chart, and save it as figures/NAME.svg and .png.

        Args:
            name: The files' name.
            chart: An altair chart.
            caption: Text beneath it.
        """
        bundle = output.bundle(output.specification(chart))
        if self.out:
            picture = bundle["image/svg+xml"]
            files.write(self.out / "figures" / f"{name}.svg", picture)
            files.write(
                self.out / "figures" / f"{name}.png", output.png(picture, 1 if self.quick else 2)
            )
        display(bundle, raw=True)
        if caption:
            _show(f"<i>{text_html(caption)}</i>")

    def agreement(self, rows: Sequence[Agreement]) -> None:
        """Show the scorecard against the paper, or why there is none.

        Args:
            rows: What the paper's `scorecard` gives.
        """
        if self.comparable and rows:
            self._manifest["agreement"] = [row._asdict() for row in rows]
            self.table("agreement", pd.DataFrame(rows), "Agreement with the paper")
        else:
            departures = self._manifest["departures"] = self.settings.departures or ["the cells"]
            self.say(
                "The comparison with the published numbers is left out, because these settings "
                f"differ from the paper's: {'; '.join(departures)}.",
                warning=True,
            )
        self._record()

    def headlines(self, values: Mapping[str, str] | pd.DataFrame) -> None:
        """Name the main results. The page opens with them, and the index compares runs by them.

        Args:
            values: Text by name, or a table of statistic, value and se.
        """
        if isinstance(values, pd.DataFrame):
            table: Any = values
            values = {x.statistic: plus_minus(x.value, x.se) for x in table.itertuples()}
        self._manifest["headlines"] |= values
        self._record()

    def opening(self) -> Callable[[Mapping[str, str], Sequence[str]], None]:
        """Keep a place for findings that are worked out further down. Call what it returns with
        the answers, by question, and any cautions."""
        waiting = {"text/html": text_html("The findings appear here once every cell has run.")}
        place = display(waiting, raw=True, display_id=True)

        def fill(answers: Mapping[str, str], cautions: Sequence[str]) -> None:
            said = [text_html(text, lead=f"{key}. ") for key, text in answers.items()]
            said += [text_html(text, warning=True) for text in cautions]
            if place:  # there is none outside a notebook
                place.update({"text/html": "".join(said)}, raw=True)

        return fill

    def summary(
        self, title: str, parts: Sequence[str | pd.DataFrame | Chart], cautions: Sequence[str]
    ) -> None:
        """Show text, tables and charts, and save them as a page of their own, summary.html.

        Args:
            title: The page's title.
            parts: Paragraphs, tables and charts, in order.
            cautions: Warnings that come first.
        """
        pieces = [text_html(text, warning=True) for text in [*[QUICK] * self.quick, *cautions]]
        pieces += [
            text_html(part)
            if isinstance(part, str)
            else table_html(in_words(part))
            if isinstance(part, pd.DataFrame)
            else picture_html(output.svg(output.specification(part)))
            for part in parts
        ]
        _show("".join(pieces))
        if self.out:
            files.write(
                self.out / "summary.html", page(title, f"<h1>{escape(title)}</h1>{''.join(pieces)}")
            )

    def explorer(
        self,
        runs: Comparison,
        verdicts: pd.DataFrame,
        title: str,
        cautions: Sequence[str] = (),
        dated: xr.Dataset | None = None,
    ) -> None:
        """Save explorer.html, in which a meeting can look through the results.

        Args:
            runs: What `evaluate` gives.
            verdicts: What its `satisficing` gives.
            title: The page's title.
            cautions: Warnings for the page.
            dated: A result whose calendar and assessed past the runs take, if they count from 1.
        """
        if self.out:
            said = [*[QUICK] * self.quick, *cautions, *runs.errors.values()]
            results = runs.results
            if dated is not None and (first := dated.attrs["first_year"]) != 1:
                if any(x.attrs["first_year"] == 1 for x in results.values()):
                    said.append(f"In the objectives, year 1 is {first}.")
                results = {key: explorer.after_past(x, dated) for key, x in results.items()}
            explorer.write_results(self.out, results, verdicts, title, said)

    def _record(self) -> None:
        self._inputs_recorded: int = len(files.INPUTS.checksums)
        if self.out:
            files.write(self.out / MANIFEST, json.dumps(self._manifest, indent=1))
