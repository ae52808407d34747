"""The acceptable-risk rule of Kronlund et al. (2014, section 3.3)."""

import itertools
from collections.abc import Callable
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.catch_at_age import RECENT_YEARS
from fishmse.assessment.estimator import Estimate
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.parameters import require_order
from fishmse.common.threads import in_threads
from fishmse.management.evidence import Advice, Evidence, Rule
from fishmse.management.simple_rules import log_slope
from fishmse.management.status_rules import ramp
from fishmse.stock.at_age import Share
from fishmse.stock.dynamics.constant_catch import ssb_after
from fishmse.stock.dynamics.sums import weighted_sums
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import Schedules, rows_of
from fishmse.stock.stock import Stock, curve_of, schedules_of

TRENDS = {-1: "decreasing", 0: "stable", 1: "increasing"}
PROJECTION_MAX_F = 3.0

# At the bottom and top of the Critical, Cautious and Healthy zones.
Tolerances = tuple[Share, Share, Share, Share, Share, Share]


class Outlook(NamedTuple):
    """One replicate's posterior draws, as the rule uses them."""

    slopes: Array  # of log SSB, a draw each
    decline: Callable[[float], float]  # a constant catch → the probability that SSB falls


class _Biology(NamedTuple):
    """What all replicates share."""

    schedules: Schedules
    f_before: Array
    shape: int


def _biology_of(stock: Stock) -> _Biology:
    f_before = rows_of(stock, stock.f_before_spawning)
    return _Biology(schedules_of(stock), f_before, curve_of(stock).shape)


class AcceptableRisk(Rule):
    """The largest constant catch whose probability of decline is acceptable.

    What is acceptable depends on status and on the recent trend: each trend has a probability at
    the bottom and top of each zone, joined by straight lines. The defaults read Tables 3-4.
    Table 3 also limits the harvest rate: by default to F_MSY in the Healthy zone, falling through
    the Cautious zone to nothing in the Critical.
    """

    kind: ClassVar[str] = "acceptable_risk"
    gives: ClassVar[Advice] = "tac"

    increasing: Tolerances = Field(
        default=(0.0, 0.05, 0.25, 0.5, 0.75, 0.95),
        description="Acceptable chances of decline when SSB is rising: at the bottom and top of "
        "the Critical, Cautious and Healthy zones",
    )
    stable: Tolerances = Field(
        default=(0.0, 0.05, 0.05, 0.5, 0.75, 0.95),
        description="The same six, when SSB has no clear trend",
    )
    decreasing: Tolerances = Field(
        default=(0.0, 0.05, 0.05, 0.25, 0.5, 0.5), description="The same six, when SSB is falling"
    )
    lower: float = Field(
        default=0.4,
        gt=0,
        title="Lower bound (× SSB_MSY)",
        description="Bottom of the Cautious zone (× SSB_MSY)",
    )
    upper: float = Field(
        default=0.8,
        gt=0,
        title="Upper bound (× SSB_MSY)",
        description="Bottom of the Healthy zone (× SSB_MSY)",
    )
    top: float = Field(default=2.0, gt=0, title="Top of the Healthy zone (× SSB_MSY)")
    trend_years: int = Field(default=3, ge=2, le=RECENT_YEARS, title="Years in the trend")
    certainty: float = Field(
        default=0.9,
        gt=0.5,
        lt=1,
        title="Share of draws that call a trend",
        description="Share of draws that must agree for SSB to count as rising or falling",
    )
    horizon: int = Field(
        default=10,
        ge=1,
        le=100,
        title="Years projected",
        description="Years ahead at which a decline is judged",
    )
    highest_catch: float = Field(default=2.0, gt=0, le=20, title="Highest catch tried (× MSY)")
    levels: int = Field(
        default=10,
        ge=2,
        le=200,
        title="Catch levels, from zero",
        description="Number of catches tried, evenly from zero to the highest",
    )
    draws: int = Field(
        default=200,
        ge=20,
        le=20_000,
        title="Posterior draws",
        description="Draws from the assessment's posterior, for each decision",
    )
    harvest_limit: Literal["ramp", "f_msy", "none"] = Field(
        default="ramp", title="Highest F: F_MSY ramped down between the bounds, F_MSY, or any"
    )

    @model_validator(mode="after")
    def _precautionary(self) -> Self:
        require_order(self, "lower", "upper")
        require_order(self, "upper", "top")
        for name in TRENDS.values():
            if (np.diff(getattr(self, name)) < 0).any():
                raise InputError(f"{name}: the tolerance for decline may not rise as status falls")
        for worse, better in itertools.pairwise(TRENDS.values()):
            if np.greater(getattr(self, worse), getattr(self, better)).any():
                raise InputError(f"{worse}: may not tolerate more risk than {better}")
        return self

    def tolerance(self, status: float, trend: int) -> float:
        """The acceptable probability of decline."""
        bounds = 0, self.lower, self.upper, self.top
        zone = int(status >= self.lower) + int(status >= self.upper)
        ends = getattr(self, TRENDS[trend])[2 * zone : 2 * zone + 2]
        return float(np.interp(status, bounds[zone : zone + 2], ends))

    def trend(self, slopes: Array) -> int:
        rising, falling = (np.count_nonzero(x) / slopes.size for x in (slopes > 0, slopes < 0))
        return int(rising >= self.certainty) - int(falling >= self.certainty)

    def catch_limit(self, evidence: Evidence) -> Array:
        """The catch at the highest harvest rate allowed."""
        status = evidence.ssb / evidence.ssb_msy
        if self.harvest_limit == "none":
            return np.full(status.size, np.inf)
        share = ramp(status, self.lower, self.upper) if self.harvest_limit == "ramp" else 1.0
        return evidence.tac_at(share * evidence.f_msy)

    def __call__(self, evidence: Evidence) -> Array:
        if not evidence.memory:
            evidence.memory["generators"] = evidence._random.generators("posterior")
        generators = evidence.memory["generators"]
        status, failed = evidence.ssb / evidence.ssb_msy, evidence._estimate.failed
        limit, biology = self.catch_limit(evidence), _biology_of(evidence.stock)

        def decide(r: int) -> tuple[float, float, float]:
            if failed is not None and failed[r]:
                return 0.0, np.nan, np.nan
            outlook = self._outlook(evidence._estimate, biology, r, generators[r])
            trend = self.trend(outlook.slopes)
            acceptable = self.tolerance(status[r], trend)
            levels = np.linspace(0, self.highest_catch * evidence.msy[r], self.levels)
            return largest_catch(levels, outlook.decline, acceptable, limit[r]), trend, acceptable

        catch, trend, acceptable = np.transpose(in_threads(decide, range(status.size)))
        evidence._log.update(
            trend=trend, acceptable_decline=acceptable, at_harvest_limit=catch > limit
        )
        return floats(np.minimum(catch, limit))

    def outlook(self, evidence: Evidence, r: int, random: np.random.Generator) -> Outlook:
        return self._outlook(evidence._estimate, _biology_of(evidence.stock), r, random)

    def _outlook(
        self, estimate: Estimate, biology: _Biology, r: int, random: np.random.Generator
    ) -> Outlook:
        posterior, ages = estimate.posterior, len(biology.f_before)
        assert posterior is not None and estimate.selectivity is not None
        normals = random.standard_normal((posterior.mean.shape[1], self.draws))
        draws = np.exp(posterior.mean[r, :, None] + weighted_sums(posterior.root[r], normals))
        sd = posterior.recruitment_sd[r]
        deviations = np.exp(sd * random.standard_normal((self.horizon, self.draws)) - sd**2 / 2)
        selectivity = floats(estimate.selectivity[:, r])
        schedules = biology.schedules._replace(
            selectivity=selectivity[None], selectivity_before=selectivity * biology.f_before
        )

        curve = Curve(biology.shape, draws[-2], draws[-1])
        numbers, earlier, now = draws[:ages], draws[ages:-3], draws[-3]

        def decline(catch: float) -> float:
            # Every catch meets the same draws, so the probability rises steadily with it.
            later = ssb_after(
                schedules, curve, numbers, earlier, deviations, catch, PROJECTION_MAX_F
            )
            return np.count_nonzero(later < now) / self.draws

        recent = draws[-2 - self.trend_years : -2]
        return Outlook(log_slope(np.arange(self.trend_years), recent), decline)


def largest_catch(
    levels: Array, decline: Callable[[float], float], acceptable: float, limit: float = np.inf
) -> float:
    """Where the probability of decline crosses `acceptable`, interpolated between two levels.

    The probability rises with catch, so halving finds the two without projecting them all.
    It stops at any acceptable level above `limit`, which the caller will not exceed.
    """
    low, high = -1, len(levels)
    risk: dict[int, float] = {}
    while high - low > 1:
        middle = (low + high) // 2
        risk[middle] = decline(levels[middle])
        low, high = (middle, high) if risk[middle] <= acceptable else (low, middle)
        if low >= 0 and levels[low] > limit:
            return float(levels[low])
    if low < 0 or high == len(levels):
        return 0.0 if low < 0 else float(levels[-1])
    return float(np.interp(acceptable, [risk[low], risk[high]], levels[low : high + 1]))
