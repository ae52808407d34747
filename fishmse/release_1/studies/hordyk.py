"""Hordyk, Loneragan and Prince (2015): steering effort by LB-SPR alone."""

import functools
import math
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.assessment.data import LengthSample
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.common.arrays import Array
from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.quantities import envelope_table, rows_of, yearly
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import SprEffort
from fishmse.simulation import loop
from fishmse.simulation.scenario import Creep, Scenario
from fishmse.stock.lengths import Lengths
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.stock import Seasons, Stock, adult_mortality
from fishmse.studies.settings import ReportSettings

YEARS, HISTORY = 60, 100
RUN = ["species", "scenario", "family", "phi1", "phi2"]

SPECIES = {  # name, M, and lengths in mm
    1: (
        "Pacific mackerel",
        0.3,
        Lengths(linf=575.2, k=0.2, l50=277.8, l95=308, sl50=194, sl95=246),
    ),
    2: ("Silver warehou", 0.3, Lengths(linf=504.1, k=0.31, l50=370, l95=400, sl50=259, sl95=320)),
    3: ("Crimson snapper", 0.14, Lengths(linf=584.8, k=0.39, l50=468, l95=480, sl50=327, sl95=384)),
}
SCENARIOS = {  # description, σ of recruitment, starting SPR
    1: ("Rebuilding", 0.6, 0.15),
    2: ("Fishing down", 0.6, 0.85),
    3: ("Variable recruitment", 0.9, 0.15),
    4: ("Autocorrelated recruitment", 0.6, 0.15),
    5: ("Effort creep", 0.6, 0.15),
}
Grid = tuple[float, ...]


class Case(NamedTuple):
    species: int
    scenario: int
    family: str
    phi1: float
    phi2: float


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
        for case in self.design():
            loop.check(self.scenario(case), self.procedure(case), YEARS, self.replicates)

    def rules(self) -> list[tuple[str, float, float]]:
        rules = [
            *(("linear", 0.0, phi2) for phi2 in self.linear_phi2),
            *(("cubic", phi1, 0.0) for phi1 in self.cubic_phi1),
            *(("cubic polynomial", phi1, self.phi2) for phi1 in (*self.polynomial_phi1, self.phi1)),
        ]
        return list({(phi1, phi2): (family, phi1, phi2) for family, phi1, phi2 in rules}.values())

    def design(self) -> list[Case]:
        return [
            Case(species, scenario, *rule)
            for species in SPECIES
            for scenario in SCENARIOS
            for rule in self.rules()
            if scenario <= 2 or rule[1:] == (self.phi1, self.phi2)
        ]

    def scenario(self, case: Case) -> Scenario:
        _, sigma, spr = SCENARIOS[case.scenario]
        return Scenario(
            stock=stock(case.species),
            spr=spr,
            history=HISTORY,
            recruitment=Noise(sigma=sigma, phi=self.autocorrelation * (case.scenario == 4)),
            catchability=Noise(sigma=0.2),
            creep=Creep() if case.scenario == 5 else None,
            max_f=10,
        )

    def rule(self, phi1: float, phi2: float) -> SprEffort:
        return SprEffort(phi1=phi1, phi2=phi2, target=self.spr_target, cap=self.cap)

    def procedure(self, case: Case) -> Procedure:
        estimator = LengthBasedSpr(
            as_r=self.estimator == "r",
            recency=self.recency,
            linf_error=self.linf_error,
            mk_error=self.mk_error,
        )
        rule = self.rule(case.phi1, case.phi2)
        return Procedure(data=LengthSample(fish=1000, bin_width=5), estimator=estimator, rule=rule)

    def simulate(self, case: Case) -> xr.Dataset:
        size = {"years": YEARS, "replicates": self.replicates, "seed": self.seed}
        return loop.simulate(self.scenario(case), self.procedure(case), **size)


@functools.cache
def stock(species: int) -> Stock:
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


def species_table() -> pd.DataFrame:
    rows = [
        {"species": number, "name": name, "M": m, "M/k": m / lengths.k} | dict(lengths)
        for number, (name, m, lengths) in SPECIES.items()
    ]
    return pd.DataFrame(rows).assign(oldest_age=[stock(number).ages[-1] for number in SPECIES])


def scenario_table() -> pd.DataFrame:
    columns = ["scenario", "description", "sigma_r", "starting_spr"]
    return pd.DataFrame([(number, *row) for number, row in SCENARIOS.items()], columns=columns)


def rule_curves(settings: Settings) -> pd.DataFrame:
    spr = np.linspace(0, 1, 51)
    return pd.concat(
        pd.DataFrame({"spr": spr, "change": settings.rule(phi1, phi2).change_at(spr)}).assign(
            family=family, rule=f"φ1 {phi1:g}, φ2 {phi2:g}"
        )
        for family, phi1, phi2 in settings.rules()
    )


class Outcomes(NamedTuple):
    trajectories: pd.DataFrame
    measures: pd.DataFrame
    errors: pd.DataFrame  # relative error of the last year's estimates
    fits: int
    failed: int


def run(settings: Settings, cases: list[Case] | None = None) -> Outcomes:
    parts: tuple[dict[Case, pd.DataFrame], ...] = {}, {}, {}
    fits = failed = 0
    for case in progress(cases or settings.design(), "Runs"):
        result = settings.simulate(case)
        parts[0][case] = trajectory(result)
        parts[1][case] = _measures(result, settings.spr_target)
        parts[2][case] = _final_errors(result, stock(case.species))
        fits, failed = fits + YEARS * settings.replicates, failed + int(result["failed"].sum())
    paths, measures, errors = (
        pd.concat(x, names=RUN).reset_index(RUN).reset_index(drop=True) for x in parts
    )
    return Outcomes(paths, measures, errors, fits, failed)


def trajectory(result: xr.Dataset) -> pd.DataFrame:
    columns = {"year": np.arange(1, YEARS + 1)}
    for name, variable in ("spr", "spr"), ("estimate", "spr_estimate"):
        table = envelope_table(result, variable)
        columns |= {
            f"{name}_q05": table["q05"],
            f"{name}_median": table["q50"],
            f"{name}_q95": table["q95"],
        }
    return pd.DataFrame(columns)


MEASURES = {
    "years_to_target": "Years to the target (61 if never)",
    "p_reached": "Chance of reaching the target",
    "overshoot": "Furthest beyond the target",
    "variation": "RMS distance from the target, last 20 years",
    "yield": "Mean catch / MSY",
}


def _measures(result: xr.Dataset, target: float) -> pd.DataFrame:
    """What the paper judged by eye, for each replicate and then averaged."""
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


def years_to_cross(beyond: Array) -> Array:
    return np.where((beyond >= 0).any(axis=0), 1.0 + (beyond >= 0).argmax(axis=0), YEARS + 1)


def _final_errors(result: xr.Dataset, biology: Stock) -> pd.DataFrame:
    """The last fit, against the truth of the year whose catch it sampled."""
    assert biology.lengths is not None
    truth = {
        "F/M": ("fm_fit", result["f"].values[-2] / adult_mortality(biology)),
        "SPR": ("spr_fit", result["spr"].values[-2]),
        "SL50": ("sl50_fit", biology.lengths.sl50),
        "SL95": ("sl95_fit", biology.lengths.sl95),
    }
    errors = np.array([result[fit].values[-1] / true - 1 for fit, true in truth.values()])
    quantiles = monte_carlo.yearly_quantiles(errors, (0.05, 0.25, 0.5, 0.75, 0.95))
    names = "q05", "q25", "q50", "q75", "q95"
    return pd.DataFrame({"estimate": list(truth)} | dict(zip(names, quantiles, strict=True)))
