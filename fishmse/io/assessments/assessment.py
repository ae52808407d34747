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
    from fishmse.simulation.scenarios.scenario import Scenario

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
    """A stock's assessed history, as labelled arrays. Print it to see what was read.

    `arrays` has the coordinates year and age, each without gaps. It may also have sex ("female",
    "male"), fleet (names), season (from 1), area and draw. A variable leaves out any dimension
    along which it does not change, and is NaN where the source has no value.

    - `numbers`: at the start of the year, or season.
    - `m`, `f`: natural mortality, and by fleet the F that kills, within that time.
    - `weight`, `maturity`: of fish in the sea.
    - `fecundity`, optional: the spawning output of one fish, maturity included, and zero in seasons
    without spawning; otherwise weight × maturity.
    - `m_before_spawning`, `f_before_spawning`, optional: shares of that mortality.
    - `catch_weight`, optional: of the fish killed; otherwise weight.
    - `landed_share`, optional: of the fish killed, by number; otherwise 1.
    - `landings_weight`, optional: of the fish landed; otherwise catch_weight.
    - `arriving`, optional, with seasons: the share of the first age's numbers that are new in that
    season; otherwise all arrive in the first season that has any.

    Attributes:
        arrays: An xarray Dataset of those variables. It may go on after `years`, with numbers for
            the start of the next year, but never holds a forecast's catches as history.
        years: The first and last fitted years.
        units: Labels for `numbers`, `biomass` and `ssb`; "unit unknown" if the file has none.
        reported: The source's own totals by year: any of ssb, recruits, catch, landings and fbar.
        points: The source's own reference points by name, such as f_msy and ssb0.
        indices: Its surveys, by name.
        notes: How it was read, and what was not used.
        cautions: Reasons to doubt whatever is made from it.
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
    reported: pd.DataFrame
    catch_is_observed: bool = False  # so that the catch equation need not return it
    points: Mapping[str, float] = field(default_factory=dict)

    curve: SourceCurve | None = None
    benchmark: xr.Dataset | None = None  # like one year of `arrays`: what its own points rest on
    covariances: tuple[Covariance, ...] = ()
    indices: Mapping[str, SourceIndex] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def history(self) -> pd.DataFrame:
        """SSB, recruits, catch, landings and Fbar by fitted year, worked out from the arrays."""
        return history(self)

    def check(self) -> pd.DataFrame:
        """The history beside the source's own: year, quantity, worked_out, reported and gap."""
        return comparison(self)

    def scenario(self, **choices: Any) -> "Scenario":
        """The stock as it stands, ready to simulate in calendar years.

        Args:
            choices: How the past is carried into the future. Years are given as (first, last).

        Returns:
            A `Scenario`. Its `notes` say how it was made; read its `cautions` too.
        """
        from fishmse.io.assessments.model.choices import Choices  # these import this module
        from fishmse.io.assessments.model.making import model_of

        return model_of(self, Choices(**choices)).scenario

    def index(self, name: str, values: Mapping[int, float] | None = None, **settings: Any) -> Index:
        """A real index, as an `Index` that goes on into the future.

        Its catchability, error and autocorrelation are fitted against this past, and so is its
        selectivity if it is by age.

        Args:
            name: One of `indices`; or with `values`, any name.
            values: A series of your own, as a mapping by year.
            settings: The Index's other settings, such as `measure` and `lag`.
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
