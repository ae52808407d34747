"""What is monitored, and the observations that come of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats, read_only
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters


class Survey(Parameters):
    """An index of SSB at the start of the year, with lognormal AR(1) error of mean 1.

    Give the error as `cv` or as `sigma`, the SD of its logarithm. With neither it is exact.
    """

    kind: ClassVar[str] = "survey"

    cv: float | None = Field(default=None, ge=0, le=10, title="CV of the index")
    sigma: float | None = Field(
        default=None,
        ge=0,
        le=5,
        title="SD of the log index",
        description="SD of the log index, in place of `cv`",
    )
    phi: float = Field(
        default=0.0,
        gt=-1,
        lt=1,
        title="Autocorrelation of the error",
        description="Correlation of the log error from one year to the next",
    )
    start: int | None = Field(
        default=None,
        title="First survey year (default: the first year)",
        description="First survey year (default: the first simulated)",
    )
    every: int = Field(default=1, ge=1, le=100, title="Years between surveys")
    replaced_by: "Survey | None" = Field(
        default=None,
        title="A later design, from its start",
        description="A later `Survey`, which takes over from its own `start`",
    )
    fish_aged: int = Field(
        default=0,
        ge=0,
        le=10**7,
        title="Fish aged from each year's catch",
        description="Fish aged from each year's catch, for `CatchAtAge`",
    )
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


class ShortCut(Survey):
    """A stand-in for a full assessment: the true numbers at age, with errors.

    They are multiplied by `bias`, by an error that all ages share (`cv` or `sigma`), and by one for
    each age. Both errors have the autocorrelation `phi`.
    """

    kind: ClassVar[str] = "short_cut"

    age_sigma: float = Field(default=0.0, ge=0, le=3, title="SD of each age's own log error")
    bias: float = Field(default=1.0, gt=0, le=100, title="Mean estimate / truth")


def log_sd_of(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


class LengthSample(Parameters):
    """Lengths of a random sample of each year's catch."""

    kind: ClassVar[str] = "lengths"

    fish: int = Field(default=1000, ge=10, le=10**7, title="Fish measured a year")
    bin_width: float = Field(
        gt=0,
        title="Width of the length bins",
        description="Width of the length bins, in the unit of the stock's `lengths`",
    )

    def edges(self, linf: float) -> Array:
        bins = math.ceil(1.5 * linf / self.bin_width)
        if not 8 <= bins <= 2000:
            raise InputError(f"bin_width: gives {bins} bins up to 1.5 L∞; 8 to 2000 are allowed")
        return np.arange(bins + 1) * self.bin_width


@dataclass(frozen=True)
class Observations:
    """All that a procedure knows at the start of a year: an estimator's first argument.

    Its series are by calendar year, real years included, whatever the kind of data. Its arrays are
    what a Survey or LengthSample gives, and are internal.

    Attributes:
        year: The year at whose start these data were complete: the year advised for, less the lag.
        indices: Each index as a `Series`, by name. A Survey's is named index.
        catches: The reported catch, as a `Series`.
        length_samples: The counts by length class, as a `Series`; None if there are none.
    """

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
    # As the surveys show them, for a forecast: each one's recruits, and the F before the latest.
    recruits: Sequence[Array] = ()
    last_f: Array | None = None
    real_recruits: tuple[float | None, ...] = ()
    real_ssb: tuple[float | None, ...] = ()
    year: int = 0
    lag: int = 0
    mean_length: Series | None = None  # if it is given as such
    length_samples: Series | None = None
    _catches: Series | None = None
    _indices: Mapping[str, Series] | None = None

    @classmethod
    def of(
        cls, year: int, catches: Series, indices: Mapping[str, Series], samples: Series | None
    ) -> Self:
        """From series alone."""
        indices, count = dict(indices), catches.values.shape[1]
        gaps = np.flatnonzero(~catches.known)
        lengths = edges = None
        if samples and samples.classes is not None and samples.known.any():
            lengths = floats(samples.values[samples.last_year - samples.first_year].T)
            half = np.diff(samples.classes).min(initial=np.inf) / 2
            edges = np.append(samples.classes - half, samples.classes[-1] + half)
        return cls(
            index=np.empty((0, count)),
            index_sd=np.empty(0),
            catch=catches.values[gaps[-1] + 1 if gaps.size else 0 :],
            catch_sd=catches.log_sd,
            numbers=None,
            ages=None,
            lengths=lengths,
            edges=edges,
            year=year,
            mean_length=indices.pop("mean_length", None),
            length_samples=samples,
            _catches=catches,
            _indices=indices,
        )

    def of_replicate(self, r: int) -> Self:
        """One replicate's data alone, still with a last axis."""

        def own(series: Series | None) -> Any:
            return series and replace(series, values=series.values[..., r : r + 1])

        arrays = {x: getattr(self, x) for x in ("index", "catch", "numbers", "ages", "last_f")}
        cut: dict[str, Any] = {k: x[..., r : r + 1] for k, x in arrays.items() if x is not None}
        return replace(
            self,
            **cut,
            recruits=[x[r : r + 1] for x in self.recruits],
            lengths=None if self.lengths is None else self.lengths[r : r + 1],
            mean_length=own(self.mean_length),
            length_samples=own(self.length_samples),
            _catches=own(self._catches),
            _indices=self._indices and {name: own(x) for name, x in self._indices.items()},
        )

    @property
    def catches(self) -> Series:
        """As reported."""
        if self._catches:
            return self._catches
        values = self.catch
        if self.real_catch:
            real = np.outer(self.real_catch, np.ones(values.shape[1]))
            values = read_only(np.vstack([real, values]))
        known = np.ones(len(values), dtype=bool)
        return Series("catch", self.year - len(values), values, known, self.catch_sd)

    @property
    def indices(self) -> Mapping[str, Series]:
        """By name, in the order given. A Survey's is named index."""
        if self._indices is not None:
            return self._indices
        if not (known := np.isfinite(self.index_sd)).any():
            return {}
        first_year, sd = self.year - len(known) + 1, float(self.index_sd[known][-1])
        return {"index": Series("index", first_year, self.index, known, sd)}

    @property
    def surveyed(self) -> Array:
        """The rows that have a survey."""
        return np.isfinite(self.index_sd).nonzero()[0]
