"""ICES's rules for stocks in category 3.

ICES (2025), Advice rules for stocks in category 2 and 3, doi:10.17895/ices.pub.28506179.
"""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.series import Series, span
from fishmse.common.arrays import Array, floats, sum_rows
from fishmse.common.errors import InputError
from fishmse.management.data_limited.base import DataRule, IndexName, Years, fixed, mean_catch
from fishmse.management.evidence import Evidence

POOLED_YEARS = 5  # of length samples, for the length at first capture


class _Trend(DataRule):
    index: IndexName = None
    recent_years: Years = Field(
        default=2,
        title="Years in the top of the index ratio, r",
        description="Years of the index averaged in the top of the ratio r",
    )
    earlier_years: Years = Field(
        default=3,
        title="Years in its bottom",
        description="Years before those, averaged in the bottom of r",
    )
    follows: Literal["advice", "catch"] = Field(
        default="advice",
        title="What A is the last of",
        description="Whether A, which the rule multiplies, is the last advice or the recent catch",
    )
    catch_years: Years = Field(default=1, title="Years of catch averaged, if it follows the catch")

    @property
    def needs(self) -> dict[str, int]:
        catch = {"catch": self.catch_years} if self.follows == "catch" else {}
        return {"index": self.recent_years + self.earlier_years} | catch

    def a(self, evidence: Evidence) -> Array:
        if self.follows == "advice":
            return evidence.last_advice
        return evidence.show("recent_catch", mean_catch(evidence, self.catch_years))

    def r(self, evidence: Evidence) -> Array:
        index = evidence.index_named(self.index)
        index.last(self.recent_years + self.earlier_years)  # to ask for all its years at once
        earlier = index.last(self.earlier_years, index.last_year - self.recent_years)
        if earlier.real and not earlier.mean().all():
            earlier.positive("to divide by")
        top = evidence.show("index_recent", index.last(self.recent_years).mean())
        return evidence.show("r", top / evidence.show("index_earlier", earlier.mean()))


class _Safeguarded(DataRule):
    index: IndexName = None
    i_trigger: float | None = Field(
        default=None,
        gt=0,
        title="Index below which advice is cut (default: from the lowest)",
        description="The index below which b = I / i_trigger cuts the advice (default: "
        "`trigger_factor` × the lowest index)",
    )
    trigger_factor: float = Field(default=1.4, gt=0, le=100, title="Trigger / the lowest index")
    index_years: Years = Field(default=1, title="Years averaged for the latest index")
    max_rise: float | None = Field(
        default=0.2,
        ge=0,
        le=100,
        title="Largest rise while b is 1",
        description="Largest rise from the last advice, as a share, while b is 1. None lifts it",
    )
    max_fall: float | None = Field(
        default=0.3,
        ge=0,
        le=1,
        title="Largest fall while b is 1",
        description="Largest fall from the last advice, as a share, while b is 1. None lifts it",
    )

    def latest(self, evidence: Evidence) -> Array:
        return evidence.index_named(self.index).last(self.index_years).mean()

    def b(self, evidence: Evidence) -> Array:
        """min(1, I / Itrigger)"""

        def from_lowest() -> Array:
            index = evidence.index_named(self.index).positive("to set i_trigger from its lowest")
            return floats(self.trigger_factor * np.fmin.reduce(index.values[index.known]))

        latest = evidence.show("index", self.latest(evidence))
        trigger = fixed(evidence, "i_trigger", self.i_trigger, from_lowest)
        return evidence.show("b", np.minimum(1, latest / evidence.show("i_trigger", trigger)))

    def stable(self, evidence: Evidence, tac: Array, b: Array) -> Array:
        """The stability clause, which holds only while the index is at or above its trigger."""
        last = evidence.last_advice
        low = 0 if self.max_fall is None else (1 - self.max_fall) * last
        high = np.inf if self.max_rise is None else (1 + self.max_rise) * last
        evidence.show("uncapped", tac)
        return np.where((b < 1) | ~np.isfinite(tac), tac, np.clip(tac, low, high))


class _ByLength(DataRule):
    l_ref: float | None = Field(
        default=None,
        gt=0,
        title="Reference length (default: at F = M)",
        description="Reference length, Lref (default: from `lc`, `linf`, `mk` and `fm`)",
    )
    lc: float | None = Field(
        default=None,
        gt=0,
        title="Length at first capture (default: sampled)",
        description="Length at first capture; shorter fish are left out of the mean (default: the "
        "first class with half as many fish as the fullest)",
    )
    linf: float | None = Field(default=None, gt=0, title="Asymptotic length (default: the stock's)")
    mk: float = Field(default=1.5, gt=0, le=20, title="M/k, for the reference length")
    fm: float = Field(default=1.0, ge=0, le=20, title="F/M, for the reference length")

    def f(self, evidence: Evidence, years: int, until: int | None = None) -> tuple[Series, Array]:
        """Lmean by year, and Lref = (θ·L∞ + (γ + 1)·Lc) / (θ + γ + 1), with θ = k/M and γ = F/M
        (Jardim et al. 2015, doi:10.1016/j.fishres.2014.11.013)."""
        samples, lc = evidence._seen.length_samples, None
        if samples or self.lc:
            lc = fixed(evidence, "lc", self.lc, lambda: _first_capture(samples))
            evidence.show("lc", lc)
        lengths = evidence.mean_length(years, until, above=0 if lc is None else lc)
        if self.l_ref:
            l_ref = np.full(evidence.last_advice.size, self.l_ref)
        else:
            linf = self.linf or (evidence._lengths and evidence._lengths.linf)
            if not linf or lc is None:
                lacking = "lc" if linf else "linf (or a stock with `lengths`)"
                raise InputError(f"needs l_ref, or else {lacking} to work it out from")
            l_ref = (linf / self.mk + (self.fm + 1) * lc) / (1 / self.mk + self.fm + 1)
        if lengths.real and not 1 / 3 < (mean := lengths.mean()[0]) / l_ref[0] < 3:
            raise InputError(
                f"the mean length is {mean:.4g} and l_ref {l_ref[0]:.4g}; are they in one unit?"
            )
        return lengths, evidence.show("l_ref", l_ref)


def _first_capture(samples: Series | None) -> Array:
    """The smallest class with at least half as many fish as the fullest."""
    assert samples and samples.classes is not None
    latest = samples.up_to(samples.last_year)
    pooled = sum_rows(latest.values[-POOLED_YEARS:][latest.known[-POOLED_YEARS:]])
    first = (pooled >= pooled.max(axis=0) / 2).argmax(axis=0)
    return np.where(pooled.any(axis=0), samples.classes[first], np.nan)


class TwoOverThree(_Trend):
    """ICES's older rule: the last advice, A, follows the index's trend, r, within a cap.

    The TAC is A · clip(r, 1 − cap, 1 + cap) · (1 − buffer) (ICES 2012, method 3.2,
    doi:10.17895/ices.pub.5322).
    """

    kind: ClassVar[str] = "two_over_three"

    cap: float = Field(
        default=0.2,
        gt=0,
        le=1,
        title="Largest change before the buffer",
        description="Largest change before the buffer (0.2 is 20%)",
    )
    buffer: float = Field(default=0.0, ge=0, lt=1, title="Precautionary cut (ICES's is 0.2)")

    def tac(self, evidence: Evidence) -> Array:
        multiplier = np.clip(self.r(evidence), 1 - self.cap, 1 + self.cap) * (1 - self.buffer)
        return floats(self.a(evidence) * evidence.show("multiplier", multiplier))


class Rb(_Trend, _Safeguarded):
    """ICES's rb rule, for a stock with an index and no lengths.

    The TAC is A · r · b · m, every second year (ICES 2025). A is the last advice, r the trend of
    the index I, b = min(1, I / Itrigger), and m a precautionary multiplier.
    """

    kind: ClassVar[str] = "rb"
    usual_interval: ClassVar[int] = 2

    multiplier: float = Field(default=0.5, gt=0, le=5, title="Precautionary multiplier, m")

    def tac(self, evidence: Evidence) -> Array:
        a, r, b = self.a(evidence), self.r(evidence), self.b(evidence)
        return self.stable(evidence, a * r * b * evidence.show("m", self.multiplier), b)


class Rfb(_Trend, _Safeguarded, _ByLength):
    """ICES's rfb rule, for a stock with an index and lengths.

    The TAC is A · r · f · b · m, every second year (Fischer et al. 2020,
    doi:10.1093/icesjms/fsaa054). A is the last advice, r the trend of the index I, f = Lmean /
    Lref, b = min(1, I / Itrigger), and m a precautionary multiplier.
    """

    kind: ClassVar[str] = "rfb"
    usual_interval: ClassVar[int] = 2

    multiplier: float | None = Field(
        default=None,
        gt=0,
        le=5,
        title="m (default: 0.95 if k is under 0.2, else 0.9)",
        description="Precautionary multiplier, m (default: 0.95 if k is under 0.2, else 0.9)",
    )
    k: float | None = Field(
        default=None,
        gt=0,
        le=10,
        title="Growth rate (default: the stock's)",
        description="Growth rate per year, which sets m (default: the stock's)",
    )

    @property
    def needs(self) -> dict[str, int]:
        return super().needs | {"mean_length": 1}

    def tac(self, evidence: Evidence) -> Array:
        a, r = self.a(evidence), self.r(evidence)
        lengths, l_ref = self.f(evidence, 1)
        f = evidence.show("f", evidence.show("mean_length", lengths.mean()) / l_ref)
        b = self.b(evidence)
        k = self.k or (evidence._lengths and evidence._lengths.k)
        m = evidence.show("m", self.multiplier or (0.95 if k and k < 0.2 else 0.9))
        return self.stable(evidence, a * r * f * b * m, b)


class Chr(_Safeguarded, _ByLength):
    """ICES's chr rule: a constant harvest rate on an index.

    The TAC is I · H · b · m (Fischer et al. 2022, doi:10.1093/icesjms/fsac103). I is the latest
    index, H the mean of catch / index over the years in which Lmean reached Lref, b = min(1, I /
    Itrigger), and m a precautionary multiplier.
    """

    kind: ClassVar[str] = "chr"

    multiplier: float = Field(default=0.5, gt=0, le=5, title="Precautionary multiplier, m")
    harvest_rate: float | None = Field(
        default=None,
        gt=0,
        title="H (default: from the data)",
        description="H, the target catch per unit of the index (default: from the data)",
    )
    reference_years: tuple[int, int] | None = Field(
        default=None,
        title="The first and last years of H, whatever their lengths",
        description="First and last year over which H is the mean catch / index (default: those "
        "whose mean length reached `l_ref`)",
    )

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.harvest_rate and self.reference_years:
            raise InputError("give harvest_rate or reference_years, not both")
        if self.reference_years and self.reference_years[0] > self.reference_years[1]:
            raise InputError("reference_years: should be the first year and then the last")
        return self

    @property
    def needs(self) -> dict[str, int]:
        past = {} if self.harvest_rate else {"catch": 1}
        lengths = {} if self.harvest_rate or self.reference_years else {"mean_length": 1}
        return {"index": self.index_years} | past | lengths

    def tac(self, evidence: Evidence) -> Array:
        h = fixed(evidence, "harvest_rate", self.harvest_rate, lambda: self._rate(evidence))
        h, b = evidence.show("harvest_rate", h), self.b(evidence)
        m = evidence.show("m", self.multiplier)
        return self.stable(evidence, self.latest(evidence) * h * b * m, b)

    def _rate(self, evidence: Evidence) -> Array:
        series = [evidence.catches, evidence.index_named(self.index)]
        if not self.reference_years:
            series.append(evidence._length_series)
        first, last = self.reference_years or (
            max(x.first_known for x in series),
            min(x.last_year for x in series),
        )
        if first > last:
            raise InputError("needs a year with a catch, an index and a mean length, to find H")
        catch, index = (x.between(first, last) for x in series[:2])
        used = (catch.known & index.known)[:, None]
        if not self.reference_years:
            lengths, l_ref = self.f(evidence, last - first + 1, last)
            used = used & (lengths.values >= l_ref)
        if index.real and not used.any():
            why = "" if self.reference_years else " whose mean length reaches l_ref"
            raise InputError(
                f"needs a year of catch and index{why}, to find H, and there is none in "
                f"{span(first, last)}. Give harvest_rate or reference_years"
            )
        rates = np.where(used, catch.values / index.positive("to divide by").values, 0)
        return floats(sum_rows(rates) / used.sum(axis=0))
