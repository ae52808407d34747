"""The operating model: the true population under a scenario's process errors."""

import copy
from typing import Self

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.noise import Noise
from fishmse.simulation.past import Past
from fishmse.simulation.scenario import Scenario
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.population import Population
from fishmse.stock.recruitment import Curve
from fishmse.stock.stock import schedules_of


def draw(
    noise: Noise, streams: Streams, process: str, years: int, first: float | None = None
) -> Array:
    """Multipliers, years × replicates. With no error, one row of ones stands for every year."""
    if noise.sigma == 0:
        ones = np.ones(len(streams.replicates))
        return np.ndarray((years, ones.size), buffer=ones, strides=(0, ones.itemsize))
    return noise.multipliers(streams.normals(process, years), first)


class OperatingModel:
    """`years` counts history and management together; `t` is the current one, from 0."""

    def __init__(self, scenario: Scenario, streams: Streams, years: int) -> None:
        self.scenario, self.years, self.t = scenario, years, 0
        self.start = start = start_of(scenario, streams)
        past = scenario.past or Past()
        self.recruitment = draw(scenario.recruitment, streams, "recruitment", years, past.residual)
        self.mortality = draw(scenario.mortality, streams, "mortality", years)
        self.survival = draw(scenario.survival, streams, "survival", years)
        self.catchability = draw(scenario.catchability, streams, "catchability", years)
        if spell := scenario.recruitment_spell:
            first = scenario.history + spell.start - 1
            self.recruitment = self.recruitment.copy()
            self.recruitment[first : first + spell.years] *= spell.factor
        if creep := scenario.creep:
            steps = creep.factor * draw(Noise(sigma=creep.sigma), streams, "creep", years)
            managed = np.arange(years)[:, None] - scenario.history
            due = (managed > 0) & (managed % creep.every == 0)
            self.catchability = self.catchability * np.cumprod(np.where(due, steps, 1), axis=0)
        schedules = schedules_of(scenario.stock)
        self.population = Population(schedules, start.curve, start.numbers, start.f, past.ssb)
        self.population.m_factor = self.mortality[0]

    def restarted(self, replicates: Array) -> Self:
        """A fresh copy of some replicates, repeats allowed, with the same futures."""
        twin, start = copy.copy(self), self.start
        twin.t = 0
        twin.recruitment, twin.mortality, twin.survival = (
            errors.take(replicates, axis=1)
            for errors in (self.recruitment, self.mortality, self.survival)
        )
        curve = Curve(
            start.curve.shape, start.curve.slope[replicates], start.curve.scale[replicates]
        )
        twin.population = Population(
            self.population.schedules, curve, start.numbers[:, replicates], start.f[replicates]
        )
        twin.population.m_factor = twin.mortality[0]
        return twin

    def ssb_ahead(self) -> Array:
        """This year's SSB as it stands before the year's F is set: at last year's F."""
        return self.population.ssb(self.population.last_f)

    def finish_year(self) -> Array:
        """Fish at the F that the year began with, move to the next, and return the catch."""
        catch = self.population.fish()
        if self.scenario.survival.sigma:
            self.population.numbers *= self.survival[self.t]
        self.t += 1
        if self.t < self.years:
            self.population.m_factor = self.mortality[self.t]
            self.population.recruit(self.recruitment[self.t])
        return catch
