"""Points on a simulated yield curve, with their Monte Carlo errors by the delta method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array, floats
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.monte_carlo import Estimated


class Summary(NamedTuple):
    """F × independent replicates, whose means are the long-run values at each F."""

    f: Array
    catch: Array
    ssb: Array
    risk: Array

    def joined(self, other: "Summary") -> "Summary":
        _, rows = np.unique(np.append(self.f, other.f), return_index=True)
        both = ([*ours, *theirs] for ours, theirs in zip(self, other, strict=True))
        return Summary(*(np.array([each[row] for row in rows]) for each in both))  # one copy

    def table(self) -> pd.DataFrame:
        se = [monte_carlo.mean(row).se for row in self.catch]
        means = {"catch": self.catch.mean(1), "se": se, "ssb": self.ssb.mean(1)}
        return pd.DataFrame({"f": self.f} | means | {"risk": self.risk.mean(1)})


class Crest(NamedTuple):
    f: float
    catch: Array  # each replicate's, at f
    shift: Array  # each replicate's pull on f; its standard error is F_MSY's
    log_ssb_slope: float  # d log SSB / dF


def crest(curve: Summary, summary: Callable[[Array], Summary]) -> Crest:
    """Close in on the highest mean catch, until a parabola through the top describes it."""
    top = parabola(curve)
    for _ in range(12):
        rough = top
        near = rough.f + (rough.high - rough.low) / 12 * np.array([-1, 0, 1])
        curve = curve.joined(summary(np.clip(near, rough.low, rough.high)))
        top = parabola(curve)
        # A hockey stick can put a corner at the top, where the bend grows as the points close in.
        smooth = abs(top.bend / rough.bend - 1) < 0.2 and abs(top.f - rough.f) < 0.01 * top.f
        if top.high - top.low < (0.06 if smooth else 5e-4) * top.f:
            break
    around = [top.row - 1, top.row + 1]
    slope = np.diff(np.log(curve.ssb[around].mean(axis=1))) / (top.high - top.low)
    return Crest(top.f, curve.catch[top.row].copy(), top.shift, slope.item())


class Parabola(NamedTuple):
    """Through the highest point and its two neighbours, at `low` and `high`."""

    row: int
    low: float
    high: float
    f: float
    bend: float
    shift: Array


def parabola(curve: Summary) -> Parabola:
    row = int(np.clip(curve.catch.mean(axis=1).argmax(), 1, len(curve.f) - 2))
    f, catch = curve.f[row - 1 : row + 2], curve.catch[row - 1 : row + 2]
    bend, slope, _ = np.linalg.solve(np.vander(f - f[1], 3), catch)
    offset = float(-slope.mean() / (2 * bend.mean()))
    shift = (slope + 2 * bend * offset) / (-2 * bend.mean())
    return Parabola(row, f[0], f[2], f[1] + offset, bend.mean(), shift)


class Point(NamedTuple):
    """An estimate, and each replicate's pull on it, from which its error follows."""

    value: float
    shift: Array

    @property
    def estimated(self) -> Estimated:
        return Estimated(float(self.value), monte_carlo.mean(self.shift).se)


NO_POINT = Point(np.nan, floats(np.nan))


def crossing(
    curve: Summary,
    excess: Callable[[Summary], Array],
    low: float,
    high: float,
    summary: Callable[[Array], Summary],
    between: int = 5,
) -> Point:
    """The first F from `low` towards `high` at which the mean excess turns positive, or NaN.
    The step in which it does is looked at again, with `between` more values of F."""
    for refined in (not between, True):
        order = np.flatnonzero((curve.f >= min(low, high)) & (curve.f <= max(low, high)))
        order = order if low < high else order[::-1]
        values = excess(curve)[order]
        beyond = np.flatnonzero(values.mean(axis=1) > 0)
        if not beyond.size or beyond[0] == 0:
            return NO_POINT
        (f0, f1), (before, after) = (
            x[beyond[0] - 1 : beyond[0] + 1] for x in (curve.f[order], values)
        )
        if not refined:
            step = order[beyond[0] - 1 : beyond[0] + 1]  # the rest would only be copied
            curve = Summary(*(x[step] for x in curve))
            curve = curve.joined(summary(np.linspace(f0, f1, between + 2)[1:-1]))
    share = before.mean() / (before.mean() - after.mean())
    there = before + share * (after - before)
    return Point(f0 + share * (f1 - f0), -there * (f1 - f0) / (after - before).mean())


def advice_rows(
    curve: Summary, top: Crest, summary: Callable[[Array], Summary]
) -> dict[str, Estimated]:
    """The ends of the range that gives 95% of MSY, and the highest F with a risk of 5%."""

    def short_of_95(at: Summary) -> Array:
        return floats(0.95 * top.catch - at.catch)

    curve = curve.joined(summary(floats(top.f)))
    return {
        "f_lower_95": crossing(curve, short_of_95, top.f, 0, summary).estimated,
        "f_upper_95": crossing(curve, short_of_95, top.f, np.inf, summary).estimated,
        "f_risk_5": crossing(curve, lambda at: at.risk - 0.05, 0, np.inf, summary).estimated,
    }
