"""The posterior mode of the catch-at-age model, and the Laplace approximation about it."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.assessment.sca.likelihood import evaluate
from fishmse.assessment.sca.model import LOG_Q, LOG_SCALE, LOG_SLOPE, Data, Model
from fishmse.common import cholesky
from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled


class Mode(NamedTuple):
    converged: bool
    theta: Array
    selectivity: Array
    residuals: Array  # of log recruitment
    mean: Array  # log numbers at age, log SSB of recent years, log slope, log scale
    root: Array  # their covariance is root · rootᵀ
    catchability_sd: float  # of log q


@compiled
def find_mode(model: Model, data: Data, start: Array, recent_years: int) -> Mode:
    """Fisher scoring with Levenberg's damping."""
    theta, damping, converged = start.copy(), 0.0, False
    now = evaluate(model, data, theta, True)
    lower, tolerance = now.information, 1e-3
    for _ in range(150):
        lower = now.information.copy()
        for k in range(len(theta)):
            lower[k, k] += damping
        if not (math.isfinite(now.value) and cholesky.factorise(lower)):
            break
        step = cholesky.solve(lower, -now.gradient)
        promised = -cholesky.dot(step, now.gradient) / 2
        if promised < (1e-3 if damping else tolerance):
            # The information must be undamped, since the approximation is made from it.
            converged, damping = damping == 0, 0.0
            if converged:
                break
            # Damped steps have no more to gain, and a full one may overshoot for ever.
            tolerance = 0.02  # within a fifth of an SD of the mode
            continue
        trial = theta + step * min(1.0, 1.5 / np.abs(step).max())
        tried = evaluate(model, data, trial, True)
        gain = now.value - tried.value
        if gain > 0:
            theta, now = trial, tried
        if gain > promised / 2:
            damping /= 5
        elif not gain > promised / 20:
            damping = max(4 * damping, 0.5)

    ages, years = len(now.log_numbers), len(now.log_ssb)
    size = ages + recent_years + 2
    mean, rows = np.empty(size), np.zeros((size, len(theta)))
    for k in range(size):
        if k < ages:
            mean[k], slopes = now.log_numbers[k], now.d_numbers[k]
        elif k < size - 2:
            year = max(years - recent_years + k - ages, 0)
            mean[k], slopes = now.log_ssb[year], now.d_ssb[year]
        else:
            at = LOG_SLOPE if k == size - 2 else LOG_SCALE
            mean[k], slopes = theta[at], np.zeros(len(theta))
            slopes[at] = 1.0
        for j in range(len(theta)):
            rows[k, j] = slopes[j]
    cholesky.solve_rows(lower, rows)
    root = np.zeros((size, size))
    for k in range(size):
        for j in range(k + 1):
            root[k, j] = cholesky.dot(rows[k], rows[j])
        root[k, k] += 1e-9  # this year's SSB is a function of this year's numbers
    converged = cholesky.factorise(root) and converged
    of_q = np.zeros(len(theta))
    of_q[LOG_Q] = 1.0
    of_q = cholesky.solve_lower(lower, of_q)
    q_sd = math.sqrt(cholesky.dot(of_q, of_q))
    return Mode(converged, theta, now.selectivity, now.residuals, mean, root, q_sd)
