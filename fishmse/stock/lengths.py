"""Length at age, for stocks that are sampled or assessed by length."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from fishmse.common.arrays import Array, floats, logistic
from fishmse.common.parameters import Parameters, require_order


class Lengths(Parameters):
    """Von Bertalanffy growth with normal scatter, and maturity and selectivity by length."""

    linf: float = Field(gt=0, title="Asymptotic length")
    k: float = Field(gt=0, le=10, title="Growth rate (per year)")
    cv: float = Field(default=0.1, ge=0.01, le=0.3, title="CV of length at age")
    l50: float = Field(gt=0, title="Length at 50% maturity")
    l95: float = Field(gt=0, title="Length at 95% maturity")
    sl50: float = Field(gt=0, title="Length at 50% selectivity")
    sl95: float = Field(gt=0, title="Length at 95% selectivity")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "l50", "l95")
        require_order(self, "sl50", "sl95")
        return self

    def mean(self, ages: Array) -> Array:
        """The mean length at each age.

        Args:
            ages: In years.
        """
        return floats(self.linf * (1 - np.exp(-self.k * ages)))

    def ogive_at_age(self, ages: Array, l50: float, l95: float) -> Array:
        """A logistic in length, averaged over the lengths of each age.

        Args:
            ages: In years.
            l50: The length at which it is 0.5.
            l95: The length at which it is 0.95.
        """
        edges = np.linspace(0, 2 * self.linf, 801)
        key = age_length_key(self.mean(ages), self.cv, edges)
        return floats(key @ logistic(mid_points(edges), l50, l95))


def mid_points(edges: Array) -> Array:
    return floats((edges[:-1] + edges[1:]) / 2)


def age_length_key(mean_length: Array, cv: float, edges: Array) -> Array:
    """P(length bin | age), ages × bins. The first and last bins are open-ended."""
    mean = np.maximum(mean_length, 1e-12 * edges[-1])[:, None]
    below = ndtr((edges - mean) / (cv * mean))
    below[:, 0], below[:, -1] = 0, 1
    return floats(np.diff(below, axis=1))
