"""Scenarios × procedures × parameter grids, in blocks of replicates, stored cell by cell."""

import contextlib
import functools
import itertools
import json
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.batch import explorer, sweep_folder
from fishmse.batch.fingerprint import OwnCode, survey
from fishmse.batch.libraries import ENGINE
from fishmse.batch.sweep_folder import Finished
from fishmse.batch.workers import as_finished
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, as_data
from fishmse.common.paths import settings_of
from fishmse.common.progress import note, progress
from fishmse.common.threads import blocks, core_count
from fishmse.common.version import __version__
from fishmse.evaluation import verdicts
from fishmse.evaluation.labels import label
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import check_design, named, try_statistics
from fishmse.evaluation.own_statistics import Statistic, Statistics, by_name
from fishmse.evaluation.performance import STATISTICS, by_replicate, summarise
from fishmse.evaluation.quantities import Period
from fishmse.io import files
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import (
    MAX_GIGABYTES,
    Run,
    calendar_of,
    check_own_rule,
    closed_loop,
    gigabytes,
)
from fishmse.simulation.scenario import Scenario
from fishmse.simulation.streams import GROUP, Streams

MAX_CELLS = 100_000
MAX_REPLICATE_YEARS = 2e9
BLOCK_GIGABYTES = 0.1
ROOM_BYTES = 3.4e9  # of MAX_GIGABYTES, once Python and the blocks under way have theirs
REPLICATE_BYTES = 115  # a replicate's statistics for one period, and a byte a year besides
ROWS_BYTES = 10_000  # a cell's rows for one period
COLUMNS = ["scenario", "procedure", "period", "statistic", "value", "se"]


class Size(Run):
    periods: dict[str, Period] = Field(default={}, title="Default: all the managed years")
    trajectories: int = Field(default=100, ge=0, le=1024, title="Replicates stored in full")
    statistics: dict[str, Statistic] = Field(default={}, title="The user's own")
    objectives: tuple[Objective, ...] = Field(default=(), title="What each cell is judged by")

    @property
    def spans(self) -> list[Period | None]:
        return [*self.periods.values(), *(objective.period for objective in self.objectives)]


class Cell(NamedTuple):
    labels: dict[str, Any]
    scenario: Scenario
    procedure: Procedure
    key: str
    code: OwnCode


class Block(NamedTuple):
    cell: Cell
    replicates: range
    size: Size

    @property
    def code(self) -> OwnCode:
        return self.cell.code


class Done(NamedTuple):
    replicates: range
    values: dict[str, dict[str, Array]]  # by period and statistic
    trajectories: xr.Dataset | None
    doubts: list[str]
    error: str = ""
    outcomes: Sequence[Array] = ()  # by objective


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
        workers: Processes to run at once. Results do not depend on it (default: one a core).
        client: A Dask client, to run on a cluster instead.
        objectives: A list of `Objective`, whose verdicts are written to `out`.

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
        objectives=tuple(objectives),
        statistics=by_name(statistics, STATISTICS),
    )
    if size.objectives and out is None:
        raise InputError("objectives: their verdicts are written to `out`, so give that too")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError(f"workers: should be from 1 to 1024, got {workers}")
    cells = _cells(named(scenarios, "scenario"), named(procedures, "procedure"), grid or {}, size)
    folder = None if out is None else Path(out)
    unique = {cell.key: cell for cell in cells}
    tables = {key: x for key in unique if folder and (x := sweep_folder.read_cell(folder, key))}
    missing = [cell for key, cell in unique.items() if key not in tables]
    reused = len(tables)
    _trial_calls(missing, size)
    if folder:
        sweep_folder.keep_other_versions(folder, __version__)
        for why in {cell.code.unreadable for cell in missing} - {""}:
            note(f"a rule of yours {why}, so edits cannot be seen and its cells are always run")

    count = sum(math.ceil(replicates / _block_size(cell, size)) for cell in missing)
    tasks = (
        Block(cell, part, size)
        for cell in missing
        for part in blocks(replicates, _block_size(cell, size))
    )
    parts: dict[str, list[Done]] = {}
    errors: dict[str, str] = {}
    finished = as_finished(
        _run, tasks, min(workers or core_count(), count), client if count else None
    )
    with contextlib.closing(finished):  # so that the workers stop if a cell cannot be stored
        for (cell, *_), done in progress(finished, "Sweep", count):
            if done.error:
                errors.setdefault(cell.key, f"{_name(cell.labels)}: {done.error}")
            parts.setdefault(cell.key, []).append(done)
            if cell.key in errors:
                del parts[cell.key]
            elif sum(len(part.replicates) for part in parts[cell.key]) == replicates:
                tables[cell.key] = _finish(folder, cell, parts.pop(cell.key), size)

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
        _write_explorer(folder, cells, tables, size, said)
    return table


def _write_explorer(
    folder: Path, cells: list[Cell], tables: Mapping[str, Finished], size: Size, said: list[str]
) -> None:
    """A grid's values join the name of the scenario or procedure that they change."""

    def name(cell: Cell, kind: type[Parameters]) -> str:
        values = [f"{label(path)} = {cell.labels[path]}" for path, _ in _of(kind, cell.labels)]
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
    explorer.write(folder, pairings, size.periods or {explorer.ALL_YEARS: None}, made, "", said)


def _doubts(cells: list[Cell], tables: Mapping[str, Finished]) -> Iterator[str]:
    """One for each setting in doubt, however many cells share it."""
    by_setting: dict[str, list[tuple[Cell, str]]] = {}
    for cell in cells:
        for doubt in tables[cell.key].doubts:
            by_setting.setdefault(doubt.partition(":")[0], []).append((cell, doubt))
    for (cell, doubt), *others in by_setting.values():
        likewise = f" (and likewise in {len(others):,} more cells)" if others else ""
        yield f"{_name(cell.labels)}: {doubt}{likewise}"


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
            if any(first in settings_of(each.rule) for each in procedures.values()):
                raise InputError(f"grid: {path} belongs to the rule; write rule.{path}")
            raise InputError(f"grid: {unknown('parameter', first, known)}")
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"grid: {path}: should be a list of values, got {values!r}")
    count = len(scenarios) * len(procedures) * math.prod(map(len, grid.values()))
    if count > MAX_CELLS:
        raise InputError(f"grid: makes {count:,} cells, and the limit is {MAX_CELLS:,}")
    _check_size(count, size)
    one = Run(years=size.years, replicates=min(size.replicates, GROUP))  # the smallest block
    check_design(scenarios, procedures, size.spans, one)
    if any(path.startswith("stock.") for path in grid):
        # The grid changes the truth, and procedures are not told.
        scenarios = {
            name: x if "assumed_stock" in x.model_fields_set else x.replace(assumed_stock=x.stock)
            for name, x in scenarios.items()
        }

    @functools.cache  # many cells share a scenario or a procedure
    def varied(
        kind: type[Parameters], name: str, *picks: tuple[str, int]
    ) -> tuple[Any, str, OwnCode]:
        base = scenarios[name] if kind is Scenario else procedures[name]
        changed = base.replace({path: grid[path][i] for path, i in picks})
        return changed, *survey(changed)

    cells, (shared, statistics_code) = [], survey([__version__, ENGINE, size])
    positions = itertools.product(*(range(len(values)) for values in grid.values()))
    for where, name, picked in itertools.product(scenarios, procedures, positions):
        picks = dict(zip(grid, picked, strict=True))
        labels = {"scenario": where, "procedure": name}
        labels |= {path: _shown(grid[path][i]) for path, i in picks.items()}
        with within(_name(labels)):
            scenario, truth, code = varied(Scenario, where, *_of(Scenario, picks))
            procedure, advice, rule_code = varied(Procedure, name, *_of(Procedure, picks))
            check_design({where: scenario}, {name: procedure}, size.spans, one)
        key = survey([shared, truth, advice])[0]
        cells.append(Cell(labels, scenario, procedure, key, code | rule_code | statistics_code))
    return cells


def _check_size(cells: int, size: Size) -> None:
    """A cell's statistics are held for every replicate until it is finished; rows, to the end."""
    spans = [last - first + 1 for first, last in size.periods.values()] or [size.years]
    if size.replicates * size.years * len(spans) > MAX_REPLICATE_YEARS:
        raise InputError("replicates: replicates × years × periods may be at most 2 billion")
    spans = [min(span, size.years) for span in spans]  # a wrong period has its own message
    each = sum(REPLICATE_BYTES + 8 * len(size.statistics) + span for span in spans) + max(spans)
    each += 2 * size.years * (len(size.objectives) + bool(size.objectives))
    room = ROOM_BYTES - ROWS_BYTES * cells * len(spans)
    if room < each:
        raise InputError(
            f"periods: cells × periods may be at most {int(ROOM_BYTES / ROWS_BYTES):,}, and is "
            f"{cells * len(spans):,}"
        )
    if size.replicates * each > room:
        raise InputError(
            f"replicates: at most {int(room / each):,} fit in {MAX_GIGABYTES:g} GB of memory, with "
            "these periods"
        )


def _shown(value: Any) -> Any:
    return value if np.isscalar(value) else json.dumps(as_data(value))


def _of(kind: type[Parameters], picks: Mapping[str, int]) -> list[tuple[str, int]]:
    return [(path, i) for path, i in picks.items() if path.partition(".")[0] in kind.model_fields]


def _trial_calls(cells: list[Cell], size: Size) -> None:
    """A short run of each pairing, so that a broken rule stops the sweep before it starts."""
    for cell in {(c.labels["scenario"], c.labels["procedure"]): c for c in cells}.values():
        with within(_name(cell.labels)):
            few = Streams(size.seed, range(2))
            closed_loop(cell.scenario, cell.procedure, min(size.years, 2), few, trial=True)
            check_own_rule(cell.scenario, cell.procedure, size.years)
    own = list(itertools.product(size.statistics.values(), size.periods.values() or [None]))
    own += [(x.quantity, x.period) for x in size.objectives if callable(x.quantity)]
    for cell in cells[:1]:
        try_statistics(cell.scenario, cell.procedure, own, size)


def _block_size(cell: Cell, size: Size) -> int:
    fit = BLOCK_GIGABYTES / gigabytes(cell.scenario, cell.procedure, size.years, GROUP)
    # Sending a block costs a millisecond, which matters only when there is no model to fit.
    most = 32 if isinstance(cell.procedure.estimator, MovingAverage | KalmanFilter) else 8
    return GROUP * min(max(int(fit), 1), most)


def _run(block: Block) -> Done:
    cell, part, size = block
    doubts: list[str] = []
    streams = Streams(size.seed, part)
    try:
        result = closed_loop(cell.scenario, cell.procedure, size.years, streams, True, doubts)
    except Exception as error:
        return Done(part, {}, None, [], str(error) or type(error).__name__)
    first, last = cell.scenario.first_managed, calendar_of(cell.scenario, size.years)[-1]
    periods = size.periods or {f"{first}-{last}": (first, last)}
    # Copies, since one year's row would keep all the years in memory.
    try:
        values = {
            name: {
                key: x.copy() for key, x in by_replicate(result, period, size.statistics).items()
            }
            for name, period in periods.items()
        }
        outcomes = [verdicts.outcomes(objective, result) for objective in size.objectives]
    except InputError as error:  # of a user's statistic
        return Done(part, {}, None, [], str(error))
    kept = size.trajectories - part.start
    return Done(
        part,
        values,
        result.isel(replicate=slice(kept)).copy(deep=True) if kept > 0 else None,
        doubts,
        outcomes=outcomes,
    )


def _finish(folder: Path | None, cell: Cell, parts: list[Done], size: Size) -> Finished:
    parts.sort(key=lambda part: part.replicates.start)
    rows = []
    for period, statistics in parts[0].values.items():
        for name in list(statistics):  # one at a time, so that only one is ever held twice
            joined = np.concatenate([part.values[period].pop(name) for part in parts], axis=-1)
            rows += [{"period": period} | row for row in summarise({name: joined})]
    judged = [
        verdicts.verdict_on_blocks(objective, [part.outcomes[i] for part in parts])._asdict()
        for i, objective in enumerate(size.objectives)
    ]
    finished = Finished(rows, parts[0].doubts, judged)  # the first block speaks for all
    if folder is not None:
        kept = [part.trajectories for part in parts if part.trajectories is not None]
        paths = xr.concat(kept, "replicate") if kept[1:] else kept[0] if kept else None
        settings = {"scenario": cell.scenario, "procedure": cell.procedure, "size": size}
        sweep_folder.write_cell(folder, cell.key, finished, paths, as_data(settings))
    return finished
