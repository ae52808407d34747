"""Stock-recruit curves, all in one form: R = slope · S · g(S / scale)."""

from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, floats
from fishmse.common.compiled import compiled, own
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.common.vector_math import exp

CurveName = Literal["beverton_holt", "ricker", "hockey_stick"]
CURVES: tuple[CurveName, ...] = ("beverton_holt", "ricker", "hockey_stick")
BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(3)


@compiled
def recruits_from(shape: int, slope: float, scale: float, ssb: float) -> float:
    if shape == BEVERTON_HOLT:
        return slope * ssb / (1 + ssb / scale)
    if shape == RICKER:
        return slope * ssb * exp(-ssb / scale)
    return slope * min(ssb, scale)


@compiled
def _recruits(shape: Any, slope: Array, scale: Array, ssb: Array) -> Array:
    recruits = np.empty_like(ssb)
    for r in range(ssb.size):
        recruits[r] = recruits_from(own(shape, None, r), slope[r], scale[r], ssb[r])
    return recruits


class Curve(NamedTuple):
    """A curve in numbers: one slope and scale, or one of each for every replicate."""

    shape: Any  # one for all, or an array like the others
    slope: Array
    scale: Array

    def recruits(self, ssb: Array) -> Array:
        _, slope, scale = self.repeated(ssb.size)
        return _recruits(self.shape, slope, scale, floats(ssb))

    def repeated(self, count: int) -> "Curve":
        if self.slope.size == count:
            return self
        return self.take(np.zeros(count, dtype=int))

    def take(self, picks: Array) -> "Curve":
        shape = self.shape[picks] if np.ndim(self.shape) else self.shape
        return Curve(shape, self.slope[picks], self.scale[picks])

    def equilibrium_ssb(self, ssb_per_recruit: Array) -> Array:
        """The S at which R(S) · ssb_per_recruit = S; zero where the stock cannot persist."""
        gain = self.slope * ssb_per_recruit
        by_shape = np.maximum(gain - 1, 0), np.log(np.maximum(gain, 1)), gain * (gain >= 1)
        return floats(self.scale * np.choose(self.shape, by_shape))


class StockRecruit(Parameters):
    """Mean recruitment against SSB.

    Give `steepness` and `ssb0`; or `slope` and `scale`; or only `mean`, for recruitment that does
    not depend on SSB.

    - Beverton-Holt: R = slope · S / (1 + S / scale)
    - Ricker: R = slope · S · exp(−S / scale)
    - Hockey stick: R = slope · min(S, scale)
    """

    curve: CurveName = Field(default="beverton_holt", title="Recruitment curve")
    steepness: float | None = Field(
        default=None,
        le=5,
        title="Steepness",
        description="Recruitment at 20% of unfished SSB, as a share of unfished recruitment. "
        "Above 0.2, and below 1 unless the curve is Ricker's",
    )
    ssb0: float | None = Field(default=None, gt=0, le=1e18, title="Unfished SSB")
    slope: float | None = Field(default=None, gt=0, title="Recruits per SSB at the origin")
    scale: float | None = Field(default=None, gt=0, title="SSB at which density matters")
    mean: float | None = Field(
        default=None,
        gt=0,
        title="Recruits, at any SSB",
        description="Mean recruits at any SSB, in the unit of the numbers at age",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [x is not None for x in (self.steepness, self.ssb0, self.slope, self.scale)]
        if self.mean is not None:
            if any(given):
                raise InputError("mean: stands alone, in place of a curve")
        elif given not in ([True, True, False, False], [False, False, True, True]):
            raise InputError("give either steepness and ssb0, or slope and scale")
        if self.steepness is not None:
            if self.steepness <= 0.2:
                raise InputError(
                    f"steepness: at {self.steepness:g} the stock cannot replace itself; "
                    "it must be above 0.2"
                )
            if self.steepness >= 1 and self.curve != "ricker":
                raise InputError(f"steepness: must be below 1, got {self.steepness:g}")
        return self

    def _check_change(self, before: Self) -> None:
        if self.curve != before.curve and self.scale and self.scale == before.scale:
            raise InputError(
                f"curve: the slope and scale are those of a {before.curve} curve; give new ones, "
                "or fit the other curve"
            )

    def in_numbers(self, unfished_ssb_per_recruit: float) -> Curve:
        shape = CURVES.index(self.curve)
        if self.mean is not None:  # a hockey stick that breaks only at extinction
            scale = 1e-12 * self.mean * unfished_ssb_per_recruit
            return Curve(HOCKEY_STICK, floats(self.mean / scale), floats(scale))
        if self.steepness is None or self.ssb0 is None:
            return Curve(shape, floats(self.slope or 0), floats(self.scale or 0))
        h = self.steepness
        if shape == BEVERTON_HOLT:
            gain = 4 * h / (1 - h)
        else:
            gain = (5 * h) ** (1.25 if shape == RICKER else 1)
        slope = floats(gain / unfished_ssb_per_recruit)
        ssb0_at_unit_scale = Curve(shape, slope, floats(1)).equilibrium_ssb(
            floats(unfished_ssb_per_recruit)
        )
        return Curve(shape, slope, self.ssb0 / ssb0_at_unit_scale)
