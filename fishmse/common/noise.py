"""Lognormal AR(1) errors."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.compiled import compiled, own
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.common.vector_math import exp


class Noise(Parameters):
    """A lognormal error that is correlated between years. The default is no error.

    It is the multiplier exp(σ·z − σ²/2), of mean 1, where z is a stationary AR(1) of variance 1.
    With `residuals` in place of σ, the log multiplier is the residual of the same rank as z, less
    what makes the mean multiplier 1. With `median`, nothing is subtracted from either.
    """

    sigma: float = Field(default=0.0, ge=0, le=5, title="Stationary SD of the log error, σ")
    phi: float = Field(
        default=0.0,
        gt=-1,
        lt=1,
        title="Autocorrelation, φ",
        description="Correlation of the log error from one year to the next, φ",
    )
    standardised: bool = Field(
        default=False,
        title="Subtract each replicate's own mean of z",
        description="Subtract each replicate's own mean of z, so that none is lucky on average",
    )
    residuals: tuple[Annotated[float, Field(ge=-20, le=20)], ...] = Field(
        default=(),
        max_length=10_000,
        title="Log errors to resample",
        description="Log errors to resample, in place of `sigma`",
    )
    median: bool = Field(default=False, title="What it multiplies is a median, not a mean")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.sigma and self.residuals:
            raise InputError("give sigma or residuals, not both")
        if self.phi and "sigma" not in self.model_fields_set and not self.residuals:
            raise InputError("phi: does nothing without sigma")
        return self

    @property
    def varies(self) -> bool:
        return bool(self.sigma or self.residuals)

    def multipliers(self, normals: Array, first: float | None = None) -> Array:
        """From independent standard normals, years × replicates. `first` is the log of the first
        year's multiplier, where that is known."""
        logs = np.sort(self.residuals)
        if self.residuals and not self.median:
            logs -= np.log(np.exp(logs).mean())
        if first is not None:
            normals = normals.copy()
            if self.residuals:
                normals[0] = ndtri((np.searchsorted(logs, first) + 0.5) / (len(logs) + 1))
            else:
                normals[0] = first / self.sigma + self.sigma / 2 * (not self.median)
        z = autocorrelated(normals, self.phi)
        if self.standardised:
            z -= sum_rows(z) / len(z)
        if self.residuals:
            return floats(np.exp(logs)[np.minimum(ndtr(z) * len(logs), len(logs) - 1).astype(int)])
        of_mean_1 = lognormal(z, np.full(len(z), self.sigma))
        return of_mean_1 * math.exp(self.sigma**2 / 2) if self.median else of_mean_1


def own_multipliers(normals: Array, sigma: Array, phi: Array, first: float | None) -> Array:
    """As `Noise.multipliers`, where each replicate has its own σ and φ."""
    if first is not None:
        normals = np.vstack([ratio(first + sigma**2 / 2, sigma), normals[1:]])
    return floats(np.exp(sigma * autocorrelated(normals, phi) - sigma**2 / 2))


@compiled
def autocorrelated(normals: Array, phi: Any) -> Array:
    z = normals.copy()
    innovation_sd = np.sqrt(1 - phi**2)
    for year in range(1, len(z)):
        now, before = z[year], z[year - 1]
        for r in range(now.size):
            now[r] = own(phi, None, r) * before[r] + own(innovation_sd, None, r) * now[r]
    return z


@compiled
def lognormal(z: Array, sigma: Array) -> Array:
    """exp(σ·z − σ²/2), with one σ for each year."""
    multipliers = np.empty_like(z)
    for year in range(len(z)):
        sd, deviates, row = sigma[year], z[year], multipliers[year]
        for r in range(row.size):
            row[r] = exp(sd * deviates[r] - sd * sd / 2)
    return multipliers
