"""Numbers at age under the catch-at-age model's parameters, and the chain rule through them.

A cohort's log numbers are its first, less M + selectivity · F for each year since. So they depend
on few parameters: that first number, those Fs, and the two of selectivity. Only the oldest age,
which may be a plus group, needs a derivative by every parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse.assessment.sca.model import A50, LOG_WIDTH, NAMED, Model, recruits_at
from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled


class Cohorts(NamedTuple):
    """Tables have a row for each year and one for the start of the next."""

    selectivity: Array  # 3 × ages: itself, then the derivatives of its log by A50 and LOG_WIDTH
    fishing: Array  # by age: selectivity · F
    log_n: Array  # by age
    n: Array
    by_ogive: Array  # by age, × 2: the derivatives of log_n by A50 and LOG_WIDTH
    d_oldest: Array  # by parameter: the derivatives of the oldest age's log_n
    own_f: Array  # the year whose F is this one's: itself, or the latest with an F
    last_f: Array  # and the year before, or the first


@compiled
def cohorts_of(model: Model, theta: Array, years: int) -> Cohorts:
    ages, last = len(model.m), len(model.m) - 1
    selectivity, shape = _selectivity(model, theta), (years + 1, ages)
    fishing, log_n, n = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    by_ogive, d_oldest = np.zeros((years + 1, ages, 2)), np.zeros((years + 1, len(theta)))
    by_n, by_fishing = np.zeros(shape), np.zeros(shape)  # of next year's oldest
    own_f, last_f = np.empty(years + 1, np.int64), np.empty(years + 1, np.int64)
    for year in range(years + 1):
        own_f[year], last_f[year] = min(year, years - 1), max(year - 1, 0)
        log_n[year, 0] = theta[recruits_at(ages, year)]
    for age in range(1, ages):
        log_n[0, age] = theta[first_at(ages, 0, age)]
    for year in range(years):
        f = math.exp(theta[recruits_at(ages, year) + 1])
        for age in range(ages):
            fishing[year, age] = selectivity[0, age] * f
        for age in range(last):
            fished = fishing[year, age]
            log_n[year + 1, age + 1] = log_n[year, age] - (model.m[age] + fished)
            for k in range(2):
                change = fished * selectivity[k + 1, age]
                by_ogive[year + 1, age + 1, k] = by_ogive[year, age, k] - change
        kept = 0.0
        if model.plus_group:
            staying = log_n[year, last] - (model.m[last] + fishing[year, last])
            log_n[year + 1, last] = np.logaddexp(staying, log_n[year + 1, last])
            kept = math.exp(staying - log_n[year + 1, last])
        for age, share in (last - 1, 1 - kept), (last, kept):
            by_n[year, age], by_fishing[year, age] = share, -share * fishing[year, age]
    for year in range(years + 1):
        for age in range(ages):
            n[year, age] = math.exp(log_n[year, age])
    cohorts = Cohorts(selectivity, fishing, log_n, n, by_ogive, d_oldest, own_f, last_f)
    d_oldest[0, first_at(ages, 0, last)] = 1.0
    # Each year's row is written before the next year reads it.
    add_slopes(d_oldest[1:], cohorts, by_n, by_fishing, own_f)
    return cohorts


@compiled
def _selectivity(model: Model, theta: Array) -> Array:
    """Selectivity at age, then the derivatives of its log by A50 and by LOG_WIDTH."""
    rows = np.zeros((3, len(model.m)))
    steepness = math.log(19) / math.exp(theta[LOG_WIDTH])
    for age in range(len(model.m)):
        if model.known_selectivity.size:
            rows[0, age] = max(model.known_selectivity[age], 1e-12)
        else:
            x = steepness * (model.first_age + age - theta[A50])
            s = 1 / (1 + math.exp(min(-x, 200.0)))
            rows[0, age], rows[1, age], rows[2, age] = s, (s - 1) * steepness, (s - 1) * x
    return rows


@compiled
def first_at(ages: int, year: int, age: int) -> int:
    """Where a cohort's first log numbers stand among the parameters."""
    return recruits_at(ages, year - age) if year >= age else NAMED + age - year - 1


@compiled
def add_slopes(rows: Array, c: Cohorts, by_n: Array, by_fishing: Array, when: Array) -> None:
    """Add to each year's row the derivative of a quantity by the parameters, given those by each
    age's log numbers and log fishing mortality. That mortality is of the year `when`."""
    selectivity, fishing, by_ogive, d_oldest = c.selectivity, c.fishing, c.by_ogive, c.d_oldest
    ages, last = fishing.shape[1], fishing.shape[1] - 1
    for year in range(len(rows)):
        by_f = by_a50 = by_width = 0.0
        for age in range(ages):
            by_f += by_fishing[year, age]
            by_a50 += by_fishing[year, age] * selectivity[1, age]
            by_width += by_fishing[year, age] * selectivity[2, age]
        for age in range(last):
            by_a50 += by_n[year, age] * by_ogive[year, age, 0]
            by_width += by_n[year, age] * by_ogive[year, age, 1]
            rows[year, first_at(ages, year, age)] += by_n[year, age]
        for ago in range(1, min(year + 1, last)):
            lost = 0.0
            # Unsigned, so that the compiler need not allow for negative indices.
            for age in range(np.uint64(last - ago)):
                lost += by_n[year, age + np.uint64(ago)] * fishing[year - ago, age]
            rows[year, recruits_at(ages, year - ago) + 1] -= lost
        oldest = by_n[year, last]
        for k in range(recruits_at(ages, year)):
            rows[year, k] += oldest * d_oldest[year, k]
        rows[year, recruits_at(ages, when[year]) + 1] += by_f
        rows[year, A50] += by_a50
        rows[year, LOG_WIDTH] += by_width


@compiled
def add_younger(
    gradient: Array, information: Array, c: Cohorts, by_f: Array, pull: Array, weight: Array
) -> None:
    """Add pull · row and weight · row · rowᵀ for each year and each age but the oldest, where the
    row is the derivative of log numbers + by_f · log fishing mortality.

    A year's F has one entry, −fishing, in all of a cohort's later rows. So each cohort is followed
    back from its end, with sums over those rows.
    """
    selectivity, fishing, by_ogive = c.selectivity, c.fishing, c.by_ogive
    years, ages = len(fishing) - 1, fishing.shape[1]
    for born in range(2 - ages, years):
        youngest = max(-born, 0)
        first = first_at(ages, born + youngest, youngest)
        pulls = weights = with_a50 = with_width = 0.0
        for age in range(min(ages - 1, years - born) - 1, youngest - 1, -1):
            year = born + age
            f_at, own, fished = recruits_at(ages, year) + 1, by_f[year, age], fishing[year, age]
            by_a50 = by_ogive[year, age, 0] + own * selectivity[1, age]
            by_width = by_ogive[year, age, 1] + own * selectivity[2, age]
            p, w = pull[year, age], weight[year, age]
            gradient[f_at] += p * own - pulls * fished
            gradient[A50] += p * by_a50
            gradient[LOG_WIDTH] += p * by_width
            if len(information):
                with_f = w * own - weights * fished
                for ago in range(1, age - youngest + 1):
                    information[f_at, f_at - 2 * ago] -= with_f * fishing[year - ago, age - ago]
                information[f_at, first] += with_f
                information[f_at, f_at] += w * own**2 + weights * fished**2
                information[f_at, A50] += w * own * by_a50 - with_a50 * fished
                information[f_at, LOG_WIDTH] += w * own * by_width - with_width * fished
                information[A50, A50] += w * by_a50**2
                information[LOG_WIDTH, A50] += w * by_a50 * by_width
                information[LOG_WIDTH, LOG_WIDTH] += w * by_width**2
            pulls, weights = pulls + p, weights + w
            with_a50, with_width = with_a50 + w * by_a50, with_width + w * by_width
        gradient[first] += pulls
        if len(information):
            information[first, first] += weights
            information[first, A50] += with_a50
            information[first, LOG_WIDTH] += with_width


@compiled
def last_slopes(c: Cohorts) -> Array:
    """The derivatives of the last year's log numbers, ages × parameters."""
    year, ages = len(c.n) - 1, c.n.shape[1]
    rows = np.zeros((ages, c.d_oldest.shape[1]))
    for age in range(ages - 1):
        rows[age, A50], rows[age, LOG_WIDTH] = c.by_ogive[year, age, 0], c.by_ogive[year, age, 1]
        rows[age, first_at(ages, year, age)] = 1.0
        for ago in range(1, min(year, age) + 1):
            rows[age, recruits_at(ages, year - ago) + 1] = -c.fishing[year - ago, age - ago]
    for k in range(rows.shape[1]):
        rows[ages - 1, k] = c.d_oldest[year, k]
    return rows
