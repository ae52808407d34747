"""Estimates over replicates, each with its Monte Carlo standard error."""

from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Z_95, Array


class Estimated(NamedTuple):
    value: float
    se: float


def mean(values: Array) -> Estimated:
    """The mean of independent values. The error is NaN with one, and both are with none."""
    if len(values) < 2:
        return Estimated(float(values[0]) if len(values) else np.nan, np.nan)
    return Estimated(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def quantile(values: Array, q: float) -> Estimated:
    """The error is the half-width of the order statistics' 95% interval, over 1.96."""
    if len(values) < 2:
        return mean(values)
    reach = Z_95 * np.sqrt(q * (1 - q) / len(values))
    low, middle, high = np.quantile(values, [max(q - reach, 0), q, min(q + reach, 1)])
    return Estimated(float(middle), float((high - low) / (2 * Z_95)))


def worst_year(happened: Array) -> Estimated:
    """The highest yearly probability, from years × replicates, with that year's error."""
    return mean(happened[happened.mean(axis=1).argmax()])


def probability_interval(estimate: Estimated, replicates: int) -> tuple[float, float]:
    """Wilson's 95% interval, on the number of independent trials that the error implies.

    Unlike value ± 1.96 se it does not shrink to nothing when no replicate has failed.
    """
    p, se = estimate
    n = max(p * (1 - p) / se**2, replicates) if se > 1e-12 else replicates
    centre = (p + Z_95**2 / (2 * n)) / (1 + Z_95**2 / n)
    half = Z_95 * np.sqrt(max(p * (1 - p), 0) / n + Z_95**2 / (4 * n**2)) / (1 + Z_95**2 / n)
    return float(max(centre - half, 0)), float(min(centre + half, 1))


def yearly_quantiles(values: Array, levels: tuple[float, ...]) -> Array:
    """Levels × years from years × replicates, as numpy.quantile gives but from one fast sort."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    position = np.outer(levels, last)
    below, rows = position.astype(int), np.arange(len(values))
    low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
    return np.asarray(low + (position - below) * (high - low))
