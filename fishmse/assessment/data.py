"""What is monitored, and the observations that come of it."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters


class Survey(Parameters):
    """An index of SSB at the start of the year, with lognormal AR(1) error of mean 1.

    Give the error as `cv` or as `sigma`, the SD of its logarithm. With neither it is exact.
    """

    kind: ClassVar[str] = "survey"

    cv: float | None = Field(default=None, ge=0, le=10, title="CV of the index")
    sigma: float | None = Field(default=None, ge=0, le=5, title="SD of the log index")
    phi: float = Field(default=0.0, gt=-1, lt=1, title="Autocorrelation of the error")
    start: int | None = Field(default=None, title="First survey year (default: the first year)")
    every: int = Field(default=1, ge=1, le=100, title="Years between surveys")
    replaced_by: "Survey | None" = Field(default=None, title="A later design, from its start")
    fish_aged: int = Field(default=0, ge=0, le=10**7, title="Fish aged from each year's catch")
    catch_cv: float = Field(default=0.0, ge=0, le=2, title="CV of the reported catch")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cv is not None and self.sigma is not None:
            raise InputError("give cv or sigma, not both")
        later = self.replaced_by
        if later is not None:
            if later.start is None or (self.start is not None and later.start < self.start):
                raise InputError("replaced_by: needs a start, no earlier than this survey's")
            if later.phi or later.fish_aged or later.catch_cv:
                raise InputError("replaced_by: phi, fish_aged and catch_cv go on the first survey")
        return self

    def log_sd(self, years: Array) -> Array:
        """The SD of the log index in each year; NaN in years with no survey."""
        sigma = self.sigma if self.sigma is not None else log_sd_of(self.cv or 0)
        since_start = years - (years[0] if self.start is None else self.start)
        sd = np.where((since_start >= 0) & (since_start % self.every == 0), sigma, np.nan)
        if self.replaced_by is None:
            return sd
        return np.where(years >= self.replaced_by.start, self.replaced_by.log_sd(years), sd)


def log_sd_of(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


class LengthSample(Parameters):
    """Lengths of a random sample of each year's catch."""

    kind: ClassVar[str] = "lengths"

    fish: int = Field(default=1000, ge=10, le=10**7, title="Fish measured a year")
    bin_width: float = Field(gt=0, title="Width of the length bins")

    def edges(self, linf: float) -> Array:
        bins = math.ceil(1.5 * linf / self.bin_width)
        if not 8 <= bins <= 2000:
            raise InputError(f"bin_width: gives {bins} bins up to 1.5 L∞; 8 to 2000 are allowed")
        return np.arange(bins + 1) * self.bin_width


@dataclass(frozen=True)
class Observations:
    """All that a procedure knows at the start of a year, after any lag. Rows are years."""

    index: Array  # years × replicates; NaN where there was no survey
    index_sd: Array  # years: the SD of its logarithm
    catch: Array  # (years − 1) × replicates, as reported
    catch_sd: float
    numbers: Array | None  # ages × replicates at the latest survey, with that survey's error
    ages: Array | None  # (years − 1) × ages × replicates: fish aged
    lengths: Array | None  # replicates × bins: the latest length sample
    edges: Array | None
    index_phi: float = 0.0  # the autocorrelation of the index's error
    real_catch: tuple[float, ...] = ()  # of the years before the first, back to any gap

    @property
    def surveyed(self) -> Array:
        """The rows that have a survey."""
        return np.flatnonzero(np.isfinite(self.index_sd))
