"""Hordyk, Loneragan and Prince (2015): steering effort by LB-SPR alone.

The paper gives figures, not tables, so the claims of its text are tested on the median SPR.
"""

import functools
import math
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.assessment.data import LengthSample
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.quantities import envelope_table, rows_of, yearly
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import SprEffort
from fishmse.papers.comparing import agreement
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.lengths import Lengths
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.stock import Seasons, Stock, adult_mortality
from fishmse.studies.settings import Agreement, ReportSettings

__all__ = ["claims", "final_errors", "meaning", "measures", "scorecard", "stock", "trajectory"]

TARGET = 0.4
CHOSEN, STEEPEST = (0.2, 0.05), (0.0, 0.3)
SPECIES = {  # name, M, and lengths in mm
    1: (
        "Pacific mackerel",
        0.3,
        Lengths(linf=575.2, k=0.2, l50=277.8, l95=308, sl50=194, sl95=246),
    ),
    2: ("Silver warehou", 0.3, Lengths(linf=504.1, k=0.31, l50=370, l95=400, sl50=259, sl95=320)),
    3: ("Crimson snapper", 0.14, Lengths(linf=584.8, k=0.39, l50=468, l95=480, sl50=327, sl95=384)),
}
MEASURES = {
    "years_to_target": "Years to the target (61 if never)",
    "p_reached": "Chance of reaching the target",
    "overshoot": "Furthest beyond the target",
    "variation": "RMS distance from the target, last 20 years",
    "yield": "Mean catch / MSY",
}
Grid = tuple[float, ...]


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 6}
    FREE: ClassVar = ("recency", "autocorrelation", "estimator")  # the paper does not give them

    replicates: int = Field(default=100, ge=2, le=100_000, title="Replicates")
    spr_target: float = Field(default=0.4, gt=0, lt=1, title="Target SPR")
    cap: float = Field(default=0.3, gt=0, lt=1, title="Largest yearly change in effort")
    phi1: float = Field(default=0.2, ge=0, le=5, title="φ1: cubic response")
    phi2: float = Field(default=0.05, ge=0, le=5, title="φ2: linear response")
    linear_phi2: Grid = Field(default=(0.1, 0.15, 0.2, 0.25, 0.3), min_length=1, max_length=8)
    cubic_phi1: Grid = Field(default=(0.1, 0.15, 0.2, 0.3, 0.4), min_length=1, max_length=8)
    polynomial_phi1: Grid = Field(default=(0.05, 0.1, 0.15, 0.2, 0.25), min_length=1, max_length=8)
    recency: float = Field(default=0.4, ge=0, le=5, title="Smoother weights grow by exp(this)")
    autocorrelation: float = Field(default=0.6, gt=-1, lt=1, title="Of recruitment in Scenario 4")
    estimator: Literal["age", "r"] = Field(default="age", title="r: with R's truncated key")
    linf_error: float = Field(default=1.0, ge=0.8, le=1.5, title="Assumed L∞ / true L∞")
    mk_error: float = Field(default=1.0, ge=0.2, le=5, title="Assumed M/k / true M/k")

    def check(self) -> None:
        for phi1 in (*self.cubic_phi1, *self.polynomial_phi1):
            SprEffort(phi1=phi1)
        for phi2 in self.linear_phi2:
            SprEffort(phi2=phi2)
        procedure = Procedure(
            data=LengthSample(bin_width=5),
            estimator=LengthBasedSpr(linf_error=self.linf_error, mk_error=self.mk_error),
            rule=SprEffort(),
        )
        for species in SPECIES:
            loop.check(Scenario(stock=stock(species), history=100), procedure, 60, self.replicates)


@functools.cache
def stock(species: int) -> Stock:
    """One of the three species of Table 1, in quarterly steps.

    Args:
        species: 1 (Pacific mackerel), 2 (silver warehou) or 3 (crimson snapper).
    """
    if species not in SPECIES:
        raise InputError(unknown("species", species, map(str, SPECIES)))
    _, m, lengths = SPECIES[species]
    ages = np.arange(1, math.floor(-4 * math.log(0.01) / m) + 1) / 4
    return Stock(
        weight=tuple(1e-8 * lengths.mean(ages) ** 3),
        maturity=tuple(lengths.ogive_at_age(ages, lengths.l50, lengths.l95).clip(0, 1)),
        selectivity=tuple(lengths.ogive_at_age(ages, lengths.sl50, lengths.sl95).clip(0, 1)),
        natural_mortality=(m,),
        recruitment=StockRecruit(steepness=0.7, ssb0=1000),
        first_age=0,
        plus_group=False,
        lengths=lengths,
        seasons=Seasons(steps=4, recruitment_step=3),
    )


def trajectory(result: xr.Dataset) -> pd.DataFrame:
    """The median, 5th and 95th percentiles of the true SPR and of its estimate, by year.

    Args:
        result: What `simulate` gives, for a procedure that estimates SPR.
    """
    columns: dict[str, pd.Series] = {}
    for name, variable in ("spr", "spr"), ("estimate", "spr_estimate"):
        table = envelope_table(result, variable)
        columns |= {
            "year": table["year"],
            f"{name}_q05": table["q05"],
            f"{name}_median": table["q50"],
            f"{name}_q95": table["q95"],
        }
    return pd.DataFrame(columns)


def measures(result: xr.Dataset, target: float) -> pd.DataFrame:
    """What the paper judged by eye, for each replicate and then averaged: statistic, value, se.

    Args:
        result: What `simulate` gives, for a procedure that samples lengths.
        target: The target SPR.
    """
    rows = rows_of(result, None)
    spr = yearly(result, "spr", rows)
    beyond = (spr - target) * np.sign(target - spr[0])
    values = {
        "years_to_target": years_to_cross(beyond),
        "p_reached": (beyond >= 0).any(axis=0),
        "overshoot": np.maximum(beyond.max(axis=0), 0),
        "variation": np.sqrt(((spr[-20:] - target) ** 2).mean(axis=0)),
        "yield": yearly(result, "catch_ratio", rows).mean(axis=0),
    }
    means = [(name, *monte_carlo.mean(x)) for name, x in values.items()]
    return pd.DataFrame(means, columns=["statistic", "value", "se"])


def meaning(statistic: str) -> str:
    """One of those measures in words.

    Args:
        statistic: Its name in the table of `measures`.
    """
    return MEASURES[statistic]


def years_to_cross(beyond: Array) -> Array:
    return np.where((beyond >= 0).any(axis=0), 1.0 + (beyond >= 0).argmax(axis=0), len(beyond) + 1)


def final_errors(result: xr.Dataset, stock: Stock) -> pd.DataFrame:
    """Quantiles of the last fit's relative errors, against the year whose catch it sampled.

    Args:
        result: What `simulate` gives, for a procedure that fits LB-SPR.
        stock: The true stock.
    """
    assert stock.lengths is not None
    truth = {
        "F/M": ("fm_fit", result["f"].values[-2] / adult_mortality(stock)),
        "SPR": ("spr_fit", result["spr"].values[-2]),
        "SL50": ("sl50_fit", stock.lengths.sl50),
        "SL95": ("sl95_fit", stock.lengths.sl95),
    }
    errors = np.array([result[fit].values[-1] / true - 1 for fit, true in truth.values()])
    quantiles = monte_carlo.yearly_quantiles(errors, (0.05, 0.25, 0.5, 0.75, 0.95))
    names = "q05", "q25", "q50", "q75", "q95"
    return pd.DataFrame({"estimate": list(truth)} | dict(zip(names, quantiles, strict=True)))


def claims(trajectories: pd.DataFrame) -> pd.DataFrame:
    """A claim is matched if all three species meet its test. "About" is read as within 40%.

    Args:
        trajectories: Each run's `trajectory`, with its species, scenario, phi1 and phi2.
    """

    def medians(scenario: int, rule: tuple[float, float]) -> Array:
        rows = trajectories.query("scenario == @scenario and phi1 == @rule[0] and phi2 == @rule[1]")
        return np.asarray(rows.pivot(index="year", columns="species", values="spr_median"))

    def years(scenario: int, rule: tuple[float, float]) -> Array:
        path = medians(scenario, rule)
        return years_to_cross((path - TARGET) * np.sign(TARGET - path[0]))

    peak_steep, peak_chosen = medians(1, STEEPEST).max(axis=0), medians(1, CHOSEN).max(axis=0)
    tests = [
        ("The steepest linear rule rebuilds in about 10 years", "years", years(1, STEEPEST), 6, 14),
        ("It fishes down in about 10 years", "years", years(2, STEEPEST), 6, 14),
        (
            "It overshoots far more than the chosen rule",
            "ratio of overshoots",
            (peak_steep - TARGET) / np.maximum(peak_chosen - TARGET, 1e-3),
            2,
            np.inf,
        ),
        (
            "Cubic φ1 = 0.10 does not reach the target",
            "highest SPR",
            medians(1, (0.1, 0)).max(axis=0),
            0,
            TARGET,
        ),
        (
            "Cubic φ1 = 0.15 does not reach the target",
            "highest SPR",
            medians(1, (0.15, 0)).max(axis=0),
            0,
            TARGET,
        ),
        ("The chosen rule rebuilds in about 20 years", "years", years(1, CHOSEN), 12, 28),
        ("It ends near the target", "final SPR", medians(1, CHOSEN)[-1], 0.37, 0.43),
        ("Scenario 3 rebuilds in 20-25 years", "years", years(3, CHOSEN), 20, 25),
        ("Scenario 4 rebuilds in 20-25 years", "years", years(4, CHOSEN), 20, 25),
        ("Scenario 3 ends at or above the target", "final SPR", medians(3, CHOSEN)[-1], 0.395, 1),
        ("Scenario 4 ends at or above the target", "final SPR", medians(4, CHOSEN)[-1], 0.395, 1),
        ("Effort creep ends below the target", "final SPR", medians(5, CHOSEN)[-1], 0, TARGET),
    ]
    rows = [
        (
            claim,
            f"{what} from {low:g}" + f" to {high:g}" * (high < np.inf),
            *ours,
            bool(((ours >= low) & (ours <= high)).all()),
        )
        for claim, what, ours, low, high in tests
    ]
    species = [f"species {number}" for number in np.unique(trajectories["species"])]
    return pd.DataFrame(rows, columns=["claim", "test", *species, "matched"])


def scorecard(table: pd.DataFrame) -> list[Agreement]:
    """How many claims are matched, for `Report.agreement`.

    Args:
        table: What `claims` gives.
    """
    criterion = "the median SPR meets the claim for all three species"
    return [agreement("Claims in the text", criterion, table["matched"], table["claim"])]
