"""What the name of a column, sheet or file says: a quantity, and perhaps its unit, age or year.

A word in a column's name stops the run if it changes the quantity's meaning, or stands where its
unit would. Any other that is not understood is quoted back. Of a title, only the units are heeded.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fishmse.common.errors import InputError
from fishmse.io.formats.tables import plain
from fishmse.io.stocks.units import Units, split_unit, units_in

# The usual names, in `plain` form.
SCHEDULES = {
    "weight": "weight|weights|wt|w|stockweights?|stockwt|sw|west|waa|weightatage|meanweight"
    "|wstock|stockmeanweight",
    "catch_weight": "catchweights?|catchwt|cw|weca|catchmeanweight|wcatch",
    "maturity": "maturity|mat|mo|matprop|propmat|propmature|proportionmature|maturityogive|mature",
    "natural_mortality": "m|naturalmortality|natmor|natmort|nm",
    "selectivity": "selectivity|sel|selection|s|vulnerability|pr|partialrecruitment",
    "f": "f|fishingmortality|harvest|fatage|faa",
    "numbers": r"(n|numbers?|numbersatage|stockn|stocknumbers?|abundance|naa|natage)(\d{4})?",
    "f_before_spawning": "fbeforespawning|pf|fprop|propf|harvestspwn",
    "m_before_spawning": "mbeforespawning|pm|mprop|propm|mspwn",
}
REQUIRED = ("weight", "maturity", "natural_mortality")
KEYS = {"year": "year|years|yr", "age": "age|ages"}
SERIES = {
    "ssb": "ssb|spawningbiomass|spawningstockbiomass|stocksize|spawners|spawnbio",
    "recruits": r"(recruits?|recruitment|rec|r)((at)?age\d+)?|recruits?\d\d?",
    "catch": "(total)?(catch|catches|removals)",
    "landings": "(total)?landings",
    "fbar": r"f|fbar\d*|meanf|ffull",
}

# Which of `Units` a quantity is in, and the units that a title could mean for it.
MEASURES = {
    "weight": "weight", "catch_weight": "weight", "landings_weight": "weight",
    "numbers": "numbers", "recruits": "numbers",
    "ssb": "biomass", "catch": "biomass", "landings": "biomass",
}  # fmt: skip
_COULD_BE = {
    "weight": {"mg", "g", "oz", "lb", "kg"},
    "numbers": {"hundreds", "thousands", "millions", "billions"},
    "biomass": {"kg", "lb", "t", "kt", "million t", "eggs"},
    "f": {"harvest rate"},
}
SHARES = ("maturity", "selectivity", "f_before_spawning", "m_before_spawning", "landed_share")

_BOUND = re.compile(r"\b(low(er)?|lo|high(er)?|hi|upper|s\.?[de]|cv|ci|2\.5|97\.5)\b", re.I)
_AGE = re.compile(
    r"(?:ages?|^recruits?)[\W_]*(\d{1,3})(?![\d^])|\b(\d\d?)[ -]?(?:wr|group|y(?:ea)?rs?[ -]olds?)",
    re.I,
)
_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?:[-–/]\d\d)?(?!\d)")
_HARMLESS = re.compile(
    r"(?:per |1? ?/ ?)(?:y(?:ea)?r?|a(?:nnum)?|fish|ind\w*)\b|\b(?:y(?:ea)?r?|a) ?\^?-1"
    r"|\b(?:last|is|plus|group|class|r|status|quo)\b"
    r"|\b\d\d?[ -]y(?:ea)?rs?\b|\b(?:1(?:st)? )?jan(?:uary)?(?: 1(?:st)?)?\b"
    r"|\b(?:in|of|at|the|and|for|by|from|all|both|sexes|combined|total|units?|fish|individuals?"
    r"|ind|numbers?|nos?|n|mean|average|avg|median|mle|estimated?|estimates|est|fitted|model|value"
    r"|observed|assumed|fixed|constant|smoothed|final|assessment|annual|yearly|instantaneous|rate"
    r"|start|beginning|calendar|years?|yrs?|y|ages?|winter|rings?|wr|stock|spawning|time|biomass"
    r"|ssb|weight|wet|live|whole|round|body|f|m|na|lorenzen|gislason|sam|xsa|vpa|ices)\b",
    re.I,
)

_HARMLESS_FOR = {
    "weight": "mid|q[1-4]|survey|von|bertalanffy",
    "catch_weight": "mid|catch|landings|commercial",
    "catch": "catch|landings|discards?",
    "ssb": "mature",
}
_CHANGES_MEANING = re.compile(
    r"\b(per|(fe)?males?|log\w*|ln|rel|relative|ratio|index|\w*msy|gutted|dry|x ?\d+|\d+00|mid"
    r"|surviv\w+|u|exploitation|proportion|fraction|share|discards?|landings|partial|cohort|brood"
    r"|month\w*|quarter\w*|week\w*|days?|daily|season\w*|half)\b",
    re.I,
)

_OF_CATCH = re.compile(r"catch|landings|discards|quota|\btac\b", re.I)
# In a title: an amount, such as 20 million lb; or an initial or figure where no unit would stand.
_NO_UNIT = re.compile(
    r"(?<![\d.,^'’])(?!0|1[ ,.]?000|10\^|(?:19|20)\d\d )\d[\d.,]* "
    r"(?:(?:[mb]illion|thousand) \w+|kt|kg|lb|t|tonnes)\b"
    r"|(?<![(\[_:=] )(?<![(\[_:=])(?<!\bin )(?<!000 )\b(?:[gt]|gr|mt|hr|1?[ ,.]?000)\b(?! ?t)",
    re.I,
)


class Statement(NamedTuple):
    """A text that names units, one of which must be the quantity's."""

    text: str
    units: frozenset[str]
    key: str  # what `read_as` calls the column, sheet or file


class Label(NamedTuple):
    statements: tuple[Statement, ...] = ()
    age: int | None = None
    year: int | None = None
    scale: float = 1.0  # turns per cent into a share
    unknown: str = ""  # words that were not understood


def named(text: str, names: Mapping[str, str]) -> str | None:
    """Which of `names` a header is. A bound or error of a quantity is not that quantity."""
    if len(text) > 200 or _BOUND.search(_bracketed(text)):
        return None
    bare = plain(split_unit(text)[0])
    return next((key for key, known in names.items() if re.fullmatch(known, bare)), None)


def label_of(header: str, quantity: str, key: str | None = None) -> Label:
    """What a column's name says beside the quantity's."""
    name, last_unit = split_unit(header)
    units, rest = units_in(_bracketed(name))
    units += [last_unit] * bool(last_unit)
    age, years = _AGE.search(header), _YEAR.findall(header)
    rest = _HARMLESS.sub(" ", _YEAR.sub(" ", _AGE.sub(" ", rest.replace("_", " "))))
    rest = re.sub(rf"(?i)\b({_HARMLESS_FOR.get(quantity, '')})\b", "", rest)
    words = " ".join(re.findall(r"[^\W_]+", rest))
    if quantity in SHARES:  # its range shows any other unit
        return Label(scale=0.01 if "%" in units else 1, unknown=words)
    has_unit = quantity in MEASURES
    if _CHANGES_MEANING.search(words) or (words and not units if has_unit else units):
        raise InputError(question(header, words or " ".join(units), quantity, key or header))
    if MEASURES.get(quantity) == "biomass" and units == ["thousands"]:
        units = ["kt"]
    return Label(
        tuple(Statement(header, frozenset([unit]), key or header) for unit in units),
        age=int(age[1] or age[2]) if age else None,
        year=int(years[0]) if len(years) == 1 and years[0].isdigit() else None,
        unknown=words,
    )


def title_of(text: str, quantity: str, key: str) -> tuple[Statement, ...]:
    """What a title, footnote, or name of a file or sheet says of a quantity's unit."""
    clauses = re.split(r"[;.] ", text[:2000])
    if quantity == "ssb":
        clauses = [
            x for x in clauses if re.search("(?i)ssb|biomass|spawn", x) or not _OF_CATCH.search(x)
        ]
    units = set(units_in(_NO_UNIT.sub(" ", "; ".join(clauses)))[0])
    units &= _COULD_BE.get(MEASURES.get(quantity, quantity), set())
    if units and quantity not in MEASURES:
        raise InputError(question(text, units.pop(), quantity, key))
    return (Statement(text, frozenset(units), key),) if units else ()


def confirm(units: Units, quantity: str, label: Label, source: str) -> None:
    """Refuse a quantity whose label states another unit than the one given for it."""
    for text, stated, key in label.statements:
        if (given := getattr(units, MEASURES[quantity])) not in stated:
            raise InputError(
                f"units: {MEASURES[quantity]} is {given}, but {source} has {text[:80]!r}. Change "
                f"units or convert the values; or, if they are in {given}, write "
                f'read_as: {{"{key}": {quantity}}}'
            )


def question(text: str, words: str, quantity: str, key: str) -> str:
    if words == "harvest rate" and quantity == "f":
        return (
            f"{text[:80]!r} is a harvest rate, and not F. If it is catch ÷ numbers at the start of "
            f'the year, write read_as: {{"{key}": harvest_rate}}'
        )
    return (
        f"{text[:80]!r} says {words[:40]!r}, which may make it something other than {quantity} as "
        f'fishmse takes it. Convert the values; or, if they need no change, write read_as: {{"{key}'
        f'": {quantity}}}'
    )


def spoken(quantity: str) -> str:
    """As a note writes it."""
    short = {"m": "M", "natural_mortality": "M", "f": "F", "ssb": "SSB", "weight": "stock weight"}
    return short.get(quantity, quantity.replace("_", " "))


def _bracketed(text: str) -> str:
    found = re.search(r"[(\[].*[)\]]", text)
    return found[0] if found else ""
