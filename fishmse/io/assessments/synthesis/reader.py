"""From a Report.sso, or its folder, to an Assessment."""

import re

import numpy as np
import xarray as xr

from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import UNKNOWN, Assessment, SourceUnits
from fishmse.io.assessments.history import killed
from fishmse.io.assessments.source import Source
from fishmse.io.assessments.synthesis.benchmark import relative_f, schedules
from fishmse.io.assessments.synthesis.layout import Layout
from fishmse.io.assessments.synthesis.population import Population
from fishmse.io.assessments.synthesis.report import Report, number
from fishmse.io.assessments.synthesis.results import Results

_VERSION = re.compile(r"\W{0,8}(?:SS-)?V(3\.\d\d[.\w]{0,8})")


def recognises(source: Source) -> bool:
    if source.is_folder:
        return bool(source.find("Report.sso") or source.find("starter.ss"))
    return bool(_version(source))


def read(source: Source, _object: str | None = None) -> Assessment:
    if source.is_folder:
        if not (file := source.find("Report.sso")):
            raise InputError(
                "has Stock Synthesis's inputs and no estimates: run it, to make Report.sso"
            )
        with within(file.path.name):
            return read(file)
    if not (version := _version(source)):
        raise InputError("does not start with the version of Stock Synthesis")
    report = Report(source.content())
    if "DEFINITIONS" not in report and "TIME_SERIES" not in report:
        raise InputError(
            "is from Stock Synthesis, but has no estimates at age: it is an input, another of its "
            "outputs, or cut short. Give the run's Report.sso, or its folder"
        )
    with np.errstate(all="ignore"):  # what is not finite is refused by name
        return _assessment(source, version, Layout(report))


def _version(source: Source) -> str | None:
    start = source.head[:200].replace(b"\0", b"").decode("ascii", "ignore")
    found = _VERSION.match(start)
    return found and found[1].rstrip("._")


def _assessment(source: Source, version: str, layout: Layout) -> Assessment:
    results = Results(layout)
    reported = results.totals()
    female_share = results.parameter("fracfemale", 0.5)
    population = Population(layout, reported["ssb"].to_xarray(), female_share)
    notes = ["Units are Stock Synthesis's convention; the file does not state them."]

    spr = results.derived.get("spr_msy", 0)
    benchmark = None
    if 0 < spr < 1:
        benchmark = schedules(population, relative_f(source, layout, notes), spr)
    if benchmark is None:
        notes.append("The run has no schedules for reference points.")

    fbar_ages = results.f_ages()
    if not fbar_ages or not fbar_ages[0] <= fbar_ages[1] <= layout.coords["age"][-1]:
        fbar_ages = _main_ages(population.fitted)
        notes.append("Fbar is over the ages that gave the middle 80% of the last ten years' catch.")
    one_group = len(layout.coords["morph"]) == len(layout.coords["area"]) == 1
    # Its mean over ages is ours only if it has no sexes, morphs or areas to weight.
    is_fbar = "unweighted" in results.f_basis and one_group and fbar_ages == results.f_ages()
    reported["fbar" if is_fbar else "f_statistic"] = results.f_statistic()
    if not is_fbar:
        notes.append(
            f"Its own yearly F and F_MSY have another meaning than Fbar: {results.f_meaning()}."
        )

    points, curve, indices = results.points(), results.curve(), results.indices()
    return Assessment(
        source=source.path.name,
        format=f"Stock Synthesis {version}",
        arrays=population.arrays(),
        years=(layout.first, layout.last),
        fbar_ages=fbar_ages,
        units=_units(layout, results, population),
        reported=reported,
        points=points,
        curve=curve,
        benchmark=benchmark,
        indices=indices,
        notes=(*notes, *_structure(layout, population), *population.notes, *results.notes),
        cautions=(*_cautions(layout, population), *results.cautions),
    )


def _main_ages(fitted: xr.Dataset) -> tuple[int, int]:
    recent = fitted.isel(year=slice(-10, None))
    catch = (killed(recent) * recent["catch_weight"]).groupby("age").sum(...).values
    if not 0 < catch.sum() < np.inf:
        return 0, len(catch) - 1
    first, last = np.searchsorted(catch.cumsum() / catch.sum(), [0.1, 0.9])
    return int(first), int(last)


def _units(layout: Layout, results: Results, population: Population) -> SourceUnits:
    """SSB is a weight if fecundity is set equal to weight, or is read in and is much like it."""
    last = population.fitted.isel(year=-1)
    per_weight = (last["fecundity"] / last["weight"]).where(layout.sex == 1).max()
    like_weight = 0.6 < per_weight / population.spawning.female_share < 1.5
    eggs = [results.parameter(name) for name in ("eggs/kg_inter", "eggs/kg_slope")]
    power = [results.parameter(name) for name in ("eggs_scalar", "eggs_exp_wt")]
    read_in = layout.report.setting("DEFINITIONS", r"^Empirical_wt\S* (1)")
    read_in = read_in or layout.report.setting("MEAN_BODY_WT(Begin)", "(wtatage)")
    is_weight = like_weight and (eggs == [1, 0] or power == [1, 1] or read_in)
    numbers = "thousands" if last["weight"].max() < 2000 else UNKNOWN  # no fish weighs so many kg
    return SourceUnits(numbers, "t", "t" if is_weight else UNKNOWN)


def _structure(layout: Layout, population: Population) -> list[str]:
    morphs, bycatch = len(layout.sex), [f.name for f in layout.fleets.values() if f.is_bycatch]
    found = {
        f"Its {morphs} morphs, by growth, settlement or platoon, are pooled within each sex.": (
            morphs > layout.sex.max()
        ),
        "It uses Pope's equation. F is the rate that leaves the same survivors.": layout.pope,
        "Recruits that settle in a later year are held at age 0 from the year of their spawning.": (
            population.settling.age.any()
        ),
        f"Bycatch fleets are read as any other, with F that scales: {', '.join(bycatch)}.": bycatch,
    }
    return [note for note, applies in found.items() if applies]


def _cautions(layout: Layout, population: Population) -> list[str]:
    report = layout.report
    parameters = report.table("PARAMETERS")
    active = [c for c in ("active_cnt", "active_count") if parameters and c in parameters]
    unfitted = parameters and active and not (parameters.numbers(active[0]) > 0).any()
    last_tables = "Z_AT_AGE_Annual_1" in report or "\nN Dynamic_Bzero" in report.text[:20_000]
    retro = number(report.setting("DEFINITIONS", r"^Retro_year: *(\S+)"))
    found = {
        f"It is a retrospective run, fitted to no data after {retro:.0f}.": retro < layout.last,
        "This run estimated no parameter: its results are those of the values that it was given.": (
            unfitted
        ),
        "The file ends before its last tables, so any change in M over the years may be missed.": (
            not last_tables
        ),
        "Its fish change sex. The history holds that, but a projection does not.": (
            population.changes_sex
        ),
    }
    return [caution for caution, applies in found.items() if applies]
