"""What a stock's SSB and recruits say about Blim. The choice is a judgement, and the user's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_bootstrap import candidates
from fishmse.assessment.recruitment_fit import CHI_SQUARED_95


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlimEvidence:
    """What a stock's SSB and recruits say about Blim, in the source's unit of SSB.

    Attributes:
        bloss: The lowest SSB seen.
        breakpoint: The SSB at the bend of the hockey stick that fits best.
        interval: Its 95% profile interval, within the SSB of the pairs.
        lowest_good: The lowest SSB that gave at least the median recruitment.
        reading: What the interval shows, and the choice that is usual then.
        table: Those numbers, by `name` and `value`.
        pairs: The data: `year` (of spawning), `ssb` and `recruits`.
    """

    pairs: pd.DataFrame
    bloss: float
    breakpoint: float
    interval: tuple[float, float]
    plateau: float  # median recruitment above it
    lowest_good: float
    unit: str

    @property
    def table(self) -> pd.DataFrame:
        rows = {
            "Bloss": self.bloss,
            "breakpoint": self.breakpoint,
            "breakpoint_lower": self.interval[0],
            "breakpoint_upper": self.interval[1],
            "lowest_SSB_with_good_recruitment": self.lowest_good,
        }
        return pd.DataFrame(rows.items(), columns=["name", "value"])

    @property
    def reading(self) -> str:
        """What the interval shows, and the choice that is usual then."""
        low = self.interval[0] <= self.pairs["ssb"].min()
        high = self.interval[1] >= self.pairs["ssb"].max()
        if low and high:
            return "The data do not place a breakpoint at all, so they give no Blim."
        if low:
            return "Recruitment is not clearly impaired at any SSB seen; Bloss is then usual."
        if high and self.breakpoint >= 0.9 * self.pairs["ssb"].max():
            return "Recruitment may rise over all the SSB seen, so Blim may be near the highest."
        return "Recruitment is impaired at low SSB; the breakpoint is then usual."

    def __repr__(self) -> str:
        bloss, good, point, low, high = (
            f"{x:,.0f}" if 1000 <= x < 1e12 else f"{x:.4g}"
            for x in (self.bloss, self.lowest_good, self.breakpoint, *self.interval)
        )
        return (
            f"Bloss, the lowest SSB seen, is {bloss} ({self.unit}), and the lowest that gave more "
            f"than the median recruitment is {good}. A hockey stick fitted to the year classes of "
            f"{self.pairs['year'].min()} to {self.pairs['year'].max()} breaks at {point} (95% "
            f"interval {low} to {high}). {self.reading}"
        )


def evidence_from(pairs: pd.DataFrame, bloss: float, unit: str) -> BlimEvidence:
    """With independent lognormal errors, as in the bootstrap."""
    searched = candidates(pairs, ["hockey_stick"])
    deviance = len(pairs) * np.log(searched.gaps.var(axis=1) + 1e-20)
    best, inside = deviance.argmin(), searched.scale[deviance < deviance.min() + CHI_SQUARED_95]
    good = pairs["ssb"][pairs["recruits"] >= pairs["recruits"].median()]
    return BlimEvidence(
        pairs=pairs,
        bloss=float(bloss),
        breakpoint=float(searched.scale[best]),
        interval=(float(inside.min()), float(inside.max())),
        plateau=float(np.exp(searched.gaps[best].mean()) * searched.scale[best]),
        lowest_good=float(good.min()),
        unit=unit,
    )
