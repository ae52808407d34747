"""Maximum likelihood for many length samples: damped Fisher scoring, restarted where poor."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.assessment.lbspr.kernels import LengthModel, predict
from fishmse.common import cholesky
from fishmse.common.arrays import Array, floats
from fishmse.common.compiled import compiled, compiled_sums
from fishmse.common.threads import blocks, in_threads
from fishmse.common.vector_math import log

LOWEST = np.log([0.005, 1e-4, 1e-4])
HIGHEST = np.log([0.999, 2.0, 1000.0])
HIGH_FM = 5.0


class Fits(NamedTuple):
    """A row a sample. An empty sample has NaN and has not converged."""

    theta: Array
    converged: Array
    deviance: Array  # per fish
    information: Array  # samples × 3 × 3, per fish
    eggs: Array  # samples × 4: per recruit, and its derivatives


def fit_samples(
    model: LengthModel,
    counts: Array,
    start: Array | None = None,
    poor_deviance: Array | None = None,
    tolerance: float = 1e-8,
) -> Fits:
    """Fit each row of `counts`, from `start` where that is finite.

    A fit is tried again from other starts if it is flagged, or worse than `poor_deviance`.
    """
    n = len(counts)
    theta = np.full((n, 3), np.nan) if start is None else start.copy()
    fits = Fits(
        theta, np.zeros(n, bool), np.full(n, np.nan), np.zeros((n, 3, 3)), np.full((n, 4), np.nan)
    )
    counts = floats(counts)
    poor = np.full(n, np.inf) if poor_deviance is None else floats(poor_deviance)
    in_threads(
        lambda rows: _fit_rows(model, counts, poor, tolerance, fits, rows.start, rows.stop),
        blocks(n, 25),
    )
    return fits


@compiled
def _fit_rows(
    model: LengthModel,
    counts: Array,
    poor: Array,
    tolerance: float,
    fits: Fits,
    first: int,
    end: int,
) -> None:
    width = model.mids[-1] - model.mids[-2]
    for row in range(first, end):
        total = counts[row].sum()
        if not total > 0:
            continue
        shares = counts[row] / total
        starts = _starts(model.mids, shares, fits.theta[row])
        for attempt in range(len(starts)):
            theta = starts[attempt]
            deviance, converged, information, eggs = _descend(model, shares, theta, tolerance)
            gain = fits.deviance[row] - deviance
            if attempt == 0 or gain > 10 * tolerance or (converged and gain > 0):
                fits.deviance[row], fits.converged[row] = deviance, converged
                for k in range(3):
                    fits.theta[row, k] = theta[k]
                    for j in range(3):
                        fits.information[row, k, j] = information[k, j]
                for k in range(4):
                    fits.eggs[row, k] = eggs[k]
            suspect = theta[2] > math.log(HIGH_FM) or theta[1] < math.log(width / 4)
            if attempt == 0 and converged and not suspect and deviance <= poor[row]:
                break


@compiled
def _starts(mids: Array, shares: Array, warm: Array) -> Array:
    """The warm start if there is one, then guesses from the histogram's shape."""
    mode = mids[shares.argmax()]
    rise = mids[(shares >= shares.max() / 2).argmax()]
    smallest = mids[(shares > 0).argmax()]
    guesses = (
        (rise, 0.2 * rise, 1.0),
        (mode, 0.2 * mode, 0.5),
        (1.15 * mode, 0.3 * mode, 6.0),
        ((smallest + rise) / 2, 0.1 * rise, 0.3),
    )
    skipped = 0 if math.isnan(warm[0]) else 1
    starts = np.empty((skipped + len(guesses), 3))
    for k in range(3):
        starts[0, k] = warm[k]
        for i, guess in enumerate(guesses):
            starts[skipped + i, k] = min(max(math.log(max(guess[k], 1e-9)), LOWEST[k]), HIGHEST[k])
    return starts


@compiled
def _descend(
    model: LengthModel, shares: Array, theta: Array, tolerance: float
) -> tuple[float, bool, Array, Array]:
    """Move `theta`, in place, to the nearest minimum within the bounds."""
    saturated = 0.0
    for share in shares:
        saturated += share * log(share + model.floor)
    value, gradient, information, eggs = objective(model, shares, saturated, theta)
    damping, trial = 0.0, np.empty(3)
    for _ in range(300):
        step = _step(theta, gradient, information, damping)
        promised = -cholesky.dot(gradient, step) / 2
        for k in range(3):
            trial[k] = min(max(theta[k] + step[k], LOWEST[k]), HIGHEST[k])
        if promised < tolerance:
            if cholesky.dot(step, step) < 0.01:  # so short a step can be taken on trust
                for k in range(3):
                    eggs[0] += eggs[k + 1] * (trial[k] - theta[k])
                    theta[k] = trial[k]
            return value, math.isfinite(value), information, eggs
        tried = objective(model, shares, saturated, trial)
        gain = value - tried[0]
        if gain > 0:
            value, gradient, information, eggs = tried
            for k in range(3):
                theta[k] = trial[k]
        if gain > promised / 2:
            damping /= 5
        elif not gain > promised / 10:
            damping = max(4 * damping, 0.02 * min(information[1, 1], information[2, 2]), 1e-9)
    return value, False, information, eggs


@compiled
def _step(theta: Array, gradient: Array, information: Array, damping: float) -> Array:
    """The scoring step, shortened to at most 1, with a parameter at its bound held there."""
    extra = damping + 1e-12
    for _ in range(60):
        matrix = information.copy()
        for k in range(3):
            at_bound = theta[k] <= LOWEST[k] if gradient[k] > 0 else theta[k] >= HIGHEST[k]
            matrix[k, k] += 1e30 if at_bound else extra
        if cholesky.factorise(matrix):
            step = cholesky.solve(matrix, -gradient)
            if max(abs(step[0]), abs(step[1]), abs(step[2])) <= 1:
                return step
        extra *= 3
    return np.full(3, np.nan)


@compiled_sums
def objective(
    model: LengthModel, shares: Array, saturated: float, theta: Array
) -> tuple[float, Array, Array, Array]:
    """The multinomial deviance per fish (halved), its gradient and information, and the eggs."""
    catch, eggs = predict(model, theta)
    over_total = 1 / catch[0].sum()
    t1, t2, t3 = (
        catch[1].sum() * over_total,
        catch[2].sum() * over_total,
        catch[3].sum() * over_total,
    )
    g1 = g2 = g3 = h11 = h21 = h22 = h31 = h32 = h33 = 0.0
    for i in range(shares.size):
        p = catch[0, i] * over_total
        d1 = catch[1, i] * over_total - p * t1
        d2 = catch[2, i] * over_total - p * t2
        d3 = catch[3, i] * over_total - p * t3
        over_p = 1 / (p + model.floor)
        seen = shares[i] * over_p
        g1, g2, g3 = g1 - seen * d1, g2 - seen * d2, g3 - seen * d3
        h11, h21, h22 = h11 + d1 * d1 * over_p, h21 + d2 * d1 * over_p, h22 + d2 * d2 * over_p
        h31, h32, h33 = h31 + d3 * d1 * over_p, h32 + d3 * d2 * over_p, h33 + d3 * d3 * over_p
    value = saturated if over_total > 0 and over_total < np.inf else np.nan
    for i in range(shares.size):
        value -= shares[i] * log(catch[0, i] * over_total + model.floor)
    gradient = np.array([g1, g2, g3])
    information = np.array([[h11, h21, h31], [h21, h22, h32], [h31, h32, h33]])
    if model.penalised:
        # R multiplies by one plus the Beta(5, 0.01) density of SL50 / L∞.
        u = math.exp(theta[0])
        density = 0.0102098 * u**4 * (1 - u) ** -0.99
        rate = 4 + 0.99 * u / (1 - u)
        gradient *= 1 + density
        information *= 1 + density
        gradient[0] += value * density * rate
        information[0, 0] += abs(value) * density * rate**2
        value *= 1 + density
    return value, gradient, information, eggs
