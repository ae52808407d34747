"""The operating model: the true population under a scenario's process errors."""

import copy
from typing import Self

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.noise import Noise, own_multipliers
from fishmse.simulation.by_year import pool_picks, schedules_by_year
from fishmse.simulation.scenarios.past import Past
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics.population import Population
from fishmse.stock.dynamics.sums import weighted_sums
from fishmse.stock.schedules import Schedules


def draw(
    noise: Noise, streams: Streams, process: str, years: int, first: float | None = None
) -> Array:
    """Multipliers, years × replicates. With no error, one row of ones stands for every year."""
    if not noise.varies:
        ones = np.ones(len(streams.replicates))
        return np.ndarray((years, ones.size), buffer=ones, strides=(0, ones.itemsize))
    return noise.multipliers(streams.normals(process, years), first)


def carried_on(errors: Array, first: Array, phi: float) -> Array:
    """Lognormal AR(1) multipliers, years × replicates, given that their first row is `first`."""
    return floats(errors * (first / errors[0]) ** (phi ** np.arange(len(errors)))[:, None])


class OperatingModel:
    """`years` counts history and management together; `t` is the current one, from 0."""

    def __init__(self, scenario: Scenario, streams: Streams, years: int) -> None:
        self.scenario, self.years, self.t = scenario, years, 0
        self.start = start = start_of(scenario, streams)
        past = scenario.past or Past()
        earlier = int(not scenario.recruits_known)  # the last known residual is then a year older
        if start.errors is None:
            noise = scenario.recruitment
            errors = draw(noise, streams, "recruitment", earlier + years, past.residual)
        else:
            normals, (sigma, phi) = streams.normals("recruitment", earlier + years), start.errors
            errors = own_multipliers(normals, sigma, phi, past.residual)
        self.recruitment = errors[earlier:]
        if earlier:
            start.numbers[:: len(scenario.stock.ages)] *= self.recruitment[0]
        if (known := start.history_recruitment) is not None and len(known) < years:
            later = carried_on(self.recruitment[len(known) :], known[-1], scenario.recruitment.phi)
            self.recruitment = np.vstack([self.recruitment[:1], known[:-1], later])
        self.mortality = draw(scenario.mortality, streams, "mortality", years)
        self.survival = draw(scenario.survival, streams, "survival", years)
        self.catchability = draw(scenario.catchability, streams, "catchability", years)
        if spell := scenario.recruitment_spell:
            first = scenario.lead + spell.start - 1
            self.recruitment = self.recruitment.copy()
            self.recruitment[first : first + spell.years] *= spell.factor
        if creep := scenario.creep:
            steps = creep.factor * draw(Noise(sigma=creep.sigma), streams, "creep", years)
            managed = np.arange(years)[:, None] - scenario.lead
            due = (managed > 0) & (managed % creep.every == 0)
            self.catchability = self.catchability * np.cumprod(np.where(due, steps, 1), axis=0)
        self._schedules = schedules_by_year(scenario, years)
        self._picks = pool_picks(scenario, streams, years)
        if start.alternative is not None:
            self._picks = np.tile(start.alternative, (years, 1))
        distinct = {id(s): s for s in self._schedules}.values()
        self._fished_first = any(s.selectivity_before.any() for s in distinct)
        self._ssb_ahead: Array | None = None
        self.by_fleet: Array | None = None  # last year's landings, then discards, × replicates
        self.population = Population(
            self._schedules_now(), start.curve, start.numbers, start.f, past.ssb
        )
        self.population.m_factor = self.mortality[0]

    def restarted(self, replicates: Array) -> Self:
        """A fresh copy of some replicates, repeats allowed, with the same futures."""
        twin, start = copy.copy(self), self.start
        twin.t = 0
        twin.recruitment, twin.mortality, twin.survival = (
            errors.take(replicates, axis=1)
            for errors in (self.recruitment, self.mortality, self.survival)
        )
        curve = start.curve.take(replicates)
        twin.population = Population(
            self._schedules[0], curve, start.numbers[:, replicates], start.f[replicates]
        )
        twin.population.m_factor = twin.mortality[0]
        return twin

    def _schedules_now(self) -> Schedules:
        s = self._schedules[self.t]
        return s if self._picks is None or s.m.ndim == 2 else s._replace(pick=self._picks[self.t])

    def ssb_ahead(self) -> Array:
        """This year's SSB as it stands before the year's F is set: at last year's F."""
        self._ssb_ahead = self.population.ssb(self.population.last_f)
        return self._ssb_ahead

    def begin_year(self, f: Array) -> Array:
        """Fix the year's F, and return its SSB."""
        return self.population.begin(f, None if self._fished_first else self._ssb_ahead)

    def finish_year(self) -> Array:
        """Fish at the F that the year began with, move to the next, and return the catch."""
        s = self.population.schedules
        killed = np.zeros(self.population.numbers.shape) if len(s.by_fleet) else None
        catch = self.population.fish(killed)
        if killed is not None:
            self.by_fleet = weighted_sums(s.by_fleet, killed, s.pick)
        if self.scenario.survival.varies:
            self.population.numbers *= self.survival[self.t]
        self.t, self._ssb_ahead = self.t + 1, None
        if self.t < self.years:
            self.population.m_factor = self.mortality[self.t]
            self.population.schedules = self._schedules_now()
            self.population.recruit(self.recruitment[self.t])
        return catch
