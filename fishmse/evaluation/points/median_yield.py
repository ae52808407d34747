"""Long-run medians and risk against F, pooled over replicates and years as EqSim pools them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array, floats, ratio
from fishmse.evaluation.monte_carlo import Estimated, mean, pooled_quantile, yearly_quantiles
from fishmse.evaluation.points.yield_curve import NO_POINT, Point, Summary, crossing, parabola
from fishmse.simulation.projections.f_grid import LongRun

YEARS, KEPT = 200, 50  # simulated, and the last of them that are pooled
LOWEST_F = 0.005
STEPS = 16  # values of F in a search; the kernel takes hardly longer over this many than over one
REACH = 0.35  # of the smoother, either side in log F


@dataclass(frozen=True, eq=False)
class MedianYield:
    """Fishing at F · min(1, SSB / trigger). Risk is the share of years with SSB below `limit`."""

    run: LongRun
    limit: float
    max_f: float
    trigger: float = 0.0

    def summary(self, f: Array) -> Summary:
        """Median catch, median SSB and risk."""
        ssb, catch = self.run.project(f, KEPT, self.trigger)
        risk = np.count_nonzero(ssb < self.limit, axis=2) / KEPT
        catch, ssb = (floats([pooled_quantile(at, 0.5) for at in each]) for each in (catch, ssb))
        return Summary(floats(f), catch, ssb, risk)

    @cached_property
    def coarse(self) -> Summary:
        lowest = min(LOWEST_F, self.max_f / 100)
        return self.summary(np.append(0, np.geomspace(lowest, self.max_f, STEPS - 1)))

    @cached_property
    def fine(self) -> Summary:
        """Over the top of the curve, down to 90% of it on either side."""
        f, catch = self.coarse.f, self.coarse.catch.mean(axis=1)
        high = np.flatnonzero(catch >= 0.9 * catch.max())
        ends = f[high[0] - 1] if high[0] > 1 else f[1] / 4, f[min(high[-1] + 1, len(f) - 1)]
        return self.summary(np.geomspace(*ends, 2 * STEPS))

    def f_with_risk(self, risk: float) -> Point:
        return crossing(self.coarse, lambda at: at.risk - risk, 0, np.inf, self.summary, STEPS)

    def range_about(self, f: Point, catch: Point) -> tuple[Point, Point]:
        """The nearest F on either side that gives 95% of this catch."""

        def short(at: Summary) -> Array:
            return floats(0.95 * (catch.value + catch.shift) - at.catch)

        def towards(end: float) -> Point:
            # Finer steps than these would make the slope, and so the error, rough.
            found = crossing(self.fine, short, f.value, end, self.summary, 0)
            if found is not NO_POINT:
                return found
            wide = self.coarse.joined(self.summary(floats(f.value)))
            return crossing(wide, short, f.value, end, self.summary, STEPS // 2)

        return towards(0), towards(np.inf)

    def at(self, f: Point, level: float = 0.5) -> tuple[Point, Point]:
        """A quantile of catch, and of SSB. Their errors include what the error in F brings."""
        if np.isnan(f.value):
            return NO_POINT, NO_POINT
        step, found = 0.05 * f.value, []
        for values in self.run.project(f.value + step * np.arange(-1, 2), KEPT, self.trigger):
            before, there, after = (pooled_quantile(each, level) for each in values)
            slope = (after - before).mean() / (2 * step)
            found.append(Point(there.mean(), there - there.mean() + slope * f.shift))
        return found[1], found[0]

    def drift(self, f: float) -> Estimated:
        """The change in median SSB across the pooled years, as a share of it."""
        ssb = self.run.project(floats(f), KEPT, self.trigger)[0][0]
        early, late = (pooled_quantile(half, 0.5) for half in np.array_split(ssb, 2, axis=1))
        return mean(ratio(4 * (late - early), (late + early).mean()))

    def table(self, f: Array) -> pd.DataFrame:
        """By F: the 5%, 50% and 95% points of catch and SSB, and risk with its error."""
        ssb, catch = self.run.project(f, KEPT, self.trigger)
        columns = {"f": f}
        for name, values in ("yield", catch), ("ssb", ssb):
            levels = yearly_quantiles(values.reshape(len(f), -1), (0.05, 0.5, 0.95))
            columns |= dict(zip([f"{name}_q05", name, f"{name}_q95"], levels, strict=True))
        risk = (ssb < self.limit).mean(axis=2)
        se = risk.std(axis=1, ddof=1) / np.sqrt(risk.shape[1])
        return pd.DataFrame(columns | {"risk": risk.mean(axis=1), "risk_se": se})


def top_of(curve: Summary) -> Point:
    """The F of the highest median, if that is not at an end. Medians are rough beside so flat a
    top, so they are smoothed, but never over more than the part of the curve that is near it."""
    curve = Summary(*(values[curve.f > 0] for values in curve))
    catch, log_f = curve.catch.mean(axis=1), np.log(curve.f)
    best = int(catch.argmax())
    if best in (0, len(catch) - 1) or catch[-1] >= catch[best] * (1 - 1e-6):
        return NO_POINT
    fallen = np.append(np.abs(log_f[catch < 0.95 * catch[best]] - log_f[best]), np.inf).min()
    reach = max(min(REACH, fallen), 2.5 * np.diff(log_f[best - 1 : best + 2]).max())
    low, high = np.clip(log_f[best] + 2 * reach * np.array([-1, 1]), log_f[0], log_f[-1])
    near = np.linspace(low, high, 61)
    weights = _local_quadratic((log_f - near[:, None]) / reach)
    smooth = Summary(np.exp(near), *(weights @ values for values in curve[1:]))
    if smooth.catch.mean(axis=1).argmax() in (0, len(near) - 1):
        return NO_POINT
    top = parabola(smooth)
    return Point(top.f, top.shift)


def _local_quadratic(x: Array) -> Array:
    """For each row of x, the weights that give a parabola's value at 0, fitted with tricube
    weights within ±1."""
    root = np.maximum(1 - np.abs(x) ** 3, 0) ** 1.5
    return floats(np.linalg.pinv(x[..., None] ** np.arange(3) * root[..., None])[:, 0] * root)
