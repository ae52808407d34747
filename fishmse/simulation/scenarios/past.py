"""The real years before a run's first."""

from collections.abc import Iterable
from typing import Annotated, Self, cast

from pydantic import Field

from fishmse.common.parameters import Parameters

Series = Annotated[tuple[Annotated[float, Field(ge=0)] | None, ...], Field(max_length=2000)]


class Past(Parameters):
    """The real years before a run, from which its recruitment and advice go on.

    Each series is oldest first, and ends in the year before the first. None marks a gap.
    """

    ssb: Series = Field(default=(), title="SSB, from which the first recruits come")
    recruits: Series = Field(default=(), title="Recruits")
    catch: Series = Field(default=(), title="Catch")
    landings: Series = Field(default=(), title="Landings")
    f: Series = Field(default=(), title="Fishing mortality (per year)")
    residual: float | None = Field(
        default=None,
        ge=-20,
        le=20,
        title="log(recruits / the mean curve) of the last known recruits",
    )

    @property
    def last_catch(self) -> float | None:
        return self.catch[-1] if self.catch else None

    @property
    def unbroken_catch(self) -> tuple[float, ...]:
        """The catches since the last gap."""
        start = len(self.catch) - self.catch[::-1].index(None) if None in self.catch else 0
        return cast(tuple[float, ...], self.catch[start:])


class StartingNumbers(tuple[float, ...]):
    """Numbers at age that bring their past to any Scenario that starts from them."""

    past: Past | None

    def __new__(cls, numbers: Iterable[float], past: Past | None = None) -> Self:
        made = super().__new__(cls, numbers)
        made.past = past
        return made
