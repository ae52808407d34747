"""Depletion-corrected average catch."""

import functools
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import betaincinv, ndtri

from fishmse.assessment.data import log_sd_of
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.management.data_limited.base import DataRule, fixed
from fishmse.management.evidence import Evidence
from fishmse.stock.stock import adult_mortality


class Dcac(DataRule):
    """Depletion-corrected average catch, worked out once and held.

    It is ΣC / (n + Δ / (B_MSY/B0 · F_MSY/M · M)) over n years of catch C, with Δ = 1 − depletion
    (MacCall 2009, ICES J. Mar. Sci. 66: 2267–2271).

    With any CV, it is a `percentile` over lognormal M, F_MSY/M and depletion, and beta B_MSY/B0.
    """

    kind: ClassVar[str] = "dcac"

    depletion: float = Field(
        default=0.4,
        gt=0,
        le=5,
        title="Biomass at the end / at the start",
        description="Biomass at the end of the catches / at their start",
    )
    natural_mortality: float | None = Field(
        default=None, gt=0, le=20, title="M per year (default: the stock's)"
    )
    fm: float = Field(default=0.8, gt=0, le=20, title="F_MSY / M")
    peak: float = Field(default=0.4, gt=0, lt=1, title="B_MSY / B0")
    depletion_cv: float = Field(default=0.0, ge=0, le=5, title="CV of depletion")
    natural_mortality_cv: float = Field(default=0.0, ge=0, le=5, title="CV of M")
    fm_cv: float = Field(default=0.0, ge=0, le=5, title="CV of F_MSY / M")
    peak_cv: float = Field(default=0.0, ge=0, le=5, title="CV of B_MSY / B0")
    percentile: float = Field(
        default=50.0,
        ge=1,
        le=99,
        title="Percentile of the catch",
        description="Percentile of the catch that is advised, if there is any CV",
    )
    reference_year: int | None = Field(
        default=None, title="The last year of catch (default: the latest at first use)"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.peak_cv**2 >= 1 / self.peak - 1:
            raise InputError("peak_cv: is too large for a share between 0 and 1")
        return self

    @property
    def needs(self) -> dict[str, int]:
        return {"catch": 1}

    def tac(self, evidence: Evidence) -> Array:
        def sustainable() -> Array:
            catches = evidence.catches
            last = catches.last_year if self.reference_year is None else self.reference_year
            catches = catches.between(min(catches.first_known, last), last).complete()
            n = evidence.show("years", len(catches.years))
            total = evidence.show("total_catch", n * catches.mean())
            m = evidence.show("m", self.natural_mortality or adult_mortality(evidence.stock))
            return floats(total / (n + evidence.show("windfall_ratio", _windfall(self) / m)))

        return fixed(evidence, "dcac", None, sustainable)


@functools.lru_cache(maxsize=64)
def _windfall(rule: Dcac) -> float:
    """Δ / (B_MSY/B0 · F_MSY/M) at the percentile, with the error of M, on a fixed even sample."""
    cvs = rule.depletion_cv, rule.natural_mortality_cv, rule.fm_cv
    if not (any(cvs) or rule.peak_cv):
        return max(1 - rule.depletion, 0) / (rule.peak * rule.fm)
    # Multiples of the roots of primes fill the unit cube evenly.
    shares = np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, 50_001)) % 1
    sd = floats([log_sd_of(cv) for cv in cvs])[:, None]
    of_depletion, of_m, of_fm = np.exp(sd * ndtri(shares[:3]) - sd**2 / 2)
    peak: Array | float = rule.peak
    if rule.peak_cv:
        size = (1 / rule.peak - 1) / rule.peak_cv**2 - 1
        peak = betaincinv(size * rule.peak, size * (1 - rule.peak), shares[3])
    fall = np.maximum(1 - rule.depletion * of_depletion, 0)
    return float(np.quantile(fall / (peak * rule.fm * of_fm * of_m), 1 - rule.percentile / 100))
