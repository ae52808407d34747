"""Matrix products for kernels, in blocks whose sums stay in the processor's registers.

Unlike a linear algebra library's, they give the same bits with any number of threads.
"""

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_sums

STRIDE = 4  # a range of whole strides leaves no odd terms for a slower loop


def band_of(matrix: Array) -> Array:
    """For each pair of rows, a range of columns that holds all but zeros."""
    columns = matrix.shape[1]
    used = np.logical_or.reduceat(matrix != 0, np.arange(0, len(matrix), 2))
    first, end = used.argmax(axis=1), columns - used[:, ::-1].argmax(axis=1)
    width = np.minimum(end - first + (first - end) % STRIDE, columns) * used.any(axis=1)
    first = np.minimum(first, columns - width)
    return np.stack([first, first + width], axis=1).astype(np.int64)


@compiled_sums
def dot_products(into: Array, left: Array, right: Array, band: Array, count: int) -> None:
    """into[i, j] = left[i] · right[j], for the first `count` rows of `right` and the four of
    `left`. Rows go in pairs, and band[j // 2] is the range beyond which a pair's terms are zero."""
    for j in range(0, count, 2):
        k = min(j + 1, count - 1)
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
        # Unsigned, so that the compiler need not allow for negative indices, and can vectorise.
        for t in range(np.uint64(band[j // 2, 0]), np.uint64(band[j // 2, 1])):
            a, b = right[j, t], right[k, t]
            a0, b0 = a0 + a * left[0, t], b0 + b * left[0, t]
            a1, b1 = a1 + a * left[1, t], b1 + b * left[1, t]
            a2, b2 = a2 + a * left[2, t], b2 + b * left[2, t]
            a3, b3 = a3 + a * left[3, t], b3 + b * left[3, t]
        into[0, j], into[1, j], into[2, j], into[3, j] = a0, a1, a2, a3
        into[0, k], into[1, k], into[2, k], into[3, k] = b0, b1, b2, b3


@compiled
def add_outer_products(lower: Array, rows: Array, weights: Array, lengths: Array) -> None:
    """Add Σ weight · row · rowᵀ to a lower triangle. `rows` is kinds × steps × size, and a step's
    rows are zero beyond its length, which does not fall from step to step."""
    kinds, steps, size = rows.shape
    terms = kinds * steps + -(kinds * steps) % STRIDE
    columns, weight = np.zeros((size + 3, terms)), np.zeros(terms)
    for step in range(steps):
        for kind in range(kinds):
            t = step * kinds + kind
            weight[t] = weights[kind, step]
            for k in range(lengths[step]):
                columns[k, t] = rows[kind, step, k]
    four, sums = np.zeros((4, terms)), np.zeros((4, size))
    band, step = np.empty((size // 2 + 1, 2), np.int64), 0
    for i in range(0, size, 4):
        while step < steps and lengths[step] <= i:
            step += 1
        first, count = step * kinds // STRIDE * STRIDE, min(i + 4, size)
        for k in range(4):
            for t in range(np.uint64(first), np.uint64(terms)):
                four[k, t] = weight[t] * columns[i + k, t]
        for j in range(len(band)):
            band[j, 0], band[j, 1] = first, terms
        dot_products(sums, four, columns, band, count)
        for k in range(count - i):
            for j in range(i + k + 1):
                lower[i + k, j] += sums[k, j]
