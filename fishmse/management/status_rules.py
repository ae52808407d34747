"""Rules that set F or the catch from the stock's estimated status."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import require_multiple, require_order
from fishmse.management.evidence import Advice, Evidence, Rule


def ramp(status: Array, lower: Array | float, upper: Array | float) -> Array:
    """0 up to `lower`, 1 from `upper`, and a straight line between."""
    return floats(np.minimum(np.maximum((status - lower) / (upper - lower), 0), 1))


class HockeyStick(Rule):
    """F rises along a ramp between two levels of estimated SSB.

    F = λ · F_ref · ramp^curvature, and never below `floor`. The ramp goes from 0 at `lower` to 1 at
    `upper`, and F_ref is F_MSY unless `f_reference` is given.
    """

    kind: ClassVar[str] = "hockey_stick"

    lam: float = Field(
        default=1.0,
        ge=0,
        le=5,
        title="λ: highest F (× F_MSY)",
        description="λ: the highest F, as a multiple of F_MSY or of `f_reference`",
    )
    lower: float = Field(
        default=0.4,
        ge=0,
        title="Lower breakpoint (× SSB_MSY)",
        description="The estimated SSB at which F starts to rise, as `relative_to` says",
    )
    upper: float = Field(
        default=0.8,
        gt=0,
        title="Upper breakpoint (× SSB_MSY)",
        description="The estimated SSB from which F is at its highest, as `relative_to` says",
    )
    floor: float = Field(default=0.0, ge=0, le=20, title="Lowest F (per year)")
    curvature: float = Field(
        default=1.0,
        gt=0,
        le=20,
        title="1 is a straight ramp; above 1 it sags",
        description="The ramp's exponent: 1 is a straight line, and above 1 it sags",
    )
    f_reference: float | None = Field(
        default=None, ge=0, le=20, title="The F that λ multiplies (default: F_MSY)"
    )
    relative_to: Literal["ssb_msy", "ssb0", "absolute"] = Field(
        default="ssb_msy",
        title="What the breakpoints multiply; absolute ones are SSB",
        description="Whether the breakpoints are multiples of SSB_MSY or of unfished SSB, or SSB "
        "itself",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_multiple(self, "upper")
        require_order(self, "lower", "upper")
        if self.relative_to == "absolute" and "upper" not in self.model_fields_set:
            raise InputError("upper: is required when the breakpoints are absolute")
        return self

    def f_at(self, status: Array, f_msy: Array | float) -> Array:
        """The rule's F at an SSB given as a multiple of `relative_to`."""
        top = self.lam * (f_msy if self.f_reference is None else self.f_reference)
        on_ramp = top * ramp(status, self.lower, self.upper) ** self.curvature
        return floats(np.maximum(on_ramp, self.floor))

    def __call__(self, evidence: Evidence) -> Array:
        unit = 1 if self.relative_to == "absolute" else getattr(evidence, self.relative_to)
        return self.f_at(evidence.ssb / unit, evidence.f_msy)


class Provisional(HockeyStick):
    """DFO's provisional rule: the hockey stick's catch times exp(−σ²/2), where σ is the SD of
    the log estimate (Kronlund et al. 2014, Table 2)."""

    kind: ClassVar[str] = "provisional"
    gives: ClassVar[Advice] = "tac"

    def __call__(self, evidence: Evidence) -> Array:
        f = evidence._log["f_advice"] = super().__call__(evidence)
        return floats(evidence.tac_at(f) * np.exp(-(evidence.ssb_log_sd**2) / 2))


class CatchPercentile(HockeyStick):
    """ICES's rule for a production model (ICES 2025, category 2): F = F_MSY · min(1, status / 0.5),
    or 0 below `cut_off`. The advice is a percentile of the lognormal catch that this F gives."""

    kind: ClassVar[str] = "catch_percentile"
    gives: ClassVar[Advice] = "tac"

    lower: float = Field(
        default=0.0,
        ge=0,
        title="Lower breakpoint (× SSB_MSY)",
        description="The estimated SSB at which the ramp starts, as `relative_to` says",
    )
    upper: float = Field(
        default=0.5,
        gt=0,
        title="Upper breakpoint (× SSB_MSY)",
        description="The estimated SSB from which F is at its highest, as `relative_to` says",
    )
    cut_off: float = Field(
        default=0.3,
        ge=0,
        title="No fishing below this (× SSB_MSY)",
        description="Below this estimated SSB, as `relative_to` says, F is `floor`",
    )
    percentile: float = Field(
        default=35.0,
        ge=1,
        le=99,
        title="Percentile of the catch",
        description="Percentile of the catch that is advised; 50 is the median",
    )

    def f_at(self, status: Array, f_msy: Array | float) -> Array:
        return np.where(status < self.cut_off, self.floor, super().f_at(status, f_msy))

    def __call__(self, evidence: Evidence) -> Array:
        evidence.show("b_ratio", evidence.ssb / evidence.ssb_msy)
        f = evidence._log["f_advice"] = super().__call__(evidence)
        median = evidence.show("median_catch", evidence.tac_at(f))
        sd = evidence._estimate.catch_log_sd
        sd = np.minimum(evidence.ssb_log_sd if sd is None else sd, 10)  # a failed fit's is vast
        z = ndtri(self.percentile / 100)
        return floats(median * np.exp(z * evidence.show("catch_log_sd", sd)))


class Froese(Rule):
    """Catch is 0.91 MSY (0.75 for forage fish) above SSB_MSY and falls to 0 at half of it."""

    kind: ClassVar[str] = "froese"
    gives: ClassVar[Advice] = "tac"

    forage: bool = Field(default=False, title="A forage or sensitive species")
    lower: float = Field(
        default=0.5,
        ge=0,
        le=10,
        title="Lower breakpoint (× SSB_MSY)",
        description="No catch below this estimated SSB (× SSB_MSY)",
    )
    upper: float = Field(
        default=1.0,
        gt=0,
        le=10,
        title="Upper breakpoint (× SSB_MSY)",
        description="The highest catch from this estimated SSB up (× SSB_MSY)",
    )
    share: float | None = Field(
        default=None,
        ge=0,
        le=2,
        title="Highest catch (× MSY)",
        description="Highest catch, × MSY (default: 0.91, or 0.75 with `forage`)",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "lower", "upper")
        return self

    def __call__(self, evidence: Evidence) -> Array:
        share = (0.75 if self.forage else 0.91) if self.share is None else self.share
        status = evidence.ssb / evidence.ssb_msy
        return floats(share * evidence.msy * ramp(status, self.lower, self.upper))
