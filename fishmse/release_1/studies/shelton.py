"""Shelton (2017): DFO's provisional rule on three depleted populations."""

import functools
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator
from scipy.optimize import brentq

from fishmse.assessment.data import Survey
from fishmse.common.arrays import Z_95, floats, logistic
from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.anova import anova
from fishmse.evaluation.rebuilding import rebuilding_values
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import NoFishing
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation import loop
from fishmse.simulation.scenario import Scenario
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.equilibrium import per_recruit
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import msy_of, reference_points
from fishmse.stock.stock import Stock, curve_of
from fishmse.studies.settings import ReportSettings

YEARS = 50
ERRORS = ["sigma_p", "phi_p", "sigma_m", "phi_m"]
RUN = ["population", "rule", *ERRORS]

Errors = tuple[float, float, float, float]


class Population(NamedTuple):
    max_age: int
    k: float
    Linf: float
    tau50: float
    nu: float
    M: float
    steepness: float


POPULATIONS = {
    "A": Population(30, 0.094, 150, 11.692, 0.1, 0.141, 0.5),
    "B": Population(15, 0.187, 100, 5.870, 0.3, 0.281, 0.7),
    "C": Population(5, 0.563, 15, 1.954, 0.8, 0.844, 0.8),
}
_ONE_ERROR = [
    (0.2, 0),
    (0.2, 0.3),
    (0.2, 0.6),
    (0.2, 0.9),
    (0.3, 0),
    (0.3, 0.9),
    (0.4, 0),
    (0.4, 0.9),
]
DESIGN: list[Errors] = [
    (0, 0, 0, 0),
    *((sigma, phi, 0, 0) for sigma, phi in _ONE_ERROR),
    *((0, 0, sigma, phi) for sigma, phi in _ONE_ERROR),
    *((0.3, 0.9, 0.2, 0.9), (0.3, 0, 0.3, 0), (0.3, 0.9, 0.3, 0.9)),
    *((0.4, 0.9, 0.2, 0.9), (0.4, 0, 0.4, 0), (0.4, 0.9, 0.4, 0.9)),
]


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100}
    FREE: ClassVar = ("population", *ERRORS)

    lam: float = Field(default=1.0, ge=0, le=3, title="λ: highest F (× F at MSY)")
    lower: float = Field(default=0.4, ge=0, le=10, title="Lower breakpoint (× SSB at MSY)")
    upper: float = Field(default=0.8, gt=0, le=10, title="Upper breakpoint (× SSB at MSY)")
    floor: float = Field(default=0.001, ge=0, le=5, title="F in the Critical zone")
    lag: int = Field(default=0, ge=0, le=20, title="Years from data to catch")
    # The case that the report looks at closely, and that the panel sets.
    population: Literal["A", "B", "C"] = Field(default="B", title="Population")
    sigma_p: float = Field(default=0.3, ge=0, le=2, title="Recruitment error: σ")
    phi_p: float = Field(default=0.0, gt=-1, lt=1, title="Recruitment error: φ")
    sigma_m: float = Field(default=0.3, ge=0, le=2, title="Measurement error: σ")
    phi_m: float = Field(default=0.0, gt=-1, lt=1, title="Measurement error: φ")

    @model_validator(mode="after")
    def _valid_rule(self) -> Self:
        self.rule()
        return self

    def check(self) -> None:
        loop.check(
            self.replace(population="A").scenario(), self.procedure(), YEARS, self.replicates
        )

    def rule(self) -> HockeyStick:
        return HockeyStick(lam=self.lam, lower=self.lower, upper=self.upper, floor=self.floor)

    def scenario(self) -> Scenario:
        biology = stock(self.population)
        return Scenario(
            stock=biology,
            status=0.2,
            recruitment=Noise(sigma=self.sigma_p, phi=self.phi_p),
            max_f=3 * msy_of(biology).f_msy.item(),
        )

    def procedure(self, fishing: bool = True) -> Procedure:
        survey = Survey(sigma=self.sigma_m, phi=self.phi_m)
        return Procedure(data=survey, rule=self.rule() if fishing else NoFishing(), lag=self.lag)

    def simulate(self, fishing: bool = True) -> xr.Dataset:
        replicates = self.replicates if self.sigma_p or self.sigma_m else 2
        scenario, procedure = self.scenario(), self.procedure(fishing)
        return loop.simulate(
            scenario, procedure, years=YEARS, replicates=replicates, seed=self.seed
        )

    def case(self, population: str, errors: Errors) -> Self:
        return self.replace(dict(zip(ERRORS, errors, strict=True)), population=population)


@functools.cache
def stock(name: str) -> Stock:
    p = POPULATIONS[name]
    ages = np.arange(1, p.max_age + 1)
    # The logistic's slope is ν·τ50: with the printed ν, Table 1 does not come out.
    maturity = tuple(logistic(ages, p.tau50, p.tau50 + np.log(19) / (p.nu * p.tau50)))
    return Stock(
        weight=tuple(1e-5 * (p.Linf * (1 - np.exp(-p.k * ages))) ** 3),
        maturity=maturity,
        selectivity=maturity,
        natural_mortality=(p.M,),
        plus_group=False,
        recruitment=StockRecruit(steepness=p.steepness, ssb0=1000),
    )


def life_history(name: str) -> dict[str, float]:
    """The derived rows of Table 1."""
    p, biology = POPULATIONS[name], stock(name)
    points, slope = reference_points(biology), curve_of(biology).slope.item()
    unfished, at_msy = per_recruit(biology, floats([0, points.f_msy])).ssb

    def myers(r: float) -> float:  # the paper's r_max is this approximation, not Euler-Lotka's
        growth = np.exp(r * p.tau50) - np.exp(r * (p.tau50 - 1) - p.M)
        return float(growth - slope * unfished * (1 - np.exp(-p.M)))

    return {
        "SPR_F0": unfished,
        "SPR_Fmsy": at_msy,
        "SPR_ratio": at_msy / unfished,
        "RPS_max": slope,
        "r_max": brentq(myers, 0, 5),
        "Fmsy": points.f_msy,
        "F_20pct_SSBmsy": start_of(
            Scenario(stock=biology, status=0.2), Streams(0, range(1))
        ).f.item(),
        "generation_time": points.generation_time,
    }


def statistics(result: xr.Dataset) -> pd.DataFrame:
    """The twelve statistics: value, se, and the number of replicates behind each."""
    rows = [(name, *monte_carlo.mean(x), len(x)) for name, x in rebuilding_values(result).items()]
    return pd.DataFrame(rows, columns=["statistic", "value", "se", "n"])


def performance(settings: Settings) -> pd.DataFrame:
    """Tables 2-4, as one long table: 24 runs for each population."""
    runs = [("no_fishing", DESIGN[0]), *(("phcr", errors) for errors in DESIGN)]
    tables = {
        (name, rule, *map(float, errors)): statistics(
            settings.case(name, errors).simulate(rule == "phcr")
        )
        for name, (rule, errors) in progress(
            [(p, run) for p in POPULATIONS for run in runs], "Runs"
        )
    }
    return pd.concat(tables, names=RUN).reset_index(RUN).reset_index(drop=True)


def run_names(table: pd.DataFrame) -> list[str]:
    """Such as "A  σp 0.2, φp 0.9"."""
    names = []
    for population, rule, sigma_p, phi_p, sigma_m, phi_m in table[RUN].to_numpy():
        errors = [f"σp {sigma_p:g}, φp {phi_p:g}"] * (sigma_p > 0) + [
            f"σm {sigma_m:g}, φm {phi_m:g}"
        ] * (sigma_m > 0)
        names.append(
            f"{population}  "
            + ("\n".join(errors) or ("no error" if rule == "phcr" else "no fishing"))
        )
    return names


def deterministic_paths(settings: Settings) -> pd.DataFrame:
    frames = []
    for name in POPULATIONS:
        for title, fishing in ("No fishing", False), ("Under the rule", True):
            run = settings.case(name, DESIGN[0]).simulate(fishing).isel(replicate=0)
            path = {"year": run["year"], "status": run["ssb"] / run["ssb_msy"]}
            frames.append(pd.DataFrame(path).assign(population=name, rule=title))
    return pd.concat(frames)


def effects(table: pd.DataFrame, sums_of_squares: Literal[1, 2] = 1) -> pd.DataFrame:
    """Table 6, on the 69 runs under the rule."""
    runs = table[table["rule"] == "phcr"]
    return anova(runs, factors=["population", *ERRORS], sums_of_squares=sums_of_squares)


def remedies(settings: Settings) -> pd.DataFrame:
    """The changes that the discussion asks for, each paired with the rule as set."""
    changes: dict[str, dict[str, Any]] = {
        "As set": {},
        **{f"λ = {lam}": {"lam": lam} for lam in (0.8, 0.6, 0.4)},
        "Upper breakpoint at SSB_MSY": {"upper": 1.0, "lower": min(settings.lower, 0.99)},
        "Both: λ = 0.6 and SSB_MSY": {"lam": 0.6, "upper": 1.0, "lower": min(settings.lower, 0.99)},
        "Two-year lag": {"lag": 2},
        "F = 0.124 when Critical": {"floor": 0.124},
    }
    chosen = settings.sigma_p, settings.phi_p, settings.sigma_m, settings.phi_m
    rows = []
    for errors in dict.fromkeys([chosen, DESIGN[-1]]):
        for name in POPULATIONS:
            case = settings.case(name, errors)
            values = {
                key: rebuilding_values(case.replace(x).simulate()) for key, x in changes.items()
            }
            base = values["As set"]["AC50"]
            for change, each in values.items():
                cost = monte_carlo.mean((each["AC50"] - base) / max(base.mean(), 1e-300))
                where = "σp {:g}, φp {:g}, σm {:g}, φm {:g}".format(*errors), name, change
                rows.append((*where, *monte_carlo.mean(each["PBHC"]), each["PRHZ"].mean(), *cost))
    columns = ["errors", "population", "change", "PBHC", "PBHC_se", "PRHZ"]
    table = pd.DataFrame(rows, columns=[*columns, "catch_change", "catch_change_se"])
    # PBHC is 0 in a replicate that never gets to Healthy, which is no success.
    works = (table["PBHC"] + Z_95 * table["PBHC_se"] < 0.1) & (table["PRHZ"] >= 0.75)
    return table.assign(works=works)
