"""The search for each series' best θ: damped Gauss-Newton steps from several starts."""

import math
from typing import NamedTuple

import numpy as np

from fishmse.assessment.production.likelihood import (
    K,
    Model,
    R,
    Work,
    linearise,
    objective,
    project,
    work_for,
)
from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, makes_no_arrays

# Of r, K / the largest catch, n and x[0]. Above r = 2 an unfished stock would oscillate.
LOWEST = tuple(math.log(x) for x in (0.005, 0.5, 0.2, 0.01))
HIGHEST = tuple(math.log(x) for x in (1.9, 1e4, 10.0, 1.5))
STARTS = (0.3, 0.08, 1.3)  # of r
STEPS = 300
PATIENCE = 20  # steps before each is also put back on the ridge, which is slower
TOLERANCE = 1e-7  # of the log-likelihood that is left to gain
SAME = 0.25  # a search that comes this near a better optimum is on its way there
RIDGE = 1e-8  # keeps the information invertible where the data say nothing


class Modes(NamedTuple):
    """A row a series."""

    theta: Array  # with K in the unit of the catch
    value: Array  # of the objective
    root: Array  # θ × free parameters: the covariance of θ is root · rootᵀ
    converged: Array
    at_bound: Array  # × θ
    rival: Array  # the θ of the best other optimum
    rival_value: Array  # infinite if there is none


@compiled
def find_modes(model: Model, catch: Array, log_index: Array) -> Modes:
    """`catch` is series × years, and `log_index` is series × indices × at least years + 1."""
    count, size = len(catch), model.free.size
    modes = Modes(
        np.zeros((count, 4)),
        np.full(count, np.inf),
        np.zeros((count, 4, size)),
        np.zeros(count, np.bool_),
        np.zeros((count, 4), np.bool_),
        np.zeros((count, 4)),
        np.full(count, np.inf),
    )
    work, space = work_for(log_index.shape[1], log_index.shape[2]), np.zeros((2, size + 1, size))
    theta, trial, low, high = np.zeros(4), np.zeros(4), np.array(LOWEST), np.array(HIGHEST)
    for s in range(count):
        catches, logs, best, rival = catch[s], log_index[s], modes.theta[s], modes.rival[s]
        unit = math.log(max(catches.max(), 1e-100))
        low[K], high[K] = LOWEST[K] + unit, HIGHEST[K] + unit
        for r in STARTS:
            _start(model, r, unit, catches, theta, work.x)
            value, converged = _descend(
                model, theta, catches, logs, work, low, high, trial, space, best, modes.value[s]
            )
            if value < modes.value[s]:
                if _apart(theta, best) > SAME:
                    _copy(best, rival)
                    modes.rival_value[s] = modes.value[s]
                _copy(theta, best)
                modes.value[s], modes.converged[s] = value, converged
            elif value < modes.rival_value[s] and _apart(theta, best) > SAME:
                _copy(theta, rival)
                modes.rival_value[s] = value
        for j in model.free:
            modes.at_bound[s, j] = not low[j] < best[j] < high[j]
        _root(model, best, catches, logs, work, space, modes.root[s])
    return modes


@compiled
@makes_no_arrays
def _start(model: Model, r: float, unit: float, catch: Array, theta: Array, x: Array) -> None:
    """At this r, about the smallest K that the catches leave well clear of extinction."""
    _copy(model.centre, theta)
    theta[R], theta[K] = math.log(r), unit + 1
    for _ in range(40):
        if project(theta, catch, x) > 0.25 * min(x[0], 1):
            break
        theta[K] += 0.25


@compiled
@makes_no_arrays
def _descend(
    model: Model,
    theta: Array,
    catch: Array,
    log_index: Array,
    work: Work,
    low: Array,
    high: Array,
    trial: Array,
    space: Array,
    known: Array,
    known_value: float,
) -> tuple[float, bool]:
    """Move θ downhill within its bounds, unless it nears the optimum that is already `known`."""
    free, size, system, damped = model.free, model.free.size, space[0], space[1]
    value, damping, moved = objective(model, theta, catch, log_index, work), 1.0, True
    year, then = 0, 1.0
    for count in range(STEPS):
        if value >= known_value and _apart(theta, known) < SAME:
            break
        if moved:
            linearise(model, theta, catch, log_index, work, system)
            year = _most_sensitive(work, catch.size)
            then = work.x[year]
            for a in range(size):
                j, downhill = free[a], system[size, a]
                if (theta[j] <= low[j] and downhill < 0) or (theta[j] >= high[j] and downhill > 0):
                    system[a, a] = 1e100  # held at its bound
        promised = _solve(system, damping, damped)
        if promised < TOLERANCE and (damping <= 1 or not moved):
            return value, _solve(system, min(damping, 1), damped) < 1e-2
        slopes = work.slopes[:, year]
        share, change = _step(free, theta, damped[size], then, slopes, low, high, trial)
        if count > PATIENCE and slopes[K] > 10 * then:
            _hold(trial, catch, work.x, year, then * math.exp(change), slopes[K])
            trial[K] = min(max(trial[K], low[K]), high[K])
        new = objective(model, trial, catch, log_index, work)
        gained, moved = (value - new) / (promised * share * (2 - share)), new < value
        damping *= 0.2 if gained > 0.7 else 1.0 if gained > 0.3 else 4.0
        if moved:
            value = new
            _copy(trial, theta)
        else:
            damping = max(damping, 0.3)
    return value, False


@compiled
def _step(
    free: Array,
    theta: Array,
    step: Array,
    then: float,
    slopes: Array,
    low: Array,
    high: Array,
    trial: Array,
) -> tuple[float, float]:
    """Put θ + step in `trial`. `then` is the most sensitive year's x, and `slopes` are its
    derivatives. Returns the share of the step that is taken, and the change due in log x."""
    fall = 0.0
    for a in range(free.size):
        fall -= slopes[free[a]] * step[a] / then
    share = 0.4 / max(fall, 0.4)
    _copy(theta, trial)
    for a in range(free.size):
        trial[free[a]] += share * step[a]
    # Good fits lie along a ridge on which K · (a + b · r) is constant. The step bends with it.
    bend = min(max(slopes[R] / max(slopes[K], 1e-100), 0), 1)
    change = min(max(trial[R], low[R]), high[R]) - theta[R]
    trial[K] += bend * share * step[R] - math.log1p(bend * math.expm1(change))
    for j in free:
        trial[j] = min(max(trial[j], low[j]), high[j])
    return share, -share * fall


@compiled
def _most_sensitive(work: Work, last: int) -> int:
    """The year in which a change in K moves log x most."""
    x, slopes, year = work.x, work.slopes, last
    for t in range(last):
        if slopes[K, t] * x[year] > slopes[K, year] * x[t]:
            year = t
    return year


@compiled
@makes_no_arrays
def _hold(theta: Array, catch: Array, x: Array, year: int, target: float, slope: float) -> None:
    """Move K until x[year] is at its target. Each year below B_MSY magnifies any error in K, so
    after many the ridge is too thin for a step to land on it unaided."""
    below, above, width = -math.inf, math.inf, 0.0
    for _ in range(50):
        miss = (x[year] if project(theta, catch, x) else 0.0) - target
        if abs(miss) < 1e-6 * target:
            break
        below, above = (theta[K], above) if miss < 0 else (below, theta[K])
        width = max(2 * width, abs(miss) / slope)
        bracketed = math.isfinite(above - below)
        theta[K] = (below + above) / 2 if bracketed else theta[K] - math.copysign(width, miss)


@compiled
def _solve(system: Array, damping: float, out: Array) -> float:
    """Put the damped step in the last row of `out`, by Cholesky's method. Returns the gain that
    it promises. It allocates nothing, which would cost more than the arithmetic."""
    size = system.shape[1]
    for a in range(size + 1):
        for b in range(min(a + 1, size)):
            rest = system[a, b]
            for k in range(b):
                rest -= out[a, k] * out[b, k]
            out[a, b] = math.sqrt(max(rest, 0) + damping + RIDGE) if a == b else rest / out[b, b]
    promised = 0.0
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            out[size, a] -= out[b, a] * out[size, b]
        out[size, a] /= out[a, a]
        promised += out[size, a] * (system[size, a] + damping * out[size, a]) / 2
    return promised


@compiled
def _root(
    model: Model, theta: Array, catch: Array, log_index: Array, work: Work, space: Array, out: Array
) -> None:
    """Of the inverse of the information, with each σ² allowing for the degrees of freedom."""
    free, size, system = model.free, model.free.size, space[0]
    objective(model, theta, catch, log_index, work)
    total = _seen(log_index.ravel())
    for i in range(len(log_index)):
        count = _seen(log_index[i])
        work.variance[i] *= max(count, 1) / max(count - 1 - size * count / total, 1)
    linearise(model, theta, catch, log_index, work, system)
    lower = space[1]
    _solve(system, 0.0, lower)
    for column in range(size):
        for a in range(column, -1, -1):
            rest = 1.0 if a == column else 0.0
            for b in range(a + 1, column + 1):
                rest -= lower[b, a] * out[free[b], column]
            out[free[a], column] = rest / lower[a, a]


@compiled
def _seen(values: Array) -> int:
    count = 0
    for value in values:
        count += not math.isnan(value)
    return count


@compiled
def _apart(one: Array, other: Array) -> float:
    gap = 0.0
    for j in range(4):
        gap = max(gap, abs(one[j] - other[j]))
    return gap


@compiled
def _copy(source: Array | tuple[float, ...], target: Array) -> None:
    for j in range(4):
        target[j] = source[j]


@compiled
def depletions(theta: Array, catch: Array) -> Array:
    """B / K, series × (years + 1); NaN from any year by which the stock is extinct."""
    x = np.full((len(catch), catch.shape[1] + 2), np.nan)
    for s in range(len(catch)):
        project(theta[s], catch[s], x[s])
    return x[:, :-1]
