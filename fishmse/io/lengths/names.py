"""What the names, labels and dates in a table of lengths say."""

import functools
import re
import unicodedata

import numpy as np

from fishmse.common.arrays import Array

_LENGTH = (
    "lengths?|len|lngt|lgth|tallas?|longueur|taille|lae?nge|comprimento|lengde|lengte|langd|"
    "longitud|lunghezza"
)
_COUNT = (
    "n|no|num|counts?|numbers?|freq|frequency|frequencies|frecuencia|frequence|frequencia|"
    "anzahl|antall?|aantal|effectifs?|abundance|individuals"
)
_WEIGHT = "weights?|wt|wgt|wght|mass|peso|poids|gewicht|vekt|biomass|yield"
_MASS = "kgs?|kilos?|kilograms?|g|gr|grams?|t|mt|kt|tonnes?|tons?|lbs?|pounds"
_STOCK = (
    r"stocks?|\w*species\w*|sp|spp|spec|svspp|taxon|taxa|genus|(valid)?aphia(id)?|tsn|especies?|"
    "especes?|specie|art|soort|scientific|scientificname|sciname|common|commonname|latin|population"
)
_LABEL = (
    "sex|sexo|sexe|gender|gear|arte|fleet|metier|haul|tow|set|trip|cruise|survey|station|site|"
    "location|locality|area|region|zone|division|subdivision|stratum|strata|rectangle|statrec|port|"
    "harbou?r|country|vessel|ship|boat|observer|sampler|recorder|fisher|source|method|mesh|"
    "habitat|lake|river|reef|island|quarter|qtr|month|mes|week|day|time|hour|depth|lat|latitude|"
    "lon|longitude|temp|temperature|salinity|maturity|mat|stage|mature|notes?|comments?|remarks?|"
    "nsamps?|effn|part|partition|seas|tag|otolith|specimen|record"
)
_OF_COUNTS = f"of|at|hl|fish|catch|measured|sampled|caught|raised|total|sum|{_LENGTH}"
_CODE = "(id|no|nr|num|number|code|name|type)"

# The first pattern that matches a whole name decides. Each is tried with and without its spaces.
_KINDS = {
    "total": "(grand)?totals?|sum|all(years)?|pooled|mean|average|percent(age)?|pct|prop(ortion)?",
    "unit": f"({_LENGTH})?units?|({_LENGTH})(code|type)",
    "stock": f"(.* )?({_STOCK})( ?{_CODE})?",
    "year": "(sampl(e|ing)|survey|catch|fishing)?(years?|yr)|ann?o|anio|annee|jahr|jaar|a?ar",
    "sample": "samples?",
    "date": "(.* )?(dates?|datetime|fecha|datum|dato)( .*)?",
    "season": "season|period",
    "number": f"|x|unnamed\\d+|row|index|id|(fish|individual|ind){_CODE}|(.* )id",
    "label": (
        rf"(?!.*\b({_COUNT}|per|by|fish|catch) )(.* )?({_LABEL})( ?{_CODE})?|sample{_CODE}|"
        f"({_LABEL}) ({_LENGTH})"
    ),
    "age": "ages?|edad",
    "weight": f"(.* )?({_WEIGHT})( .*)?|(total|round|gutted|mean)?({_WEIGHT})(k?g)?|w",
    "count": f"({_OF_COUNTS}){{0,2}}({_COUNT})({_OF_COUNTS}){{0,4}}(per[a-z]+)?|fish|catch|canum",
    "length": (
        f"(mean|mid|total|fork|lower|upper|t|f|s)?({_LENGTH}|size|[tfcs]l|l|bin|class|mid)"
        "(s|class|bin|min|max|low|high|mids?|midpoints?|points?|lower|lowerbound|upper|upperbound)?(cm|mm)?|"
        f"(.* )?({_LENGTH})( .*)?|lj?fl"
    ),
}
_CLASS = re.compile(
    r"(?P<before>>=?|≥|\+)? ?(?P<prefix>[^\W\d_]{0,8})[ _.]?(?P<number>\d+(?:[.,]\d+)?) ?"
    r"(?P<unit>cm|mm)? ?(?P<after>\+|plus|(?:or|and|&) (?:more|over|above|longer)|\.)? ?(cm|mm)?",
    re.IGNORECASE,
)


def words(name: str) -> str:
    """In lower case, without accents or punctuation, and parted at capitals: "hl no at lngt"."""
    name = "".join(x for x in unicodedata.normalize("NFD", name) if not unicodedata.combining(x))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:300])
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


@functools.lru_cache(maxsize=10_000)
def kind_of(name: str) -> str:
    """What a column of this name holds, or "" if the name does not say."""
    bare = words(re.sub(r"[(\[].*[)\]]", "", name[:300]))
    if name and not bare:
        return "number" if name == "#" else ""
    if re.fullmatch(r"x?(18|19|20|21)\d\d( 0+)?", bare):
        return "dated"
    for kind, pattern in _KINDS.items():
        if re.fullmatch(pattern, bare) or re.fullmatch(pattern, bare.replace(" ", "")):
            return "weight" if kind in ("count", "total") and states_mass(name) else kind
    return "weight" if states_mass(name) else ""


def states_mass(name: str) -> bool:
    """Such as "catch (kg)" or "2013 t", but not a sample that is named T."""
    lettered = re.search(r"^.$|[ _][GT]$", name)
    return bool(re.search(rf"(\b|\d)({_MASS})( per \w+)?$", words(name)) and not lettered)


def remark_states_mass(remark: str) -> bool:
    said = re.search(rf"(\(|\bin )({_MASS})\b|\b(by|in) weight\b", remark, re.IGNORECASE)
    return bool(said and not re.search(rf"\b({_COUNT})\b", words(remark)))


def states_scale(name: str) -> bool:
    """Whether numbers under this name are percentages or multiples, and not single fish."""
    scales = r"%|‰|percent|\bpct\b|thousands?|millions?|['’(x] ?1?,?000|10\^\d|per (hour|haul|km)"
    return bool(re.search(scales, name, re.IGNORECASE))


def length_unit(name: str) -> str:
    found = re.search(r"(?<![a-z])(mm|cm|inch(?:es)?)\b|(?<= )(m|in)$", words(name))
    return found[0] if found else ""


def bound(name: str) -> str | None:
    """The point of its class that a name states; "?" if it may speak of something else."""
    said = re.sub("(lower|upper) ?(jaw|lobe|lip)", "", words(name))
    said = re.sub(r"^(l|len|length)(min|max|low|high)\b", r"\1 \2", said)
    points = {
        "mid": r"mid|\bcent(re|er)\b",
        "lower": r"lower|\b(low|min|minimum|from|floor|below|start|inf|inferior|lb)\b",
        "upper": r"upper|\b(high|max|maximum|ceiling|end|sup|superior|ub)\b",
    }
    around = (
        rf"(?:\W|\d|{_LENGTH}|size|class|bin|interval|bound(?:ary)?|limite?|edge|point|of|the|inch(?:es)?|in|"
        "total|to|cm|mm|fork|standard|[tfsc]?l|s)*+"
    )
    for point, pattern in points.items():
        if re.search(pattern, said):
            plain = point == "mid" or re.fullmatch(around, re.sub(pattern, "", said))
            return point if plain else "?"
    return None


def remark_states_bound(remark: str) -> bool:
    stated = r"\b(lower|upper) (class |bin )?(bound|limit|edge)|\b(cm|mm|centimet\w+) below"
    return bool(re.search(f"{stated}|rounded down", words(remark)))


def length_class(label: str) -> tuple[float, bool, str] | None:
    """From such as 22, X22.5, L22, 22 cm or 77+: the length, if it is a plus group, any prefix."""
    found = _CLASS.fullmatch(label)
    if not found:
        return None
    prefix, after = found["prefix"].lower(), found["after"]
    plus = found["before"] or (after and (after != "." or prefix == "x"))  # R turns 77+ into X77.
    return float(found["number"].replace(",", ".")), bool(plus), prefix


def are_years(values: Array) -> bool:
    values = values[~np.isnan(values)]
    if not (values.size and values.min() >= 1850 and values.max() <= 2150):
        return False
    return bool((values % 1 == 0).all())


def sample_name(label: str) -> str:
    """2013 for X2013, 2013.0 or 2,013."""
    year = re.fullmatch(r"X?([12])[, .]?(\d{3})([.,]0*|0*[eE]\+?0*3)?", label)
    return year[1] + year[2] if year else label


def year_of(date: str) -> str | None:
    """The year is all that is read, so the order of day and month does not matter."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", date):  # a spreadsheet's count of days
        return str(np.datetime64("1899-12-30") + int(date[:5]))[:4]
    if found := re.search(r"(?<![\d:+])((?:18|19|20)\d\d)(?:[01]\d[0-3]\d)?(?!\d)", date):
        return found[1]
    short = re.fullmatch(r"(?:\d\d?[/.]\d\d?[/.]|(?:\d\d?[- ])?[^\W\d]{3,}[- ])(\d\d)( .*)?", date)
    return str(int(short[1]) + (1900 if int(short[1]) > 50 else 2000)) if short else None


def is_date(label: str) -> bool:
    return sum(map(label.count, "/.- ")) >= 2 and label[0].isdigit() and bool(year_of(label))


def is_total(label: str) -> bool:
    return kind_of(label) == "total" or "total" in words(label).split()
