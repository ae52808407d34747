"""Expected catch at length and eggs per recruit, with exact derivatives.

Lengths are shares of L∞. The parameters are θ = (log SL50, log(SL95 − SL50), log F/M). Results
have four rows: the value, then its derivative with respect to each of θ.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled, compiled_sums
from fishmse.common.products import dot_products
from fishmse.common.vector_math import exp

LN_19 = math.log(19)


class LengthModel(NamedTuple):
    """What does not depend on θ. Each structure leaves the other's fields empty."""

    by_age: bool
    mids: Array  # bins
    counted: Array  # bins: 1, or 0 where no catch is predicted
    plus_bin: int  # takes in the catch of all later bins
    floor: float  # added to every share, so that one stray fish cannot decide the fit
    penalised: bool  # R's penalty on SL50 near L∞

    key: Array  # ages × bins
    band: Array  # the bins within which the key is not zero, for each pair of ages
    key_by_bin: Array  # its transpose
    band_by_bin: Array
    m_per_age: float  # natural mortality from one relative age to the next
    eggs_at_age: Array
    running_mean: bool  # R's way to accumulate F over ages; otherwise the trapezium rule

    recruits: Array  # groups
    shrink: Array  # groups × bins: log of the share of growth left after crossing the bin
    bins_reached: Array  # groups
    mk: Array  # bins: M/k
    fished_mk: float  # M/k, as it multiplies F/M
    fished_at: Array  # bins: the length whose selectivity sets the bin's mortality
    eggs_at_length: Array  # groups × bins


@compiled
def selectivity(lengths: Array, theta: Array) -> Array:
    """The logistic, and its derivatives with respect to θ, of which the last is zero."""
    sl50, steepness = math.exp(theta[0]), LN_19 / math.exp(theta[1])
    rows = np.zeros((4, lengths.size))
    value, by_sl50, by_width = rows[0], rows[1], rows[2]
    for i in range(lengths.size):
        x = min(max(steepness * (lengths[i] - sl50), -100.0), 100.0)
        value[i] = 1 / (1 + exp(-x))
        slope = value[i] * (1 - value[i])
        by_sl50[i], by_width[i] = -slope * steepness * sl50, -slope * x
    return rows


@compiled
def predict(model: LengthModel, theta: Array) -> tuple[Array, Array]:
    """Catch at length (4 × bins, on no particular scale) and eggs per recruit (4)."""
    selected = selectivity(model.mids, theta)
    catch, eggs = _by_age(model, theta, selected) if model.by_age else _by_group(model, theta)
    for i in range(model.mids.size):
        standing, share = catch[0, i] * model.counted[i], selected[0, i] * model.counted[i]
        catch[0, i] *= share
        catch[1, i] = catch[1, i] * share + standing * selected[1, i]
        catch[2, i] = catch[2, i] * share + standing * selected[2, i]
        catch[3, i] *= share
    for i in range(model.plus_bin + 1, model.mids.size):
        for row in range(4):
            catch[row, model.plus_bin] += catch[row, i]
            catch[row, i] = 0
    return catch, eggs


@compiled_sums
def _by_age(model: LengthModel, theta: Array, selected: Array) -> tuple[Array, Array]:
    """Numbers at length: survivors at each relative age, spread by the age-length key."""
    ages, bins = len(model.key), model.mids.size
    standing, eggs = np.empty((4, bins)), np.zeros(4)
    f = np.empty((4, ages))  # first each age's mean selectivity, then the F that it has met
    dot_products(f, selected, model.key, model.band, ages)
    f_per_age = math.exp(theta[2]) * model.m_per_age
    sum0 = sum1 = sum2 = 0.0
    for age in range(ages):
        s0, s1, s2 = f[0, age], f[1, age], f[2, age]
        sum0, sum1, sum2 = sum0 + s0, sum1 + s1, sum2 + s2
        if model.running_mean:
            scale = f_per_age * age / (age + 1)
            f[0, age], f[1, age], f[2, age] = scale * sum0, scale * sum1, scale * sum2
        else:
            f[0, age], f[1, age] = f_per_age * (sum0 - s0 / 2), f_per_age * (sum1 - s1 / 2)
            f[2, age] = f_per_age * (sum2 - s2 / 2)
    alive = np.empty((4, ages))
    for age in range(ages):
        alive[0, age] = 0.0 if f[0, age] > 200 else exp(-model.m_per_age * age - f[0, age])
    for row in range(4):
        by, total = row % 3, 0.0
        if row:
            for age in range(ages):
                alive[row, age] = -alive[0, age] * f[by, age]
        for age in range(ages):
            total += model.eggs_at_age[age] * alive[row, age]
        eggs[row] = total
    dot_products(standing, alive, model.key_by_bin, model.band_by_bin, bins)
    return standing, eggs


@compiled_sums
def _by_group(model: LengthModel, theta: Array) -> tuple[Array, Array]:
    """Numbers at length: each growth-type group decays by (Z/k) · shrink across each bin."""
    bins = model.mids.size
    standing, eggs = np.zeros((4, bins)), np.zeros(4)
    fishing = selectivity(model.fished_at, theta)
    z, over_z, fk = np.empty(bins), np.empty(bins), math.exp(theta[2]) * model.fished_mk
    for i in range(bins):
        for row in range(3):
            fishing[row, i] *= fk
        z[i] = max(model.mk[i] + fishing[0, i], 1e-8)
        over_z[i] = 1 / z[i]
    log_alive, alive = np.zeros((4, bins + 1)), np.empty(bins + 1)  # at each bin's lower edge
    for j in range(model.recruits.size):
        shrink, reached = model.shrink[j], model.bins_reached[j]
        g0 = g1 = g2 = g3 = 0.0
        for i in range(reached):
            g0, g1 = g0 + z[i] * shrink[i], g1 + fishing[1, i] * shrink[i]
            g2, g3 = g2 + fishing[2, i] * shrink[i], g3 + fishing[0, i] * shrink[i]
            log_alive[0, i + 1], log_alive[1, i + 1] = g0, g1
            log_alive[2, i + 1], log_alive[3, i + 1] = g2, g3
        for i in range(reached + 1):
            alive[i] = model.recruits[j] * exp(max(log_alive[0, i], -300.0))
        for row in range(4):
            # A row a pass, since the compiler will not vectorise a loop over many arrays.
            total, slope = 0.0, fishing[row % 3]
            for i in range(reached):
                here = (alive[i] - alive[i + 1]) * over_z[i]
                if row:
                    change = alive[i] * log_alive[row, i] - alive[i + 1] * log_alive[row, i + 1]
                    here = (change - here * slope[i]) * over_z[i]
                standing[row, i] += here
                total += here * model.eggs_at_length[j, i]
            eggs[row] += total
    return standing, eggs
