"""The one container that every reader of assessments fills."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import xarray as xr

from fishmse.assessment.monitoring import Index
from fishmse.common.arrays import Array
from fishmse.io.assessments.history import comparison, history
from fishmse.stock.recruitment import StockRecruit

if TYPE_CHECKING:
    from fishmse.simulation.scenario import Scenario

UNKNOWN = "unit unknown"


class SourceUnits(NamedTuple):
    """Labels only: the arrays are always such that numbers × weight is in `biomass`."""

    numbers: str = UNKNOWN
    biomass: str = UNKNOWN
    ssb: str = UNKNOWN


class SourceCurve(NamedTuple):
    """The source's own model of recruitment."""

    name: str  # in words, such as "Beverton-Holt" or "a random walk"
    recruitment: StockRecruit | None = None  # as slope and scale; None if we lack that curve
    is_median: bool = False  # otherwise it is mean recruitment
    sigma: float | None = None
    phi: float = 0.0


class Covariance(NamedTuple):
    """Of the log numbers at age at the start of a year, in the order sex, then age."""

    year: int
    matrix: Array


class SourceIndex(NamedTuple):
    """A survey, as the source holds it."""

    values: xr.DataArray  # by year, and perhaps age; NaN where there was none
    timing: float = 0.0  # the share of the year that has passed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Assessment:
    """A stock's assessed history, as labelled arrays.

    `arrays` has the coordinates year and age, each without gaps. It may also have sex ("female",
    "male"), fleet (names), season (from 1), area and draw. A variable leaves out any dimension
    along which it does not change, and is NaN where the source has no value.

    numbers             at the start of the year, or season
    m, f                natural mortality, and by fleet the F that kills, within that time
    weight, maturity    of fish in the sea
    fecundity           optional: the spawning output of one fish, maturity included, and zero in
                        seasons without spawning; otherwise weight × maturity
    m_before_spawning, f_before_spawning    optional: shares of that mortality
    catch_weight        optional: of the fish killed; otherwise weight
    landed_share        optional: of the fish killed, by number; otherwise 1
    landings_weight     optional: of the fish landed; otherwise catch_weight
    arriving            optional, with seasons: the share of the first age's numbers that are new
                        in that season; otherwise all arrive in the first season that has any

    `years` are the first and last fitted years. The arrays may go on after them, with numbers for
    the start of the next year, but never hold a forecast's catches as history.
    """

    source: str  # the file's name
    format: str  # such as "Stock Synthesis 3.30.21"
    name: str = ""  # the stock's, if the file has one
    arrays: xr.Dataset
    years: tuple[int, int]
    intermediate_year: bool = False  # the last fitted year has surveys, but no catch yet
    plus_group: bool = True
    fbar_ages: tuple[int, int] | None = None
    units: SourceUnits = field(default_factory=SourceUnits)

    # The source's own answers, only ever shown beside ours.
    reported: pd.DataFrame  # by year (the index): any of ssb, recruits, catch, landings and fbar
    catch_is_observed: bool = False  # so that the catch equation need not return it
    points: Mapping[str, float] = field(default_factory=dict)  # such as f_msy, msy, ssb_msy, ssb0

    curve: SourceCurve | None = None
    benchmark: xr.Dataset | None = None  # like one year of `arrays`: what its own points rest on
    covariances: tuple[Covariance, ...] = ()
    indices: Mapping[str, SourceIndex] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # how it was read, and what was not used
    cautions: tuple[str, ...] = ()  # reasons to doubt whatever is made from it

    def history(self) -> pd.DataFrame:
        """SSB, recruits, catch, landings and Fbar by fitted year, worked out from the arrays."""
        return history(self)

    def check(self) -> pd.DataFrame:
        """The history beside the source's own: year, quantity, worked_out, reported and gap."""
        return comparison(self)

    def scenario(self, **choices: Any) -> "Scenario":
        """The stock as it stands, ready to simulate. Its `notes` say how it was made.

        The choices are biology_years, selectivity_years, resample, recruitment, recruitment_years,
        curves, residuals, start_cv, catches, intermediate_years, limit, trigger, fbar_ages,
        proxy_spr and seed; docs/assessments.md explains each.
        """
        from fishmse.io.assessments.model.choices import Choices  # these import this module
        from fishmse.io.assessments.model.making import model_of

        return model_of(self, Choices(**choices)).scenario

    def index(self, name: str, values: Mapping[int, float] | None = None, **settings: Any) -> Index:
        """One of `indices`, or your own `values` by year, as an Index that goes on into the future.

        Its catchability, error and autocorrelation are fitted against this past, and so is its
        selectivity if it is by age. `settings` are the Index's others, such as measure and lag.
        """
        from fishmse.io.assessments.model.indices import fitted_index

        return fitted_index(self, name, values, settings)

    def __repr__(self) -> str:
        sizes, ages = self.arrays.sizes, self.arrays["age"].values
        shape = [
            f"Fitted years {self.years[0]} to {self.years[1]}"
            + " (the last has no catch yet)" * self.intermediate_year,
            f"ages {ages[0]:.0f} to {ages[-1]:.0f}" + "+" * self.plus_group,
            "two sexes" if sizes.get("sex", 1) > 1 else "one sex",
            *(f"{sizes[name]} {name}s" for name in ("season", "area", "draw") if name in sizes),
        ]
        fleets = self.arrays.indexes.get("fleet", [])
        lines = [
            f"{self.name + ', from ' if self.name else ''}{self.source}: {self.format}",
            ", ".join(shape),
            len(fleets) > 0 and f"Fleets: {', '.join(map(str, fleets))}",
            f"Numbers: {self.units.numbers}. Catch: {self.units.biomass}. SSB: {self.units.ssb}",
            self.fbar_ages and f"Fbar: ages {self.fbar_ages[0]} to {self.fbar_ages[1]}",
            self.curve and f"Recruitment: {self.curve.name}",
            len(self.indices) > 0 and f"Indices: {', '.join(self.indices)}",
            *(f"Note: {note}" for note in self.notes),
            *(f"Caution: {caution}" for caution in self.cautions),
        ]
        return "\n".join(line for line in lines if line)
