"""A stock's schedules from some years of an assessment's arrays."""

from typing import Any

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array, floats, ratio
from fishmse.common.errors import InputError
from fishmse.io.assessments.history import completed
from fishmse.io.assessments.model.choices import Years
from fishmse.stock.at_age import at_age
from fishmse.stock.fleet import Fleet

BY_FLEET = ("f", "catch_weight", "landed_share", "landings_weight", "f_before_spawning")
WEIGHTS = ("weight", "catch_weight", "landings_weight")
OF_FISHERY = ("f", "landed_share", "f_before_spawning")

Table = dict[str, Array]  # each fleets × sexes × ages, or sexes × ages


class Arrays:
    """Annual arrays in plain NumPy, years first. With draws, their median."""

    def __init__(self, annual: xr.Dataset, fbar_ages: Years) -> None:
        full = completed(annual if "year" in annual.dims else annual.expand_dims(year=[0]))
        self.years, self.ages = full["year"].values, full["age"].values.astype(int)
        self.fleets = [str(name) for name in full["fleet"].values]
        self.in_fbar = (self.ages >= fbar_ages[0]) & (self.ages <= fbar_ages[1])
        self.own_fecundity = "fecundity" in annual
        sizes = {"year": len(self.years), "fleet": len(self.fleets)}
        sizes |= {"sex": full.sizes.get("sex", 1), "age": len(self.ages)}
        self.values: Table = {}
        for name, values in full.reset_coords(drop=True).data_vars.items():
            if "draw" in values.dims:
                values = values.median("draw", skipna=False)
            dims = {k: n for k, n in sizes.items() if k != "fleet" or name in BY_FLEET}
            spread = values.expand_dims({k: n for k, n in dims.items() if k not in values.dims})
            self.values[str(name)] = floats(spread.transpose(*dims).values)

    def of(self, name: str, year: int) -> Array:
        return floats(self.values[name][self.years == year][0])

    def fbar(self, f: Array) -> Array:
        """From F by fleet, sex and age, after any years."""
        return np.asarray(f.sum(axis=-3)[..., self.in_fbar].mean(axis=(-2, -1)))

    def mean(self, biology: Years, fishery: Years, fallback: Table | None = None) -> Table:
        """F counts as each year's pattern, F / Fbar. A zero weight means that none was sampled."""
        table = {}
        for name, values in self.values.items():
            first, last = fishery if name in OF_FISHERY else biology
            if name == "f":
                values = ratio(values, self.fbar(values)[:, None, None, None], np.nan)
            elif name in WEIGHTS:
                values = np.where(values > 0, values, np.nan)
            own = _mean(values[(self.years >= first) & (self.years <= last)])
            # Ages that those years leave out take the mean of all years.
            table[name] = np.where(np.isnan(own), (fallback or {}).get(name, _mean(values)), own)
        return table

    def stock_fields(self, table: Table, kept: Array) -> dict[str, Any]:
        """The arguments of a Stock, but for its recruitment. `kept` marks the fleets."""
        for name in ("m", "maturity", "f"):
            if np.isnan(table[name]).any():
                age = self.ages[np.argwhere(np.isnan(table[name]))[0, -1]]
                raise InputError(f"{name}: has no value at age {age} in any year")
        f = table["f"]
        # A fish that is never weighed is neither caught nor mature, so any small weight will do.
        weight = np.where(
            np.isnan(table["weight"]), 1e-9 * np.nanmax(table["weight"]), table["weight"]
        )
        catch_weight = np.where(np.isnan(table["catch_weight"]), weight, table["catch_weight"])
        maturity = table["maturity"].clip(0, 1)
        before = ratio((f * np.nan_to_num(table["f_before_spawning"])).sum(axis=0), f.sum(axis=0))
        fields: dict[str, Any] = {
            "weight": weight,
            "natural_mortality": table["m"].clip(0.001, 20),
            "m_before_spawning": np.nan_to_num(table["m_before_spawning"]).clip(0, 1),
            "f_before_spawning": before.clip(0, 1),
        }
        if self.own_fecundity:
            output = np.nan_to_num(table["fecundity"])
            maturity = np.where((output > 0) & (maturity == 0), 1, maturity)
            fields["fecundity"] = ratio(output, maturity)
        fields["maturity"] = maturity * (self.ages > 0)
        landed = np.nan_to_num(table["landed_share"], nan=1).clip(0, 1)
        if len(self.fleets) == 1 and (np.nan_to_num(self.values["landed_share"], nan=1) == 1).all():
            fields |= {"selectivity": ratio(f[0], f.max()), "catch_weight": catch_weight[0]}
            return {name: at_age(values) for name, values in fields.items()}
        landed_weight = np.where(
            np.isnan(table["landings_weight"]) | (landed == 1),
            catch_weight,
            table["landings_weight"],
        )
        discard_weight = ratio(catch_weight - landed * landed_weight, 1 - landed).clip(0)
        discard_weight = np.where(landed > 0.999, catch_weight, discard_weight)
        fleets = [
            Fleet(
                name=self.fleets[k] or "fishery",
                share=f[k].max(),
                selectivity=at_age(ratio(f[k], f[k].max())),
                retention=at_age(landed[k]),
                catch_weight=at_age(landed_weight[k]),
                discard_weight=at_age(discard_weight[k]),
            )
            for k in np.flatnonzero(kept)
        ]
        return {name: at_age(values) for name, values in fields.items()} | {"fleets": fleets}


def _mean(values: Array) -> Array:
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0), np.nan)
