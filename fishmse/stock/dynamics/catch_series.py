"""The catch as a power series in F, which spares an exponential for each age and replicate.

Baranov's catch is Σ w · s · F · N · ∫ exp(−(M + s·F) · t) dt, over ages and the year. Expanding
exp(−s·F·t) gives

    C(F) = Σ_k c_k · F^(k+1),    c_k = Σ_ages N · w · s · (−s)^k / k! · ∫ t^k · exp(−M·t) dt

The error is less than the last term kept, which is negligible up to an F of about 0.6. Where it is
not, or M varies, or a year has several steps, the series only starts the search in `solving`.
"""

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.common.vector_math import exp
from fishmse.stock.dynamics.sums import weighted_sums
from fishmse.stock.schedules import Schedules

TERMS = 12
NEGLIGIBLE = 1e-11  # of the catch
FAR_TERM = 60  # the integrals are worked down from here, where a rough one will do


@compiled
def coefficients(s: Schedules, numbers: Array) -> Array:
    """c_k, as terms × replicates."""
    m, selectivity = _over_steps(s.m), _over_steps(s.selectivity)
    factor, survival = _over_steps(s.catch_weight), np.empty(m.size)
    integral, per_fish = np.zeros(m.size), np.empty((TERMS, m.size))
    for i in range(m.size):
        factor[i], survival[i] = factor[i] / len(s.m) * selectivity[i], exp(-m[i])
    for k in range(FAR_TERM, -1, -1):
        share, row = 1 / (k + 1), per_fish[min(k, TERMS - 1)]
        for i in range(m.size):
            row[i] = integral[i] = (m[i] * integral[i] + survival[i]) * share  # by parts
    for k in range(TERMS):
        share, row = 1 / (k + 1), per_fish[k]
        for i in range(m.size):
            row[i] *= factor[i]
            factor[i] *= -selectivity[i] * share
    return weighted_sums(per_fish.reshape((TERMS, *s.weight.shape)), numbers, s.pick)


@compiled
def evaluate(c: Array, f: Array) -> tuple[Array, Array, Array]:
    """C(F), its slope, and the most that C(F) can be in error."""
    catch, slope, error = np.zeros(f.size), np.zeros(f.size), np.empty(f.size)
    for k in range(TERMS - 1, -1, -1):
        row = c[k]
        for r in range(f.size):
            slope[r] = slope[r] * f[r] + (k + 1) * row[r]
            catch[r] = (catch[r] + row[r]) * f[r]
    for r in range(f.size):
        error[r] = abs(c[TERMS - 1, r]) * f[r] ** TERMS
    return catch, slope, error


@compiled
def _over_steps(schedule: Array) -> Array:
    """The year's total, flattened."""
    by_step = schedule.reshape(len(schedule), -1)
    total = np.zeros(by_step.shape[1])
    for step in range(len(by_step)):
        for i in range(total.size):
            total[i] += by_step[step, i]
    return total
