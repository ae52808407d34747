"""The catch-at-age model's settings, data and parameters.

Parameters, in order: the six named below; log numbers at each older age in the first year; then
for each year log recruits and log F. The last year has recruits only, as it is not yet fished.
"""

import math
from typing import NamedTuple

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled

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


@compiled
def recruits_at(ages: int, year: int) -> int:
    """Where a year's log recruits stand among the parameters. Its log F is next."""
    return NAMED + ages - 1 + 2 * year
