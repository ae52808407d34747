"""Folders of the ICES Transparent Assessment Framework: tables in data/ and output/."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.source import Source
from fishmse.io.assessments.unstated import from_tables, without_options
from fishmse.io.formats.tables import plain, read_sheets
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.aligning import in_years
from fishmse.io.stocks.labels import SCHEDULES, named, spoken
from fishmse.io.stocks.ledger import Choices, Ledger, listed
from fishmse.io.stocks.schedule_files import in_file, tables_in
from fishmse.io.stocks.series import is_series, read_series

FORMAT = "ICES TAF folder"
USUAL = {
    "numbers": "output/natage.csv",
    "f": "output/fatage.csv",
    "weight": "data/wstock.csv",
    "maturity": "data/maturity.csv",
    "natural_mortality": "data/natmort.csv",
}
NAMES = SCHEDULES | {
    "landed_share": "landfrac|lf",
    "landings_weight": "wlandings|wland|lw|landings(wt|weights?)",
    "discards_weight": "wdiscards|wdisc|dw|discards?(wt|weights?)",
    "catch_numbers": "catage|cn|canum|catchn(umbers)?",
    "landings_numbers": "latage|landingsn(umbers)?",
    "discards_numbers": "datage|discards?n(umbers)?",
}
MOST_SEASONS = 12


def recognises(source: Source) -> bool:
    """By its estimates, so that a saved fit beside a folder of inputs is left to its own reader."""
    return any(named(x.stem, NAMES) in ("numbers", "f") for x in _tables(source.path, "output"))


def has_inputs(source: Source) -> bool:
    return any(named(path.stem, NAMES) for path in _tables(source.path, "data"))


@without_options()
def read(source: Source, _: str | None = None) -> Assessment:
    root, ledger = _root(source.path), Ledger()
    files = _files(root, ledger)
    if missing := [f"{spoken(name)} ({USUAL[name]})" for name in USUAL if name not in files]:
        inputs_only = "holds inputs and no estimates. It " * ("numbers" not in files)
        raise InputError(
            f"{inputs_only}has no table of {', or of '.join(missing)}. Add each under that name, "
            "with a column Year and then a column an age"
        )
    others = [path for path in _tables(root, "output") if path not in files.values()]
    summaries = [path for path in others if plain(path.stem) == "summary"]
    summaries = summaries or [path for path in others if is_series(path)]
    if len(summaries) > 1:
        raise InputError(f"has several summaries, {listed([x.name for x in summaries])}; keep one")
    summary = read_series(summaries[0], ledger) if summaries else None

    seasons = _by_season(files, ledger)
    catches = seasons[0].get("catch_numbers") or seasons[0].get("landings_numbers")
    for tables in seasons:
        add_catch_schedules(tables, ledger)
    ledger.unused += [
        path.relative_to(root).as_posix()
        for path in [*_tables(root, "data"), *others]
        if path not in [*files.values(), *summaries]
    ]
    last = None if catches is None else int(catches.values.index[-1])
    return from_tables(
        seasons, summary, ledger, root.resolve().name, FORMAT, last_catch_at_age=last
    )


def _root(folder: Path) -> Path:
    """Given output/ or data/ itself, the folder that holds both."""
    inside = folder.name.lower() in ("output", "data") and folder.is_dir()
    both = inside and all(_child(folder.parent, name) for name in ("output", "data"))
    return folder.parent if both else folder


def _child(folder: Path, name: str) -> Path | None:
    return next((x for y in (name, name.title(), name.upper()) if (x := folder / y).is_dir()), None)


def _tables(folder: Path, name: str) -> list[Path]:
    child = _child(_root(folder), name)
    return tables_in(child) if child else []


def _files(root: Path, ledger: Ledger) -> dict[str, Path]:
    """A table in output/ was estimated, and so comes before one of the same kind in data/."""
    files: dict[str, Path] = {}
    for folder in ("output", "data"):
        for path in _tables(root, folder):
            name = named(path.stem, NAMES)
            if name is None or (folder == "data" and name in ("numbers", "f")):
                continue
            if files.setdefault(name, path) == path:
                continue
            if files[name].parent == path.parent:
                raise InputError(
                    f"{folder}/{files[name].name} and {path.name} could both be {spoken(name)}; "
                    "keep one"
                )
            ledger.notes.append(f"Of two tables of {spoken(name)}, that in output/ is used.")
    if "catch_weight" in files:
        files.pop("discards_weight", None)
    if "landed_share" in files:
        files.pop("discards_numbers", None)
    return files


def _by_season(files: dict[str, Path], ledger: Ledger) -> list[dict[str, Schedule]]:
    """The tables of each step of the year."""
    steps = {name: _steps(path) for name, path in files.items()}
    seasons: list[dict[str, Schedule]] = [{} for _ in steps["numbers"][1]]
    for name, path in files.items():
        header, own = steps[name]
        if len(own) != len(seasons) and (header or name in ("f", "natural_mortality")):
            raise InputError(
                f"{path.name} has {len(own)} step(s) a year, and {files['numbers'].name} "
                f"{len(seasons)}"
            )
        for tables, step in zip(seasons, own * len(seasons), strict=False):
            part = replace(ledger, choices=Choices(select={header: step}), notes=[])
            tables.update(in_file(path, [name], part if header else ledger))
            ledger.notes += [note for note in part.notes if note.startswith("Left out")]
            if not tables[name].by_year and name in ("numbers", "f"):
                raise InputError(f"{path.name}: has no column of years")
    return seasons


def _steps(path: Path) -> tuple[str, list[float]]:
    """The name of a table's column of seasons, if it has one, and their numbers."""
    grid = next(iter(read_sheets(path).values()))
    for row, column in np.argwhere(grid.is_text[:10, :10]):
        if plain(header := grid.text[row, column]) in ("step", "season", "quarter"):
            values = grid.values[row + 1 :, column]
            steps = np.unique(values[~np.isnan(values)])
            with within(path):
                if not 0 < len(steps) <= MOST_SEASONS:
                    raise InputError(f"{header}: should number from 1 to {MOST_SEASONS} seasons")
            return header, steps.tolist()
    return "", [1.0]


def _add_landed_share(tables: dict[str, Schedule], ledger: Ledger) -> None:
    landed, discarded = tables.pop("landings_numbers", None), tables.pop("discards_numbers", None)
    caught = tables.get("catch_numbers")
    if "landed_share" in tables:
        return
    if landed and discarded:
        share = landed.values / (landed.values + discarded.values)
    elif caught and (part := landed or discarded):
        share = part.values / caught.values.where(caught.values > 0)
        if share.stack().median() > 1.05 or (landed and share.max(axis=None) < 0.01):
            raise InputError(
                f"{part.source} is not a part of {caught.source}; give both in the same unit"
            )
        if (share > 1.05).any(axis=None):
            ledger.notes.append("Where its part is more than the catch at age, it is taken as all.")
        share = share.clip(0, 1) if landed else 1 - share.clip(0, 1)
    else:
        return
    if share.isna().any(axis=None):
        ledger.notes.append("Where discards are not known, the share landed is its mean at age.")
    like = landed or caught
    assert like is not None
    tables["landed_share"] = like._replace(values=share.fillna(share.mean()).fillna(1))


def add_catch_schedules(tables: dict[str, Schedule], ledger: Ledger) -> None:
    """The share landed and the catch's weights, in place of their parts."""
    _add_landed_share(tables, ledger)
    heavy, light = tables.get("landings_weight"), tables.pop("discards_weight", None)
    if "catch_weight" in tables or not heavy:
        return
    weights: pd.DataFrame = heavy.values
    how = "those of the landings"
    if light and "landed_share" in tables:
        share = in_years(tables["landed_share"], weights.index).reindex_like(weights)
        thrown = in_years(light, weights.index).reindex_like(weights)
        thrown = thrown.where(thrown > 0).fillna(thrown.where(thrown > 0).mean()).fillna(weights)
        weights = share * weights.where(weights > 0, thrown) + (1 - share) * thrown
        how += " and the discards, each by its share"
    tables["catch_weight"] = heavy._replace(values=weights)
    ledger.notes.append(f"Catch weights are {how}.")
