"""Units of a stock's files, and those that a column's name states."""

import re
from typing import Literal

from pydantic import Field

from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters

KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6}
FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}

_THOUSAND = r"(?:x ?)?(?:['’]?000|1[ ,.]?000|10\^3|1e3)['’]?s?|thousands?"
_TONNES = r"t|tonnes?|tons?"
_SPELLINGS = {
    "kt": rf"kt|kilotonnes?|(?:{_THOUSAND}) ?(?:of )?(?:{_TONNES})",
    "t": _TONNES,
    "kg": r"kg|kilograms?",
    "g": r"g|grams?",
    "thousands": _THOUSAND,
    "millions": r"millions?|(?:x ?)?(?:10\^6|1e6)",
    "billions": r"billions?|(?:x ?)?(?:10\^9|1e9)",
}


class Units(Parameters):
    weight: Literal["g", "kg", "t"] = Field(title="Of one fish")
    numbers: Literal["fish", "thousands", "millions", "billions"]
    biomass: Literal["kg", "t", "kt"] = Field(title="Of SSB and catch")

    @property
    def weight_factor(self) -> float:
        """Turns a weight into biomass per unit of numbers."""
        return KILOGRAMS[self.weight] * FISH[self.numbers] / KILOGRAMS[self.biomass]

    def confirm(self, quantity: str, header: str, source: object) -> None:
        """Refuse a column whose name states another unit than the one given for `quantity`."""
        given, stated = getattr(self, quantity), split_unit(header)[1]
        if stated not in ("", given) and (stated in FISH) == (given in FISH):
            raise InputError(f"units: {quantity} is {given}, but {source} has {header!r}")


def split_unit(header: str) -> tuple[str, str]:
    """A column's name without the unit at its end, and that unit, or "" if it states none."""
    for unit, spelling in _SPELLINGS.items():
        pattern = rf"[\s_.,(\[]+(?:in )?(?:{spelling})(?: (?:of )?fish)?[)\]]?$"
        if found := re.search(pattern, header, re.IGNORECASE):
            name = header[: found.start()]
            return name + ")" * (name.count("(") > name.count(")")), unit
    return header, ""


def is_unit(text: str) -> bool:
    others = r"cm|mm|years|yrs?|per year|/ ?y(?:ea)?r|proportion|share|fish|numbers?|n"
    return bool(re.fullmatch("|".join([*_SPELLINGS.values(), others]), text, re.IGNORECASE))
