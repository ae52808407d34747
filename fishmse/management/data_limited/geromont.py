"""Geromont and Butterworth's rules, as DLMtool has them. The defaults are each family's first.

Geromont and Butterworth (2015): doi:10.1093/icesjms/fst232, and for GbSlope
doi:10.1093/icesjms/fsu017.
"""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import require_order
from fishmse.management.data_limited.base import DataRule, IndexName, Years, fixed, mean_catch
from fishmse.management.evidence import Evidence


class _FromCatch(DataRule):
    years: Years = Field(
        default=5,
        title="Years in the recent mean or slope, and in C*",
        description="Years in the recent mean or slope, and in the mean catch C*",
    )
    reduction: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        title="Share taken off the mean catch in C*",
        description="Share taken off the mean catch, to give C*",
    )
    reference_year: int | None = Field(
        default=None, title="The last year before management (default: the latest at first use)"
    )

    def c_star(self, evidence: Evidence, until: int | None) -> Array:
        return (1 - self.reduction) * mean_catch(evidence, self.years, until)


class Islope(_FromCatch):
    """The TAC follows the trend of an index.

    It is T · (1 + λ·s), where s is the slope of the log index, and T the last TAC or at first C*, a
    reduced mean catch.
    """

    kind: ClassVar[str] = "islope"

    index: IndexName = None
    gain: float = Field(default=0.4, ge=0, le=20, title="λ: response to the slope")
    reduction: float = Field(
        default=0.2,
        ge=0,
        lt=1,
        title="Share taken off the mean catch in C*",
        description="Share taken off the mean catch, to give C*",
    )

    @property
    def needs(self) -> dict[str, int]:
        return {"index": self.years, "catch": self.years}

    def tac(self, evidence: Evidence) -> Array:
        index, last = evidence.index_named(self.index).last(self.years), evidence.last_advice
        if not evidence._advised or index.last_year - 1 == self.reference_year:
            last = evidence.show("c_star", self.c_star(evidence, None))
        return floats(last * (1 + self.gain * evidence.show("slope", index.log_slope())))


class GbSlope(DataRule):
    """The last catch is scaled by the trend of an index, within a cap.

    The TAC is the last catch · clip(1 + λ·s, 1 − cap, 1 + cap), where s is the slope of the log
    index.
    """

    kind: ClassVar[str] = "gb_slope"

    index: IndexName = None
    years: int = Field(default=5, ge=2, le=100, title="Years in the slope")
    gain: float = Field(default=1.0, ge=0, le=20, title="λ: response to the slope")
    cap: float = Field(
        default=0.2,
        gt=0,
        le=1,
        title="Largest change from the last catch",
        description="Largest change from the last catch (0.2 is 20%)",
    )

    @property
    def needs(self) -> dict[str, int]:
        return {"index": self.years, "catch": 1}

    def tac(self, evidence: Evidence) -> Array:
        catch = evidence.show("recent_catch", mean_catch(evidence, 1))
        s = evidence.show("slope", evidence.index_named(self.index).last(self.years).log_slope())
        multiplier = np.clip(1 + self.gain * s, 1 - self.cap, 1 + self.cap)
        return floats(catch * evidence.show("multiplier", multiplier))


class _AgainstThePast(_FromCatch):
    average_years: Years = Field(default=10, title="Most years in the past average")

    @abstractmethod
    def series(self, evidence: Evidence, years: int, until: int | None) -> Series: ...

    @abstractmethod
    def first_year(self, evidence: Evidence) -> int: ...

    def status(self, evidence: Evidence) -> Array:
        """Xrecent / Xave"""

        def past() -> Array:
            until = self.series(evidence, 1, self.reference_year).first_year
            there_are = until - self.first_year(evidence) + 1
            years = min(self.average_years, max(there_are, self.years))
            series = self.series(evidence, int(evidence.show("average_years", years)), until)
            return (series if series.mean().all() else series.positive("to divide by")).mean()

        average = evidence.show("average", fixed(evidence, "average", None, past))
        recent = evidence.show("recent", self.series(evidence, self.years, None).mean())
        return evidence.show("status", recent / average)

    def past_catch(self, evidence: Evidence) -> Array:
        catch = fixed(evidence, "c_star", None, lambda: self.c_star(evidence, self.reference_year))
        return evidence.show("c_star", catch)


class _OfLength(_AgainstThePast):
    lc: float = Field(default=0.0, ge=0, title="Shorter fish are left out of the mean length")

    @property
    def needs(self) -> dict[str, int]:
        return {"mean_length": self.years, "catch": self.years}

    def series(self, evidence: Evidence, years: int, until: int | None) -> Series:
        return evidence.mean_length(years, until, above=self.lc)

    def first_year(self, evidence: Evidence) -> int:
        return evidence._length_series.first_known


class _Target(_AgainstThePast):
    target: float = Field(
        default=1.5,
        gt=0,
        le=100,
        title="μ: target (× the past average)",
        description="The index at which the TAC is C* (× its past average)",
    )
    limit: float = Field(
        default=0.8,
        gt=0,
        le=100,
        title="X0 (× the past average)",
        description="I0: the index at which the TAC is half of C* (× its past average)",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "limit", "target")
        return self

    def tac(self, evidence: Evidence) -> Array:
        x = self.status(evidence)
        above, below = 1 + (x - self.limit) / (self.target - self.limit), (x / self.limit) ** 2
        return floats(0.5 * self.past_catch(evidence) * np.where(x >= self.limit, above, below))


class Itarget(_Target):
    """The TAC follows the recent mean index, I, against a target.

    It is C*/2 · (1 + (I − I0) / (Itarget − I0)) from I0 up, and C*/2 · (I / I0)² below it. C* is a
    past mean catch.
    """

    kind: ClassVar[str] = "itarget"

    index: IndexName = None

    @property
    def needs(self) -> dict[str, int]:
        return {"index": self.years, "catch": self.years}

    def series(self, evidence: Evidence, years: int, until: int | None) -> Series:
        return evidence.index_named(self.index).last(years, until)

    def first_year(self, evidence: Evidence) -> int:
        return evidence.index_named(self.index).first_known


class Ltarget(_OfLength, _Target):
    """The TAC follows the recent mean length, L, against a target.

    It is C*/2 · (1 + (L − L0) / (Ltarget − L0)) from L0 up, and C*/2 · (L / L0)² below it. C* is a
    past mean catch.
    """

    kind: ClassVar[str] = "ltarget"

    target: float = Field(
        default=1.05,
        gt=0,
        le=100,
        title="μ: target (× the past average)",
        description="The mean length at which the TAC is C* (× its past average)",
    )
    limit: float = Field(
        default=0.9,
        gt=0,
        le=100,
        title="L0 (× the past average)",
        description="L0: the mean length at which the TAC is half of C* (× its past average)",
    )


class Lstep(_OfLength):
    """The last TAC moves by steps as mean length leaves its past average.

    At first the steps are from C*, a past mean catch.
    """

    kind: ClassVar[str] = "lstep"

    step: float = Field(default=0.05, ge=0, le=0.5, title="A step (× the last TAC)")
    thresholds: tuple[float, float, float] = Field(
        default=(0.96, 0.98, 1.05),
        title="Two steps down below, one down below, and one up above",
        description="Recent mean length / its past average: below the first the TAC falls two "
        "steps, below the second one, and above the third it rises one",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if sorted(self.thresholds) != list(self.thresholds):
            raise InputError("thresholds: should be in rising order")
        return self

    def tac(self, evidence: Evidence) -> Array:
        q, last = self.status(evidence), evidence.last_advice
        if not evidence._advised or evidence._length_series.last_year == self.reference_year:
            last = self.past_catch(evidence)
        very_low, low, high = self.thresholds
        steps = np.select([np.isnan(q), q < very_low, q < low, q > high], [np.nan, -2, -1, 1], 0)
        return floats(last * evidence.show("multiplier", 1 + self.step * steps))
