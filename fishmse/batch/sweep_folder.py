"""What a sweep keeps in its folder. Nothing there is ever deleted."""

import contextlib
import csv
import json
from pathlib import Path
from typing import Any

import xarray as xr

from fishmse.batch.fingerprint import fingerprint
from fishmse.common.progress import note
from fishmse.common.version import __version__
from fishmse.io import files, stored

CELL_FORMAT = 1
TABLES = ("performance.csv", "anova.csv", "cells.csv")

Rows = list[dict[str, Any]]


def write_cell(
    folder: Path, key: str, rows: Rows, paths: xr.Dataset | None, settings: dict[str, Any]
) -> None:
    record = {"format": CELL_FORMAT, "version": __version__, "rows": rows}
    record |= {"checksum": fingerprint(rows)} | settings
    if paths is not None:
        stored.save(paths, folder / "cells" / f"{key}.nc")
        record["trajectory_bytes"] = (folder / "cells" / f"{key}.nc").stat().st_size
    # Written last, so that its presence means the cell is complete.
    files.write(folder / "cells" / f"{key}.json", json.dumps(record))


def read_cell(folder: Path, key: str) -> Rows | None:
    """A finished cell's rows. One that is damaged counts as missing, and is run again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        record, paths = _record(folder, key), folder / "cells" / f"{key}.nc"
        rows: Rows = record["rows"]
        whole = record["format"] == CELL_FORMAT and record["checksum"] == fingerprint(rows)
        if record["size"]["trajectories"]:
            whole &= paths.stat().st_size == record["trajectory_bytes"]
        return rows if whole else None
    return None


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
