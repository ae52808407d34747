"""The catch-at-age model's negative log posterior, with exact gradient and Fisher information.

Parameters, in order: the six named below; log numbers at each older age in the first year; then
for each year log recruits and log F. The last year has recruits only, as it is not yet fished.
Derivatives are carried forward with the numbers, so a year depends only on those before it.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.stock.recruitment import BEVERTON_HOLT, RICKER

LOG_Q, A50, LOG_WIDTH, LOG_SLOPE, LOG_SCALE, LOG_EARLIER_F = range(6)
NAMED = 6
NO_FISHING = math.log(1e-7)


class Model(NamedTuple):
    """What the assessment takes as known. Schedules are by age."""

    m: Array
    m_before: Array
    f_before: Array  # the share of F that acts before spawning
    fecundity: Array
    catch_weight: Array
    known_selectivity: Array  # empty when a logistic is estimated
    plus_group: bool
    first_age: int
    curve: int
    recruitment_sd: float
    prior_mean: Array  # of the named parameters
    prior_sd: Array


class Data(NamedTuple):
    """One replicate's observations."""

    survey: Array  # years + 1; NaN where there was no survey
    survey_sd: Array
    catch: Array  # years
    catch_sd: float
    ages: Array  # years × ages
    survey_phi: float


class Evaluation(NamedTuple):
    value: float
    gradient: Array
    information: Array  # the lower triangle; empty unless asked for
    selectivity: Array
    log_numbers: Array  # at the start of the last year
    d_numbers: Array  # ages × parameters
    log_ssb: Array  # years + 1
    d_ssb: Array  # (years + 1) × parameters
    residuals: Array  # years + 1: log recruits less the log curve


@compiled
def recruits_at(ages: int, year: int) -> int:
    """Where a year's log recruits stand among the parameters. Its log F is next."""
    return NAMED + ages - 1 + 2 * year


@compiled
def evaluate(model: Model, data: Data, theta: Array, with_information: bool) -> Evaluation:
    ages, years, size = len(model.m), len(data.catch), len(theta)
    gradient = np.zeros(size)
    information = np.zeros((size, size) if with_information else (0, 0))
    selectivity = _selectivity(model, theta)
    log_n, d_n = np.empty(ages), np.zeros((ages, size))
    log_ssb, d_ssb = np.empty(years + 1), np.zeros((years + 1, size))
    residuals, value = np.empty(years + 1), 0.0
    last_survey, last_error, d_last_error = -1, 0.0, np.zeros(0)
    for age in range(1, ages):
        log_n[age], d_n[age, NAMED + age - 1] = theta[NAMED + age - 1], 1.0
    for k in range(NAMED):
        value += _prior(theta, k, model.prior_mean[k], model.prior_sd[k], gradient, information)

    for year in range(years + 1):
        at = recruits_at(ages, year)
        known = min(at + 2, size)  # later parameters cannot matter yet
        last_f = at - 1 if year else at + 1
        log_n[0], d_n[0, at] = theta[at], 1.0
        f_at = at + 1 if year < years else last_f
        log_ssb[year] = _log_ssb(model, theta, f_at, selectivity, log_n, d_n, d_ssb[year, :known])

        if data.survey[year] > 0:
            row = np.zeros(known)
            predicted = _log_ssb(model, theta, last_f, selectivity, log_n, d_n, row) + theta[LOG_Q]
            row[LOG_Q] += 1
            sd = data.survey_sd[year]
            error, d_error = (predicted - sd**2 / 2 - math.log(data.survey[year])) / sd, row / sd
            # AR(1): only the part of the error that the last survey's does not foretell is new.
            kept = data.survey_phi ** (year - last_survey) if last_survey >= 0 else 0.0
            row = d_error.copy()
            _add(row[: d_last_error.size], -kept, d_last_error)
            miss = error - kept * last_error
            value += _normal(miss, math.sqrt(1 - kept**2), row, gradient, information)
            last_survey, last_error, d_last_error = year, error, d_error

        spawned = max(year - model.first_age, 0)
        row = np.zeros(known)
        log_curve = _log_curve(model, theta, log_ssb[spawned], d_ssb[spawned], row)
        if year == 0:
            value += _first_year(model, theta, selectivity, log_curve, row, gradient, information)
        row[at] -= 1
        residuals[year] = theta[at] - log_curve
        value += _normal(-residuals[year], model.recruitment_sd, row, gradient, information)

        if year < years:
            value += _catch(
                model, data, theta, year, selectivity, log_n, d_n, gradient, information
            )
            _survive(model, theta, f_at, selectivity, log_n, d_n)
    return Evaluation(
        value, gradient, information, selectivity[0], log_n, d_n, log_ssb, d_ssb, residuals
    )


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
def _add_log_f(row: Array, amount: float, f_at: int, selectivity: Array, age: int) -> None:
    """row += amount · the derivative of log(selectivity · F) at this age."""
    row[f_at] += amount
    row[A50] += amount * selectivity[1, age]
    row[LOG_WIDTH] += amount * selectivity[2, age]


@compiled
def _add(row: Array, amount: float, other: Array) -> None:
    for k in range(row.size):
        row[k] += amount * other[k]


@compiled
def _add_outer(information: Array, weight: float, row: Array) -> None:
    for i in range(min(row.size, len(information))):
        amount = weight * row[i]
        if amount != 0:  # most of a cohort's row is zero
            for k in range(i + 1):
                information[i, k] += amount * row[k]


@compiled
def _normal(miss: float, sd: float, row: Array, gradient: Array, information: Array) -> float:
    """Add a normal term, where `row` is the derivative of `miss`."""
    _add(gradient[: row.size], miss / sd**2, row)
    _add_outer(information, 1 / sd**2, row)
    return (miss / sd) ** 2 / 2


@compiled
def _prior(
    theta: Array, k: int, mean: float, sd: float, gradient: Array, information: Array
) -> float:
    gradient[k] += (theta[k] - mean) / sd**2
    if len(information):
        information[k, k] += 1 / sd**2
    return float(((theta[k] - mean) / sd) ** 2 / 2)


@compiled
def _log_ssb(
    model: Model, theta: Array, f_at: int, selectivity: Array, log_n: Array, d_n: Array, row: Array
) -> float:
    """log SSB at spawning under the F at `f_at`. Its derivative is written to `row`."""
    total, f = 0.0, math.exp(theta[f_at])
    for age in range(len(log_n)):
        fished = model.f_before[age] * selectivity[0, age] * f
        ssb = model.fecundity[age] * math.exp(log_n[age] - model.m_before[age] - fished)
        total += ssb
        _add(row, ssb, d_n[age])
        _add_log_f(row, -ssb * fished, f_at, selectivity, age)
    for k in range(row.size):
        row[k] /= total
    return math.log(total)


@compiled
def _log_curve(model: Model, theta: Array, log_ssb: float, d_ssb: Array, row: Array) -> float:
    """log recruits on the curve. Its derivative is written to `row`."""
    x = math.exp(min(log_ssb - theta[LOG_SCALE], 50.0))
    if model.curve == BEVERTON_HOLT:
        crowding, rate = math.log1p(x), x / (1 + x)
    elif model.curve == RICKER:
        crowding, rate = x, x
    else:  # the hockey stick's corner is rounded, so that it has a gradient
        crowding, rate = math.log1p(x**8) / 8, x**8 / (1 + x**8)
    _add(row, 1 - rate, d_ssb)
    row[LOG_SLOPE] += 1
    row[LOG_SCALE] += rate
    return float(theta[LOG_SLOPE] + log_ssb - crowding)


@compiled
def _first_year(
    model: Model,
    theta: Array,
    selectivity: Array,
    log_curve: float,
    d_curve: Array,
    gradient: Array,
    information: Array,
) -> float:
    """The older cohorts scatter about an equilibrium at the F of the years before the data.

    That F is a parameter of its own: a new fishery's first F says nothing of the years before.
    """
    ages, f_at = len(model.m), LOG_EARLIER_F
    f, value = math.exp(theta[f_at]), 0.0
    expected, d_expected = log_curve, d_curve.copy()
    for age in range(1, ages):
        expected -= model.m[age - 1] + selectivity[0, age - 1] * f
        _add_log_f(d_expected, -selectivity[0, age - 1] * f, f_at, selectivity, age - 1)
        if model.plus_group and age == ages - 1:
            z = model.m[age] + selectivity[0, age] * f
            expected -= math.log(-math.expm1(-z))
            _add_log_f(d_expected, -selectivity[0, age] * f / math.expm1(z), f_at, selectivity, age)
        row = d_expected.copy()
        row[NAMED + age - 1] -= 1
        miss = expected - theta[NAMED + age - 1]
        value += _normal(miss, model.recruitment_sd, row, gradient, information)
    return value


@compiled
def _catch(
    model: Model,
    data: Data,
    theta: Array,
    year: int,
    selectivity: Array,
    log_n: Array,
    d_n: Array,
    gradient: Array,
    information: Array,
) -> float:
    """A lognormal term for the catch in weight and a multinomial one for its ages."""
    ages = len(log_n)
    f_at = recruits_at(ages, year) + 1
    if not data.catch[year] > 0:
        return _prior(theta, f_at, NO_FISHING, 0.1, gradient, information)
    f, known = math.exp(theta[f_at]), f_at + 1
    caught, rows = np.empty(ages), np.zeros((ages, known))
    by_weight, by_number = np.zeros(known), np.zeros(known)
    weight = number = aged = 0.0
    for age in range(ages):
        fished = selectivity[0, age] * f
        z = model.m[age] + fished
        caught[age] = math.exp(log_n[age]) * fished / z * -math.expm1(-z)
        _add(rows[age], 1.0, d_n[age])
        _add_log_f(rows[age], 1 - fished / z + fished / math.expm1(z), f_at, selectivity, age)
        weight += caught[age] * model.catch_weight[age]
        number += caught[age]
        aged += data.ages[year, age]

    value = 0.0
    for age in range(ages):
        share, seen = caught[age] / number, data.ages[year, age]
        _add(by_weight, caught[age] * model.catch_weight[age] / weight, rows[age])
        _add(by_number, share, rows[age])
        _add(gradient[:known], aged * share - seen, rows[age])
        _add_outer(information, aged * share, rows[age])
        if seen > 0:
            value -= seen * math.log(share * aged / seen)
    _add_outer(information, -aged, by_number)
    miss = math.log(weight) - data.catch_sd**2 / 2 - math.log(data.catch[year])
    value += _normal(miss, data.catch_sd, by_weight, gradient, information)
    # Keeps F finite. A prior on low F too would add up, over the years, to one on stock size.
    if f > 1:
        value += _prior(theta, f_at, 0.0, 2.0, gradient, information)
    return value


@compiled
def _survive(
    model: Model, theta: Array, f_at: int, selectivity: Array, log_n: Array, d_n: Array
) -> None:
    """Take a year's mortality and age each cohort, with its derivatives, in place."""
    f, last = math.exp(theta[f_at]), len(log_n) - 1
    for age in range(last + 1):
        log_n[age] -= model.m[age] + selectivity[0, age] * f
        _add_log_f(d_n[age], -selectivity[0, age] * f, f_at, selectivity, age)
    for age in range(last, 0, -1):
        kept = 0.0
        if model.plus_group and age == last:
            total = np.logaddexp(log_n[age], log_n[age - 1])
            kept, log_n[age] = math.exp(log_n[age] - total), total
        else:
            log_n[age] = log_n[age - 1]
        older, younger = d_n[age], d_n[age - 1]
        for k in range(f_at + 1):
            older[k] = kept * older[k] + (1 - kept) * younger[k]
    d_n[0] = 0.0
