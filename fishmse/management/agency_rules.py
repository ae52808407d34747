"""The advice rules of ICES and of the US West Coast. DFO's is the plain hockey stick."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from fishmse.common.arrays import Array, floats, ratio
from fishmse.common.errors import InputError
from fishmse.common.parameters import require_order
from fishmse.management.evidence import Advice, Evidence, Rule
from fishmse.management.forecast import root_below, year_after
from fishmse.management.status_rules import ramp


class Ices(Rule):
    """ICES's advice rule: F = f · min(1, SSB / trigger), on the forecast SSB of the advice year.

    Where fishing precedes spawning, that SSB is the one that the advised F leaves. Below `limit`, F
    is also no higher than brings the next year's SSB to it, and zero if no F does.
    """

    kind: ClassVar[str] = "ices"
    needs_forecast: ClassVar[bool] = True

    f: float | None = Field(default=None, ge=0, le=20, title="Target F (default: F_MSY)")
    trigger: float = Field(gt=0, title="MSY Btrigger, as SSB")
    limit: float | None = Field(default=None, gt=0, title="Blim, as SSB (default: no such test)")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limit and self.limit > self.trigger:
            raise InputError(f"limit ({self.limit:g}) must not be above trigger ({self.trigger:g})")
        return self

    def __call__(self, evidence: Evidence) -> Array:
        stock, limit = evidence._estimate.population, self.limit
        assert stock is not None
        target = floats(evidence.f_msy if self.f is None else np.full(evidence.ssb.size, self.f))
        if stock.schedules.selectivity_before.any():
            f = root_below(lambda f: target * stock.ssb(f) / self.trigger - f, target)
            ssb = stock.ssb(f)
        else:
            ssb = evidence.ssb
            f = target * np.minimum(1, ssb / self.trigger)
        if limit and (below := ssb < limit).any():
            low = stock.copy(np.flatnonzero(below))

            def above_limit(f: Array) -> Array:
                return floats(np.log(np.maximum(year_after(low, f).ssb(f) / limit, 1e-300)))

            f[below] = root_below(above_limit, f[below])
        return floats(f)


class FortyTen(Rule):
    """The US West Coast's 40-10 rule, on a forecast.

    OFL is the catch at F_MSY or its proxy, and ABC = OFL · exp(σ · Φ⁻¹(P*)). Below `upper` of
    unfished SSB the TAC is ABC · (upper / d) · (d − lower) / (upper − lower), at depletion d: the
    catch falls in a straight line to nothing at `lower`.
    """

    kind: ClassVar[str] = "forty_ten"
    gives: ClassVar[Advice] = "tac"
    needs_forecast: ClassVar[bool] = True

    f: float | None = Field(default=None, ge=0, le=20, title="F of the OFL (default: F_MSY)")
    p_star: float = Field(default=0.45, gt=0, le=0.5, title="P*: accepted chance of overfishing")
    sigma: float = Field(default=0.5, ge=0, le=3, title="σ: SD of the log OFL")
    lower: float = Field(default=0.1, ge=0, le=1, title="No catch below this (× unfished SSB)")
    upper: float = Field(default=0.4, gt=0, le=1, title="The full ABC above this (× unfished SSB)")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "lower", "upper")
        return self

    @property
    def buffer(self) -> float:
        """ABC / OFL."""
        return float(np.exp(self.sigma * ndtri(self.p_star)))

    def __call__(self, evidence: Evidence) -> Array:
        ofl = evidence.tac_at(evidence.f_msy if self.f is None else self.f)
        abc = ofl * self.buffer
        evidence._log.update(ofl=ofl, abc=abc)
        depletion = np.minimum(evidence.ssb / evidence.ssb0, self.upper)
        return floats(abc * ratio(self.upper, depletion) * ramp(depletion, self.lower, self.upper))
