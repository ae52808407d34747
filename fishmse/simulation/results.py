"""Trajectories as an xarray Dataset, with their units and what produced them."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array, sum_rows
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.common.version import __version__
from fishmse.management.procedure import Procedure
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.scenarios.past import Past
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics import kernels
from fishmse.stock.equilibrium import per_recruit
from fishmse.stock.stock import Stock, unfished_ssb_per_recruit

BIOMASS, SSB = "the stock's unit", "its unit of SSB"
PAST = ("ssb", "recruits", "catch", "landings", "f")

# name: (plain name, unit)
VARIABLES = {
    "ssb": ("Spawning biomass", SSB),
    "biomass": ("Total biomass", BIOMASS),
    "numbers": ("Total numbers", "biomass / weight"),
    "spawners": ("Mature numbers", "biomass / weight"),
    "recruits": ("Recruits", "biomass / weight"),
    "catch": ("Catch", BIOMASS),
    "landings": ("Landings", BIOMASS),
    "discards": ("Dead discards", BIOMASS),
    "fleet_catch": ("Catch by fleet", BIOMASS),
    "fleet_landings": ("Landings by fleet", BIOMASS),
    "fleet_discards": ("Dead discards by fleet", BIOMASS),
    "f": ("Fishing mortality", "per year"),
    "spr": ("Transitional SPR", ""),
    "capped": ("F was at its cap", ""),
    "index": ("Survey index", SSB),
    "reported_catch": ("Reported catch", BIOMASS),
    "mean_length": ("Mean length, as observed", "length"),
    "ssb_estimate": ("Estimated spawning biomass", SSB),
    "ssb_forecast": ("Forecast spawning biomass", SSB),
    "ofl": ("Overfishing limit", BIOMASS),
    "abc": ("Acceptable biological catch", BIOMASS),
    "ssb_log_sd": ("SD of the log estimate", ""),
    "ssb_msy_estimate": ("Estimated SSB at MSY", SSB),
    "f_msy_estimate": ("Estimated F at MSY", "per year"),
    "slope_from_data": ("Share of the recruitment slope that comes from data, not the prior", ""),
    "spr_estimate": ("Estimated SPR, smoothed", ""),
    "spr_fit": ("Estimated SPR", ""),
    "fm_fit": ("Estimated F/M", ""),
    "sl50_fit": ("Estimated length at 50% selectivity", "length"),
    "sl95_fit": ("Estimated length at 95% selectivity", "length"),
    "failed": ("The fit failed", ""),
    "f_advice": ("Advised F", "per year"),
    "at_harvest_limit": ("The limit on the harvest rate set the advice", ""),
    "tac": ("Total allowable catch", BIOMASS),
    "last_catch": ("The real catch of the year before management", BIOMASS),
    "alternative": ("Which of the scenario's alternatives is true, from 0", ""),
    "ssb0": ("Unfished spawning biomass", SSB),
    "ssb_msy": ("Spawning biomass at MSY", SSB),
    "msy": ("Maximum sustainable yield", BIOMASS),
    "f_msy": ("F at MSY", "per year"),
    "zone_basis": ("The SSB that the zones' bounds multiply", SSB),
}


class Recorder:
    def __init__(self, model: OperatingModel, tracks_spr: bool) -> None:
        self.model = model
        self.shape = model.years, model.start.f.size
        self.series: dict[str, Array] = {"capped": np.zeros(self.shape, dtype=bool)}
        self._by_fleet = np.zeros((2 * len(model.scenario.stock.fleets), *self.shape))
        # Survivors per recruit, which remember each cohort's fishing but not its size.
        self._per_recruit = (
            per_recruit(model.scenario.stock, model.start.f).numbers if tracks_spr else None
        )
        self._unfished: Array | float = unfished_ssb_per_recruit(model.scenario.stock)
        if tracks_spr and model.start.alternative is not None:
            start = model.start  # an equilibrium
            self._per_recruit = start.numbers / start.numbers[0]
            self._unfished = start.points.ssb0 / start.curve.recruits(start.points.ssb0)

    def put(self, t: int, values: Mapping[str, Array]) -> None:
        """Of series that may have gaps."""
        for name, value in values.items():
            if (series := self.series.get(name)) is None:
                blank = False if value.dtype == bool else np.nan
                series = self.series[name] = np.full(self.shape, blank)
            series[t] = value

    def _put_each_year(self, t: int, **values: Array) -> None:
        if t == 0:
            self.series |= {name: np.empty(self.shape) for name in values}
        for name, value in values.items():
            self.series[name][t] = value

    def put_catch(self, t: int, catch: Array, capped: Array) -> None:
        self._put_each_year(t, catch=catch)
        self.series["capped"][t] = capped
        if self.model.by_fleet is not None:
            self._by_fleet[:, t] = self.model.by_fleet

    def put_state(self, t: int, ssb: Array) -> None:
        population = self.model.population
        s, numbers, f = population.schedules, population.numbers, population.last_f
        recruits, totals = population.youngest_of(numbers), kernels.totals(s, numbers)
        self._put_each_year(
            t,
            ssb=ssb,
            f=f,
            recruits=recruits,
            biomass=totals[0],
            numbers=totals[1],
            spawners=totals[2],
        )
        if self._per_recruit is not None:
            fished = kernels.spawning_biomass(s, self._per_recruit, f, population.m_factor)
            self._put_each_year(t, spr=fished / self._unfished)
            kernels.fish(s, self._per_recruit, f, population.m_factor)
            kernels.grow_older(s, self._per_recruit)
            self._per_recruit[0] = 1

    def dataset(
        self, procedure: Procedure, streams: Streams, calendar: Array, observed: dict[str, Array]
    ) -> xr.Dataset:
        scenario, points = self.model.scenario, self.model.start.points
        stock, zones = scenario.stock, scenario.zones
        arrays, first = self.series | observed | points._asdict(), streams.replicates.start
        coords = {"year": calendar, "replicate": np.arange(first, first + self.shape[1])}
        if scenario.real_last_catch is not None:
            arrays["last_catch"] = np.full(self.shape[1], scenario.real_last_catch)
        if self.model.start.alternative is not None:
            arrays["alternative"] = self.model.start.alternative.astype(np.int32)
        if zones.relative_to != "ssb_msy":
            arrays["zone_basis"] = points.ssb0 ** (zones.relative_to == "ssb0")
        if stock.fleets:
            landings, discards = np.split(self._by_fleet, 2)
            arrays |= {"landings": sum_rows(landings), "discards": sum_rows(discards)}
            arrays |= {"fleet_landings": landings, "fleet_discards": discards}
            arrays["fleet_catch"] = landings + discards
            coords["fleet"] = np.array([fleet.name for fleet in stock.fleets], dtype=object)
        parameters = (
            f'"scenario": {_as_json(scenario)}, "procedure": {json.dumps(as_data(procedure))}'
        )
        labels = _of_indices(procedure)
        return xr.Dataset(
            {
                name: xr.Variable(
                    ("fleet", "year", "replicate")[-x.ndim :],
                    x,
                    labels.get(name) or described(name, stock),
                    fastpath=True,
                )
                for name, x in arrays.items()
            },
            coords=xr.Coordinates(
                coords | _assessed_past(scenario.past, scenario.first_year, stock)
            ),
            attrs={
                "source": "Simulated with fishmse",
                "fishmse_version": __version__,
                "seed": str(streams.seed),  # as text, since NetCDF 3 has no 64-bit integers
                "parameters": f"{{{parameters}}}",
                "first_year": scenario.first_managed,
                "zone_limit": zones.limit,
                "zone_upper": zones.upper,
            }
            | ({"cautions": "\n".join(scenario.cautions)} if scenario.cautions else {}),
        )


@functools.lru_cache(maxsize=16)
def _as_json(scenario: Scenario) -> str:
    return json.dumps(as_data(scenario))


def described(name: str, stock: Stock) -> dict[str, str]:
    title, unit = VARIABLES.get(name, (name, ""))
    if name == "f" and stock.fbar_ages:
        title = "Fbar, ages {} to {}".format(*stock.fbar_ages)
    if stock.ssb_unit not in (None, stock.unit):
        title = title.replace("pawning biomass", "pawning output")
    units = {BIOMASS: stock.unit, SSB: stock.ssb_unit or stock.unit}
    return {"long_name": title, "units": units.get(unit, unit)}


def _of_indices(procedure: Procedure) -> dict[str, dict[str, str]]:
    """Unlike a Survey, they are in units of their own."""
    names = [x.name for x in getattr(procedure.data, "indices", ()) if x.name != "mean_length"]
    return {
        f"index_{i}" if i > 1 else "index": {
            "long_name": name.capitalize() if name == "index" else name,
            "units": "",
        }
        for i, name in enumerate(names, 1)
    }


def _assessed_past(past: Past | None, first_year: int, stock: Stock) -> dict[str, Any]:
    """As coordinates, which stay as they are when blocks of replicates are joined."""
    if not (past and past.f):
        return {}
    length = max(len(getattr(past, name)) for name in PAST)
    found: dict[str, Any] = {"past_year": first_year + np.arange(-length, 0)}
    for name in PAST:
        if values := getattr(past, name):
            padded = np.array([None] * (length - len(values)) + list(values), dtype=float)
            found[f"past_{name}"] = "past_year", padded, described(name, stock)
    return found


def period_rows(years: Array, first_managed: int, period: tuple[int, int] | None) -> slice:
    """The rows of a period, both ends included; by default all the managed years."""
    first, last = period or (first_managed, years[-1])
    if not first_managed <= first <= last <= years[-1]:
        raise InputError(
            f"period: {first} to {last} is not within the managed years, "
            f"{first_managed} to {years[-1]}"
        )
    return slice(int(first - years[0]), int(last - years[0] + 1))
