"""Units of a stock's files, and those that a text states."""

import re
from typing import Literal

from pydantic import Field

from fishmse.common.parameters import Parameters

KILOGRAMS = {"g": 1e-3, "lb": 0.45359237, "kg": 1.0, "t": 1e3, "kt": 1e6}
FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}

_THOUSAND = r"(?:x ?)?(?:['’]?000|1[ ,.]?000|10\^?3|[1n]e\+?0?3)['’]?s?|thousands?"
_MILLION = r"millions?|(?:x ?)?(?:10\^?6|[1n]e\+?0?6|1[ ,.]?000[ ,.]?000)"
_TONNES = r"t|mt|(?:metric )?(?:tonnes?|tons?)"
# Longer spellings come first. Some units are here only so that they are never taken for another.
SPELLINGS = {
    "eggs": r"eggs?|larvae|pups",
    "million t": rf"(?:{_MILLION}) ?(?:of )?(?:{_TONNES})|(?-i:Mt)",
    "kt": rf"kt|kilotonnes?|(?:{_THOUSAND}) ?(?:of )?(?:{_TONNES})",
    "t": _TONNES,
    "kg": r"kgs?|kilos?|kilogram(?:me)?s?",
    "g": r"gr?|gram(?:me)?s?",
    "lb": r"lbs?|pounds?",
    "oz": r"oz|ounces?",
    "mg": r"mg|milligrams?",
    "millions": _MILLION,
    "thousands": _THOUSAND,
    "hundreds": r"hundreds",
    "billions": r"billions?|(?:x ?)?(?:10\^9|[1n]e\+?0?9)",
    "%": r"%|per ?cent(?:age)?",
    "harvest rate": r"hr|(?:harvest|exploitation) (?:rate|ratio|proportion)s?",
}


class Units(Parameters):
    weight: Literal["g", "kg", "t", "lb"] = Field(title="Of one fish")
    numbers: Literal["fish", "thousands", "millions", "billions"]
    biomass: Literal["kg", "t", "kt", "lb"] = Field(title="Of SSB and catch")

    @property
    def weight_factor(self) -> float:
        """Turns a weight into biomass per unit of numbers."""
        return KILOGRAMS[self.weight] * FISH[self.numbers] / KILOGRAMS[self.biomass]


def split_unit(header: str) -> tuple[str, str]:
    """A column's name without the unit at its end, and that unit, or "" if it states none."""
    for unit, spelling in SPELLINGS.items():
        pattern = rf"[\s_.,(\[]+(?:in )?(?:{spelling})(?: (?:of )?fish)?[)\]]?$"
        if found := re.search(pattern, header, re.IGNORECASE):
            name = header[: found.start()]
            return name + ")" * (name.count("(") > name.count(")")), unit
    return header, ""


def units_in(text: str) -> tuple[list[str], str]:
    """The units that a text names, and the text without them."""
    found = []
    for unit, spelling in SPELLINGS.items():
        pattern = rf"(?<![^\W_])(?<!\w['’])(?:{spelling})(?![^\W_])"
        text, count = re.subn(pattern, " ", text, flags=re.IGNORECASE)
        found += [unit] * bool(count)
    return found, text


def is_unit(text: str) -> bool:
    others = r"cm|mm|years|yrs?|per year|/ ?y(?:ea)?r|proportion|share|fish|numbers?|n"
    return bool(re.fullmatch("|".join([*SPELLINGS.values(), others]), text, re.IGNORECASE))
