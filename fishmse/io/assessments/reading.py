"""The one door for assessments: tell the format, read, check."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fishmse.common.errors import InputError, within
from fishmse.io.assessments import tables, taf
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.checks import checked
from fishmse.io.assessments.from_r.finding import (
    NoStockError,
    is_r_file,
    is_r_folder,
    read_r_objects,
)
from fishmse.io.assessments.source import Source
from fishmse.io.assessments.synthesis import reader as synthesis
from fishmse.io.files import FilePath
from fishmse.io.formats.yaml_files import read_yaml


class Format(NamedTuple):
    name: str  # as it is listed when a file is of no known format
    recognises: Callable[[Source], bool]  # cheaply: from `head`, or the names in a folder
    read: Callable[[Source, str | None], Assessment]  # given the object to pick, if any
    has_objects: bool = False  # a file may hold several stocks


# The first that recognises a source reads it.
FORMATS: list[Format] = [
    Format("Stock Synthesis's Report.sso, or its folder", synthesis.recognises, synthesis.read),
    Format("SAM, CCAM, FLR, ASAP or WHAM, as R saved it", is_r_file, read_r_objects, True),
    Format("an ICES TAF folder", taf.recognises, taf.read),
    Format("a folder of R's files", is_r_folder, read_r_objects, True),  # before a fit's inputs
    Format(
        "tables at age or Lowestoft files, or a YAML naming them", tables.recognises, tables.read
    ),
]


def read_assessment(path: FilePath, *, object: str | None = None) -> Assessment:
    """Read an assessment's file or folder, and check it against its own results.

    Args:
        path: A Stock Synthesis report; a SAM, CCAM, FLR, ASAP or WHAM object as R saved it; an ICES
            TAF folder; or tables at age. The format is told from the content.
        object: The name of one stock, if the file holds several.
    """
    source = Source(Path(path))
    with within(path):
        if named := _named_in(source):
            return read_assessment(named[0], object=object or named[1])
        kind = format_of(source)
        if kind and kind.recognises is is_r_folder and tables.descriptions(source.path):
            kind = FORMATS[-1]  # its YAML says which files are the stock
        if kind is None:
            raise InputError(_not_recognised(source))
        if object is not None and not kind.has_objects:
            raise InputError(f"object: {kind.name} holds one stock, so leave {object!r} out")
        try:
            return checked(kind.read(source, object))
        except NoStockError:
            if object or not (source.is_folder and tables.recognises(source)):
                raise
            return checked(tables.read(source))  # the R files beside them are about something else


def _named_in(source: Source) -> tuple[Path, str | None] | None:
    """The file and object that a stock's YAML names under `assessment`."""
    if source.is_folder or source.path.suffix.lower() not in (".yaml", ".yml"):
        return None
    content = read_yaml(source.path)
    content = content["stock"] if isinstance(content.get("stock"), dict) else content
    if "assessment" not in content:
        return None
    path = source.path.parent / str(content["assessment"])
    if path.suffix.lower() in (".yaml", ".yml") and "assessment" in read_yaml(path):
        raise InputError("assessment: should name the assessment's own file or folder")
    return path, None if content.get("object") is None else str(content["object"])


def naming_an_assessment(folder: Path) -> list[Path]:
    """A folder's YAML files that name one, as the upload panel's does."""
    paths = sorted(path for path in folder.glob("[!.]*.y*ml") if path.is_file())
    key = re.compile(rb"(?m)^(\xef\xbb\xbf)?assessment *:")
    return [path for path in paths if key.search(Source(path).head)]


def format_of(source: Source) -> Format | None:
    return next((each for each in FORMATS if each.recognises(source)), None)


def is_a_programs_output(path: Path) -> bool:
    """As against a table, which may need its units and options given."""
    return format_of(Source(path)) not in (None, FORMATS[-1])


def _not_recognised(source: Source) -> str:
    if not source.is_folder and not source.head:
        return "is empty"
    what = "holds no assessment" if source.is_folder else "is not an assessment"
    return f"{what} of a known format. Those are: {'; '.join(each.name for each in FORMATS)}"
