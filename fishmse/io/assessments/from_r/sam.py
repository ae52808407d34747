"""Fits of SAM, the state-space assessment model, and of its relative CCAM."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import expit

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import Assessment, Covariance
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.from_r.parts import (
    Grid,
    Remarks,
    by_fleet,
    convergence,
    distinct,
    listed,
    years_of,
)
from fishmse.io.assessments.from_r.sam_curves import sam_curve
from fishmse.io.assessments.from_r.sam_surveys import Observations
from fishmse.io.formats.r.objects import RObject

MOST_FLEETS = 500

_ANSWERS = {
    "ssb": "logssb",
    "recruits": "logR",
    "catch": "logCatch",
    "landings": "logLand",
    "fbar": "logfbar",
}
# Data that the fit replaces with its own estimates: the switch, the estimate and its scale.
_ESTIMATED = {
    "stockMeanWeight": ("stockWeightModel", "logSW", np.exp, "stock weights"),
    "catchMeanWeight": ("catchWeightModel", "logCW", np.exp, "catch weights"),
    "propMat": ("matureModel", "logitMO", expit, "maturity"),
    "natMor": ("mortalityModel", "logNM", np.exp, "M"),
}


def is_sam(found: RObject) -> bool:
    return found.kind == "list" and (
        bool({"sam", "ccam"} & set(found.classes))
        or (found.has("pl", "logN") and found.has("conf", "minAge"))
    )


def read_sam(fit: RObject, source: str) -> Assessment:
    data, conf, remarks = fit.field("data"), fit.field("conf"), Remarks()
    years, first_age = years_of(data.field("years")), conf.field("minAge").integer()
    ages = conf.field("maxAge").integer() - first_age + 1
    log_n = fit.field("pl", "logN").numbers(ages, len(years))
    if ages < 1:
        raise conf.field("maxAge").refusal("is below minAge")
    grid = Grid.of(years[0], len(years), first_age, ages)
    types = data.field("fleetTypes").integers(None)
    if len(types) > MOST_FLEETS:
        raise data.field("fleetTypes").refusal(f"is over the limit of {MOST_FLEETS} fleets")
    given = data.slot("fleetNames")
    names = distinct(given.texts() if given.kind == "text" else [], len(types), "Fleet")
    is_ccam = "ccam" in fit.classes or fit.has("pl", "logFy")
    fleets = [0] if is_ccam else [int(i) for i in np.flatnonzero(types == 0)]
    if not fleets or not names:
        raise data.field("fleetTypes").refusal("has no catch fleet")
    check_size(year=len(years), age=ages, fleet=len(fleets))

    tables = _Tables(fit, grid, fleets, [names[i] for i in fleets])
    arrays = xr.Dataset(
        {
            "numbers": grid.table(np.exp(log_n.T), fit),
            "f": _ccam_f(fit, grid) if is_ccam else tables.f(),
            "m": tables.biology("natMor"),
            "weight": tables.biology("stockMeanWeight"),
            "maturity": tables.biology("propMat"),
            "m_before_spawning": tables.biology("propM"),
            "f_before_spawning": tables.of_fleets("propF"),
            "catch_weight": tables.of_fleets("catchMeanWeight"),
            **tables.landings(remarks),
        }
    )
    observations = Observations(fit, grid, types, names, is_ccam)
    first, last = conf.field("fbarRange").integers(2)
    version = fit.slot("Version").text()[:20]
    assessment = Assessment(
        source=source,
        format=f"{'CCAM' if is_ccam else 'SAM'} {version}".strip(),
        arrays=arrays,
        years=grid.span,
        intermediate_year=not observations.has_catch_in(grid.span[1]),
        plus_group=bool(conf.field("maxAgePlusGroup").number(1)),
        fbar_ages=(int(first), int(last)),
        reported=grid.totals(_answers(fit)),
        curve=sam_curve(fit, is_ccam, remarks),
        covariances=_covariances(fit, grid, log_n),
        indices=observations.indices(remarks),
    )
    if is_ccam:
        assessment = replace(assessment, arrays=_as_ccam_spawns(fit, arrays, remarks))
    _remark(fit, assessment, remarks)
    return replace(assessment, notes=tuple(remarks.notes), cautions=tuple(remarks.cautions))


class _Tables:
    """SAM's tables by year and age, which it indexes by position and not by their labels."""

    def __init__(self, fit: RObject, grid: Grid, fleets: list[int], names: list[str]) -> None:
        self.fit, self.grid, self.fleets, self.names = fit, grid, fleets, names

    def _values(self, name: str) -> tuple[Array, RObject]:
        origin = self.fit.field("data", name)
        if name == "natMor" and self.fit.field("conf", "keyScaleMModel").number(0) > 0:
            origin = self.fit.field("rep", "natMor")
        elif name in _estimated(self.fit):
            _, parameter, scale, _ = _ESTIMATED[name]
            estimates = self.fit.field("pl", parameter)  # which run on past the data
            return scale(estimates.numbers()[: len(origin.numbers())]), estimates
        return origin.numbers(), origin

    def biology(self, name: str) -> xr.DataArray:
        return self.grid.table(*self._values(name))

    def of_fleets(self, name: str) -> xr.DataArray:
        values, origin = self._values(name)
        if values.ndim != 3:
            return self.grid.table(values, origin, may_end_early=True)
        if values.shape[2] < len(self.fleets):
            raise origin.refusal(f"has {values.shape[2]} fleets, not {len(self.fleets)}")
        layers = self.fleets if values.shape[2] > max(self.fleets) else range(len(self.fleets))
        tables = [self.grid.table(values[..., i], origin, may_end_early=True) for i in layers]
        return by_fleet(tables, self.names)

    def f(self) -> xr.DataArray:
        log_f = self.fit.field("pl", "logF").numbers(None, len(self.grid.years))
        origin = self.fit.field("conf", "keyLogFsta")
        states = origin.integers(None, len(self.grid.ages))
        if len(states) <= max(self.fleets) or states.max() >= len(log_f):
            raise origin.refusal("does not fit the fleets, or the states in pl$logF")
        with_none = np.vstack([np.exp(log_f), np.zeros(len(self.grid.years))])  # state −1 is no F
        tables = [self.grid.table(with_none[states[i].clip(-1)].T, origin) for i in self.fleets]
        return by_fleet(tables, self.names)

    def landings(self, remarks: Remarks) -> dict[str, xr.DataArray]:
        if not (self.fit.has("data", "landFrac") and self.fit.has("data", "landMeanWeight")):
            return {}
        share, weight = self.of_fleets("landFrac"), self.of_fleets("landMeanWeight")
        if (share > 1.001).any():
            remarks.notes.append(f"Landed fractions of up to {share.max():.3g} are taken as 1.")
        # SAM, too, takes negative values as zero.
        return {"landed_share": share.clip(0, 1), "landings_weight": weight.clip(0)}


def _estimated(fit: RObject) -> dict[str, str]:
    return {
        name: words
        for name, (switch, _, _, words) in _ESTIMATED.items()
        if fit.field("conf", switch).number(0) >= 1
    }


def _ccam_f(fit: RObject, grid: Grid) -> xr.DataArray:
    """A year's F times selectivity, whose highest level is 1. Level −1 is not fished."""
    origin = fit.field("conf", "keySel")
    levels = origin.integers(len(grid.years), len(grid.ages))
    fitted = expit(fit.field("pl", "logitSel").vector())
    if not 0 <= levels.max() <= len(fitted):
        raise origin.refusal("does not fit the selectivities in pl$logitSel")
    selectivity = np.r_[fitted[: levels.max()], 1, 0][levels.clip(-1)]
    f = np.exp(fit.field("pl", "logFy").vector(len(grid.years)))
    return grid.table(f[:, None] * selectivity, origin)


def _as_ccam_spawns(fit: RObject, arrays: xr.Dataset, remarks: Remarks) -> xr.Dataset:
    if unused := [name for name in ("stockStartWeight", "fec") if fit.has("data", name)]:
        remarks.notes.append(f"SSB is in weight at spawning. Not used: {listed(unused)}.")
    if (stated := float(arrays["f_before_spawning"].max())) > 0:
        remarks.notes.append(
            f"CCAM's SSB allows for M before spawning but not for F, although its propF is "
            f"{stated:g}. So does ours, to keep the scale of its SSB and its curve."
        )
    return arrays.drop_vars("f_before_spawning")


def _named(values: RObject, name: str) -> Array:
    """Which of a vector's values have this name."""
    names = values.names
    if len(names) != len(values.vector()):
        raise values.refusal("needs a name for each value")
    return np.flatnonzero([each == name for each in names])


def _answers(fit: RObject) -> dict[str, Array]:
    if not fit.has("sdrep", "value"):
        return {}
    values = fit.field("sdrep", "value")
    found = {ours: values.vector()[_named(values, name)] for ours, name in _ANSWERS.items()}
    return {name: np.exp(logs) for name, logs in found.items() if len(logs)}


def _covariances(fit: RObject, grid: Grid, log_n: Array) -> tuple[Covariance, ...]:
    """Of log N, which is the first part of the state."""
    found, ages = [], len(grid.ages)
    for back, suffix in [(2, "Ym1"), (1, "Y")]:
        if back > len(grid.years) or not fit.has("sdrep", f"cov{suffix}"):
            continue
        state = fit.field("sdrep", f"est{suffix}").vector()
        matrix = fit.field("sdrep", f"cov{suffix}").numbers(len(state), len(state))[:ages, :ages]
        is_of_n = len(state) >= ages and np.allclose(state[:ages], log_n[:, -back], atol=1e-3)
        if is_of_n and _is_covariance(matrix):
            found.append(Covariance(int(grid.years[-back]), (matrix + matrix.T) / 2))
    return tuple(found)


def _is_covariance(matrix: Array) -> bool:
    if not (np.abs(matrix) < 1e6).all() or not np.allclose(matrix, matrix.T, atol=1e-6):
        return False
    return bool(np.linalg.eigvalsh(matrix).min() > -1e-8)


def _remark(fit: RObject, assessment: Assessment, remarks: Remarks) -> None:
    notes, conf = remarks.notes, fit.field("conf")
    remarks.cautions += convergence(fit)
    notes.append(
        "Numbers and F are the medians of the fit's states. Survival has process error there, so "
        "numbers do not follow from the year before; that error, and F's own, are not imported."
    )
    if estimated := _estimated(fit):
        notes.append(f"The fit's estimates stand for the observed {listed(estimated.values())}.")
    if scaled := conf.field("noScaledYears").integer(0):
        notes.append(f"In {scaled} years the fit scales catch, so it includes unreported removals.")
    if all(each.year != assessment.years[1] for each in assessment.covariances):
        notes.append("The fit has no usable covariance of its last year's numbers.")
    ends = [fit.field("data", f"sampleTimes{end}") for end in ("Start", "End")]
    part_year = False
    if not any(end.is_empty for end in ends):
        types = fit.field("data", "fleetTypes").vector()
        part_year = (
            (ends[1].vector(len(types)) - ends[0].vector(len(types)))[types == 0] < 1
        ).any()
    if part_year or (conf.has("seasonTimes") and len(conf.field("seasonTimes").vector()) > 2):
        remarks.cautions.append("The fit has fishing seasons. Here F is spread over the year.")
