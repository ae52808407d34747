"""What a sweep keeps in its folder. Nothing there is ever deleted."""

import contextlib
import csv
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from fishmse.batch.sweeping.fingerprint import fingerprint
from fishmse.common.progress import note
from fishmse.common.version import __version__
from fishmse.evaluation.verdicts import Verdict
from fishmse.io import files, stored

CELL_FORMAT = 1
TABLES = ("performance.csv", "anova.csv", "cells.csv", "satisficing.csv")


class Finished(NamedTuple):
    rows: list[dict[str, Any]]
    doubts: list[str]
    verdicts: Sequence[dict[str, Any]] = ()


def write_cell(
    folder: Path, key: str, cell: Finished, paths: xr.Dataset | None, settings: dict[str, Any]
) -> None:
    record = {"format": CELL_FORMAT, "version": __version__, **cell._asdict()}
    record |= {"checksum": fingerprint([*cell.rows, *cell.verdicts])} | settings
    if paths is not None:
        stored.save(paths, folder / "cells" / f"{key}.nc")
        record["trajectory_bytes"] = (folder / "cells" / f"{key}.nc").stat().st_size
    # Written last, so that its presence means the cell is complete.
    files.write(folder / "cells" / f"{key}.json", json.dumps(record))


def read_cell(folder: Path, key: str) -> Finished | None:
    """A cell that is damaged counts as missing, and is run again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        record, paths = _record(folder, key), folder / "cells" / f"{key}.nc"
        rows, verdicts = record["rows"], record.get("verdicts", [])
        whole = record["format"] == CELL_FORMAT and record["checksum"] == fingerprint(
            rows + verdicts
        )
        if record["size"]["trajectories"]:
            whole &= paths.stat().st_size == record["trajectory_bytes"]
        # One copy of each name, where a hundred thousand cells would each bring their own.
        rows = [
            {sys.intern(k): sys.intern(x) if isinstance(x, str) else x for k, x in row.items()}
            for row in rows
        ]
        return Finished(rows, record["doubts"], verdicts) if whole else None
    return None


def read_futures(folder: Path, key: str) -> xr.Dataset | None:
    path = folder / "cells" / f"{key}.nc"
    return stored.load(path) if path.exists() else None


def write_verdicts(folder: Path, cells: Sequence[tuple[Mapping[str, Any], Finished]]) -> None:
    """With no objectives, an earlier run's table is emptied, so that it cannot mislead."""
    rows = [{**labels, **row} for labels, cell in cells for row in cell.verdicts]
    if rows or (folder / "satisficing.csv").exists():
        table = pd.DataFrame(rows, columns=[*cells[0][0], *Verdict._fields])
        files.write(folder / "satisficing.csv", files.csv_text(table))


def keep_other_versions(folder: Path, version: str) -> None:
    """Copy aside the tables of another release, whose numbers this one may not give again."""
    try:
        with (folder / "cells.csv").open(encoding="utf-8-sig", newline="") as file:
            theirs = str(_record(folder, next(csv.DictReader(file))["cell"])["version"])
    except (OSError, ValueError, KeyError, TypeError, StopIteration, csv.Error):
        return
    if theirs == version:
        return
    tables = {name: (folder / name).read_bytes() for name in TABLES if (folder / name).exists()}
    aside = folder / files.safe_name(f"fishmse-{theirs}")
    for name, content in tables.items():
        if not ((aside / name).exists() and (aside / name).read_bytes() == content):
            files.write(files.unused(aside / name), content)
    note(f"the cells of fishmse {theirs} are kept but not reused; its tables are in {aside}")


def _record(folder: Path, key: str) -> Any:
    return json.loads((folder / "cells" / f"{key}.json").read_text(encoding="utf-8"))
