"""Array types and small helpers. Replicates are always the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

Z_95 = 1.959964  # standard errors either side of a 95% interval


def floats(values: ArrayLike) -> Array:
    """A contiguous float64 array of at least one dimension, as the kernels expect."""
    return np.ascontiguousarray(values, dtype=np.float64)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Array:
    """top / bottom, and `otherwise` where bottom is zero, as after a collapse."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(bottom > 0, top / bottom, otherwise)


def read_only(values: Array) -> Array:
    """A view that a user's rule cannot change by accident."""
    view = values.view()
    view.flags.writeable = False
    return view


def logistic(x: ArrayLike, x50: float, x95: float) -> Array:
    """The ogive that passes 0.5 at x50 and 0.95 at x95."""
    exponent = -np.log(19) * (floats(x) - x50) / (x95 - x50)
    return floats(1 / (1 + np.exp(np.minimum(exponent, 700))))


def sum_rows(values: Array) -> Array:
    """The sum over the first axis, always in order. NumPy's order changes with the shape, which
    would make a replicate's last digits depend on how many others there are."""
    total = np.zeros(values.shape[1:])
    for row in values:
        total += row
    return total
