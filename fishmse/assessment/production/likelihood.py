"""The surplus-production model with error in the indices alone, compiled, for one series.

    x[t+1] = x[t] + r · x[t] · (1 − x[t]^(n−1)) / (n−1) − C[t] / K,      x = B / K
    log I[i, t] = log(q[i] · B[t]) + Normal(0, σ[i]²)

n = 2 is Schaefer's model, and the limit n → 1 is Fox's. θ holds the logarithms of r, K, n and
x[0]. Each q and σ has a closed form at any θ, so the search is over θ alone.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_sums, makes_no_arrays
from fishmse.common.vector_math import log

R, K, SHAPE, INITIAL, FINAL = range(5)  # places in θ, and of the priors; the last is on the final x
EXTINCT = 1e-6


class Model(NamedTuple):
    free: Array  # the places in θ that are estimated
    centre: tuple[float, ...]  # of each prior, or the fixed value, as a logarithm
    precision: tuple[float, ...]  # of each prior; 0 for none
    timing: Array  # of each index, as a share of the year
    min_sigma: float


class Work(NamedTuple):
    """Space for one series, used again for the next. `years` are those of the log indices, which
    may be padded with NaN beyond the year after the last catch."""

    x: Array  # years + 1
    slopes: Array  # θ × that: the derivatives of x
    residuals: Array  # indices × years; 0 where there is no value
    variance: Array  # indices
    effects: Array  # θ × years: the derivatives of one fitted log index


@compiled
def work_for(indices: int, years: int) -> Work:
    return Work(
        np.ones(years + 1),
        np.zeros((4, years + 1)),
        np.zeros((indices, years)),
        np.zeros(indices),
        np.zeros((4, years)),
    )


@compiled
def room(x: float, p: float) -> float:
    """(1 − x^p) / p, where p = n − 1: growth per unit of biomass, as a share of r."""
    if p == 1:
        return 1 - x
    return -math.log(x) if p == 0 else -math.expm1(p * math.log(x)) / p


@compiled
@makes_no_arrays
def project(theta: Array, catch: Array, x: Array) -> float:
    """Fill x, and return its lowest value; 0 if the stock cannot have given the catches.
    A year whose catch is NaN is fished at the harvest rate of the year before."""
    r, over_k, p = math.exp(theta[R]), math.exp(-theta[K]), math.exp(theta[SHAPE]) - 1
    x[0] = lowest = now = math.exp(theta[INITIAL])
    taken = 0.0
    for t in range(catch.size):
        taken = taken * now / x[t - 1] if math.isnan(catch[t]) else catch[t] * over_k
        now = now - taken + r * now * room(now, p)
        if not now > EXTINCT:
            return 0.0
        x[t + 1], lowest = now, min(now, lowest)
    x[catch.size + 1] = now
    return lowest


@compiled_sums
@makes_no_arrays
def objective(model: Model, theta: Array, catch: Array, log_index: Array, work: Work) -> float:
    """The negative log-likelihood and log priors, less a constant. It fills `work`."""
    x, residuals = work.x, work.residuals
    if project(theta, catch, x) == 0:
        return math.inf
    total, last, years = 0.0, catch.size, log_index.shape[1]
    for i in range(len(log_index)):
        timing, count, log_q, squares = model.timing[i], 0.0, 0.0, 0.0
        for t in range(years):
            gap = log_index[i, t] - log(x[t] + timing * (x[t + 1] - x[t]))
            residuals[i, t] = 0.0 if math.isnan(gap) else gap
        for t in range(years):  # apart, as sums vectorise only without a branch
            count += np.float64(not math.isnan(log_index[i, t]))
            log_q += residuals[i, t]
        log_q /= max(count, 1)
        for t in range(years):
            residuals[i, t] = gap = residuals[i, t] - log_q * (not math.isnan(log_index[i, t]))
            squares += gap * gap
        work.variance[i] = variance = max(squares / max(count, 1), model.min_sigma**2)
        total += (count * math.log(variance) + squares / variance) / 2
    for j in range(4):
        total += model.precision[j] * (theta[j] - model.centre[j]) ** 2 / 2
    if model.precision[FINAL]:
        total += model.precision[FINAL] * (math.log(x[last]) - model.centre[FINAL]) ** 2 / 2
    return total


@compiled
def _differentiate(theta: Array, catch: Array, x: Array, slopes: Array, of_shape: bool) -> None:
    r, over_k, n = math.exp(theta[R]), math.exp(-theta[K]), math.exp(theta[SHAPE])
    p = n - 1
    by_r, by_k, by_n, by_initial = 0.0, 0.0, 0.0, x[0]
    for t in range(catch.size + 2):
        slopes[R, t], slopes[K, t] = by_r, by_k
        slopes[SHAPE, t], slopes[INITIAL, t] = by_n, by_initial
        if t < catch.size:
            left = room(x[t], p)
            carried = 1 + r * (n * left - 1)  # the derivative of x[t+1] by x[t]
            by_r = carried * by_r + r * x[t] * left
            by_k = carried * by_k + catch[t] * over_k
            by_initial *= carried
            if of_shape:
                y = math.log(x[t])
                by_p = -y * y / 2 if abs(p) < 1e-6 else -((1 - p * left) * y + left) / p
                by_n = carried * by_n + r * x[t] * n * by_p


@compiled_sums
@makes_no_arrays
def linearise(
    model: Model, theta: Array, catch: Array, log_index: Array, work: Work, system: Array
) -> None:
    """After `objective`: the information of the free parameters, and in a last row the slope
    downhill (the normal equations of Gauss and Newton)."""
    x, slopes, effects, free = work.x, work.slopes, work.effects, model.free
    size, last, years = free.size, catch.size, log_index.shape[1]
    _differentiate(theta, catch, x, slopes, size > 2 and free[2] == SHAPE)
    for a in range(size):
        j, final = free[a], model.precision[FINAL] / x[last] ** 2
        for b in range(a + 1):
            system[a, b] = final * slopes[j, last] * slopes[free[b], last]
        system[a, a] += model.precision[j]
        system[size, a] = model.precision[j] * (model.centre[j] - theta[j])
        if final:
            system[size, a] += (
                final * x[last] * slopes[j, last] * (model.centre[FINAL] - log(x[last]))
            )
    for i in range(len(log_index)):
        timing, weight = model.timing[i], 1 / work.variance[i]
        for a in range(size):
            j, count, mean, downhill = free[a], 0.0, 0.0, 0.0
            for t in range(years):
                seen = 0.0 if math.isnan(log_index[i, t]) else 1.0
                slope = slopes[j, t] + timing * (slopes[j, t + 1] - slopes[j, t])
                effects[a, t] = effect = seen * slope / (x[t] + timing * (x[t + 1] - x[t]))
                count, mean = count + seen, mean + effect
            mean /= max(count, 1)  # q takes up what all years share
            for t in range(years):
                effects[a, t] -= 0.0 if math.isnan(log_index[i, t]) else mean
                downhill += effects[a, t] * work.residuals[i, t]
            system[size, a] += weight * downhill
            for b in range(a + 1):
                product = 0.0
                for t in range(years):
                    product += effects[a, t] * effects[b, t]
                system[a, b] += weight * product
