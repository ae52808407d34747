"""ICES's reference points for an assessed stock, by the method of the R package msy (EqSim)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.assessment.recruitment_bootstrap import bootstrap_curves
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters
from fishmse.evaluation.points.median_yield import KEPT, YEARS, MedianYield, top_of
from fishmse.evaluation.points.yield_curve import NO_POINT, Point
from fishmse.simulation.projections.f_grid import LongRun, long_run
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.stock import Stock

MOST_DRAWS = 20_000
Z_ONE_SIDED = 1.645
MEANINGS = {
    "Fmsy": "F with the highest median landings, but at most Fp05",
    "Fmsy_lower": "Lowest F that gives 95% of MSY",
    "Fmsy_upper": "Highest F that gives 95% of MSY, but at most Fp05",
    "Fp05": "F of the advice rule at which SSB is below Blim in 5% of years; also Fpa",
    "Flim": "F at which SSB is below Blim in half of the years",
    "MSY": "Median landings at Fmsy",
    "Bmsy": "Median SSB at Fmsy",
    "Blim": "SSB below which recruitment is impaired (given)",
    "Bpa": "Estimate of SSB that is above Blim with 95% probability",
    "MSY_Btrigger": "SSB below which the advice rule lowers F",
    "Fmsy_uncapped": "F with the highest median landings",
    "Fp05_no_trigger": "Constant F at which SSB is below Blim in 5% of years",
    "Bmsy_5": "5th percentile of SSB at Fmsy, with no error in F",
}


class IcesSettings(Parameters):
    blim: float = Field(gt=0)
    btrigger: float | None = Field(default=None, gt=0)
    ssb_sigma: float = Field(default=0.2, ge=0, le=2)
    f_cv: float = Field(default=0.212, ge=0, le=1)
    f_phi: float = Field(default=0.423, ge=-0.95, le=0.95)
    draws: int = Field(default=1000, ge=20, le=MOST_DRAWS)
    seed: int = Field(default=1, ge=0, lt=2**63)

    @property
    def bpa(self) -> float:
        return float(self.blim * np.exp(Z_ONE_SIDED * self.ssb_sigma))

    @property
    def trigger(self) -> float:
        return self.btrigger or self.bpa

    def run(self, scenario: Scenario, recruits: float | None) -> LongRun:
        """`f_cv` is the SD of the innovations, and the error in F has a median of 1."""
        error = Noise(sigma=self.f_cv / np.sqrt(1 - self.f_phi**2), phi=self.f_phi, median=True)
        run = long_run(scenario, Streams(self.seed, range(self.draws)), YEARS, error, recruits)
        return run._replace(pool=run.pool.counting("landings"))


def _value(name: str) -> property:
    return property(lambda self: float(self.table.set_index("name").at[name, "value"]))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IcesPoints:
    """ICES's reference points. F is the stock's Fbar, and yield is landings.

    A point that does not exist is NaN, and one of the `cautions` says why.

    Attributes:
        f_msy: The F with the highest median landings, but at most `f_p05`.
        f_lower: The lowest F that gives 95% of MSY.
        f_upper: The highest F that gives 95% of MSY, but at most `f_p05`.
        f_p05: The F of the advice rule at which SSB is below Blim in 5% of years; also Fpa.
        f_lim: The F at which SSB is below Blim in half of the years.
        msy: Median landings a year at `f_msy`.
        b_msy: Median SSB at `f_msy`.
        blim: Blim, as given.
        bpa: The estimate of SSB that is above Blim with 95% probability.
        btrigger: MSY Btrigger, the SSB below which the advice rule lowers F.
        table: Every point's `name`, `value` and `se`, which is the Monte Carlo error alone.
        curve: `yield`, `ssb` and `risk` against `f`, for `fishing` at a constant F and under the
            advice rule.
        sensitivity: If asked for, a row of points for each other `choice`; otherwise None.
        notes: The years, curves and units used.
        cautions: Reasons to doubt the points.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    runs: dict[str, MedianYield]  # the projections, by the way of fishing
    sensitivity: pd.DataFrame | None = None

    f_msy, f_lower, f_upper = _value("Fmsy"), _value("Fmsy_lower"), _value("Fmsy_upper")
    f_p05, f_lim, msy, b_msy = _value("Fp05"), _value("Flim"), _value("MSY"), _value("Bmsy")
    blim, bpa, btrigger = _value("Blim"), _value("Bpa"), _value("MSY_Btrigger")

    @property
    def stock(self) -> Stock:
        """For its units and ages of Fbar."""
        return self.runs["Constant F"].run.stock

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Yield, SSB and risk against F, at a constant F and under the advice rule."""
        known = self.table["value"][self.table["name"].str.startswith("F")]
        max_f = self.runs["Constant F"].max_f
        f = np.linspace(0, min(1.2 * known.max(), max_f) if known.any() else max_f, 48)
        tables = [run.table(f).assign(fishing=name) for name, run in self.runs.items()]
        return pd.concat(tables, ignore_index=True)

    def named_points(self) -> pd.DataFrame:
        """The table for reading, with what each point means."""
        return self.table.assign(meaning=self.table["name"].map(MEANINGS))

    @property
    def remarks(self) -> str:
        notes = [f"Note: {note}" for note in self.notes]
        return "\n".join(notes + [f"Caution: {caution}" for caution in self.cautions])

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format=_rounded, na_rep="")
        return f"{table}\n{self.remarks}"


def points_of(scenario: Scenario, settings: IcesSettings, pairs: pd.DataFrame | None) -> IcesPoints:
    """`pairs` are the stock's real SSB and recruits, from which Flim's curves are drawn."""
    blim, trigger, max_f = settings.blim, settings.trigger, scenario.max_f
    if trigger < blim:
        raise InputError(f"btrigger ({trigger:,.10g}) must not be below blim ({blim:,.10g})")
    recruits = None if pairs is None else pairs["recruits"].mean()
    run = for_flim = settings.run(scenario, recruits)
    if pairs is not None:
        broken = bootstrap_curves(
            pairs,
            curves=["hockey_stick"],
            count=settings.draws,
            seed=settings.seed,
            breakpoint=blim,
        )
        for_flim = settings.run(scenario.model_copy(update={"curve_draws": broken}), recruits)
    constant, ruled = MedianYield(run, blim, max_f), MedianYield(run, blim, max_f, trigger)
    exact, exact_broken = (MedianYield(x.without_f_error(), blim, max_f) for x in (run, for_flim))

    top, f_p05 = top_of(constant.fine), ruled.f_with_risk(0.05)
    never_safe = ruled.coarse.risk[0].mean() > 0.05
    f_msy = NO_POINT if never_safe else _lower(top, f_p05)
    msy, b_msy = constant.at(f_msy)
    lower, upper = constant.range_about(f_msy, msy) if f_msy is not NO_POINT else (f_msy, f_msy)
    points = {
        "Fmsy": f_msy,
        "Fmsy_lower": lower,
        "Fmsy_upper": f_msy if f_msy is not top else _lower(upper, f_p05),
        "Fp05": f_p05,
        "Flim": exact_broken.f_with_risk(0.5),
        "MSY": msy,
        "Bmsy": b_msy,
        "Blim": Point(blim, np.zeros(2)),
        "Bpa": Point(settings.bpa, np.zeros(2)),
        "MSY_Btrigger": Point(trigger, np.zeros(2)),
        "Fmsy_uncapped": top,
        "Fp05_no_trigger": constant.f_with_risk(0.05),
        "Bmsy_5": exact.at(f_msy, 0.05)[1],
    }
    rows = [(name, *point.estimated) for name, point in points.items()]
    absent = _absences(points, constant, exact_broken)
    return IcesPoints(
        table=pd.DataFrame(rows, columns=["name", "value", "se"]),
        notes=tuple(_notes(points, settings, scenario, pairs)),
        cautions=(*absent, *_doubts(points, constant, scenario, pairs)),
        runs={"Constant F": constant, "Advice rule": ruled},
    )


def _lower(one: Point, other: Point) -> Point:
    """A point that was not reached lies above any that was."""
    return other if one is NO_POINT or other.value < one.value else one


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"


def _notes(
    points: dict[str, Point], settings: IcesSettings, scenario: Scenario, pairs: pd.DataFrame | None
) -> Iterator[str]:
    stock = scenario.stock
    f = "Fbar, ages {} to {}".format(*stock.fbar_ages) if stock.fbar_ages else "at selectivity 1"
    ssb = stock.ssb_unit or stock.unit
    yield f"F is {f}. MSY is landings ({stock.unit}), and biomass is SSB ({ssb})."
    yield (
        f"The last {KEPT} of {YEARS} years of {settings.draws:,} futures are pooled. The error in "
        f"F has f_cv {settings.f_cv:g} and f_phi {settings.f_phi:g}. `se` is the Monte Carlo error "
        "alone: the choice of years and curves matters more."
    )
    yield (
        f"Bpa is Blim × exp({Z_ONE_SIDED} × {settings.ssb_sigma:g}), where ssb_sigma is the "
        "assessment's error in log SSB (0.2 by default)."
    )
    if settings.btrigger is None:
        yield "No MSY Btrigger was given, so by default it is Bpa."
    if points["Bmsy_5"].value > settings.trigger:
        yield (
            "Bmsy_5 is above the trigger. ICES may raise the trigger to it once the stock has been "
            "fished at or below Fmsy for five years."
        )
    if pairs is None:
        yield "Flim rests on the same recruitment, and not on a hockey stick that breaks at Blim."
    if points["Fmsy"] is points["Fp05"] is not NO_POINT:
        yield "Fmsy and the top of its range are capped at Fp05; MSY and Bmsy are those at the cap."
    elif points["Fmsy_upper"] is points["Fp05"] is not NO_POINT:
        yield "The top of Fmsy's range is capped at Fp05."


def _absences(
    points: dict[str, Point], constant: MedianYield, broken: MedianYield
) -> Iterator[str]:
    reach = f"up to F = {constant.max_f:g}"
    unfished = constant.coarse.risk[0].mean()
    if not constant.coarse.catch.mean(axis=1).any():
        yield "Median landings are zero at every F: nothing is landed, or the stock dies out."
    elif points["Fmsy_uncapped"] is NO_POINT:
        stands_in = ", so Fmsy is the cap, Fp05" * (points["Fmsy"] is not NO_POINT)
        yield f"Median landings have no maximum {reach}{stands_in}."
    if unfished > 0.05:
        yield (
            f"Even unfished, SSB is below Blim in {unfished:.0%} of years. No F is precautionary, "
            "so there is no Fp05, and no Fmsy under it. Check Blim, and the years of recruitment."
        )
    elif missing := [name for name in ("Fp05", "Fp05_no_trigger") if points[name] is NO_POINT]:
        yield f"There is no {' or '.join(missing)}: the risk stays below 5% {reach}."
    if points["Fmsy"] is not NO_POINT and points["Fmsy_upper"] is NO_POINT:
        yield f"There is no Fmsy_upper: landings stay above 95% of MSY {reach}."
    if points["Flim"] is NO_POINT:
        low = broken.coarse.risk[0].mean() > 0.5
        cause = "below Blim even unfished" if low else f"above Blim {reach}"
        yield f"There is no Flim: median SSB is {cause}."


def _doubts(
    points: dict[str, Point], constant: MedianYield, scenario: Scenario, pairs: pd.DataFrame | None
) -> Iterator[str]:
    f_msy, b_msy, blim = (points[name].value for name in ("Fmsy", "Bmsy", "Blim"))
    if f_msy >= points["Flim"].value:
        yield "Fmsy is not below Flim, whose hockey stick at Blim disagrees with the other curves."
    if f_msy > 0 and abs((drift := constant.drift(f_msy)).value) > max(0.05, 4 * drift.se):
        yield f"At Fmsy, median SSB still moves by {drift.value:+.0%} across the pooled years."
    if pairs is not None and b_msy > 1.5 * (highest := pairs["ssb"].max()):
        yield (
            f"Bmsy is {b_msy / highest:.1f} times the highest SSB to which the curves were fitted, "
            "so it and MSY are extrapolations."
        )
    if pairs is not None and not pairs["ssb"].min() / 2 < blim < pairs["ssb"].max():
        seen = " to ".join(map(_rounded, pairs["ssb"].agg(["min", "max"])))
        yield f"Blim lies outside the SSB to which the curves were fitted, {seen}."
    if (constant.run.futures.recruitment == 1).all():
        yield "Recruitment does not vary in this scenario, so the risks are far too low."
    if scenario.changes or scenario.recruitment_spell:
        yield "These are long-run points: the scenario's changes and spells are left out."
