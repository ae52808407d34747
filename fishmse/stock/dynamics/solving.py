"""From F to the catch that it would take, and from a catch to its F.

Both use `catch_series` in the replicates where it is exact, and Baranov's equation in the rest.
"""

from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_wide, own
from fishmse.common.vector_math import exp, log
from fishmse.stock.dynamics.catch_series import NEGLIGIBLE, coefficients, evaluate
from fishmse.stock.dynamics.kernels import TINY, rates
from fishmse.stock.schedules import Schedules


def catch_at(s: Schedules, numbers: Array, f: Array) -> Array:
    """What F would take, with no error in M."""
    catch, left = _catch_by_series(s, numbers, f)
    if left.size:
        catch[left] = f[left] * _moments_of(left, s, numbers, f, np.ones(f.size))[0]
    return catch


def solve_f(s: Schedules, numbers: Array, tac: Array, max_f: float, m_factor: Array) -> Array:
    """The F that takes each TAC, or `max_f` where that is not enough."""
    f, left = f_by_series(s, numbers, tac, max_f, m_factor)
    if left.size:
        refine(f, left, s, numbers, tac, max_f, m_factor)
    return f


@compiled
def _catch_by_series(s: Schedules, numbers: Array, f: Array) -> tuple[Array, Array]:
    """The catch, and the replicates in which it is not exact."""
    catch, _, error = evaluate(coefficients(s, numbers), f)
    inexact = np.empty(f.size, np.bool_)
    for r in range(f.size):
        inexact[r] = (len(s.m) > 1) | (not error[r] <= NEGLIGIBLE * catch[r])
    return catch, _where(inexact)


@compiled
def f_by_series(
    s: Schedules, numbers: Array, tac: Array, max_f: float, m_factor: Array
) -> tuple[Array, Array]:
    """F, and the replicates in which it is only a guess."""
    c, f, inexact = coefficients(s, numbers), np.empty(tac.size), np.empty(tac.size, np.bool_)
    for r in range(f.size):
        # Invert C = c_0 · (1 − exp(−k·F)) / k, which has the catch's slope and bend at F = 0.
        k = -2 * c[1, r] / c[0, r]
        spared = 1 - k * tac[r] / c[0, r]
        guess = min(-log(spared) / k, max_f) if (k > 0) & (spared > 0) else max_f
        f[r] = guess if tac[r] > 0 else 0.0
    for _ in range(3):  # Newton's method
        catch, slope, error = evaluate(c, f)
        for r in range(f.size):
            better = min(max(f[r] + (tac[r] - catch[r]) / max(slope[r], TINY), f[r] / 10), max_f)
            exact = (error[r] <= NEGLIGIBLE * catch[r]) & ((better - f[r]) ** 2 <= 1e-11 * better)
            inexact[r] = (not exact) | (len(s.m) > 1) | (m_factor[r] != 1)
            f[r] = better if error[r] <= 1e-3 * catch[r] else f[r]
    return f, _where(inexact)


@compiled
def refine(
    f: Array, left: Array, s: Schedules, numbers: Array, tac: Array, max_f: float, m_factor: Array
) -> None:
    """Halley's method, in place, for the replicates that are `left`."""
    for _ in range(100):
        if not left.size:
            break
        s0, s1, s2 = _moments_of(left, s, numbers, f, m_factor)
        unsolved = 0
        for i in range(left.size):
            r = left[i]
            catch, slope = f[r] * s0[i], max(s0[i] - f[r] * s1[i], TINY)
            bend = f[r] * s2[i] - 2 * s1[i]
            newton = min(max((tac[r] - catch) / slope, -f[r]), max_f)
            step = newton / min(max(1 + newton * bend / (2 * slope), 0.5), 2.0)
            better = min(max(f[r] + step, f[r] / 10), max_f)
            # The error left after a step is about a tenth of the step cubed.
            left[unsolved] = r
            unsolved += abs(better - f[r]) ** 3 > 1e-9 * better
            f[r] = better
        left = left[:unsolved]


@compiled
def _where(flags: Array) -> Array:
    found, count = np.empty(flags.size, np.uint64), 0
    for r in range(flags.size):
        found[count] = r
        count += flags[r]
    return found[:count]


@compiled
def _moments_of(
    some: Array, s: Schedules, numbers: Array, f: Array, m_factor: Array
) -> tuple[Array, Array, Array]:
    """Of some replicates, which are first put side by side."""
    taken = np.empty((len(numbers), some.size))
    for age in range(len(numbers)):
        for i in range(some.size):
            taken[age, i] = numbers[age, some[i]]
    pick = own(s.pick, None, some)  # type: ignore[arg-type]
    return _moments(s, pick, taken, f[some], m_factor[some])


@compiled_wide
def _moments(
    s: Schedules, pick: Any, numbers: Array, f: Array, m_factor: Array
) -> tuple[Array, Array, Array]:
    """S_k = Σ weight · selectivity · ∫ N(t) · x(t)^k dt, for k = 0, 1 and 2, where x(t) is the
    share of F that has acted by time t. The catch is F · S_0, and dS_k / dF = −S_(k+1)."""
    s0, s1, s2 = np.zeros(f.size), np.zeros(f.size), np.zeros(f.size)
    buffers = np.empty((5, f.size))
    for age in range(len(numbers)):
        alive, earlier = numbers[age], 0.0
        for step in range(len(s.m)):
            m, selectivities, weights = rates(s, step, age, pick, buffers)
            # A loop that reads one row and writes another vectorises, so two take turns.
            left, is_last = buffers[3 + step % 2], step == len(s.m) - 1
            for r in range(f.size):
                selectivity = own(selectivities, None, r)
                weight = own(weights, None, r) * selectivity
                z = own(m, None, r) * m_factor[r] + selectivity * f[r] + TINY
                survivors, over_z = alive[r] * exp(-z), 1 / z
                n0 = (alive[r] - survivors) * over_z
                n1 = selectivity * over_z * (n0 - survivors)
                n2 = selectivity * over_z * (2 * n1 - selectivity * survivors)
                if step:
                    n1, n2 = n1 + earlier * n0, n2 + earlier * (2 * n1 + earlier * n0)
                s0[r] += weight * n0
                s1[r] += weight * n1
                s2[r] += weight * n2
                if not is_last:
                    left[r] = survivors
            alive = left
            earlier += own(selectivities, None, 0)  # a pool has only one step
    return s0, s1, s2
