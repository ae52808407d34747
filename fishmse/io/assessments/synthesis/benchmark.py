"""The schedules on which the program's reference points rest."""

import re

import numpy as np
import xarray as xr

from fishmse.common.errors import within
from fishmse.io.assessments.history import completed, recruits, spawning_output, survival
from fishmse.io.assessments.source import Source
from fishmse.io.assessments.synthesis import biology, fishing
from fishmse.io.assessments.synthesis.layout import BIOLOGY, Layout
from fishmse.io.assessments.synthesis.population import Population
from fishmse.io.assessments.synthesis.report import number


def schedules(population: Population, rates: xr.DataArray, spr: float) -> xr.Dataset | None:
    """One year at equilibrium, for one recruit, with `rates` scaled to leave about `spr`."""
    layout, exposed = population.layout, population.settling.exposed
    last, year = population.fitted.isel(year=-1, drop=True), [layout.benchmark_year]

    def factor(name: str) -> xr.DataArray:
        return layout.factor(name, year).squeeze("year", drop=True)

    dead_share = (factor("Fdead") / factor("F")).fillna(fishing.dead_share(layout))
    f = (factor("Asel2") * dead_share).where(rates > 0, 0) * rates
    output = biology.fecundity(layout, year).squeeze("year", drop=True)
    catch_weight = factor("bodywt").fillna(0) * fishing.dead_weight_ratio(layout)
    if not all(np.isfinite(x).all() and x.any() for x in (f, output, catch_weight)):
        return None
    m, weight = biology.benchmark_mortality(layout), last["weight"]
    if table := layout.report.table("MEAN_BODY_WT(Begin)"):
        given = layout.grid(table, BIOLOGY, year).squeeze("year", drop=True)
        weight = given.where(given > 0, weight)
    one = last[["arriving", "backdated"]].assign(
        m=last["m"] if m is None else m * exposed,
        f=f * layout.durations * layout.in_area * (exposed > 0),
        weight=weight,
        catch_weight=catch_weight,
    )
    if "landed_share" in last:
        one = one.assign(fishing.landings(fishing.forecast_landed_shares(layout), catch_weight))
    one = completed(population.with_spawning(one, output, population.spawning))
    one["f"] = one["f"] / one["f"].sum("fleet").max()

    # Only the mix of morphs, seasons and areas depends on the level, so a coarse one serves.
    levels = np.r_[0, np.geomspace(0.002, 20, 24)]
    at_each = _at_equilibrium(population, one, xr.DataArray(levels, dims="level"))
    ssb = spawning_output(at_each).sum(["season", "area", "morph", "age"]).values
    level = np.interp(-np.log(spr), -np.log(ssb / ssb[0]), levels)
    if not level > 0:
        return None
    return population.tidy(population.by_sex(_at_equilibrium(population, one, level)))


def relative_f(source: Source, layout: Layout, notes: list[str]) -> xr.DataArray:
    """The fleets' apical F in each season, in the proportions that the reference points use."""
    year = [layout.benchmark_year]
    rates = (layout.factor("F", year).max("age") / layout.factor("Asel2", year).max("age")).fillna(
        0
    )
    if rates.any():
        return rates.max(["year", "morph"])
    is_pair = source.path.name.lower().startswith("report.sso")
    if is_pair and (forecast := source.find("Forecast-report.sso")):
        with within(forecast.path.name):
            found = re.search(rb"\nBmark_relF[^\n]*\n([^#A-Z]*)", forecast.head)
        seasons, fleets = layout.coords["season"], layout.coords["fleet"]
        rows = [row.split() for row in found[1].decode("latin-1").split("\n")] if found else []
        rows = rows[: len(seasons)]
        if len(rows) == len(seasons) and all(len(row) >= fleets[-1] for row in rows):
            shares = np.array([[number(row[fleet - 1]) for fleet in fleets] for row in rows])
            if (shares >= 0).all() and shares.any():
                return xr.DataArray(shares, {"season": seasons, "fleet": fleets})
    if len(layout.coords["fleet"]) * len(layout.coords["season"]) > 1:
        notes.append(
            "Reference points take the fleets' shares of F from the last year, for want of the "
            "run's Forecast-report.sso."
        )
        return fishing.apical_f(layout).isel(year=-1, drop=True)
    return xr.ones_like(layout.along("fleet") * layout.durations)


def _at_equilibrium(
    population: Population, one: xr.Dataset, level: xr.DataArray | float
) -> xr.Dataset:
    """Recruits split among morphs as in the mean year, and fish among areas as of late."""
    born = recruits(population.fitted).sum(["season", "area"])
    born = (born / born.sum("morph")).mean("year")
    recent = population.fitted["numbers"].isel(year=slice(-10, None)).sum("year")
    spread = (recent / recent.sum("area")).fillna(1 / recent.sizes["area"])
    present = (one["age"] > 0) | (one["season"] >= population.settling.first_season)

    steps = (spread * survival(one["m"] + level * one["f"].sum("fleet"))).sum("area")
    years = steps.prod("season")
    alive = years.cumprod("age").shift(age=1, fill_value=1)
    alive = alive.where(one["age"] < one["age"][-1], alive / (1 - years.clip(max=1 - 1e-9)))
    alive = alive * steps.cumprod("season").shift(season=1, fill_value=1)
    return one.assign(numbers=alive * born * spread * present, f=level * one["f"])
