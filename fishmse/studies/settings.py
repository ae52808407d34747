"""What every report takes, and how it scores itself against a paper."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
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


def agreement(compared: str, criterion: str, agrees: Any, names: Iterable[Any]) -> Agreement:
    agrees = np.asarray(agrees, dtype=bool)
    misses = [str(name) for name, fine in zip(names, agrees, strict=True) if not fine]
    listed = "; ".join(misses[:12]) + (f"; and {len(misses) - 12} more" if misses[12:] else "")
    return Agreement(compared, criterion, int(agrees.sum()), len(agrees), listed)


def published(name: str, **options: Any) -> pd.DataFrame:
    path = Path(__file__).parent / "published" / f"{name}.csv"
    return pd.read_csv(path, encoding="utf-8", **options)


def half_last_digit(printed: str) -> float:
    return float(0.5 * 10.0 ** -len(printed.partition(".")[2]))
