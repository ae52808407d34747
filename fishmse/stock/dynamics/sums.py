"""Weighted sums over the rows of numbers at age, each replicate with the weights that it picks."""

from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_sums

BLOCK = 256  # replicates, whose sums stay in the processor's nearest cache
Four = tuple[float, float, float, float]


@compiled
def weighted_sum(weights: Array, numbers: Array, pick: Any = None) -> Array:
    total: Array = weighted_sums(np.expand_dims(weights, 0), numbers, pick)[0]
    return total


@compiled
def weighted_sums(weights: Array, numbers: Array, pick: Any = None) -> Array:
    """Σ weight · numbers, for several schedules of weights at once: schedules × replicates."""
    totals = np.zeros((len(weights), numbers.shape[1]))
    if weights.ndim == 3:
        _add_picked(totals, weights, numbers, pick)
    else:
        for first in range(0, numbers.shape[1], BLOCK):
            _add(totals, weights, numbers, first, min(first + BLOCK, numbers.shape[1]))
    return totals


@compiled
def _add(totals: Array, weights: Array, n: Array, first: int, end: int) -> None:
    """Four rows and three schedules at a time, since to load and store takes longer than to add."""
    # Unsigned, so that the compiler need not allow for negative indices, and can vectorise.
    start, stop, odd = np.uint64(first), np.uint64(end), len(n) % 4
    for k in range(len(weights)):
        for age in range(odd):
            weight = weights[k, age]
            for r in range(start, stop):
                totals[k, r] += weight * n[age, r]
    singles = len(weights) % 3
    for age in range(odd, len(n), 4):
        for k in range(singles):
            u = _four(weights[k], age)
            for r in range(start, stop):
                x = n[age, r], n[age + 1, r], n[age + 2, r], n[age + 3, r]
                totals[k, r] = _plus(totals[k, r], u, x)
        for k in range(singles, len(weights), 3):
            u, v, w = _four(weights[k], age), _four(weights[k + 1], age), _four(weights[k + 2], age)
            for r in range(start, stop):
                x = n[age, r], n[age + 1, r], n[age + 2, r], n[age + 3, r]
                totals[k, r] = _plus(totals[k, r], u, x)
                totals[k + 1, r] = _plus(totals[k + 1, r], v, x)
                totals[k + 2, r] = _plus(totals[k + 2, r], w, x)


@compiled
def _four(values: Array, first: int) -> Four:
    return values[first], values[first + 1], values[first + 2], values[first + 3]


@compiled
def _plus(total: float, w: Four, x: Four) -> float:
    return total + w[0] * x[0] + w[1] * x[1] + w[2] * x[2] + w[3] * x[3]


@compiled_sums
def _add_picked(totals: Array, weights: Array, numbers: Array, pick: Array) -> None:
    """Looking picks up does not vectorise, so here the inner loop is over rows. They are padded
    to a whole number of vectors."""
    schedules, rows, options = weights.shape
    column = np.zeros(rows + -rows % 16)
    by_option = np.zeros((options, schedules, column.size))
    for k in range(schedules):
        for age in range(rows):
            for option in range(options):
                by_option[option, k, age] = weights[k, age, option]
    for r in range(numbers.shape[1]):
        for age in range(rows):
            column[age] = numbers[age, r]
        option = pick[r]
        for k in range(schedules):
            total = 0.0
            for age in range(column.size):
                total += by_option[option, k, age] * column[age]
            totals[k, r] = total
