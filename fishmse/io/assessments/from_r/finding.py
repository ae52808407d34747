"""Finding the assessment among the objects that R saved, in a file or in a folder of them."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.from_r.asap import is_asap, read_asap
from fishmse.io.assessments.from_r.flr import has_estimates, read_flr, stock_in
from fishmse.io.assessments.from_r.flr_quants import is_index
from fishmse.io.assessments.from_r.parts import listed
from fishmse.io.assessments.from_r.sam import is_sam, read_sam
from fishmse.io.assessments.from_r.wham import is_wham, read_wham, wham_stocks
from fishmse.io.assessments.source import MAX_MEGABYTES, Source
from fishmse.io.files import decode
from fishmse.io.formats.r.binary import is_r_binary, parse_binary
from fishmse.io.formats.r.objects import RObject, named_list
from fishmse.io.formats.r.text import is_r_text, parse_text

MOST_FILES = 10  # in a folder
MOST_TEXT_MEGABYTES = 50
MOST_SEARCHED = 100_000  # lists and S4 objects

_ENDINGS = (".rds", ".rda", ".rdata", ".rdat")
_INPUTS = {
    "SAM or CCAM": ("logobs", "fleetTypes"),
    "WHAM": ("data", "par", "ages.lab"),
    "ASAP": ("n_fleet_sel_blocks", "year1"),
}
_ASAP_INPUTS = b"# ASAP VERSION"
_ZSTD = b"\x28\xb5\x2f\xfd"

Surveys = list[tuple[str, RObject]]


class NoStockError(InputError):
    """R's files were read, and hold no assessment."""


def is_r_folder(source: Source) -> bool:
    return source.is_folder and bool(_files_in(source))


def is_r_file(source: Source) -> bool:
    if is_r_binary(source.head) or source.head.startswith(_ASAP_INPUTS):
        return True
    if source.head.startswith(_ZSTD):
        return source.path.suffix.lower() in _ENDINGS
    # Whatever the encoding, the start of the text is in ASCII.
    return is_r_text(source.head.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n"))


def read_r_objects(source: Source, object: str | None) -> Assessment:
    if not source.is_folder:
        return assessment_in(_parsed(source, source.content()), source.path.name, object)
    files = _files_in(source)
    if len(files) > MOST_FILES:
        raise InputError(f"holds more than {MOST_FILES} of R's files; name the one to read")
    contents, size = [], 0
    for file in files:
        with within(file.path.name):
            content = file.content()
            size += len(content)
            if size > MAX_MEGABYTES * 10**6:
                raise InputError(
                    f"with it, the folder's files pass the limit of {MAX_MEGABYTES} MB"
                )
            contents.append(_parsed(file, content))
    whole = named_list(contents, [file.path.stem for file in files])
    return assessment_in(whole, source.path.resolve().name, object)


def _files_in(folder: Source) -> list[Source]:
    try:
        paths = [path for path in sorted(folder.path.iterdir()) if path.suffix.lower() in _ENDINGS]
    except OSError:
        return []
    return [Source(path) for path in paths if path.is_file() and not path.name.startswith(".")]


def _parsed(source: Source, content: bytes) -> RObject:
    if source.head.startswith(_ZSTD):
        raise InputError('is packed with zstd, which is not read; save it with compress = "xz"')
    if is_r_binary(source.head):
        return parse_binary(content)
    if source.head.startswith(_ASAP_INPUTS):
        raise InputError(_only_inputs("ASAP"))
    if not is_r_file(source):
        raise InputError("is not a file that R saved")
    if len(content) > MOST_TEXT_MEGABYTES * 10**6:
        raise InputError(f"is larger than the limit of {MOST_TEXT_MEGABYTES} MB for R's text")
    return parse_text(decode(content)[0])


class _Stock(NamedTuple):
    path: str  # such as stocks$cod
    read: Callable[[str, Surveys], Assessment]  # given the file's name and any FLR surveys
    is_flr: bool = False
    is_fitted: bool = True


@dataclass
class _Contents:
    stocks: list[_Stock] = field(default_factory=list)
    surveys: dict[str, Surveys] = field(default_factory=dict)  # by the list that they are in
    others: list[str] = field(default_factory=list)
    inputs: str = ""  # the program, if any of its inputs are there
    searched: int = 0

    def add(self, found: RObject) -> None:
        self.searched += 1
        if self.searched > MOST_SEARCHED:
            raise InputError(
                f"holds more than {MOST_SEARCHED:,} lists; save the assessment alone, with saveRDS"
            )
        if stocks := list(_stocks(found)):
            self.stocks += stocks
        elif programs := [name for name, x in _INPUTS.items() if all(map(found.has, x))]:
            self.inputs = programs[0]
        elif is_index(found):
            place, _, name = found.place.rpartition("$")
            self.surveys.setdefault(place or name, []).append((name, found))
        elif "observations" in found.attributes:  # an FLoem, whose stock is a copy of the FLom's
            self.add(found.slot("observations").field("idx"))
        elif found.classes and found.classes[0] != "data.frame" and not _is_plain_list(found):
            self.others.append(f"{found.place} ({found.classes[0]})".strip())
        else:
            for name, member in found.members():
                if member.kind in ("list", "s4") and not name.startswith(".__"):  # S4's own tables
                    self.add(member)


def _is_plain_list(found: RObject) -> bool:
    """The parts of an msam are the separate fits that it started from, and not its results."""
    return found.kind == "list" and not found.is_empty and "msam" not in found.classes


def _stocks(found: RObject) -> Iterator[_Stock]:
    if stock := stock_in(found):
        yield _Stock(
            found.place, lambda file, idx: read_flr(found, file, idx), True, has_estimates(stock)
        )
    elif is_sam(found):
        yield _Stock(found.place, lambda file, _: read_sam(found, file))
    elif is_asap(found):
        yield _Stock(found.place, lambda file, _: read_asap(found, file))
    elif is_wham(found):
        names = wham_stocks(found)
        for i, name in enumerate(names):

            def read(file: str, _: Surveys, stock: int = i) -> Assessment:
                return read_wham(found, file, stock)

            yield _Stock(f"{found.place}${name}".lstrip("$") if names[1:] else found.place, read)


def assessment_in(saved: RObject, source: str, object: str | None = None) -> Assessment:
    """`object` names a stock, and may go on with + and the name of a list of FLR's indices."""
    contents = _Contents()
    notes: list[str] = []
    contents.add(saved)
    if not contents.stocks:
        raise NoStockError(_nothing_in(saved, contents))
    stock_name, surveys_name = object, None
    if object and "+" in object and not _matches([x.path for x in contents.stocks], object):
        stock_name, _, surveys_name = object.partition("+")
    stock = _pick_stock(contents.stocks, stock_name, notes)
    surveys = _pick_surveys(contents, surveys_name, notes) if stock.is_flr else []
    if contents.others:
        notes.append(f"Also in the file, and not used: {listed(contents.others)}.")
    # Damaged values may overflow. They come out as infinite or missing, which is checked later.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = stock.read(source, surveys)
    name = found.name or (stock.path.rpartition("$")[2] if contents.stocks[1:] else "")
    return replace(found, name=name, notes=(*notes, *found.notes))


def _pick_stock(stocks: list[_Stock], name: str | None, notes: list[str]) -> _Stock:
    if name:
        return stocks[_pick([stock.path for stock in stocks], name, "stock")]
    names = _short([stock.path for stock in stocks])
    fitted = [i for i, stock in enumerate(stocks) if stock.is_fitted] or [0]
    if len(fitted) > 1:
        raise InputError(
            f"holds {len(fitted)} stocks: {listed((names[i] for i in fitted), 60)}. "
            "Pass one as `object` (--object NAME)"
        )
    if len(stocks) > 1:
        others = listed(each for i, each in enumerate(names) if i != fitted[0])
        notes.append(f"Read {names[fitted[0]]}, as the other stocks have no estimates: {others}.")
    return stocks[fitted[0]]


def _pick_surveys(contents: _Contents, name: str | None, notes: list[str]) -> Surveys:
    paths = list(contents.surveys)
    if name:
        return contents.surveys[paths[_pick(paths, name, "list of indices")]]
    if len(paths) == 1 and sum(stock.is_fitted for stock in contents.stocks) == 1:
        return contents.surveys[paths[0]]
    if paths:
        notes.append(
            f"Nothing says which indices are this stock's, so none is used. To use one of "
            f"{listed(_short(paths))}, give the object as STOCK+INDICES."
        )
    return []


def _pick(paths: list[str], name: str, what: str) -> int:
    found = _matches(paths, name)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"object: {name!r} could be any of {listed(paths[i] for i in found)}")
    if not any(paths):
        raise InputError(f"object: the file has no {what} with a name, so leave {name!r} out")
    raise InputError(
        f"object: no {what} is called {name!r}; choose from {listed(_short(paths), 60)}"
    )


def _matches(paths: list[str], name: str) -> list[int]:
    """By the whole path; else by its end; else in any letter case."""
    name = name.strip()
    tests: list[Callable[[str], bool]] = [
        lambda path: path == name,
        lambda path: path.endswith(f"${name}"),
        lambda path: f"${path}".lower().endswith(f"${name}".lower()),
    ]
    found = ([i for i, path in enumerate(paths) if test(path)] for test in tests)
    return next(filter(None, found), [])


def _short(paths: list[str]) -> list[str]:
    ends = [path.rpartition("$")[2] for path in paths]
    counts = Counter(ends)
    return [end if counts[end] == 1 else path for end, path in zip(ends, paths, strict=True)]


def _nothing_in(saved: RObject, contents: _Contents) -> str:
    if contents.inputs:
        return _only_inputs(contents.inputs)
    if contents.surveys and not contents.others:
        return (
            "holds survey indices, but no stock. Give the folder that holds both files, "
            "or save both in one"
        )
    held = listed(contents.others or saved.names)
    return (
        "holds no FLStock or FLom, and no fit of SAM, CCAM, ASAP or WHAM"
        + f". It has: {held}" * bool(held)
    )


def _only_inputs(program: str) -> str:
    wanted = "the .rdat file that its run wrote" if program == "ASAP" else "the fit"
    return f"holds the inputs of {program}, but no estimates. Give {wanted}"
