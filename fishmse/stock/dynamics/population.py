"""A population that moves forward a year at a time, all replicates together."""

from collections import deque
from collections.abc import Sequence
from typing import Self

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.stock.dynamics import age_zero, kernels, solving
from fishmse.stock.recruitment import Curve
from fishmse.stock.schedules import Schedules


class Population:
    """Numbers at age at the start of a year. Each year: `f_for` if there is a TAC, `begin`,
    `fish` and `recruit`. `earlier_ssb` ends with last year's; a year that it lacks is taken
    to have had the SSB of the year after."""

    def __init__(
        self,
        schedules: Schedules,
        curve: Curve,
        numbers: Array,
        f: Array,
        earlier_ssb: Sequence[Array | float | None] = (),
    ) -> None:
        self.schedules = schedules
        self.curve = curve.repeated(f.size)
        self.numbers = np.array(numbers, dtype=float, order="C")
        self.last_f = f
        self.m_factor = np.ones(f.size)
        self._youngest = slice(None, None, len(numbers) // len(schedules.recruit_share))
        lag = schedules.first_age
        self._spawned: deque[Array] = deque(maxlen=lag)
        ssb = self.ssb(f)
        for known in [*earlier_ssb[::-1], *[None] * lag][:lag]:
            ssb = ssb if known is None else np.full(f.size, known)
            self._spawned.appendleft(ssb)
        self._age_0_deviation: Array | None = None

    def copy(self, replicates: Array | None = None) -> Self:
        """Of all replicates, or of some."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        if replicates is None:
            twin.numbers, twin._spawned = self.numbers.copy(), self._spawned.copy()
            return twin
        twin.numbers = self.numbers.take(replicates, axis=1)
        twin.curve = self.curve.take(replicates)
        twin.last_f, twin.m_factor = self.last_f[replicates], self.m_factor[replicates]
        twin._spawned = deque((ssb[replicates] for ssb in self._spawned), self._spawned.maxlen)
        if self._age_0_deviation is not None:
            twin._age_0_deviation = self._age_0_deviation[replicates]
        return twin

    def catch_at(self, f: Array, tac_on: str = "catch") -> Array:
        """What F would take this year, with no error in M."""
        twin = self
        if self._age_0_deviation is not None:  # the recruits then depend on F
            twin = self.copy()
            twin._spawn(f)
        return solving.catch_at(self.schedules.counting(tac_on), twin.numbers, f)

    def youngest_of(self, numbers: Array) -> Array:
        """The first age, of both sexes."""
        rows = numbers[self._youngest]
        return floats(rows[0] + rows[1] if len(rows) > 1 else rows[0].copy())

    def ssb(self, f: Array) -> Array:
        """SSB at this year's spawning, if the year is fished at `f`."""
        return kernels.spawning_biomass(self.schedules, self.numbers, f, self.m_factor)

    def f_for(self, tac: Array, max_f: float, tac_on: str = "catch") -> Array:
        s = self.schedules.counting(tac_on)
        deviation, youngest = self._age_0_deviation, self._youngest
        if (
            deviation is not None
            and s.selectivity[:, youngest].any()
            and s.selectivity_before.any()
        ):
            return age_zero.solve_f(
                s, self.curve, deviation, self.numbers, tac, max_f, self.m_factor
            )
        return solving.solve_f(s, self.numbers, tac, max_f, self.m_factor)

    def begin(self, f: Array, ssb: Array | None = None) -> Array:
        """Fix the year's F, and with it the SSB (returned) and any recruits of age 0. Give the
        year's `ssb` if it is known, and F cannot change it."""
        self.last_f = f
        ssb = self._spawn(f) if ssb is None else ssb
        self._spawned.append(ssb)
        return ssb

    def fish(self, killed: Array | None = None) -> Array:
        """Take the year's catch (returned) and natural deaths, and age the survivors."""
        catch = kernels.fish(self.schedules, self.numbers, self.last_f, self.m_factor, killed)
        kernels.grow_older(self.schedules, self.numbers)
        return catch

    def recruit(self, deviation: Array | None = None) -> None:
        """Add the new year's recruits: the curve's mean, times any `deviation`."""
        deviation = np.ones(self.last_f.size) if deviation is None else deviation
        if self._spawned:
            kernels.recruit(self.schedules, self.curve, deviation, self.numbers, self._spawned[0])
        else:
            self._age_0_deviation = deviation
            self._spawn(self.last_f)

    def _spawn(self, f: Array) -> Array:
        if (deviation := self._age_0_deviation) is None:
            return self.ssb(f)
        return age_zero.spawn(self.schedules, self.curve, deviation, self.numbers, f, self.m_factor)
