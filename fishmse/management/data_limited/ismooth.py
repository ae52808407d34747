"""Ismooth, also called PlanBsmooth, of the north-east USA."""

import functools
from typing import ClassVar

import numpy as np
from pydantic import Field

from fishmse.assessment.series import span
from fishmse.common.arrays import Array, floats, sum_rows
from fishmse.common.errors import InputError
from fishmse.management.data_limited.base import DataRule, IndexName, Years, mean_catch
from fishmse.management.evidence import Evidence

FEWEST = 5  # points in a local fit: the farthest has no weight, and it may have a twin


class Ismooth(DataRule):
    """The recent catch is scaled by the trend of a smoothed index; also called PlanBsmooth.

    The TAC is recent catch · exp(slope), where the slope is of the log of the last three values of
    the index, smoothed by loess (NEFSC 2015, Ref. Doc. 15-24; Legault et al. 2023, Can. J. Fish.
    Aquat. Sci. 80: 27–42).
    """

    kind: ClassVar[str] = "ismooth"

    index: IndexName = None
    years: int = Field(default=33, ge=FEWEST, le=200, title="Most years of the index that are used")
    width: float = Field(default=9.9, ge=FEWEST, le=200, title="Years in each local fit")
    catch_years: Years = Field(default=3, title="Years of catch averaged")
    reduction: float = Field(default=0.0, ge=0, lt=1, title="Share taken off the recent catch")
    exact: bool = Field(
        default=False,
        title="Fit at the last year; R's loess interpolates there",
        description="Whether to fit at the last year itself. R's loess interpolates there",
    )

    @property
    def needs(self) -> dict[str, int]:
        return {"index": FEWEST, "catch": self.catch_years}

    def tac(self, evidence: Evidence) -> Array:
        index = evidence.index_named(self.index)
        index = index.last(min(self.years, index.last_year - index.first_known + 1))
        years = index.years[index.known]
        weights = _loess(tuple((years - years[-1]).tolist()), self.width, self.exact)
        if weights is None:
            raise InputError(
                f"needs the {index.name} in at least {FEWEST} years of every {self.width:g}, and "
                f"{span(years[0], years[-1])} has {len(years)}"
            )
        rows = np.flatnonzero(index.known)[-len(weights) :]
        smooth = sum_rows(weights[:, :, None] * index.values[rows, None])
        for place, values in enumerate(smooth, 1):
            evidence.show(f"smooth_{place}", values)
        used = smooth > 0
        if index.real and used.sum() < 2:
            raise InputError(
                f"needs the smoothed {index.name} above zero in two of "
                f"{', '.join(map(str, years[-3:]))}, to take its logarithm"
            )
        x = np.where(used, years[-3:, None] - sum_rows(used * years[-3:, None]) / used.sum(0), 0)
        slope = sum_rows(x * np.log(np.where(used, smooth, 1))) / sum_rows(x * x)
        catch = evidence.show("recent_catch", mean_catch(evidence, self.catch_years))
        return floats((1 - self.reduction) * catch * evidence.show("multiplier", np.exp(slope)))


@functools.lru_cache(maxsize=256)
def _loess(years: tuple[int, ...], width: float, exact: bool) -> Array | None:
    """The latest years' weights in each of the last three smoothed values: years × 3."""
    x = floats(years)
    share = width / (x[-1] - x[0] + 1)
    near = min(int(share * len(x) + 1e-5), len(x))
    if near < FEWEST:
        return None

    def local(at: float) -> Array:
        """The weights of the value and of the slope of a quadratic with tricube weights."""
        reach = np.sort(np.abs(x - at))[near - 1] * np.sqrt(max(share, 1))
        root = np.maximum(1 - np.abs((x - at) / reach) ** 3, 0) ** 1.5
        return floats(np.linalg.pinv(np.vander(x - at, 3, True) * root[:, None])[:2] * root)

    weights = [local(at)[0] for at in x[-3:]]
    if not exact:
        # R joins the fits at the year before and just past the end by a cubic Hermite curve.
        step = x[-1] - x[-2] + 0.005 * (x[-1] - x[0])
        (y0, d0), (y1, d1), u = local(x[-2]), local(x[-2] + step), (x[-1] - x[-2]) / step
        weights[-1] = (1 - u) ** 2 * ((1 + 2 * u) * y0 + u * step * d0)
        weights[-1] += u**2 * ((3 - 2 * u) * y1 - (1 - u) * step * d1)
    return floats(np.transpose(weights)[np.any(weights, axis=0).argmax() :])
