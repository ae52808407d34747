"""A cell is run in blocks of replicates, whose statistics are then joined."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import xarray as xr

from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.batch.sweeping import sweep_folder
from fishmse.batch.sweeping.design import ROOM_BYTES, Cell, Size
from fishmse.batch.sweeping.fingerprint import OwnCode
from fishmse.batch.sweeping.sweep_folder import Finished
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.common.threads import core_count
from fishmse.evaluation import verdicts
from fishmse.evaluation.performance import by_replicate, summarise
from fishmse.evaluation.quantities import array
from fishmse.simulation.loop import (
    calendar_of,
    closed_loop,
    gigabytes,
)
from fishmse.simulation.streams import GROUP, Streams

# Each block pays Python's cost for every year, so a long run should not have more blocks than a
# short one. They get the lesser size only when the replicates' statistics need the memory.
BLOCK_GIGABYTES, LEAST_GIGABYTES = 0.6, 0.1
PYTHON_GIGABYTES = 0.3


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
    failed_fits: bool = False


def block_size(cell: Cell, size: Size) -> int:
    """The same for any number of workers."""
    spare = (ROOM_BYTES - size.replicates * size.replicate_bytes) / 1e9
    allowed = min(LEAST_GIGABYTES + spare, BLOCK_GIGABYTES)
    fit = allowed / gigabytes(cell.scenario, cell.procedure, size.years, GROUP)
    # Sending a block costs a millisecond, which matters only when there is no model to fit.
    most = 32 if isinstance(cell.procedure.estimator, MovingAverage | KalmanFilter) else 8
    return GROUP * min(max(int(fit), 1), most)


def usual_workers(cells: Sequence[Cell], size: Size) -> int:
    """One a core, if the free memory has room for that many."""
    needs = (
        gigabytes(x.scenario, x.procedure, size.years, min(block_size(x, size), size.replicates))
        for x in cells
    )
    each = 1e9 * (PYTHON_GIGABYTES + max(needs, default=0))
    return max(min(core_count(), int(psutil.virtual_memory().available / each)), 1)


def run_block(block: Block) -> Done:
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
        failed_fits="failed" in result.variables and bool(array(result, "failed").any()),
    )


def finish(folder: Path | None, cell: Cell, parts: list[Done], size: Size) -> Finished:
    parts.sort(key=lambda part: part.replicates.start)
    rows = []
    for period, statistics in parts[0].values.items():
        for name in list(statistics):  # one at a time, so that only one is ever held twice
            joined = np.concatenate([part.values[period].pop(name) for part in parts], axis=-1)
            rows += [{"period": period} | row for row in summarise({name: joined})]
    failed = any(part.failed_fits for part in parts)
    judged = [
        verdicts.verdict_on_blocks(
            objective, [part.outcomes[i] for part in parts], failed
        )._asdict()
        for i, objective in enumerate(size.objectives)
    ]
    finished = Finished(rows, parts[0].doubts, judged)  # the first block speaks for all
    if folder is not None:
        kept = [part.trajectories for part in parts if part.trajectories is not None]
        paths = xr.concat(kept, "replicate") if kept[1:] else kept[0] if kept else None
        settings = {"scenario": cell.scenario, "procedure": cell.procedure, "size": size}
        sweep_folder.write_cell(folder, cell.key, finished, paths, as_data(settings))
    return finished
