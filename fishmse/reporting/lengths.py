"""The parts of the report on a user's lengths."""

from pathlib import Path

import pandas as pd

from fishmse.assessment.lbspr.assess import LengthFit
from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.assessment.lbspr.models import LengthBiology
from fishmse.batch.notebook import Report
from fishmse.charts import lengths as figures
from fishmse.evaluation.labels import label
from fishmse.management.procedure import Procedure
from fishmse.studies import length_assessment
from fishmse.studies.words import plainly


def example_lengths() -> Path:
    """The path of a file of simulated lengths, in cm, that comes with fishmse.

    Its stock has L∞ = 50.41 and M/k = 0.968, and is 50% mature at 37 and 95% mature at 40.
    """
    return length_assessment.EXAMPLE_FILE


class LengthFindings:
    """What the `length_assessment` report finds. Each `show_` method shows a part, and saves it.

    Args:
        report: The report to show them in.
        data: What `read_lengths` gave.
        biology: The biology that was assumed.
        fit: What `fit_lbspr` gave for those.
        procedure: Its `LengthBasedSpr` smooths the fits, and its `SprEffort` rule advises.
        limit: The limit of the spawning potential ratio (0 to 1).
        target: Its target.
        simulated: Whether to say that the data are the simulated example.

    Attributes:
        answers: The findings as sentences, by question.
    """

    def __init__(
        self,
        report: Report,
        *,
        data: LengthData,
        biology: LengthBiology,
        fit: LengthFit,
        procedure: Procedure,
        limit: float = 0.2,
        target: float = 0.4,
        simulated: bool = False,
    ) -> None:
        self._report, self._data, self._biology, self._fit = report, data, biology, fit
        self._limit, self._target, self._simulated = limit, target, simulated
        advice = length_assessment.advice(fit.estimates, procedure, limit, target)
        self.answers = {"Advice": "From simulated example data: " * simulated + advice}

    def show_advice(self) -> None:
        """The advice, and each sample's estimates."""
        report, estimates = self._report, self._fit.estimates
        report.headlines(self.answers)
        report.say(self.answers["Advice"])
        report.figure("spr", figures.spr_series(self._fit, limit=self._limit, target=self._target))
        report.keep("estimates", estimates)
        report.show(_for_reading(estimates), "Each sample. Lengths are in the data's unit")

    def show_fits(self) -> None:
        """How the file was read, what was assumed, and the fit over each sample."""
        report = self._report
        simulated = "These are simulated example data. " * self._simulated
        report.say(simulated + plainly(self._data.description))
        assumed = "; ".join(f"{label(name)} = {value:g}" for name, value in self._biology)
        report.say(f"Assumed: {assumed}.")
        for page in range(len(figures.pages(self._fit))):
            report.figure(f"fits_{page + 1}", figures.length_fits(self._fit, page=page))

    def show_sensitivity(self) -> None:
        """How SPR moves if L∞ or M/k is wrong."""
        table = self._fit.sensitivity()
        self._report.keep("sensitivity", table)
        self._report.figure("sensitivity", figures.sensitivity(table))


def _for_reading(estimates: pd.DataFrame) -> pd.DataFrame:
    forms = dict.fromkeys(("fm", "spr", "spr_low", "spr_high", "spr_smooth"), "{:.2f}")
    forms |= {"sl50": "{:.1f}", "sl95": "{:.1f}"}
    shown = estimates[length_assessment.SHOWN]
    return shown.assign(
        **{name: shown[name].map(form.format, na_action="ignore") for name, form in forms.items()}
    )
