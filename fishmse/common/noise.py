"""Lognormal AR(1) errors."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, sum_rows
from fishmse.common.compiled import compiled
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.common.vector_math import exp


class Noise(Parameters):
    """A multiplier exp(σ·z − σ²/2) of mean 1, where z is a stationary AR(1) of variance 1."""

    sigma: float = Field(default=0.0, ge=0, le=5, title="Stationary SD of the log error, σ")
    phi: float = Field(default=0.0, gt=-1, lt=1, title="Autocorrelation, φ")
    standardised: bool = Field(default=False, title="Subtract each replicate's own mean of z")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.phi and "sigma" not in self.model_fields_set:
            raise InputError("phi: does nothing without sigma")
        return self

    def multipliers(self, normals: Array, first: float | None = None) -> Array:
        """From independent standard normals, years × replicates. `first` is the log of the first
        year's multiplier, where that is known."""
        if first is not None:
            normals = normals.copy()
            normals[0] = first / self.sigma + self.sigma / 2
        z = autocorrelated(normals, self.phi)
        if self.standardised:
            z -= sum_rows(z) / len(z)
        return lognormal(z, np.full(len(z), self.sigma))


@compiled
def autocorrelated(normals: Array, phi: float) -> Array:
    z = normals.copy()
    innovation_sd = math.sqrt(1 - phi**2)
    for year in range(1, len(z)):
        now, before = z[year], z[year - 1]
        for r in range(now.size):
            now[r] = phi * before[r] + innovation_sd * now[r]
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
