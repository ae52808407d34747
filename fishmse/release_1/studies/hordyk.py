"""Hordyk, Loneragan and Prince (2015): steering effort by LB-SPR alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.assessment.data import LengthSample
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import SprEffort
from fishmse.papers import hordyk as paper
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Creep, Scenario

YEARS, HISTORY = 60, 100
RUN = ["species", "scenario", "family", "phi1", "phi2"]

SCENARIOS = {  # description, σ of recruitment, starting SPR
    1: ("Rebuilding", 0.6, 0.15),
    2: ("Fishing down", 0.6, 0.85),
    3: ("Variable recruitment", 0.9, 0.15),
    4: ("Autocorrelated recruitment", 0.6, 0.15),
    5: ("Effort creep", 0.6, 0.15),
}
SPECIES, MEASURES, stock = paper.SPECIES, paper.MEASURES, paper.stock


class Case(NamedTuple):
    species: int
    scenario: int
    family: str
    phi1: float
    phi2: float


class Settings(paper.Settings):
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
        parts[0][case] = paper.trajectory(result)
        parts[1][case] = paper.measures(result, settings.spr_target)
        parts[2][case] = paper.final_errors(result, stock(case.species))
        fits, failed = fits + YEARS * settings.replicates, failed + int(result["failed"].sum())
    paths, measures, errors = (
        pd.concat(x, names=RUN).reset_index(RUN).reset_index(drop=True) for x in parts
    )
    return Outcomes(paths, measures, errors, fits, failed)
