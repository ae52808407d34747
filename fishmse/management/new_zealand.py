"""New Zealand's default rule, as Kronlund et al. (2014, section 4.3) describe it."""

import functools
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from fishmse.common.arrays import Array, floats
from fishmse.management.evidence import Evidence, Rule
from fishmse.management.status_rules import ramp
from fishmse.stock.dynamics.population import Population
from fishmse.stock.equilibrium import equilibrium_at, f_where_falls_to, per_recruit
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock, adult_mortality, curve_of, schedules_of

LONGEST_PLAN = 200  # years


class Limits(NamedTuple):
    hard: Array
    soft: Array
    threshold: Array
    target: Array


def limits(ssb_msy: Array, ssb0: Array, m: float) -> Limits:
    target = np.maximum(ssb_msy, 0.4 * ssb0)
    # With M above 0.5, (1 − M) · target would fall below the soft limit.
    return Limits(target / 4, target / 2, max(1 - m, 0.5) * target, target)


class NewZealand(Rule):
    """F rises from 0 at the hard limit to the target's F at the threshold.

    Below the hard limit the fishery closes, until the stock is above the soft limit with
    probability `reopen`. Below the soft limit a plan holds F to what would rebuild the stock in
    `plan_length` · Tmin years, until it is above the target with probability `rebuilt`.
    """

    kind: ClassVar[str] = "new_zealand"

    lam: float = Field(default=1.0, ge=0, le=5, title="Highest F (× the F that gives the target)")
    breach: float = Field(
        default=0.5,
        gt=0,
        lt=1,
        title="Probability at which a limit is breached",
        description="A limit is breached once SSB is below it with this probability",
    )
    reopen: float = Field(
        default=0.7,
        gt=0,
        lt=1,
        title="Probability needed to reopen",
        description="Probability of being above the soft limit that reopens the fishery",
    )
    rebuilt: float = Field(
        default=0.7,
        gt=0,
        lt=1,
        title="Probability needed to end a plan",
        description="Probability of being above the target that ends a plan",
    )
    plan_length: float = Field(default=2.0, ge=1, le=10, title="Time to rebuild (× Tmin)")

    def __call__(self, evidence: Evidence) -> Array:

        ssb, memory = evidence.ssb, evidence.memory
        bounds = limits(evidence.ssb_msy, evidence.ssb0, adult_mortality(evidence.stock))
        plans = rebuilding_plans(evidence.stock, self.plan_length)

        def surely_above(level: Array, probability: float) -> Array:
            """P(SSB ≥ level) ≥ probability, for a lognormal SSB with the estimate as median."""
            return np.asarray(ssb * np.exp(-ndtri(probability) * evidence.ssb_log_sd) >= level)

        closed = memory.get("closed", False) & ~surely_above(bounds.soft, self.reopen)
        closed |= ~surely_above(bounds.hard, 1 - self.breach)
        in_plan = memory.get("in_plan", False) & ~surely_above(bounds.target, self.rebuilt)
        breached = ~surely_above(bounds.soft, 1 - self.breach)
        new_plan = np.interp(ssb / bounds.target, plans.status, plans.f_over_f_msy)
        plan = np.where(in_plan, memory.get("plan", 0.0), new_plan)
        in_plan |= breached
        memory.update(closed=closed, in_plan=in_plan, plan=plan)
        evidence._log.update(closed=closed, rebuilding=in_plan)

        share = self.lam * plans.target_f_over_f_msy * ramp(ssb, bounds.hard, bounds.threshold)
        share = np.where(in_plan, np.minimum(share, plan), share)
        return floats(np.where(closed, 0, share * evidence.f_msy))


class Plans(NamedTuple):
    status: Array  # SSB / target when the plan begins
    t_min: Array  # years to the target with no fishing
    f_over_f_msy: Array  # the highest constant F that gets there in the plan's time
    target_f_over_f_msy: float


@functools.lru_cache(maxsize=64)
def rebuilding_plans(stock: Stock, plan_length: float) -> Plans:
    """From deterministic projections of the assumed stock, begun at equilibrium age structure."""
    points, curve = msy_of(stock), curve_of(stock)
    target = limits(points.ssb_msy, points.ssb0, adult_mortality(stock)).target
    target_f = f_where_falls_to(lambda f: equilibrium_at(stock, f).ssb, target)
    status, shares = np.linspace(0.02, 0.98, 49), np.linspace(0, 1, 101)
    ssb = status * target
    start_f = f_where_falls_to(lambda f: per_recruit(stock, f).ssb, ssb / curve.recruits(ssb))
    each = per_recruit(stock, np.minimum(start_f, 10 * points.f_msy))
    f = np.tile(shares * target_f, len(status))
    numbers = (each.numbers * ssb / each.ssb).repeat(len(shares), axis=1)
    population = Population(schedules_of(stock), curve, numbers, f)
    years_below = np.zeros(f.size)
    arrived = np.zeros(f.size, dtype=bool)
    for _ in range(LONGEST_PLAN):
        arrived |= population.begin(f) >= target
        years_below += ~arrived
        population.fish()
        population.recruit(np.ones(f.size))
    years = np.where(arrived, years_below, np.inf).reshape(len(status), len(shares))
    t_min = years[:, 0]
    in_time = (years <= plan_length * t_min[:, None]) & np.isfinite(years)
    relative_f = (target_f / points.f_msy).item()
    return Plans(status, t_min, (in_time * shares).max(axis=1) * relative_f, relative_f)
