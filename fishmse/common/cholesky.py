"""Cholesky solves for kernels. Plain loops give the same bits with any number of threads."""

import math

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled_sums


@compiled_sums
def factorise(matrix: Array) -> bool:
    """Overwrite the lower triangle with L, where L·Lᵀ = matrix. False if it is not positive."""
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(i + 1):
            earlier, rest = matrix[j], row[j]
            for k in range(j):
                rest -= row[k] * earlier[k]
            if j < i:
                row[j] = rest / earlier[j]
            elif rest > 0:
                row[i] = math.sqrt(rest)
            else:
                return False
    return True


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
