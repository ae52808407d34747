"""What every estimator takes and gives."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fishmse.assessment.data import Observations, Survey
from fishmse.assessment.monitoring import Monitored
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.dynamics.population import Population
from fishmse.stock.reference_points import MsyPoints
from fishmse.stock.stock import Stock


class Posterior(NamedTuple):
    """A normal approximation, on the log scale, to what an assessment knows of the stock.

    The quantities, in order, are numbers at age now, the SSB of the latest years (oldest
    first), and the recruitment curve's slope and scale.
    """

    mean: Array  # replicates × quantities
    root: Array  # replicates × quantities × quantities: covariance = root · rootᵀ
    recruitment_sd: Array  # replicates


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One value a replicate. What an estimator cannot tell is None."""

    ssb: Array | None = None
    log_sd: Array | None = None
    numbers: Array | None = None  # ages × replicates
    selectivity: Array | None = None  # ages × replicates
    points: MsyPoints | None = None
    spr: Array | None = None
    posterior: Posterior | None = None
    catch_log_sd: Array | None = None  # of the catch at F_MSY, if that too is estimated
    f_is_harvest_rate: bool = False  # the model has no ages, and its catch is F · ssb
    population: Population | None = None  # once a forecast has carried it to the advice year
    failed: Array | None = None
    log: dict[str, Array] = field(default_factory=dict)


class Estimator(Parameters):
    @abstractmethod
    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        """`stock` is the biology assumed; `memory` lasts from year to year within one run."""

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        """Refuse, before a run, data that this estimator cannot use."""
        if not isinstance(data, Survey):
            raise InputError(f"estimator: {self.kind} needs a Survey as its data")
