"""The catch-at-age model's negative log posterior, with exact gradient and Fisher information.

Each term has a row of derivatives by the parameters. It adds pull · row to the gradient, and
weight · row · rowᵀ to the information. The long rows are gathered, and added in one product.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse.assessment.sca.cohorts import (
    Cohorts,
    add_slopes,
    add_younger,
    cohorts_of,
    last_slopes,
)
from fishmse.assessment.sca.model import (
    A50,
    LOG_EARLIER_F,
    LOG_Q,
    LOG_SCALE,
    LOG_SLOPE,
    LOG_WIDTH,
    NAMED,
    NO_FISHING,
    Data,
    Model,
    recruits_at,
)
from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.common.products import add_outer_products
from fishmse.stock.recruitment import BEVERTON_HOLT, RICKER

KINDS = 5  # of long row, one of each a year
SURVEY, RECRUITS, WEIGHT, NUMBER, OLDEST = range(KINDS)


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


class Terms(NamedTuple):
    gradient: Array
    information: Array
    rows: Array  # kinds × (years + 1) × parameters, still to be added
    pull: Array  # kinds × (years + 1)
    weight: Array


@compiled
def evaluate(model: Model, data: Data, theta: Array, with_information: bool) -> Evaluation:
    ages, years, size = len(model.m), len(data.catch), len(theta)
    gradient = np.zeros(size)
    information = np.zeros((size, size) if with_information else (0, 0))
    rows = np.zeros((KINDS, years + 1, size))
    pull, weight = np.zeros((KINDS, years + 1)), np.zeros((KINDS, years + 1))
    terms, value = Terms(gradient, information, rows, pull, weight), 0.0
    for k in range(NAMED):
        value += _prior(theta, k, model.prior_mean[k], model.prior_sd[k], terms)

    c = cohorts_of(model, theta, years)
    log_ssb, d_ssb = surveyed = _log_ssb(model, c, c.own_f)
    if model.f_before.any():  # the survey comes before the year's F is known, and takes the last
        surveyed = _log_ssb(model, c, c.last_f)
    value += _survey(data, theta, surveyed[0], surveyed[1], terms)
    recruitment, residuals = _recruitment(model, theta, c.selectivity, log_ssb, d_ssb, terms)
    value += recruitment + _catches(model, data, theta, c, terms)

    known = np.empty(years + 1, np.int64)  # later parameters cannot matter yet
    for year in range(years + 1):
        known[year] = min(recruits_at(ages, year) + 2, size)
        for kind in range(KINDS):
            amount = pull[kind, year]
            for k in range(known[year]):
                gradient[k] += amount * rows[kind, year, k]
    if with_information:
        add_outer_products(information, rows, weight, known)
    selectivity, log_n, d_n = c.selectivity[0], c.log_n[years], last_slopes(c)
    return Evaluation(
        value, gradient, information, selectivity, log_n, d_n, log_ssb, d_ssb, residuals
    )


@compiled
def _normal(miss: float, sd: float) -> tuple[float, float, float]:
    """A normal term's value, pull and weight, where its row is the derivative of `miss`."""
    return (miss / sd) ** 2 / 2, miss / sd**2, 1 / sd**2


@compiled
def _prior(theta: Array, k: int, mean: float, sd: float, terms: Terms) -> float:
    value, pull, weight = _normal(theta[k] - mean, sd)
    terms.gradient[k] += pull
    if len(terms.information):
        terms.information[k, k] += weight
    return value


@compiled
def _add_log_f(row: Array, amount: float, f_at: int, selectivity: Array, age: int) -> None:
    """row += amount · the derivative of log(selectivity · F) at this age."""
    row[f_at] += amount
    row[A50] += amount * selectivity[1, age]
    row[LOG_WIDTH] += amount * selectivity[2, age]


@compiled
def _log_ssb(model: Model, c: Cohorts, when: Array) -> tuple[Array, Array]:
    """Each year's log SSB at spawning under the F of the year `when`, and its derivatives."""
    years, ages = len(c.n) - 1, len(model.m)
    log_ssb, rows = np.zeros(years + 1), np.zeros(c.d_oldest.shape)
    by_n, by_fishing = np.zeros(c.n.shape), np.zeros(c.n.shape)
    for year in range(years + 1):
        total = 0.0
        for age in range(ages):
            fished = model.f_before[age] * c.fishing[when[year], age]
            z = model.m_before[age] + fished
            ssb = model.fecundity[age] * c.n[year, age] * (math.exp(-z) if z else 1.0)
            by_n[year, age], by_fishing[year, age] = ssb, -ssb * fished
            total += ssb
        for age in range(ages):
            by_n[year, age] /= total
            by_fishing[year, age] /= total
        log_ssb[year] = math.log(total)
    add_slopes(rows, c, by_n, by_fishing, when)
    return log_ssb, rows


@compiled
def _survey(data: Data, theta: Array, log_ssb: Array, d_ssb: Array, terms: Terms) -> float:
    """AR(1): only the part of an error that the last survey's does not foretell is new."""
    rows, pull, weight = terms.rows[SURVEY], terms.pull[SURVEY], terms.weight[SURVEY]
    value, last, last_error = 0.0, -1, 0.0
    for year in range(len(log_ssb)):
        if not data.survey[year] > 0:
            continue
        sd = data.survey_sd[year]
        error = (log_ssb[year] + theta[LOG_Q] - sd**2 / 2 - math.log(data.survey[year])) / sd
        kept, last = (data.survey_phi ** (year - last), last) if last >= 0 else (0.0, year)
        now, before = 1 / sd, kept / data.survey_sd[last]
        for k in range(len(theta)):
            rows[year, k] = now * d_ssb[year, k] - before * d_ssb[last, k]
        rows[year, LOG_Q] = now - before
        term, pull[year], weight[year] = _normal(error - kept * last_error, math.sqrt(1 - kept**2))
        value, last, last_error = value + term, year, error
    return value


@compiled
def _recruitment(
    model: Model, theta: Array, selectivity: Array, log_ssb: Array, d_ssb: Array, terms: Terms
) -> tuple[float, Array]:
    """Log recruits scatter about the log curve. Also returns those residuals."""
    rows, pull, weight = terms.rows[RECRUITS], terms.pull[RECRUITS], terms.weight[RECRUITS]
    value, residuals = 0.0, np.zeros(len(log_ssb))
    for year in range(len(log_ssb)):
        at, spawned = recruits_at(len(model.m), year), max(year - model.first_age, 0)
        crowding, rate = _crowding(model.curve, log_ssb[spawned] - theta[LOG_SCALE])
        log_curve = theta[LOG_SLOPE] + log_ssb[spawned] - crowding
        for k in range(len(theta)):
            rows[year, k] = (1 - rate) * d_ssb[spawned, k]
        rows[year, LOG_SLOPE], rows[year, LOG_SCALE] = 1.0, rate
        if year == 0:
            value += _first_year(model, theta, selectivity, log_curve, rows[0, : at + 2], terms)
        rows[year, at] -= 1
        residuals[year] = theta[at] - log_curve
        term, pull[year], weight[year] = _normal(-residuals[year], model.recruitment_sd)
        value += term
    return value, residuals


@compiled
def _crowding(curve: int, log_x: float) -> tuple[float, float]:
    """log(slope · SSB / recruits) at x = SSB / scale, and its derivative by log x."""
    x = math.exp(min(log_x, 50.0))
    if curve == BEVERTON_HOLT:
        return math.log1p(x), x / (1 + x)
    if curve == RICKER:
        return x, x
    # The hockey stick's corner is rounded, so that it has a gradient.
    return math.log1p(x**8) / 8, x**8 / (1 + x**8)


@compiled
def _first_year(
    model: Model, theta: Array, selectivity: Array, log_curve: float, d_curve: Array, terms: Terms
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
        term, pull, weight = _normal(expected - theta[NAMED + age - 1], model.recruitment_sd)
        for i in range(row.size):
            terms.gradient[i] += pull * row[i]
            for k in range(i + 1 if len(terms.information) else 0):
                terms.information[i, k] += weight * row[i] * row[k]
        value += term
    return value


@compiled
def _catches(model: Model, data: Data, theta: Array, c: Cohorts, terms: Terms) -> float:
    """A lognormal term for each catch in weight, and a multinomial one for its ages.

    The multinomial's information is fish aged · (Σ share · row · rowᵀ − mean row · mean rowᵀ),
    where an age's row is the derivative of its log catch.
    """
    ages, value, pull, weight = len(model.m), 0.0, terms.pull, terms.weight
    shares = np.zeros((KINDS, len(c.n), ages))  # of each age's log catch in a kind's row
    caught, by_f = np.zeros(ages), np.zeros(c.n.shape)
    expected, excess = np.zeros(c.n.shape), np.zeros(c.n.shape)  # in the sample
    for year in range(len(data.catch)):
        f_at = recruits_at(ages, year) + 1
        if not data.catch[year] > 0:
            value += _prior(theta, f_at, NO_FISHING, 0.1, terms)
            continue
        landed = number = aged = 0.0
        for age in range(ages):
            fished = c.fishing[year, age]
            z = model.m[age] + fished
            dying = -math.expm1(-z)
            caught[age] = c.n[year, age] * fished / z * dying
            by_f[year, age] = 1 - fished / z + fished * (1 - dying) / dying
            landed += caught[age] * model.catch_weight[age]
            number += caught[age]
            aged += data.ages[year, age]

        for age in range(ages):
            share, seen = caught[age] / number, data.ages[year, age]
            if seen > 0:
                value -= seen * math.log(share * aged / seen)
            shares[WEIGHT, year, age] = caught[age] * model.catch_weight[age] / landed
            shares[NUMBER, year, age] = share
            expected[year, age], excess[year, age] = aged * share, aged * share - seen
        shares[OLDEST, year, -1] = 1.0
        pull[OLDEST, year], weight[OLDEST, year] = excess[year, -1], expected[year, -1]
        weight[NUMBER, year] = -aged
        miss = math.log(landed) - data.catch_sd**2 / 2 - math.log(data.catch[year])
        term, pull[WEIGHT, year], weight[WEIGHT, year] = _normal(miss, data.catch_sd)
        value += term
        # Keeps F finite. A prior on low F too would add up, over the years, to one on stock size.
        if theta[f_at] > 0:
            value += _prior(theta, f_at, 0.0, 2.0, terms)
    add_younger(terms.gradient, terms.information, c, by_f, excess, expected)
    by_fishing = np.zeros(c.n.shape)
    for kind in WEIGHT, NUMBER, OLDEST:
        for year in range(len(by_f)):
            for age in range(ages):
                by_fishing[year, age] = shares[kind, year, age] * by_f[year, age]
        add_slopes(terms.rows[kind], c, shares[kind], by_fishing, c.own_f)
    return value
