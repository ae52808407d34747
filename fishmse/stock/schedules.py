"""A stock as the kernels read it: sexes as rows, and fleets merged."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats, ratio
from fishmse.stock.at_age import AtAge, table_of
from fishmse.stock.fleet import Fleet

if TYPE_CHECKING:
    from fishmse.stock.stock import Stock


class Schedules(NamedTuple):
    """Each cohort of each sex is one row of numbers at age: females, then any males.

    In a pool, each array down to `selectivity_before` has a last axis of alternatives, and `pick`
    says which of them each replicate has this year.
    """

    m: Array  # steps × rows: natural mortality within the step
    selectivity: Array  # steps × rows: the share of a year's F that acts within the step
    catch_weight: Array  # steps × rows: of a fish killed
    landings_weight: Array  # steps × rows: the weight landed, for each fish killed
    by_fleet: Array  # that for each fleet, and then its discards: 2 · fleets × rows
    weight: Array  # rows, at the start of the year
    maturity: Array  # rows, at spawning
    fecundity: Array  # rows: the spawning output of one fish, maturity included
    m_before: Array  # rows: natural mortality before spawning
    selectivity_before: Array  # rows: the share of F that acts before spawning
    recruit_share: Array  # of each sex
    plus_group: bool
    first_age: int
    pick: Any = None

    def counting(self, tac_on: str) -> "Schedules":
        """With only the weight that counts against a TAC as the catch."""
        return self._replace(catch_weight=self.landings_weight) if tac_on == "landings" else self


POOLED = Schedules._fields[: Schedules._fields.index("recruit_share")]


def pooled(options: Sequence[Schedules]) -> Schedules:
    """Without a `pick` yet."""
    stacks = {name: np.stack([getattr(s, name) for s in options], axis=-1) for name in POOLED}
    return options[0]._replace(**stacks)  # type: ignore[arg-type]


def by_step(stock: "Stock", values: Any) -> Array:
    """A schedule as steps × rows, and zero before recruitment and after the last age."""
    values = rows_of(stock, values)
    if stock.seasons is None:
        return np.array(values, ndmin=2)
    steps, waiting = stock.seasons.steps, stock.seasons.recruitment_step - 1
    padded = np.pad(values, (waiting, -(waiting + len(values)) % steps))
    return floats(padded.reshape(-1, steps).T)


def rows_of(stock: "Stock", values: AtAge) -> Array:
    return table_of(values, stock.sexes, len(stock.ages)).ravel()


def schedules_from(stock: "Stock") -> Schedules:
    steps = stock.seasons.steps if stock.seasons else 1
    m = by_step(stock, stock.natural_mortality) / steps
    weight, maturity = by_step(stock, stock.weight), by_step(stock, stock.maturity)
    output = by_step(stock, stock.fecundity or stock.weight)
    if stock.fleets:
        selectivity, by_fleet = _merged(stock, stock.fleets)
        catch_weight = by_fleet.sum(axis=0, keepdims=True)
        landings_weight = by_fleet[: len(stock.fleets)].sum(axis=0, keepdims=True)
    else:
        selectivity, by_fleet = by_step(stock, stock.selectivity) / steps, np.empty((0, m.shape[1]))
        catch_weight = landings_weight = by_step(stock, stock.catch_weight or stock.weight)
    if stock.fbar_ages:
        first, last = (age - stock.first_age for age in stock.fbar_ages)
        fbar = selectivity.reshape(stock.sexes, -1)[:, first : last + 1].mean()
        selectivity = ratio(selectivity, fbar)
    if stock.seasons:
        spawning = stock.seasons.recruitment_step - 2
        m_before, selectivity_before = m[:spawning].sum(0), selectivity[:spawning].sum(0)
    else:
        spawning = 0
        m_before = m[0] * rows_of(stock, stock.m_before_spawning)
        selectivity_before = selectivity[0] * rows_of(stock, stock.f_before_spawning)
    females = 0.5 if stock.female_share is None else stock.female_share
    return Schedules(
        m=m,
        selectivity=selectivity,
        catch_weight=catch_weight,
        landings_weight=landings_weight,
        by_fleet=by_fleet,
        weight=weight[0],
        maturity=maturity[spawning],
        fecundity=maturity[spawning] * output[spawning],
        m_before=m_before,
        selectivity_before=selectivity_before,
        recruit_share=floats([females, 1 - females] if stock.sexes == 2 else 1),
        plus_group=stock.plus_group,
        first_age=stock.first_age,
    )


def _merged(stock: "Stock", fleets: Sequence[Fleet]) -> tuple[Array, Array]:
    """All fleets' F that kills, and the weight that each lands and discards for a fish killed."""
    landed, discarded, weights, discard_weights = [], [], [], []
    total = sum(fleet.share for fleet in fleets)
    for fleet in fleets:
        caught = fleet.share / total * rows_of(stock, fleet.selectivity)
        landed.append(caught * rows_of(stock, fleet.retention))
        discarded.append((caught - landed[-1]) * (1 - rows_of(stock, fleet.discard_survival)))
        weight = fleet.catch_weight or stock.catch_weight or stock.weight
        weights.append(rows_of(stock, weight))
        discard_weights.append(rows_of(stock, fleet.discard_weight or weight))
    killed = floats(landed + discarded)
    selectivity = killed.sum(axis=0, keepdims=True)
    return selectivity, ratio(killed, selectivity) * floats(weights + discard_weights)


def survivorship(total_mortality: Array, s: Schedules) -> Array:
    """Numbers per recruit at the start of each row, from a year's Z by row (the first axis)."""
    z = total_mortality.reshape(len(s.recruit_share), -1, *total_mortality.shape[1:])
    alive = np.exp(z - np.cumsum(z, axis=1))
    if s.plus_group:
        alive[:, -1] /= -np.expm1(-z[:, -1])
    return floats((alive.T * s.recruit_share).T.reshape(total_mortality.shape))
