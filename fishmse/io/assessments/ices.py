"""ICES's reference points from an assessment: the years and curves on which they rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator

from fishmse.assessment.blim import BlimEvidence, evidence_from
from fishmse.assessment.recruitment_bootstrap import bootstrap_curves
from fishmse.assessment.recruitment_fit import FEWEST_PAIRS, paired
from fishmse.common.errors import InputError, within
from fishmse.evaluation.points.ices_points import IcesPoints, IcesSettings, points_of
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.from_r.parts import CURVE_NAMES
from fishmse.io.assessments.merging import merging_caution
from fishmse.io.assessments.model.choices import Years
from fishmse.io.assessments.model.making import DEFAULT_YEARS
from fishmse.io.stocks.ledger import listed
from fishmse.simulation.scenarios.past import Past
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.recruitment import CURVES, CurveName

OF_SCHEDULES = ("years", "biology_years", "selectivity_years", "fbar_ages")
COMPARED = ["Fmsy", "Fmsy_lower", "Fmsy_upper", "Fp05", "Flim", "MSY", "Bmsy"]


class _Choices(IcesSettings):
    years: Years | None = None
    biology_years: Years | None = None
    selectivity_years: Years | None = None
    recruitment_years: Years | None = None
    fbar_ages: Years | None = None
    curves: tuple[CurveName, ...] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for name in (*OF_SCHEDULES, "recruitment_years"):
            if (pair := getattr(self, name)) and pair[0] > pair[1]:
                raise InputError(f"{name}: should be the first and then the last, got {pair}")
        return self


def ices_points(
    source: Assessment | Scenario,
    *,
    blim: float,
    btrigger: float | None = None,
    years: Years | None = None,
    biology_years: Years | None = None,
    selectivity_years: Years | None = None,
    recruitment_years: Years | None = None,
    curves: Sequence[CurveName] | None = None,
    fbar_ages: Years | None = None,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    ssb_sigma: float = 0.2,
    draws: int = 1000,
    seed: int = 1,
    sensitivity: bool = False,
) -> IcesPoints:
    """F_MSY and its range, Fp05, Flim, MSY and B_MSY as EqSim defines them, with their errors.

    A Scenario keeps its own schedules. It keeps its own recruitment too, unless `curves` or
    `recruitment_years` ask for a bootstrap of its past. Years are given as (first, last).

    Args:
        source: An `Assessment`, or a `Scenario`.
        blim: The SSB below which recruitment is impaired, in the source's unit.
        btrigger: MSY Btrigger, as SSB (default: Bpa).
        years: The years whose schedules are resampled (default: the last five with catches).
        biology_years: Those of weights, maturity and M alone (default: `years`).
        selectivity_years: Those of selectivity and the share landed (default: `years`, or else
            `biology_years`).
        recruitment_years: The years in which the recruits that are fitted entered (default: all).
        curves: The curves among which each bootstrap chooses (default: all three).
        fbar_ages: First and last age of Fbar (default: the source's).
        f_cv: SD of the yearly innovations in the log error of F; EqSim's Fcv.
        f_phi: Autocorrelation of that error; EqSim's Fphi.
        ssb_sigma: SD of the assessment's log SSB. Bpa is blim · exp(1.645 · ssb_sigma).
        draws: Futures at each F, each with its own curve.
        sensitivity: Whether to find the points again for each curve alone and for other years.
    """
    given = {name: value for name, value in locals().items() if name in _Choices.model_fields}
    given["curves"] = [curves] if isinstance(curves, str) else curves
    choices = _Choices(**given)
    _require_a_source(source)
    if sensitivity and not _bootstraps(source, choices):
        raise InputError(
            "sensitivity: needs an assessment, or `curves` to fit to a scenario's past"
        )
    found = _points(source, choices)
    if not sensitivity:
        return found
    others = {name: _points(source, each) for name, each in _other_choices(source, choices)}
    rows = {"As chosen": found} | others
    table = pd.DataFrame({name: x.table.set_index("name")["value"] for name, x in rows.items()}).T
    return replace(
        found, sensitivity=table[COMPARED].rename_axis(index="choice", columns=None).reset_index()
    )


def blim_evidence(
    source: Assessment | Scenario, *, recruitment_years: Years | None = None
) -> BlimEvidence:
    """Bloss, and a hockey stick's breakpoint with its interval, to help in choosing Blim.

    Args:
        source: An `Assessment`, or a `Scenario` with a `past`.
        recruitment_years: First and last year in which the recruits that are fitted entered
            (default: all).
    """
    _require_a_source(source)
    years = _Choices(blim=1, recruitment_years=recruitment_years).recruitment_years
    series, lag = _series(source)
    if isinstance(source, Scenario):
        unit = source.stock.ssb_unit or source.stock.unit
    else:
        unit = source.units.ssb
    return evidence_from(_pairs(series, lag, years), series["ssb"].min(), unit)


def _require_a_source(source: object) -> None:
    if not isinstance(source, Assessment | Scenario):
        raise InputError(
            f"source: should be what read_assessment gives, or a Scenario; got {source!r:.60}"
        )
    if isinstance(source, Scenario) and source.alternatives:
        raise InputError("source: has alternatives, and each of those has its own points")


def _bootstraps(source: Assessment | Scenario, choices: _Choices) -> bool:
    return isinstance(source, Assessment) or bool(choices.curves or choices.recruitment_years)


def _points(source: Assessment | Scenario, choices: _Choices) -> IcesPoints:
    pairs = None
    if _bootstraps(source, choices):
        series, lag = _series(source)
        _check_unit(series["ssb"], choices)
        pairs = _pairs(series, lag, choices.recruitment_years)
    scenario, notes, cautions = _scenario(source, choices)
    if pairs is None:
        notes.append("Recruitment is the scenario's own.")
    else:
        curves = choices.curves or CURVES
        drawn = bootstrap_curves(pairs, curves=curves, count=choices.draws, seed=choices.seed)
        scenario = scenario.model_copy(update={"curve_draws": drawn})
        wins = Counter(CURVE_NAMES[each[0]].removeprefix("a ") for each in drawn).most_common()
        notes.append(
            f"Each future has its own curve, fitted to a resample of the {len(pairs)} recruitments "
            f"of {pairs['year'].min() + lag} to {pairs['year'].max() + lag}: "
            f"{', '.join(f'{count:,} {name}' for name, count in wins)}. For Flim "
            "each is a hockey stick that breaks at Blim."
        )
    found = points_of(scenario, choices, pairs)
    return replace(found, notes=(*notes, *found.notes), cautions=(*found.cautions, *cautions))


def _scenario(
    source: Assessment | Scenario, choices: _Choices
) -> tuple[Scenario, list[str], list[str]]:
    """With notes and cautions. Its recruitment is yet to be set."""
    if isinstance(source, Scenario):
        for name in OF_SCHEDULES:
            if getattr(choices, name):
                raise InputError(f"{name}: applies to an assessment; a scenario has its schedules")
        if source.alternatives:
            raise InputError("alternatives: each has points of its own; give one stock's scenario")
        how = "resampled year by year" if source.resamples else "the same in every year"
        return source, [f"Schedules are the scenario's own, {how}."], list(source.cautions)
    biology, fishery = _windows(source, choices)
    weighed, weightless = _weighed_as_landed(source, biology)
    scenario = weighed.scenario(
        biology_years=biology,
        selectivity_years=fishery,
        fbar_ages=choices.fbar_ages,
        resample=True,
        recruitment="mean",
        start_cv=0,
    )
    note = (
        "Each simulated year takes its weights, maturity and M from one of {} to {}, and its "
        "selectivity and share landed from one of {} to {}."
    ).format(*biology, *fishery)
    cautions = [weightless, *source.cautions, merging_caution(source)]
    if not (choices.fbar_ages or source.fbar_ages):
        cautions.append("The source gives no ages of Fbar, so it is over all ages. Set fbar_ages.")
    return scenario, [note], [caution for caution in cautions if caution]


def _weighed_as_landed(assessment: Assessment, years: Years) -> tuple[Assessment, str | None]:
    """Only landings count here. As in EqSim, a landings weight of zero is taken at its word unless
    the catch's is zero too, whereas a scenario would fill it in. A caution names them."""
    arrays = assessment.arrays
    if "landings_weight" not in arrays:
        return assessment, None
    landed, caught = arrays["landings_weight"], arrays.get("catch_weight", arrays["weight"])
    zero = (landed == 0) & (caught > 0)
    weight = landed.where(~zero, 1e-12 * caught).fillna(caught)
    lost = zero & (arrays.get("landed_share", 1) > 0.01) & (arrays["f"] > 0)
    lost = lost.any(set(lost.dims) - {"year", "age"}).sel(year=slice(*years)).to_series()
    places = listed(
        [f"age {age} in {year}" for year, age in lost[lost].index.reorder_levels(["year", "age"])]
    )
    caution = (
        f"Fish are landed with a weight of zero at {places}. As in EqSim they count for nothing, "
        "which lowers MSY and moves Fmsy. If they are gaps, fill them in or choose other years."
    )
    arrays = arrays.assign(catch_weight=weight, landings_weight=weight)
    return replace(assessment, arrays=arrays), caution if places else None


def _windows(assessment: Assessment, choices: _Choices) -> tuple[Years, Years]:
    first, last = assessment.years
    if choices.years and not first <= choices.years[0] <= choices.years[1] <= last:
        raise InputError(f"years: should be within the fitted years, {first} to {last}")
    biology = choices.biology_years or choices.years or _last(assessment, DEFAULT_YEARS)
    return biology, choices.selectivity_years or choices.years or biology


def _last(assessment: Assessment, count: int) -> Years:
    last = assessment.years[1] - assessment.intermediate_year
    return max(assessment.years[0], last - count + 1), last


def _series(source: Assessment | Scenario) -> tuple[pd.DataFrame, int]:
    """SSB and recruits in the years with catches, and the age of recruits."""
    if isinstance(source, Assessment):
        series = source.history().set_index("year").loc[: _last(source, 1)[1]]
        lag = int(source.arrays["age"][0])
    else:
        past, end, lag = source.past or Past(), source.first_year, source.stock.first_age
        columns = {"ssb": past.ssb, "recruits": past.recruits}
        series = pd.DataFrame(
            {k: pd.Series(x, range(end - len(x), end), float) for k, x in columns.items()}
        )
    series = series[["ssb", "recruits"]]
    return series.where(series > 0).rename_axis("year").reset_index(), lag


def _pairs(series: pd.DataFrame, lag: int, years: Years | None) -> pd.DataFrame:
    if years:
        series = series.assign(recruits=series["recruits"].where(series["year"].between(*years)))
    with within("recruitment_years" if years else "the stock's past"):
        return paired(series, lag)


def _check_unit(ssb: pd.Series, choices: _Choices) -> None:
    for name in ("blim", "btrigger"):
        value = getattr(choices, name)
        if value and (value < ssb.min() / 50 or value > ssb.max() * 50):
            raise InputError(
                f"{name}: {value:,.10g} is far from any SSB seen, which runs from {ssb.min():,.6g} "
                f"to {ssb.max():,.6g}. Give it in the same unit"
            )


def _other_choices(
    source: Assessment | Scenario, choices: _Choices
) -> Iterator[tuple[str, _Choices]]:
    """One change at a time."""
    changes: dict[str, dict[str, Any]] = {}
    for curve in CURVES:
        if set(choices.curves or CURVES) != {curve}:
            name = CURVE_NAMES[curve].removeprefix("a ")
            changes[f"Only the {name} curve"] = {"curves": [curve]}
    series, lag = _series(source)
    chosen = (_pairs(series, lag, choices.recruitment_years)["year"] + lag).tolist()
    every = (_pairs(series, lag, None)["year"] + lag).tolist()
    for years in every, chosen[-max(len(chosen) // 2, FEWEST_PAIRS) :]:
        if years != chosen:
            window = years[0], years[-1]
            changes["Recruits of {} to {}".format(*window)] = {"recruitment_years": window}
    if isinstance(source, Assessment):
        for window in (_last(source, count) for count in (3, 5, 10)):
            if _windows(source, choices) != (window, window):
                both = {"biology_years": window, "selectivity_years": window}
                changes["Schedules of {} to {}".format(*window)] = both
    return ((name, choices.replace(change)) for name, change in changes.items())
