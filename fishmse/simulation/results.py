"""Trajectories as an xarray Dataset, with their units and what produced them."""

import json

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.common.version import __version__
from fishmse.management.procedure import Procedure
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.streams import Streams
from fishmse.stock import kernels
from fishmse.stock.equilibrium import per_recruit
from fishmse.stock.stock import unfished_ssb_per_recruit

BIOMASS = "the stock's unit"

# name: (plain name, unit)
VARIABLES = {
    "ssb": ("Spawning biomass", BIOMASS),
    "biomass": ("Total biomass", BIOMASS),
    "numbers": ("Total numbers", "biomass / weight"),
    "spawners": ("Mature numbers", "biomass / weight"),
    "recruits": ("Recruits", "biomass / weight"),
    "catch": ("Catch", BIOMASS),
    "f": ("Fishing mortality", "per year"),
    "spr": ("Transitional SPR", ""),
    "capped": ("F was at its cap", ""),
    "index": ("Survey index", BIOMASS),
    "ssb_estimate": ("Estimated spawning biomass", BIOMASS),
    "ssb_log_sd": ("SD of the log estimate", ""),
    "ssb_msy_estimate": ("Estimated SSB at MSY", BIOMASS),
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
    "ssb0": ("Unfished spawning biomass", BIOMASS),
    "ssb_msy": ("Spawning biomass at MSY", BIOMASS),
    "msy": ("Maximum sustainable yield", BIOMASS),
    "f_msy": ("F at MSY", "per year"),
}


class Recorder:
    def __init__(self, model: OperatingModel, tracks_spr: bool) -> None:
        self.model = model
        self.shape = model.years, model.start.f.size
        self.series: dict[str, Array] = {"capped": np.zeros(self.shape, dtype=bool)}
        self._ones = np.ones(len(model.population.numbers))
        # Survivors per recruit, which remember each cohort's fishing but not its size.
        self._per_recruit = (
            per_recruit(model.scenario.stock, model.start.f).numbers if tracks_spr else None
        )

    def put(self, t: int, **values: Array) -> None:
        for name, value in values.items():
            if name not in self.series:
                blank = False if value.dtype == bool else np.nan
                self.series[name] = np.full(self.shape, blank)
            self.series[name][t] = value

    def put_state(self, t: int, ssb: Array) -> None:
        population = self.model.population
        s, numbers, f = population.schedules, population.numbers, population.last_f
        self.put(
            t,
            ssb=ssb,
            f=f,
            recruits=numbers[0],
            biomass=kernels.weighted_sum(s.weight, numbers),
            numbers=kernels.weighted_sum(self._ones, numbers),
            spawners=kernels.weighted_sum(s.maturity, numbers),
        )
        if self._per_recruit is not None:
            fished = kernels.spawning_biomass(s, self._per_recruit, f, population.m_factor)
            self.put(t, spr=fished / unfished_ssb_per_recruit(self.model.scenario.stock))
            kernels.fish(s, self._per_recruit, f, population.m_factor)
            kernels.grow_older(s, self._per_recruit)
            self._per_recruit[0] = 1

    def dataset(
        self, procedure: Procedure, streams: Streams, calendar: Array, index: Array
    ) -> xr.Dataset:
        scenario = self.model.scenario

        def described(name: str) -> dict[str, str]:
            title, unit = VARIABLES.get(name, (name, ""))
            return {"long_name": title, "units": scenario.stock.unit if unit == BIOMASS else unit}

        arrays = self.series | {"index": index} | self.model.start.points._asdict()
        if scenario.real_last_catch is not None:
            arrays["last_catch"] = np.full(self.shape[1], scenario.real_last_catch)
        parameters = {"scenario": as_data(scenario), "procedure": as_data(procedure)}
        return xr.Dataset(
            {
                name: (("year", "replicate")[-values.ndim :], values, described(name))
                for name, values in arrays.items()
            },
            coords={"year": calendar, "replicate": np.array(streams.replicates)},
            attrs={
                "source": "Simulated with fishmse",
                "fishmse_version": __version__,
                "seed": str(streams.seed),  # as text, since NetCDF 3 has no 64-bit integers
                "parameters": json.dumps(parameters),
                "first_year": scenario.first_year,
                "zone_limit": scenario.zones.limit,
                "zone_upper": scenario.zones.upper,
            },
        )


def period_rows(years: Array, first_managed: int, period: tuple[int, int] | None) -> slice:
    """The rows of a period, both ends included; by default all the managed years."""
    first, last = period or (first_managed, years[-1])
    if not first_managed <= first <= last <= years[-1]:
        raise InputError(
            f"period: {first} to {last} is not within the managed years, "
            f"{first_managed} to {years[-1]}"
        )
    return slice(int(first - years[0]), int(last - years[0] + 1))
