"""What the readers of R objects share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import SourceCurve
from fishmse.io.assessments.checks import check_size
from fishmse.io.formats.r.objects import RObject
from fishmse.stock.recruitment import CurveName, StockRecruit

CURVE_NAMES: dict[CurveName, str] = {
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "hockey_stick": "a hockey stick",
}
CONSTANT, RANDOM_WALK = "a constant level", "a random walk"
MOST_INDICES = 500
MOST_AGES = 1000


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Grid:
    """The fitted years and the ages, for arrays that are indexed by position."""

    years: Array
    ages: Array

    @classmethod
    def of(cls, first_year: int, years: int, first_age: int, ages: int, fleets: int = 1) -> "Grid":
        if ages > MOST_AGES:
            raise InputError(f"has {ages:,} ages, over the limit of {MOST_AGES:,}")
        check_size(year=max(years, 1), age=max(ages, 1), fleet=max(fleets, 1))
        return cls(first_year + np.arange(years), first_age + np.arange(ages))

    @property
    def span(self) -> tuple[int, int]:
        return int(self.years[0]), int(self.years[-1])

    def table(self, values: Array, origin: RObject, may_end_early: bool = False) -> xr.DataArray:
        """From year × age. Later rows, such as a forecast's, are left out."""
        years, ages = len(self.years), len(self.ages)
        if (
            values.ndim != 2
            or values.shape[1] < ages
            or (len(values) < years and not may_end_early)
        ):
            raise origin.refusal(
                f"has dimensions {' × '.join(map(str, values.shape))}, "
                f"where {years} years × {ages} ages are needed"
            )
        full = np.full((years, ages), np.nan)
        full[: len(values)] = values[:years, :ages]
        return xr.DataArray(full, {"year": self.years, "age": self.ages})

    def read(self, origin: RObject) -> xr.DataArray:
        return self.table(origin.numbers(), origin)

    def totals(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        """The source's own series, each from the first year."""
        series = {name: pd.Series(values, dtype=float) for name, values in columns.items()}
        table = pd.DataFrame(series).reindex(range(len(self.years)))
        return table.set_axis(pd.Index(self.years, name="year"))


def years_of(origin: RObject) -> Array:
    years = origin.integers(None)
    if not len(years) or (np.diff(years) != 1).any():
        raise origin.refusal("must be years that rise by one, with no gap")
    return years


def by_fleet(tables: list[xr.DataArray], names: list[str]) -> xr.DataArray:
    """A lone fleet needs no dimension."""
    if len(tables) == 1:
        return tables[0]
    return xr.concat(tables, "fleet").assign_coords(fleet=names).transpose(..., "fleet")


def distinct(given: list[str], count: int, word: str) -> list[str]:
    """So many names: those given, where they are there and differ, and otherwise numbered."""
    names = [" ".join(name[:200].split()) for name in given[:count]] + [""] * (count - len(given))
    names = [name or f"{word} {i + 1}" for i, name in enumerate(names)]
    return names if len(set(names)) == count else [f"{n} ({i + 1})" for i, n in enumerate(names)]


def listed(names: Iterable[str], most: int = 12) -> str:
    names = [name[:80] for name in names]
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def curve_of(shape: CurveName, slope: float, scale: float) -> SourceCurve:
    """A median curve: a fit with lognormal errors gives that unless it corrects for bias."""
    if not (0 < slope < np.inf and 0 < scale < np.inf):
        return SourceCurve(f"{CURVE_NAMES[shape]}, without usable parameters", is_median=True)
    recruitment = StockRecruit(curve=shape, slope=float(slope), scale=float(scale))
    return SourceCurve(CURVE_NAMES[shape], recruitment, is_median=True)


def with_spread(curve: SourceCurve, log_residuals: Array) -> SourceCurve:
    """With the SD and lag-one autocorrelation of residuals, whose first axis is the year."""
    known = log_residuals[np.isfinite(log_residuals)]
    if known.size < 5 or not 1e-9 < known.std() < np.inf:
        return curve
    centred = np.where(np.isfinite(log_residuals), log_residuals - known.mean(), 0)
    phi = (centred[1:] * centred[:-1]).sum() / (centred**2).sum()
    return curve._replace(sigma=float(known.std(ddof=1)), phi=float(phi))


def finite(points: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in points.items() if np.isfinite(value)}


def convergence(fit: RObject) -> list[str]:
    """A caution if the optimiser or the Hessian says that a TMB fit failed."""
    if fit.field("opt", "convergence").number(0) or not fit.field("sdrep", "pdHess").number(1):
        return ["By its own record, the fit did not converge."]
    return []
