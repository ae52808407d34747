"""What is settled, and what is uncertain, as a run starts."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.data import log_sd_of
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.stock import Stock

Numbers = tuple[Annotated[float, Field(ge=0)], ...]


def _one_of(model: Parameters, *names: str) -> None:
    if sum(getattr(model, name) is not None for name in names) != 1:
        raise InputError(f"give one of {', '.join(names[:-1])} and {names[-1]}")


class Agreed(Parameters):
    """A year whose fishing is already settled, by one of `catch`, `landings` and `f`.

    In a scenario's `agreed`, a plain number is such a year's catch.
    """

    catch: float | None = Field(
        default=None,
        ge=0,
        title="Catch",
        description="The year's catch: landings and dead discards",
    )
    landings: float | None = Field(
        default=None, ge=0, title="Landings", description="The year's landings"
    )
    f: float | None = Field(default=None, ge=0, le=20, title="F (per year)")
    stock: Stock | None = Field(
        default=None,
        title="That year's own schedules, if they are known",
        description="A `Stock` with that year's own schedules (default: the scenario's)",
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        _one_of(self, "catch", "landings", "f")
        return self


def as_agreed(value: Any) -> Any:
    return {"catch": value} if isinstance(value, int | float) else value


class StartError(Parameters):
    """Uncertainty in the starting numbers, as one of `cv`, `covariance` and `draws`.

    Lognormal errors keep those numbers as the median.
    """

    cv: float | None = Field(
        default=None,
        ge=0,
        le=3,
        title="Of one factor for all ages",
        description="CV of one lognormal factor that all ages share",
    )
    covariance: tuple[tuple[float, ...], ...] | None = Field(
        default=None,
        title="Of the log numbers at age",
        description="Covariance matrix of the log numbers at age",
    )
    draws: tuple[Numbers, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=100_000,
        title="Numbers; each replicate draws one",
        description="Whole sets of numbers at age, of which each replicate draws one",
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        _one_of(self, "cv", "covariance", "draws")
        if self.covariance is not None:
            if {len(row) for row in self.covariance} != {len(self.covariance)}:
                raise InputError("covariance: should be square")
            matrix = floats(self.covariance)
            slack = 1e-6 * np.abs(matrix).max()
            if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
                raise InputError("covariance: should be symmetric, with no negative variance")
        return self

    def check(self, rows: int) -> None:
        if {len(row) for row in self.covariance or self.draws or ()} - {rows}:
            raise InputError(f"start_error: needs {rows} values a row, as the numbers have")

    def root(self, rows: int) -> Array:
        """Rows × independent errors: covariance = root · rootᵀ."""
        if self.covariance is None:
            return np.full((rows, 1), log_sd_of(self.cv or 0))
        # The symmetric root is unique, so it does not depend on the linear algebra library.
        variances, axes = np.linalg.eigh(floats(self.covariance))
        return floats(axes * np.sqrt(variances.clip(0)) @ axes.T)
