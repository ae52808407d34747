"""The keys of a stock's YAML that names tables."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, require_order
from fishmse.io.stocks.ledger import Choices
from fishmse.io.stocks.units import Units
from fishmse.stock.recruitment import CurveName, StockRecruit


class Ogive(Parameters):
    a50: float
    a95: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "a50", "a95")
        return self


class StockFiles(Choices):
    """A stock whose schedules are in files. Paths are relative to the file that names them."""

    schedules: Path | dict[str, Path]
    units: Units
    years: tuple[int, int] | None = Field(default=None, title="Averaged (default: the last five)")
    selectivity: Any = Field(default=None, title="A value an age, or {a50: …, a95: …}")
    recruitment: StockRecruit | None = None
    series: Path | None = Field(default=None, title="Of year, SSB and recruitment")
    curve: CurveName | Literal["best"] = Field(default="best", title="best: the lowest AIC")

    @model_validator(mode="after")
    def _one_recruitment(self) -> Self:
        if (self.recruitment is None) == (self.series is None):
            raise InputError("give either series (to fit a curve to) or recruitment")
        if self.recruitment and self.curve not in ("best", self.recruitment.curve):
            raise InputError("curve: applies to a series; name this curve inside recruitment")
        return self
