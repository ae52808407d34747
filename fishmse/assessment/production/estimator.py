"""The surplus-production assessment's settings, and its use in a procedure."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from fishmse.assessment.data import Observations, Survey
from fishmse.assessment.estimator import Estimate, Estimator
from fishmse.assessment.monitoring import MEAN_LENGTH, Monitored, Monitoring
from fishmse.assessment.production.fits import Fits
from fishmse.assessment.production.likelihood import INITIAL, SHAPE, K, Model, R
from fishmse.assessment.production.search import HIGHEST, LOWEST
from fishmse.assessment.series import Series, span
from fishmse.common.arrays import Z_95, Array, floats
from fishmse.common.errors import InputError
from fishmse.stock.reference_points import MsyPoints
from fishmse.stock.stock import Stock

FEWEST_VALUES = 5  # of an index; fewer could be fitted exactly, and would outweigh the rest
FEWEST_IN_ALL = 8
SHAPES = {"schaefer": 2.0, "fox": 1.0}

Prior = tuple[PositiveFloat, PositiveFloat]  # the 95% range of a lognormal


class SurplusProduction(Estimator):
    """A production model, fitted to the catch and to indices of biomass.

    B[t+1] = B[t] + r · B[t] · (1 − (B[t]/K)^(n−1)) / (n−1) − C[t]. n is 2 for Schaefer (1954),
    tends to 1 for Fox (1970), and is `shape` for Pella and Tomlinson (1969). Error is in the
    indices alone (Polacheck, Hilborn and Punt 1993), and each has its own catchability and σ. A
    prior is given as the (low, high) that hold 95% of a lognormal.

    F is catch / biomass. The estimate is carried to the year of the advice at the last F.
    """

    kind: ClassVar[str] = "surplus_production"

    model: Literal["schaefer", "fox", "pella_tomlinson"] = Field(
        default="schaefer", description="The shape of the production curve"
    )
    shape: PositiveFloat | Prior | None = Field(
        default=None, title="Pella and Tomlinson's n, or its prior (default: estimated freely)"
    )
    initial_depletion: PositiveFloat | Prior = Field(
        default=1.0,
        title="B / K as the catches begin, or a prior to estimate it",
        description="B / K as the catches begin; or a prior, to estimate it",
    )
    r_prior: Prior | None = Field(default=None, title="Prior on r (per year)")
    k_prior: Prior | None = Field(default=None, title="Prior on K, in the unit of the catch")
    depletion_prior: Prior | None = Field(default=None, title="Prior on B / K after the last catch")
    min_sigma: float = Field(default=0.05, ge=0.001, le=2, title="Lowest SD of a log index")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shape is not None and self.model != "pella_tomlinson":
            raise InputError('shape: applies only with model="pella_tomlinson"')
        for name, value in self:
            if isinstance(value, tuple) and value[0] >= value[1]:
                raise InputError(f"{name}: should be a low and then a higher value, got {value}")
        places = {"r_prior": R, "shape": SHAPE, "initial_depletion": INITIAL}
        for name, j in (places | {"depletion_prior": INITIAL}).items():
            value = getattr(self, name)
            if value and not LOWEST[j] <= np.log(value).mean() <= HIGHEST[j]:
                low, high = math.exp(LOWEST[j]), math.exp(HIGHEST[j])
                raise InputError(f"{name}: should centre on {low:g} to {high:g}, got {value}")
        return self

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        named = [x.name for x in data.indices] if isinstance(data, Monitoring) else []
        if not (isinstance(data, Survey) or set(named) - {MEAN_LENGTH}):
            raise InputError("data: surplus_production needs an index of biomass")

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        """It keeps no memory, so that the same data always give the same advice."""
        fits = self.fit(seen.catches, seen.indices, until=seen.year + seen.lag)
        logs = fits.logs
        points = MsyPoints(*(np.exp(x) for x in (logs.f_msy, logs.msy, logs.b_msy, logs.k)))
        log_sd = fits.log_sd(lambda x: x.depletion[-1] + x.k)
        return Estimate(
            ssb=np.exp(logs.depletion[-1] + logs.k),
            log_sd=log_sd,
            catch_log_sd=fits.log_sd(lambda x: x.depletion[-1] + x.k + x.f_msy),
            f_is_harvest_rate=True,
            points=points,
            failed=fits.failed(),
            log={
                "ssb_log_sd": log_sd,
                "ssb_msy_estimate": points.ssb_msy,
                "f_msy_estimate": points.f_msy,
            },
        )

    def fit(self, catch: Series, indices: Mapping[str, Series], until: int = 0) -> Fits:
        """Every replicate's, with biomass up to the start of year `until` at least."""
        catch, used = unbroken(catch), list(long_enough(indices).values())
        if catch.real and not catch.values.any():
            raise InputError("needs a catch above zero, and every year's is 0")
        log_index = np.stack([_logs_beside(catch, index) for index in used], axis=1)
        model = self.as_model([index.timing for index in used])
        ahead = max(until - catch.last_year - 1, 0)
        return Fits(model, floats(catch.values.T), floats(log_index), ahead)

    def as_model(self, timing: list[float]) -> Model:
        shape = SHAPES.get(self.model, self.shape)
        given = self.r_prior, self.k_prior, shape, self.initial_depletion, self.depletion_prior
        centre, precision = np.log([1.0, 1.0, 2.0, 1.0, 1.0]), np.zeros(5)
        for j, value in enumerate(given):
            if value is not None:
                centre[j] = np.log(value).mean()
            if isinstance(value, tuple):
                precision[j] = (2 * Z_95 / math.log(value[1] / value[0])) ** 2
        free = [j for j in (R, K, SHAPE, INITIAL) if not isinstance(given[j], float)]
        priors = tuple(centre.tolist()), tuple(precision.tolist())
        return Model(np.array(free, np.int64), *priors, floats(timing), self.min_sigma)


def unbroken(catch: Series) -> Series:
    """From the first catch to the last."""
    last = catch.last_year
    return catch.between(int(catch.years[catch.known][0]), last).complete()


def long_enough(indices: Mapping[str, Series]) -> dict[str, Series]:
    used = {name: x for name, x in indices.items() if x.known.sum() >= FEWEST_VALUES}
    if sum(x.known.sum() for x in used.values()) < FEWEST_IN_ALL:
        has = ", ".join(f"the {x.name} has {x.known.sum()}" for x in indices.values())
        raise InputError(
            f"needs {FEWEST_IN_ALL} index values in all, from indices of at least {FEWEST_VALUES} "
            f"each, and {has or 'there is no index'}"
        )
    return used


def _logs_beside(catch: Series, index: Series) -> Array:
    """Replicates × the years of the catch and the one after."""
    years = index.positive("to take its logarithm").years[index.known]
    if years[0] < catch.first_year or years[-1] > catch.last_year + 1:
        raise InputError(
            f"needs the catch for {span(years[0], years[-1] - 1)}, to go with the {index.name}, "
            f"and there is one only for {span(catch.first_year, catch.last_year)}"
        )
    logs = np.full((index.values.shape[1], len(catch.known) + 1), np.nan)
    logs[:, years - catch.first_year] = np.log(np.maximum(index.values[index.known], 1e-300)).T
    return logs
