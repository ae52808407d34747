"""Rules with no feedback, and rules that read the data directly."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, floats, sum_rows
from fishmse.common.parameters import require_order
from fishmse.management.evidence import Advice, Evidence, Rule
from fishmse.management.status_rules import ramp


class NoFishing(Rule):
    """A TAC of zero in every year."""

    kind: ClassVar[str] = "no_fishing"
    gives: ClassVar[Advice] = "tac"

    def __call__(self, evidence: Evidence) -> float:
        return 0.0


class ConstantF(Rule):
    """The same F in every year, whatever the stock's status."""

    kind: ClassVar[str] = "constant_f"

    f: float | None = Field(default=None, ge=0, le=20, title="F per year (default: F_MSY)")

    def __call__(self, evidence: Evidence) -> Array | float:
        return evidence.f_msy if self.f is None else self.f


class ConstantCatch(Rule):
    """The same TAC in every year, whatever the stock's status."""

    kind: ClassVar[str] = "constant_catch"
    gives: ClassVar[Advice] = "tac"

    catch: float | None = Field(default=None, ge=0, title="Yearly catch (default: MSY)")

    def __call__(self, evidence: Evidence) -> Array | float:
        return evidence.msy if self.catch is None else self.catch


class IndexLevel(Rule):
    """TAC = rate · recent index, scaled down along a ramp when the index is below its target."""

    kind: ClassVar[str] = "index_level"
    gives: ClassVar[Advice] = "tac"

    target: float | None = Field(default=None, gt=0, title="Target index (default: SSB_MSY)")
    catch: float | None = Field(default=None, ge=0, title="TAC at the target (default: MSY)")
    lower: float = Field(default=0.4, ge=0, title="No catch below this (× target)")
    upper: float = Field(default=1.0, gt=0, title="The full rate above this (× target)")
    points: int = Field(default=3, ge=1, le=100, title="Surveys averaged")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "lower", "upper")
        return self

    def __call__(self, evidence: Evidence) -> Array:
        recent = evidence.index[-self.points :]
        level = sum_rows(recent) / len(recent) / (self.target or evidence.ssb_msy)
        evidence.show("level", level)
        catch = evidence.msy if self.catch is None else self.catch
        return floats(catch * level * ramp(level, self.lower, self.upper))


class IndexTrend(Rule):
    """TAC = last TAC · (1 + gain · slope), from the yearly slope of the log index.

    The TAC stays as it is until there are `points` surveys. It cannot rise from zero.
    """

    kind: ClassVar[str] = "index_trend"
    gives: ClassVar[Advice] = "tac"

    gain_up: float = Field(
        default=1.0,
        ge=0,
        le=20,
        title="Response to a rise",
        description="The gain when the index is rising",
    )
    gain_down: float = Field(
        default=2.0,
        ge=0,
        le=20,
        title="Response to a fall",
        description="The gain when the index is falling",
    )
    points: int = Field(default=5, ge=2, le=100, title="Surveys in the trend")

    def __call__(self, evidence: Evidence) -> Array:
        index = evidence.index_named(None)
        years = np.flatnonzero(index.known)[-self.points :]
        if index.real:  # real data that fall short are refused
            first = index.years[years[0]] if len(years) == self.points else None
            window = index.last(self.points if first is None else index.last_year - first + 1)
            window.positive("to take its logarithm")
        if len(years) < self.points:
            return evidence.last_advice
        slope = evidence.show("slope", log_slope(years, evidence.index[-self.points :]))
        gain = np.where(slope < 0, self.gain_down, self.gain_up)
        return floats(evidence.last_advice * np.maximum(1 + gain * slope, 0))


def log_slope(years: Array, values: Array) -> Array:
    """The least-squares slope of log(values) on years, which are the first axis."""
    centred = years - years.mean()
    logs = np.log(np.maximum(values, 1e-300))
    return floats(sum_rows(centred[:, None] * logs) / (centred @ centred))


class SprEffort(Rule):
    """Effort rises or falls as the SPR estimated from lengths is above or below a target.

    Effort = last effort · (1 + V), V = φ1·d³ + φ2·d, d = SPR / target − 1 (Hordyk et al.).
    """

    kind: ClassVar[str] = "spr_effort"
    gives: ClassVar[Advice] = "effort"

    phi1: float = Field(default=0.2, ge=0, le=5, title="φ1: cubic response")
    phi2: float = Field(default=0.05, ge=0, le=5, title="φ2: linear response")
    target: float = Field(default=0.4, gt=0, lt=1, title="Target SPR")
    cap: float = Field(
        default=0.3,
        gt=0,
        lt=1,
        title="Largest yearly change in effort",
        description="Largest change in effort at a decision (0.3 is 30%)",
    )

    def change_at(self, spr: Array) -> Array:
        """The change in effort, as a share.

        Args:
            spr: An array of estimated SPR.
        """
        gap = spr / self.target - 1
        return floats(np.clip(self.phi1 * gap**3 + self.phi2 * gap, -self.cap, self.cap))

    def __call__(self, evidence: Evidence) -> Array:
        return floats(evidence.last_advice * (1 + self.change_at(evidence.spr)))
