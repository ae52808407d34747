"""Estimates over replicates, each with its Monte Carlo standard error."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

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


def pooled_quantile(values: Array, q: float) -> Array:
    """A quantile of all of replicates × years, as a value for each replicate. Their mean is the
    quantile, and its standard error the quantile's, however a replicate's years are related."""
    rank = round(q * (values.size - 1))
    quantile = np.partition(values, rank, axis=None)[rank]
    below = np.count_nonzero(values < quantile, axis=1) / values.shape[1]
    # The density there turns a share of years into a distance. One year finds a band to count in.
    year, reach = np.sort(values[:, -1]), min(q, 1 - q) / 5
    low, high = (year[round(level * (len(year) - 1))] for level in (q - reach, q + reach))
    within = np.count_nonzero((values >= low) & (values <= high)) / values.size
    return np.asarray(float(quantile) + (below.mean() - below) * float(high - low) / within)


def worst_year(happened: Array) -> Estimated:
    """The highest yearly probability, from years × replicates, with that year's error."""
    return mean(happened[happened.mean(axis=1).argmax()])


def probability_interval(estimate: Estimated, replicates: int) -> tuple[float, float]:
    """Wilson's 95% interval, extended to replicates that each give a share of their years.

    Each end allows for unseen replicates that fail, or succeed, throughout. So unlike
    value ± 1.96 se it does not shrink to nothing when few replicates, or none, have failed.
    """
    p, se = estimate
    variance = se**2 * (replicates - 1) if replicates > 1 else p * (1 - p)
    return _lower_end(p, variance, replicates), 1 - _lower_end(1 - p, variance, replicates)


def worst_year_interval(holds: Array) -> tuple[float, float]:
    """The 95% interval of the lowest yearly probability, from years × replicates.

    The lowest of many estimates runs low. So the upper end is an exact binomial bound that holds
    for all years at once, each of which gets an equal part of the 2.5%.
    """
    years, n = holds.shape
    worst = holds[holds.sum(axis=1).argmin()]
    low, count = probability_interval(mean(worst), n)[0], worst.sum()
    return low, float(betaincinv(count + 1, n - count, 1 - 0.025 / years)) if count < n else 1.0


def worst_years_gap(one: Array, other: Array) -> tuple[float, float]:
    """The 95% interval of the highest yearly probability in `one` less that in `other`.

    Either may have any year as its worst, so each end is taken over all pairs of years.
    """
    (years, n), one, other = one.shape, one.astype(float), other.astype(float)
    p, q = one.mean(axis=1)[:, None], other.mean(axis=1)[None]
    variance = np.maximum(p + q - 2 * (one @ other.T) / n - (p - q) ** 2, 0) / max(n - 1, 1)
    z = -ndtri(0.025 / years)
    reach = np.maximum(z * np.sqrt(variance), z**2 / n)
    low, high = (p - q - reach).max(axis=0).min(), (p - q + reach).min(axis=1).max()
    return max(float(low), -1.0), min(float(high), 1.0)


def _lower_end(p: float, variance: float, n: int) -> float:
    """Mixing in zeros until the mean is μ makes the variance μ · (top − μ), where top is 1 for
    values of 0 and 1. Solve (p − μ)² = z² · μ · (top − μ) / n."""
    if p <= 0:
        return 0.0
    top, k = p + variance / p, Z_95**2 / n
    reach = np.sqrt(k * variance + (k * top / 2) ** 2)
    return float(max((p + k * top / 2 - reach) / (1 + k), 0))


def replicates_to_show(probability: float) -> int:
    """The fewest with which the interval can lie wholly above this probability."""
    return int(np.ceil(Z_95**2 * probability / (1 - probability)))


def yearly_quantiles(values: Array, levels: tuple[float, ...]) -> Array:
    """Levels × years from years × replicates, as numpy.quantile gives but from one fast sort."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    last, gappy = np.full(len(values), values.shape[1] - 1), np.isnan(ordered[:, -1])
    last[gappy] = np.maximum(np.count_nonzero(~np.isnan(ordered[gappy]), axis=1) - 1, 0)
    position = np.outer(levels, last)
    below, rows = position.astype(int), np.arange(len(values))
    low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
    return np.asarray(low + (position - below) * (high - low))
