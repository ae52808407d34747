"""What the data-limited rules share."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fishmse.assessment.data import LengthSample
from fishmse.assessment.monitoring import MEAN_LENGTH, Monitored, Monitoring
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown
from fishmse.management.evidence import Advice, Evidence, Rule

IndexName = Annotated[str | None, Field(title="The index that it reads (default: the first)")]
Years = Annotated[int, Field(ge=1, le=100)]


class DataRule(Rule):
    """A rule that reads the data directly. Where a replicate's data give no answer, as when
    nothing was caught to measure, its last advice stands and the decision counts as failed."""

    gives: ClassVar[Advice] = "tac"
    may_fail: ClassVar[bool] = True

    @property
    @abstractmethod
    def needs(self) -> dict[str, int]:
        """The fewest years of each of catch, index and mean_length."""

    @abstractmethod
    def tac(self, evidence: Evidence) -> Array: ...

    def __call__(self, evidence: Evidence) -> Array:
        with np.errstate(all="ignore"):
            tac = self.tac(evidence)
        return floats(np.where(np.isfinite(tac), np.maximum(tac, 0), np.nan))

    def check(self, data: Monitored) -> None:
        """Refuse monitoring that lacks what the rule reads."""
        if isinstance(data, Monitoring):
            names = [x.name for x in data.indices] + [MEAN_LENGTH] * bool(data.lengths)
        else:
            names = [] if isinstance(data, LengthSample) else ["index"]
        if MEAN_LENGTH in self.needs and MEAN_LENGTH not in names:
            raise InputError(f"data: {self.kind} needs mean lengths: a Monitoring with `lengths`")
        indices, wanted = [x for x in names if x != MEAN_LENGTH], getattr(self, "index", None)
        if "index" in self.needs and not indices:
            raise InputError(f"data: {self.kind} needs an index")
        if wanted is not None and wanted not in indices:
            raise InputError(f"rule: {unknown('index', wanted, indices)}")


def fixed(evidence: Evidence, name: str, given: float | None, find: Callable[[], Array]) -> Array:
    """What is given; or else what the data say at the rule's first use, kept from then on."""
    if given is not None:
        return np.full(evidence.last_advice.size, given)
    kept = evidence.memory.get(name)
    if kept is None or np.isnan(kept).any():
        kept = find() if kept is None else np.where(np.isnan(kept), find(), kept)
        evidence.memory[name] = kept
    return floats(kept)


def mean_catch(evidence: Evidence, years: int, until: int | None = None) -> Array:
    return evidence.catches.last(years, until).complete().mean()
