"""A history of F that fishes each replicate down to a stated depletion (mseR, Appendix A).

F is a cubic spline through five evenly spaced knots, which maximise
log(cumulative catch) − 1000 · (depletion − target)², with depletion taken in the first managed
year. The search is on the knots' logarithms. All replicates are searched together, each by its
own quasi-Newton steps.
"""

import functools
from collections.abc import Callable

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics.sums import weighted_sum

KNOTS = 5
PENALTY = 1000.0
TOLERANCE = 1e-4  # mseR's, on the objective

# Knots × candidates and each candidate's replicate → log catch and miss in depletion.
Outcome = Callable[[Array, Array], Array]


@functools.lru_cache(maxsize=16)
def fishing_history(scenario: Scenario, streams: Streams) -> Array:
    """F, history years × replicates. Cached, so that all procedures share one search."""
    from scipy.interpolate import CubicSpline  # slow to load, and only this needs it

    years, target = scenario.history, scenario.depletion or 1.0
    spline = CubicSpline(np.linspace(0, years - 1, KNOTS), np.eye(KNOTS))(np.arange(years))
    model = OperatingModel(scenario, streams, years + 1)

    def f_from(knots: Array) -> Array:
        heights = floats(np.exp(knots))
        f = [weighted_sum(floats(row), heights) for row in spline]
        return floats(np.clip(f, 1e-4, scenario.max_f))

    def outcome(knots: Array, replicate: Array) -> Array:
        trial = model.restarted(replicate)
        catch = np.zeros(replicate.size)
        for f in f_from(knots):
            trial.population.begin(f)
            catch += trial.finish_year()
        depletion = trial.ssb_ahead() / model.start.points.ssb0[replicate]
        return np.array([np.log(catch), depletion - target])

    return f_from(_search(outcome, np.tile(np.log(model.start.points.f_msy), (KNOTS, 1))))


def _search(outcome: Outcome, knots: Array) -> Array:
    """Damped Newton steps: the penalty's curvature is known, and the catch's is learnt by BFGS."""
    count = knots.shape[1]
    value, slopes = _with_slopes(outcome, knots, np.arange(count))
    curvature = np.tile(0.1 * np.eye(KNOTS), (count, 1, 1))
    reach = np.full(count, 0.5)
    active = np.arange(count)
    for _ in range(100):
        miss, of_catch, of_miss = value[1, active, None], slopes[0, active], slopes[1, active]
        hessian = curvature[active] + 2 * PENALTY * _outer(of_miss)
        uphill = of_catch - 2 * PENALTY * miss * of_miss
        step = np.linalg.solve(hessian, uphill[..., None])[..., 0]
        promised = (uphill * step).sum(axis=1) / 2
        step *= np.minimum(1, reach[active] / (np.abs(step).max(axis=1) + 1e-12))[:, None]
        new_value, new_slopes = _with_slopes(outcome, knots[:, active] + step.T, active)
        better = _objective(new_value) > _objective(value[:, active])

        pull = 2 * PENALTY * new_value[1, :, None].clip(-0.005, 0.005)
        change = of_catch - new_slopes[0] - pull * (of_miss - new_slopes[1])
        curvature[active] = _bfgs(curvature[active], step, change)
        moved = active[better]
        knots[:, moved] += step.T[:, better]
        value[:, moved], slopes[:, moved] = new_value[:, better], new_slopes[:, better]
        size = np.abs(step).max(axis=1)
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1), size / 2)
        active = active[(promised > TOLERANCE) & (reach[active] > 1e-4)]
        if not active.size:
            break
    return knots


def _objective(value: Array) -> Array:
    return floats(value[0] - PENALTY * value[1] ** 2)


def _with_slopes(outcome: Outcome, knots: Array, replicate: Array) -> tuple[Array, Array]:
    """The outcome (2 × replicates) and its forward differences (2 × replicates × knots)."""
    nudge = 1e-6
    nudged = knots[:, :, None] + nudge * np.eye(KNOTS, KNOTS + 1, k=1)[:, None, :]
    values = outcome(nudged.reshape(KNOTS, -1), replicate.repeat(KNOTS + 1))
    values = values.reshape(2, -1, KNOTS + 1)
    return values[..., 0], (values[..., 1:] - values[..., :1]) / nudge


def _outer(vectors: Array) -> Array:
    return floats(vectors[:, :, None] * vectors[:, None, :])


def _bfgs(curvature: Array, step: Array, change: Array) -> Array:
    """The BFGS update, skipped where it would not stay positive definite."""
    expected = (curvature * step[:, None, :]).sum(axis=2)
    seen, predicted = (step * change).sum(axis=1), (step * expected).sum(axis=1)
    usable = (seen > 0.05 * predicted) & (predicted > 0)
    seen, predicted = (np.where(usable, x, np.inf)[:, None, None] for x in (seen, predicted))
    return floats(curvature + _outer(change) / seen - _outer(expected) / predicted)
