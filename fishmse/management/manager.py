"""A procedure at work through one run: each year's decision, and a log of it."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate
from fishmse.common.arrays import Array, floats, read_only
from fishmse.common.errors import InputError
from fishmse.common.own_functions import Failures, answer_of, as_values, is_one_at_a_time
from fishmse.common.parameters import function_name
from fishmse.management.evidence import Evidence, Randomness, WithoutStock
from fishmse.management.forecast import after_a_tac
from fishmse.management.procedure import Procedure
from fishmse.stock.equilibrium import HIGHEST_F, equilibrium_at
from fishmse.stock.reference_points import MsyPoints, msy_of
from fishmse.stock.stock import Stock, schedules_of

TOKEN_CATCH = 0.01  # of MSY: a fishery held at a lower min_tac counts as closed


class Manager:
    """`stock` may be None on real data, for a procedure that uses no biology."""

    def __init__(self, procedure: Procedure, stock: Stock | None, random: Randomness) -> None:
        self.procedure, self.random = procedure, random
        self.stock: Any = stock
        self.terms: dict[str, Any] = {}  # of the latest decision
        self._schedules = schedules_of(stock) if stock else None
        self._advised = False
        self._forecast, self._gives = procedure.forecast_in_use, procedure.gives
        self._rule_failures = Failures()
        rule = procedure.rule
        self._rule_name, self._one_at_a_time = function_name(rule), is_one_at_a_time(rule)
        self._may_fail = self._one_at_a_time or getattr(rule, "may_fail", False)
        self._waived_below = procedure.waived_below
        self.log: dict[str, Array] = {}
        self._estimator_memory: dict[str, Any] = {}
        self._rule_memory: dict[str, Any] = {}
        self._years_in_charge = 0
        self.held_down: list[float] = []  # by decision: the share that max_change kept very low

    def take_over(self, last_catch: Array, last_f: Array) -> None:
        """Begin, with the last year's catch or F standing in for earlier advice."""
        self._advice = last_f if self._gives == "effort" else last_catch
        self._earlier_advice = deque([self._advice], maxlen=self.procedure.lag)
        self._error = np.ones((2, last_f.size))
        if sd := self.procedure.reference_error:
            self._error = np.exp(sd * self.random.normals("reference points", 2) - sd**2 / 2)
        if self.stock is None:
            lacking: Any = [None] * 4
            self._given_points = self._with_error(MsyPoints(*lacking))
            return
        points = msy_of(self.stock)
        if self.procedure.tac_on == "landings":
            points = points._replace(msy=equilibrium_at(self.stock, points.f_msy).landings)
        self._given_points = self._with_error(points)

    def advise(self, year: int, observe: Callable[[], Observations]) -> Array:
        """This year's TAC, or effort."""
        # A failure counts for as long as the advice that it left in place.
        self.log = {"failed": self.log["failed"]} if "failed" in self.log else {}
        if self._years_in_charge % self.procedure.interval == 0:
            self._advice = self._decide(year, observe())
        elif self._forecast and self._forecast.yearly:
            estimate, seen = self._latest
            later = after_a_tac(estimate, self._advice, self.procedure.tac_on)
            self._advice = self._advice_on(later, year, seen)
        self._years_in_charge += 1
        self._earlier_advice.append(self._advice)
        self.log["f_advice" if self._gives == "effort" else "tac"] = self._advice
        return self._advice

    def decide_after(self, earlier: Array, advised: bool, year: int, seen: Observations) -> Array:
        """A decision that follows the real advice of the years up to it (years × replicates), or
        if not `advised` its stand-in."""
        self.take_over(earlier[0], earlier[0])
        self._earlier_advice.extend(earlier[1:])
        self._advice = earlier[-1]
        self._advised, self.log = advised, {}
        return self._decide(year, seen)

    @property
    def failures(self) -> list[str]:
        """Of functions that take one replicate at a time."""
        of_estimator: Failures = self._estimator_memory.get("failures", Failures())
        return of_estimator.said() + self._rule_failures.said()

    def _decide(self, year: int, seen: Observations) -> Array:
        procedure = self.procedure
        seen = seen if seen.lag == year - seen.year else replace(seen, lag=year - seen.year)
        estimate = procedure.estimator.estimate(seen, self.stock, self._estimator_memory)
        self._log_estimate(estimate)
        if self._forecast:
            set_on = "effort" if self._gives == "effort" else procedure.tac_on
            earlier = {year - ago: x for ago, x in enumerate(reversed(self._earlier_advice), 1)}
            estimate = self._forecast.estimate_in(year, estimate, seen, self.stock, earlier, set_on)
        return self._advice_on(estimate, year, seen)

    def _advice_on(self, estimate: Estimate, year: int, seen: Observations) -> Array:
        procedure, self._latest = self.procedure, (estimate, seen)
        if estimate.population and estimate.ssb is not None:
            self.log["ssb_forecast"] = estimate.ssb
        points = self._with_error(estimate.points) if estimate.points else self._given_points
        self.terms = {}
        self.points = points
        evidence = (Evidence if self.stock else WithoutStock)(
            year=year,
            f_msy=points.f_msy,
            msy=points.msy,
            ssb_msy=points.ssb_msy,
            ssb0=points.ssb0,
            last_advice=read_only(self._advice),
            stock=self.stock,
            memory=self._rule_memory,
            _seen=seen,
            _estimate=estimate,
            _tac_from=procedure.tac_from,
            _random=self.random,
            _log=self.log,
            _tac_on=procedure.tac_on,
            _schedules=self._schedules,
            _advised=self._advised,
            _terms=self.terms,
        )
        advice, failed = self._ask_rule(evidence), estimate.failed
        self._advised = True
        if self._may_fail:
            unanswered = np.isnan(advice)
            failed = self.log["failed"] = unanswered if failed is None else unanswered | failed
            advice = np.where(unanswered, 0 if self._gives == "f" else self._advice, advice)
        if self._gives == "f":
            self.log["f_advice"] = advice
            advice = evidence.tac_at(advice)
        asked = self.terms["before_limits"] = advice
        advice = limited(procedure, advice, self._advice, 0 if points.msy is None else points.msy)
        if self._waived_below is not None:
            below = evidence.ssb < self._waived_below
            advice = np.where(below, within_bounds(procedure, asked), advice)
        if procedure.max_change:
            very_low = 10 * advice < within_bounds(procedure, asked)
            self.held_down.append(np.count_nonzero(very_low) / very_low.size)
        if failed is not None:
            return np.where(failed, within_bounds(procedure, self._advice), advice)
        return advice

    def _with_error(self, points: MsyPoints) -> MsyPoints:
        of_f, of_ssb = self._error
        factors = of_f, of_f * of_ssb, of_ssb, of_ssb
        adopted = dict(self.procedure.points or {})
        values: Any = (adopted.get(name) or x for name, x in points._asdict().items())
        with_error: Any = (
            x if x is None else read_only(x * y) for x, y in zip(values, factors, strict=True)
        )
        return MsyPoints(*with_error)

    def _log_estimate(self, estimate: Estimate) -> None:
        named = {"ssb_estimate": estimate.ssb, "spr_estimate": estimate.spr}
        values = {name: x for name, x in named.items() if x is not None} | estimate.log
        if (failed := estimate.failed) is not None:
            values = {name: np.where(failed, np.nan, x) for name, x in values.items()}
            values["failed"] = failed
        self.log |= values

    def _ask_rule(self, evidence: Evidence) -> Array:
        rule, count = self.procedure.rule, self._advice.size
        who = f"rule {self._rule_name}, year {evidence.year}"
        if self._one_at_a_time:
            each = map(evidence._of_replicate, range(count))
            advice = self._rule_failures.values(who, rule, each, "advice")
        else:
            advice = as_values(who, answer_of(who, rule, evidence), count, "advice", self._may_fail)
        if self._gives == "f" and not hasattr(rule, "kind") and (advice > HIGHEST_F).any():
            raise InputError(
                f'{who}: returned F = {np.nanmax(advice):g}. If that is a catch, set advice="tac"'
            )
        return advice


def limited(procedure: Procedure, advice: Array, last: Array, msy: Array | float = 0.0) -> Array:
    """Smoothing, the limit on change, then the bounds on the TAC."""
    if procedure.smoothing:
        advice = procedure.smoothing * last + (1 - procedure.smoothing) * advice
    if procedure.max_change or procedure.max_increase:
        down, up = procedure.max_change or 1, procedure.max_increase or procedure.max_change or 0
        # A closed fishery may reopen at any level: a share of zero would keep it closed.
        closed = last <= np.minimum(procedure.min_tac or 0, TOKEN_CATCH * msy)
        near_last = np.minimum(np.maximum(advice, last * (1 - down)), last * (1 + up))
        advice = np.where(closed, advice, near_last)
    return within_bounds(procedure, advice)


def within_bounds(procedure: Procedure, advice: Array) -> Array:
    if procedure.min_tac is None and procedure.max_tac is None:
        return advice
    return floats(np.clip(advice, procedure.min_tac, procedure.max_tac))
