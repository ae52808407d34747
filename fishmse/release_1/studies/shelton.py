"""Shelton (2017): DFO's provisional rule on three depleted populations."""

from typing import Any, Literal, Self

import pandas as pd
import xarray as xr

from fishmse.assessment.data import Survey
from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.evaluation.anova import anova
from fishmse.evaluation.objectives import stacked
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import NoFishing
from fishmse.management.status_rules import HockeyStick
from fishmse.papers import shelton as paper
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.reference_points import msy_of

YEARS = 50
ERRORS, RUN, POPULATIONS, Population = paper.ERRORS, paper.RUN, paper.POPULATIONS, paper.Population
stock, statistics, run_names = paper.stock, paper.statistics, paper.run_names

Errors = tuple[float, float, float, float]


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


class Settings(paper.Settings):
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
    found = {}
    for errors in dict.fromkeys([chosen, DESIGN[-1]]):
        for name in POPULATIONS:
            case = settings.case(name, errors)
            results = {key: case.replace(x).simulate() for key, x in changes.items()}
            found["σp {:g}, φp {:g}, σm {:g}, φm {:g}".format(*errors), name] = paper.remedies(
                results
            )
    return stacked(found, ["errors", "population"])
