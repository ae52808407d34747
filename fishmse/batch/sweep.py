"""Scenarios × procedures × parameter grids, in blocks of replicates, stored cell by cell."""

import functools
import itertools
import json
import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.batch.fingerprint import fingerprint
from fishmse.batch.workers import as_finished
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, as_data
from fishmse.common.progress import progress
from fishmse.common.threads import blocks, core_count
from fishmse.common.version import __version__
from fishmse.evaluation.objectives import check_design, named
from fishmse.evaluation.performance import by_replicate, summarise
from fishmse.evaluation.quantities import Period
from fishmse.io import files, stored
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import Run, calendar_of, check_own_rule, closed_loop, gigabytes
from fishmse.simulation.scenario import Scenario
from fishmse.simulation.streams import GROUP, Streams

CELL_FORMAT = 1
MAX_CELLS = 100_000
BLOCK_GIGABYTES = 0.1
COLUMNS = ["scenario", "procedure", "period", "statistic", "value", "se"]


class Size(Run):
    periods: dict[str, Period] = Field(default={}, title="Default: all the managed years")
    trajectories: int = Field(default=100, ge=0, le=1024, title="Replicates stored in full")


class Cell(NamedTuple):
    labels: dict[str, Any]
    scenario: Scenario
    procedure: Procedure
    key: str


class Block(NamedTuple):
    cell: Cell
    replicates: range
    size: Size


class Done(NamedTuple):
    key: str
    replicates: range
    values: dict[str, dict[str, Array]]  # by period and statistic
    trajectories: xr.Dataset | None
    error: str = ""


def sweep(
    scenarios: Scenario | Mapping[str, Scenario],
    procedures: Procedure | Mapping[str, Procedure],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    periods: Mapping[str, Period] | None = None,
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
    out: files.FilePath | None = None,
    trajectories: int = 100,
    workers: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """A tidy table of performance, with a column for each path in `grid`.

    With `out`, each finished cell is stored there at once, with its first `trajectories`
    replicates, and a rerun does only what is missing or changed. The work goes to `workers`
    processes (default: all cores), or to a Dask `client`; the results are the same. A cell that
    fails is reported by a warning and in the table's `attrs["errors"]`.
    """
    kept = trajectories if out is not None else 0
    size = Size(
        years=years,
        replicates=replicates,
        seed=seed,
        periods=dict(periods or {}),
        trajectories=kept,
    )
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError(f"workers: should be from 1 to 1024, got {workers}")
    cells = _cells(named(scenarios, "scenario"), named(procedures, "procedure"), grid or {}, size)
    folder = None if out is None else Path(out) / "cells"
    tables = {cell.key: table for cell in cells if (table := _stored(folder, cell)) is not None}
    missing = {cell.key: cell for cell in cells if cell.key not in tables}
    _trial_calls(list(missing.values()), size)

    tasks = [Block(cell, part, size) for cell in missing.values() for part in _blocks(cell, size)]
    finished = as_finished(_run, tasks, min(workers or core_count(), len(tasks)), client)
    parts: dict[str, list[Done]] = {}
    errors: dict[str, str] = {}
    for done in progress(finished, "Sweep", len(tasks)):
        cell = missing[done.key]
        if done.error:
            errors.setdefault(done.key, f"{_name(cell.labels)}: {done.error}")
        parts.setdefault(done.key, []).append(done)
        if sum(len(part.replicates) for part in parts[done.key]) == replicates:
            whole = sorted(parts.pop(done.key), key=lambda part: part.replicates.start)
            if done.key not in errors:
                tables[done.key] = _finish(folder, cell, whole, size)

    if not tables:
        raise InputError(next(iter(errors.values())))
    for message in errors.values():
        warnings.warn(message, stacklevel=2)
    cells = [cell for cell in cells if cell.key in tables]
    rows = [cell.labels | row for cell in cells for row in tables[cell.key]]
    table = pd.DataFrame(rows, columns=[*COLUMNS, *(grid or {})])
    table.attrs.update(
        errors=list(errors.values()), reused=len(tables) + len(errors) - len(missing)
    )
    if out is not None:
        files.write(Path(out) / "performance.csv", files.csv_text(table))
        index = pd.DataFrame(cell.labels | {"cell": cell.key} for cell in cells)
        files.write(Path(out) / "cells.csv", files.csv_text(index))
    return table


def _name(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {value!r}" for key, value in labels.items())


def _cells(
    scenarios: dict[str, Scenario],
    procedures: dict[str, Procedure],
    grid: Mapping[str, Sequence[Any]],
    size: Size,
) -> list[Cell]:
    for path, values in grid.items():
        known = [*Scenario.model_fields, *Procedure.model_fields]
        if (first := path.partition(".")[0]) not in known:
            if any(hasattr(each.rule, first) for each in procedures.values()):
                raise InputError(f"grid: {path} belongs to the rule; write rule.{path}")
            raise InputError(f"grid: {unknown('parameter', first, known)}")
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"grid: {path}: should be a list of values, got {values!r}")
    count = len(scenarios) * len(procedures) * math.prod(map(len, grid.values()))
    if count > MAX_CELLS:
        raise InputError(f"grid: makes {count:,} cells, and the limit is {MAX_CELLS:,}")
    if size.replicates * size.years * max(len(size.periods), 1) > 2e9:
        raise InputError("replicates: replicates × years × periods may be at most 2 billion")
    one = Run(years=size.years, replicates=1)
    check_design(scenarios, procedures, list(size.periods.values()), one)
    if any(path.startswith("stock.") for path in grid):
        # The grid changes the truth, and procedures are not told.
        scenarios = {
            name: x if "assumed_stock" in x.model_fields_set else x.replace(assumed_stock=x.stock)
            for name, x in scenarios.items()
        }
    cells, digest = [], functools.cache(fingerprint)  # many cells share a scenario
    for where, name, *values in itertools.product(scenarios, procedures, *grid.values()):
        changes = dict(zip(grid, values, strict=True))
        shown = {
            path: x if np.isscalar(x) else json.dumps(as_data(x)) for path, x in changes.items()
        }
        labels = {"scenario": where, "procedure": name} | shown
        with within(_name(labels)):
            scenario = scenarios[where].replace(_of(Scenario, changes))
            procedure = procedures[name].replace(_of(Procedure, changes))
            check_design({where: scenario}, {name: procedure}, list(size.periods.values()), one)
        cells.append(
            Cell(
                labels,
                scenario,
                procedure,
                fingerprint([__version__, digest(scenario), procedure, size]),
            )
        )
    return cells


def _of(kind: type[Parameters], changes: Mapping[str, Any]) -> dict[str, Any]:
    return {path: x for path, x in changes.items() if path.partition(".")[0] in kind.model_fields}


def _trial_calls(cells: list[Cell], size: Size) -> None:
    """A short run of each pairing, so that a broken rule stops the sweep before it starts."""
    for cell in {(c.labels["scenario"], c.labels["procedure"]): c for c in cells}.values():
        with within(_name(cell.labels)):
            closed_loop(
                cell.scenario, cell.procedure, min(size.years, 2), Streams(size.seed, range(2))
            )
            check_own_rule(cell.scenario, cell.procedure, size.years)


def _blocks(cell: Cell, size: Size) -> list[range]:
    fit = BLOCK_GIGABYTES / gigabytes(cell.scenario, cell.procedure, size.years, GROUP)
    # Sending a block costs a millisecond, which matters only when there is no model to fit.
    most = 32 if isinstance(cell.procedure.estimator, MovingAverage | KalmanFilter) else 8
    return blocks(size.replicates, GROUP * min(max(int(fit), 1), most))


def _run(block: Block) -> Done:
    cell, part, size = block
    try:
        result = closed_loop(cell.scenario, cell.procedure, size.years, Streams(size.seed, part))
    except Exception as error:
        return Done(cell.key, part, {}, None, str(error) or type(error).__name__)
    first, last = cell.scenario.first_year, calendar_of(cell.scenario, size.years)[-1]
    periods = size.periods or {f"{first}-{last}": (first, last)}
    values = {name: by_replicate(result, period) for name, period in periods.items()}
    kept = size.trajectories - part.start
    return Done(
        cell.key,
        part,
        values,
        result.isel(replicate=slice(kept)).copy(deep=True) if kept > 0 else None,
    )


def _finish(folder: Path | None, cell: Cell, parts: list[Done], size: Size) -> list[dict[str, Any]]:
    rows = []
    for period, statistics in parts[0].values.items():
        joined = {
            name: np.concatenate([p.values[period][name] for p in parts], axis=-1)
            for name in statistics
        }
        rows += [{"period": period} | row for row in summarise(joined)]
    if folder is not None:
        if kept := [part.trajectories for part in parts if part.trajectories is not None]:
            stored.save(
                xr.concat(kept, "replicate") if kept[1:] else kept[0], folder / f"{cell.key}.nc"
            )
        settings = {"scenario": cell.scenario, "procedure": cell.procedure, "size": size}
        record = {
            "format": CELL_FORMAT,
            "version": __version__,
            "rows": rows,
            "checksum": fingerprint(rows),
        }
        # Written last, so that its presence means the cell is complete.
        files.write(folder / f"{cell.key}.json", json.dumps(record | as_data(settings)))
    return rows


def _stored(folder: Path | None, cell: Cell) -> list[dict[str, Any]] | None:
    """A finished cell's rows. One that is damaged counts as missing, and is run again."""
    if folder is None:
        return None
    try:
        record = json.loads((folder / f"{cell.key}.json").read_text(encoding="utf-8"))
        whole = record["format"] == CELL_FORMAT and record["checksum"] == fingerprint(
            record["rows"]
        )
        has_paths = not record["size"]["trajectories"] or (folder / f"{cell.key}.nc").exists()
        return record["rows"] if whole and has_paths else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
