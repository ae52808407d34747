"""A sweep's cells, and the checks on them before any is run."""

import functools
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from fishmse.batch.sweeping.fingerprint import OwnCode, survey
from fishmse.batch.sweeping.libraries import ENGINE
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, as_data
from fishmse.common.paths import settings_of
from fishmse.common.version import __version__
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import check_design, try_statistics
from fishmse.evaluation.own_statistics import Statistic
from fishmse.evaluation.quantities import Period
from fishmse.management.procedure import Procedure
from fishmse.simulation.loop import (
    MAX_GIGABYTES,
    Run,
    check_own_rule,
    closed_loop,
)
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import GROUP, Streams

MAX_CELLS = 100_000
MAX_REPLICATE_YEARS = 2e9
ROOM_BYTES = 3.4e9  # of MAX_GIGABYTES, once Python and the blocks under way have theirs
REPLICATE_BYTES = 115  # a replicate's statistics for one period, and a byte a year besides
ROWS_BYTES = 10_000  # a cell's rows for one period


class Size(Run):
    periods: dict[str, Period] = Field(default={}, title="Default: all the managed years")
    trajectories: int = Field(default=100, ge=0, le=1024, title="Replicates stored in full")
    statistics: dict[str, Statistic] = Field(default={}, title="The user's own")
    objectives: tuple[Objective, ...] = Field(default=(), title="What each cell is judged by")

    @property
    def spans(self) -> list[Period | None]:
        return [*self.periods.values(), *(objective.period for objective in self.objectives)]

    @property
    def replicate_bytes(self) -> int:
        """What is held for each replicate until its cell is finished."""
        spans = [last - first + 1 for first, last in self.periods.values()] or [self.years]
        spans = [min(span, self.years) for span in spans]  # a wrong period has its own message
        each = sum(REPLICATE_BYTES + 8 * len(self.statistics) + span for span in spans) + max(spans)
        return each + 2 * self.years * (len(self.objectives) + bool(self.objectives))


class Cell(NamedTuple):
    labels: dict[str, Any]
    scenario: Scenario
    procedure: Procedure
    key: str
    code: OwnCode


def name_of(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {value!r}" for key, value in labels.items())


def cells_of(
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
        with within(name_of(labels)):
            scenario, truth, code = varied(Scenario, where, *paths_of(Scenario, picks))
            procedure, advice, rule_code = varied(Procedure, name, *paths_of(Procedure, picks))
            check_design({where: scenario}, {name: procedure}, size.spans, one)
        key = survey([shared, truth, advice])[0]
        cells.append(Cell(labels, scenario, procedure, key, code | rule_code | statistics_code))
    return cells


def _check_size(cells: int, size: Size) -> None:
    """A cell's statistics are held for every replicate until it is finished; rows, to the end."""
    periods, each = max(len(size.periods), 1), size.replicate_bytes
    if size.replicates * size.years * periods > MAX_REPLICATE_YEARS:
        raise InputError("replicates: replicates × years × periods may be at most 2 billion")
    room = ROOM_BYTES - ROWS_BYTES * cells * periods
    if room < each:
        raise InputError(
            f"periods: cells × periods may be at most {int(ROOM_BYTES / ROWS_BYTES):,}, and is "
            f"{cells * periods:,}"
        )
    if size.replicates * each > room:
        raise InputError(
            f"replicates: at most {int(room / each):,} fit in {MAX_GIGABYTES:g} GB of memory, with "
            "these periods"
        )


def _shown(value: Any) -> Any:
    return value if np.isscalar(value) else json.dumps(as_data(value))


def paths_of(kind: type[Parameters], picks: Mapping[str, int]) -> list[tuple[str, int]]:
    return [(path, i) for path, i in picks.items() if path.partition(".")[0] in kind.model_fields]


def trial_calls(cells: list[Cell], size: Size) -> None:
    """A short run of each pairing, so that a broken rule stops the sweep before it starts."""
    for cell in {(c.labels["scenario"], c.labels["procedure"]): c for c in cells}.values():
        with within(name_of(cell.labels)):
            few = Streams(size.seed, range(2))
            closed_loop(cell.scenario, cell.procedure, min(size.years, 2), few, trial=True)
            check_own_rule(cell.scenario, cell.procedure, size.years)
    own = list(itertools.product(size.statistics.values(), size.periods.values() or [None]))
    own += [(x.quantity, x.period) for x in size.objectives if callable(x.quantity)]
    for cell in cells[:1]:
        try_statistics(cell.scenario, cell.procedure, own, size)
