"""An assessment as a scenario that is ready to simulate."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_fit import RecruitmentFit
from fishmse.common.arrays import floats
from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import UNKNOWN, Assessment
from fishmse.io.assessments.history import history
from fishmse.io.assessments.merging import annual, merging_caution
from fishmse.io.assessments.model import starting
from fishmse.io.assessments.model.choices import Choices, Years
from fishmse.io.assessments.model.recruiting import recruiting
from fishmse.io.assessments.model.schedules import Arrays, Table
from fishmse.simulation.scenarios.first_years import Agreed
from fishmse.simulation.scenarios.scenario import Scenario, Zones
from fishmse.stock.cautions import about_msy
from fishmse.stock.equilibrium import HIGHEST_F
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock, curve_of, schedules_of

DEFAULT_YEARS = 5
FAR = 20  # times beyond anything in the history
NO_LIMIT = "With no `limit` given, the zones are at 0.4 and 0.8 of SSB at MSY."
USUAL_BUFFER = 1.4  # from the limit to the upper reference, as from Blim to Bpa


class Model(NamedTuple):
    scenario: Scenario
    fits: dict[str, RecruitmentFit]  # by curve, if any was fitted


class _Stocks:
    """Stocks of the same ages, sexes and fleets, from different years."""

    def __init__(self, assessment: Assessment, arrays: Arrays, choices: Choices) -> None:
        first, last = assessment.years
        self.fished = last - assessment.intermediate_year
        recent = max(first, self.fished - DEFAULT_YEARS + 1), self.fished
        self.biology = choices.biology_years or recent
        self.fishery = choices.selectivity_years or self.biology
        for name, years in ("biology_years", self.biology), ("selectivity_years", self.fishery):
            if not first <= years[0] <= years[1] <= last:
                raise InputError(f"{name}: should be within the fitted years, {first} to {last}")
        if not self.years_fished(arrays):
            raise InputError(f"selectivity_years: nothing was fished in {_span(self.fishery)}")
        self.arrays, self.mean = arrays, arrays.mean(self.biology, self.fishery)
        self.said = (
            f"Weights, maturity and M are those of {_span(self.biology)}, and selectivity that of "
            f"{_span(self.fishery)}: {'resampled' if choices.resample else 'their means'}"
        )
        self.is_benchmark = assessment.benchmark is not None and not (
            choices.biology_years or choices.selectivity_years or choices.resample
        )
        if self.is_benchmark:
            assert assessment.benchmark is not None and assessment.fbar_ages is not None
            own = Arrays(annual(assessment.benchmark), assessment.fbar_ages)
            everywhere = int(own.years[0]), int(own.years[-1])
            self.mean |= own.mean(everywhere, everywhere, self.mean)
            self.said = "Schedules are those on which the source's own reference points rest"
        in_last_year = arrays.of("f", self.fished).any(axis=(1, 2))
        self.kept = np.asarray(self.mean["f"].any(axis=(1, 2)) | in_last_year)
        recruits = np.nanmean(arrays.values["numbers"][..., 0], axis=0)
        units = assessment.units
        if choices.unit and units.biomass not in (UNKNOWN, choices.unit):
            raise InputError(f"unit: the file's is {units.biomass}, and nothing is converted")
        self.common: dict[str, Any] = {
            "first_age": int(arrays.ages[0]),
            "plus_group": assessment.plus_group,
            "fbar_ages": assessment.fbar_ages,
            "female_share": recruits[0] / recruits.sum() if len(recruits) > 1 else None,
            "unit": choices.unit or units.biomass,
            "ssb_unit": units.ssb if units.ssb != units.biomass else None,
            "proxy_spr": choices.proxy_spr,
            "recruitment": StockRecruit(mean=recruits.sum()),  # until it is chosen
        }

    def years_fished(self, arrays: Arrays) -> list[int]:
        return [x for x in _each(self.fishery) if arrays.fbar(arrays.of("f", x)) > 0]

    def stock(self, table: Table) -> Stock:
        return Stock(**self.arrays.stock_fields(table, self.kept), **self.common)

    def of_year(self, year: int, as_assessed: bool = False) -> Stock:
        """A year with no catch yet is fished as the last one was."""
        fishery = min(year, self.fished)
        table = self.arrays.mean((year, year), (fishery, fishery), self.mean)
        if as_assessed:  # the source's SSB counts no fish of zero weight
            table["weight"][self.arrays.of("weight", year) == 0] = np.nan
        return self.stock(table)


def model_of(assessment: Assessment, choices: Choices) -> Model:
    ages = assessment.arrays["age"].values.astype(int).tolist()
    fbar_ages = choices.fbar_ages or assessment.fbar_ages or (ages[0], ages[-1])
    if not ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1]:
        raise InputError(f"fbar_ages: should be within the ages, {ages[0]} to {ages[-1]}")
    if fbar_ages != assessment.fbar_ages:
        assessment = replace(assessment, fbar_ages=fbar_ages)
    merged, past = annual(assessment.arrays), history(assessment).set_index("year")
    arrays = Arrays(merged, fbar_ages)
    stocks = _Stocks(assessment, arrays, choices)
    found = recruiting(stocks.stock(stocks.mean), past, assessment.curve, choices)
    of_ages = f"age{'s' * (fbar_ages[0] < fbar_ages[1])} {_span(fbar_ages)}"
    basis = f"{stocks.said}. Recruitment is {found.said}. F is Fbar, {of_ages}."
    stock = found.stock.replace(basis=basis)

    first = starting.first_year(arrays, assessment)
    parents = past["ssb"].loc[: first - stock.first_age].dropna().to_numpy()[-1:]
    expected = curve_of(stock).recruits(floats(parents)) * schedules_of(stock).recruit_share
    numbers, own_recruits = starting.starting_numbers(arrays, first, expected)
    error, uncertainty = starting.start_error(assessment, merged, first, numbers, choices.start_cv)
    # Fish of age 0 in a year after the last fitted one were not yet born, so they are a forecast.
    seen = own_recruits and (stock.first_age > 0 or first <= assessment.years[1])
    last_f = float(arrays.fbar(arrays.of("f", stocks.fished)))
    agreed, settled = starting.settled_years(first, last_f, assessment, choices)
    if first <= stocks.fished:
        agreed.insert(0, Agreed(f=last_f))
    for i, year in enumerate(_each((first, assessment.years[1]))):  # with their own schedules
        agreed[i] = agreed[i].replace(stock=stocks.of_year(year, as_assessed=True))
    zones, bounds = _zones(choices, stock)
    notes = [
        basis,
        found.errors,
        f"Futures start from the numbers at age of {first}, {uncertainty}.",
        not seen and f"The recruits of {first} are no estimate, so each future draws its own.",
        " ".join([*settled, f"The first advice is for {first + len(agreed)}."]),
        (arrays.values["weight"][np.isin(arrays.years, _each(stocks.biology))] == 0).any()
        and "Weights of zero are taken as not sampled, and are left out of the means.",
        bounds,
    ]
    cautions = [
        *assessment.cautions,
        _merging(assessment, stock, stocks.is_benchmark),
        starting.copies_the_year_before(arrays, last := assessment.years[1])
        and f"The numbers at age of {last} are a copy of those of {last - 1}, and no estimates. "
        f"Futures start from {first}.",
        _spawners_of_age_0(arrays, stocks.fished),
        *found.cautions,
        *_out_of_scale(choices, past),
        (choices.limit or 0) > (at_msy := msy_of(stock).ssb_msy.item())
        and f"SSB at MSY, {at_msy:,.6g}, is below the limit, so F_MSY is no safe target.",
        *about_msy(stock, past["ssb"].max()),
    ]
    biology_years = _each(stocks.biology) if choices.resample else ()
    fishery_years = stocks.years_fished(arrays) if choices.resample else []
    scenario = Scenario(
        stock=stock,
        numbers=tuple(numbers.tolist()),
        start_error=error,
        last_f=float(np.nan_to_num(past["fbar"].get(first - 1, last_f))),
        past=starting.past_before(first, past, found.residuals, found.noise.phi, seen),
        recruits_known=seen,
        first_year=first,
        agreed=tuple(agreed),
        recruitment=found.noise,
        curve_draws=found.draws,
        max_f=float(np.clip(1.5 * past["fbar"].max(), 3, HIGHEST_F)),
        zones=zones,
        notes=_texts(notes),
        cautions=_texts(cautions),
        resampled_biology=tuple(map(stocks.of_year, biology_years)),
        resampled_fishery=tuple(map(stocks.of_year, fishery_years)),
    )
    return Model(scenario, found.fits)


def _zones(choices: Choices, stock: Stock) -> tuple[Zones, str]:
    limit, upper, unit = choices.limit, choices.trigger, stock.ssb_unit or stock.unit
    if not (limit or upper):
        return Zones(), NO_LIMIT
    limit = limit or (upper or 0) / USUAL_BUFFER
    upper = upper or limit * USUAL_BUFFER
    assumed = "" if choices.limit and choices.trigger else f", {USUAL_BUFFER} apart by default"
    said = f"The limit is {limit:,.6g} and the upper reference {upper:,.6g} ({unit}){assumed}."
    return Zones(limit=limit, upper=upper, relative_to="absolute"), said


def _spawners_of_age_0(arrays: Arrays, year: int) -> str | None:
    output = np.nan_to_num(arrays.of("numbers", year) * arrays.of("fecundity", year)).sum(axis=0)
    if arrays.ages[0] > 0 or output[0] <= 0.005 * output.sum():
        return None
    return (
        f"Fish of age 0 give about {output[0] / output.sum():.1%} of the source's SSB in {year}. "
        "Here recruits cannot spawn themselves, so the futures' SSB lacks them."
    )


def _out_of_scale(choices: Choices, past: pd.DataFrame) -> Iterator[str]:
    """Amounts far outside the history are likely to be in another unit, such as kt."""
    amounts = [("limit", "ssb", choices.limit), ("trigger", "ssb", choices.trigger)]
    amounts += [(f"catch of {year}", "catch", x) for year, x in choices.catches.items()]
    for name, column, value in amounts:
        seen = past[column][past[column] > 0]
        if column == "catch":
            seen = seen.iloc[-10:]  # a fishery's first catches are often tiny
        if value and len(seen) and not seen.min() / FAR < value < seen.max() * FAR:
            yield (
                f"The {name} that was given, {value:,.6g}, is far from the assessment's "
                f"{'SSB' if column == 'ssb' else 'recent catches'}, {seen.min():,.6g} to "
                f"{seen.max():,.6g}. Check its unit."
            )


def _merging(assessment: Assessment, stock: Stock, is_benchmark: bool) -> str | None:
    """What merging costs; and any gap from the source's own MSY, which should then be none."""
    caution, theirs, ours = merging_caution(assessment), assessment.points, msy_of(stock)
    comparable = is_benchmark and assessment.curve and assessment.curve.recruitment
    if not (comparable and theirs.get("msy") and theirs.get("ssb_msy")) or stock.proxy_spr:
        return caution
    msy, ssb = ours.msy.item() / theirs["msy"] - 1, ours.ssb_msy.item() / theirs["ssb_msy"] - 1
    gaps = f"MSY differs from the source's by {msy:+.1%}, and SSB at MSY by {ssb:+.1%}."
    return f"{caution} {gaps}" if caution else gaps if max(abs(msy), abs(ssb)) > 0.01 else None


def _texts(remarks: Iterable[object]) -> tuple[str, ...]:
    return tuple(text for text in remarks if isinstance(text, str) and text)


def _each(years: Years) -> range:
    return range(years[0], years[1] + 1)


def _span(years: Years) -> str:
    return f"{years[0]} to {years[1]}" if years[0] < years[1] else str(years[0])
