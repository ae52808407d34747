"""What every report takes, and how it scores itself against a paper."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field

from fishmse.common.parameters import Parameters


class ReportSettings(Parameters):
    QUICK: ClassVar[dict[str, Any]] = {}  # what --quick changes
    FREE: ClassVar[tuple[str, ...]] = ()  # may change, and the paper's numbers still apply
    PATHS: ClassVar[tuple[str, ...]] = ()  # name files

    seed: int = Field(default=1, ge=0, lt=2**63, title="Random seed")
    replicates: int = Field(default=1000, ge=2, le=10_000_000, title="Replicates")

    @classmethod
    def named_in(cls, variables: Mapping[str, Any]) -> Self:
        """From a notebook's variables, checked in full."""
        settings = cls(**{name: variables[name] for name in cls.model_fields if name in variables})
        settings.check()
        return settings

    def check(self) -> None:
        """Refuse what would fail later, such as a run too large for memory."""

    @property
    def departures(self) -> list[str]:
        """The settings that differ from the paper's, so that its numbers no longer apply."""
        free = {"seed", "replicates", *self.FREE}
        fields = type(self).model_fields
        return [f"{k} = {v}" for k, v in self if k not in free and v != fields[k].default]


class Agreement(NamedTuple):
    compared: str
    criterion: str
    agree: int
    total: int
    misses: str
