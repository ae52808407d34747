"""The units of an FLStock. Its labels are believed only where its totals bear them out."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from fishmse.io.assessments.assessment import UNKNOWN, SourceUnits
from fishmse.io.assessments.from_r.parts import Remarks
from fishmse.io.formats.r.objects import RObject
from fishmse.io.stocks.units import FISH, KILOGRAMS, split_unit

# Sizes are powers of ten: of fish, or of kilograms.
_FISH = {name: round(np.log10(size)) for name, size in FISH.items()}
_MASS = {name: round(np.log10(KILOGRAMS[name])) for name in ("g", "kg", "t", "kt")}


class Scales(NamedTuple):
    units: SourceUnits
    catch_weights: float  # turns them into the unit of the stock's weights
    totals: float  # turns the total catch into the unit of numbers × weight


def scales(
    stock: RObject, slots: dict[str, xr.DataArray], caught: xr.DataArray, remarks: Remarks
) -> Scales:
    """`caught` is the catch in numbers that follows from the stock's numbers and F."""
    label = {name: stock.slot(name).slot("units").text().strip()[:40] for name in slots}
    numbers, catch_numbers = _fish(label["stock.n"]), _fish(label["catch.n"])
    weight, catch_weight, total = (_mass(label[n]) for n in ("stock.wt", "catch.wt", "catch"))

    # Powers of ten by which the catch's values pass the stock's, and its total passes its parts.
    more_fish = _power(slots["catch.n"], caught)
    heavier = _power(slots["catch.wt"], slots["stock.wt"])
    larger = _power(slots["catch"], (slots["catch.n"] * slots["catch.wt"]).sum("age"))

    count = {numbers, _sum(catch_numbers, more_fish)} - {None}
    mass = {weight, _sum(catch_weight, heavier)} - {None}
    biomass = {_sum(n, w) for n in count for w in mass}
    biomass |= {_sum(total, larger, more_fish, heavier)} - {None}
    if larger:
        remarks.notes.append(
            f"Its total catch is about {10.0**larger:g} times its numbers × weights, so it is "
            "shown in their unit."
        )
    if heavier:
        (
            remarks.notes if _sum(catch_weight, heavier) == weight is not None else remarks.cautions
        ).append(
            f"Its catch weights are about {10.0**heavier:g} times its stock weights. They are "
            "taken to be in another unit, and converted."
        )
    if max(len(count), len(mass), len(biomass)) > 1:
        stated = "; ".join(
            f"{name} in {label[name]}"
            for name in ("stock.n", "stock.wt", "catch.n", "catch.wt", "catch")
            if _fish(label[name]) is not None or _mass(label[name]) is not None
        )
        remarks.cautions.append(f"Its units ({stated}) contradict its totals, so they are unknown.")
        count, biomass = set(), set()
    elif any(split_unit(f"n {x}")[1] in KILOGRAMS.keys() - _MASS.keys() for x in label.values()):
        remarks.notes.append("Its weights are not metric, so the unit of its biomass is unknown.")
        biomass = set()
    elif not biomass:
        remarks.notes.append("It does not state the unit of its biomass.")
    elif numbers is None or weight is None:
        remarks.notes.append(
            "The stock's units are those of its catch, which is on the same scale."
        )
    of_biomass = _name(biomass, _MASS, "kg")
    units = SourceUnits(_name(count, _FISH, "fish"), of_biomass, of_biomass)
    shift = sum(power or 0 for power in (larger, more_fish, heavier))
    return Scales(units, 10.0 ** -(heavier or 0), 10.0**-shift)


def _power(top: xr.DataArray, bottom: xr.DataArray) -> int | None:
    """Their usual ratio, as the nearest power of a thousand, in powers of ten."""
    logs = np.log10((top / bottom).values)
    logs = logs[np.abs(logs) < 30]
    return 3 * round(float(np.median(logs)) / 3) if logs.size else None


def _sum(*powers: int | None) -> int | None:
    return None if None in powers else sum(power or 0 for power in powers)


def _fish(label: str) -> int | None:
    if found := re.fullmatch(r"10\^(\d)|1e\+?0?(\d)|1(0{0,9})", label, re.IGNORECASE):
        return int(found[1] or found[2] or len(found[3]))
    return _FISH.get(split_unit(f"n {label}")[1])


def _mass(label: str) -> int | None:
    return _MASS.get(split_unit(f"n {label}")[1]) if len(label.split()) < 4 else None


def _name(powers: set[int | None], names: dict[str, int], base: str) -> str:
    if not powers:
        return UNKNOWN
    (power,) = powers
    return next((name for name, each in names.items() if each == power), f"10^{power} {base}")
