"""Numbers as they are said in sentences."""

import re

from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.stock.stock import Stock

# What the readers' and the command line's notes say, and what a page for people says instead.
_PLAINER = {
    "f_cv": "a CV of",
    "f_phi": "an autocorrelation of",
    "`se`": "Each ±",
    "where ssb_sigma is": "where the last number is",
    "Bmsy_5": "The 5th percentile of SSB at MSY",
    "fixes i_trigger": "fixes the index's trigger",
    "is beverton_holt": "is Beverton-Holt",
    "is hockey_stick": "is a hockey stick",
    "is ricker": "is Ricker",
}


def plainly(note: str) -> str:
    """A note for a page: no names from the program, and no "1 year(s)"."""
    for theirs, ours in _PLAINER.items():
        note = re.sub(rf"(?<!\S){theirs}(?!\w)", ours, note)
    return re.sub(r"(\d[\d,]*) (\w+)\(s\)", lambda x: f"{x[1]} {x[2]}{'s' * (x[1] != '1')}", note)


def amount(value: float, unit: str = "", figures: int = 3) -> str:
    """To a few figures. A unit that is not known is left unsaid."""
    figure = f"{float(f'{value:.{figures}g}'):,.12g}"
    return f"{figure} {unit}" if unit and UNKNOWN not in unit else figure


def ssb_amount(value: float, stock: Stock) -> str:
    return amount(value, stock.ssb_unit or stock.unit)


def f_name(stock: Stock) -> str:
    return "Fbar" if stock.fbar_ages else "F"


def point_name(quantity: str, stock: Stock) -> str:
    """Such as "F at MSY", or "F at 40% SPR" where that is its proxy."""
    return f"{quantity} at {f'{stock.proxy_spr:.0%} SPR' if stock.proxy_spr else 'MSY'}"


def years(count: int) -> str:
    return f"{count} year{'' if count == 1 else 's'}"


def lowered(text: str) -> str:
    """To follow other words. A symbol such as SSB keeps its capitals."""
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def chance(value: float, se: float) -> str:
    """Such as 3.2% ± 0.8%: the error to one figure, and the chance to the same place."""
    if se == 0:
        return f"{value:.0%} ({'all' if value else 'none'} of the simulated futures)"
    places = 0 if se >= 0.0095 else 1
    return f"{value:.{places}%} ± {max(se, 0.001):.{places}%}"
