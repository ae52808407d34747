"""Write the API pages from the docstrings: `python -m tests.api_page`.

| What | Its meaning comes from |
|---|---|
| A field of a set of parameters | Its `description`, or else its `title` |
| An argument | The docstring's `Args:`, or else COMMON |
| An attribute, or a module's constant | `Attributes:` in the class's or the module's docstring |

A meaning that ends in "(default: ...)" puts those words in the column of defaults. An attribute is
public only if `Attributes:` lists it, and a method of a class directly under `fm` if METHODS does.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType, NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import fishmse as fm
from fishmse.advice.request import Request
from fishmse.assessment.data import Observations
from fishmse.assessment.series import Series
from fishmse.common.parameters import Parameters
from fishmse.io.assessments.model.choices import Choices
from fishmse.simulation.indices import Truth

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- Below, `python -m tests.api_page` writes from the docstrings. Edit those. -->"

# By page: its title, and its names. Any other module gets a page, and any other name a last one.
TOPICS = {
    "stocks": (
        "Stocks and assessments",
        "read_assessment read_stock Stock Fleet LifeHistory StockRecruit Lengths Seasons "
        "fit_recruitment examples",
    ),
    "points": (
        "Reference points",
        "reference_points ices_points blim_evidence stochastic_msy f_at_spr equilibrium",
    ),
    "scenarios": (
        "Scenarios",
        "Scenario Noise Zones StartError Agreed Past Change Spell Creep Alternative "
        "LifeHistoryRanges",
    ),
    "procedures": (
        "Procedures, data and estimators",
        "Procedure Points Forecast Survey ShortCut Monitoring Index LengthSample MovingAverage "
        "KalmanFilter CatchAtAge SurplusProduction LengthBasedSpr",
    ),
    "rules": (
        "Built-in rules",
        "HockeyStick Provisional CatchPercentile Ices FortyTen NewZealand Froese AcceptableRisk "
        "IndexLevel IndexTrend SprEffort ConstantF ConstantCatch NoFishing Rfb Rb Chr TwoOverThree "
        "Ismooth Islope Itarget Ltarget Lstep GbSlope Dcac",
    ),
    "own_functions": ("Your own functions", "Evidence Series Observations Truth one_at_a_time"),
    "running": (
        "Running and judging",
        "simulate performance Objective evaluate compare tune sweep anova save load",
    ),
    "advice": ("Advice", "advise save_procedure catch_options rebuilding_plan"),
    "fits": (
        "Fits to lengths, catches and indices",
        "read_lengths LengthData LengthBiology fit_lbspr fit_production",
    ),
    "charts": ("Charts", "charts"),
    "panels": ("Panels", "panels"),
    "reports": ("Reports and tables", "Report tables"),
    "general": ("General", "replace InputError __version__"),
}
# What users meet, though not under `fm.`
UNNAMED = {
    "Series": Series,
    "Observations": Observations,
    "Truth": Truth,
    "replace": Parameters.replace,
}
METHODS = {
    "Assessment": "scenario history check index",
    "Comparison": "performance satisficing in_scenario",
    "Evidence": "tac_at mean_length show",
    "Exploration": "code yaml pin unpin",
    "IcesPoints": "named_points",
    "LengthData": "from_counts from_lengths",
    "LengthFit": "histograms sensitivity",
    "Lengths": "mean ogive_at_age",
    "LifeHistory": "stock",
    "LifeHistoryRanges": "draw",
    "ProductionFit": "retrospective mohn_rho",
    "RecruitmentFit": "predict draws",
    "Series": "last between mean log_slope",
    "SprEffort": "change_at",
    "Stock": "ages sexes",
}
# The parameters that a function's **keywords are.
KEYWORDS = {"Assessment.scenario": Choices, "advise": Request}
COMMON = {
    "stock": "A `Stock`",
    "scenario": "A `Scenario`",
    "scenarios": "A `Scenario`, or several in a dict by name",
    "procedure": "A `Procedure`",
    "procedures": "A `Procedure`, or several in a dict by name",
    "objectives": "A list of `Objective`",
    "result": "What `simulate` or `load` gave",
    "period": "First and last year, as calendar years if the scenario has them (default: all "
    "managed years)",
    "statistics": "Your own statistics, in a list or a dict by name. Each is a function of the "
    "period's result that gives a value for each replicate, or each year and replicate",
    "years": "Years of management, after any history and agreed years",
    "replicates": "Futures to simulate. Four times as many halve the Monte Carlo error",
    "seed": "Fixes the random numbers: the same seed gives the same futures",
    "title": "The heading",
}
VERSION = "The release of fishmse, as text."


class Doc(NamedTuple):
    text: str
    args: dict[str, str]
    attributes: dict[str, str]
    returns: str


class Entry(NamedTuple):
    """One heading of a page."""

    name: str
    summary: str
    blocks: list[str]
    lacking: list[str]  # what has no meaning, or has one but does not exist
    under_fm: bool = False


def parsed(thing: Any) -> Doc:
    """A Google-style docstring."""
    docstring = thing.__doc__ or ""
    if inspect.isclass(thing) and docstring.startswith(f"{thing.__name__}("):
        docstring = ""  # a dataclass's, made from its signature
    text, *rest = re.split(r"(?m)^(Args|Attributes|Returns):\n", inspect.cleandoc(docstring))
    sections = dict(zip(rest[::2], rest[1::2], strict=True))

    def items(section: str) -> dict[str, str]:
        _, *found = re.split(r"(?m)^    \**(\w+(?:, \w+)*): ", sections.get(section, ""))
        pairs = zip(found[::2], found[1::2], strict=True)
        return {name: _line(words) for names, words in pairs for name in names.split(", ")}

    returns = _line(sections.get("Returns", ""))
    return Doc(text.strip(), items("Args"), items("Attributes"), returns)


def _line(text: str) -> str:
    return " ".join(text.split())


def _table(header: list[str], rows: list[list[str]]) -> str:
    """Without the columns that are empty."""
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join(
        "| " + " | ".join(row[i].replace("|", r"\|") for i in kept) + " |" for row in lines
    )


def _code(value: Any) -> str:
    if isinstance(value, BaseModel):
        given = (x for x in type(value).model_fields if x in value.model_fields_set)
        arguments = ", ".join(f"{x}={_code(getattr(value, x))}" for x in given)
        return f"{type(value).__name__}({arguments})"
    if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], float):
        return _code(value[0])  # one number for all ages
    return value.__name__ if callable(value) else repr(value).replace("'", '"')


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [x for part in get_args(annotation) for x in _choices(part)]


def _is_only_choices(annotation: Any) -> bool:
    if get_origin(annotation) is Literal or annotation in (NoneType, ...):
        return True
    return bool(parts := get_args(annotation)) and all(map(_is_only_choices, parts))


def _bounds(field: FieldInfo) -> str:
    """Seeds' bounds, which no one meets, are left out."""
    ends = [
        f"{sign} {value:,.10g}"
        for name, sign in {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}.items()
        for each in field.metadata
        if (value := getattr(each, name, None)) is not None and value < 1e15
    ]
    return ", ".join(ends)


def _row(name: str, meaning: str, default: Any, annotation: Any, bounds: str = "") -> list[str]:
    meaning, _, in_words = meaning.removesuffix(".").partition(" (default: ")
    if default is inspect.Parameter.empty:
        shown = "required"
    elif in_words:
        shown = in_words.removesuffix(")")
    elif default is None or (isinstance(default, tuple | dict | str) and not default):
        shown = "none"
    else:
        shown = f"`{_code(default)}`"
    choices = ", ".join(f"`{_code(x)}`" for x in _choices(annotation))
    if choices and not _is_only_choices(annotation):
        choices += ", or as described"
    return [f"`{name}`", meaning, shown, choices or bounds]


def _fields(model: type[BaseModel]) -> list[list[str]]:
    return [
        _row(
            name,
            field.description or field.title or "",
            inspect.Parameter.empty if field.is_required() else field.get_default(),
            field.annotation,
            _bounds(field),
        )
        for name, field in model.model_fields.items()
    ]


def _arguments(name: str, function: Any, doc: Doc) -> tuple[str, list[list[str]]]:
    """How it is called, and a row for each argument."""
    call, rows = [], []
    for key, each in inspect.signature(function).parameters.items():
        if key == "self":
            continue
        meaning = doc.args.get(key) or COMMON.get(key, "")
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            stars = "**" if each.kind is each.VAR_KEYWORD else "*"
            call.append(stars + key)
            rows.append([f"`{stars}{key}`", meaning.removesuffix("."), "", ""])
            rows += _fields(KEYWORDS[name]) if name in KEYWORDS else []
        else:
            call.append(key + "=…" * (each.kind is each.KEYWORD_ONLY))
            rows.append(_row(key, meaning, each.default, each.annotation))
    return f"({', '.join(call)})", rows


def _returned(function: Any) -> Any:
    """The class of the object that it returns, if that has anything public."""
    found = function.__annotations__.get("return")
    found = inspect.unwrap(function).__globals__.get(found) if isinstance(found, str) else found
    ours = inspect.isclass(found) and found.__module__.startswith("fishmse.")
    return found if ours and (parsed(found).attributes or found.__name__ in METHODS) else None


def _methods(name: str, owner: type) -> list[str]:
    """Those of a class under `fm.` that is not in METHODS are internal; Report's are all public."""
    if owner is fm.Report or ("." in name and name not in METHODS):
        members = inspect.isfunction, lambda x: isinstance(x, property | classmethod)
        return [
            key
            for key, x in vars(owner).items()
            if not key.startswith("_") and any(is_one(x) for is_one in members)
        ]
    return METHODS.get(name, "").split()


def entries(name: str, thing: Any, seen: set[Any], under_fm: bool = True) -> Iterator[Entry]:
    """Its own, then those of its members and of what it returns."""
    if isinstance(thing, ModuleType):
        yield from _module(name, thing, seen)
        return
    doc, rows, returned = parsed(thing), [], None
    blocks = [doc.text]
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        rows, kind = _fields(thing), getattr(thing, "kind", "")
        blocks += [f"In YAML its `kind` is `{kind}`."] * bool(kind)
    elif inspect.isroutine(thing) or doc.args:
        call, rows = _arguments(name, thing, doc)
        caller = f"fm.{name}" if under_fm else "." + name.rpartition(".")[2]
        blocks.insert(0, f"`{caller}{call}`")
        returned = None if inspect.isclass(thing) else _returned(thing)
    blocks.append(_table(["Argument", "Meaning", "Default", "Allowed"], rows))
    attributes = [[f"`.{key}`", x.removesuffix(".")] for key, x in doc.attributes.items()]
    blocks.append(_table(["Attribute", "Meaning"], attributes))
    if returns := doc.returns or (returned and f"`{returned.__name__}`"):
        blocks.append(f"**Returns:** {returns}")

    lacking = [name] * (not doc.text) + [f"{name}: {row[0]}" for row in rows if not row[1]]
    real = {row[0].strip("`*") for row in rows}
    real |= {*dir(thing), *getattr(thing, "__annotations__", ())} if doc.attributes else set()
    assigned = inspect.getsource(thing) if doc.attributes else ""
    lacking += [
        f"{name}: `{key}` is described, but does not exist"
        for key in (*doc.args, *doc.attributes)
        if key not in real and f"self.{key}" not in assigned
    ]
    yield Entry(name, _line(doc.text.split("\n\n")[0]), blocks, lacking, under_fm)
    for key in _methods(name, thing) if inspect.isclass(thing) else ():
        if key not in doc.attributes:
            yield from entries(f"{name}.{key}", getattr(thing, key), seen, False)
    if returned and returned not in seen:
        seen.add(returned)
        yield from entries(returned.__name__, returned, seen, False)


def _module(name: str, module: ModuleType, seen: set[Any]) -> Iterator[Entry]:
    doc = parsed(module)
    text = doc.text.replace(" The names here are public.", "")
    yield Entry(name, _line(text.split("\n\n")[0]), [text], [name] * (not text), True)
    members = {key: getattr(module, key) for key in getattr(module, "__all__", ())}
    seen |= set(filter(inspect.isclass, members.values()))
    for key, thing in members.items():
        if callable(thing) or isinstance(thing, ModuleType):
            yield from entries(f"{name}.{key}", thing, seen)
        else:
            meaning = doc.attributes.get(key, "")
            lacking = [f"{name}.{key}"] * (not meaning)
            yield Entry(f"{name}.{key}", meaning, [meaning], lacking, True)


def topics() -> dict[str, tuple[str, list[Entry]]]:
    """By page: its title and its entries."""
    pages = {page: (title, names.split()) for page, (title, names) in TOPICS.items()}
    placed = {name for _, names in pages.values() for name in names}
    for name in (x for x in fm.__all__ if x not in placed):
        if isinstance(getattr(fm, name), ModuleType):
            pages[name] = name.replace("_", " ").capitalize(), [name]
        else:
            pages["general"][1].append(name)
    pages["general"] = pages.pop("general")
    seen: set[Any] = {x for name in fm.__all__ if inspect.isclass(x := getattr(fm, name))}
    seen |= set(UNNAMED.values())

    def of(name: str) -> Iterator[Entry]:
        if name == "__version__":
            return iter([Entry(name, VERSION, [VERSION], [], True)])
        return entries(name, UNNAMED.get(name) or getattr(fm, name), seen, name not in UNNAMED)

    return {
        page: (title, [entry for name in names for entry in of(name)])
        for page, (title, names) in pages.items()
    }


def lacking() -> list[str]:
    return [x for _, found in topics().values() for entry in found for x in entry.lacking]


def _anchor(name: str) -> str:
    return name.lower().replace(".", "")


def _linked(text: str, homes: dict[str, str], own: str) -> str:
    """A class that is named in code type becomes a link. A star in an equation is no emphasis."""

    def link(found: re.Match[str]) -> str:
        name = found[1]
        if name is None:
            return r"\*"
        is_class = name[0].isupper() and name in homes and name != own
        return f"[`{name}`]({homes[name]}.md#{_anchor(name)})" if is_class else found[0]

    return re.sub(r"`([^`\n]+)`|(?<=\b[CP])\*", link, text)


def pages() -> dict[Path, str]:
    """The text that each file should have."""
    found = topics()
    homes = {entry.name: page for page, (_, each) in found.items() for entry in each}
    index = [(DOCS / "api.md").read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    files = {}
    for page, (title, each) in found.items():
        parts = [f"# {title}", "Part of [the API](../api.md), which gives the units.", MARK]
        for entry in each:
            parts.append(f"## `{entry.name}`")
            parts += [_linked(x, homes, entry.name) for x in entry.blocks if x]
        files[DOCS / "api" / f"{page}.md"] = "\n\n".join(parts) + "\n"
        rows = [
            [f"[`{x.name}`](api/{page}.md#{_anchor(x.name)})", _linked(x.summary, {}, "")]
            for x in each
            if x.under_fm or x.name in UNNAMED
        ]
        index += [f"## {title}", _table(["Name", "What it is"], rows)]
    return {DOCS / "api.md": "\n\n".join(index) + "\n"} | files


def main() -> None:
    wanted = pages()
    (DOCS / "api").mkdir(exist_ok=True)
    for path in set((DOCS / "api").glob("*.md")) - wanted.keys():
        path.unlink()
    for path, text in wanted.items():
        path.write_text(text, encoding="utf-8", newline="\n")
    if gaps := lacking():
        sys.exit("\n".join(["These need a meaning:", *gaps]))


if __name__ == "__main__":
    main()
