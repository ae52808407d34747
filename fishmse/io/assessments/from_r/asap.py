"""The results of ASAP, from its .rdat file."""

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import Assessment, SourceCurve, SourceIndex
from fishmse.io.assessments.from_r.parts import (
    CONSTANT,
    MOST_INDICES,
    Grid,
    Remarks,
    by_fleet,
    curve_of,
    distinct,
    finite,
    with_spread,
)
from fishmse.io.formats.r.objects import RObject

MOST_FLEETS = 100

_POINTS = {
    "ssb0": ("SR.parms", "SR.S0"),
    "r0": ("SR.parms", "SR.R0"),
    "steepness": ("SR.parms", "SR.steepness"),
    "f_max": ("Fref", "Fmax"),
    "f_01": ("Fref", "F01"),
    "f_30spr": ("Fref", "F30"),
    "f_40spr": ("Fref", "F40"),
}


def is_asap(found: RObject) -> bool:
    return found.has("WAA.mats") or found.field("info", "program").text().upper().startswith("ASAP")


def read_asap(fit: RObject, source: str) -> Assessment:
    options, remarks = fit.field("options"), Remarks()
    numbers = fit.field("N.age").numbers(None, None)
    if not numbers.size:
        raise fit.field("N.age").refusal("is empty")
    first_year = fit.field("parms", "styr").integer()
    years = fit.field("parms", "endyr").integer() - first_year + 1
    fleets = fit.field("parms", "nfleets").integer(1)
    if not 0 < years <= len(numbers):
        raise fit.field("parms").refusal(f"styr and endyr do not fit N.age's {len(numbers)} years")
    if not 0 < fleets <= MOST_FLEETS:
        raise fit.field("parms", "nfleets").refusal(f"must be from 1 to {MOST_FLEETS}")
    grid = Grid.of(first_year, years, 1, numbers.shape[1], fleets)

    spawning = options.field("frac.yr.spawn").number()
    arrays = xr.Dataset(
        {
            "numbers": grid.read(fit.field("N.age")),
            "m": grid.read(fit.field("M.age")),
            "weight": grid.read(fit.field("WAA.mats", "WAA.ssb")),
            "maturity": grid.read(fit.field("maturity")),
            "m_before_spawning": spawning,
            "f_before_spawning": spawning,
            **_fishing(fit, grid, fleets, remarks),
        }
    )
    if options.field("isfecund").number(0):
        arrays["fecundity"] = arrays["maturity"]
        arrays["maturity"] = (arrays["maturity"] > 0).astype(float)
        remarks.notes.append(
            "The file gives fecundity in place of maturity, so SSB is not a weight. "
            "Each age with any fecundity counts as mature."
        )
    january = fit.field("WAA.mats", "WAA.jan1")
    if not january.is_empty and not grid.read(january).equals(arrays["weight"]):
        remarks.notes.append("Stock weights are those at spawning. WAA.jan1 is not used.")
    remarks.notes.append("ASAP numbers its ages from 1, whatever the true age of the first.")
    return Assessment(
        source=source,
        format=fit.field("info", "program").text()[:20] or "ASAP",
        arrays=arrays,
        years=grid.span,
        fbar_ages=(
            options.field("Freport.agemin").integer(),
            options.field("Freport.agemax").integer(),
        ),
        reported=grid.totals(_answers(fit, grid, remarks)),
        points=finite({name: fit.field(*path).number(np.nan) for name, path in _POINTS.items()}),
        curve=_curve(fit),
        indices=_indices(fit, grid, remarks),
        notes=tuple(remarks.notes),
    )


def _fishing(fit: RObject, grid: Grid, count: int, remarks: Remarks) -> dict[str, xr.DataArray]:
    """Each fleet has an F for landings and one for dead discards, each with its own weights."""
    if not fit.has("fleet.FAA"):
        remarks.notes.append("The file has no F by fleet, so all catch has the same weights.")
        weights = fit.field("WAA.mats", "WAA.catch.all")
        return {"f": grid.read(fit.field("F.age")), "catch_weight": grid.read(weights)}

    def each_fleet(group: str, name: str) -> xr.DataArray:
        tables = [grid.read(fit.field(group, f"{name}.fleet{i + 1}")) for i in range(count)]
        return by_fleet(tables, distinct([], count, "Fleet"))

    landed, discarded = (each_fleet("fleet.FAA", f"FAA.{n}") for n in ("directed", "discarded"))
    f, weight = landed + discarded, each_fleet("WAA.mats", "WAA.catch")
    found = {"catch_weight": weight}
    if (discarded != 0).any():
        share = (landed / f).where(f != 0, 1)
        mean = share * weight + (1 - share) * each_fleet("WAA.mats", "WAA.discard")
        found = {"catch_weight": mean, "landings_weight": weight, "landed_share": share}
        remarks.notes.append("F counts the discards that die. Those that survive are left out.")
    if fit.has("fleet.sel.start.age"):
        first, last = (fit.field(f"fleet.sel.{end}.age").vector(count) for end in ("start", "end"))
        ages = f["age"]
        in_range = [(ages >= low) & (ages <= high) for low, high in zip(first, last, strict=True)]
        counted = by_fleet(in_range, distinct([], count, "Fleet")) | (f == 0)
        if not counted.all():
            found |= {name: x.where(counted, 0) for name, x in found.items() if "weight" in name}
            remarks.notes.append(
                "A fleet kills fish outside its stated ages. As in ASAP, they add nothing to catch."
            )
    return {"f": f, **found}


def _answers(fit: RObject, grid: Grid, remarks: Remarks) -> dict[str, Array]:
    def summed(name: str) -> Array:
        return np.asarray(np.atleast_2d(fit.field(name).numbers()).sum(axis=0)).ravel()

    found = {"ssb": fit.field("SSB").vector()} if fit.has("SSB") else {}
    if fit.has("SR.resids", "recruits"):
        found["recruits"] = fit.field("SR.resids", "recruits").vector()
    if fit.has("catch.pred"):
        found["catch"] = found["landings"] = summed("catch.pred")
        if fit.has("discard.pred"):
            if len(discards := summed("discard.pred")) != len(found["catch"]):
                raise fit.field("discard.pred").refusal("has other years than catch.pred")
            found["catch"] = found["landings"] + discards
    if (weighting := fit.field("options", "Freport.wtopt").number(1)) != 1:
        remarks.notes.append(
            f"ASAP's F.report, and its points in F, weight ages by "
            f"{'numbers' if weighting == 2 else 'biomass'}. Fbar here is their plain mean."
        )
    elif fit.has("F.report"):
        found["fbar"] = fit.field("F.report").vector()
    return found


def _curve(fit: RObject) -> SourceCurve | None:
    """R = α S / (β + S). A steepness of 1 makes β zero."""
    if not fit.has("SR.parms"):
        return None
    alpha, beta = (fit.field("SR.parms", f"SR.{n}").number(np.nan) for n in ("alpha", "beta"))
    if beta <= 0 or fit.field("SR.parms", "SR.steepness").number(0) >= 0.9999:
        curve = SourceCurve(f"{CONSTANT} (steepness 1)", is_median=True)
    else:
        curve = curve_of("beverton_holt", alpha / beta, beta)
    residuals = fit.field("SR.resids", "logR.dev")
    return curve if residuals.is_empty else with_spread(curve, residuals.vector())


def _indices(fit: RObject, grid: Grid, remarks: Remarks) -> dict[str, SourceIndex]:
    observed = list(fit.field("index.obs").members())
    if len(observed) > MOST_INDICES:
        raise fit.field("index.obs").refusal(f"is over the limit of {MOST_INDICES} indices")
    months = fit.field("control.parms", "index.month")
    month = np.ones(len(observed)) if months.is_empty else months.vector()
    found = {}
    for i, (name, origin) in enumerate(observed):
        values = origin.vector()
        years = fit.field("index.year", name).integers(len(values))
        series = np.full(len(grid.years), np.nan)
        known = np.isin(years, grid.years) & (values > 0)
        series[years[known] - grid.years[0]] = values[known]
        # Month −1 stands for the mean over the year.
        timing = (month[i] - 1) / 12 if i < len(month) and 1 <= month[i] <= 13 else 0.5
        found[name] = SourceIndex(xr.DataArray(series, {"year": grid.years}), float(timing))
    if found:
        remarks.notes.append("Indices are totals. Their age compositions and CVs are not used.")
    return found
