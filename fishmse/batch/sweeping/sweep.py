"""Scenarios × procedures × parameter grids, in blocks of replicates, stored cell by cell."""

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fishmse.batch.pages import explorer
from fishmse.batch.sweeping import sweep_folder
from fishmse.batch.sweeping.blocks import Block, Done, block_size, finish, run_block, usual_workers
from fishmse.batch.sweeping.design import Cell, Size, cells_of, name_of, paths_of, trial_calls
from fishmse.batch.sweeping.sweep_folder import Finished
from fishmse.batch.sweeping.workers import as_finished
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.common.progress import note, progress
from fishmse.common.threads import blocks
from fishmse.common.version import __version__
from fishmse.evaluation.labels import label
from fishmse.evaluation.objective import Objective, listed
from fishmse.evaluation.objectives import named
from fishmse.evaluation.own_statistics import Statistics, by_name
from fishmse.evaluation.performance import STATISTICS
from fishmse.evaluation.quantities import Period
from fishmse.io import files
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenarios.scenario import Scenario

COLUMNS = ["scenario", "procedure", "period", "statistic", "value", "se"]


def sweep(
    scenarios: Scenario | Mapping[str, Scenario],
    procedures: Procedure | Mapping[str, Procedure],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    periods: Mapping[str, Period] | None = None,
    statistics: Statistics = (),
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
    out: files.FilePath | None = None,
    trajectories: int = 100,
    workers: int | None = None,
    client: Any = None,
    objectives: Sequence[Objective] = (),
    title: str = "",
) -> pd.DataFrame:
    """Run every scenario × procedure × grid value on the same futures, on all cores.

    Args:
        grid: Lists of values by path into the procedures or scenarios, as in {"rule.lam": [0.6,
            0.8]}. Every combination is run.
        periods: (first, last) years by name, each with its own statistics (default: all managed
            years).
        out: A folder. It gets the tables and explorer.html, a page for a meeting. Each finished
            cell is stored at once, and a rerun does only what is missing or changed.
        trajectories: How many replicates of each cell are stored in full in `out`.
        workers: Processes to run at once. Results do not depend on it (default: one a core,
            if memory allows).
        client: A Dask client, to run on a cluster instead.
        objectives: A list of `Objective`, whose verdicts are written to `out`.
        title: The heading of explorer.html, such as the stock's name.

    Returns:
        A table of `scenario`, `procedure`, `period`, `statistic`, `value` and `se`, with a column
        for each path in `grid`. A cell that fails is reported by a warning and in the table's
        `attrs["errors"]`.
    """
    kept = trajectories if out is not None else 0
    size = Size(
        years=years,
        replicates=replicates,
        seed=seed,
        periods=dict(periods or {}),
        trajectories=kept,
        objectives=tuple(listed(objectives)),
        statistics=by_name(statistics, STATISTICS),
    )
    if size.objectives and out is None:
        raise InputError("objectives: their verdicts are written to `out`, so give that too")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError(f"workers: should be from 1 to 1024, got {workers}")
    cells = cells_of(named(scenarios, "scenario"), named(procedures, "procedure"), grid or {}, size)
    folder = None if out is None else Path(out)
    unique = {cell.key: cell for cell in cells}
    tables = {key: x for key in unique if folder and (x := sweep_folder.read_cell(folder, key))}
    missing = [cell for key, cell in unique.items() if key not in tables]
    reused = len(tables)
    trial_calls(missing, size)
    if folder:
        sweep_folder.keep_other_versions(folder, __version__)
        for why in {cell.code.unreadable for cell in missing} - {""}:
            note(f"a rule of yours {why}, so edits cannot be seen and its cells are always run")

    count = sum(math.ceil(replicates / block_size(cell, size)) for cell in missing)
    tasks = (
        Block(cell, part, size)
        for cell in missing
        for part in blocks(replicates, block_size(cell, size))
    )
    parts: dict[str, list[Done]] = {}
    errors: dict[str, str] = {}
    finished = as_finished(
        run_block,
        tasks,
        min(workers or usual_workers(missing, size), count),
        client if count else None,
    )
    with contextlib.closing(finished):  # so that the workers stop if a cell cannot be stored
        for (cell, *_), done in progress(finished, "Sweep", count):
            if done.error:
                errors.setdefault(cell.key, f"{name_of(cell.labels)}: {done.error}")
            parts.setdefault(cell.key, []).append(done)
            if cell.key in errors:
                del parts[cell.key]
            elif sum(len(part.replicates) for part in parts[cell.key]) == replicates:
                tables[cell.key] = finish(folder, cell, parts.pop(cell.key), size)

    if not tables:
        raise InputError(next(iter(errors.values())))
    cells = [cell for cell in cells if cell.key in tables]
    said = [*errors.values(), *_doubts(cells, tables)]
    for message in said:
        warnings.warn(message, stacklevel=2)
    table = _table(cells, tables, [*COLUMNS, *(grid or {})])
    table.attrs.update(errors=list(errors.values()), reused=reused)
    if folder:
        index = pd.DataFrame(cell.labels | {"cell": cell.key} for cell in cells)
        files.write(folder / "performance.csv", files.csv_text(table))
        files.write(folder / "cells.csv", files.csv_text(index))
        sweep_folder.write_verdicts(folder, [(cell.labels, tables[cell.key]) for cell in cells])
        _write_explorer(folder, cells, tables, size, title, said)
    return table


def _write_explorer(
    folder: Path,
    cells: list[Cell],
    tables: Mapping[str, Finished],
    size: Size,
    title: str,
    said: list[str],
) -> None:
    """A grid's values join the name of the scenario or procedure that they change."""

    def name(cell: Cell, kind: type[Parameters]) -> str:
        values = [f"{label(path)} = {cell.labels[path]}" for path, _ in paths_of(kind, cell.labels)]
        own = str(cell.labels[default := kind.__name__.lower()])
        return ", ".join(values if values and own == default else [own, *values])

    pairings = {
        (name(cell, Scenario), name(cell, Procedure)): explorer.Pairing(
            tables[cell.key].rows,
            tables[cell.key].verdicts,
            functools.partial(sweep_folder.read_futures, folder, cell.key),
        )
        for cell in cells
    }
    made = f"{size.replicates:,} futures, seed {size.seed}"
    periods: explorer.Periods = size.periods or {explorer.ALL_YEARS: None}
    explorer.write(folder, pairings, periods, made, str(title), said)


def _doubts(cells: list[Cell], tables: Mapping[str, Finished]) -> Iterator[str]:
    """One for each setting in doubt, however many cells share it."""
    by_setting: dict[str, list[tuple[Cell, str]]] = {}
    for cell in cells:
        for doubt in tables[cell.key].doubts:
            by_setting.setdefault(doubt.partition(":")[0], []).append((cell, doubt))
    for (cell, doubt), *others in by_setting.values():
        likewise = f" (and likewise in {len(others):,} more cells)" if others else ""
        yield f"{name_of(cell.labels)}: {doubt}{likewise}"


def _table(cells: list[Cell], tables: Mapping[str, Finished], columns: list[str]) -> pd.DataFrame:
    """Column by column, since a dictionary for each of millions of rows would fill the memory."""
    return pd.DataFrame(
        {
            name: [
                cell.labels[name] if name in cell.labels else row[name]
                for cell in cells
                for row in tables[cell.key].rows
            ]
            for name in columns
        }
    )
