"""SSB after years of a constant catch: the acceptable-risk rule's inner step, compiled."""

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.compiled import compiled
from fishmse.stock.dynamics import kernels, solving
from fishmse.stock.recruitment import Curve, recruits_from
from fishmse.stock.schedules import Schedules


@compiled
def ssb_after(
    s: Schedules,
    curve: Curve,
    numbers: Array,
    earlier_ssb: Array,
    deviations: Array,
    catch: float,
    max_f: float,
) -> Array:
    """Columns are draws. `earlier_ssb` ends with last year's; `deviations` has a row a year.

    Recruits of age 0 come from the SSB that the previous year's F would leave.
    """
    numbers, ones = numbers.copy(), np.ones(numbers.shape[1])
    ssb = [earlier_ssb[year] for year in range(len(earlier_ssb))]
    tac, f = np.full(ones.size, catch), ones
    for year in range(len(deviations)):
        f, left = solving.f_by_series(s, numbers, tac, max_f, ones)
        solving.refine(f, left, s, numbers, tac, max_f, ones)
        ssb.append(kernels.spawning_biomass(s, numbers, f, ones))
        kernels.fish(s, numbers, f, ones)
        kernels.grow_older(s, numbers)
        spawners = (
            ssb[-s.first_age] if s.first_age else kernels.spawning_biomass(s, numbers, f, ones)
        )
        for r in range(ones.size):
            mean = recruits_from(curve.shape, curve.slope[r], curve.scale[r], spawners[r])
            numbers[0, r] = mean * deviations[year, r]
    return kernels.spawning_biomass(s, numbers, f, ones)
