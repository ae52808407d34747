"""Advice from the very estimator, rule and limits that were tested."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.advice.cautions import cautions_about, circumstances_of
from fishmse.advice.real_data import RealData, indices_of
from fishmse.advice.request import Request, procedure_of, real_data_of
from fishmse.assessment.catch_at_age import CatchAtAge
from fishmse.assessment.data import Observations, Survey
from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.assessment.monitoring import MEAN_LENGTH
from fishmse.assessment.production.assess import assess
from fishmse.assessment.production.estimator import SurplusProduction
from fishmse.assessment.series import Series, span
from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.io.files import FilePath
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.management.data_limited.base import DataRule
from fishmse.management.evidence import NO_SSB
from fishmse.management.manager import Manager
from fishmse.management.procedure import Procedure
from fishmse.simulation.streams import Streams


@dataclass(frozen=True, kw_only=True)
class Advice:
    """A year's advice, and how it was reached.

    Attributes:
        advice: The catch a year, in the unit of the data; or for a rule that sets effort, the F.
        year: The first year advised for.
        years: All the years for which it stands.
        summary: The advice in a sentence.
        terms: A table of the `name` and `value` of each term of the rule, ending with the advice.
        data: The data by year, as they were read.
        circumstances: With an `evaluation`, each `real` value beside the simulated `low`, `median`
            and `high`, and whether it is `inside` them; otherwise None.
        notes: How the data were read.
        cautions: Reasons to doubt the advice.
    """

    year: int
    advice: float
    terms: pd.DataFrame
    data: pd.DataFrame
    circumstances: pd.DataFrame | None
    procedure: Procedure
    name: str
    unit: str
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def years(self) -> range:
        """Those for which it stands."""
        forecast = self.procedure.forecast
        stands = 1 if forecast and forecast.yearly else self.procedure.interval
        return range(self.year, self.year + stands)

    @property
    def summary(self) -> str:
        what = "an effort (F) of" if self.procedure.gives == "effort" else "a catch of"
        years = span(self.year, self.years[-1])
        amount = f"{self.advice:,.0f}" if self.advice >= 1000 else f"{self.advice:.4g}"
        each = " a year" * (len(self.years) > 1)
        return f"Advice for {years}: {what} {amount} {self.unit}".strip() + each

    def __repr__(self) -> str:
        terms = self.terms.to_string(index=False, float_format="{:.6g}".format)
        cautions = [f"Caution: {text}" for text in self.cautions]
        return "\n".join([self.summary, terms, *self.notes, *cautions])


def advise(source: Procedure | FilePath, /, **settings: Any) -> Advice:
    """This year's advice, from a procedure and real data.

    Args:
        source: The path of an advice file, or a `Procedure`.
        settings: The keys of an advice file, which override the file's own. With a Procedure,
            `data` is required.
    """
    if isinstance(source, Procedure):
        return _advice(Request(procedure=source, **settings), Path())
    if not isinstance(source, str | Path):
        raise InputError(f"source: should be a Procedure or a file, got {type(source).__name__}")
    content = read_yaml(source)
    with within(source):
        return _advice(Request(**content | settings), Path(source).parent)


def _advice(request: Request, folder: Path) -> Advice:
    with within("procedure"):
        procedure = procedure_of(request.procedure, folder)
    real, as_read, notes = real_data_of(request, procedure, folder)
    procedure = real.procedure
    year = real.next_year() if request.year is None else request.year
    since = year if request.since is None else request.since
    if not year - 200 <= since <= year:
        raise InputError(f"since: should be at most 200 years before the advice, for {year}")
    real.refuse_stale(year, needed := _needed(real))
    terms = _decided(real, [*range(since, year, procedure.interval), year], request.seed)
    cautions = cautions_about(real, year, needed, terms, request)
    circumstances = None
    if request.evaluation is not None:
        with within("evaluation"):
            circumstances, doubts = circumstances_of(request, real, folder)
        terms = {"exceptional_circumstances": float(not circumstances["inside"].all())} | terms
        cautions = doubts + cautions
    advice = terms.pop("advice")
    if (rate := request.discard_rate) is not None:
        if request.discard_survival:
            terms["dead_catch"], advice = advice, advice / (1 - rate * request.discard_survival)
        terms |= {"landings": advice * (1 - rate), "discards": advice * rate}
    rows = {"year": year, **terms, "advice": advice}
    stated = as_read.unit or (real.stock.unit if real.stock else "")
    return Advice(
        year=year,
        advice=advice,
        terms=pd.DataFrame({"name": list(rows), "value": list(map(float, rows.values()))}),
        data=_with_mean_length(as_read.table, real.samples, terms.get("lc", 0)),
        circumstances=circumstances,
        procedure=procedure,
        name=request.name,
        unit="" if procedure.gives == "effort" or UNKNOWN in stated else stated,
        notes=tuple(notes),
        cautions=tuple(cautions),
    )


def _needed(real: RealData) -> list[str]:
    """The series that the advice rests on."""
    procedure, rule = real.procedure, real.procedure.rule
    names = [x.name for x in indices_of(procedure) if x.name != MEAN_LENGTH]
    if isinstance(rule, DataRule):
        index = getattr(rule, "index", None) or next(iter(names), "index")
        return [index if x == "index" else x for x in rule.needs]
    return [MEAN_LENGTH] if isinstance(procedure.estimator, LengthBasedSpr) else names[:1]


def _decided(real: RealData, years: list[int], seed: int) -> dict[str, float]:
    """The terms of the last of these decisions. The earlier ones give the procedure its memory."""
    procedure = real.procedure.replace(reference_error=0.0)
    manager = Manager(procedure, real.stock, Streams(seed, range(1)))
    for year in years:
        seen, last = real.seen(year), real.last_advice(year)
        if not isinstance(procedure.estimator, MovingAverage) or procedure.estimator.points > 1:
            with within(f"estimator {procedure.estimator.kind}"):
                _check_estimator(real, seen)
        value, column, _ = last or (np.nan, "", 0)
        if last is None and (procedure.smoothing or procedure.max_change or procedure.max_increase):
            raise InputError(_no_last(procedure, year))
        try:
            advice = manager.decide_after(real.advice_before(year), column == "advice", year, seen)
        except InputError as error:
            if last is None and "returned NaN" in str(error):
                raise InputError(_no_last(procedure, year)) from None
            if NO_SSB in str(error) and isinstance(procedure.data, Survey):
                raise InputError(f"data: needs the index, in {seen.year} or before") from None
            raise
    failed = bool(np.any(manager.log.get("failed", False)))
    if last is None and (failed or "uncapped" in manager.terms) and not manager.failures:
        raise InputError(_no_last(procedure, year))
    if failed:
        fitted = not isinstance(procedure.estimator, MovingAverage)
        what = f"the {procedure.estimator.kind} fit failed" if fitted else "the rule has no answer"
        why = manager.failures
        if isinstance(estimator := procedure.estimator, SurplusProduction):
            why = [*assess(estimator, seen.catches, seen.indices).flags, "A prior may help."]
        raise InputError(" ".join([f"no advice for {year}: {what} on these data.", *why]))
    terms: dict[str, Any] = {f"last_{column}": value} if last else {}
    terms |= {name: x for name, x in manager.log.items() if name != "failed"}
    if isinstance(procedure.rule, DataRule):
        terms.pop("ssb_estimate", None)  # the default estimator's, which the rule does not read
    else:
        terms |= {k: x for k, x in manager.points._asdict().items() if f"{k}_estimate" not in terms}
    terms |= manager.terms | {"advice": advice}
    if np.array_equal(terms["before_limits"], advice):
        del terms["before_limits"]
    return {
        name: float(np.ravel(x)[0])
        for name, x in terms.items()
        if np.size(x) == 1 and x is not None
    }


def _check_estimator(real: RealData, seen: Observations) -> None:
    estimator = real.procedure.estimator
    if isinstance(estimator, MovingAverage | KalmanFilter | CatchAtAge) and not seen.surveyed.size:
        raise InputError(f"needs the index, in {seen.year} or before")
    if isinstance(estimator, LengthBasedSpr) and seen.lengths is None:
        raise InputError(f"needs a length sample of {seen.year - 1} or before")
    if isinstance(estimator, CatchAtAge):
        seen.indices["index"].positive("to take its logarithm")
    estimator.check(real.procedure.data, real.stock, max(len(seen.catch), 1))  # type: ignore[arg-type]


def _no_last(procedure: Procedure, year: int) -> str:
    what = "effort, under advice" if procedure.gives == "effort" else "advice, or else a catch"
    return f"data: the advice for {year} follows the last one, so it needs an earlier {what}"


def _with_mean_length(table: pd.DataFrame, samples: Series | None, lc: float) -> pd.DataFrame:
    if samples is None:
        return table
    means = replace(samples, real=False).mean_length(lc)
    lengths = pd.Series(means.values[:, 0], means.years, name=MEAN_LENGTH)
    return table.join(lengths, how="outer").rename_axis("year")
