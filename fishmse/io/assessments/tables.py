"""A stock's own tables and Lowestoft files: their folder, their one file, or their YAML."""

import re
from dataclasses import replace
from pathlib import Path

from fishmse.common.errors import InputError
from fishmse.io.assessments import taf
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.beside import add_catch_tables, stated_fbar_ages
from fishmse.io.assessments.source import Source
from fishmse.io.assessments.unstated import NO_ESTIMATES, from_tables, without_options
from fishmse.io.formats.tables import plain
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.io.stocks.assembling import FORMAT, estimated_years, read_tables, require
from fishmse.io.stocks.description import StockFiles
from fishmse.io.stocks.ledger import Ledger, listed
from fishmse.io.stocks.lowestoft import is_lowestoft
from fishmse.io.stocks.schedule_files import files_in, read_schedules, tables_in
from fishmse.io.stocks.series import is_series, read_series


def recognises(source: Source) -> bool:
    if source.is_folder:
        has_tables = any(
            names or _is_table(Source(x)) for x, names in files_in(source.path, Ledger()).items()
        )
        return has_tables or bool(descriptions(source.path)) or taf.has_inputs(source)
    return _is_description(source) or _is_table(source)


def read(source: Source, _: str | None = None) -> Assessment:
    path = source.path
    described = descriptions(path) if source.is_folder else [path] * _is_description(source)
    if len(described) > 1:
        raise InputError(
            f"describes several stocks; name one of {listed([x.name for x in described])}"
        )
    if described:
        return _described(described[0])
    if source.is_folder and taf.has_inputs(source):
        return taf.read(source)
    return _undescribed(path)


@without_options()
def _undescribed(path: Path) -> Assessment:
    ledger = Ledger()
    schedules = read_schedules(path, ledger)
    require(schedules, path.name, ledger)
    series = [x for x in (tables_in(path) if path.is_dir() else [path]) if is_series(x)]
    summaries = [x for x in series if plain(x.stem) == "summary"] or series
    if len(summaries) > 1:
        raise InputError(f"has several series, {listed([x.name for x in series])}; keep one")
    summary = read_series(summaries[0], ledger) if series else None
    ledger.unused += [x.name for x in series if x not in summaries]
    last, ages = None, None
    if path.is_dir():
        last, ages = add_catch_tables(path, schedules, ledger), stated_fbar_ages(path, ledger)
    return from_tables([schedules], summary, ledger, path.resolve().name, FORMAT, last, ages)


def _described(path: Path) -> Assessment:
    content = read_yaml(path)
    inner = content.get("stock", content)
    files = StockFiles(**inner if isinstance(inner, dict) else content)
    found = read_tables(files, path.parent)
    if estimated_years(found.arrays) is None:
        raise InputError(NO_ESTIMATES)
    keys = sorted(files.model_fields_set & {"curve", "recruitment", "selectivity", "years"})
    unused = f" Its {listed(keys)} is no part of the history, and is not used." * bool(keys)
    return replace(found, notes=(f"The files are read as {path.name} says.{unused}", *found.notes))


def descriptions(folder: Path) -> list[Path]:
    """A folder's YAML files that name schedules."""
    paths = sorted(path for path in folder.glob("[!.]*.y*ml") if path.is_file())
    return [path for path in paths if _is_description(Source(path))]


def _is_description(source: Source) -> bool:
    is_yaml = source.path.suffix.lower() in (".yaml", ".yml")
    return is_yaml and b"schedules" in source.head.replace(b"\0", b"")


def _is_table(source: Source) -> bool:
    suffix = source.path.suffix.lower()
    if suffix in (".csv", ".tsv", ".txt") and re.search(
        rb"(?i)\bages?\b", source.head.replace(b"\0", b"")
    ):
        return True
    return suffix in (".xlsx", ".xlsm", ".xls", ".ods") or is_lowestoft(source.path)
