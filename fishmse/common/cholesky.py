"""Cholesky solves for kernels. Plain loops give the same bits with any number of threads."""

import math

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled_sums


@compiled_sums
def factorise(matrix: Array) -> bool:
    """Overwrite the lower triangle with L, where L·Lᵀ = matrix. False if it is not positive."""
    for j in range(len(matrix)):
        rest = matrix[j, j]
        for k in range(j):
            rest -= matrix[j, k] ** 2
        if not rest > 0:
            return False
        matrix[j, j] = math.sqrt(rest)
        _substitute(matrix, j, matrix[j + 1 :])
    return True


@compiled_sums
def solve_rows(lower: Array, rows: Array) -> None:
    """Overwrite each row with L⁻¹ · row."""
    for j in range(len(lower)):
        _substitute(lower, j, rows)


@compiled_sums
def _substitute(lower: Array, j: int, rows: Array) -> None:
    """Entry j of L⁻¹ · row, for each row. Four at a time need not wait on each other; the last
    row stands in for any that are missing."""
    last, over = len(rows) - 1, 1 / lower[j, j]
    for a in range(0, len(rows), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        w, x, y, z = rows[a, j], rows[b, j], rows[c, j], rows[d, j]
        for k in range(j):
            entry = lower[j, k]
            w, x = w - rows[a, k] * entry, x - rows[b, k] * entry
            y, z = y - rows[c, k] * entry, z - rows[d, k] * entry
        rows[a, j], rows[b, j], rows[c, j], rows[d, j] = w * over, x * over, y * over, z * over


@compiled_sums
def solve_lower(lower: Array, vector: Array) -> Array:
    """L⁻¹ · vector."""
    solution = np.empty(len(vector))
    for i in range(len(vector)):
        row, rest = lower[i], vector[i]
        for k in range(i):
            rest -= row[k] * solution[k]
        solution[i] = rest / row[i]
    return solution


@compiled_sums
def solve(lower: Array, vector: Array) -> Array:
    """(L·Lᵀ)⁻¹ · vector."""
    solution = solve_lower(lower, vector)
    for i in range(len(vector) - 1, -1, -1):
        row = lower[i]
        solution[i] /= row[i]
        known = solution[i]
        for k in range(i):
            solution[k] -= row[k] * known
    return solution


@compiled_sums
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
