"""The data and the parts of the report on a stock with few data."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from fishmse import charts
from fishmse.assessment.monitoring import Monitoring
from fishmse.batch.notebook import Report
from fishmse.batch.pages.advice_sheet import terms_in_words
from fishmse.charts import data_limited as figures
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.tuning import Tuning
from fishmse.io.files import FilePath
from fishmse.io.procedure_files import save_procedure
from fishmse.management.evidence import Rule
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenarios.ranges import Drawn, LifeHistoryRanges
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.studies import data_limited_findings as findings
from fishmse.studies.data_limited import Data, Settings, advice_from
from fishmse.studies.words import plainly


def read_series(
    data: FilePath,
    *,
    index: FilePath | None = None,
    indices: Sequence[str] = (),
    lengths: FilePath | None = None,
    decimal: str | None = None,
) -> Data:
    """A stock's yearly catches, and any indices, past advice and lengths.

    Args:
        data: A table of year, catch, and any index and advice; or "example", which is simulated.
        index: A table of the indices, if they are apart.
        indices: The columns that are indices, if not named index or cpue.
        lengths: A file of lengths of the catch, by year.
        decimal: The decimal mark, "." or ",", if a message asks.

    Returns:
        `.table` by year, `.catch`, the names of the `.indices`, `.lengths`, `.has_lengths`, `.unit`
        and `.notes`. `.last_advice(before)` is the last advice before a year, or else the last
        catch. `.bin_width(linf)` is that of the length classes. `.allowed(procedures, scenario)`
        gives those that can advise from these data, by name, and what each of the others lacks.
    """
    files = {"data": data, "index": index, "lengths": lengths}
    given: dict[str, Any] = {name: os.fspath(x) for name, x in files.items() if x is not None}
    given |= {"indices": indices, "decimal": decimal}
    return Settings(**given).read()


class DataLimitedFindings:
    """What the `data_limited` report finds. Each `show_` method shows a part, and saves its files.

    The advice is that of the tuned procedure that catches most, among those whose chance of
    missing the objective is accepted on these futures too.

    Args:
        report: The report to show them in.
        data: What `read_series` gave.
        ranges: The ranges of the unknowns.
        drawn: What their `draw` gave.
        scenario: The scenario that was simulated.
        monitoring: The future data.
        procedures: The procedures that the data allow, by name, before any tuning.
        lacking: What each of the others lacks, by name.
        tunings: What `tune` gave, by the procedure's name.
        tuned: The tuned procedures that may advise, by name.
        results: The simulated futures of each procedure, tuned or not, by name.
        objective: What makes a procedure safe.
        name: The stock's name.

    Attributes:
        answers: The findings as sentences, by question.
        cautions: Reasons to doubt them.
        scores: Each procedure's risk, catch and advice, the safest first.
        chosen: The name of the procedure that advises, or None if none is safe.
        advice: What `advise` gives for it, or None.
    """

    def __init__(
        self,
        report: Report,
        *,
        data: Data,
        ranges: LifeHistoryRanges,
        drawn: Drawn,
        scenario: Scenario,
        monitoring: Monitoring,
        procedures: Mapping[str, Procedure],
        lacking: Mapping[str, str],
        tunings: Mapping[str, Tuning],
        tuned: Mapping[str, Procedure],
        results: Mapping[str, xr.Dataset],
        objective: Objective,
        name: str = "",
    ) -> None:
        self._report, self._data, self._ranges, self._drawn = report, data, ranges, drawn
        self._scenario, self._procedures, self._lacking = scenario, procedures, lacking
        self._tunings, self._tuned, self._results = tunings, tuned, results
        self._accepted = 1 - objective.probability

        each = {k: advice_from(x, data, scenario, name) for k, x in {**procedures, **tuned}.items()}
        self.scores = scores = findings.scores(results, objective, each)
        self.chosen = chosen = findings.best(scores, tuned, objective)
        self.advice = advice = each[chosen] if chosen else None
        self._across = pd.DataFrame()
        if chosen:
            self._across = findings.across_unknowns(results[chosen], objective, drawn)
        lc = getattr(procedures["rfb"].rule, "lc", None) if "rfb" in procedures else None
        self._past = findings.past(data, scenario, monitoring, lc or 0)
        last = scenario.last_catch or 0
        self.answers = findings.answers(
            drawn, scores, tuned, lacking, chosen, advice, self._across, objective, last
        )
        self.cautions = findings.cautions(ranges, drawn, self._past, scores, chosen, advice)

    def show_advice(self) -> None:
        """The advice term by term, its futures, and what they turn on. Saves procedure.yaml."""
        report, chosen, advice = self._report, self.chosen, self.advice
        report.headlines({"Advice": self.answers["Advice"]})
        if not (chosen and advice):
            said = "No tuned procedure was shown to be safe, so there is no advice."
            report.say(said, warning=True)
            return
        report.say(f"{advice.summary}, from {chosen}.")
        report.keep("advice", advice.terms)
        terms = terms_in_words(advice)
        terms["Term"] = terms.pop("Meaning").replace("", None).fillna(terms["Term"])
        report.show(terms, "The advice, term by term")
        report.figure("advice", charts.advice(advice))
        futures = [
            charts.envelope(self._results[chosen], quantity, history=True, title=chosen)
            for quantity in ("status", "catch")
        ]
        report.figure("futures", charts.grid(futures, shared=True))
        report.keep("across_unknowns", self._across)
        if len(self._across):
            report.figure("across_unknowns", figures.across_unknowns(self._across, chosen))
        if not isinstance(self._tuned[chosen].rule, Rule):
            report.say("The rule is your own function, so it is not saved as procedure.yaml.")
        elif report.out:
            save_procedure(self._tuned[chosen], report.out / "procedure.yaml")

    def show_comparison(self) -> None:
        """Every procedure's risk, catch and advice, the tuned settings, and what others lack."""
        report, scores = self._report, self.scores
        report.keep("performance", scores)
        report.figure("risk_and_yield", figures.risk_and_yield(scores, self._accepted, self.chosen))
        shown = findings.scores_for_reading(scores, self._data.unit)
        report.show(shown, "Each procedure and its advice")
        rows = [
            (name, findings.tuned_in_words(tuning, self._procedures[name]))
            for name, tuning in self._tunings.items()
        ]
        report.table("tuning", pd.DataFrame(rows, columns=["Procedure", "Tuned to"]))
        if self._lacking:
            lacking = pd.DataFrame(self._lacking.items(), columns=["Not allowed", "Why"])
            report.table("lacking", lacking)

    def show_stocks(self) -> None:
        """How the files were read, the stocks that were kept, and how they follow the data."""
        report, data = self._report, self._data
        report.say(plainly(" ".join([*data.notes, *self._scenario.notes])))
        report.keep("stocks", self._drawn.table.reset_index())
        report.show(findings.unknowns(self._ranges, self._drawn))
        report.figure("past", figures.past(self._past, data.catch, data.unit))
