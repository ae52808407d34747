"""MSY reference points under process error (Cadigan 2012).

F_MSY maximises the mean catch over replicates and the last years of a long projection. Every F
meets the same random numbers. Replicates come in antithetic pairs, so errors are from pair means.
"""

import functools
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters, require_order
from fishmse.common.threads import blocks, in_threads
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.monte_carlo import Estimated
from fishmse.evaluation.points.yield_curve import Crest, Summary, advice_rows, crest
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.projections.constant_f import Paths, project
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.equilibrium import HIGHEST_F, equilibrium_at
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock

BLOCK = 256  # replicates: one group of random streams, and small enough to stay in cache
MAX_VALUES = 1.2e8  # replicates × years, whose paths are kept for the quantiles
MAX_INDEPENDENT = 1_600_000  # replicates, or antithetic pairs, whose means are kept for each F
KEPT_VALUES = 2e6  # replicates × years, up to which errors are kept from one F to the next
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
NO_ERROR = Noise()
POINT_NAMES = {
    "f_msy": "F at MSY",
    "msy": "MSY",
    "ssb_msy": "SSB at MSY",
    "biomass_msy": "Total biomass at MSY",
    "f_lower_95": "Lowest F that gives 95% of MSY",
    "f_upper_95": "Highest F that gives 95% of MSY",
    "f_risk_5": "Highest F with at most 5% risk of SSB below the limit",
}

Outcome = TypeVar("Outcome")


class Projection(Parameters):
    stock: Stock
    recruitment: Noise = NO_ERROR
    mortality: Noise = NO_ERROR
    survival: Noise = NO_ERROR
    years: int = Field(default=250, ge=10, le=5000)
    averaged: int = Field(default=50, ge=4)
    replicates: int = Field(default=2000, ge=8)
    seed: int = Field(default=1, ge=0, lt=2**63)
    antithetic: bool = True
    limit: float = Field(default=0.4, gt=0)
    precision: float | None = Field(default=None, gt=0, lt=1)

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        require_order(self, "averaged", "years")
        if self.replicates > self.most_replicates + (not self.antithetic):
            raise InputError(f"replicates: at most {self.most_replicates:,} fit in memory")
        if self.antithetic and self.replicates % 2:
            raise InputError("replicates: must be even, since they come in antithetic pairs")
        return self

    @property
    def most_replicates(self) -> int:
        return min(int(MAX_VALUES / self.years), MAX_INDEPENDENT * (1 + self.antithetic)) // 2 * 2

    def in_blocks(self, work: Callable[[OperatingModel, range], Outcome]) -> list[Outcome]:
        """A large projection's errors are drawn afresh, so they never all stand in memory."""
        errors = {name: getattr(self, name) for name in ("recruitment", "mortality", "survival")}
        scenario, kept = Scenario(stock=self.stock, status=1, **errors), _kept_models(self)

        def one(block: range) -> Outcome:
            streams = Streams(self.seed, block, self.antithetic)
            model = kept.get(block) or OperatingModel(scenario, streams, self.years)
            if self.replicates * self.years <= KEPT_VALUES:
                kept[block] = model
            return work(model, block)

        return in_threads(one, blocks(self.replicates, BLOCK))

    def independent(self, values: Array) -> Array:
        """Replicates (the last axis) as independent units."""
        return floats((values[..., ::2] + values[..., 1::2]) / 2 if self.antithetic else values)

    def summary(self, f: Array) -> Summary:
        first, limit = self.years - self.averaged, self.limit * msy_of(self.stock).ssb_msy
        unit = 1 + self.antithetic
        whole = np.empty((len(f), 3, self.replicates // unit))

        def keep_means(model: OperatingModel, block: range) -> None:
            by_f = []
            for value in f:
                paths = project(model, value, first)
                ssb = paths.ssb[first:]
                by_f.append([paths.catch[first:].mean(0), ssb.mean(0), (ssb < limit).mean(0)])
            whole[..., block.start // unit : block.stop // unit] = self.independent(np.array(by_f))

        self.in_blocks(keep_means)
        catch, ssb, risk = whole.transpose(1, 0, 2)
        return Summary(f, catch, ssb, risk)

    def paths(self, f: float, first: int = 0) -> Paths:
        """From year `first`, counted from 0."""
        # Single precision is ample for quantiles, and these are the only large arrays.
        kept = Paths(*np.empty((3, self.years - first, self.replicates), dtype=np.float32))

        def keep(model: OperatingModel, block: range) -> None:
            for whole, part in zip(kept, project(model, f, first), strict=True):
                whole[:, block.start : block.stop] = part[first:]

        self.in_blocks(keep)
        return kept


@functools.lru_cache(maxsize=1)
def _kept_models(projection: Projection) -> dict[range, OperatingModel]:
    """The latest projection's, by block."""
    return {}


@dataclass(frozen=True, kw_only=True)
class StochasticMsy:
    """MSY reference points under process error.

    Attributes:
        points: Rows `f_msy`, `msy`, `ssb_msy` and `biomass_msy`; `f_lower_95` and `f_upper_95`,
            between which F gives 95% of MSY; and `f_risk_5`, the highest F with at most a 5% yearly
            risk of SSB below the limit. Columns are `value`, `se`, and for catch and biomass the
            quantiles `q05` to `q95`.
        curve: By `f`: mean `catch` and its `se`, mean `ssb`, `risk`, and the `deterministic` catch.
        through_time: At F_MSY, by `year` and `quantity`: the `mean` and quantiles.
        stationary: Whether SSB has settled. If not, the points depend on `years`.
        drift: The largest change in SSB across the averaged years, as a share of its mean.
        replicates: How many were run.
    """

    points: pd.DataFrame
    curve: pd.DataFrame
    through_time: pd.DataFrame
    stationary: bool
    drift: float
    replicates: int
    _projection: Projection = field(repr=False)
    fbar_ages: tuple[int, int] | None = None  # if F is a mean over ages

    def named_points(self) -> pd.DataFrame:
        """The points for reading, under plain names."""
        return self.points[["value", "se", "q05", "q95"]].rename(POINT_NAMES).reset_index()


def stochastic_msy(
    stock: Stock,
    *,
    recruitment: Noise = NO_ERROR,
    mortality: Noise = NO_ERROR,
    survival: Noise = NO_ERROR,
    years: int = 250,
    averaged: int = 50,
    replicates: int = 2000,
    seed: int = 1,
    antithetic: bool = True,
    limit: float = 0.4,
    precision: float | None = None,
    whole_curve: bool = True,
) -> StochasticMsy:
    """The constant F with the highest mean catch under process error, and what it gives.

    Args:
        recruitment: Error in recruitment, as a `Noise` (default: no error).
        mortality: Error in M, as a `Noise` (default: no error).
        survival: Error in cohort survival, as a `Noise` (default: no error).
        years: Years projected at each F.
        averaged: The last years of those, over which means are taken.
        antithetic: Whether replicates come in pairs with opposite errors, which lowers the Monte
            Carlo error. Their number must then be even.
        limit: The SSB by which risk is counted (× the deterministic SSB_MSY).
        precision: If given, replicates are added until the errors of F_MSY, MSY and SSB_MSY are
            below this share of their values.
        whole_curve: If False, yield is traced only near its top, which is quicker, and there is no
            range of F or limit on risk.
    """
    projection = Projection(**{k: x for k, x in locals().items() if k != "whole_curve"})
    while True:
        found = solve(projection, whole_curve)
        main = found.points.loc[["f_msy", "msy", "ssb_msy"]]
        shortfall = (main["se"] / main["value"]).max() / (precision or np.inf)
        if shortfall <= 1:
            break
        if projection.replicates == projection.most_replicates:
            warnings.warn(f"precision {precision:g} was not reached", stacklevel=2)
            break
        more = 2 * round(0.6 * projection.replicates * min(shortfall**2, 50) + 4)
        projection = projection.replace(replicates=min(more, projection.most_replicates))
    if stock.recruitment.mean:
        warnings.warn(
            "recruitment does not depend on SSB, so this F_MSY is only Fmax, and the risks leave "
            "out any fall in recruitment",
            stacklevel=2,
        )
    if not found.stationary:
        warnings.warn(
            f"the projection is not stationary: SSB's distribution drifts by {found.drift:.0%} of "
            "its mean across the averaged years, so these points depend on the horizon",
            stacklevel=2,
        )
    return found


def solve(projection: Projection, advice: bool = True, early_years: bool = True) -> StochasticMsy:
    """Without `advice` the curve is traced only near its top, and without `early_years`
    `through_time` has only the averaged years. Both are quicker."""
    top, curve, advised = _search(projection, advice)
    first = 0 if early_years else projection.years - projection.averaged
    paths, last = projection.paths(top.f, first), slice(-projection.averaged, None)
    rows = {"f_msy": {"value": top.f, "se": monte_carlo.mean(top.shift).se}}
    frames = []
    for name, variable in ("msy", "catch"), ("ssb_msy", "ssb"), ("biomass_msy", "biomass"):
        values = getattr(paths, variable)
        by_year = _through_time(values, first)
        frames.append(by_year.assign(quantity=variable))
        # An error in F_MSY moves the biomasses with it; at the top of its curve, not the catch.
        units = projection.independent(values[last].mean(axis=0, dtype=float))
        moved = 0 if variable == "catch" else units.mean() * top.log_ssb_slope * top.shift
        rows[name] = {"value": units.mean(), "se": monte_carlo.mean(units + moved).se}
        rows[name] |= by_year[last].filter(like="q").mean().to_dict()
        errors = _quantile_errors(values[last])
        rows[name] |= {"q05_se": errors[0], "q95_se": errors[-1]}
    rows |= {name: point._asdict() for name, point in advised.items()}
    drift = _drift(paths.ssb[last])
    return StochasticMsy(
        points=pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity"),
        curve=curve.assign(
            deterministic=equilibrium_at(projection.stock, floats(curve["f"])).catch
        ),
        through_time=pd.concat(frames, ignore_index=True),
        stationary=bool(drift.value < max(0.05, 4 * drift.se)),
        drift=drift.value,
        replicates=projection.replicates,
        _projection=projection,
        fbar_ages=projection.stock.fbar_ages,
    )


def _search(
    projection: Projection, advice: bool
) -> tuple[Crest, pd.DataFrame, dict[str, Estimated]]:
    curve = _bracketing_curve(projection, advice)
    top = crest(curve, projection.summary)
    return top, curve.table(), advice_rows(curve, top, projection.summary) if advice else {}


def _through_time(values: Array, first: int) -> pd.DataFrame:
    decades = np.array_split(values, max(len(values) // 10, 1))  # so that sorting copies little
    quantiles = np.hstack([monte_carlo.yearly_quantiles(part, LEVELS) for part in decades])
    columns = {f"q{100 * level:02.0f}": q for level, q in zip(LEVELS, quantiles, strict=True)}
    year = first + np.arange(1, len(values) + 1)
    return pd.DataFrame({"year": year, "mean": values.mean(axis=1, dtype=float)} | columns)


def _bracketing_curve(projection: Projection, whole: bool) -> Summary:
    """Mean catch on a grid of F, extended until it has passed its top and become risky."""
    f_msy = msy_of(projection.stock).f_msy.item()
    shares = np.arange(21) / 8 if whole else np.array([0.625, 0.75, 0.875, 1, 1.125])
    curve = projection.summary(f_msy * shares)
    while True:
        catch = curve.catch.mean(axis=1)
        high = catch[-1] > (0.9 if whole else 1 - 1e-9) * catch.max()
        safe = whole and curve.risk[-1].mean() <= 0.05
        if catch.argmax() == 0 and curve.f[0] > 0:
            more = f_msy * np.arange(5) / 8
        elif (high or safe) and curve.f[-1] < HIGHEST_F:
            more = np.unique(np.minimum(curve.f[-1] * np.array([1.15, 1.3, 1.5]), HIGHEST_F))
        else:
            break
        curve = curve.joined(projection.summary(more))
    if catch.argmax() in (0, len(catch) - 1):
        raise InputError(
            "F_MSY does not exist under these errors: the mean yield curve has no interior maximum"
        )
    return curve


def _batches(values: Array) -> Iterable[Array]:
    """Up to 20 equal batches of replicates, each of whole antithetic pairs."""
    size = max(values.shape[1] // 40, 1) * 2
    return (values[:, start : start + size] for start in range(0, values.shape[1] - size + 1, size))


def _quantile_errors(values: Array) -> Array:
    each = floats([monte_carlo.yearly_quantiles(part, LEVELS).mean(1) for part in _batches(values)])
    return floats(each.std(axis=0, ddof=1) / np.sqrt(len(each)))


def _drift(ssb: Array) -> Estimated:
    """The clearest change in SSB's mean, 5th or 95th percentile between the two halves of the
    averaged years, doubled to span them, as a share of the mean."""

    def changes(part: Array) -> Array:
        series = np.vstack([part.mean(axis=1), monte_carlo.yearly_quantiles(part, (0.05, 0.95))])
        half = len(part) // 2
        return floats(
            2 * (series[:, half:].mean(1) - series[:, :half].mean(1)) / ssb.mean(dtype=float)
        )

    each = floats([changes(part) for part in _batches(ssb)])
    size, se = np.abs(changes(ssb)), each.std(axis=0, ddof=1) / np.sqrt(len(each))
    clearest = np.argmax(size / np.maximum(0.05, 4 * se))
    return Estimated(float(size[clearest]), float(se[clearest]))
