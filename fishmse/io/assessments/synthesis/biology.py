"""Numbers, natural mortality, weights and spawning output, by morph."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io.assessments.synthesis.layout import BIOLOGY, FISH, Layout, carried_forward, complete
from fishmse.io.assessments.synthesis.report import Table, number


class Settlement(NamedTuple):
    """When each morph's recruits join the stock.

    The program dates recruits back to the start of their season, and raises their number by the M
    since then. Here they have their true number, and meet M only once they have settled. Those that
    settle in a later year wait at age 0, unharmed, from the year in which they were spawned.
    """

    age: xr.DataArray
    season: xr.DataArray
    exposed: xr.DataArray  # by season, morph and age: the share of the season's M that they meet

    @property
    def first_season(self) -> xr.DataArray:
        """In which they are counted at age 0."""
        return self.season.where(self.age == 0, 1)


def settlement(layout: Layout, numbers: xr.DataArray) -> Settlement:
    seen = numbers.isel(year=slice(int(layout.last > layout.first), None)).sum(["year", "area"]) > 0
    age = seen.any("season").idxmax("age").astype(int)
    season = seen.sel(age=age).drop_vars("age").idxmax("season").astype(int)
    delay, table = layout.along("morph") * 0.0, layout.report.table("RECRUITMENT_DIST")
    if table and "time_w/in_seas" in table and "settlement" in layout.fish:
        times = dict(
            zip(table.labels("settle_timing#"), table.numbers("time_w/in_seas"), strict=True)
        )
        delay = layout.along(
            "morph", [times.get(i, 0.0) for i in layout.of_morphs("settlement").values]
        )
    step = (layout.along("age") - age) * 1000 + layout.along("season") - season
    exposed = (1 - delay.fillna(0) / layout.durations).where(step == 0, step > 0).clip(0, 1)
    return Settlement(age, season, exposed)


def settled_numbers(layout: Layout, m: xr.DataArray, settling: Settlement) -> xr.DataArray:
    """As `Settlement` describes, to the year after the last, in which they may be missing."""
    ahead = int(settling.age.max())
    years = np.arange(layout.first, layout.last + 2 + ahead)
    numbers = layout.grid(layout.fish, FISH, years)
    numbers = numbers.where(numbers.sum(["season", "area", "morph", "age"]) > 0)
    numbers = numbers * np.exp(-m.reindex(year=years, method="ffill") * (1 - settling.exposed))
    for morph in settling.age["morph"].values[settling.age.values > 0]:
        age, season = (int(each.sel(morph=morph)) for each in settling[:2])
        cohorts = numbers.sel(morph=morph, age=age, season=season, drop=True).copy()
        for younger in range(age + 1):
            seasons = slice(None, season if younger == age else None)
            place = {"morph": morph, "age": younger, "season": seasons}
            numbers.loc[place] = cohorts.shift(year=younger - age)
    return numbers.sel(year=slice(None, layout.last + 1))


def natural_mortality(layout: Layout) -> xr.DataArray:
    """Within each season of the fitted years."""
    table = layout.report.required("Natural_Mortality")
    if "yr" in table:
        rate = _m_by_year(layout, table, layout.coords["year"])
    else:
        rate = _m_without_years(layout, table)
        rate = rate * _changes_in_m(layout, (rate * layout.durations).sum("season"))
    return complete(rate, table.name) * layout.durations


def benchmark_mortality(layout: Layout) -> xr.DataArray | None:
    """None if the file has only that of the fitted years."""
    table = layout.report.required("Natural_Mortality")
    if "yr" in table:
        rate = _m_by_year(layout, table, [layout.benchmark_year]).squeeze("year", drop=True)
    elif averaged := layout.report.table("Natural_Mortality_Bmark"):
        rate = _m_without_years(layout, averaged)
    else:
        return None
    return rate * layout.durations if (rate >= 0).all() and rate.any() else None


def _m_by_year(layout: Layout, table: Table, years: list[int] | np.ndarray) -> xr.DataArray:
    """Only one platoon of each growth pattern has rows."""
    rate = layout.grid(table, FISH, years)
    printed = rate.notnull().any(["year", "season", "area", "age"])
    kind = _kind(layout)
    alike = (kind == kind.rename(morph="printed")) & printed.rename(morph="printed")
    nearest = alike.idxmax("printed").where(alike.any("printed"), kind["morph"]).astype(int)
    return rate.sel(morph=nearest.values).assign_coords(morph=kind["morph"])


def _kind(layout: Layout) -> xr.DataArray:
    """A number that a growth pattern's platoons share."""
    born = layout.of_morphs("settlement" if "settlement" in layout.fish else "birthseas")
    return (layout.of_morphs("bio_pattern") * 10 + layout.sex) * 1000 + born


def _m_without_years(layout: Layout, table: Table) -> xr.DataArray:
    group = table.labels("bio_pattern") * 10 + table.labels("sex")
    kinds = group * 1000 + table.labels("settlement" if "settlement" in table else "birthseas")
    rates = []
    for kind in _kind(layout).values:
        rows = kinds == kind if kind in kinds else group == kind // 1000
        rates.append(layout.grid(table.rows(rows), ["season"]))
    return xr.concat(rates, layout.along("morph"))


def _changes_in_m(layout: Layout, usual: xr.DataArray) -> xr.DataArray:
    """Each year's M as a multiple of the `usual`, from the survival of an unfished stock."""
    unchanged = layout.along("year") * 0 + 1.0
    table = layout.report.table("Z_AT_AGE_Annual_1")
    if not table:
        return unchanged
    groups = table.labels("bio_pattern") * 10 + table.labels("sex")
    by_morph = [
        layout.grid(table.rows(groups == k // 1000), ["year"]) for k in _kind(layout).values
    ]
    # The last two ages are pooled there, and age 0 may have had only part of the year.
    whole_years = layout.coords["age"].clip(1, max(layout.coords["age"][-1] - 2, 1))
    ratio = (xr.concat(by_morph, layout.along("morph")) / usual).isel(age=whole_years)
    ratio = ratio.assign_coords(age=layout.coords["age"])
    ratio = ratio.where(np.isfinite(ratio) & (ratio > 0))
    if not (ratio.max("year") > 1.01 * ratio.min("year")).any():
        return unchanged
    return carried_forward(ratio).fillna(1)


def weight(layout: Layout, numbers: xr.DataArray) -> xr.DataArray:
    """At the start of each season."""
    if table := layout.report.table("MEAN_BODY_WT(Begin)"):
        return complete(carried_forward(layout.grid(table, BIOLOGY)), table.name)
    if table := layout.report.table("BIOMASS_AT_AGE"):
        biomass = layout.whole(table.where(**{"beg/mid": "B"}), FISH).sum("area")
        fish = numbers.sum("area")
        return (biomass / fish.where(fish > 0)).fillna(0)
    return layout.whole(layout.report.required("MEAN_BODY_WT(Begin)"), BIOLOGY)


def fecundity(layout: Layout, years: list[int] | None = None) -> xr.DataArray:
    """As printed: of females, in the season of spawning, and otherwise zero."""
    printed = layout.factor("Fecund", years)
    spawns = printed.notnull().any(["year", "morph", "age"]) & (layout.sex == 1)
    if years is None and not spawns.any():
        raise InputError("AGE_SELEX: has no rows of Fecund, the spawning output at age")
    return printed.where(spawns, 0)


def maturity(layout: Layout, output: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """Spawning output per weight, as a share of its highest. SSB does not rest on it."""
    per_weight = (output / weights.where(weights > 0)).fillna(0).max("season")
    highest = per_weight.max(["morph", "age"])
    return (per_weight / highest.where(highest > 0)).fillna(0)


def spawning_time(layout: Layout) -> float | None:
    """Years from the start of the season of spawning; None if the file does not say."""
    given = layout.report.setting("DEFINITIONS", r"^spawn_?timing.{0,30}: *(\S+)")
    if given is not None and not 0 <= number(given) <= 1:
        raise InputError(f"DEFINITIONS: {given[:20]!r} is no time of spawning")
    return None if given is None else number(given)
