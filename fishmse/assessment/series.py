"""A series of data by calendar year, simulated or real, and the windows that rules take of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.errors import InputError


@dataclass(frozen=True)
class Series:
    """Data in consecutive calendar years, oldest first, as a rule or estimator sees them.

    Attributes:
        years: The calendar years.
        values: Years × replicates, NaN in a gap; for length samples, years × classes × replicates.
        known: For each year, whether it has data.
        last_year: The latest year with data.
    """

    name: str
    first_year: int
    values: Array
    known: Array
    log_sd: float = 0.0  # of its error, as the procedure states it
    timing: float = 0.0  # the share of the year that has passed when it is taken
    real: bool = False  # a value that a rule cannot use is then an error, not a failed replicate
    classes: Array | None = None  # of length

    @property
    def years(self) -> Array:
        return self.first_year + np.arange(len(self.known))

    @property
    def first_known(self) -> int:
        return self.first_year + int(self.known.argmax()) if self.known.any() else self.last_year

    @property
    def last_year(self) -> int:
        """The latest with data."""
        rows = np.flatnonzero(self.known)
        if not rows.size:
            raise InputError(f"needs the {self.name}, and no year has one")
        return self.first_year + int(rows[-1])

    def between(self, first: int, last: int) -> Self:
        """The series over a window of years, which the data must span.

        Args:
            first: The window's first calendar year.
            last: Its last, which is included.
        """
        start = self.first_known
        if first < start or last > self.last_year:
            raise InputError(
                f"needs the {self.name} for {span(first, last)}, and there is one only for "
                f"{span(start, self.last_year)}"
            )
        rows = slice(first - self.first_year, last - self.first_year + 1)
        return self._cut(rows)

    def last(self, years: int, until: int | None = None) -> Self:
        """The series over its latest years.

        Args:
            years: How many calendar years, counting gaps.
            until: The last of them (default: the latest with data).
        """
        end = self.last_year if until is None else until
        return self.between(end - years + 1, end)

    def up_to(self, year: int) -> Self:
        return self._cut(slice(0, max(year - self.first_year + 1, 0)))

    def _cut(self, rows: slice) -> Self:
        first = self.first_year + rows.start
        return replace(self, first_year=first, values=self.values[rows], known=self.known[rows])

    def complete(self) -> Self:
        """The same, if it has no gap."""
        if not self.known.all():
            raise InputError(
                f"needs the {self.name} for every year of {span(*self.years[[0, -1]])}, and "
                f"{self.years[~self.known][0]} has none"
            )
        return self

    def positive(self, purpose: str) -> Self:
        """The same, if no real value is zero."""
        if self.real and (zero := (self.values <= 0).any(axis=1)).any():
            raise InputError(
                f"needs the {self.name} above zero {purpose}, and it is 0 in {self.years[zero][0]}"
            )
        return self

    def mean(self) -> Array:
        """The mean over the years with data: one value a replicate."""
        if not (count := np.count_nonzero(self.known)):
            raise InputError(
                f"needs the {self.name} for {span(*self.years[[0, -1]])}, and there is none"
            )
        return sum_rows(self.values[self.known]) / count

    def mean_length(self, above: Array | float) -> Self:
        """Of length samples: each year's mean of the classes from `above` up."""
        assert self.classes is not None
        classes = self.classes[:, None, None]
        counts = self.values.swapaxes(0, 1) * (classes >= above)
        means = ratio(sum_rows(counts * classes), sum_rows(counts), otherwise=np.nan)
        if self.real and (empty := self.known & np.isnan(means[:, 0])).any():
            raise InputError(
                f"needs the mean length of {self.years[empty][0]}, and its sample has no fish of "
                f"length {np.max(above):g} or more"
            )
        return replace(self, name="mean length", values=means, classes=None)

    def log_slope(self) -> Array:
        """The least-squares slope of the logarithm on year, over the years with data."""
        years = self.positive("to take its logarithm").years[self.known]
        if len(years) < 2:
            raise InputError(
                f"needs the {self.name} in two years of {span(*self.years[[0, -1]])}, for a trend"
            )
        centred = years - years.mean()
        logs = np.log(self.values[self.known])
        return floats(sum_rows(centred[:, None] * logs) / (centred @ centred))


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"
