"""Estimates of SSB that smooth a survey index."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate, Estimator
from fishmse.assessment.monitoring import Monitored, Monitoring
from fishmse.common.arrays import Array, ratio, sum_rows
from fishmse.stock.stock import Stock


class MovingAverage(Estimator):
    """Estimates SSB as the mean of the latest surveys. With one point, it is the latest."""

    kind: ClassVar[str] = "moving_average"

    points: int = Field(default=1, ge=1, le=100, title="Surveys averaged")

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        if self.points > 1 or not isinstance(data, Monitoring):
            super().check(data, stock, years_of_data)

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        rows = seen.surveyed[-self.points :]
        if not len(rows):  # as the default estimator, beside indices that are not SSB
            return Estimate()
        if len(rows) == 1:
            ssb = seen.index[rows[0]]
            return Estimate(
                ssb=ssb, log_sd=np.full(ssb.size, seen.index_sd[rows[0]]), numbers=seen.numbers
            )
        ssb = sum_rows(seen.index[rows]) / len(rows)
        return _scaled(seen, ssb, variance=np.sum(seen.index_sd[rows] ** 2) / len(rows) ** 2)


class KalmanFilter(Estimator):
    """Estimates SSB by smoothing the surveys: B ← B + gain · (index − B) at each.

    It starts at the first survey, and is unchanged between surveys.
    """

    kind: ClassVar[str] = "kalman"

    gain: float = Field(
        default=0.5,
        gt=0,
        le=1,
        title="Kalman gain",
        description="Weight on each new survey; 1 takes it alone",
    )

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        rows = seen.surveyed
        used, ssb, variance = memory.get(
            "filter", (1, seen.index[rows[0]], seen.index_sd[rows[0]] ** 2)
        )
        for row in rows[used:]:
            ssb = ssb + self.gain * (seen.index[row] - ssb)
            variance = (1 - self.gain) ** 2 * variance + (self.gain * seen.index_sd[row]) ** 2
        memory["filter"] = len(rows), ssb, variance
        return _scaled(seen, ssb, variance)


def _scaled(seen: Observations, ssb: Array, variance: float) -> Estimate:
    """The latest survey's age structure at the smoothed SSB. The SD is survey error alone."""
    assert seen.numbers is not None
    numbers = seen.numbers * ratio(ssb, seen.index[seen.surveyed[-1]])
    return Estimate(ssb=ssb, log_sd=np.full(ssb.size, np.sqrt(variance)), numbers=numbers)
